"""The folder of one run."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.files.atomic import claim_folder
from fecrack.files.csvout import csv_text
from fecrack.files.locked import current, discard, refresh
from fecrack.problem.rows import Rows
from fecrack.results.columns import FRONT_COLUMNS
from fecrack.results.result import Result
from fecrack.results.snapshot import Front

RESULT, CHECKPOINT, HISTORY, SUMMARY = "result.h5", "checkpoint.h5", "history.csv", "summary.json"
FRONT = "front.csv"
_PLOTS = ("opening", "front", "contact", "faces", "wake", "loop", "extensometers", "growth")
_NAMES = (RESULT, CHECKPOINT, HISTORY, FRONT, SUMMARY, *(f"{kind}.png" for kind in _PLOTS))


@dataclass(frozen=True)
class ResultFolder:
    """Writes a run's files, each atomically. One that another program holds open gets a stand-in."""

    path: Path

    @classmethod
    def at(cls, folder: str | os.PathLike[str]) -> "ResultFolder":
        """A folder to read from."""
        return cls(Path(folder))

    @classmethod
    def claim(cls, folder: str | os.PathLike[str], *, overwrite: bool) -> "ResultFolder":
        """Take a folder for a run, refusing one that holds a result unless that may be replaced."""
        return cls(claim_folder(folder, _NAMES, overwrite=overwrite, also=", or --resume to go on with that run"))

    def stored(self) -> Result | None:
        """The latest state in the folder. A checkpoint exists only while it is newer than the result."""
        from fecrack.files.hdf import read_result

        paths = [path for name in (CHECKPOINT, RESULT) if (path := current(self.path / name))]
        return read_result(paths[0]) if paths else None

    def clear(self) -> None:
        """Remove an earlier run's files, and no others."""
        for name in _NAMES if self.path.is_dir() else ():
            discard(self.path / name)

    def write_checkpoint(self, result: Result) -> None:
        """Keep a run that is still going."""
        from fecrack.files.hdf import result_bytes

        refresh(self.path / CHECKPOINT, result_bytes(result), remind=False)
        refresh(self.path / HISTORY, csv_text(result.history), remind=False)

    def write(self, result: Result) -> None:
        """Write every file, the ones that cannot be made again first."""
        from fecrack.files.hdf import result_bytes
        from fecrack.plots.drawings import draw, kinds_of
        from fecrack.plots.style import png_bytes

        refresh(self.path / RESULT, result_bytes(result), needed=True)
        refresh(self.path / HISTORY, csv_text(result.history))
        if result.front is None:
            discard(self.path / FRONT)
        else:
            refresh(self.path / FRONT, csv_text(_front_table(result["crack_length"], result.front)))
        refresh(self.path / SUMMARY, json.dumps(result.summary(), indent=2, default=Rows.described) + "\n")
        for kind in _PLOTS:
            if kind in kinds_of(result):
                refresh(self.path / f"{kind}.png", png_bytes(draw(result, kind)))
            else:
                discard(self.path / f"{kind}.png")
        discard(self.path / CHECKPOINT)


def _front_table(lengths: Floats, front: Front) -> dict[str, Floats]:
    """One row for each advance and plane."""
    return {
        "crack_length": np.repeat(lengths, len(front.z)),
        "z": np.tile(front.z, len(lengths)),
        "depth": np.tile(front.depth, len(lengths)),
        **{name: front.history[name].ravel() for name in FRONT_COLUMNS if name in front.history},
    }


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result back from its folder, or from an .h5 file."""
    from fecrack.files.hdf import read_result

    path = Path(path)
    if path.is_file():
        return read_result(current(path) or path)
    result = ResultFolder(path).stored()
    if result is None:
        inner = max(path.glob(f"*/{RESULT}"), default=None)
        mend = f"one run's folder, such as {inner.parent}" if inner else "the folder that `fecrack run --out` wrote"
        raise InputError(str(path), f"holds no {RESULT}; give {mend}")
    return result
