"""Depth-area-duration tables: wide, transposed or long, in US or SI units."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from isohyet import limits
from isohyet.errors import InputError
from isohyet.method.arrays import Floats
from isohyet.method.dad import Dad
from isohyet.readers.tables.numbers import split_number
from isohyet.readers.tables.table import Table, read_table
from isohyet.readers.tables.unit_words import (
    AREA_WORDS,
    DEPTH_WORDS,
    HOURS_WORDS,
    agreed_unit,
    names_a_unit,
    stated_unit,
)
from isohyet.units import SI, US, AreaUnit, DepthUnit, Units

_BLANKS = {"", "-", "--", "---", "–", "—", "na", "n/a", "nan", "null"}
_AREA, _DURATION = r"\barea|\bsize", r"\bdur|\btime|\bhours?\b"

# Isohyet's own rough screen for a wrong unit: a table's greatest depth / √duration, in mm/√h. The two units
# differ by 25.4, so no PMP table is plausible in both.
_LEAST_PMP, _LEAST_STORM, _MOST = 25.0, 5.0, 600.0


@dataclass(frozen=True)
class DadFile:
    dad: Dad
    units: Units
    notes: list[str]
    preferred_orientation_deg: float | None = None
    one_hour_ratio: float | None = None


class _Value(NamedTuple):
    number: float
    unit_text: str
    where: str


class _Cell(NamedTuple):
    area: _Value
    duration: _Value
    depth: _Value


def read_dad(
    path: Path,
    *,
    area_unit: AreaUnit | None = None,
    depth_unit: DepthUnit | None = None,
    sheet: str | None = None,
    ragged: bool = False,
) -> DadFile:
    """A PMP table, which may have blanks only under 6 hours; or, if `ragged`, a storm's, which may anywhere."""
    return dad_of(read_table(path, sheet), area_unit, depth_unit, ragged=ragged)


def dad_of(
    table: Table, area_unit: AreaUnit | None, depth_unit: DepthUnit | None, *, ragged: bool
) -> DadFile:
    if area_unit not in (None, *AREA_WORDS) or depth_unit not in (None, *DEPTH_WORDS):
        raise InputError("The area unit must be mi2 or km2, and the depth unit in or mm.")
    limits.check(table.where, len(table.cells) * len(table.header), 10 * limits.DAD_CELLS, "cells")
    cells, duration_header = _long_cells(table) or _wide_cells(table)
    if not any(cell.depth.number > 0 for cell in cells):
        raise InputError(f"{table.where} has no depths under its header: {', '.join(table.header)}.")
    notes: list[str] = []
    titles = [" ".join(row) for row in table.margins]
    hours = _hours(table.where, [cell.duration for cell in cells], duration_header, titles, notes)
    dad, places = _grid(table.where, cells, hours)

    stated = [*table.header, *{value.unit_text for cell in cells for value in cell}]
    if other := re.search(r"(?<![a-z])(cm|acres?|ha|hectares?|m[2²])(?![a-z])", " ".join(stated).lower()):
        raise InputError(
            f"{table.where} is in {other[1]}. Give areas in mi² or km², and depths in inches or mm."
        )
    area: AreaUnit | None = agreed_unit(
        table.where, stated_unit(table.where, AREA_WORDS, stated, titles), area_unit, "--area-unit"
    )
    if area is None:
        raise InputError(f"{table.where} does not state the unit of its areas. Give --area-unit mi2 or km2.")
    depth: DepthUnit | None = agreed_unit(
        table.where, stated_unit(table.where, DEPTH_WORDS, stated, titles), depth_unit, "--depth-unit"
    )
    units = Units(area, depth or _inferred_depth_unit(table.where, dad, area, notes))

    dad = Dad(dad.areas_km2 * units.km2_per_unit, dad.durations_h, dad.depths_mm * units.mm_per_unit)
    _check(table.where, dad, places, units, ragged)
    notes += unit_doubt(dad.depths_mm, dad.durations_h, units, is_pmp=not ragged)
    ratio = _setting(table, r"(1|one)[ _-]?h.*ratio")
    if ratio is not None and not 0.17 <= ratio < 1:
        raise InputError(
            f"{table.where}: the 1-hour/6-hour ratio must be from 0.17 to under 1, not {ratio:g}."
        )
    return DadFile(dad, units, notes, _setting(table, "preferred[ _]orientation"), ratio)


