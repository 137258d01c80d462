"""A layer of shapes in longitude and latitude, from any CRS."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer, network
from pyproj.exceptions import ProjError
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from isohyet import limits
from isohyet.errors import InputError
from isohyet.method.arrays import Floats
from isohyet.method.plane import cut_at_antimeridian, multipolygon, repaired
from isohyet.readers.layer_formats import read_raw_layer
from isohyet.readers.text import tidy

# A straight edge bends when it is projected, so none is left longer than this.
_LONGEST_EDGE_M = 1000.0


@dataclass(frozen=True)
class Layer:
    """Each shape's longitudes are continuous: across the antimeridian they run past ±180°."""

    path: Path
    shapes: list[BaseGeometry | None]
    fields: dict[str, list[Any]]
    notes: list[str]
    repairs: dict[int, str]
    """By the index of each shape that was invalid: its fault, and what the repair did to its area."""

    def texts(self, field: str) -> list[str]:
        """A field's values as names. The field's own name may be in any case."""
        matches = [field] if field in self.fields else [n for n in self.fields if n.lower() == field.lower()]
        if not matches:
            raise InputError(
                f'{self.path} has no field "{field}". Its fields: {", ".join(self.fields) or "none"}.'
            )
        return [_as_name(value) for value in self.fields[matches[0]]]


def read_layer(
    path: Path, *, layer: str | None = None, crs: str | None = None, polygons_only: bool = False
) -> Layer:
    raw = read_raw_layer(path, layer, polygons_only=polygons_only)
    stated = crs or raw.crs
    if stated is None:
        raise InputError(
            f"{path} does not say its coordinate system. Give it with --crs, such as --crs EPSG:5070."
        )
    system = _crs(stated, "--crs" if crs else str(path))
    notes = [f"Read as {system.name}, as --crs says, whatever the file says."] if crs and raw.crs else []
    points = shapely.get_coordinates(raw.shapes)
    limits.check(path, len(points), limits.LAYER_VERTICES, "vertices")
    if not np.isfinite(points).all():
        raise InputError(f"{path} has coordinates that are not numbers.")
    shapes, repairs = _in_lonlat(path, list(raw.shapes), points, system)
    return Layer(path, shapes, raw.fields, notes, repairs)


def read_region(path: Path, *, layer: str | None = None, crs: str | None = None) -> MultiPolygon:
    """The union of a layer's polygons: valid, and cut at the antimeridian."""
    shapes = read_layer(path, layer=layer, crs=crs, polygons_only=True).shapes
    parts = [cut_at_antimeridian(repaired(multipolygon(shape))) for shape in shapes if shape is not None]
    region = multipolygon(shapely.union_all(parts))
    if region.is_empty:
        raise InputError(f"{path} has no polygons.")
    return region


def _as_name(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else str(int(value) if value.is_integer() else value)
    return "" if value is None else tidy(str(value))


def _crs(text: str, where: str) -> CRS:
    if where != "--crs" and any(
        word in text.lower() for word in ("grids=", "init=", "file=", "parameterfile")
    ):
        raise InputError(f"{where}: its coordinate system refers to another file. Give it with --crs.")
    try:
        system = CRS.from_user_input(text).to_2d()
    except (ProjError, ValueError):
        raise InputError(
            f"{where}: {text[:80]!r} is not a known coordinate system. Give --crs EPSG:CODE."
        ) from None
    if not (system.is_geographic or system.is_projected):
        raise InputError(f"{where}: {system.name} is not tied to the Earth. Give the real one with --crs.")
    return system


def _in_lonlat(
    path: Path, shapes: list[Any], points: Floats, system: CRS
) -> tuple[list[BaseGeometry | None], dict[int, str]]:
    network.set_network_enabled(False)  # type: ignore[attr-defined]
    unit = system.axis_info[0].unit_conversion_factor  # to radians or to metres
    per_unit_m = unit * (6.371e6 if system.is_geographic else 1.0)
    reach = (2 * np.pi / unit, np.pi / 2 / unit) if system.is_geographic else (1e8 / unit, 1e8 / unit)
    wrong = InputError(
        f"{path}: its coordinates do not fit {system.name}. Give the right system with --crs"
        + (", and check that longitude comes before latitude." if system.is_geographic else ".")
    )
    if (np.abs(points) > np.array(reach) * (1 + 1e-12)).any():
        raise wrong
    try:
        transformer = Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
    except ProjError:
        raise wrong from None

    def to_lonlat(xy: Floats) -> Floats:
        lonlat = np.column_stack(transformer.transform(xy[:, 0].tolist(), xy[:, 1].tolist()))
        if not np.isfinite(lonlat).all():
            raise wrong
        return _continuous(lonlat)

    if system.is_geographic:
        shapes = [shapely.transform(shape, _continuous) for shape in shapes]
    elif len(points) and (np.abs(points) <= (180, 90)).all() and np.ptp(points, axis=0).max() * unit < 30:
        raise wrong  # degrees under a projected system's name
    edge = _LONGEST_EDGE_M / per_unit_m
    limits.check(path, int(np.nansum(shapely.length(shapes)) / edge), limits.LAYER_VERTICES, "km of outline")
    # Repair comes first: asked to densify an invalid polygon, GEOS silently drops a loop of a crossed ring.
    repairs = {}
    for index, shape in enumerate(shapes):
        if shapely.get_dimensions(shape) == 2 and not (drawn := multipolygon(shape)).is_valid:
            shapes[index] = repaired(drawn)
            cause, _, place = shapely.is_valid_reason(drawn).rstrip("]").partition("[")
            ((lon, lat),) = to_lonlat(np.array([place.split()[:2]], dtype=float))
            change = 1 - drawn.area / shapes[index].area if shapes[index].area else 0.0
            repairs[index] = f"{cause.lower()} at {lon:.5f}, {lat:.5f}; area {100 * change:+z.3f} %"
    return [shapely.transform(shape, to_lonlat) for shape in shapely.segmentize(shapes, edge)], repairs


def _continuous(lonlat: Floats) -> Floats:
    """Longitudes within 180° of the first, which is brought into ±180°."""
    if len(lonlat):
        first = (lonlat[0, 0] + 180.0) % 360.0 - 180.0
        lonlat[:, 0] -= 360.0 * np.round((lonlat[:, 0] - first) / 360.0)
    return lonlat
