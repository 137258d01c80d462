"""Units at the edges. Inside, everything is mm, km² and hours."""

import re
from dataclasses import dataclass
from typing import Literal

from isohyet.errors import InputError

AreaUnit = Literal["mi2", "km2"]
DepthUnit = Literal["in", "mm"]

MM_PER_IN = 25.4
KM_PER_MI = 1.609344
KM2_PER_MI2 = KM_PER_MI**2
M_PER_FT = 0.3048

_QUANTITY = re.compile(r"\s*([-+]?(?:[1-9]\d{0,2}(?:[, ]\d{3})+|\d+)(?:\.\d+)?|[-+]?\.\d+)[\s-]*(\D.*?)\s*")


def _spellings(*groups: tuple[float, str]) -> dict[str, float]:
    return {word: factor for factor, words in groups for word in words.split()}


# What a quantity may be written in, and an example for messages. Keys have no spaces, dots or carets.
_DIMENSIONS = {
    "area": ("1000 mi2", _spellings((1, "km2 sqkm"), (KM2_PER_MI2, "mi2 sqmi"))),
    "depth": ("25 mm", _spellings((1, "mm"), (10, "cm"), (MM_PER_IN, "in inch inches"))),
    "distance": (
        "50 km",
        _spellings((1, "km"), (1e-3, "m"), (KM_PER_MI, "mi mile miles"), (M_PER_FT / 1e3, "ft")),
    ),
    "duration": (
        "6 h",
        _spellings(
            (1 / 3600, "s sec second seconds"),
            (1 / 60, "m min mins minute minutes"),
            (1, "h hr hrs hour hours"),
            (24, "d day days"),
        ),
    ),
}


def parse_quantity(text: object, dimension: Literal["area", "depth", "distance", "duration"]) -> float:
    """A number with its unit, such as "1000 mi2" or "15 min", in km², mm, km or hours."""
    example, factors = _DIMENSIONS[dimension]
    match = _QUANTITY.fullmatch(text) if isinstance(text, str) and len(text) < 60 else None
    unit = re.sub(r"[\s.^]", "", match[2].lower().replace("²", "2")) if match else ""
    if match is None or unit not in factors:
        raise InputError(f'{text!r} is not a number with a unit of {dimension}. Write it like "{example}".')
    if re.fullmatch(r"[-+]?\d{1,3},\d{3}", match[1]):
        whole = match[1].replace(",", "")
        raise InputError(
            f"In {text!r} the comma could mark thousands or decimals. Write {whole} or use a point."
        )
    return float(re.sub("[, ]", "", match[1])) * factors[unit]


@dataclass(frozen=True)
class Units:
    """The units in which a user reads depths and areas."""

    area: AreaUnit = "km2"
    depth: DepthUnit = "mm"

    @property
    def km2_per_unit(self) -> float:
        return KM2_PER_MI2 if self.area == "mi2" else 1.0

    @property
    def mm_per_unit(self) -> float:
        return MM_PER_IN if self.depth == "in" else 1.0

    @property
    def area_symbol(self) -> str:
        return self.area.replace("2", "²")

    def area_text(self, area_km2: float) -> str:
        value = area_km2 / self.km2_per_unit
        number = f"{value:.3g}" if value < 10 else f"{value:,.1f}".removesuffix(".0")
        return f"{number} {self.area_symbol}"

    def depth_text(self, depth_mm: float) -> str:
        return f"{depth_mm / self.mm_per_unit:,.{2 if self.depth == 'in' else 1}f} {self.depth}"


US = Units("mi2", "in")
SI = Units("km2", "mm")
