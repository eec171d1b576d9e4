"""Writing a case as the TOML file that would be read as it."""

import os
import re
from pathlib import Path
from typing import Any

import tomli_w

from fecrack.errors import InputError
from fecrack.files.atomic import claim_folder, write_atomically
from fecrack.files.holding import holding
from fecrack.problem.case import Case
from fecrack.problem.rows import Rows

# The writer gives each number of a table's row a line of its own.
_ROW = re.compile(r"^    \[\n((?:        [-+.\de]+,\n)+)    \]", re.MULTILINE)


def claim_case_file(path: str | os.PathLike[str], *, overwrite: bool) -> Path:
    """Make sure that a case can be written there."""
    path = Path(path)
    if path.suffix.lower() != ".toml":
        raise InputError("--out", f'"{path.name}" is not the name of a .toml file; give it that extension')
    claim_folder(path.parent, [path.name], overwrite=overwrite)
    return path


def write_case(case: Case, path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Only the keys that were stated are written, and the files that it names are found from its own folder."""
    path = claim_case_file(path, overwrite=overwrite)
    account = "".join(f"# {line}".rstrip() + "\n" for line in str(case.fit).splitlines()) + "\n" if case.fit else ""
    tables = _plain(case.to_dict(defaults=False), path.parent)
    # Left to itself, the writer would put short stages on one line, above the tables.
    stages = "".join(f"\n[[load]]\n{tomli_w.dumps(stage)}" for stage in tables.pop("load"))
    with holding(path.parent, path.stem):
        write_atomically(path, account + _ROW.sub(_on_one_line, tomli_w.dumps(tables) + stages))


def _on_one_line(row: re.Match[str]) -> str:
    return f"    [{' '.join(row[1].split()).rstrip(',')}]"


def _plain(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        return {name: _from(folder, item) if name == "file" else _plain(item, folder) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item, folder) for item in value]
    if isinstance(value, Rows):
        return value.values.tolist()
    return value.item() if hasattr(value, "item") else value


def _from(folder: Path, file: str) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:
        # It is on another drive.
        return os.path.abspath(file)
