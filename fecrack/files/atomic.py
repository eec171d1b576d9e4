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
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY, errno.EAGAIN)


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
        raise unwritable(path, error) from None
    return path


def unwritable(folder: Path, error: OSError) -> InputError:
    """The refusal of a folder that cannot be written to."""
    return InputError("--out", f"cannot write in {folder} ({error.strerror}); choose another folder")


def unreadable(path: object, error: OSError) -> InputError:
    """The refusal of a stored file that the system will not hand over, which is no sign of damage."""
    mend = "close any program that has it locked, or mend its permissions" if is_in_use(error) else "try again"
    return InputError(str(path), f"cannot be read ({error.strerror}), though it may well be sound; {mend}")
