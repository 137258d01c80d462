"""Units as they are written in headers, cells and titles."""

import re
from collections.abc import Iterable
from typing import Any, TypeVar

from isohyet.errors import InputError
from isohyet.units import AreaUnit, DepthUnit

Unit = TypeVar("Unit")

_SQUARED = r"(?:sq(?:uare|\.)?[ .]*(?:{0})|(?:{0}) ?\^?[2²])"
AREA_WORDS: dict[AreaUnit, str] = {
    "mi2": _SQUARED.format("mi|miles?"),
    "km2": _SQUARED.format("km|kilomet(?:er|re)s?"),
}
# "in" is a unit only where it cannot be the word: at the end, or before a bracket, slash or comma.
DEPTH_WORDS: dict[DepthUnit, str] = {
    "mm": "mm|millimet(?:er|re)s?",
    "in": r"inch(?:es)?|in(?=\.?\s*(?:$|[)\]/,;]))",
}
HOURS_WORDS: dict[float, str] = {1.0: "h|hrs?|hours?", 1 / 60: "mins?|minutes?", 24.0: "d|days?"}


def units_in(texts: Iterable[str], words: dict[Unit, str]) -> list[Unit]:
    text = "\n".join(texts).lower().replace("_", " ")
    return [unit for unit, word in words.items() if re.search(rf"(?m)(?<![a-z])(?:{word})(?![a-z])", text)]


def names_a_unit(texts: Iterable[str], *vocabularies: dict[Any, str]) -> bool:
    return bool(units_in(texts, dict(enumerate(word for words in vocabularies for word in words.values()))))


def stated_unit(where: str, words: dict[Unit, str], *places: Iterable[str]) -> Unit | None:
    """The unit in the first of the places that states any."""
    for texts in places:
        found = units_in(texts, words)
        if found[1:]:
            raise InputError(f"{where} names more than one unit for the same values. Keep to one.")
        if found:
            return found[0]
    return None


def agreed_unit(where: str, stated: Unit | None, given: Unit | None, option: str) -> Unit | None:
    if stated and given and stated != given:
        raise InputError(f"{where} is in {stated}, but {option} says {given}.")
    return stated or given
