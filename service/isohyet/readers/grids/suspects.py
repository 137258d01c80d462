"""Signs that grids do not show the storm as it was: steps that another tool filled in, or a centre cut off."""

import numpy as np

from isohyet.method.observed.grid import GriddedRain
from isohyet.readers.grids.periods import Period
from isohyet.words import some

# A step whose neighbours both have this depth somewhere is not expected to be dry everywhere.
_HEAVY_MM = 5.0


def suspect_steps(rain: GriddedRain, steps: list[Period]) -> list[str]:
    """Notes on steps that look filled in. They may be real, so they are kept as they are."""
    dry, blended, rising = [], [], len(rain) >= 4
    known = np.isfinite(rain.total_mm)
    before = now = rain.read(0)[known]
    for index in range(1, len(rain)):
        after, step = rain.read(index)[known], steps[index - 1]
        rising = rising and bool((after >= now).all())
        if index > 1 and step.frame and min(before.max(), after.max()) >= _HEAVY_MM:
            if not now.any():
                dry.append(str(step))
            elif np.abs(after - before).max() > 1 and np.abs(now - (before + after) / 2).max() < 0.01:
                blended.append(str(step))
        before, now = now, after

    notes = []
    if dry:
        notes.append(f"Every cell is dry in {some(dry, 3)}, amid heavy rain. Was a gap filled with zeros?")
    if blended:
        notes.append(
            f"The rain in {some(blended, 3)} is the mean of its neighbours'. Was a gap interpolated?"
        )
    if rising and (now > rain.read(0)[known]).any():
        notes.append(
            "No cell ever has less than in the step before. If these are totals so far, import them "
            "again with --running-total."
        )
    return notes


def cut_off(rain: GriddedRain) -> list[str]:
    row, column = rain.wettest_cell
    around = rain.total_mm[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
    if np.isfinite(around).sum() == 9:
        return []
    return ["The wettest cell is at the edge of the data, so the storm's centre may lie beyond it."]
