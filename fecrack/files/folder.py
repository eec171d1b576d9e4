"""The folder of one run."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fecrack.arrays import Floats
from fecrack.errors import InputError
from fecrack.files.atomic import claim_folder, write_atomically
from fecrack.files.csvout import csv_text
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
    """Writes a run's files, each atomically."""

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

        paths = [self.path / name for name in (CHECKPOINT, RESULT) if (self.path / name).exists()]
        return read_result(paths[0]) if paths else None

    def write_checkpoint(self, result: Result) -> None:
        """Keep a run that is still going."""
        from fecrack.files.hdf import result_bytes

        write_atomically(self.path / CHECKPOINT, result_bytes(result))
        write_atomically(self.path / HISTORY, csv_text(result.history))

    def write(self, result: Result) -> None:
        """Write every file, the ones that cannot be made again first."""
        from fecrack.files.hdf import result_bytes
        from fecrack.plots.drawings import draw, kinds_of
        from fecrack.plots.style import png_bytes

        write_atomically(self.path / RESULT, result_bytes(result))
        write_atomically(self.path / HISTORY, csv_text(result.history))
        if result.front is None:
            (self.path / FRONT).unlink(missing_ok=True)
        else:
            write_atomically(self.path / FRONT, csv_text(_front_table(result["crack_length"], result.front)))
        write_atomically(self.path / SUMMARY, json.dumps(result.summary(), indent=2, default=Rows.described) + "\n")
        for kind in _PLOTS:
            if kind in kinds_of(result):
                write_atomically(self.path / f"{kind}.png", png_bytes(draw(result, kind)))
            else:
                (self.path / f"{kind}.png").unlink(missing_ok=True)
        (self.path / CHECKPOINT).unlink(missing_ok=True)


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
        return read_result(path)
    result = ResultFolder(path).stored()
    if result is None:
        inner = max(path.glob(f"*/{RESULT}"), default=None)
        mend = f"one run's folder, such as {inner.parent}" if inner else "the folder that `fecrack run --out` wrote"
        raise InputError(str(path), f"holds no {RESULT}; give {mend}")
    return result
