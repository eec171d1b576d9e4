"""The decorators that compile kernels with numba, and cache them."""

import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

# The names in the module of each kernel, and of each class with compiled methods.
_MODULES: dict[Any, dict[str, Any]] = {}
# No fastmath: with it, fresh and cached kernels round differently, and a resumed run is not an unbroken one.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile with numba, caching the machine code wherever there is a writable place for it."""
    return _kernel(function)


def compiled_in_place(function: Function) -> Function:
    """A kernel that makes and returns no arrays. With no counting of references, it compiles and runs much faster.

    It lets go of the interpreter's lock, so threads can share its work.
    """
    return _kernel(function, _nrt=False, nogil=True)


def compiled_whole(function: Function, part: Callable[..., Any]) -> Function:
    """The same, with a plain function that it calls written into it.

    As a kernel of its own, that `part` would compile all that it calls once more.
    """
    import numba

    names = function.__globals__ | {part.__name__: numba.njit(inline="always")(part)}
    _MODULES[part] = part.__globals__
    return cast(Function, compiled_in_place(FunctionType(function.__code__, names)))


def compiled_part(function: Function) -> Function:
    """A step of other kernels, which makes no arrays. Called from Python, it runs as Python."""
    from numba.extending import register_jitable

    _MODULES[function] = function.__globals__
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def compiled_inline(function: Function) -> Function:
    """A step that is written into its one caller. As a `compiled_part`, it would compile all that it calls again."""
    import numba

    _MODULES[function] = function.__globals__
    return cast(Function, numba.njit(inline="always")(function))


def compiled_methods(*names: str) -> Callable[[Class], Class]:
    """Let kernels call these short methods of a named tuple, so that one algorithm can run compiled or as Python."""
    from numba import extending, types

    overload_method: Any = extending.overload_method

    def register(kind: Class, method: Any) -> None:
        def select(*arguments: Any) -> Any:
            return method if arguments[0].instance_class is kind else None

        select.__wrapped__ = method  # type: ignore[attr-defined]
        options = _OPTIONS | {"_nrt": True}
        overload_method(types.BaseNamedTuple, method.__name__, inline="always", jit_options=options)(select)
        _MODULES[kind] = method.__globals__

    def decorate(kind: Class) -> Class:
        for name in names:
            register(kind, getattr(kind, name))
        return kind

    return decorate


def _kernel(function: Function, **options: Any) -> Function:
    import numba

    # The cache notices edits to a kernel's own file only, so the files of those that it imports go into its name.
    if files := sorted(_kernel_files(function.__globals__)):
        function.__qualname__ += f"_{zlib.crc32(b''.join(Path(file).read_bytes() for file in files)):08x}"
    _MODULES[function] = function.__globals__
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def _kernel_files(names: dict[str, Any]) -> set[str]:
    """The files of the kernels that a module has imported, and of those that they have."""
    imported = (getattr(value, "py_func", value) for value in list(names.values()) if callable(value))
    known = (_MODULES.get(value, names) for value in imported if isinstance(value, FunctionType | type))
    modules = {module["__file__"]: module for module in known if module is not names}
    return set(modules).union(*map(_kernel_files, modules.values()))
