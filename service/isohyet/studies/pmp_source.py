"""The PMP that a study names, at its site."""

from dataclasses import dataclass

from sqlalchemy import Connection

from isohyet.method.dad import Pmp
from isohyet.store import catalogue, pmp
from isohyet.store.catalogue import Entry
from isohyet.studies.site import Site
from isohyet.studies.spec import Study


class StudyWithPmp(Study):
    pmp: str


@dataclass(frozen=True)
class SitePmp:
    entry: Entry
    pmp: Pmp
    warnings: tuple[str, ...]


def find_pmp(conn: Connection, spec: StudyWithPmp) -> Entry:
    return catalogue.find(conn, "pmp", spec.pmp)


def load_pmp(conn: Connection, spec: StudyWithPmp, site: Site) -> SitePmp:
    entry = find_pmp(conn, spec)
    return SitePmp(entry, pmp.load(conn, entry), tuple(f'PMP "{entry.name}": {note}' for note in entry.notes))
