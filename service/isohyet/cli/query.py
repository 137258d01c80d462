"""`isohyet sql`."""

import csv
import sys
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def sql(query: Annotated[str, typer.Argument(help='Such as "SELECT * FROM report.result".')]) -> None:
    """Run SQL and print its rows as CSV with a header."""
    from isohyet.api.query import query_as_text

    csv.writer(sys.stdout, lineterminator="\n").writerows(query_as_text(query))
