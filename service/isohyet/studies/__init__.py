"""The study file, and one package for each kind of study.

A kind's package has `Spec`, the model of its keys; `check(conn, spec)`, which refuses what can be seen to be
wrong before a job is queued; and `run(conn, spec, progress)`, which reads the catalogue and computes.
"""

import difflib
from collections.abc import Callable, Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

from sqlalchemy import Connection

from isohyet.errors import InputError
from isohyet.store import catalogue
from isohyet.store.outcome import Outcome
from isohyet.studies.spec import Study, parse

KINDS = ("idealized", "observed", "envelope")

Progress = Callable[[str], None]


def check_study(conn: Connection, values: Mapping[str, Any]) -> None:
    """Raise the InputError that running the study would, as far as that is known without computing."""
    kind, spec = _parse(conn, values)
    kind.check(conn, spec)


def run_study(conn: Connection, values: Mapping[str, Any], progress: Progress) -> Outcome:
    """Compute a study of one basin from the latest revisions of its inputs. Nothing is written."""
    kind, spec = _parse(conn, values)
    outcome: Outcome = kind.run(conn, spec, progress)
    return outcome


def _parse(conn: Connection, values: Mapping[str, Any]) -> tuple[ModuleType, Study]:
    name = values.get("kind", "idealized")
    if name not in KINDS:
        near = difflib.get_close_matches(str(name).lower(), KINDS, n=1)
        hint = f'Did you mean "{near[0]}"?' if near else f"The kinds are {', '.join(KINDS)}."
        raise InputError(f"kind: {name!r:.60} is not a kind of study. {hint}")
    kind = import_module(f"isohyet.studies.{name}")
    spec: Study = parse(kind.Spec, values)
    catalogue.check_name(conn, "study", spec.name)
    return kind, spec