def _value(table: Table, row: int, column: int) -> _Value:
    number, rest = table.quantity(row, column)
    return _checked(_Value(number, rest, table.at(row, column)), table.text(row, column))


def _checked(value: _Value, text: str) -> _Value:
    rest = value.unit_text
    if rest and (rest[0].isdigit() or not names_a_unit([rest], AREA_WORDS, DEPTH_WORDS, HOURS_WORDS)):
        raise InputError(f'{value.where}: "{text}" is not a number, or a number with a known unit.')
    if not 0 <= value.number < 1e9:
        raise InputError(f"{value.where}: {text} is {'negative' if value.number < 0 else 'too large'}.")
    return value


def _is_blank(table: Table, row: int, column: int) -> bool:
    return table.text(row, column).lower() in _BLANKS


def _long_cells(table: Table) -> tuple[list[_Cell], str] | None:
    if any(_heading(text) for text in table.header) or len(table.header) < 3:
        return None
    area, duration = table.column(_AREA, "area (mi2)"), table.column(_DURATION, "duration (h)")
    others = [i for i in range(len(table.header)) if i not in (area, duration)]
    depth = others[0] if len(others) == 1 else table.column(r"depth|pmp|precip|rain", "depth (in)")
    cells = [
        _Cell(*(_value(table, row, column) for column in (area, duration, depth)))
        for row in table.body
        if not _is_blank(table, row, depth)
    ]
    return cells, table.header[duration]


def _heading(text: str) -> str | None:
    """The quantity in a header such as "6-hr", "PMP 24 h (in)" or "1,000 sq mi"."""
    quantity = re.sub(r"^(?:pmp|depth|rain|duration|area)\W*(?=\d)", "", text.lower().replace("_", " "))
    return quantity if split_number(quantity) else None


def _wide_cells(table: Table) -> tuple[list[_Cell], str]:
    headings = {
        i: _checked(_Value(*table.parse(text, where), where), table.header[i])
        for i, text in enumerate(map(_heading, table.header))
        if text and (where := f'{table.where}, header "{table.header[i]}"')
    }
    others = [i for i in range(len(table.header)) if i not in headings]
    others = [i for i in others if any(split_number(table.text(row, i)) for row in table.body)]
    if len(others) != 1 or not headings:
        raise InputError(
            f'{table.where} needs one column of areas and a column for each duration, like "area (mi2), 6 h, 12 h", '
            f"or the three columns area, duration and depth. Its header is: {', '.join(table.header)}."
        )
    (side,) = others
    labels = {row: _value(table, row, side) for row in table.body if _filled_row(table, row, side)}
    transposed = _rows_are_durations(table, side, list(headings.values()), list(labels.values()))
    cells = [
        _Cell(*((heading, label) if transposed else (label, heading)), _value(table, row, column))
        for row, label in labels.items()
        for column, heading in headings.items()
        if not _is_blank(table, row, column)
    ]
    return cells, table.header[side]


def _filled_row(table: Table, row: int, side: int) -> bool:
    return table.text(row, side) != "" or not all(_is_blank(table, row, i) for i in range(len(table.header)))


def _rows_are_durations(table: Table, side: int, headings: list[_Value], labels: list[_Value]) -> bool:
    across, down = [value.unit_text for value in headings], [value.unit_text for value in labels]
    if names_a_unit(across, HOURS_WORDS) or names_a_unit(down, AREA_WORDS):
        return False
    if names_a_unit(across, AREA_WORDS) or names_a_unit(down, HOURS_WORDS):
        return True
    # A corner such as "area \ duration" names the rows first, and so does a title row over the header.
    for text in (table.words[side], *(" ".join(row).lower() for row in table.margins[::-1] if len(row) == 2)):
        if first := re.search(f"({_AREA}|{'|'.join(AREA_WORDS.values())})|{_DURATION}", text):
            return first[1] is None
    raise InputError(
        f'{table.where}: are the rows areas or durations? Head the first column "area" or "duration".'
    )


