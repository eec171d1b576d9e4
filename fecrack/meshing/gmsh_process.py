"""gmsh, kept in a process of its own, which starts on first use and ends with this one.

Its options, size callback and signal handlers are global. In this process they would mix with a caller's own use of
gmsh, swallow Ctrl-C and make SIGPIPE fatal. `multiprocessing` will not do: it needs a main guard, and a Dask worker
may have no children of that kind.
"""

import atexit
import contextlib
import importlib.util
import json
import os
import subprocess
import sys
import threading
from typing import Any

from fecrack.errors import AnalysisError
from fecrack.meshing import gmsh_script

_LIBRARIES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libfontconfig1 "
    "libxinerama1 libx11-6 libgomp1"
)


class GmshProcess:
    """Passes requests to `gmsh_script`, one at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def ask(self, request: dict[str, Any]) -> dict[str, Any]:
        """The script's answer."""
        if sys.modules.get("gmsh") is None and importlib.util.find_spec("gmsh") is None:
            raise _not_loaded("it is not installed")
        with self._lock:
            try:
                # A scheduler's SIGTERM may have ended the process, which is no fault of this request.
                answer = self._exchange(request)
                answer = self._exchange(request) if answer is None else answer
                if answer is None:
                    raise AnalysisError("gmsh crashed on this shape, or was killed; check that `python -c \"import "
                                        'gmsh"` works, or move the hole or change the notch a little')  # fmt: skip
                if "missing" in answer:
                    raise _not_loaded(answer["missing"])
            except BaseException:
                # After Ctrl-C, the answer that is still to come would pass for that of the next request.
                self.stop()
                raise
        return answer

    def stop(self) -> None:
        """End the process. The next request starts another."""
        process, self._process = self._process, None
        if process is not None:
            with process:
                process.kill()

    def disown(self) -> None:
        """In a forked child, leave the process to the parent."""
        process, self._process, self._lock = self._process, None, threading.Lock()
        if process is not None:
            assert process.stdin and process.stdout
            process.poll()  # finds that it is no child of this process, and so not to be waited for
            process.stdin.close()
            process.stdout.close()

    def _exchange(self, request: dict[str, Any]) -> dict[str, Any] | None:
        """None if the process has died."""
        if self._process is not None and self._process.poll() is not None:
            self.stop()
        self._process = process = self._process or _start()
        assert process.stdin and process.stdout
        unsent, received, mark = json.dumps(request).encode() + b"\n", b"", gmsh_script.ANSWER.encode()
        with contextlib.suppress(OSError):
            while unsent:
                unsent = unsent[process.stdin.write(unsent) :]
        while not (mark in received and received.partition(mark)[2].endswith(b"\n")):
            if not (more := process.stdout.read(1 << 20)):
                self.stop()
                return None
            received += more
        return dict(json.loads(received.partition(mark)[2]))


def _start() -> subprocess.Popen[bytes]:
    # It finds the gmsh that this process would, and is out of reach of the terminal's Ctrl-C.
    path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path if isinstance(folder, str))
    try:
        return subprocess.Popen(
            [sys.executable, "-P", gmsh_script.__file__],
            bufsize=0,  # a buffer has a lock, which a fork could inherit held
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=os.path.dirname(gmsh_script.__file__),
            env=os.environ | {"PYTHONPATH": path},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise AnalysisError(f'C(T) and ESE(T) specimens need a second Python process for gmsh, but "{sys.executable}" '
                            f"did not start ({error.strerror}). The M(T) runs without it") from None  # fmt: skip


def _not_loaded(reason: str) -> AnalysisError:
    return AnalysisError(
        f"C(T) and ESE(T) specimens need gmsh, which did not load ({reason}). Run `pip install gmsh`; on "
        f"Debian or Ubuntu also `apt-get install {_LIBRARIES}`. The M(T) runs without it"
    )


GMSH = GmshProcess()
atexit.register(GMSH.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=GMSH.disown)
