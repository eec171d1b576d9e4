"""Least-squares projection of point values from one set of rectangles onto another."""

import numpy as np
from numba import uint64

from fecrack.arrays import Floats
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.lanes import LANES, load, plus, store
from fecrack.materials.modes import ROOT_3

# Overlaps thinner than this part of a cell are rounding error.
_SLIVER = 1e-7


def project(old_boxes: Floats, old_values: Floats, old_corners: Floats, boxes: Floats) -> tuple[Floats, Floats]:
    """The bilinear fit in each new box to the old values [cell, sheet, point, column], and its corners' vectors.

    Boxes are (left, bottom, right, top), in Z order. The number of columns is a multiple of `LANES`.
    """
    values, corners = np.zeros((len(boxes), *old_values.shape[1:])), np.zeros((len(boxes), *old_corners.shape[1:]))
    # Consecutive cells are close. Row k of this heap bounds rows 2k and 2k + 1.
    heap = np.empty((2 << (len(old_boxes) - 1).bit_length(), 4))
    heap[len(heap) // 2 :][: len(old_boxes)] = old_boxes
    heap[len(heap) // 2 + len(old_boxes) :] = np.inf, np.inf, -np.inf, -np.inf
    _add_overlaps(heap, old_values, old_corners, boxes, values, corners)
    return values, corners


@compiled_in_place
def _add_overlaps(
    heap: Floats, old_values: Floats, old_corners: Floats, boxes: Floats, values: Floats, corners: Floats
) -> None:
    leaves = found = len(heap) // 2
    for row in range(leaves - 1, 0, -1):
        for axis in range(2):
            heap[row, axis] = min(heap[2 * row, axis], heap[2 * row + 1, axis])
            heap[row, 2 + axis] = max(heap[2 * row, 2 + axis], heap[2 * row + 1, 2 + axis])
    for cell in range(len(boxes)):
        # Far from the tip, the next old cell is mostly this very one, and then the search ends where it starts.
        box, row = boxes[cell], min(found + 1, len(heap) - 1)
        old = heap[uint64(row)]
        same = box[0] == old[0] and box[1] == old[1] and box[2] == old[2] and box[3] == old[3]
        row = row if same else 1
        while row:
            old = heap[uint64(row)]
            across, up = min(box[2], old[2]) - max(box[0], old[0]), min(box[3], old[3]) - max(box[1], old[1])
            if min(across, up) > 0 and row < leaves:
                row *= 2
                continue
            if row >= leaves and min(across, up) > max(_SLIVER * min(box[2] - box[0], old[2] - old[0]), 0.0):
                found = row
                _add_values(box, old, old_values[row - leaves], values[cell])
                _set_corners(box, old, old_corners[row - leaves], corners[cell])
            while row & 1:
                row >>= 1
            row = 0 if same or not row else row + 1


@compiled_part
def _add_values(box: Floats, old: Floats, old_values: Floats, values: Floats) -> None:
    x, y = _axis_shares(box[0], box[2], old[0], old[2]), _axis_shares(box[1], box[3], old[1], old[3])
    size = values.shape[2]
    for sheet in range(len(values)):
        for at in range(4 * sheet * size, (4 * sheet + 1) * size, LANES):
            a, b = load(old_values, at), load(old_values, at + size)
            c, d = load(old_values, at + 2 * size), load(old_values, at + 3 * size)
            for point in range(4):
                right, upper = 2 * ((point + 1) >> 1 & 1), point & 2
                total = plus(plus(load(values, at + point * size), x[right] * y[upper], a), x[right + 1] * y[upper], b)
                total = plus(plus(total, x[right + 1] * y[upper + 1], c), x[right] * y[upper + 1], d)
                store(values, at + point * size, total)


@compiled_part
def _set_corners(box: Floats, old: Floats, old_corners: Floats, corners: Floats) -> None:
    """Interpolate at those corners of the box that lie in the old one."""
    for corner in range(4):
        u = (box[2 * ((corner + 1) >> 1 & 1)] - old[0]) / (old[2] - old[0])
        v = (box[1 + (corner & 2)] - old[1]) / (old[3] - old[1])
        for unknown in range(corners.shape[1] if max(abs(u - 0.5), abs(v - 0.5)) < 0.5 + 500 * _SLIVER else 0):
            lower = (1 - u) * old_corners[0, unknown] + u * old_corners[1, unknown]
            upper = (1 - u) * old_corners[3, unknown] + u * old_corners[2, unknown]
            corners[corner, unknown] = (1 - v) * lower + v * upper


@compiled_part
def _axis_shares(low: float, high: float, old_low: float, old_high: float) -> tuple[float, float, float, float]:
    """Along one axis, the part of each old Gauss point's value in the first new one's, and then in the second's."""
    start, end = max(low, old_low), min(high, old_high)
    part, old_part = (end - start) / (high - low), (end - start) / (old_high - old_low)
    # A point's function is (1 ± √3·ξ)/2. These are the means of √3·ξ over the overlap, and of their product.
    new, old = (
        ROOT_3 * (start + end - low - high) / (high - low),
        ROOT_3 * (start + end - old_low - old_high) / (old_high - old_low),
    )
    both, scale = new * old + part * old_part, part / 2
    a, b, c, d = 1 - new - old + both, 1 - new + old - both, 1 + new - old - both, 1 + new + old + both
    # Rounding must not smear plastic strain into a cell that has never yielded.
    return (
        scale * a * (abs(a) > 1e-11),
        scale * b * (abs(b) > 1e-11),
        scale * c * (abs(c) > 1e-11),
        scale * d * (abs(d) > 1e-11),
    )
