"""The `isohyet` command. Modules here import nothing heavy until a command runs."""

import io
import os
import sys

import typer

from isohyet.cli import (
    atlases,
    basins,
    demo,
    exports,
    jobs,
    patterns,
    people,
    pmp,
    query,
    servers,
    storms,
    studies,
)
from isohyet.errors import InputError, IsohyetError

app = typer.Typer(
    help="Design storms from Probable Maximum Precipitation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(demo.app)
app.add_typer(basins.app, name="basin")
app.add_typer(pmp.app, name="pmp")
app.add_typer(atlases.app, name="atlas")
app.add_typer(storms.app, name="storm")
app.add_typer(patterns.app, name="pattern")
app.add_typer(studies.app, name="study")
app.add_typer(exports.app)
app.add_typer(query.app)
app.add_typer(jobs.app, name="job", rich_help_panel=servers.PANEL)
app.add_typer(people.app, name="user", rich_help_panel=servers.PANEL)
app.add_typer(servers.app)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack ² or the letters of a name
    try:
        app()
    except IsohyetError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
