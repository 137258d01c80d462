"""From a file's numbers to depths in mm: units, and values that cannot be rain."""

import re

import numpy as np

from isohyet.errors import InputError
from isohyet.method.arrays import Floats
from isohyet.readers.grids.source import Frame, GridOptions
from isohyet.units import MM_PER_IN
from isohyet.words import some

_AMOUNT_MM = {"mm": 1.0, "kgm-2": 1.0, "kg/m2": 1.0, "cm": 10.0, "m": 1000.0, "in": MM_PER_IN}
_TIME_H = {"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0}
_SPELLINGS = {
    r"millimet(er|re)s?": "mm",
    r"met(er|re)s?": "m",
    r"inch(es)?": "in",
    r"sec(ond)?s?": "s",
    r"minutes?": "min",
    r"h(ou)?rs?": "h",
    r"days?": "d",
    r" per ": "/",
    r"[\s^*.()\[\]]": "",
    r"(?<=kg/m2)s$": "/s",
}
_UNIT = re.compile(rf"({'|'.join(_AMOUNT_MM)})(?:/(\d*)(s|min|h|d)|(s|min|h|d)-1)?")

# Packing and regridding leave traces of this size below zero.
_NOISE_MM = 0.05
_YEAR_H = 8766.0
_USUAL_FILLS = np.array([999, 999.9, 999.99, 9999], dtype=np.float32)


def record_mm(hours: float) -> float:
    """Half as much again as Jennings' envelope of the world's greatest point rainfalls, 422 · h^0.475 mm."""
    return float(1.5 * 422 * hours**0.475)


def mm_per_unit(where: str, unit: str, hours: float | None) -> float:
    """What turns an amount, or a rate that holds for `hours`, into mm."""
    text = unit.lower().replace("²", "2")
    for spelling, short in _SPELLINGS.items():
        text = re.sub(spelling, short, text)
    match = _UNIT.fullmatch(text)
    if match is None or (match[2] and not int(match[2])):
        problem = f'"{unit}" is not a unit of rain' if unit else "the unit is not stated"
        raise InputError(f"{where}: {problem}. Give it with --grid-unit: mm, in, mm/h, in/h or kg m-2 s-1.")
    per = match[3] or match[4]
    if not per:
        return _AMOUNT_MM[match[1]]
    if hours is None:
        raise InputError(f'{where} is in "{unit}", and a rate cannot be a running total.')
    return _AMOUNT_MM[match[1]] * hours / (int(match[2] or 1) * _TIME_H[per])


class Screen:
    """Converts frames to mm, with NaN for what cannot be rain, and remembers what it found."""

    def __init__(self, options: GridOptions) -> None:
        self._options = options
        self._fills: set[float] = set()
        self._units: set[str] = set()

    def depths_mm(self, frame: Frame, values: Floats, hours: float | None) -> Floats:
        """`hours` is None for a running total whose start is not known."""
        unit = self._options.unit or frame.unit
        self._units.add(frame.unit)
        with np.errstate(over="ignore", invalid="ignore"):
            single = values.astype(np.float32)
            depths = np.where(np.isfinite(values), values * mm_per_unit(frame.where, unit, hours), np.nan)
            if self._options.nodata is not None:
                depths[single == np.float32(self._options.nodata)] = np.nan
        impossible = depths > record_mm(hours or _YEAR_H)
        large = np.unique(values[impossible])
        # A fill is a code or two, far from the data. A spread of such values is rain in the wrong unit.
        if large.size > 2 or (large.size and large[0] < 99):
            raise InputError(
                f"{frame.where}: {large[0]:g} {unit} is {depths[impossible].min():,.0f} mm, "
                "far beyond the world's record for its time. Check --grid-unit, or give a fill value with --nodata."
            )
        fill = impossible | (depths < -_NOISE_MM) | (np.isin(single, _USUAL_FILLS) & (depths > 998))
        if len(self._fills) < 10:
            self._fills.update(np.unique(values[fill])[:10].tolist())
        return np.where(fill, np.nan, np.maximum(depths, 0.0))

    def notes(self) -> list[str]:
        notes = []
        if self._fills:
            fills = some([f"{value:g}" for value in sorted(self._fills)[:5]])
            notes.append(f"Values such as {fills} cannot be rain and were read as missing.")
        given = self._options.unit
        if given and (
            others := sorted(unit for unit in self._units if unit and unit.lower() != given.lower())
        ):
            notes.append(f"Values were read as {given}, though the files say {some(others)}.")
        return notes
