"""GeoTIFF and ASCII grids, whose times are in the names of their files or bands."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from isohyet import limits
from isohyet.errors import InputError
from isohyet.method.arrays import Floats
from isohyet.method.observed.grid import Grid
from isohyet.readers.grids import layout
from isohyet.readers.grids.files import Files, reading
from isohyet.readers.grids.source import Frame, GridOptions, Read, Source

_STAMP = re.compile(
    r"(?<!\d)((?:18|19|20)\d\d)[-_.]?(0[1-9]|1[0-2])[-_.]?(0[1-9]|[12]\d|3[01])"
    r"(?:[-_.T ]?([01]\d|2[0-4])(?:[-_:]?([0-5]\d)(?:[-_:]?[0-5]\d)?)?)?(?!\d)"
)


def read_sources(files: Files, path: Path, options: GridOptions) -> list[Source]:
    dataset = files.open(path)
    frames = []
    for band, description in enumerate(dataset.descriptions, 1):
        where = f"{path}, band {band}" if dataset.count > 1 else str(path)
        stamps = _stamps(description or "") or (_stamps(path.name) if dataset.count == 1 else (None, None))
        frames.append(
            Frame(where, reader(files, path, band), unit_of(dataset, band), *stamps or (None, None))
        )
    return [Source(grid_of(path, dataset, options.crs), frames)]


def grid_of(path: Path, dataset: Any, crs: str | None) -> Grid:
    layout.check_size(path, dataset.height, dataset.width, limits.GRID_FILE_CELLS)
    t = dataset.transform
    if t.is_identity:
        raise InputError(
            f"{path} does not say where its cells lie, and world files beside it are not read. "
            "Save it as a GeoTIFF with gdal_translate."
        )
    system = layout.choose_crs(path, dataset.crs.to_wkt() if dataset.crs else None, crs)
    columns, rows = np.arange(dataset.width + 1.0), np.arange(dataset.height + 1.0)
    if t.b == 0 and t.d == 0:
        return layout.make_grid(path, system, t.c + t.a * columns, t.f + t.e * rows)
    layout.check_size(path, dataset.height, dataset.width, limits.GRID_CELLS)
    rows = rows[:, None]
    return layout.make_grid(path, system, t.c + t.a * columns + t.b * rows, t.f + t.d * columns + t.e * rows)


def unit_of(dataset: Any, band: int) -> str:
    tags = {name.lower(): value for name, value in (dataset.tags() | dataset.tags(band)).items()}
    return str(dataset.units[band - 1] or tags.get("units") or tags.get("unit") or "")


def reader(files: Files, path: Path, band: int) -> Read:
    def read(rows: slice, columns: slice) -> Floats:
        dataset = files.open(path)
        if np.prod(dataset.block_shapes[band - 1], dtype=float) > limits.GRID_FILE_CELLS:
            raise InputError(
                f"{path} is stored in blocks too large to unpack. Rewrite it with gdal_translate."
            )
        window = ((rows.start, rows.stop), (columns.start, columns.stop))
        with reading(path):
            values = dataset.read(band, window=window, masked=True).astype(float).filled(np.nan)
        return np.asarray(values * dataset.scales[band - 1] + dataset.offsets[band - 1])

    return read


def _stamps(name: str) -> tuple[datetime, datetime | None] | None:
    """The end and start in a name with two times, or the stamp in one with one. A bare date is that day."""
    times, whole_day = [], False
    for year, month, day, hour, minute in _STAMP.findall(name):
        try:
            midnight = datetime(int(year), int(month), int(day), tzinfo=UTC)
        except ValueError:
            return None
        times.append(midnight + timedelta(hours=int(hour or 0), minutes=int(minute or 0)))
        whole_day = not hour
    if len(times) not in (1, 2):
        return None
    if whole_day:
        return times[-1] + timedelta(days=1), times[0]
    return times[-1], times[0] if len(times) == 2 else None
