"""A GeoPackage of the sub-basins with their depths, and of the storm's pattern."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from isohyet.exports.source import Source
from isohyet.method.idealized.bands import ellipse
from isohyet.store.idealized import Idealized

# A layer's name, its shapes on the basin's plane, and its fields.
Layer = tuple[str, Sequence[BaseGeometry], dict[str, Any]]


def write_gpkg(source: Source, path: Path) -> None:
    import pyogrio.raw

    with TemporaryDirectory() as folder:  # GDAL reads meanings into some characters of a path
        draft = Path(folder, "storm.gpkg")
        for name, shapes, fields in _layers(source):
            stamp = {key: [value] * len(shapes) for key, value in source.stamp.items()}
            columns = {key: np.array(values) for key, values in (fields | stamp).items()}
            pyogrio.raw.write(
                draft,
                shapely.to_wkb([source.basin.plane.unproject(shape) for shape in shapes]),
                [
                    values.astype(object) if values.dtype.kind == "U" else values
                    for values in columns.values()
                ],
                list(columns),
                layer=name,
                geometry_type="MultiPolygon",
                crs="EPSG:4326",
                dataset_options={"VERSION": "1.2"},  # older GIS programs warn about later versions
            )
        path.write_bytes(draft.read_bytes())


def _layers(source: Source) -> Iterator[Layer]:
    units, parts = source.units, source.rain.subbasins
    periods = np.array([part.periods_mm for part in parts]) / units.mm_per_unit
    fields = {
        "subbasin": [part.name for part in parts],
        f"area_{units.area}": [part.area_km2 / units.km2_per_unit for part in parts],
        f"depth_{units.depth}": periods.sum(axis=1),
    }
    by_period = {f"period_{i}_{units.depth}": depths for i, depths in enumerate(periods.T, 1)}
    yield "subbasins", [part.outline for part in source.basin.subbasins], fields | by_period
    if source.idealized:
        yield from _pattern_layers(source, source.idealized)
    if storm := source.moved_storm:
        indices, pieces = storm.over(source.basin.outline)
        yield (
            "pattern",
            list(pieces),
            {f"depth_{units.depth}": storm.pieces.total_mm[indices] / units.mm_per_unit},
        )


def _pattern_layers(source: Source, storm: Idealized) -> Iterator[Layer]:
    units, at = source.units, storm.maxima[0]
    labels = np.array([isohyet.depths_mm for isohyet in storm.isohyets]) / units.mm_per_unit
    areas_km2 = np.array([isohyet.area_km2 for isohyet in storm.isohyets])
    ellipses = [
        ellipse(at.x_km, at.y_km, at.orientation_deg, area, storm.proof.axis_ratio) for area in areas_km2
    ]

    def fields(areas_km2: Any, depths: Any) -> dict[str, Any]:
        return {
            "label": [isohyet.label for isohyet in storm.isohyets],
            f"area_{units.area}": areas_km2 / units.km2_per_unit,
            f"depth_{units.depth}": depths.sum(axis=1),
        } | {f"rank_{rank}_{units.depth}": column for rank, column in enumerate(depths.T, 1)}

    yield "isohyets", ellipses, fields(areas_km2, labels)
    rings = [ellipses[0], *shapely.difference(ellipses[1:], ellipses[:-1])]
    yield (
        "bands",
        rings,
        fields(np.diff(areas_km2, prepend=0), (labels + np.vstack([labels[:1], labels[:-1]])) / 2),
    )
