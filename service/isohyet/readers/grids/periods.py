"""From frames to consecutive periods: stamps, running totals, the window and gaps."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

from isohyet import limits
from isohyet.errors import InputError
from isohyet.method.observed.grid import HOUR
from isohyet.readers.grids.source import Frame, GridOptions, Source, time_text
from isohyet.words import some

_BEFORE_STAMP = {"start": 0.0, "middle": 0.5, "end": 1.0}


@dataclass(frozen=True)
class Period:
    """Its rain is `frame`, less `earlier` in a running total. A gap in the files has neither."""

    start: datetime
    end: datetime
    frame: Frame | None = None
    earlier: Frame | None = None

    @property
    def hours(self) -> float:
        return (self.end - self.start) / HOUR

    def __str__(self) -> str:
        return f"{time_text(self.start)} to {time_text(self.end)} UTC"


def periods(where: str, source: Source, options: GridOptions, notes: list[str]) -> list[Period]:
    """The periods that lie wholly in the window, in order and without gaps. There may be none."""
    running = source.running_total or options.running_total
    dated = _differenced(_dated(where, source.frames, options, running, notes), running, notes)
    first, last = options.start or dated[0].start, options.end or dated[-1].end
    chosen = [period for period in dated if first <= period.start and period.end <= last]
    if not chosen and source.number is None:
        whole = Period(dated[0].start, dated[-1].end)
        raise InputError(f"{where}: no whole step lies between --start and --end. The grids cover {whole}.")
    if not chosen:
        return []
    for before, after in pairwise(chosen):
        if after.start < before.end and before.frame and after.frame:
            raise InputError(
                f"{after.frame.where} ({after}) overlaps {before.frame.where} ({before}). "
                "Give the grids of one series or forecast, each once."
            )
    if (first, last) != (chosen[0].start, chosen[-1].end):
        notes.append(f"The whole steps in the window cover only {Period(chosen[0].start, chosen[-1].end)}.")
    if len({period.hours for period in chosen}) > 1:
        longest = max(period.hours for period in chosen)
        notes.append(f"Steps differ in length, so durations are multiples of the longest, {longest:g} h.")
    return _filled(where, chosen, options, notes)


def _dated(
    where: str, frames: list[Frame], options: GridOptions, running: bool, notes: list[str]
) -> list[Period]:
    timed = [(frame.time, frame) for frame in frames if frame.time]
    if not timed:
        return _in_sequence(where, frames, options, notes)
    if len(timed) < len(frames):
        bare = next(frame for frame in frames if not frame.time)
        raise InputError(
            f"{bare.where} has no time, but other grids have. Put one in its name: 20010601T0600."
        )
    bounded = [Period(frame.start, time, frame) for time, frame in timed if frame.start]
    if len(bounded) == len(frames):
        return bounded

    stamps = sorted({time for time, _ in timed})
    if options.step_h is None and len(stamps) == 1:
        raise InputError(f"{where} has one time and no bounds. Say how long its step is: --step 24h.")
    step = options.step_h * HOUR if options.step_h else min(b - a for a, b in pairwise(stamps))
    stamp = "end" if running else options.stamp
    notes.append(
        f"The grids have no time bounds: each stamp was read as the {stamp} of {step / HOUR:g} h of rain, "
        "in UTC (see --stamp and --step)."
    )
    starts = ((time - _BEFORE_STAMP[stamp] * step, frame) for time, frame in timed if not frame.start)
    return bounded + [Period(start, start + step, frame) for start, frame in starts]


def _in_sequence(where: str, frames: list[Frame], options: GridOptions, notes: list[str]) -> list[Period]:
    start, step = options.start, options.step_h and options.step_h * HOUR
    if start and options.end and not step and len(frames) == 1:
        step = options.end - start
    if not start or not step:
        raise InputError(
            f"{where}: the grids have no times. Put them in the files' names, as in rain_20010601T0600.tif, "
            "or give --start and --step."
        )

    def natural(frame: Frame) -> list[str]:
        return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", frame.where)]

    if len(frames) > 1:
        notes.append(
            "The grids have no times: they were taken in order of name, and a gap would not be seen."
        )
    ordered = enumerate(sorted(frames, key=natural))
    return [Period(start + i * step, start + (i + 1) * step, frame) for i, frame in ordered]


def _differenced(dated: list[Period], running: bool, notes: list[str]) -> list[Period]:
    """In order of time. Periods with one start are a running total, as in a forecast, and so are differenced."""
    dated = sorted((p for p in dated if p.start < p.end), key=lambda period: (period.end, period.start))
    result = [] if running else dated[:1]
    for before, after in pairwise(dated):
        continues = (running or after.start == before.start) and after.end > before.end
        result.append(Period(before.end, after.end, after.frame, before.frame) if continues else after)
    if not result:
        raise InputError("The grids cover no time: a period needs a length, and a running total two grids.")
    if any(period.earlier for period in result):
        notes.append("The grids are running totals: each step is the rise since the grid before.")
    return result


def _filled(where: str, chosen: list[Period], options: GridOptions, notes: list[str]) -> list[Period]:
    gaps = [Period(before.end, after.start) for before, after in pairwise(chosen) if after.start > before.end]
    named = some([str(gap) for gap in gaps], 5)
    if gaps and options.missing != "zero":
        raise InputError(
            f"{where}: there is no grid for {named}. Add it, choose a window with --start and --end, or "
            "give --missing zero to count that time as dry."
        )
    step = max(period.end - period.start for period in chosen)
    count = len(chosen) + sum((gap.end - gap.start) / step for gap in gaps)
    if count > limits.STORM_STEPS:
        raise InputError(
            f"{where} has {count:,.0f} steps, and the limit for a storm is {limits.STORM_STEPS:,}. "
            "Choose a window with --start and --end."
        )
    if gaps:
        notes.append(f"There is no grid for {named}. That time counts as dry, so depths may be too low.")
    return sorted([*chosen, *(part for gap in gaps for part in _split(gap, step))], key=lambda p: p.end)


def _split(gap: Period, step: timedelta) -> Iterator[Period]:
    start = gap.start
    while start < gap.end:
        yield Period(start, min(start + step, gap.end))
        start += step
