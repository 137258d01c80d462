"""Backing the database up, and restoring it."""

from pathlib import Path

from sqlalchemy import text

from isohyet.api import session
from isohyet.errors import InputError
from isohyet.local import backup
from isohyet.store import database, schema


def back_up(path: Path) -> None:
    """It works on an older schema too, since a backup comes before an upgrade."""
    if path.exists():
        raise InputError(f"{path} exists already, and a backup never replaces a file. Choose another name.")
    url = session.database_url()
    with database.translated(), database.connect(url, autocommit=True) as conn:
        if schema.installed(conn) is None:
            raise InputError("The database has no Isohyet tables, so there is nothing to back up.")
        backup.dump(conn, url, path)


def restore(path: Path) -> None:
    """Restore into an empty database, then bring it to this release and grant its roles their rights."""
    url = session.database_url()
    with database.translated(), database.connect(url) as conn:
        with conn.begin():
            if schema.installed(conn) is not None:
                raise InputError(
                    "This database has Isohyet's tables already, and a restore never replaces them. "
                    "Point ISOHYET_DATABASE_URL at an empty database, or ISOHYET_HOME at a new folder."
                )
            backup.restore(conn, url, path)
        with conn.begin():
            conn.execute(
                text("UPDATE isohyet.installation SET role_prefix = NULL")
            )  # roles go by the database
            conn.execute(text("DELETE FROM isohyet.worker"))
            schema.upgrade(conn)
            conn.execute(text("ANALYZE"))
