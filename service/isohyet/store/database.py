"""Connections, and the database's errors in words for users."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, cast

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection, Engine, NullPool, create_engine, event
from sqlalchemy.exc import DBAPIError

from isohyet.errors import InputError, IsohyetError

_BAD_INPUT = "22023"  # what Isohyet's own SQL raises for it
_NOT_ALLOWED = "42501"
_DEFAULTS = {"connect_timeout": 15, "keepalives_idle": 30, "application_name": "isohyet"}


class UnavailableError(IsohyetError):
    """The database cannot be reached, or broke off. Trying again may work."""


def parameters(url: str) -> dict[str, Any]:
    """libpq's parameters for a URL. No message repeats the URL, which may hold a password."""
    url = re.sub(r"^postgres(ql)?\+\w+://", "postgresql://", url.strip())
    try:
        found = conninfo_to_dict(url) if url.startswith(("postgres://", "postgresql://")) else None
    except (psycopg.Error, UnicodeError):
        found = None
    # A bare @ or / in a password would pass a part of it off as the host or the port.
    if found is None or re.search(r"^[^/].*@", str(found.get("host"))) or "@" in str(found.get("dbname")):
        found = None
    if found is None or not re.fullmatch(r"[\d,]*", str(found.get("port", ""))):
        raise InputError(
            "ISOHYET_DATABASE_URL is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE. "
            "In a password, write @ as %40, / as %2F and % as %25."
        )
    return found


def label(url: str) -> str:
    """The database in words, without its password."""
    found = parameters(url)
    port = f":{found['port']}" if "port" in found else ""
    return f'database "{found.get("dbname", found.get("user", ""))}" on {found.get("host", "this machine")}{port}'


@lru_cache(maxsize=16)
def _engine(url: str) -> Engine:
    # Without a pool, no connection outlives its use or is shared by a forked process.
    arguments = _DEFAULTS | parameters(url) | {"client_encoding": "utf8"}
    engine = create_engine("postgresql+psycopg://", connect_args=arguments, poolclass=NullPool)

    @event.listens_for(engine, "connect")
    def set_up(connection: psycopg.Connection[Any], _: object) -> None:
        connection.execute("SET jit = off")  # compiling a spatial query takes far longer than running it
        connection.commit()

    return engine


def connect(url: str, *, autocommit: bool = False) -> Connection:
    try:
        conn = _engine(url).connect()
    except DBAPIError as error:
        reason = str(error.orig).strip().splitlines()[0].rpartition("failed: ")[2].removeprefix("FATAL:")
        raise UnavailableError(f"Cannot connect to {label(url)}: {reason.strip()}.") from None
    return conn.execution_options(isolation_level="AUTOCOMMIT") if autocommit else conn


def driver(conn: Connection) -> psycopg.Connection[Any]:
    """psycopg's own connection, for COPY, LISTEN and scripts."""
    return cast(psycopg.Connection[Any], conn.connection.driver_connection)


@contextmanager
def translated() -> Iterator[None]:
    """Turn the errors that are not Isohyet's own fault into IsohyetError or InputError. Others pass."""
    try:
        yield
    except (DBAPIError, psycopg.Error) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        if isinstance(cause, psycopg.Error) and (explained := _explain(cause)):
            raise explained from None
        raise


def _explain(error: psycopg.Error) -> IsohyetError | None:
    state = error.sqlstate or ""
    message = error.diag.message_primary or str(error).strip().partition("\n")[0]
    if state == _BAD_INPUT:
        return InputError(message)
    if state == _NOT_ALLOWED and error.diag.source_function == "exec_stmt_raise":
        return IsohyetError(message)
    if state == _NOT_ALLOWED:
        advice = error.diag.message_hint or "Your role does not allow this: ask an Isohyet admin."
        return IsohyetError(f"The database refused: {message}. {advice}")
    if state.startswith(("08", "40", "57P", "25P03")) or (
        not state and isinstance(error, psycopg.OperationalError)
    ):
        return UnavailableError(f"The database broke off: {message.rstrip('.')}. Try again.")
    if isinstance(error, psycopg.OperationalError) or state in ("23001", "25006"):
        return IsohyetError(f"The database refused: {message}")  # a full disk, a timeout, a stored result
    return None
