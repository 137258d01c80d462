"""Moving arrays and geometry in and out of tables."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

import numpy as np
import psycopg
import shapely
from geoalchemy2 import WKBElement
from psycopg import sql
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection, Table

from isohyet.store.models.base import Base


def copy(conn: Connection, model: type[Base], rows: Iterable[Mapping[str, Any]], **shared: Any) -> None:
    """Write rows in one COPY. Values may be NumPy arrays or shapely geometries; `shared` goes in every row."""
    table = cast(Table, model.__table__)
    names = [column.name for column in table.columns]
    statement = sql.SQL("COPY isohyet.{} ({}) FROM STDIN").format(
        sql.Identifier(table.name), sql.SQL(", ").join(map(sql.Identifier, names))
    )
    driver = cast(psycopg.Connection[Any], conn.connection.driver_connection)
    with driver.cursor() as cursor, cursor.copy(statement) as stream:
        for row in rows:
            stream.write_row([_plain(shared[name] if name in shared else row[name]) for name in names])


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return "{" + ",".join(map(repr, value.tolist())) + "}"  # several times quicker than the list adapter
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, BaseGeometry):
        return value.wkb_hex  # PostGIS gives it the column's SRID
    return value


def shape(element: WKBElement) -> BaseGeometry:
    """A geometry column's value as shapely's."""
    return shapely.from_wkb(element.data if isinstance(element.data, str) else bytes(element.data))
