"""The plastic strain of the wake as it was laid, which a mesh that is coarsened behind the tip no longer shows."""

import numpy as np

from fecrack.arrays import Floats, Ints

#: The key of a state that holds rows of (x, y, εyy in the surface layer, εyy in the middle layer).
WAKE = "wake_profiles"


def cells_above(corners: Floats, x: float) -> tuple[Ints, Floats]:
    """The plane cells that a line up from the crack plane meets at x, and the heights of their centres."""
    # NumPy is slow to search along a short last axis, so the corners come first.
    is_beyond = (corners[..., 0] > x).T.copy()
    cells = np.flatnonzero(is_beyond.any(axis=0) & ~is_beyond.all(axis=0))
    heights = corners[cells, :, 1].sum(axis=1) / 4
    order = heights.argsort()
    return cells[order], heights[order]


def profile(x: float, heights: Floats, strains: Floats) -> Floats:
    """Rows for the record, from the `strains` [cell, layer], up to the first cell that has not yielded."""
    rows = np.column_stack([np.full(len(heights), x), heights, strains[:, -1], strains[:, 0]])
    has_yielded = [*map(any, strains.tolist()), False]
    return rows[: has_yielded.index(False) + 1]
