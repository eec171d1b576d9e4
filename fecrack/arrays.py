"""Array aliases and the decorator for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with numba, caching the machine code wherever there is a writable place for it.

    Kernels may call only kernels of their own file: the cache does not notice edits elsewhere.
    """
    import numba

    # No fastmath: with it, fresh and cached kernels round differently, and a resumed run is not an unbroken one.
    options: dict[str, Any] = {"error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))
