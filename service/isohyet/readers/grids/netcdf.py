"""Rain in NetCDF files, RainyDay's storm catalogues among them."""

import math
import re
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from isohyet import limits
from isohyet.errors import InputError
from isohyet.method.arrays import Floats
from isohyet.method.observed.grid import Grid
from isohyet.readers.grids import cf
from isohyet.readers.grids.files import Files, reading
from isohyet.readers.grids.source import Frame, GridOptions, Read, Source
from isohyet.words import some

_RAIN = re.compile(r"precip|rain|prcp|apcp|qpe|^(pr|tp|ppt|pcp)\b", re.IGNORECASE)
_STORMS = "nstorms"  # RainyDay's dimension
_CHUNK_CACHE_BYTES = 512 << 20


def read_sources(files: Files, path: Path, options: GridOptions) -> list[Source]:
    """The file's rain: one source, or one for each storm of a catalogue."""
    dataset = files.open(path)
    variable = choose_variable(path, dataset, options.variable, rain=True)
    grid, plane = cf.grid_of(path, dataset, variable, options.crs)
    clock = _time_variable(dataset, variable, plane)
    along = [name for name in (clock.dimensions if clock is not None else ()) if name != _STORMS]
    check_dimensions(path, variable, (*plane, *along[:1], _STORMS))

    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    storms, steps = sizes.get(_STORMS, 1), sizes[along[0]] if along else 1
    if not 0 < storms * steps <= limits.GRID_FILE_STEPS:
        raise InputError(
            f"{path} has {storms * steps:,} grids. The limit is 1 to {limits.GRID_FILE_STEPS:,}."
        )

    notes = []
    if _STORMS in sizes and variable.name == "rainrate" and not grid.is_curvilinear:
        east, south = abs(grid.x[1] - grid.x[0]) / 2, abs(grid.y[1] - grid.y[0]) / 2
        grid = Grid(grid.crs, grid.x + east, grid.y - south)
        notes.append("Coordinates were read as the cells' north-west corners, as RainyDay wrote them.")

    sources, name, unit = [], variable.name, cf.text(variable, "units")
    for storm in range(storms):
        chosen = {_STORMS: storm}
        frames = []
        for step, (time, start) in enumerate(_periods(path, dataset, clock, chosen)):
            read = reader(files, path, name, plane, chosen | dict.fromkeys(along, step))
            frames.append(Frame(f'{path}, "{name}" step {step + 1}', read, unit, time, start))
        number = storm + 1 if _STORMS in sizes else _catalogue_number(path, dataset)
        sources.append(Source(grid, frames, number, notes=list(notes)))
    return sources


def choose_variable(path: Path, dataset: Any, name: str | None, *, rain: bool = False) -> Any:
    """The named variable, or the only one that is a grid, or with `rain` the only one named like rain."""
    variables = dataset.variables.values()
    bounds = {cf.text(variable, "bounds") for variable in variables}
    grids = [
        v
        for v in variables
        if v.ndim >= 2 and np.dtype(v.dtype).kind in "fiu" and v.name not in bounds
        if cf.axis_of(v) is None and not cf.is_time(v)
    ]
    if name is not None:
        chosen = [variable for variable in grids if variable.name == name]
    elif rain and len(grids) > 1:
        words = ("standard_name", "long_name")
        chosen = [v for v in grids if _RAIN.search(" ".join([v.name, *(cf.text(v, w) for w in words)]))]
    else:
        chosen = grids
    if len(chosen) == 1:
        return chosen[0]
    if not grids:
        raise InputError(f"{path} has no gridded variable in its root group.")
    problem = f'has no grid named "{name}"' if name else "has several grids"
    names = some([variable.name for variable in chosen or grids])
    raise InputError(f"{path} {problem}. Choose one with --variable: {names}.")


def check_dimensions(path: Path, variable: Any, allowed: tuple[str, ...]) -> None:
    for name, size in zip(variable.dimensions, variable.shape, strict=True):
        if size != 1 and name not in allowed:
            raise InputError(
                f'{path}: "{variable.name}" has {size:,} values along "{name}", which is not a map axis or a '
                "time with CF units. Save one member, level or forecast in a file of its own."
            )


def reader(files: Files, path: Path, name: str, plane: tuple[str, str], chosen: dict[str, int]) -> Read:
    """Reads a variable at the chosen indices, with rows and columns as `plane` whatever the file's order."""

    def read(rows: slice, columns: slice) -> Floats:
        variable = files.open(path).variables[name]
        index: dict[str, int | slice] = {**chosen, plane[0]: rows, plane[1]: columns}
        with reading(path):
            _size_cache(path, variable, index)
            values = cf.numbers(variable, tuple(index.get(d, 0) for d in variable.dimensions))
        return (
            values if variable.dimensions.index(plane[0]) < variable.dimensions.index(plane[1]) else values.T
        )

    return read


def _size_cache(path: Path, variable: Any, index: dict[str, int | slice]) -> None:
    """Cache the chunks that one step touches: no fewer, or each is unpacked again for every step in it."""
    chunks = variable.chunking()
    if not isinstance(chunks, list):
        return
    size = math.prod(chunks) * variable.dtype.itemsize
    if size > limits.UNPACKED_GRID_BYTES:
        raise InputError(f"{path} is stored in chunks too large to unpack. Rewrite it with nccopy -c.")
    for name, chunk in zip(variable.dimensions, chunks, strict=True):
        if isinstance(part := index.get(name), slice):
            size *= (part.stop - 1) // chunk - part.start // chunk + 1
    size = min(size + 1024, _CHUNK_CACHE_BYTES)
    if variable.get_var_chunk_cache()[0] != size:
        variable.set_var_chunk_cache(size=size)


def _time_variable(dataset: Any, variable: Any, plane: tuple[str, str]) -> Any:
    """The time at which the values hold. A forecast's reference time is not that."""
    clocks = [
        candidate
        for candidate in cf.coordinates(dataset, variable)
        if cf.is_time(candidate) and not set(candidate.dimensions) & set(plane)
        if cf.text(candidate, "standard_name") != "forecast_reference_time"
    ]
    return max(clocks, key=lambda c: (c.size > 1, cf.text(c, "standard_name") == "time"), default=None)


def _periods(
    path: Path, dataset: Any, clock: Any, chosen: dict[str, int]
) -> list[tuple[datetime | None, datetime | None]]:
    """Each step's end and start, or its stamp and None where the file has no bounds."""
    if clock is None:
        return [(None, None)]
    index = tuple(chosen.get(name, slice(None)) for name in clock.dimensions)
    bounds = dataset.variables.get(cf.text(clock, "bounds"))
    if bounds is None or bounds.shape != (*clock.shape, 2):
        return [(time, None) for time in cf.times(path, clock, cf.numbers(clock, index or ...))]
    pairs = cf.times(
        path, bounds if cf.is_time(bounds) else clock, np.sort(cf.numbers(bounds, (*index, ...)))
    )
    if pairs[::2] == pairs[1::2]:
        return [(time, None) for time in pairs[::2]]
    return list(zip(pairs[1::2], pairs[::2], strict=True))


def _catalogue_number(path: Path, dataset: Any) -> int | None:
    """Later versions of RainyDay write a catalogue as one file for each storm, with its number in the name."""
    match = re.search(r"_storm_?(\d{1,6})_\d{8}\.nc$", path.name)
    return (
        int(match[1]) if match and cf.text(dataset, "source").startswith("RainyDay Storm Catalog") else None
    )
