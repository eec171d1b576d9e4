"""Fatigue crack closure by finite elements and by a strip-yield model.

Names load on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from fecrack._version import __version__

_MODULES = {
    "errors": ("AnalysisError", "InputError"),
    "problem.specimens": ("Specimen",),
    "problem.materials": ("Material",),
    "problem.loading": ("Block", "Constant", "ConstantK", "ConstantKmax", "Overload", "Sequence", "Shed", "Underload"),
    "problem.growth": ("Growth",),
    "problem.model": ("Model",),
    "problem.case": ("Case", "read_case"),
    "analysis.run": ("extend", "run"),
    "results.result": ("Result",),
    "files.folder": ("load_result",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fecrack' has no attribute {name!r}")
    return getattr(importlib.import_module(f"fecrack.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
