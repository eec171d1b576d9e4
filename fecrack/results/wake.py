"""The plastic strain of the wake as it was laid, which a mesh that is coarsened behind the tip no longer shows."""

import numpy as np

from fecrack.arrays import Floats, Ints

#: The key of a state that holds rows of (x, y, εyy in the surface layer, εyy in the middle layer).
WAKE = "wake_profiles"


def cells_above(corners: Floats, x: float) -> tuple[Ints, Floats]:
    """The plane cells that a line up from the crack plane meets at x, and the heights of their centres."""
    (cells,) = ((corners[..., 0].min(axis=1) <= x) & (x < corners[..., 0].max(axis=1))).nonzero()
    heights = corners[cells, :, 1].mean(axis=1)
    order = np.argsort(heights)
    return cells[order], heights[order]


def profile(x: float, heights: Floats, strains: Floats) -> Floats:
    """Rows for the record, from the `strains` [cell, layer], up to the first cell that has not yielded."""
    count = np.append(strains.any(axis=1), False).argmin() + 1
    return np.column_stack([np.full(len(heights), x), heights, strains[:, -1], strains[:, 0]])[:count]
