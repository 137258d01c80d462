"""What each format's reader hands on, and what the user may say about the files."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

from shapely import MultiPolygon

from isohyet.method.arrays import Floats
from isohyet.method.observed.grid import Grid

# Values in these rows and columns, in the file's own order and units. Declared no-data is NaN.
Read = Callable[[slice, slice], Floats]


@dataclass(frozen=True)
class GridOptions:
    """Each is the option of `isohyet storm import` with that name. `unit` is --grid-unit."""

    variable: str | None = None
    series: str | None = None
    unit: str | None = None
    crs: str | None = None
    nodata: float | None = None
    step_h: float | None = None
    stamp: Literal["start", "middle", "end"] = "end"
    running_total: bool = False
    missing: Literal["refuse", "drop", "zero"] = "refuse"
    start: datetime | None = None
    end: datetime | None = None
    boundary: MultiPolygon | None = None


@dataclass(frozen=True)
class Frame:
    """One grid of a file. With `start`, `time` is the end of its period; without, it is a bare stamp."""

    where: str
    read: Read
    unit: str
    time: datetime | None = None
    start: datetime | None = None


@dataclass
class Source:
    """Frames on one grid. A storm of a catalogue has a `number`."""

    grid: Grid
    frames: list[Frame]
    number: int | None = None
    running_total: bool = False
    notes: list[str] = field(default_factory=list)


def time_text(time: datetime) -> str:
    return time.astimezone(UTC).isoformat(" ", "minutes").removesuffix("+00:00")
