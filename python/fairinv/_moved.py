"""Modules that released pickles name, and where their classes live now."""

import sys
from importlib import import_module
from types import ModuleType

_NOW_IN = {
    "_distributions": ("_specs.families", "_specs.processes"),
    "_engine.marks": ("_engine.diagnostics",),
    "_engine.receipts": ("_engine.histograms",),
    "_frontier": ("_results.frontier",),
    "_market": ("_specs.market",),
    "_models": ("_specs.models", "_specs.mappings"),
    "_optimize": ("_analysis.optimize",),
    "_policies": ("_specs.policies",),
    "_scipy": ("_specs.scipy_families",),
    "_specs.laws": ("_specs.families",),
    "_specs.scipy_laws": ("_specs.scipy_families",),
    "_stationary": ("_results.stationary",),
    "_statistics": ("_engine.statistics",),
    "_storage": ("_results.storage",),
    "_trajectory": ("_results.trajectory",),
}
#: Classes of those modules that have also changed their names.
_NOW_CALLED = {"Marks": "Diagnostics", "Receipts": "AllocationHistograms"}


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> object:
        # Tools that walk sys.modules ask for dunder names, and must not set off the imports.
        if not name.startswith("__"):
            current = _NOW_CALLED.get(name, name)
            for home in _NOW_IN[self.__name__.removeprefix("fairinv.")]:
                if hasattr(module := import_module(f"fairinv.{home}"), current):
                    return getattr(module, current)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


sys.modules.update({f"fairinv.{old}": _Moved(f"fairinv.{old}") for old in _NOW_IN})
