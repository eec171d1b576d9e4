"""What all figures share."""

import io
import os
import warnings
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from fecrack.errors import InputError

_DPI = 110
CRACK_LENGTH = "crack length a (mm)"
DELTA_K = "ΔK (MPa√m)"
OPENING = "opening load / maximum load"
#: Colours that stay apart for colour-blind readers (Okabe and Ito's set, recalled).
MEASURE_COLOURS = {
    "opening_first_node": "#0072B2",
    "opening_second_node": "#56B4E9",
    "opening_tip_stress": "#CC79A7",
    "opening_last_contact": "#D55E00",
    "opening_effective": "#000000",
    "opening_contact_k": "#E69F00",
    "opening_compliance": "#009E73",
}


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        return png_bytes(self)


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (8, 4.8), title: str = "", **grid: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, made without pyplot so that it needs no display and is freed when dropped."""
    figure = _NotebookFigure(figsize=size, dpi=_DPI, layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.subplots(rows, columns, **grid)
    for plot in figure.axes:
        plot.grid(alpha=0.25)
    if title:
        figure.suptitle(plain(title))
    return figure, axes


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics or running off the figure."""
    text = " ".join(text.split())
    return (text if len(text) <= 90 else text[:89] + "…").replace("$", r"\$")


def png_bytes(figure: Figure) -> bytes:
    """The figure as a PNG file's content."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


def is_own_png(start: bytes) -> bool:
    """Whether a file begins as those of `png_bytes` do: with their resolution, and no text before it."""
    return start[37:49] == b"pHYs" + 2 * round(_DPI / 0.0254).to_bytes(4, "big")


def finish(figure: Figure, path: str | os.PathLike[str] | None) -> Figure:
    """Save the figure if there is a path, and return it."""
    if path is not None:
        try:
            Path(path).parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(path)
        except (OSError, ValueError) as error:
            raise InputError(str(path), f"cannot be written ({error}); choose another name") from None
    return figure
