"""Coordinates of a NetCDF variable, by the CF conventions and the usual departures from them."""

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from isohyet import limits
from isohyet.errors import InputError
from isohyet.method.arrays import Floats
from isohyet.method.observed.grid import LONLAT, Grid, continuous
from isohyet.readers.grids import layout

_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "km": 1e3, "kilometer": 1e3, "kilometre": 1e3}
_AXES = {  # standard name, usual names and units
    "lon": ("longitude", "lon longitude long xlong nav_lon", r"degrees?[_ ]?e(ast)?"),
    "lat": ("latitude", "lat latitude xlat nav_lat", r"degrees?[_ ]?n(orth)?"),
    "x": ("projection_x_coordinate grid_longitude", "x easting rlon", None),
    "y": ("projection_y_coordinate grid_latitude", "y northing rlat", None),
}
_TIME_UNITS = re.compile(
    r"(?P<base>\w+ since \d+-\d+-\d+)(?:[ t_]+(?P<clock>\d+(?::\d+){0,2})(?:\.0*)?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:(?P<sign>[-+]?)(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)


def text(owner: Any, name: str) -> str:
    return str(owner.getncattr(name)).strip() if name in owner.ncattrs() else ""


def numbers(variable: Any, index: Any = Ellipsis) -> Floats:
    return np.ma.filled(np.ma.asarray(variable[index], dtype=float), np.nan)


def axis_of(variable: Any) -> str | None:
    """Which of lon, lat, x and y a variable is. What its attributes say counts before its name."""
    for axis, (standard, _, units) in reversed(_AXES.items()):
        if text(variable, "standard_name") in standard.split():
            return axis
        if units and re.fullmatch(units, text(variable, "units").lower()):
            return axis
    named = (axis for axis, (_, names, _) in _AXES.items() if variable.name.lower() in names.split())
    return next(named, {"X": "x", "Y": "y"}.get(text(variable, "axis")))


def coordinates(dataset: Any, variable: Any) -> list[Any]:
    """The variables that can be coordinates of this one: those that it names first, then by its dimensions."""
    named = [*text(variable, "coordinates").split(), *variable.dimensions]
    fitting = [v for v in dataset.variables.values() if set(v.dimensions) <= set(variable.dimensions)]
    return sorted((v for v in fitting if v is not variable), key=lambda v: v.name not in named)


def grid_of(path: Path, dataset: Any, variable: Any, crs: str | None) -> tuple[Grid, tuple[str, str]]:
    """The variable's grid, and the names of the dimensions of its rows and columns."""
    found: dict[tuple[str | None, int], Any] = {}
    for candidate in coordinates(dataset, variable):
        found.setdefault((axis_of(candidate), candidate.ndim), candidate)
    mapping = dataset.variables.get(text(variable, "grid_mapping").split(":")[0])

    def pair(across: str, down: str, dimensions: int) -> tuple[Any, Any] | None:
        x, y = found.get((across, dimensions)), found.get((down, dimensions))
        if x is None or y is None or len({*x.dimensions, *y.dimensions}) != 2:
            return None
        return x, y

    if regular := pair("lon", "lat", 1):
        return _rectilinear(path, dataset, *regular, layout.choose_crs(path, LONLAT, None), 1.0)
    projected, curvilinear = pair("x", "y", 1), pair("lon", "lat", 2)
    if curvilinear and not (projected and (mapping is not None or crs)):
        return _curvilinear(path, *curvilinear)
    if projected is None:
        raise InputError(
            f'{path}: "{variable.name}" has neither longitudes and latitudes nor x and y coordinates, so its '
            "cells cannot be placed. Add them as the CF conventions describe."
        )
    metres = _METRES.get(text(projected[0], "units").lower().removesuffix("s"))
    own = None if mapping is None or crs else _mapping_text(path, mapping, metres or 1.0)
    system = layout.choose_crs(path, own, crs)
    scale = metres / system.axis_info[0].unit_conversion_factor if metres and system.is_projected else 1.0
    return _rectilinear(path, dataset, *projected, system, scale)


def is_time(variable: Any) -> bool:
    return " since " in text(variable, "units").lower()


def times(path: Path, variable: Any, values: Floats) -> list[datetime]:
    """Values in the units of a time variable, in UTC and in row order."""
    import cftime

    units, calendar = text(variable, "units"), text(variable, "calendar").lower() or "standard"
    where = f'{path}, variable "{variable.name}"'
    # The zone is read here because cftime passes over one that it does not know, "-6:00" among them.
    match = _TIME_UNITS.fullmatch(" ".join(units.lower().split()))
    if match is None:
        raise InputError(
            f'{where}: cannot read the units "{units}". Write "hours since 2001-06-01 00:00 UTC".'
        )
    if calendar not in ("standard", "gregorian", "proleptic_gregorian") or not np.isfinite(values).all():
        raise InputError(f"{where}: an observed storm needs a time for every step, in the standard calendar.")
    zone = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    zone *= -1 if match["sign"] == "-" else 1
    clock = ":".join([*(match["clock"] or "0").split(":"), "0", "0"][:3])
    stamps = cftime.num2date(values.ravel(), f"{match['base']} {clock}", calendar)
    return [
        _to_minute(datetime.fromisoformat(stamp.isoformat()).replace(tzinfo=UTC) - zone) for stamp in stamps
    ]


def _to_minute(time: datetime) -> datetime:
    """Fractions of a day in floating point, and periods that end at 59:59, miss the minute slightly."""
    return (time + timedelta(seconds=30)).replace(second=0, microsecond=0)


def _rectilinear(
    path: Path, dataset: Any, x: Any, y: Any, crs: CRS, scale: float
) -> tuple[Grid, tuple[str, str]]:
    layout.check_size(path, y.size, x.size, limits.GRID_FILE_CELLS)
    across, down = (_axis_edges(path, dataset, axis, crs.is_geographic and axis is x) for axis in (x, y))
    return layout.make_grid(path, crs, across * scale, down * scale), (y.dimensions[0], x.dimensions[0])


def _axis_edges(path: Path, dataset: Any, axis: Any, wraps: bool) -> Floats:
    centres = np.unwrap(numbers(axis), period=360.0) if wraps else numbers(axis)
    bounds = dataset.variables.get(text(axis, "bounds"))
    if bounds is not None and bounds.shape == (axis.size, 2):
        offsets = numbers(bounds) - numbers(axis)[:, None]
        offsets = np.sort((offsets + 180) % 360 - 180 if wraps else offsets)
        first, last = (centres[:, None] + offsets[:, :: 1 if centres[-1] >= centres[0] else -1]).T
        return np.append(first, last[-1])
    if centres.size < 2:
        raise InputError(f'{path}: "{axis.name}" has one value and no bounds, so its cells have no size.')
    even = np.linspace(centres[0], centres[-1], centres.size)
    is_even = np.abs(centres - even).max() < abs(even[1] - even[0]) / 50  # but for rounding when it was saved
    return layout.edges(even if is_even else centres)


def _curvilinear(path: Path, lon: Any, lat: Any) -> tuple[Grid, tuple[str, str]]:
    layout.check_size(path, lat.shape[0], lat.shape[1], limits.GRID_CELLS)
    if min(lat.shape) < 2:
        raise InputError(f"{path} has a single row or column, so its cells have no size.")
    x = numbers(lon) if lon.dimensions == lat.dimensions else numbers(lon).T
    grid = layout.make_grid(path, CRS(LONLAT), layout.edges(continuous(x)), layout.edges(numbers(lat)))
    return grid, lat.dimensions


def _mapping_text(path: Path, mapping: Any, metres: float) -> str:
    if written := text(mapping, "crs_wkt") or text(mapping, "spatial_ref"):
        return written
    attributes = {name: np.asarray(mapping.getncattr(name)).tolist() for name in mapping.ncattrs()}
    for name in ("false_easting", "false_northing"):  # CF gives these in the units of x and y
        attributes[name] = attributes.get(name, 0.0) * metres
    try:
        return _cf_wkt(tuple((k, tuple(v) if isinstance(v, list) else v) for k, v in attributes.items()))
    except (ProjError, KeyError) as error:
        raise InputError(
            f'{path}: cannot use the grid mapping "{mapping.name}" ({error}). Name the CRS with --crs.'
        ) from error


@lru_cache(maxsize=8)  # it searches PROJ's database, and every file of a series asks the same
def _cf_wkt(attributes: tuple[tuple[str, Any], ...]) -> str:
    return CRS.from_cf(dict(attributes)).to_wkt()
