"""Telling a report that fecrack wrote from a user's own page, and removing one that is out of date."""

import os
from pathlib import Path
from urllib.parse import quote

from fecrack.console import notify
from fecrack.files.locked import discard

REPORT = "report.html"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
#: Every version has begun its reports with this, and they are known by it.
OPENING = (
    '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
    f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
)


def is_report(page: Path) -> bool:
    """Whether fecrack wrote this file."""
    try:
        with page.open(encoding="utf-8", errors="replace") as stream:
            return stream.read(len(OPENING)) == OPENING
    except OSError:
        return False


def mark_of(name: str) -> str:
    """What a page holds if it shows the laboratory table of this name."""
    return f'<span data-shows="{quote(os.fsencode(name))}"></span>'


def discard_report(folder: Path, showing: str | None = None) -> None:
    """Remove the report of a folder whose result has changed; with `showing`, only one that shows that table."""
    page = folder / REPORT
    if is_report(page) and (showing is None or mark_of(showing).encode() in page.read_bytes()):
        discard(page)
        if not page.exists():
            notify(f"removed {page}, which showed an earlier result; `fecrack report {folder}` writes a new one")
