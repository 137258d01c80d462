"""Places as users give them: a point, a box, WKT, or a file of polygons."""

import os
import re
from pathlib import Path
from typing import TypeAlias

import numpy as np
import shapely
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from isohyet.errors import InputError
from isohyet.method.plane import multipolygon, repaired
from isohyet.readers.vectors import read_region

Place: TypeAlias = str | os.PathLike[str] | tuple[float, ...] | BaseGeometry

_NUMBERS = re.compile(r"[-+]?\d*\.?\d+(?:\s*[,;\s]\s*[-+]?\d*\.?\d+)*")
_WKT = re.compile(r"(MULTI)?POLYGON\s*\(", re.IGNORECASE)


def names_a_file(value: Place) -> bool:
    return isinstance(value, os.PathLike) or (
        isinstance(value, str) and _numbers(value) is None and not _WKT.match(value.strip())
    )


def read_place(value: Place, where: str) -> BaseGeometry:
    """A point or an area, in longitude and latitude."""
    numbers = _numbers(value)
    return (
        shapely.Point(read_point(value, where)) if numbers and len(numbers) == 2 else read_area(value, where)
    )


def read_point(value: Place, where: str) -> tuple[float, float]:
    numbers = _numbers(value)
    if numbers is None or len(numbers) != 2 or not _on_earth(*numbers):
        raise InputError(f'{where}: "{value}" is not a longitude and then a latitude. Write -93.6,41.6.')
    return _longitude(numbers[0]), numbers[1]


def read_area(value: Place, where: str) -> MultiPolygon:
    """Valid polygons in longitude and latitude. A box whose west is beyond its east crosses the antimeridian."""
    if (numbers := _numbers(value)) is not None:
        return _box(numbers, where)
    if isinstance(value, str | os.PathLike) and names_a_file(value):
        return _from_file(Path(value), where)
    shape = value if isinstance(value, BaseGeometry) else shapely.from_wkt(value, on_invalid="ignore")
    if shape is None or not (np.abs(shapely.get_coordinates(shape)) <= (180, 90)).all():
        raise InputError(f"{where}: the polygon is not WKT in longitude and latitude.")
    area = repaired(multipolygon(shapely.force_2d(shape)))
    if area.is_empty:
        raise InputError(f"{where}: the polygon has no area.")
    return area


def _from_file(path: Path, where: str) -> MultiPolygon:
    try:
        return read_region(path)
    except InputError as error:
        cause = re.sub(
            r"[^.]*--(crs|layer).*", " Save its polygons in a file of their own, with their CRS.", str(error)
        )
        raise InputError(f"{where}: {cause}") from None


def _numbers(value: Place) -> list[float] | None:
    if isinstance(value, tuple | list):
        return [float(number) for number in value]
    text = value.replace("−", "-").strip() if isinstance(value, str) and len(value) < 200 else ""
    return [float(part) for part in re.split(r"[,;\s]+", text)] if _NUMBERS.fullmatch(text) else None


def _on_earth(lon: float, lat: float) -> bool:
    return -180 <= lon <= 360 and -90 <= lat <= 90


def _longitude(degrees: float) -> float:
    return degrees - 360 if degrees > 180 else degrees


def _box(numbers: list[float], where: str) -> MultiPolygon:
    if len(numbers) == 4 and _on_earth(*numbers[:2]) and _on_earth(*numbers[2:]):
        west, south, east, north = _longitude(numbers[0]), numbers[1], _longitude(numbers[2]), numbers[3]
        if south < north and west < east:
            return multipolygon(shapely.box(west, south, east, north))
        if south < north and 180 < west - east < 360:
            halves = shapely.box([west, -180], south, [180, east], north)
            return multipolygon(shapely.multipolygons(halves[shapely.area(halves) > 0]))
    raise InputError(f"{where}: a box is west,south,east,north in degrees, such as -100,35,-90,45.")
