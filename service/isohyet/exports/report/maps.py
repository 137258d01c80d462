"""The report's maps, on the basin's plane."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.base import BaseGeometry

from isohyet.exports.report.drawing import FULL_IN, GREY, ORANGE, new_axes
from isohyet.exports.report.objective import Reached
from isohyet.exports.source import Source
from isohyet.method.arrays import Floats
from isohyet.method.idealized.bands import ellipse
from isohyet.method.observed.pieces import MovedStorm
from isohyet.store.idealized import Idealized
from isohyet.units import KM_PER_MI

_WET = ListedColormap(colormaps["YlGnBu"](np.linspace(0.03, 0.62, 128)))
_HALO = [patheffects.withStroke(linewidth=2, foreground="white")]
_PLATE = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
_MOST_NAMES = 30


def isohyet_map(source: Source, storm: Idealized) -> Axes:
    axes, mm, at = _frame(source), source.units.mm_per_unit, storm.maxima[0]
    totals = [part.periods_mm.sum() / mm for part in source.rain.subbasins]
    fill = _polygons(axes, [part.outline for part in source.basin.subbasins], cmap=_WET, edgecolor="none")
    if len(totals) > 1:
        fill.set_array(totals)
        _colour_bar(axes, fill, f"Sub-basin average in 72 hours ({source.units.depth})")
    else:
        fill.set_facecolor(_WET(0.35))
    _outlines(axes, source)

    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    width = east - west
    room = shapely.box(west, south, east, north).buffer(-0.045 * width)
    taken = [np.array([at.x_km, at.y_km])]
    for isohyet in (isohyet for isohyet in storm.isohyets if isohyet.depths_mm.any()):
        ring = ellipse(
            at.x_km, at.y_km, at.orientation_deg, isohyet.area_km2, storm.proof.axis_ratio
        ).exterior
        points = shapely.get_coordinates(ring)
        axes.plot(*points.T, color=ORANGE, linewidth=0.8)
        # A label goes as near the major axis as it can without touching another.
        points = points[np.argsort(np.abs((np.arange(len(points)) + 45) % 90 - 45), kind="stable")]
        points = points[shapely.contains_xy(room, *points.T)]
        if (point := _first_free(points, taken, np.array([0.075, 0.024]) * width)) is not None:
            label = f"{isohyet.label} {isohyet.depths_mm.sum() / mm:.{int(mm > 1)}f}"
            axes.text(
                point[0],
                point[1],
                label,
                color=ORANGE,
                size=7.5,
                weight="bold",
                ha="center",
                va="center",
                bbox=_PLATE,
            )
    _names(axes, source, taken)
    axes.plot(at.x_km, at.y_km, "+", color="black", markersize=7)
    return axes


def observed_map(source: Source, storm: MovedStorm) -> Axes:
    axes = _frame(source)
    xs, ys = np.linspace(*axes.get_xlim(), 500), np.linspace(*axes.get_ylim(), 400)
    x, y = np.meshgrid(xs, ys)
    totals = storm.total_at(x.ravel(), y.ravel()).reshape(x.shape) / source.units.mm_per_unit
    image = axes.pcolormesh(xs, ys, totals, cmap=_WET, rasterized=True)
    _colour_bar(axes, image, f"Total of the maximized storm ({source.units.depth})")
    _outlines(axes, source)
    _names(axes, source, [])
    axes.plot(storm.move.x_km, storm.move.y_km, "+", color=ORANGE, markersize=9, markeredgewidth=1.5)
    return axes


def centre_map(source: Source, storm: Idealized, reached: Reached) -> Axes:
    axes = _frame(source)
    xs, ys = np.linspace(*axes.get_xlim(), 46), np.linspace(*axes.get_ylim(), 38)
    shares = 100 * reached.by_centre(xs, ys) / storm.maxima[0].depth_mm
    levels = [0, 50, 60, 70, 80, 90, 95, 98, 99, max(100, np.ceil(shares.max() - 0.1)) + 1e-9]
    filled = axes.contourf(xs, ys, np.minimum(shares, levels[-1]), levels, colors=_WET(np.linspace(0, 1, 9)))
    _colour_bar(axes, filled, "18-hour depth with the storm centred here (% of the result)")
    _outlines(axes, source)
    places: dict[tuple[int, int], list[int]] = {}
    for rank, at in enumerate(storm.maxima):
        places.setdefault((round(at.x_km / (xs[2] - xs[0])), round(at.y_km / (ys[1] - ys[0]))), []).append(
            rank
        )
    for ranks in places.values():
        at = storm.maxima[ranks[0]]
        axes.plot(at.x_km, at.y_km, "o", color=ORANGE, markersize=4)
        label = ", ".join(str(rank + 1) for rank in ranks)
        axes.annotate(
            label, (at.x_km, at.y_km), (4, 3), textcoords="offset points", weight="bold", path_effects=_HALO
        )
    return axes


def _frame(source: Source) -> Axes:
    """Axes around the basin, with a scale bar and a north arrow."""
    axes = new_axes("", "", FULL_IN, 4.6)
    west, south, east, north = source.basin.outline.bounds
    half = 0.58 * max(east - west, 1.35 * (north - south))
    x, y = (west + east) / 2, (south + north) / 2
    axes.set(
        xlim=(x - half, x + half),
        ylim=(y - half / 1.35, y + half / 1.35),
        aspect="equal",
        xticks=[],
        yticks=[],
    )
    axes.spines[:].set(visible=True, color=GREY)

    unit, km = ("mi", KM_PER_MI) if source.units.area == "mi2" else ("km", 1.0)
    most = half / 2 / km
    length = max(step for step in 10 ** np.floor(np.log10(most)) * np.array([1, 2, 5]) if step <= most)
    end = 0.03 + length * km / (2 * half)
    on_top: dict[str, Any] = {"transform": axes.transAxes, "color": "black", "zorder": 9}
    axes.plot([0.03, 0.03, end, end], [0.04, 0.03, 0.03, 0.04], path_effects=_HALO, **on_top)
    axes.text((0.03 + end) / 2, 0.045, f"{length:g} {unit}", ha="center", va="bottom", bbox=_PLATE, **on_top)
    axes.fill([0.96, 0.972, 0.96, 0.948], [0.93, 0.86, 0.875, 0.86], **on_top)
    axes.text(0.96, 0.94, "N", ha="center", va="bottom", weight="bold", bbox=_PLATE, **on_top)
    return axes


def _outlines(axes: Axes, source: Source) -> None:
    parts = source.basin.subbasins
    divide = 0.5 if len(parts) <= _MOST_NAMES else 0.2
    _polygons(axes, [part.outline for part in parts], facecolor="none", edgecolor="#374151", linewidth=divide)
    _polygons(axes, [source.basin.outline], facecolor="none", edgecolor="black", linewidth=1.1)


def _names(axes: Axes, source: Source, taken: list[Floats]) -> None:
    """Name each sub-basin that has room away from the labels in `taken`."""
    parts, width = source.basin.subbasins, float(np.ptp(axes.get_xlim()))
    for part in parts if 1 < len(parts) <= _MOST_NAMES else ():
        name, inner = part.name[:18], part.outline.simplify(width / 500).buffer(-width / 60)
        if inner.is_empty:
            continue
        middle = shapely.get_coordinates(inner.point_on_surface())
        points = np.vstack([middle, shapely.get_coordinates(shapely.segmentize(inner, width / 100))])
        room = np.array([0.04 + 0.005 * len(name), 0.024]) * width
        if (
            point := _first_free(points[np.argsort(np.hypot(*(points - middle).T))], taken, room)
        ) is not None:
            axes.text(
                point[0], point[1], name, size=6.5, ha="center", va="center", bbox=_PLATE | {"alpha": 0.6}
            )


def _first_free(points: Floats, taken: list[Floats], room: Floats) -> Floats | None:
    """The first point that is `room` (x, y) away from all that are taken; it is then taken too."""
    gaps = (
        (np.abs(points[:, None] - np.reshape(taken, (-1, 2))) / room).max(axis=2).min(axis=1, initial=np.inf)
    )
    if not (gaps > 1).any():
        return None
    taken.append(points[gaps > 1][0])
    return taken[-1]


def _polygons(axes: Axes, shapes: Sequence[BaseGeometry], **style: Any) -> PatchCollection:
    """Each shape as one patch, without the detail and the slivers that would not show."""
    pixel = float(np.ptp(axes.get_xlim())) / 1200

    def patch(shape: BaseGeometry) -> PathPatch:
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
        seen = rings[shapely.area(shapely.polygons(rings)) > pixel * shapely.length(rings) / 2]
        lines = shapely.simplify(seen, pixel, preserve_topology=False)
        paths = [Path(shapely.get_coordinates(line), closed=True) for line in lines if not line.is_empty]
        return PathPatch(Path.make_compound_path(*paths))

    collection = PatchCollection([patch(shape) for shape in shapes], **style)
    axes.add_collection(collection, autolim=False)
    return collection


def _colour_bar(axes: Axes, colours: Any, label: str) -> None:
    axes.figure.colorbar(colours, ax=axes, label=label, shrink=0.7, pad=0.02, format="{x:,.4g}")
