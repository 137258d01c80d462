"""Importing basins and PMP tables."""

import math
from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path

from isohyet.api.session import transaction
from isohyet.errors import InputError
from isohyet.method.dad import Pmp
from isohyet.readers.basin import BasinFile, read_basin, read_basins
from isohyet.readers.dad import read_dad
from isohyet.store import basins, catalogue, pmp
from isohyet.store.catalogue import Entry, Imported
from isohyet.units import AreaUnit, DepthUnit


def import_basin(
    path: str | PathLike[str],
    name: str,
    *,
    layer: str | None = None,
    subbasin_field: str | None = None,
    crs: str | None = None,
) -> Imported:
    """Store a layer as one basin, whose sub-basins are its polygons."""
    path = Path(path)
    return _store_basin(
        path, name, read_basin(path, name=name, layer=layer, subbasin_field=subbasin_field, crs=crs)
    )


def import_basins(
    path: str | PathLike[str],
    each: str,
    *,
    prefix: str = "",
    layer: str | None = None,
    subbasin_field: str | None = None,
    crs: str | None = None,
) -> dict[str, Imported | InputError]:
    """Store one basin for each value of the field `each`. A bad basin gives its error and stops no other."""
    return dict(
        importing_basins(Path(path), each, prefix, layer=layer, subbasin_field=subbasin_field, crs=crs)
    )


def importing_basins(
    path: Path, each: str, prefix: str, *, layer: str | None, subbasin_field: str | None, crs: str | None
) -> Iterator[tuple[str, Imported | InputError]]:
    for value, found in read_basins(path, each=each, layer=layer, subbasin_field=subbasin_field, crs=crs):
        name = prefix + value
        try:
            yield name, found if isinstance(found, InputError) else _store_basin(path, name, found)
        except InputError as error:
            yield name, error


def _store_basin(path: Path, name: str, found: BasinFile) -> Imported:
    with transaction() as conn:
        return basins.add(conn, name, found.basin, source=path.name, notes=found.notes)


def import_pmp(
    path: str | PathLike[str],
    name: str,
    *,
    area_unit: AreaUnit | None = None,
    depth_unit: DepthUnit | None = None,
    sheet: str | None = None,
    preferred_orientation: float | None = None,
    one_hour_ratio: float | None = None,
) -> Imported:
    """Store a PMP table. The site's values, where given here, take the place of the file's."""
    path = Path(path)
    if preferred_orientation is not None and not math.isfinite(preferred_orientation):
        raise InputError("The preferred orientation must be a number of degrees.")
    if one_hour_ratio is not None and not 0.17 <= one_hour_ratio < 1:
        raise InputError(f"The 1-hour/6-hour ratio must be from 0.17 to under 1, not {one_hour_ratio:g}.")
    found = read_dad(path, area_unit=area_unit, depth_unit=depth_unit, sheet=sheet)
    table = Pmp(
        found.dad, found.units, found.preferred_orientation_deg, one_hour_ratio or found.one_hour_ratio
    )
    if preferred_orientation is not None:
        table = replace(table, preferred_orientation_deg=float(preferred_orientation))
    with transaction() as conn:
        return pmp.add(conn, name, table, source=path.name, notes=found.notes)


def latest_pmp(name: str) -> tuple[Entry, Pmp]:
    with transaction() as conn:
        entry = catalogue.find(conn, "pmp", name)
        if entry.kind == "atlas":
            raise InputError(
                f'"{name}" is an atlas, whose table depends on the basin. See `isohyet atlas --help`.'
            )
        return entry, pmp.load(conn, entry)
