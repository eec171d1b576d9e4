"""Clearing away the convergence study that a new one replaces, whichever kind it was."""

import contextlib
import json
from pathlib import Path

from fecrack.files.folder import SUMMARY, ResultFolder
from fecrack.files.holding import holding
from fecrack.files.locked import current, discard
from fecrack.files.pages import discard_report

#: What a study along the whole crack writes, and what one at chosen places does.
TABLE, PICTURE = "convergence.csv", "convergence.png"
LEVELS_TABLE, RUN = "levels.csv", "run"


def level_names(count: int) -> list[str]:
    """The folders of a study's runs, coarsest first."""
    return [f"level{level}" for level in range(count)]


def clear_study(folder: Path, keep: str) -> None:
    """Remove the files that the folder's summary shows to be a study's, except for the run named by `keep`."""
    discard_report(folder)
    stored = current(folder / SUMMARY)
    if stored is None:
        return
    try:
        summary = json.loads(stored.read_bytes())
        if "resolutions" in summary:
            files, runs = [TABLE, PICTURE], level_names(len(summary["resolutions"]))
        elif "stations" in summary and "version" in summary and "status" not in summary:
            files, runs = [LEVELS_TABLE], [RUN]
        else:
            return
    except (OSError, ValueError, TypeError):
        return
    for name in runs:
        if name != keep:
            with holding(folder / name):
                ResultFolder.at(folder / name).clear()
            with contextlib.suppress(OSError):
                (folder / name).rmdir()
    for name in (*files, SUMMARY):
        discard(folder / name)
