"""Writing what was made from a laboratory's files, with an account of what was read from them."""

import contextlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fecrack._version import __version__
from fecrack.console import notify
from fecrack.errors import InputError
from fecrack.files.atomic import claim_folder, write_atomically
from fecrack.files.holding import holding
from fecrack.files.locked import discard
from fecrack.files.pages import discard_report

ACCOUNT, PICTURE = ".read.json", ".png"


def write_with_account(
    path: str | os.PathLike[str],
    suffix: str,
    content: str,
    about: Mapping[str, Any],
    picture: bytes | None = None,
    *,
    overwrite: bool,
) -> None:
    """Write NAME with this suffix, NAME.read.json, and NAME.png if there is a picture. No input is ever replaced.

    If those two names belong to something else, the suffix stays in them, as in NAME.toml.png.
    """
    path = Path(path)
    if path.suffix.lower() != suffix:
        raise InputError("--out", f'"{path.name}" is not the name of a {suffix} file; give it that extension')
    readings = about["read"] if isinstance(about["read"], list) else [about["read"]]
    _refuse_input("--out", path, [reading["file"] for reading in readings if reading])
    with holding(path.parent, path.stem):
        stem = _side_stem(path, picture is not None)
        account, plot = path.with_name(stem + ACCOUNT), path.with_name(stem + PICTURE)
        files: dict[Path, str | bytes] = {path: content}
        kinds = [suffix] if picture is None else [suffix, PICTURE]
        files[account] = json.dumps({"version": __version__, "outputs": kinds, **about}, indent=2) + "\n"
        if picture is not None:
            files[plot] = picture
        claim_folder(path.parent, [file.name for file in files], overwrite=overwrite)
        discard_report(path.parent, showing=path.name)
        had_plot = PICTURE in _outputs_of(account)
        for file, data in files.items():
            write_atomically(file, data)
        if had_plot and picture is None:
            discard(plot)
    if stem != path.stem:
        names = " and ".join(file.name for file in files if file != path)
        notify(f"wrote {names} beside {path}, since other files there are named after {path.stem}")


def check_outputs(out: str | None, plot: str | None, inputs: Iterable[str | None], *, overwrite: bool) -> None:
    """Refuse a command whose `out` or `plot` would replace one of its inputs, or whose plot would replace other work.

    A figure that --plot drew may be drawn again. It bears Matplotlib's name, which the plot beside a table does not.
    """
    given = [each for each in inputs if each]
    if out:
        _refuse_input("--out", Path(out), given)
    if not plot:
        return
    _refuse_input("--plot", Path(plot), given)
    if overwrite or not os.path.isfile(plot):
        return
    with contextlib.suppress(OSError):
        if b"Matplotlib" in Path(plot).read_bytes():
            return
    raise InputError("--plot", f"{plot} already exists; choose another name, or pass --overwrite to replace it")


def account_of(path: Path) -> dict[str, Any]:
    """The account that was written beside this file; empty if there is none."""
    return _account(path.with_name(_side_stem(path, True) + ACCOUNT))


def _refuse_input(option: str, path: Path, inputs: Iterable[str]) -> None:
    if os.path.exists(path) and any(os.path.exists(each) and path.samefile(each) for each in inputs):
        raise InputError(option, f"{path} is the file that was read; choose another name")


def _side_stem(path: Path, with_picture: bool) -> str:
    """What the names of this output's account and plot begin with. It stays the same when the output is replaced."""
    if path.with_name(path.name + ACCOUNT).exists():
        return path.name
    if outputs := _outputs_of(path.with_suffix(ACCOUNT)):
        return path.stem if path.suffix.lower() in outputs else path.name
    needed = (ACCOUNT, PICTURE) if with_picture else (ACCOUNT,)
    if not path.exists() and any(path.with_suffix(suffix).exists() for suffix in needed):
        return path.name
    return path.stem


def _account(path: Path) -> dict[str, Any]:
    try:
        about = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return about if isinstance(about, dict) and "read" in about else {}


def _outputs_of(account: Path) -> list[str]:
    """The suffixes of the files that were written with this account; none if it is no account."""
    if not (about := _account(account)):
        return []
    if "outputs" in about:
        return list(about["outputs"])
    # An older account does not list them, but its keys show which command wrote it.
    if "scatter" in about:
        return [".toml", PICTURE]
    return [".csv", PICTURE] if "method" in about else [".csv"]
