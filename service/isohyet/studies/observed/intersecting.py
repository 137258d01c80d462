"""The numbers of record: PostGIS intersects the moved cells or bands with the basin, and arrays check it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_array
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection

from isohyet.method.arrays import Floats, Ints
from isohyet.method.observed.pieces import MovedStorm, Shapes
from isohyet.method.plane import multipolygon
from isohyet.store import observed
from isohyet.studies.checking import AGREEMENT, disagreement
from isohyet.studies.site import Site

_TILE_VERTICES = 500


@dataclass(frozen=True, eq=False)
class Intersections:
    """`shares` [outline, piece] turn depths into averages. The outlines are basin, target, then sub-basins."""

    found: Ints
    outlines: Shapes
    shares: csr_array


def intersect(conn: Connection, site: Site, storm: MovedStorm) -> Intersections:
    found, pieces = storm.over(site.basin.outline)
    named = [("the basin", site.basin.outline), ("the target", site.target)]
    named += [(f'sub-basin "{part.name}"', part.outline) for part in site.basin.subbasins]
    distinct = list({id(outline): outline for _, outline in named}.values())
    row = {id(outline): i for i, outline in enumerate(distinct)}
    areas_km2 = observed.shared_areas_km2(conn, distinct, pieces)

    totals_mm, tree = storm.pieces.total_mm[found], shapely.STRtree(pieces)
    sql_mm = areas_km2 @ totals_mm / shapely.area(distinct)
    known = areas_km2.sum(axis=1) / shapely.area(distinct)
    for what, outline in {id(outline): (what, outline) for what, outline in reversed(named)}.values():
        i = row[id(outline)]
        array_mm = _volume(outline, tree, totals_mm) / outline.area
        if abs(known[i] - 1) > AGREEMENT or not np.isclose(sql_mm[i], array_mm, rtol=AGREEMENT, atol=1e-6):
            raise disagreement(f"{known[i]:.2%} of {what}", sql_mm[i], array_mm)
    rows = [row[id(outline)] for _, outline in named]
    return Intersections(found, pieces, csr_array(areas_km2[rows] / shapely.area(distinct)[rows, None]))


def _volume(outline: BaseGeometry, pieces: shapely.STRtree, depths_mm: Floats) -> float:
    tiles = np.array(list(_tiles(outline)))
    tile, piece = pieces.query(tiles, "intersects")
    shapes, shared_km2 = pieces.geometries[piece], shapely.area(pieces.geometries[piece])
    shapely.prepare(tiles)
    cut = ~shapely.contains(tiles[tile], shapes)
    shared_km2[cut] = shapely.area(shapely.intersection(tiles[tile][cut], shapes[cut]))
    return float(shared_km2 @ depths_mm[piece])


def _tiles(shape: BaseGeometry, depth: int = 0) -> Iterator[BaseGeometry]:
    """A shape in parts with few vertices each."""
    if shapely.get_num_coordinates(shape) <= _TILE_VERTICES or depth == 10:
        yield shape
        return
    west, south, east, north = shape.bounds
    x, y = (west + east) / 2, (south + north) / 2
    for quarter in shapely.box(
        [west, x, west, x], [south, south, y, y], [x, east, x, east], [y, y, north, north]
    ):
        yield from _tiles(multipolygon(shape & quarter), depth + 1)
