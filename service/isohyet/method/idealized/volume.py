"""The volume of an elliptical pattern on an outline, in closed form.

With `a` the area of the isohyet through a point, depth is a sum of ramps, Σ bend_k · max(A_k − a, 0), one
for each isohyet area A_k. So one pass, which integrates each ramp over the outline, serves any labels.
Stretching the plane until isohyets are circles keeps areas and makes each ramp a sum of triangles and
sectors. See docs/explanation/search.md.
"""

import math

import numpy as np
from numpy.typing import NDArray
from shapely import MultiPolygon

from isohyet.method.arrays import Floats
from isohyet.method.idealized.chains import Chains
from isohyet.method.idealized.compiled import compiled
from isohyet.method.idealized.pattern import Pattern

# Rows of the running sums for each band: triangles' area, their integral of radius², and the angle swept.
_AREA, _MOMENT, _ANGLE = range(3)


def isohyet_weights(
    outline: MultiPolygon, x_km: float, y_km: float, orientation_deg: float, pattern: Pattern
) -> Floats:
    """Weights (km²) of the isohyets' labels, such that the volume on the outline is `labels @ weights`.

    Depth is the first label inside the first isohyet, linear in enclosed area between isohyets, and zero
    beyond the last, whose own label must be zero. The outline is not simplified.
    """
    ramps, _ = Ramps(Chains.of(outline), pattern).integrate(np.array([[x_km, y_km, orientation_deg]]))
    return np.asarray(bends(pattern, np.eye(len(pattern.areas_km2))) @ ramps[0])


def slopes(pattern: Pattern, labels_mm: Floats) -> Floats:
    """Fall of depth per km² enclosed [storm area, band], from inside the first isohyet to beyond the last."""
    falls = np.zeros((len(labels_mm), len(pattern.areas_km2) + 1))
    falls[:, 1:-1] = -np.diff(labels_mm) / np.diff(pattern.areas_km2)
    return falls


def bends(pattern: Pattern, labels_mm: Floats) -> Floats:
    """Coefficient of each isohyet's ramp [storm area, isohyet]: the slope inside it less that outside."""
    return -np.diff(slopes(pattern, labels_mm))


class Ramps:
    """Integrates each isohyet's ramp over one outline, for any number of placements."""

    def __init__(self, chains: Chains, pattern: Pattern) -> None:
        self._chains = chains
        self._stretch = math.sqrt(pattern.axis_ratio)
        self._radii2 = np.concatenate([[-np.inf], pattern.areas_km2 / np.pi, [np.inf]])
        self._even = np.ones(len(pattern.areas_km2))

    def integrate(
        self, placements: Floats, costs: Floats | None = None, tolerance: float = 0.0
    ) -> tuple[Floats, Floats]:
        """Integrals (km⁴) [placement, isohyet] for rows of (x km, y km, orientation °), and their error.

        The error [placement] is at least Σ costs_k × |error of integral k|. A chain is opened only if it
        would add more than `tolerance` to that, so the default is exact.
        """
        rows = np.array(placements, dtype=float, order="C")
        rows[:, :2] -= self._chains.origin_km
        ramps, errors = np.empty((len(rows), len(self._even))), np.empty(len(rows))
        _integrate(
            self._chains.vertices_km,
            self._chains.nodes,
            rows,
            self._stretch,
            self._radii2,
            self._even if costs is None else costs,
            float(tolerance),
            np.zeros((3, len(self._radii2) - 1)),
            ramps,
            errors,
        )
        return ramps, errors


@compiled
def _angle(cross: float, dot: float) -> float:
    """atan2, by its series where that is exact to rounding and several times faster."""
    if abs(cross) >= 0.2 * dot:
        return math.atan2(cross, dot)
    t = cross / dot
    t2 = t * t
    t4 = t2 * t2
    low = 1 - t2 * (1 / 3) + t4 * (1 / 5 - t2 * (1 / 7))
    high = 1 / 9 - t2 * (1 / 11) + t4 * (1 / 13 - t2 * (1 / 15) + t4 * (1 / 17 - t2 * (1 / 19)))
    return t * (low + t4 * t4 * high)


@compiled
def _line(u0: float, v0: float, u1: float, v1: float) -> tuple[float, float, float]:
    """An edge's signed distance from the centre, and its ends' places along it from the nearest point."""
    du, dv = u1 - u0, v1 - v0
    length = math.sqrt(du * du + dv * dv)
    if length == 0.0:
        return math.sqrt(u0 * u0 + v0 * v0), 0.0, 0.0
    inverse = 1.0 / length
    start = (u0 * du + v0 * dv) * inverse
    return (u0 * dv - v0 * du) * inverse, start, start + length


@compiled
def _band(radii2: Floats, radius2: float, band: int) -> int:
    """The band that holds a squared radius, looking from `band`. Band b lies between radii b and b + 1."""
    while radius2 > radii2[band + 1]:
        band += 1
    while radius2 < radii2[band]:
        band -= 1
    return band


