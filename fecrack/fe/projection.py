"""Least-squares projection of point values from one set of rectangles onto another."""

import numpy as np
from numba import uint64

from fecrack.arrays import Floats
from fecrack.kernels.decorators import compiled_in_place, compiled_part
from fecrack.kernels.lanes import LANES, load, plus, store
from fecrack.materials.modes import ROOT_3

# Overlaps thinner than this part of a cell are rounding error.
_SLIVER = 1e-7
# The search for old boxes ends when they cover all but this part of a new one.
_UNCOVERED = 1e-12
_LEFT, _BOTTOM, _RIGHT, _TOP = range(4)
# For each corner of a box, and the point nearest to it: whether it is on the right, and at the top.
_IS_RIGHT, _IS_UPPER = (False, True, True, False), (False, False, True, True)
_ROOT = 1
#: Along one axis, the part of each old Gauss point's value in that of a new one.
Shares = tuple[float, float]


def project(old_boxes: Floats, old_values: Floats, old_corners: Floats, boxes: Floats) -> tuple[Floats, Floats]:
    """The bilinear fit in each new box to the old values [cell, sheet, point, column], and its corners' vectors.

    Boxes are (left, bottom, right, top), in Z order. The number of columns is a multiple of `LANES`.
    """
    values, corners = np.zeros((len(boxes), *old_values.shape[1:])), np.zeros((len(boxes), *old_corners.shape[1:]))
    # A binary tree of boxes, in which row k bounds rows 2k and 2k + 1. Its leaves are the old boxes, then empty ones.
    first_leaf = 2 ** (len(old_boxes) - 1).bit_length()
    tree = np.empty((2 * first_leaf, 4))
    tree[first_leaf : first_leaf + len(old_boxes)] = old_boxes
    tree[first_leaf + len(old_boxes) :] = np.inf, np.inf, -np.inf, -np.inf
    _add_overlaps(tree, old_values, old_corners, boxes, values, corners)
    return values, corners


@compiled_in_place
def _add_overlaps(
    tree: Floats, old_values: Floats, old_corners: Floats, boxes: Floats, values: Floats, corners: Floats
) -> None:
    first_leaf = found = len(tree) // 2
    for row in range(first_leaf - 1, 0, -1):
        for side in (_LEFT, _BOTTOM):
            tree[row, side] = min(tree[2 * row, side], tree[2 * row + 1, side])
        for side in (_RIGHT, _TOP):
            tree[row, side] = max(tree[2 * row, side], tree[2 * row + 1, side])
    for cell in range(len(boxes)):
        box = boxes[cell]
        # The old box after the last one found is mostly near, and far from the tip it is this very box.
        searched = min(found + 1, len(tree) - 1)
        if _is_same(box, tree[searched]):
            found = searched
            _copy(old_values[found - first_leaf], values[cell])
            _copy(old_corners[found - first_leaf], corners[cell])
            continue
        area = (box[_RIGHT] - box[_LEFT]) * (box[_TOP] - box[_BOTTOM])
        row, branch, covered = searched, searched, 0.0
        while covered < (1 - _UNCOVERED) * area:
            old = tree[uint64(row)]
            across = min(box[_RIGHT], old[_RIGHT]) - max(box[_LEFT], old[_LEFT])
            up = min(box[_TOP], old[_TOP]) - max(box[_BOTTOM], old[_BOTTOM])
            if min(across, up) > 0:
                if row < first_leaf:
                    row *= 2
                    continue
                covered += across * up
                if min(across, up) > _SLIVER * min(box[_RIGHT] - box[_LEFT], old[_RIGHT] - old[_LEFT]):
                    found = row
                    _add_values(box, old, old_values[row - first_leaf], values[cell])
                    _set_corners(box, old, old_corners[row - first_leaf], corners[cell])
            while row != branch and _is_second_child(row):
                row //= 2
            if row != branch:
                row += 1
            elif searched == _ROOT:
                break
            else:
                # Widen the search to the branch beside all that has been searched.
                row = branch = searched - 1 if _is_second_child(searched) else searched + 1
                searched //= 2


