"""Equal boxes of centres and orientations, and the nodes at their corners."""

import math
from dataclasses import dataclass

import numpy as np

from isohyet.method.arrays import Bools, Floats, Ints
from isohyet.method.idealized.search.objective import is_half_turn

_CORNERS = np.array([(x, y, turn) for turn in (0, 1) for y in (0, 1) for x in (0, 1)])
_MOST_STEPS = 2**20  # along an axis, so that a node's number fits in 64 bits


@dataclass(frozen=True, eq=False)
class Lattice:
    """`cells` [cell, 3] are the boxes still in play, counted in x, y and orientation.

    `steps` is the number of boxes along each axis: zero along an axis that is given.
    """

    box_km: Floats
    knots_deg: Floats
    steps: Ints
    cells: Ints

    @classmethod
    def covering(cls, box_km: Floats, knots_deg: Floats, centre_cells: int) -> "Lattice":
        """About `centre_cells` squares, each between every two neighbouring knots."""
        width_km, height_km = box_km[1] - box_km[0]
        columns = rows = 0
        if width_km > 0:
            columns = min(math.ceil(math.sqrt(centre_cells * width_km / height_km)), centre_cells)
            rows = min(math.ceil(math.sqrt(centre_cells * height_km / width_km)), centre_cells)
        steps = np.array([columns, rows, len(knots_deg) - 1])
        return cls(box_km, knots_deg, steps, np.argwhere(np.ones(np.maximum(steps, 1), dtype=bool)))

    @property
    def sides_km(self) -> Floats:
        return np.asarray((self.box_km[1] - self.box_km[0]) / np.maximum(self.steps[:2], 1))

    @property
    def turn_deg(self) -> float:
        """The widest cell's range of orientation."""
        return float(np.diff(self.knots_deg).max(initial=0.0)) * self._knots_per_step

    @property
    def can_halve(self) -> bool:
        return bool(0 < self.steps.max() < _MOST_STEPS)

    def centres_km(self) -> Floats:
        return np.asarray(self.box_km[0] + (self.cells[:, :2] + 0.5) * self.sides_km)

    def farthest_km(self, point_km: Floats) -> Floats:
        """The distance from a point to each cell's farthest centre."""
        return np.asarray(np.hypot(*(np.abs(self.centres_km() - point_km) + self.sides_km / 2).T))

    def ends_deg(self) -> Floats:
        """Each cell's least and greatest orientation [cell, 2]."""
        return self._orientations_deg(self.cells[:, 2:] + np.array([0, 1]))

    def nodes(self) -> tuple[Floats, Ints]:
        """The placements at the cells' corners, each once, and which [cell, 8] belong to each cell."""
        _, rows, turns = self.steps + 1
        strides = np.array([rows * turns, turns, 1])
        numbers = (self.cells @ strides)[:, None] + (_CORNERS * (self.steps > 0)) @ strides
        if is_half_turn(self.knots_deg):
            numbers[self.cells[:, 2] == self.steps[2] - 1, 4:] -= self.steps[2]
        numbers, corners = np.unique(numbers.ravel(), return_inverse=True)
        placements = np.empty((len(numbers), 3))
        placements[:, 0] = self.box_km[0, 0] + numbers // strides[0] * self.sides_km[0]
        placements[:, 1] = self.box_km[0, 1] + numbers // turns % rows * self.sides_km[1]
        placements[:, 2] = self._orientations_deg(numbers % turns)
        return placements, corners.reshape(-1, 8)

    def keeping(self, kept: Bools) -> "Lattice":
        return Lattice(self.box_km, self.knots_deg, self.steps, self.cells[kept])

    def halved(self, axes: Bools) -> "Lattice":
        scale = 1 + axes
        children = self.cells[:, None] * scale + _CORNERS[(axes >= _CORNERS).all(axis=1)]
        return Lattice(self.box_km, self.knots_deg, self.steps * scale, children.reshape(-1, 3))

    @property
    def _knots_per_step(self) -> float:
        return (len(self.knots_deg) - 1) / max(int(self.steps[2]), 1)

    def _orientations_deg(self, steps: Ints) -> Floats:
        return np.asarray(
            np.interp(steps * self._knots_per_step, np.arange(len(self.knots_deg)), self.knots_deg)
        )


def peaks(depths_mm: Floats, corners: Ints) -> Ints:
    """The nodes that are the highest corner of every one of these cells that they belong to, best first."""
    highest = np.take_along_axis(corners, depths_mm[corners].argmax(axis=1)[:, None], axis=1)
    is_peak = np.zeros(len(depths_mm), dtype=bool)
    is_peak[highest] = True
    is_peak[corners[corners != highest]] = False
    found = np.flatnonzero(is_peak)
    return found[np.argsort(-depths_mm[found], kind="stable")]
