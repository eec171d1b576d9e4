"""Array aliases and the decorator for compiled kernels."""

import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNELS: set[Callable[..., Any]] = set()
# No fastmath: with it, fresh and cached kernels round differently, and a resumed run is not an unbroken one.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile with numba, caching the machine code wherever there is a writable place for it."""
    import numba

    # The cache notices edits to a kernel's own file only, so the files of those that it imports go into its name.
    if files := sorted(_kernel_files(function.__globals__) - {function.__code__.co_filename}):
        function.__qualname__ += f"_{zlib.crc32(b''.join(Path(file).read_bytes() for file in files)):08x}"
    _KERNELS.add(function)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def compiled_part(function: Function) -> Function:
    """A step of other kernels, which makes no arrays. Called from Python, it runs as Python.

    With no wrapper and no counting of references, it compiles and runs much faster than a kernel of its own.
    """
    from numba.extending import register_jitable

    _KERNELS.add(function)
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def _kernel_files(names: dict[str, Any]) -> set[str]:
    """The files of the kernels that a module has imported, and of those that they have."""
    functions = (getattr(value, "py_func", value) for value in list(names.values()) if callable(value))
    modules = {
        function.__code__.co_filename: function.__globals__
        for function in functions
        if isinstance(function, FunctionType) and function in _KERNELS and function.__globals__ is not names
    }
    return set(modules).union(*map(_kernel_files, modules.values()))
