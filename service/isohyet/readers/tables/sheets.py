"""The cells of a text table or of a worksheet."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from isohyet import limits
from isohyet.errors import InputError
from isohyet.readers.text import first_bytes, opened_zip, read_text, tidy

Cell = str | float
UNCALCULATED = "(a formula that was never calculated)"


class Sheet(NamedTuple):
    """`rows` are the filled rows, by their number in the file. `delimiter` is empty for a worksheet."""

    where: str
    rows: dict[int, list[Cell]]
    delimiter: str


def worksheets(path: Path) -> list[str]:
    """The visible worksheets that hold anything. A text file has none."""
    if not _is_workbook(path):
        return []
    with _workbook(path, values=True) as book:
        return [
            sheet.title
            for sheet in book.worksheets
            if sheet.sheet_state == "visible" and any(any(row) for row in _values(path, sheet))
        ]


def read_sheet(path: Path, sheet: str | None = None) -> Sheet:
    if not _is_workbook(path):
        if sheet is not None:
            raise InputError(f'{path} is a text file, so it has no worksheet "{sheet}".')
        return _delimited(path)
    if sheet is None:
        titles = worksheets(path)
        if len(titles) != 1:
            raise InputError(
                f"{path} has these worksheets: {', '.join(titles) or 'none'}. Choose one with --sheet."
            )
        sheet = titles[0]
    with _workbook(path, values=True) as book, _workbook(path, values=False) as formulas:
        title = next((title for title in book.sheetnames if title.lower() == sheet.lower()), None)
        if title is None:
            raise InputError(f'{path} has no worksheet "{sheet}". It has: {", ".join(book.sheetnames)}.')
        pairs = zip(_values(path, book[title]), _values(path, formulas[title]), strict=False)
        rows = {number: list(map(_cell, *pair)) for number, pair in enumerate(pairs, 1)}
    return Sheet(f'{path}, sheet "{title}"', _filled(rows), "")


def _is_workbook(path: Path) -> bool:
    start = first_bytes(path, limits.TABLE_FILE_BYTES)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old or password-protected Excel file. Save it as a plain .xlsx or CSV."
        )
    return start.startswith(b"PK\x03\x04")


@contextmanager
def _workbook(path: Path, *, values: bool) -> Iterator[Any]:
    import openpyxl

    with opened_zip(path, limits.UNPACKED_TABLE_BYTES), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        try:
            with closing(
                openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
            ) as book:
                yield book
        except InputError:
            raise
        except Exception as error:  # a damaged workbook surfaces as almost any exception
            raise InputError(f"{path} cannot be read as an xlsx workbook: {error}") from None


def _values(path: Path, sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        cells += max(len(row), 1)
        limits.check(path, cells, limits.TABLE_CELLS, "cells or more")
        yield row


def _cell(value: object, formula: object) -> Cell:
    if value is None:
        return UNCALCULATED if formula is not None and '""' not in str(formula) else ""
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date):
        return value.isoformat()
    return (
        float(value) if isinstance(value, int | float) and not isinstance(value, bool) else tidy(str(value))
    )


def _delimited(path: Path) -> Sheet:
    text = read_text(path)
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _delimiter(text[:100_000])
    limits.check(path, text.count(delimiter) + text.count("\n"), limits.TABLE_CELLS, "cells")
    if delimiter == " ":
        gap = r"\s{2,}" if len(re.findall(r"(?m)^.*\S {2,}\S", text)) > 1 else r"\s+"
        text, delimiter = "\n".join(re.sub(gap, "\t", line.strip()) for line in text.split("\n")), "\t"
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: dict[int, list[Cell]] = {}
    try:
        for row in reader:
            rows[reader.line_num] = [tidy(cell) for cell in row]
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}. Check its quotes.") from None
    return Sheet(str(path), _filled(rows), delimiter)


def _delimiter(text: str) -> str:
    """The one that splits the most lines alike. A comma may be part of numbers, so others come first."""

    def lines_alike(delimiter: str) -> int:
        lines = re.sub(r'"[^"]*"', "", text).split("\n")
        return max(Counter(line.count(delimiter) for line in lines if delimiter in line).values(), default=0)

    counts = {delimiter: lines_alike(delimiter) for delimiter in "\t;|,"}
    most = max(counts.values())
    return next(
        (delimiter for delimiter, count in counts.items() if count >= max(2, 0.7 * most)),
        "," if most else " ",
    )


def _filled(rows: dict[int, list[Cell]]) -> dict[int, list[Cell]]:
    return {number: row for number, row in rows.items() if any(cell != "" for cell in row)}
