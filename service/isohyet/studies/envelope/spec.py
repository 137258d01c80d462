"""The keys of an envelope study."""

from typing import Annotated, Literal

from pydantic import Field

from isohyet.studies.spec import AreaKm2, DewPointC, DurationH, ElevationM, Section, Study


class Site(Section):
    max_dew_point: DewPointC
    elevation: ElevationM
    preferred_orientation: float | None = None
    one_hour_ratio: float | None = Field(default=None, ge=0.17, lt=1)


class Storms(Section):
    types: list[str] | None = Field(default=None, min_length=1)
    months: list[Annotated[int, Field(ge=1, le=12)]] | None = Field(default=None, min_length=1)
    exclude: list[str] = Field(default_factory=list)
    cap: float = Field(default=1.5, ge=1, le=10)
    factors: dict[str, Annotated[float, Field(ge=0.1, le=10)]] = Field(default_factory=dict)


class Table(Section):
    units: Literal["us", "si"] = "us"
    areas: list[AreaKm2] | None = Field(default=None, min_length=1, max_length=100)
    durations: list[Annotated[DurationH, Field(gt=0)]] = Field(
        default=[6, 12, 18, 24, 36, 48, 60, 72], min_length=1, max_length=100
    )


class Spec(Study):
    site: Site
    storms: Storms = Storms()
    table: Table = Table()
