"""An atlas from its manifest: a table with one row for each map."""

from functools import partial
from pathlib import Path
from typing import cast, get_args

import numpy as np

from isohyet import limits
from isohyet.errors import InputError
from isohyet.method.arrays import Floats
from isohyet.method.pmp.atlas import Atlas, AtlasMap, Quantity
from isohyet.method.pmp.surfaces import unwrapped_axes
from isohyet.readers.atlas_maps import MapReader
from isohyet.readers.dad import unit_doubt
from isohyet.readers.tables.table import Table, read_table
from isohyet.readers.tables.unit_words import AREA_WORDS, DEPTH_WORDS, HOURS_WORDS, agreed_unit, stated_unit
from isohyet.readers.text import beside
from isohyet.units import AreaUnit, DepthUnit, Units

# Values outside these are fill values, declared or not.
_RANGES: dict[Quantity, tuple[float, float]] = {
    "depth": (1e-3, 9000),
    "orientation": (-360, 360),
    "ratio": (0.17, 0.999),
}


def read_atlas(
    path: Path, *, area_unit: AreaUnit | None, depth_unit: DepthUnit | None, crs: str | None
) -> tuple[Atlas, list[str]]:
    table = read_table(path)
    limits.check(path, len(table.body), limits.ATLAS_MAPS, "maps")
    file, area, duration = (table.column(f"^{word}", word) for word in ("file", "area", "duration"))
    optional = {word: table.find(f"^{word}") for word in ("map", "unit", "field", "layer")}
    cells = {
        row: {word: "" if i is None else table.text(row, i) for word, i in optional.items()}
        for row in table.body
    }
    units = _units(table, area, [cell["unit"] for cell in cells.values()], area_unit, depth_unit)

    reader, notes = MapReader(crs), list[str]()
    maps: dict[tuple[Quantity, float | None, float | None], AtlasMap] = {}
    for row, cell in cells.items():
        quantity = cast(Quantity, cell["map"].lower() or "depth")
        if quantity not in get_args(Quantity):
            raise InputError(
                f'{table.at(row)}: a map is of depth, orientation or ratio, not "{cell["map"]}".'
            )
        size, hours = _cell_of(table, row, area, duration, units) if quantity == "depth" else (None, None)
        key = (quantity, size, hours)
        if key in maps:
            raise InputError(f"{table.at(row)}: an earlier row is a map of the same thing.")
        name = table.text(row, file)
        clean = partial(_cleaned, quantity, units, f"{name} {cell['field']}".strip(), notes)
        surface = reader.read(beside(path, name, table.at(row)), cell["field"], cell["layer"], clean)
        if np.isnan(surface.values).all() or min(surface.values.shape) < 2:
            raise InputError(f"{table.at(row)}: {name} has no area with data.")
        maps[key] = AtlasMap(*key, name, surface)
        nodes = sum(one.surface.values.size for one in maps.values())
        limits.check(path, nodes, limits.ATLAS_VALUES, "values or more", "Use coarser rasters.")

    depths = [one for one in maps.values() if one.area_km2 and one.duration_h]
    if not depths:
        raise InputError(f"{path} lists no map of depth.")
    _check_complete(path, depths, units)
    greatest_mm = np.array([np.nanmax(one.surface.values) for one in depths])
    notes += unit_doubt(greatest_mm, np.array([one.duration_h for one in depths]), units)
    return Atlas(tuple(maps.values()), units), notes


def _units(
    table: Table, area: int, depth_texts: list[str], area_unit: AreaUnit | None, depth_unit: DepthUnit | None
) -> Units:
    area_texts = [table.header[area], *(table.text(row, area) for row in table.body)]
    area_unit = agreed_unit(
        table.where, stated_unit(table.where, AREA_WORDS, area_texts), area_unit, "--area-unit"
    )
    depth_unit = agreed_unit(
        table.where, stated_unit(table.where, DEPTH_WORDS, depth_texts), depth_unit, "--depth-unit"
    )
    if area_unit is None or depth_unit is None:
        what = (
            "areas. Give --area-unit mi2 or km2"
            if area_unit is None
            else "depths. Give --depth-unit in or mm"
        )
        raise InputError(f"{table.where} does not state the unit of its {what}.")
    return Units(area_unit, depth_unit)


def _cell_of(table: Table, row: int, area: int, duration: int, units: Units) -> tuple[float, float]:
    (size, _), (time, unit) = table.quantity(row, area), table.quantity(row, duration)
    hours_per_unit = stated_unit(table.at(row, duration), HOURS_WORDS, [unit], [table.header[duration]])
    if hours_per_unit is None or not (0 < size < 1e9 and 0 < time < 1e9):
        raise InputError(
            f'{table.at(row)}: give an area above zero, and a duration with its unit, like "6 h".'
        )
    return size * units.km2_per_unit, round(time * hours_per_unit, 9)


def _cleaned(quantity: Quantity, units: Units, name: str, notes: list[str], values: Floats) -> Floats:
    low, high = _RANGES[quantity]
    if fills := int(((values < low) | (values > high)).sum()):
        notes.append(f"{name}: {fills:,} values outside {low:g} to {high:g} were read as no data.")
    values = np.where((values >= low) & (values <= high), values, np.nan)
    if quantity == "orientation" and not np.isnan(values).all():
        return unwrapped_axes(values)
    return values * (units.mm_per_unit if quantity == "depth" else 1.0)


def _check_complete(path: Path, depths: list[AtlasMap], units: Units) -> None:
    cells = {(one.area_km2 or 0, one.duration_h or 0) for one in depths}
    wanted = {(area, hours) for area, _ in cells for _, hours in cells if hours >= 6}
    for area_km2, hours in sorted(wanted - cells):
        raise InputError(f"{path} has no map for {units.area_text(area_km2)} and {hours:g} h.")
