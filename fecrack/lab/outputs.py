"""Writing what was made from a laboratory's files, with an account of what was read from them."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fecrack._version import __version__
from fecrack.errors import InputError
from fecrack.files.atomic import claim_folder, write_atomically

ACCOUNT = ".read.json"


def write_with_account(
    path: str | os.PathLike[str],
    suffix: str,
    content: str,
    about: Mapping[str, Any],
    picture: bytes | None = None,
    *,
    overwrite: bool,
) -> None:
    """Write NAME with this suffix, NAME.read.json, and NAME.png if there is a picture. No input is ever replaced."""
    path = Path(path)
    if path.suffix.lower() != suffix:
        raise InputError("--out", f'"{path.name}" is not the name of a {suffix} file; give it that extension')
    files: dict[Path, str | bytes] = {path: content}
    files[path.with_suffix(ACCOUNT)] = json.dumps({"version": __version__, **about}, indent=2) + "\n"
    if picture is not None:
        files[path.with_suffix(".png")] = picture
    readings = about["read"] if isinstance(about["read"], list) else [about["read"]]
    if any(reading and Path(reading["file"]).resolve() == path.resolve() for reading in readings):
        raise InputError("--out", f"{path} is the file that was read; choose another name")
    claim_folder(path.parent, [file.name for file in files], overwrite=overwrite)
    for file, data in files.items():
        write_atomically(file, data)
