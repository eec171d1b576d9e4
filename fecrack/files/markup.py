"""Figures and tables as HTML, for pages and notebooks. Every piece of text goes through `escape`."""

import base64
from html import escape
from typing import Any

from matplotlib.figure import Figure

from fecrack.plots.style import png_bytes
from fecrack.problem.rows import Rows


def image(figure: Figure, description: str) -> str:
    """A figure that needs no file beside it."""
    content = base64.b64encode(png_bytes(figure)).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{content}">'


def table(rows: list[dict[str, Any]]) -> str:
    """One column for each name in any row."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    head = "".join(f"<th>{escape(name.replace('_', ' '))}</th>" for name in names)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(_text(row.get(name)))}</td>" for name in names) + "</tr>" for row in rows
    )
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _text(value: Any) -> str:
    if isinstance(value, Rows):
        return str(value.described())
    return "" if value is None else f"{value:.5g}" if isinstance(value, float) else str(value)
