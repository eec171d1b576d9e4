"""The map from lattice points to millimetres."""

from typing import NamedTuple

import numpy as np

from fecrack.arrays import Floats, Ints

#: A root cell can be halved this many times, and is `ROOT_SIDE` lattice points long.
DEPTH = 22
ROOT_SIDE = 1 << DEPTH
# Round the tip, from this few to this many cells have exactly the size asked for; twice as many again make up the
# difference. Those shift at every remeshing, which ripples the levels if they lie in the plastic zone.
_FEWEST_EXACT_CELLS, _MOST_EXACT_CELLS = 16, 64


def _exact_cells(side: int) -> int:
    """No more than two roots' worth, which would shear the cells that join a surrounding mesh."""
    return min(max(2 * ROOT_SIDE // side, _FEWEST_EXACT_CELLS), _MOST_EXACT_CELLS)


class Axis(NamedTuple):
    """A rising, piecewise linear map through the knots (`points`, `lengths`)."""

    points: Floats
    lengths: Floats

    def length(self, point: Ints | Floats | float) -> Floats:
        """Where lattice points lie, in mm."""
        return np.asarray(np.interp(point, self.points, self.lengths))

    def point(self, length: Floats | float) -> Floats:
        """The lattice coordinates of positions in mm."""
        return np.asarray(np.interp(length, self.lengths, self.points))

    def exact_cells(self, point: int, side: int) -> tuple[int, int]:
        """How many cells before and after a point `rescaled` makes exact: at most half of those there are."""
        there_before, there_after = point // side, int(self.points[-1] - point) // side
        before, after = min(_exact_cells(side), there_before // 2), min(_exact_cells(side), there_after // 2)
        return before, after

    def rescaled(self, point: int, trail: Floats, side: int, size: float) -> "Axis":
        """The same map far away, but with the cells of `side` near `point` made `size` long.

        The point, and the corners before it, go to the positions in `trail` for as far back as it reaches.
        """
        before, after = self.exact_cells(point, side)
        trail = trail[-before - 1 :]
        span = 3 * _exact_cells(side) * side
        low, high = max(0, point - span), min(self.points[-1], point + span)
        outer = np.concatenate([self.points[self.points < low], [low, high], self.points[self.points > high]])
        cells = np.concatenate([np.arange(1 - len(trail), 1), [-before, after]])
        ends = [trail[0] - (before + 1 - len(trail)) * size, trail[-1] + after * size]
        points = np.concatenate([point + cells * side, outer])
        lengths = np.concatenate([trail, ends, self.length(outer)])
        points, first = np.unique(points, return_index=True)
        return Axis(points, lengths[first])


class Grid(NamedTuple):
    """One axis along the crack and one across it, so that every quadtree cell is a rectangle."""

    x: Axis
    y: Axis

    def place(self, i: Ints, j: Ints) -> Floats:
        """The coordinates of lattice points."""
        return np.column_stack([self.x.length(i), self.y.length(j)])