@compiled
def _add_edge(sums: Floats, radii2: Floats, band: int, offset: float, start: float, end: float) -> None:
    """Cut an edge that starts in `band` at each circle; add each piece's triangle and angle to its band."""
    offset2 = offset * offset
    while start < end:
        inward = start < 0.0 and radii2[band] > offset2
        leaves = math.sqrt(max(radii2[band + 1 - inward] - offset2, 0.0))
        stop = min(-leaves if inward else leaves, end)
        cross, dot = offset * (stop - start), offset2 + start * stop
        sums[_AREA, band] += cross * 0.5
        sums[_MOMENT, band] += cross * (2 * offset2 + dot + start * start + stop * stop) * (1 / 12)
        if band > 0:
            sums[_ANGLE, band] += _angle(cross, dot)
        start = stop
        band += 1 - 2 * inward


@compiled
def _integrate(
    vertices: Floats,
    nodes: NDArray[np.void],
    placements: Floats,
    stretch: float,
    radii2: Floats,
    costs: Floats,
    tolerance: float,
    sums: Floats,
    ramps: Floats,
    errors: Floats,
) -> None:
    isohyets = len(costs)
    for row in range(len(placements)):
        # u runs across the pattern and v along it; both are stretched so that a = π (u² + v²).
        sin, cos = math.sin(math.radians(placements[row, 2])), math.cos(math.radians(placements[row, 2]))
        ux, uy, vx, vy = cos * stretch, -sin * stretch, sin / stretch, cos / stretch
        x, y = placements[row, 0], placements[row, 1]
        uc, vc = ux * x + uy * y, vx * x + vy * y
        qxx, qxy, qyy = ux * ux + vx * vx, 2 * (ux * uy + vx * vy), uy * uy + vy * vy
        qx, qy, q = -2 * (ux * uc + vx * vc), -2 * (uy * uc + vy * vc), uc * uc + vc * vc

        # Not a plain 0, for which Numba would compile each callee a second time.
        index, band, total_error = int(np.int64(0)), int(np.int64(0)), 0.0
        while index < len(nodes):
            node = nodes[index]
            first, last = node["first"], node["last"]
            x0, y0, x1, y1 = vertices[first, 0], vertices[first, 1], vertices[last, 0], vertices[last, 1]
            u0, v0 = ux * x0 + uy * y0 - uc, vx * x0 + vy * y0 - vc
            offset, start, end = _line(u0, v0, ux * x1 + uy * y1 - uc, vx * x1 + vy * y1 - vc)

            # Putting the whole patch in one band errs only on the ramps of the isohyets that may cross it.
            nearest, farthest = max(start, -end, 0.0), max(-start, end)
            inner = max(math.sqrt(offset * offset + nearest * nearest) - stretch * node["width"], 0.0)
            outer = math.sqrt(offset * offset + farthest * farthest) + stretch * node["width"]
            inner, outer = inner * inner, outer * outer
            band = _band(radii2, (inner + outer) * 0.5, band)
            error, k = 0.0, band
            while radii2[k] > inner:
                error += costs[k - 1] * (radii2[k] - inner)
                k -= 1
            k = band + 1
            while radii2[k] < outer:
                error += costs[k - 1] * (outer - radii2[k])
                k += 1
            error *= math.pi * node["gross"]

            if error <= tolerance:
                total_error += error
                sums[_AREA, band] += node["area"]
                sums[_MOMENT, band] += qxx * node["xx"] + qxy * node["xy"] + qyy * node["yy"]
                sums[_MOMENT, band] += qx * node["x"] + qy * node["y"] + q * node["area"]
                band = _band(radii2, offset * offset + start * start, band)
                _add_edge(sums, radii2, band, offset, start, end)
                index = node["after"]
                continue
            index += 1
            if node["after"] == index:
                for vertex in range(first + 1, last + 1):
                    x1, y1 = vertices[vertex, 0], vertices[vertex, 1]
                    u1, v1 = ux * x1 + uy * y1 - uc, vx * x1 + vy * y1 - vc
                    offset, start, end = _line(u0, v0, u1, v1)
                    band = _band(radii2, offset * offset + start * start, band)
                    _add_edge(sums, radii2, band, offset, start, end)
                    u0, v0 = u1, v1

        # A ramp takes the triangles of the bands inside its isohyet and the sectors of those outside.
        errors[row] = total_error
        angle = area = moment = 0.0
        for k in range(isohyets, 0, -1):
            angle += sums[_ANGLE, k]
            sums[_ANGLE, k] = 0.0
            ramps[row, k - 1] = angle * radii2[k] * radii2[k] * (math.pi / 4)
        for k in range(isohyets):
            area += sums[_AREA, k]
            moment += sums[_MOMENT, k]
            sums[_AREA, k] = sums[_MOMENT, k] = 0.0
            ramps[row, k] += math.pi * (radii2[k + 1] * area - moment)
