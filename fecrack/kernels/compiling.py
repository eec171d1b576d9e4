"""The first run after installing: saying that it compiles, and getting that done sooner."""

import contextlib
import gc
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

_NOTICE = "fecrack: compiling the solver for this machine, which takes about half a minute; later runs start at once"
# The plain path has no condensed solver to compile, so it soon reaches the kernels that a tuned run needs last.
_REHEARSAL = """
import sys
sys.path.insert(0, sys.argv[1])
import fecrack as fc
model = fc.Model(state=sys.argv[2], path="plain", element_size=0.5, steps=2, layers=1 if sys.argv[2] == "3d" else None)
fc.run(fc.Case(fc.Specimen("M(T)", 100, 10, 1), fc.Material(70e3, yield_stress=430, tangent_modulus=700),
               fc.Constant(max_stress=150, until=15), model), threads=1)
"""


@contextlib.contextmanager
def compiling(notice: bool, rehearsed_state: str | None = None) -> Iterator[None]:
    """If a kernel turns out to be missing from the cache, give `notice` of that, once.

    With a state to rehearse, a second process then fills the cache for it, beside this one.
    """
    from numba.core import event

    class Listener(event.Listener):
        seen, depth, collecting = False, 0, False

        def on_start(self, started: Any) -> None:
            # The compiler makes millions of objects, and searching them for garbage takes a tenth of its time.
            self.collecting, self.depth = gc.isenabled() or (self.depth > 0 and self.collecting), self.depth + 1
            gc.disable()
            # numba also compiles helpers of its own, which it never caches and which take no time.
            if not self.seen and started.data["dispatcher"].py_func.__module__.startswith("fecrack."):
                self.seen = True
                if notice:
                    tqdm.write(_NOTICE, file=sys.stderr)
                if rehearsed_state:
                    _rehearse(rehearsed_state, stack)

        def on_end(self, ended: Any) -> None:
            self.depth -= 1
            if self.collecting and not self.depth:
                gc.enable()

    with contextlib.ExitStack() as stack, event.install_listener("numba:compile", Listener()):
        yield


def _rehearse(state: str, stack: contextlib.ExitStack) -> None:
    """Nothing depends on the helper: what it has not cached in time, the run compiles for itself."""
    command, nowhere = [sys.executable, "-c", _REHEARSAL, str(Path(__file__).parents[2]), state], subprocess.DEVNULL
    with contextlib.suppress(OSError):
        helper = stack.enter_context(subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere))
        stack.callback(helper.kill)
