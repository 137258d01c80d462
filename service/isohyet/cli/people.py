"""`isohyet user`."""

import getpass
import sys
from enum import StrEnum
from typing import Annotated

import typer

from isohyet.cli import output

app = typer.Typer(help="Add and remove the people who use the database.", no_args_is_help=True)


class Role(StrEnum):
    reader = "reader"
    analyst = "analyst"
    admin = "admin"
    worker = "worker"


Ask = Annotated[
    bool, typer.Option("--ask-password", help="Read it from standard input instead of making one up.")
]


@app.command()
def add(name: str, role: Annotated[Role, typer.Option(show_default=False)], ask: Ask = False) -> None:
    """Add a login, or change the role of one that exists.

    A reader sees the report views. An analyst also imports and submits. An admin also manages users and
    other people's jobs. A worker runs jobs.
    """
    from isohyet.api.people import add_user

    password = add_user(name, role, _read_password() if ask else None)
    if password is None:
        print(f'"{name}" now has the role {role}, and keeps the same password.')
    else:
        print(f'Added "{name}" as {role}.' + ("" if ask else f" Password, shown only now: {password}"))


@app.command()
def password(name: str, ask: Ask = False) -> None:
    """Give a user a new password."""
    from isohyet.api.people import reset_password

    made = reset_password(name, _read_password() if ask else None)
    print(f'Changed the password of "{name}".' + ("" if ask else f" Password, shown only now: {made}"))


@app.command("list")
def list_() -> None:
    """List users and their roles."""
    from isohyet.api.people import list_users

    if users := list_users():
        output.table(["User", "Role"], ([user.name, user.role] for user in users))
    else:
        print("No users besides the database's owner.")


@app.command()
def remove(name: str) -> None:
    """Take away a user's access. What they stored stays, under their name."""
    from isohyet.api.people import remove_user

    kept = "" if remove_user(name) else " The login stays on the server, where it has other uses."
    print(f'Removed "{name}".{kept}')


def _read_password() -> str:
    return getpass.getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")
