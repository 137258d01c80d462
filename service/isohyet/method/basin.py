"""A basin and its sub-basins, on the basin's own plane."""

from dataclasses import dataclass

from shapely import MultiPolygon

from isohyet.method.plane import Plane


@dataclass(frozen=True)
class Subbasin:
    """`outline` is valid and in km on the basin's plane. Names are unique in a basin and never empty."""

    name: str
    outline: MultiPolygon


@dataclass(frozen=True)
class Basin:
    """`outline` is the union of the sub-basins, of which there is at least one; `plane` is centred on it."""

    plane: Plane
    outline: MultiPolygon
    subbasins: tuple[Subbasin, ...]

    @property
    def area_km2(self) -> float:
        return float(self.outline.area)
