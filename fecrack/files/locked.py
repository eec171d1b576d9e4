"""Keeping a run's files up to date while another program holds some of them open.

Windows refuses to replace or delete such a file. Its new content then goes to a stand-in beside it, and a note says
that it is out of date. Both go when it can next be written. A stand-in that is itself held gets one of its own.
"""

import contextlib
from pathlib import Path

from fecrack.console import notify
from fecrack.errors import AnalysisError
from fecrack.files.atomic import FileInUse, is_in_use, unreadable, write_atomically

_MOST_STAND_INS = 3


def refresh(path: Path, content: bytes | str, *, remind: bool = True, needed: bool = False) -> None:
    """Write a file, or else its stand-in, and say so. Without `remind`, that is said only the first time.

    If not even a stand-in can be written, that is an error only if the content is `needed`.
    """
    known = is_marked(path)
    written = _write(path, content, _MOST_STAND_INS)
    if written is None and needed:
        raise AnalysisError(f"could not write {path}, or a copy beside it; close the program that holds them open")
    if written != path and (remind or not known):
        instead = f"the new content is in {written.name}" if written else "close it, and run again"
        notify(f"{path} is open in another program or read-only, so it is OUT OF DATE; {instead}")


def discard(path: Path) -> None:
    """Delete a file that no longer applies, or else mark it as out of date, and say so."""
    if not _delete(path):
        notify(f"{path} is open in another program, so it stays, but it is OUT OF DATE; delete it")


def current(path: Path) -> Path | None:
    """The file that holds this one's newest content, if there is any."""
    try:
        if is_marked(path):
            return current(_stand_in(path))
        return path if path.exists() else None
    except OSError as error:
        raise unreadable(path, error) from None


def holds(path: Path, text: str) -> bool:
    """Whether this text is already the file's newest content."""
    newest = current(path)
    try:
        return newest is not None and newest.read_bytes() == text.encode()
    except OSError:
        return False


def _stand_in(path: Path) -> Path:
    return path.with_suffix(f".new{path.suffix}")


def _note(path: Path) -> Path:
    return path.with_name(f"{path.name}.out-of-date.txt")


def is_marked(path: Path) -> bool:
    """Whether a note says that the file is out of date. A note that could not be deleted has a note of its own."""
    return _note(path).exists() and not _note(_note(path)).exists()


def _write(path: Path, content: bytes | str, stand_ins: int) -> Path | None:
    try:
        write_atomically(path, content)
    except FileInUse:
        written = _write(_stand_in(path), content, stand_ins - 1) if stand_ins else None
        _mark(path, f"The new content is in {written.name}." if written else "No copy could be written either.")
        return written
    _unmark(path)
    return path


def _delete(path: Path) -> bool:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        if not is_in_use(error):
            raise AnalysisError(f"could not delete {path} ({error.strerror}), which is out of date") from None
        if path.exists():
            _unmark(path)
            _mark(path, "It is left from earlier; delete it.")
            return False
    _unmark(path)
    return True


def _mark(path: Path, advice: str) -> None:
    if path.exists() or _stand_in(path).exists():
        _unmark(_note(path))
        # A note that is held open says enough as it is.
        with contextlib.suppress(FileInUse):
            write_atomically(_note(path), f"{path.name} is out of date: another program held it open. {advice}\n")


def _unmark(path: Path) -> None:
    """Only a note shows that a file with a stand-in's name is ours to delete."""
    if _note(path).exists() or _note(_stand_in(path)).exists():
        _delete(_note(path))
        _delete(_stand_in(path))