@compiled_part
def _is_second_child(row: int) -> bool:
    return row % 2 == 1


@compiled_part
def _is_same(box: Floats, old: Floats) -> bool:
    same_along = box[_LEFT] == old[_LEFT] and box[_RIGHT] == old[_RIGHT]
    return bool(same_along and box[_BOTTOM] == old[_BOTTOM] and box[_TOP] == old[_TOP])


@compiled_part
def _copy(old_values: Floats, values: Floats) -> None:
    """Their size is a multiple of `LANES`."""
    for at in range(0, values.size, LANES):
        store(values, at, load(old_values, at))


@compiled_part
def _add_values(box: Floats, old: Floats, old_values: Floats, values: Floats) -> None:
    left, right = _axis_shares(box[_LEFT], box[_RIGHT], old[_LEFT], old[_RIGHT])
    lower, upper = _axis_shares(box[_BOTTOM], box[_TOP], old[_BOTTOM], old[_TOP])
    size = values.shape[2]
    for sheet in range(len(values)):
        for at in range(4 * sheet * size, (4 * sheet + 1) * size, LANES):
            a, b = load(old_values, at), load(old_values, at + size)
            c, d = load(old_values, at + 2 * size), load(old_values, at + 3 * size)
            for point in range(4):
                from_left, from_right = right if _IS_RIGHT[point] else left
                from_lower, from_upper = upper if _IS_UPPER[point] else lower
                total = load(values, at + point * size)
                total = plus(plus(total, from_left * from_lower, a), from_right * from_lower, b)
                total = plus(plus(total, from_right * from_upper, c), from_left * from_upper, d)
                store(values, at + point * size, total)


@compiled_part
def _set_corners(box: Floats, old: Floats, old_corners: Floats, corners: Floats) -> None:
    """Interpolate at those corners of the box that lie in the old one."""
    for corner in range(4):
        u = (box[_RIGHT if _IS_RIGHT[corner] else _LEFT] - old[_LEFT]) / (old[_RIGHT] - old[_LEFT])
        v = (box[_TOP if _IS_UPPER[corner] else _BOTTOM] - old[_BOTTOM]) / (old[_TOP] - old[_BOTTOM])
        if max(abs(u - 0.5), abs(v - 0.5)) >= 0.5 + 500 * _SLIVER:
            continue
        for unknown in range(corners.shape[1]):
            lower = (1 - u) * old_corners[0, unknown] + u * old_corners[1, unknown]
            upper = (1 - u) * old_corners[3, unknown] + u * old_corners[2, unknown]
            corners[corner, unknown] = (1 - v) * lower + v * upper


@compiled_part
def _axis_shares(low: float, high: float, old_low: float, old_high: float) -> tuple[Shares, Shares]:
    """Along one axis, the `Shares` for the first new Gauss point, and for the second."""
    start, end = max(low, old_low), min(high, old_high)
    part, old_part = (end - start) / (high - low), (end - start) / (old_high - old_low)
    # A point's function is (1 ± √3·ξ)/2. These are the means of √3·ξ over the overlap, and of their product.
    new = ROOT_3 * (start + end - low - high) / (high - low)
    old = ROOT_3 * (start + end - old_low - old_high) / (old_high - old_low)
    both, scale = new * old + part * old_part, part / 2
    first = scale * _cleaned(1 - new - old + both), scale * _cleaned(1 - new + old - both)
    second = scale * _cleaned(1 + new - old - both), scale * _cleaned(1 + new + old + both)
    return first, second


@compiled_part
def _cleaned(share: float) -> float:
    """Rounding must not smear plastic strain into a cell that has never yielded."""
    return share if abs(share) > 1e-11 else 0.0
