"""Exporting a result version."""

from functools import partial
from importlib import import_module
from os import PathLike, fspath
from pathlib import Path
from typing import Literal

from isohyet.api.session import transaction
from isohyet.errors import InputError
from isohyet.exports.source import Source
from isohyet.exports.writing import file_stem, write_whole
from isohyet.store import results
from isohyet.units import SI, US

# Each format's suffix, and the module of its `write_FORMAT`, which is imported only when it is needed.
_FORMATS = {
    "csv": (".csv", "spreadsheets"),
    "xlsx": (".xlsx", "spreadsheets"),
    "dss": (".dss", "hms"),
    "gpkg": (".gpkg", "geopackage"),
    "netcdf": (".nc", "netcdf"),
    "html": (".html", "report"),
}


def export(
    study: str,
    format: str,
    out: str | PathLike[str],
    *,
    version: int | None = None,
    units: Literal["us", "si"] | None = None,
) -> list[Path]:
    """Write a result, by default the latest in its table's units, and return the files.

    `out` is a file, or a folder if it is one, ends in a slash or has no suffix.
    """
    if format not in _FORMATS or units not in (None, "us", "si"):
        raise InputError(f"The format must be one of {', '.join(_FORMATS)}, and the units us or si.")
    suffix, module = _FORMATS[format]
    write = getattr(import_module(f"isohyet.exports.{module}"), f"write_{format}")
    with transaction() as conn:
        result, target = results.load(conn, study, version), Path(out)
        if target.is_dir() or fspath(out).endswith("/") or not (target.suffix or target.exists()):
            target /= f"{file_stem(study)}-v{result.version}{suffix}"
        source = Source(conn, result, result.units if units is None else US if units == "us" else SI)
        return write_whole(target, partial(write, source))
