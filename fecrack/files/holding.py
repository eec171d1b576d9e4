"""Keeping two jobs from writing to one place at the same time.

A job puts a marker of its own in the folder, and only then looks for the markers of others. So of two jobs, at least
one sees the other, on any file system. A marker whose job has died counts for nothing, and is cleared away.
"""

import contextlib
import os
import random
import re
import socket
import sys
import threading
import time
import uuid
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import psutil

from fecrack.errors import InputError
from fecrack.files.atomic import unwritable

_MARKER = re.compile(r"\.fecrack-(?P<scope>\w+)-\w+-(?P<pid>\d+)-(?P<born>\d+)-(?P<host>.*)\.lock")
# Without locks, the only sign of life from another machine is that the marker keeps being touched.
_TOUCH_SECONDS, _SILENT_SECONDS = 5.0, 60.0
_ATTEMPTS, _LONGEST_PAUSE = 4, 0.05


@contextlib.contextmanager
def holding(folder: str | os.PathLike[str] | None, stem: str = "") -> Iterator[None]:
    """Have a folder to oneself, or only its outputs of this `stem`. If another job has them, raise `InputError`."""
    if folder is None:
        yield
        return
    path = Path(folder)
    with contextlib.ExitStack() as stack:
        try:
            for missing in reversed([each for each in (path, *path.parents) if not each.exists()]):
                stack.callback(_remove_if_empty, missing)
            stack.enter_context(_take(path, stem))
        except OSError as error:
            raise unwritable(path, error) from None
        yield


def _take(folder: Path, stem: str) -> contextlib.ExitStack:
    scope = f"{zlib.crc32(os.fsencode(stem.lower())):x}"
    for _ in range(_ATTEMPTS):
        with contextlib.ExitStack() as stack:
            rival = _rival_of(stack.enter_context(_marker(folder, scope)), scope)
            if rival is None:
                return stack.pop_all()
        # Two jobs that start together see each other, and both step back.
        time.sleep(random.SystemRandom().uniform(0, _LONGEST_PAUSE))
    assert rival is not None
    raise InputError("--out", f"{folder / stem} is in use by another fecrack job (process {rival['pid']} on "
                     f"{rival['host']}); wait for that to end, stop it, or choose another place")  # fmt: skip


@contextlib.contextmanager
def _marker(folder: Path, scope: str) -> Iterator[Path]:
    born = round(psutil.Process().create_time())
    path = folder / f".fecrack-{scope}-{uuid.uuid4().hex[:8]}-{os.getpid()}-{born}-{_host()}.lock"
    folder.mkdir(parents=True, exist_ok=True)
    ended = threading.Event()
    try:
        with path.open("xb", buffering=0) as stream:
            with contextlib.suppress(OSError):
                _lock(stream, shared=False)
                stream.write(b"locked\n")
            threading.Thread(target=_keep_touching, args=(path, ended), daemon=True).start()
            yield path
    finally:
        ended.set()
        with contextlib.suppress(OSError):
            path.unlink()


def _rival_of(own: Path, scope: str) -> re.Match[str] | None:
    for path in own.parent.glob(f".fecrack-{scope}-*.lock"):
        if path == own or not (job := _MARKER.fullmatch(path.name)):
            continue
        with contextlib.suppress(FileNotFoundError):
            if _is_alive(path, job, own.stat().st_mtime):
                return job
        with contextlib.suppress(OSError):
            path.unlink()
    return None


def _is_alive(marker: Path, job: re.Match[str], now: float) -> bool:
    """`now` is by the file system's clock, which may differ from this machine's."""
    try:
        with marker.open("rb") as stream:
            if stream.read(1):
                _lock(stream, shared=True)
                return False
    except BlockingIOError:
        return True
    except OSError:
        pass
    if job["host"] != _host():
        return now - marker.stat().st_mtime < _SILENT_SECONDS
    try:
        process = psutil.Process(int(job["pid"]))
        # A later process may have been given the same number.
        return process.status() != psutil.STATUS_ZOMBIE and abs(process.create_time() - int(job["born"])) < 3
    except psutil.Error as error:
        return isinstance(error, psutil.AccessDenied)


def _lock(stream: BinaryIO, *, shared: bool) -> None:
    """The system lets go of such a lock however its process ends."""
    if sys.platform == "win32":
        raise OSError("Windows has no flock")
    import fcntl

    fcntl.flock(stream, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def _keep_touching(marker: Path, ended: threading.Event) -> None:
    while not ended.wait(_TOUCH_SECONDS):
        with contextlib.suppress(OSError):
            os.utime(marker)


def _host() -> str:
    return re.sub(r"[^\w.-]", "_", socket.gethostname())[:64]


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
