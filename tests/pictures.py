"""Looking at a figure as a reader would."""

import numpy as np


def panels_with_ink(figure):
    """Render the figure, and count the axes that show more than their frame, grid and legend."""
    figure.canvas.draw()
    pixels, count = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3].copy(), 0

    def inside(box):
        left, bottom, right, top = np.maximum(box.extents, 0).astype(int)
        return pixels[bottom:top, left:right]

    for plot in figure.axes:
        if plot.get_legend():
            inside(plot.get_legend().get_window_extent())[:] = 255
        count += (inside(plot.bbox.padded(-3)).min(axis=2) < 200).sum() > 30
    return count
