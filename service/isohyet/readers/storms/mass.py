"""A storm's mass curve from a table of two columns: a time, and the rain accumulated by then."""

import re
from datetime import datetime

import numpy as np

from isohyet.errors import InputError
from isohyet.method.observed.grid import HOUR
from isohyet.method.observed.storm import MassCurve
from isohyet.readers.storms.facts import read_time
from isohyet.readers.tables.table import Table
from isohyet.readers.tables.unit_words import DEPTH_WORDS, HOURS_WORDS, agreed_unit, stated_unit
from isohyet.units import DepthUnit, Units

_TIME = re.compile(r"\b(time|date|datetime|elapsed|hours?|hrs?|minutes?|min)\b")
_AREA = re.compile(r"area|mi2|km2|mi²|km²|\bsq|duration")


def is_mass_curve(table: Table) -> bool:
    words = table.words
    return len(words) == 2 and bool(_TIME.search(words[0])) and not _AREA.search(" ".join(words))


def mass_curve_of(table: Table, unit: DepthUnit | None) -> tuple[MassCurve, datetime | None]:
    """The curve, and when it starts if its times are dates."""
    if not table.body:
        raise InputError(f"{table.where} has no rows.")
    if re.search(r"\bincr|hourly|intensity|/ ?h", table.words[1]):
        raise InputError(f'{table.where}: "{table.header[1]}" is not a mass curve. Give the rain so far.')
    for row in table.body:
        if not all(table.text(row, column) for column in (0, 1)):
            raise InputError(f"{table.at(row)}: give both a time and a depth, or remove the row.")
    elapsed, start = _elapsed_h(table)
    units = Units(depth=depth_unit(f'{table.where}, column "{table.header[1]}"', table.header[1], unit))
    depths = np.array([table.number(row, 1) for row in table.body]) * units.mm_per_unit
    for row, hours, rise in zip(table.body[1:], np.diff(elapsed), np.diff(depths), strict=True):
        if hours <= 0:
            raise InputError(f"{table.at(row)}: each time must be later than the one before.")
        if rise < 0:
            raise InputError(
                f"{table.at(row)}: a mass curve cannot fall. Give the rain so far, not that of each step."
            )
    if elapsed[0] < 0 or depths[0] < 0 or (elapsed[0] == 0 and depths[0] > 0):
        raise InputError(f"{table.at(table.body[0])}: a mass curve must start from 0, when the rain began.")
    if depths[-1] == 0:
        raise InputError(f"{table.where} has no rain.")
    if elapsed[-1] > 24 * 366:
        raise InputError(f"{table.where} runs for over a year. Keep the rows of one storm.")
    first = [] if elapsed[0] == 0 else [0.0]
    return MassCurve(np.array([*first, *elapsed]), np.array([*first, *depths])), start


def _elapsed_h(table: Table) -> tuple[list[float], datetime | None]:
    if re.match(r"\d+[-/.]\d+[-/.]\d", table.text(table.body[0], 0)):
        times = [read_time(table.text(row, 0), table.at(row)) for row in table.body]
        return [(time - times[0]) / HOUR for time in times], times[0]
    hours = stated_unit(table.where, HOURS_WORDS, table.header[:1])
    if hours is None:
        raise InputError(f'{table.where}: is "{table.header[0]}" in hours or minutes? Write "time (h)".')
    return [table.number(row, 0) * hours for row in table.body], None


def depth_unit(where: str, name: str, given: DepthUnit | None) -> DepthUnit:
    """The unit in the name of a column or field, or else the user's. It is never guessed."""
    stated = stated_unit(where, DEPTH_WORDS, [name])
    unit: DepthUnit | None = agreed_unit(where, stated, given, "--depth-unit")
    if unit is None:
        raise InputError(f"{where} does not state its unit. Give --depth-unit in or mm.")
    return unit
