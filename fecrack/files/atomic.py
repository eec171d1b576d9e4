"""Writing a file so that it is either whole or as it was before."""

import contextlib
import errno
import os
from collections.abc import Iterable
from pathlib import Path

from fecrack.errors import AnalysisError, InputError


class FileInUse(AnalysisError):
    """A file cannot be replaced, though its folder can be written to."""


def is_in_use(error: OSError) -> bool:
    """Whether Windows, or a share of its, may have refused this because a program holds the file open."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path` only once all of the new content is on the disk."""
    draft, drafted = path.with_name(f".{path.name}.part"), False
    try:
        with draft.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        drafted = True
        draft.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        if drafted and is_in_use(error):
            raise FileInUse(f"could not replace {path} ({error.strerror}); close the program that holds it open, or "
                            "mend its permissions, and run again") from None  # fmt: skip
        raise AnalysisError(
            f"could not write {path} ({error.strerror}). Files written before are intact; free some space or "
            "mend the permissions, and run again"
        ) from None


def claim_folder(folder: str | os.PathLike[str], names: Iterable[str], *, overwrite: bool, also: str = "") -> Path:
    """Make sure that the folder can be written to, and holds none of these files unless they may go."""
    path = Path(folder)
    try:
        taken = [name for name in names if (path / name).exists()]
        if taken and not overwrite:
            raise InputError("--out", f"{path / taken[0]} already exists; choose another place, or pass "
                             f"--overwrite to replace it{also}")  # fmt: skip
        path.mkdir(parents=True, exist_ok=True)
        probe = path / f".probe{os.getpid()}"
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError("--out", f"cannot write in {path} ({error.strerror}); choose another folder") from None
    return path