def _hours(
    where: str, durations: list[_Value], header: str, titles: list[str], notes: list[str]
) -> list[float]:
    own = [stated_unit(value.where, HOURS_WORDS, [value.unit_text]) for value in durations]
    shared = None
    if None in own:
        about = [title for title in titles if re.search(_DURATION, title.lower())]
        shared = stated_unit(where, HOURS_WORDS, [header], about)
        numbers = {value.number for value in durations}
        if shared is None and not ({6, 24} <= numbers and max(numbers) <= 240):
            raise InputError(f'{where} does not state the unit of its durations. Write them like "6 h".')
        if shared is None:
            notes.append("The durations have no unit and were read as hours.")
    return [
        round(value.number * (unit or shared or 1.0), 9) for value, unit in zip(durations, own, strict=True)
    ]


def _grid(where: str, cells: list[_Cell], hours: list[float]) -> tuple[Dad, dict[tuple[int, int], str]]:
    """The table in the file's own units, and where each cell is in the file."""
    areas, rows = np.unique([cell.area.number for cell in cells], return_inverse=True)
    durations, columns = np.unique(hours, return_inverse=True)
    limits.check(where, areas.size * durations.size, limits.DAD_CELLS, "pairs of area and duration")
    depths = np.full((areas.size, durations.size), np.nan)
    places: dict[tuple[int, int], str] = {}
    for cell, place in zip(cells, zip(rows.tolist(), columns.tolist(), strict=True), strict=True):
        for value, number in ((cell.area, cell.area.number), (cell.duration, durations[place[1]])):
            if number < 1e-6:
                raise InputError(f"{value.where}: areas and durations must be above zero.")
        if place in places and depths[place] != cell.depth.number:
            other = places[place].removeprefix(f"{where}, ")
            raise InputError(
                f"{cell.depth.where}: {other} gives another depth for the same area and duration."
            )
        depths[place], places[place] = cell.depth.number, cell.depth.where
    return Dad(areas, durations, depths), places


def _inferred_depth_unit(where: str, dad: Dad, area: AreaUnit, notes: list[str]) -> DepthUnit:
    units = US if area == "mi2" else SI
    if unit_doubt(dad.depths_mm * units.mm_per_unit, dad.durations_h, units):
        raise InputError(f"{where} does not state the unit of its depths. Give --depth-unit in or mm.")
    word = "inches" if units is US else "millimetres"
    notes.append(f"The depths have no unit. They were read as {word}, in which they are plausible.")
    return units.depth


def unit_doubt(depths_mm: Floats, durations_h: Floats, units: Units, *, is_pmp: bool = True) -> list[str]:
    """A note, if these depths are implausible."""
    level = np.nanmax(depths_mm / np.sqrt(durations_h))
    if (_LEAST_PMP if is_pmp else _LEAST_STORM) <= level <= _MOST:
        return []
    size = "large" if level > _MOST else "small"
    return [
        f"Depths of up to {units.depth_text(np.nanmax(depths_mm))} are implausibly {size}. Check their unit."
    ]


def _check(where: str, dad: Dad, places: dict[tuple[int, int], str], units: Units, ragged: bool) -> None:
    if fault := dad.first_fault():
        one, other = (
            f"{dad.depths_mm[i, j] / units.mm_per_unit:g} {units.depth} "
            + (
                f"over {units.area_text(dad.areas_km2[i])}"
                if fault.across_areas
                else f"in {dad.durations_h[j]:g} h"
            )
            for i, j in fault
        )
        than, rule = ("more", "grow with area") if fault.across_areas else ("less", "fall with duration")
        raise InputError(
            f"{places[fault.cell]}: {one} is {than} than {other}.\nDepth cannot {rule}: check both cells."
        )
    for i, j in np.argwhere(~(dad.depths_mm > 0) & (dad.durations_h >= 6) & (not ragged)):
        raise InputError(
            f"{where} has no depth for {units.area_text(dad.areas_km2[i])} and {dad.durations_h[j]:g} h. "
            "A PMP table may have blanks only under 6 hours."
        )


def _setting(table: Table, label: str) -> float | None:
    """The number on a labelled line above or below the table."""
    for row in table.margins:
        if match := re.fullmatch(rf"[#\s]*(?:{label})(?P<rest>.*)", ",".join(row), re.IGNORECASE):
            number = re.sub(r"^\D*?(?=[-+.]?\d)", "", match["rest"])
            return table.parse(number, f'{table.where}, line "{row[0]}"')[0]
    return None
