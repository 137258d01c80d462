"""Printing for commands. Everything given here is text, never markup."""

import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from isohyet.store.catalogue import Imported


def warn(messages: Iterable[str], prefix: str = "Warning") -> None:
    for message in messages:
        print(f"{prefix}: {message}")


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], *, right: Iterable[int] = ()) -> None:
    """Print aligned columns; those numbered in `right` are right-aligned. A pipe gets lines whole."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    right = set(right)
    columns = [
        Column(Text(header), justify="right" if i in right else "left", overflow="fold")
        for i, header in enumerate(headers)
    ]
    grid = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        grid.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 1000).print(grid)


def imported(what: str, done: "Imported", detail: str) -> None:
    """One line on what an import stored, then its notes."""
    state = "stored as" if done.is_new else "is unchanged from"
    print(f'{what} "{done.entry.name}" {state} revision {done.entry.revision}: {detail}.')
    warn(done.entry.notes, "  Note")
