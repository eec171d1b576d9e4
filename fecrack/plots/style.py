"""What all figures share."""

import io
import os
import warnings
from pathlib import Path
from typing import Any, cast

from matplotlib.axes import Axes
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
_PLACE_LINES = {"opening_first_node_surface": "--", "opening_first_node_middle": ":"}


def measure_style(column: str) -> dict[str, Any]:
    """The line of a level that is drawn among others."""
    if column in _PLACE_LINES:
        return {"color": MEASURE_COLOURS["opening_first_node"], "ls": _PLACE_LINES[column], "lw": 1.3}
    if column not in MEASURE_COLOURS:
        return {"ls": "-.", "lw": 1.1}
    return {"color": MEASURE_COLOURS[column], "lw": 1.8 if column == "opening_effective" else 1.1}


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


def figure_of(ax: Axes) -> Figure:
    """The whole figure that holds a user's axes."""
    if not isinstance(ax, Axes):
        raise InputError("ax", f"is a {type(ax).__name__}; give one Matplotlib Axes, such as plt.subplots()[1]. It "
                         "takes the figure's main panel")  # fmt: skip
    # The axes may belong to a subfigure.
    return cast(Figure, ax.figure.figure)


def one_panel(ax: Axes | None, size: tuple[float, float], title: str = "") -> tuple[Figure, Axes]:
    """The user's axes with their figure, or else new ones."""
    return new_figure(size=size, title=title) if ax is None else (figure_of(ax), ax)


def plain(text: str) -> str:
    """A user's text, kept from being read as mathematics or running off the figure."""
    text = " ".join(text.split())
    if len(text) > 90:
        text = text[:89] + "…"
    return text.replace("$", r"\$")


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
