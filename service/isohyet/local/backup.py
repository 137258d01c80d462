"""Backups, by pg_dump and pg_restore. Logins belong to the server and are not in them."""

import os
import re
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from psycopg.conninfo import make_conninfo
from sqlalchemy import Connection, text

from isohyet.errors import InputError, IsohyetError
from isohyet.local import programs
from isohyet.store import database, schema


def dump(conn: Connection, url: str, path: Path) -> None:
    """One consistent snapshot of the whole database, written whole or not at all."""
    try:
        with TemporaryDirectory(dir=path.parent, prefix=".isohyet-") as folder:
            draft = Path(folder, "backup")
            _run(conn, url, "pg_dump", "--format=custom", f"--file={draft}")
            draft.chmod(0o600)
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def restore(conn: Connection, url: str, path: Path) -> None:
    """Load a backup into an empty database in one transaction, without its owners and grants."""
    try:
        listing = _run(conn, None, "pg_restore", "--list", str(path.absolute()))
        rows = _run(
            conn, None, "pg_restore", "-a", "-n", "isohyet", "-t", "installation", "-f-", str(path.absolute())
        )
    except IsohyetError as error:
        raise InputError(f"{path} is not a backup: {error}") from None
    found = re.search(r"^COPY isohyet.installation \((.*)\) FROM stdin;\n(.*)", rows, re.MULTILINE)
    if found is None:
        raise InputError(f"{path} is a backup of a database without Isohyet.")
    stamp = dict(zip(found[1].split(", "), found[2].split("\t"), strict=True))
    schema.refuse_newer(schema.Stamp(stamp["release"], stamp["migration"], stamp["sql_hash"]), str(path))

    # Left out: what the database has already, and what only a superuser could write and Isohyet never changes.
    present = conn.scalars(text("SELECT extname FROM pg_extension UNION SELECT nspname FROM pg_namespace"))
    names = "|".join(map(re.escape, present))
    skipped = re.compile(
        rf" (EXTENSION -|SCHEMA -|COMMENT - SCHEMA) ({names}) | COMMENT - EXTENSION | spatial_ref_sys "
    )
    wanted = [line for line in listing.splitlines() if not skipped.search(line)]
    with TemporaryDirectory() as folder:
        (chosen := Path(folder, "list")).write_text("\n".join(wanted))
        flags = ["--single-transaction", "--no-owner", "--no-privileges", f"--use-list={chosen}"]
        _run(conn, url, "pg_restore", *flags, str(path.absolute()))


def _run(conn: Connection, url: str | None, program: str, *arguments: str) -> str:
    command = [str(programs.postgres_client(program, database.driver(conn).info.server_version // 10_000))]
    environment = dict(os.environ)
    if url is not None:
        parameters = database.parameters(url)
        if password := parameters.pop("password", None):  # a command line is public
            environment["PGPASSWORD"] = password
        command += ["--no-password", f"--dbname={make_conninfo(**parameters)}"]
    done = subprocess.run(
        [*command, *arguments], env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        raise IsohyetError(done.stderr.strip())
    return done.stdout
