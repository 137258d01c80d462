"""Grid files to a storm's rain: cut, checked, and kept on disk so that memory does not grow with its steps."""

import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from pyproj import Geod

from isohyet import limits
from isohyet.errors import InputError
from isohyet.method.arrays import Bools, Floats
from isohyet.method.observed.grid import HOUR, Depths, GriddedRain
from isohyet.readers.grids import dss, gdal, grib, layout, netcdf
from isohyet.readers.grids.depths import Screen
from isohyet.readers.grids.files import Files, reading
from isohyet.readers.grids.periods import Period, periods
from isohyet.readers.grids.source import Frame, GridOptions, Source
from isohyet.readers.grids.suspects import cut_off, suspect_steps

_READERS = {"netcdf": netcdf, "geotiff": gdal, "ascii": gdal, "grib": grib, "dss": dss}
# GRIB packs each running total on its own, so one may fall short of the last by this much.
_PACKING_MM = 0.3
_WIDEST_KM = 10_000


class ReadRain(NamedTuple):
    """`number` is the storm's in a catalogue of several. `rain` can be read until the next is asked for."""

    number: int | None
    rain: GriddedRain
    notes: list[str]


def read_rain(paths: Sequence[Path], options: GridOptions) -> Iterator[ReadRain]:
    """The one storm in a series of files, or each storm of a RainyDay catalogue that is in the window."""
    where = str(paths[0]) + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
    with Files() as files:
        found = False
        for source in _sources(files, paths, options):
            place = where if source.number is None else f"{where}, storm {source.number}"
            notes = list(dict.fromkeys(source.notes))
            if steps := periods(place, source, options, notes):
                with _rain(place, source, steps, options, notes) as rain:
                    found = True
                    yield ReadRain(source.number, rain, notes)
        if not found:
            raise InputError(f"{where}: none of its storms lies between --start and --end.")


def _sources(files: Files, paths: Sequence[Path], options: GridOptions) -> list[Source]:
    storms: dict[int | None, Source] = {}
    for path in paths:
        with reading(path):
            sources: list[Source] = _READERS[files.format(path)].read_sources(files, path, options)
        for source in sources:
            if len(paths) == len(sources) == 1:
                source.number = None
            first = storms.setdefault(source.number, source)
            if first is source:
                continue
            if source.number is not None:
                raise InputError(
                    f"{path} has a second storm {source.number}. Import one catalogue at a time."
                )
            if not layout.same_grid(first.grid, source.grid):
                raise InputError(f"{path} is not on the same grid as {paths[0]}, and nothing is resampled.")
            first.frames += source.frames
            first.notes += source.notes
    if None in storms and len(storms) > 1:
        raise InputError("A catalogue of storms cannot be imported together with other grids.")
    return sorted(storms.values(), key=lambda source: source.number or 0)


@contextmanager
def _rain(
    where: str, source: Source, steps: list[Period], options: GridOptions, notes: list[str]
) -> Iterator[GriddedRain]:
    cut = layout.cut(where, source.grid, options.boundary)
    if cut.inside.size * len(steps) > limits.STORM_VALUES:
        raise InputError(
            f"{where}: {len(steps):,} steps of {cut.inside.size:,} cells are over the limit of "
            f"{limits.STORM_VALUES:,} values. Cut it with --boundary, --start and --end."
        )
    screen = Screen(options)
    with _spooled(_depths(cut, steps, screen)) as raw:
        notes += screen.notes()
        known = _known_cells(where, raw, steps, cut.inside, options, notes)
        rows, columns = (layout.span(np.asarray(known.any(axis=axis))) for axis in (1, 0))
        grid, known = cut.grid.crop(rows, columns), known[rows, columns]
        final = (np.where(known, np.nan_to_num(depths[rows, columns]), np.nan) for depths in raw)
        with _spooled(final) as spool:
            rain = GriddedRain.summed(grid, (steps[0].start, *(step.end for step in steps)), spool.read)
            _check_is_one_storm(where, rain)
            notes += suspect_steps(rain, steps) + cut_off(rain)
            yield rain


