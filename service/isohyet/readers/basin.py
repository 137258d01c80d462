"""Basins and their sub-basins from a layer of polygons."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from isohyet import limits
from isohyet.errors import InputError
from isohyet.method.basin import Basin, assemble, greatest_overlaps
from isohyet.method.plane import multipolygon
from isohyet.readers.vectors import Layer, read_layer
from isohyet.words import some

_NAME_FIELDS = ("name", "subbasin", "sub_basin", "subbasin_name", "sub_name")
_WIDEST_DEG = 60


@dataclass(frozen=True)
class BasinFile:
    basin: Basin
    notes: list[str]


def read_basin(
    path: Path,
    *,
    name: str,
    layer: str | None = None,
    subbasin_field: str | None = None,
    crs: str | None = None,
) -> BasinFile:
    """A layer as one basin, whose sub-basins are its features."""
    found = read_layer(path, layer=layer, crs=crs, polygons_only=True)
    return _basin(found, range(len(found.shapes)), name, *_subbasin_names(found, subbasin_field))


def read_basins(
    path: Path,
    *,
    each: str,
    layer: str | None = None,
    subbasin_field: str | None = None,
    crs: str | None = None,
) -> Iterator[tuple[str, BasinFile | InputError]]:
    """One basin for each value of a field, or why it cannot be one."""
    found = read_layer(path, layer=layer, crs=crs, polygons_only=True)
    if not found.shapes:
        raise InputError(f"{path} has no polygons.")
    groups: dict[str, list[int]] = {}
    for index, value in enumerate(found.texts(each)):
        groups.setdefault(value, []).append(index)
    names = _subbasin_names(found, subbasin_field, other_than=each)
    for value, indices in groups.items():
        try:
            if not value:
                raise InputError(
                    f'{path}: field "{each}" is empty in feature {some([i + 1 for i in indices])}.'
                )
            yield value, _basin(found, indices, value, *names)
        except InputError as error:
            yield value or "(no name)", error


def _subbasin_names(
    layer: Layer, field: str | None, other_than: str = ""
) -> tuple[list[str] | None, str | None]:
    """Each feature's name if a field gives them, and a note if the user did not choose that field."""
    if field is not None:
        return layer.texts(field), None
    evident = [
        name for name in layer.fields if name.lower() in _NAME_FIELDS and name.lower() != other_than.lower()
    ]
    if len(evident) == 1:
        return layer.texts(evident[0]), f'Sub-basins are named by the field "{evident[0]}".'
    return None, "Sub-basins are named by their place in the file. Give --subbasin-field to use a field."


def _basin(
    layer: Layer, indices: Sequence[int], name: str, names: list[str] | None, chosen: str | None
) -> BasinFile:
    where = f"{layer.path}" if len(indices) == len(layer.shapes) else f'{layer.path}, basin "{name}"'
    outlines = {i: multipolygon(shape) for i in indices if (shape := layer.shapes[i]) is not None}
    outlines = {i: outline for i, outline in outlines.items() if shapely.convex_hull(outline).area > 0}
    if not outlines:
        kinds = {shape.geom_type for i in indices if (shape := layer.shapes[i]) is not None}
        raise InputError(
            f"{where} has no polygons with an area. It holds: {', '.join(sorted(kinds)) or 'nothing'}."
        )
    shapes = list(outlines.values())
    limits.check(where, len(shapes), limits.SUBBASINS, "sub-basins", "For separate basins, use --each.")
    limits.check(where, int(shapely.get_num_coordinates(shapes).sum()), limits.BASIN_VERTICES, "vertices")
    west, south, east, north = shapely.bounds(shapes).T
    west_of_first = (west - west[0] + 180) % 360 - 180
    if (
        max((west_of_first + east - west).max() - west_of_first.min(), north.max() - south.min())
        > _WIDEST_DEG
    ):
        raise InputError(
            f"{where} spans more than {_WIDEST_DEG}°. Check its CRS; for separate basins, use --each."
        )

    notes = list(layer.notes)
    if len(outlines) == 1 and chosen:
        labels = [name]
    else:
        notes += [chosen] if chosen else []
        labels = _unique([names[i] if names else str(i + 1) for i in outlines], list(outlines), notes)
    basin = assemble(dict(zip(labels, shapes, strict=True)))
    if basin is None:
        raise InputError(f"{where} has no polygons with an area.")
    kept = {part.name for part in basin.subbasins}
    used = {i for i, label in zip(outlines, labels, strict=True) if label in kept}
    if skipped := [i + 1 for i in indices if i not in used]:
        notes.append(f"Left out, because they enclose no area: feature {some(skipped)}.")
    if faults := [
        f'"{label}" ({layer.repairs[i]})'
        for i, label in zip(outlines, labels, strict=True)
        if i in layer.repairs
    ]:
        notes.append(f"Repaired {len(faults)} invalid outline(s): {some(faults, 3)}.")
    return BasinFile(basin, notes + _overlaps(basin))


def _unique(names: list[str], indices: list[int], notes: list[str]) -> list[str]:
    counts, taken, renamed = Counter(names), set(names), []
    unique = []
    for name, index in zip(names, indices, strict=True):
        if not name or counts[name] > 1:
            name = f"{name or 'unnamed'} ({index + 1})"
            while name in taken:
                name += "'"
            taken.add(name)
            renamed.append(f'"{name}"')
        unique.append(name)
    if renamed:
        notes.append(f"Empty and repeated names got their feature's number: {some(renamed)}.")
    return unique


def _overlaps(basin: Basin) -> list[str]:
    twice_km2 = float(np.sum([part.outline.area for part in basin.subbasins])) - basin.area_km2
    if twice_km2 <= 1e-6 * basin.area_km2:
        return []
    pairs = [f'"{one}" and "{other}" ({km2:.3g} km²)' for one, other, km2 in greatest_overlaps(basin)]
    return [
        f"Sub-basins overlap by {twice_km2:.3g} km² ({100 * twice_km2 / basin.area_km2:.2g} % of the basin), "
        f"which the basin counts once: {some(pairs, 3)}."
    ]
