"""The `isohyet` command. Modules here import nothing heavy until a command runs."""

import os
import sys

import typer

from isohyet.errors import InputError, IsohyetError

app = typer.Typer(
    help="Design storms from Probable Maximum Precipitation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

import importlib, importlib.util  # noqa

for _m, _n in [
    ("demo", None),
    ("basins", "basin"),
    ("pmp", "pmp"),
    ("storms", "storm"),
    ("atlases", "atlas"),
    ("patterns", "pattern"),
    ("studies", "study"),
    ("exports", None),
    ("query", None),
    ("servers", None),
    ("jobs", "job"),
    ("people", "user"),
]:  # noqa
    if importlib.util.find_spec(f"isohyet.cli.{_m}"):
        app.add_typer(importlib.import_module(f"isohyet.cli.{_m}").app, name=_n)


def main() -> None:
    try:
        app()
    except IsohyetError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
