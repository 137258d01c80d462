"""Many storms from a sheet of their facts, with their depth-area-duration tables."""

import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, cast

from isohyet import limits
from isohyet.errors import InputError
from isohyet.method.observed.storm import Storm, StormFacts
from isohyet.readers.dad import dad_of
from isohyet.readers.storms.facts import GivenFacts, with_facts
from isohyet.readers.storms.places import names_a_file, read_area
from isohyet.readers.tables.sheets import worksheets
from isohyet.readers.tables.table import Table, read_table
from isohyet.readers.text import beside
from isohyet.units import AreaUnit, DepthUnit

# Each column, and its headers in letters only.
_HEADERS = {
    "name": "name storm stormname",
    "start": "start startdate starttime begin",
    "end": "end enddate endtime",
    "longitude": "longitude lon centrelon centerlon",
    "latitude": "latitude lat centrelat centerlat",
    "type": "type stormtype",
    "source": "source",
    "region": "region transpositionregion",
    "footprint": "footprint",
    "dew_point": "dewpoint representativedewpoint stormdewpoint",
    "max_dew_point": "maxdewpoint maximumdewpoint",
    "elevation": "elevation barrierelevation",
    "factor": "factor",
    "table": "table dad dadtable",
}
_QUANTITIES = ("dew_point", "max_dew_point", "elevation")
_HEADER = re.compile(r"(.*?)(?:[\s(\[°]+(?:deg\s*)?(c|f|m|ft|utc|deg|degrees)[)\]]?)?")
_OF_TABLES = re.compile(r"\d|area|duration|depth")


def read_storm_sheet(
    path: Path,
    tables: Path | None,
    area_unit: AreaUnit | None,
    depth_unit: DepthUnit | None,
    sheet: str | None,
) -> list[tuple[str, Storm, list[str]]]:
    """Each storm's name, facts and table, and notes on it. Any fault refuses the whole sheet."""
    titles = {title.lower(): title for title in worksheets(path)}
    listing = read_table(path, sheet or titles.get("storms") or next(iter(titles.values()), None))
    columns = _columns(listing)
    others = [i for i in range(len(listing.header)) if i not in columns.values()]
    has_tables = any("area" in listing.words[i] for i in others)
    storms = _rows_by_name(listing, carried=has_tables)
    if not 0 < len(storms) <= limits.SHEET_STORMS:
        raise InputError(
            f"{listing.where} has {len(storms):,} storms. A sheet may have 1 to {limits.SHEET_STORMS:,}."
        )

    shared = read_table(tables) if tables else read_table(path, titles["dad"]) if "dad" in titles else None
    shared = shared or (listing if has_tables else None)
    table_rows = _rows_by_name(shared, carried=True) if shared else {}
    if shared and (strays := [name for name in table_rows if name not in storms]):
        raise InputError(
            f'{shared.at(table_rows[strays[0]][0])}: no storm in {path.name} is named "{strays[0]}".'
        )

    def table_of(name: str, named: str, where: str) -> Table:
        if named and named.lower() not in titles:
            return read_table(beside(path, named, where))
        if shared and name in table_rows and not named:
            return shared.part(table_rows[name], _table_columns(shared))
        if title := titles.get((named or name).lower()):
            return read_table(path, title)
        raise InputError(
            f'{where}: "{name}" has no depth-area-duration table. Add its rows, or see --tables.'
        )

    unread = [listing.header[i] for i in others if not (shared is listing and i in _table_columns(listing))]
    notes = [f"These columns were not read: {', '.join(unread)}."] if any(unread) else []
    if margins := [row for row in listing.margins if not row[0].startswith("#")]:
        skipped = "; ".join(row[0][:40] for row in margins[:5])
        notes.append(f"These rows were taken for titles or footnotes: {skipped}.")
    areas = cache(lambda file: read_area(file, listing.where))
    found = []
    for name, rows in storms.items():
        where = listing.at(rows[0])
        if len(rows) > 1 and shared is not listing:
            raise InputError(
                f'{listing.at(rows[1])}: "{name}" is listed twice. Give each storm its own name.'
            )
        cells = {key: _cell(listing, rows, key, column) for key, column in columns.items()}
        given = dad_of(table_of(name, cells.get("table", ""), where), area_unit, depth_unit, ragged=True)
        facts = with_facts(StormFacts(), _given(path, cells, areas, where), where)
        found.append((name, Storm(facts, given.dad), notes + given.notes))
    return found


def _columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, words in enumerate(table.words):
        letters = re.sub(r"[\W_]", "", _split(words)[0])
        key = next((key for key, headers in _HEADERS.items() if letters in headers.split()), None)
        if key and columns.setdefault(key, index) != index:
            raise InputError(
                f'{table.where}: "{table.header[columns[key]]}" and "{table.header[index]}" say the same.'
            )
    if "name" not in columns:
        raise InputError(f'{table.where} needs a column "name" with the names of the storms.')
    return columns


def _split(words: str) -> tuple[str, str]:
    """A header's name and unit."""
    match = _HEADER.fullmatch(words)
    return (match[1], match[2] or "") if match else (words, "")


def _table_columns(table: Table) -> list[int]:
    facts = _columns(table).values()
    return [i for i, words in enumerate(table.words) if i not in facts and _OF_TABLES.search(words)]


def _rows_by_name(table: Table, *, carried: bool) -> dict[str, list[int]]:
    """Where names are `carried`, a row without one belongs to the storm above, as under a merged cell."""
    column, name = _columns(table)["name"], ""
    named: dict[str, list[int]] = {}
    for row in table.body:
        name = table.text(row, column) or (name if carried else "")
        if not name:
            raise InputError(f"{table.at(row)}: the storm has no name.")
        named.setdefault(name, []).append(row)
    return named


def _cell(table: Table, rows: list[int], key: str, column: int) -> str:
    """A storm's value in a column, with the header's unit. Its rows may repeat it or leave it blank."""
    filled = {table.text(row, column): row for row in rows if table.text(row, column)}
    if not filled:
        return ""
    (text, row), *more = filled.items()
    if more:
        raise InputError(f'{table.at(more[0][1])}: "{more[0][0]}" differs from "{text}" for the same storm.')
    if key in ("longitude", "latitude", "factor") or (key in _QUANTITIES and not text[-1].isalpha()):
        unit = _split(table.words[column])[1] if key in _QUANTITIES else ""
        return f"{table.number(row, column):.8f}".rstrip("0").rstrip(".") + f" {unit}".rstrip()
    return text


def _given(path: Path, cells: dict[str, str], areas: Callable[[Path], object], where: str) -> GivenFacts:
    given: dict[str, Any] = {key: text for key, text in cells.items() if key in GivenFacts.__annotations__}
    given["centre"] = f"{cells.get('longitude', '')} {cells.get('latitude', '')}"
    for key in ("region", "footprint"):
        if cells.get(key) and names_a_file(cells[key]):
            given[key] = areas(beside(path, cells[key], where))
    return cast(GivenFacts, given)
