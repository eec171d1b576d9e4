"""Figures and tables as HTML, for pages and notebooks. Every piece of text goes through `escape`."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from matplotlib.figure import Figure

from fecrack.plots.style import png_bytes
from fecrack.results.wording import cell, heading


def image(picture: Figure | bytes, description: str) -> str:
    """A figure, or the content of a PNG file, that needs no file beside it."""
    content = picture if isinstance(picture, bytes) else png_bytes(picture)
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(content).decode()}">'


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    """One column for each name that has a value in any row, headed in words."""
    names = dict.fromkeys(name for row in rows for name in row)
    shown = [name for name in names if any(cell(name, row.get(name)) for row in rows)]
    head = "".join(f"<th>{escape(heading(name))}</th>" for name in shown)
    body = ""
    for row in rows:
        body += "<tr>" + "".join(f"<td>{escape(cell(name, row.get(name)))}</td>" for name in shown) + "</tr>"
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
