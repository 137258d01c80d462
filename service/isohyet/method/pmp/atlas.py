"""An atlas: a set of PMP maps."""

from dataclasses import dataclass
from typing import Literal

from isohyet.method.pmp.surfaces import Surface
from isohyet.units import Units

Quantity = Literal["depth", "orientation", "ratio"]


@dataclass(frozen=True)
class AtlasMap:
    """A map of depth in mm at an area and duration, of preferred orientation, or of the 1-hour/6-hour ratio."""

    quantity: Quantity
    area_km2: float | None
    duration_h: float | None
    source: str
    surface: Surface


@dataclass(frozen=True)
class Atlas:
    maps: tuple[AtlasMap, ...]
    units: Units
