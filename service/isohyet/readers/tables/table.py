"""A table as people lay it out: a header with titles above it, rows, and footnotes below."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from isohyet.errors import InputError
from isohyet.readers.tables.numbers import NumberStyle, split_number
from isohyet.readers.tables.sheets import Cell, Sheet, read_sheet

_FOOTNOTE = re.compile(r"[*#†‡¹²³]|\(?\w\)|\[\w\]|(notes?|sources?|remarks?|footnotes?)\b", re.IGNORECASE)
_UNIT_ONLY = re.compile(
    r"-|[(\[]?(mm|in|inches|h|hrs?|hours|min|mi[2²]|km[2²]|sq\.? ?(mi|km)|cfs|in/h|mm/h)\.?[)\]]?"
)
_SETTING = re.compile(r"[#\s]*(preferred[ _]orientation|(1|one)[ _-]?h.*ratio)", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Rows are known by their number in the file, columns by their place in `header`."""

    where: str
    header: list[str]
    cells: dict[int, list[Cell]]
    margins: list[list[str]]
    """The filled cells of each row above and below the table."""
    style: NumberStyle

    @property
    def body(self) -> list[int]:
        return list(self.cells)

    @property
    def words(self) -> list[str]:
        """The header in lower case, with spaces for underscores."""
        return [text.lower().replace("_", " ") for text in self.header]

    def part(self, rows: list[int], columns: list[int]) -> "Table":
        cells = {row: [self.cells[row][column] for column in columns] for row in rows}
        return replace(self, header=[self.header[column] for column in columns], cells=cells)

    def at(self, row: int, column: int | None = None) -> str:
        if column is None:
            return f"{self.where}, row {row}"
        return f"{self.at(row)}, column " + (
            f'"{self.header[column]}"' if self.header[column] else str(column + 1)
        )

    def find(self, pattern: str) -> int | None:
        """The column whose `words` match, if there is one."""
        found = [i for i, words in enumerate(self.words) if re.search(pattern, words)]
        if found[1:]:
            raise InputError(
                f'{self.where}: "{self.header[found[0]]}" and "{self.header[found[1]]}" say the same. Keep one.'
            )
        return found[0] if found else None

    def column(self, pattern: str, example: str) -> int:
        if (found := self.find(pattern)) is None:
            raise InputError(
                f'{self.where} needs a column like "{example}". Its header is: {", ".join(self.header)}.'
            )
        return found

    def text(self, row: int, column: int) -> str:
        return _text(self.cells[row][column])

    def quantity(self, row: int, column: int) -> tuple[float, str]:
        """A cell's number, and what follows it."""
        cell = self.cells[row][column]
        return (cell, "") if isinstance(cell, float) else self.parse(cell, self.at(row, column))

    def number(self, row: int, column: int) -> float:
        value, rest = self.quantity(row, column)
        if rest:
            raise InputError(f'{self.at(row, column)}: "{self.text(row, column)}" is not a number.')
        return value

    def parse(self, text: str, where: str) -> tuple[float, str]:
        if (parts := split_number(text)) is None:
            raise InputError(f'{where}: "{text[:60]}" is not a number.' if text else f"{where} is empty.")
        try:
            return self.style.value(parts[0]), parts[1]
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None


def read_table(path: Path, sheet: str | None = None) -> Table:
    found = read_sheet(path, sheet)
    rows = {number: row for number, row in found.rows.items() if not _is_aside(row)}
    top = _header_row(found, rows)
    numbers = _without_footnotes([number for number in rows if number > top], rows)
    width = max(len(rows[number]) for number in (top, *numbers))
    padded = {number: rows[number] + [""] * (width - len(rows[number])) for number in (top, *numbers)}
    header = [_text(cell) for cell in padded.pop(top)]
    if numbers and all(_UNIT_ONLY.fullmatch(text.lower()) for text in _filled(padded[numbers[0]])):
        units = map(_text, padded.pop(numbers[0]))
        header = [
            f"{name} ({unit.strip('()[]')})" if unit else name
            for name, unit in zip(header, units, strict=True)
        ]

    last = max(i for i, name in enumerate(header) if name)
    for number, row in padded.items():
        if any(map(_is_number, row[last + 1 :])):
            raise InputError(
                f"{found.where}, row {number} has more cells than the header in row {top}."
                + (
                    ' A number with a comma in it needs quotes, like "1,000".'
                    if found.delimiter == ","
                    else ""
                )
            )
    used = [i for i in range(last + 1) if header[i] or any(row[i] != "" for row in padded.values())]
    margins = [_filled(row) for number, row in found.rows.items() if number != top and number not in numbers]
    texts = header + [cell for row in padded.values() for cell in row if isinstance(cell, str)]
    return Table(found.where, header, padded, margins, NumberStyle(texts, found.delimiter)).part(
        list(padded), used
    )


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _filled(row: list[Cell]) -> list[str]:
    return [_text(cell) for cell in row if cell != ""]


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (split_number(cell) or ("", "x"))[1] == ""


def _is_aside(row: list[Cell]) -> bool:
    """A comment, a rule of dashes, or a labelled value, wherever it stands."""
    first, *rest = _filled(row)
    is_comment = first.startswith("#") and not any(map(_is_number, rest))
    return (
        is_comment
        or not "".join([first, *rest]).strip("-=_:+ ")
        or bool(_SETTING.match(first) and len(rest) < 3)
    )


def _header_row(sheet: Sheet, rows: dict[int, list[Cell]]) -> int:
    """The first row that is about as full as the widest of the rows of numbers."""
    counts = {number: len(_filled(row)) for number, row in rows.items()}
    numeric = [counts[number] for number, row in rows.items() if any(map(_is_number, row))]
    widest = max(numeric or counts.values(), default=0)
    wide = [number for number, count in counts.items() if count >= max(2, min(0.7 * widest, widest - 1))]
    if not wide:
        raise InputError(
            f"{sheet.where} has no table: no row has two cells. Part them with commas or semicolons."
        )
    # A title with commas in it can be nearly as full, but is followed by a fuller row of words.
    for number, following in pairwise(wide):
        if counts[following] <= counts[number] or any(map(_is_number, rows[following])):
            return number
    return wide[-1]


def _without_footnotes(numbers: list[int], rows: dict[int, list[Cell]]) -> list[int]:
    """Footnotes start at a row that looks like one, after which no row has two numbers."""
    end = len(numbers)
    for i in range(len(numbers) - 1, 0, -1):
        first, *rest = _filled(rows[numbers[i]])
        count = sum(map(_is_number, rows[numbers[i]]))
        if count > 1 or _is_number(first):
            break
        apart = numbers[i] > numbers[i - 1] + 1 and 2 * (len(rest) + 1) <= len(_filled(rows[numbers[0]]))
        if _FOOTNOTE.match(first) or (not count and (apart or (not rest and first.count(" ") > 1))):
            end = i
    return numbers[:end]
