"""Modules that released pickles name, and where their classes live now."""

import sys
from importlib import import_module
from types import ModuleType

_NOW_IN = {
    "_distributions": ("_specs.laws", "_specs.processes"),
    "_frontier": ("_results.frontier",),
    "_market": ("_specs.market",),
    "_models": ("_specs.models", "_specs.mappings"),
    "_optimize": ("_analysis.optimize",),
    "_policies": ("_specs.policies",),
    "_scipy": ("_specs.scipy_laws",),
    "_stationary": ("_results.stationary",),
    "_statistics": ("_engine.statistics",),
    "_storage": ("_results.storage",),
    "_trajectory": ("_results.trajectory",),
}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        # Tools that walk sys.modules ask for dunder names, and must not set off the imports.
        for home in () if name.startswith("__") else _NOW_IN[self.__name__.rpartition(".")[2]]:
            if hasattr(module := import_module(f"fairinv.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


sys.modules.update({f"fairinv.{old}": _Moved(f"fairinv.{old}") for old in _NOW_IN})
