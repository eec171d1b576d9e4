"""The pieces of which every page is made. Every piece of text goes through `escape`."""

import re
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from typing import NamedTuple

from matplotlib.figure import Figure

from fecrack.files.markup import image
from fecrack.files.pages import OPENING
from fecrack.reading.account import Reading
from fecrack.results.wording import sentence


class Page(NamedTuple):
    """One result: the `answer` in sentences, of which the first leads, and then the HTML of its `sections`.

    A `notice` stands above the answer, and says why it is not final.
    """

    title: str
    answer: Sequence[str]
    warnings: Sequence[str]
    sections: Sequence[str]
    notice: str = ""


def document(pages: Sequence[Page]) -> str:
    """The whole file. A folder that holds several results has them one below another."""
    return (
        f'{OPENING}<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
        f"<title>{escape(pages[0].title)}</title><style>{resource('page.css')}</style></head>\n"
        "<body>" + "\n".join(map(_html, pages)) + "</body></html>\n"
    )


def _html(page: Page) -> str:
    parts = [f"<h1>{escape(page.title)}</h1>"]
    if page.notice:
        parts.append(f'<p class="notice">{_text(page.notice)}</p>')
    if page.answer:
        parts.append(f'<div class="answer">{"".join(map(paragraph, page.answer))}</div>')
    if page.warnings:
        items = "".join(f"<li>{_text(sentence(warning))}</li>" for warning in page.warnings)
        parts.append(f'<div class="warnings"><strong>Warnings</strong><ul>{items}</ul></div>')
    return "\n".join([*parts, *filter(None, page.sections)])


def resource(name: str) -> str:
    """A style sheet or script of this package."""
    return resources.files("fecrack.report").joinpath(name).read_text("utf-8")


def paragraph(text: str) -> str:
    """Plain text."""
    return f"<p>{_text(text)}</p>"


def _text(text: str) -> str:
    """Messages put a command between backticks."""
    return re.sub(r"`(fecrack [^`]*)`", r"<code>\1</code>", escape(text))


def section(title: str, *parts: str) -> str:
    """HTML under a heading."""
    return f"<h2>{escape(title)}</h2>" + "".join(parts)


def folded(title: str, *parts: str) -> str:
    """The same, hidden until it is asked for."""
    return f"<details><summary>{escape(title)}</summary>{''.join(parts)}</details>"


def picture(title: str, figure: Figure | bytes | None, caption: str = "") -> str:
    """A section for a figure, if there is one."""
    if figure is None:
        return ""
    return section(title, paragraph(caption) if caption else "", image(figure, title))


def readings(accounts: Iterable[Reading]) -> str:
    """What was read from files, if anything was."""
    shown = [f"<pre>{escape(str(account))}</pre>" for account in accounts]
    return section("What was read", *shown) if shown else ""