def _depths(cut: layout.Cut, steps: list[Period], screen: Screen) -> Iterator[Floats]:
    def read(frame: Frame, hours: float | None) -> Floats:
        return screen.depths_mm(frame, np.where(cut.inside, cut.take(frame.read), np.nan), hours)

    def total(frame: Frame) -> Floats:
        return read(frame, (frame.time - frame.start) / HOUR if frame.time and frame.start else None)

    for step in steps:
        if step.frame is None:
            yield np.full(cut.inside.shape, np.nan)
        elif step.earlier is None:
            yield read(step.frame, step.hours)
        else:
            yield _checked_rise(step, step.frame, total(step.frame) - total(step.earlier))


def _checked_rise(step: Period, frame: Frame, rise: Floats) -> Floats:
    if (rise < -_PACKING_MM).any():
        raise InputError(
            f"{frame.where}: the running total falls by {-np.nanmin(rise):g} mm during {step}. If it starts "
            "again there, import the parts as amounts for each step."
        )
    return np.maximum(rise, 0.0)


def _known_cells(
    where: str, raw: "_Spool", steps: list[Period], inside: Bools, options: GridOptions, notes: list[str]
) -> Bools:
    """The cells that the storm keeps. One that never has data lies outside it; a lapse needs the user's word."""
    ever, always = np.zeros_like(inside), inside.copy()
    for step, depths in zip(steps, raw, strict=True):
        present = np.isfinite(depths)
        if step.frame is not None:
            if not present.any() and options.missing != "zero":
                raise InputError(
                    f"{step.frame.where} has no data for {step}. Replace it, choose a window with --start "
                    "and --end, or give --missing zero to count that time as dry."
                )
            ever |= present
            always &= present
    if (never := int((inside & ~ever).sum())) > 0:
        notes.append(f"{never:,} of {inside.sum():,} cells have no data in any step and were left out.")
    lapsed = ever & ~always
    if lapsed.any():
        faulty = [
            s for s, depths in zip(steps, raw, strict=True) if s.frame and np.isnan(depths[lapsed]).any()
        ]
        fault = (
            f"{lapsed.sum():,} of {ever.sum():,} cells lack data in {len(faulty):,} of {len(steps):,} steps, "
            f"first {faulty[0]}"
        )
        if options.missing == "refuse":
            raise InputError(
                f"{where}: {fault}. {' '.join(n for n in notes if 'as missing' in n)}".rstrip()
                + " Cut them off with --boundary, or give --missing drop to leave those cells out of the "
                "storm or --missing zero to count those hours as dry."
            )
        done = "Those cells were left out" if options.missing == "drop" else "Those values count as dry"
        notes.append(f"{fault}. {done}, so depths may be too low.")
    known = always if options.missing == "drop" else ever
    if not known.any():
        raise InputError(f"{where}: no cell has data in every step.")
    return known


def _check_is_one_storm(where: str, rain: GriddedRain) -> None:
    if not np.nanmax(rain.total_mm) > 0:
        raise InputError(f"{where}: no rain fell in this place and time. Check the window and the boundary.")
    lon, lat = (degrees[::10, ::10] if degrees.size > 10**5 else degrees for degrees in rain.grid.corners)
    east, north = (np.full(lon.shape, degrees[rain.wettest_cell]) for degrees in rain.grid.centres)
    if Geod(ellps="WGS84").inv(lon, lat, east, north)[2].max() > _WIDEST_KM * 1e3:
        raise InputError(
            f"{where} reaches over {_WIDEST_KM:,} km from its centre. Cut one storm with --boundary."
        )


class _Spool:
    """Grids of one shape, compressed in a temporary file."""

    def __init__(self, file: IO[bytes], grids: Iterable[Floats]) -> None:
        self._file, self._offsets = file, [0]
        for values in grids:
            file.write(zlib.compress(values.astype(np.float32).tobytes(), 1))
            self._offsets.append(file.tell())
            self._shape = values.shape

    def read(self, index: int) -> Depths:
        self._file.seek(self._offsets[index])
        packed = self._file.read(self._offsets[index + 1] - self._offsets[index])
        return np.frombuffer(zlib.decompress(packed), np.float32).reshape(self._shape)

    def __iter__(self) -> Iterator[Depths]:
        return map(self.read, range(len(self._offsets) - 1))


@contextmanager
def _spooled(grids: Iterable[Floats]) -> Iterator[_Spool]:
    with tempfile.TemporaryFile() as file:
        yield _Spool(file, grids)
