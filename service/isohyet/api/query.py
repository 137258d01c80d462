"""Running a user's own SQL."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg

from isohyet.api.session import transaction
from isohyet.errors import InputError
from isohyet.store.database import driver

Parameters = Sequence[Any] | Mapping[str, Any] | None


def query(sql: str, parameters: Parameters = None) -> list[dict[str, Any]]:
    """Run SQL and commit. Rows come as dictionaries; placeholders are psycopg's `%s` or `%(name)s`."""
    with _executed(sql, parameters) as cursor:
        names = [column.name for column in cursor.description or ()]
        return [dict(zip(names, row, strict=True)) for row in cursor] if names else []


def query_as_text(sql: str) -> list[list[str]]:
    """The header, then each row as PostgreSQL prints it, except that booleans are spelt out."""
    with _executed(sql, None) as cursor:
        columns, raw = cursor.description, cursor.pgresult
        if not columns or raw is None:
            return []
        is_boolean = [column.type_code == psycopg.postgres.types["bool"].oid for column in columns]

        def cell(row: int, column: int) -> str:
            text = (raw.get_value(row, column) or b"").decode()
            return {"t": "true", "f": "false"}.get(text, text) if is_boolean[column] else text

        body = [[cell(row, column) for column in range(len(columns))] for row in range(raw.ntuples)]
        return [[column.name for column in columns], *body]


@contextmanager
def _executed(sql: str, parameters: Parameters) -> Iterator[psycopg.Cursor[Any]]:
    with transaction() as conn, driver(conn).cursor() as cursor:
        try:
            cursor.execute(sql.encode(errors="replace"), parameters)
        except psycopg.OperationalError:
            raise
        except psycopg.Error as error:
            if error.sqlstate == "22023":
                raise
            raise InputError(f"The query failed: {error}") from None
        while cursor.nextset():
            pass
        yield cursor
