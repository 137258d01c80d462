"""From a start to the local maximum above it, by Newton's method within a trusted radius.

Lengths are in units of √(basin area) and turns in radians, so that the three axes are alike.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isohyet.method.arrays import Floats
from isohyet.method.idealized.search.objective import Objective, is_half_turn

# Depths within this share of each other are tied.
TIE = 1e-6

_DIFFERENCE = 1e-3
_STENCIL = _DIFFERENCE * np.vstack([np.zeros(3), np.eye(3), -np.eye(3), 1 - np.eye(3)[::-1]])
_WIDEST_STEP = 0.25
_LEAST_STEP = 1e-5
_MOST_STEPS = 60
_SAME_SUMMIT = 0.02


class Start(NamedTuple):
    placement: Floats
    storm: int
    depth_mm: float


@dataclass(frozen=True, eq=False)
class Summit:
    """Where a climb ended, with the best storm there. Its depth is exact."""

    placement: Floats
    storm: int
    depth_mm: float
    is_maximum: bool


class _Point(NamedTuple):
    """`heights` is the average depth, leaning toward the centroid and preferred axis, on the stencil."""

    placement: Floats
    depths_mm: Floats
    storm: int
    heights: list[float]
    factor: float

    @property
    def height(self) -> float:
        return self.heights[0] * self.factor


class Climber:
    def __init__(self, objective: Objective, knots_deg: Floats, centre_is_free: bool) -> None:
        self._objective = objective
        self._centre_is_free, self._turn_is_free = centre_is_free, len(knots_deg) > 1
        self._units = np.array([objective.size_km, objective.size_km, math.degrees(1)])
        self._extent2_km2 = float((np.diff(objective.box_km, axis=0) ** 2).sum())
        self._wraps = is_half_turn(knots_deg)
        self._first_deg = float(knots_deg[0])
        if self._wraps:
            knots_deg = np.insert(knots_deg, 0, knots_deg[-2] - 180.0)
        self._knots_deg: list[float] = knots_deg.tolist()
        self._knot_factors = objective.factors(knots_deg).T

    def apart(self, one: Floats, other: Floats) -> float:
        """The greater of the distance between two centres and the turn between two axes."""
        turn_deg = abs((one[2] - other[2] + 90.0) % 180.0 - 90.0)
        return max(math.dist(one[:2], other[:2]) / self._objective.size_km, math.radians(turn_deg))

    def stay(self, placement: Floats) -> Summit:
        """A placement as it is."""
        depths_mm = self._objective.depths_mm(placement[None])[0]
        storm = _best(depths_mm)
        return Summit(placement, storm, float(depths_mm[storm]), is_maximum=False)

    def climb(self, start: Start, known: Sequence[Summit], *, hold_storm: bool) -> Summit | None:
        """The summit above `start`, or None if the way leads to one that is already known.

        Unless the storm area is held, the climb changes to the best one at each step.
        """
        held = start.storm if hold_storm else None
        if self._is_known(start.placement, start.storm, known):
            return None
        here, radius, arrived = self._look(start.placement, held), _WIDEST_STEP, False
        for _ in range(_MOST_STEPS):
            placement = self._step(here, radius)
            length = self.apart(placement, here.placement)
            if length < _LEAST_STEP:
                arrived = True
                break
            there = self._look(placement, held)
            if there.height > here.height:
                if self._is_known(there.placement, there.storm, known):
                    return None
                here, radius = there, min(max(radius, 2 * length), _WIDEST_STEP)
            else:
                radius = min(radius, length) / 4
        storm = _best(here.depths_mm)
        return Summit(here.placement, storm, float(here.depths_mm[storm]), arrived and storm == here.storm)

    def _is_known(self, placement: Floats, storm: int, known: Sequence[Summit]) -> bool:
        return any(
            summit.is_maximum
            and summit.storm == storm
            and self.apart(summit.placement, placement) < _SAME_SUMMIT
            for summit in known
        )

    def _look(self, placement: Floats, held: int | None) -> _Point:
        objective = self._objective
        stencil = placement + _STENCIL * self._units
        averages_mm, _ = objective.averages_mm(stencil)
        factors = objective.factors(placement[2:])[0]
        depths_mm = np.maximum(averages_mm[0], 0.0) * factors
        storm = _best(depths_mm) if held is None else held
        # The lean decides where depth is flat, and costs far less than a tie anywhere else.
        lean = ((stencil[:, :2] - objective.chains.origin_km) ** 2).sum(axis=1) / self._extent2_km2
        lean = lean * self._centre_is_free + np.sin(np.radians(stencil[:, 2] - objective.preferred_deg)) ** 2
        heights = averages_mm[:, storm] / (1 + TIE / 4 * lean)
        return _Point(placement, depths_mm, storm, heights.tolist(), float(factors[storm]))

    def _step(self, here: _Point, radius: float) -> Floats:
        """The best placement within `radius` on a quadratic through the stencil, stopping at any knot."""
        level, *around = here.heights
        if level <= 0:
            return here.placement
        ahead, behind = around[:3], around[3:6]
        gx, gy, slope = ((a - b) / (2 * _DIFFERENCE) for a, b in zip(ahead, behind, strict=True))
        xx, yy, curvature = ((a + b - 2 * level) / _DIFFERENCE**2 for a, b in zip(ahead, behind, strict=True))
        xy, xt, yt = (
            (both - ahead[i] - ahead[j] + level) / _DIFFERENCE**2
            for both, (i, j) in zip(around[6:], ((0, 1), (0, 2), (1, 2)), strict=True)
        )

        # Along its two principal axes the centre follows the turn, which leaves a problem in the turn alone.
        principal = math.atan2(2 * xy, xx - yy) / 2
        cos, sin = math.cos(principal), math.sin(principal)
        axes = [
            (ex, ey, gx * ex + gy * ey, xx * ex * ex + 2 * xy * ex * ey + yy * ey * ey, xt * ex + yt * ey)
            for ex, ey in (((cos, sin), (-sin, cos)) if self._centre_is_free else ())
        ]
        for _, _, rise, bend, coupling in axes:
            if abs(rise) < -bend * radius and abs(coupling) < -bend * 4:
                slope -= coupling * rise / bend
                curvature -= coupling * coupling / bend
        x_km, y_km, from_deg = here.placement.tolist()
        to_deg = self._turned_deg(here, slope, curvature, radius) if self._turn_is_free else from_deg
        for ex, ey, rise, bend, coupling in axes:
            move_km = _newton(rise + coupling * math.radians(to_deg - from_deg), bend, radius)
            move_km *= self._objective.size_km
            x_km, y_km = x_km + ex * move_km, y_km + ey * move_km
        if self._wraps and not self._first_deg <= to_deg < self._knots_deg[-1]:
            to_deg = self._first_deg if to_deg >= self._knots_deg[-1] else to_deg + 180.0
        return np.array([x_km, y_km, to_deg])

    def _turned_deg(self, here: _Point, slope: float, curvature: float, radius: float) -> float:
        """The better of a turn each way: on a knot, the factor's slope differs between the two."""
        from_deg, knots_deg, factors = (
            float(here.placement[2]),
            self._knots_deg,
            self._knot_factors[here.storm],
        )
        best_gain, best_deg = 0.0, from_deg
        for i in range(len(knots_deg) - 1):
            low_deg, high_deg = knots_deg[i], knots_deg[i + 1]
            if not low_deg - 1e-9 <= from_deg <= high_deg + 1e-9:
                continue
            change = float(factors[i + 1] - factors[i]) / math.radians(high_deg - low_deg) / here.factor
            rise, bend = slope + change * here.heights[0], curvature + 2 * change * slope
            for turn in (radius, -radius) if bend >= 0 else (_newton(rise, bend, radius),):
                to_deg = min(max(from_deg + math.degrees(turn), low_deg), high_deg)
                turn = math.radians(to_deg - from_deg)
                gain = turn * (rise + bend * turn / 2)
                if gain > best_gain:
                    best_gain, best_deg = gain, to_deg
        return best_deg


def _newton(rise: float, bend: float, radius: float) -> float:
    """Where rise × t + bend × t² / 2 is greatest within `radius`. It leaves a saddle even if it is level."""
    return -rise / bend if abs(rise) < -bend * radius else math.copysign(radius, rise)


def _best(depths_mm: Floats) -> int:
    """The deepest storm, or the first of those that differ from it only by rounding."""
    return int((depths_mm >= depths_mm.max() * (1 - 1e-12)).argmax())
