"""A digest of the data that a function can reach, which shows whether calling it changed any of them."""

from __future__ import annotations

import gc
import hashlib
import itertools
import random
import sys
from collections.abc import Iterable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

#: Values whose ``repr`` tells all of their state.
_PLAIN = (type(None), int, float, complex, str, np.generic, itertools.count)
#: Packages whose globals are caches and settings, and never a rule's own state.
_LIBRARIES = frozenset({"fairinv", "numpy", "pandas", "scipy", *sys.stdlib_module_names})


def fingerprint(functions: Iterable[Any]) -> bytes:
    """Follows closures, defaults, attributes, containers, and the globals that the code names."""
    digest = hashlib.blake2b()
    # The objects are kept, so that no id is used twice.
    seen: dict[int, Any] = {}
    pending = list(functions)
    while pending:
        value = pending.pop()
        if isinstance(value, _PLAIN):
            digest.update(f"{value!r},".encode(errors="replace"))
        elif id(value) not in seen:
            seen[id(value)] = value
            if isinstance(value, np.ndarray) and not value.dtype.hasobject:
                digest.update(value.tobytes())
            elif isinstance(value, bytes | bytearray):
                digest.update(value)
            else:
                parts = _parts(value)
                digest.update(f"{type(value).__name__}({len(parts)})".encode())
                pending += parts
    return digest.digest()


def _parts(value: Any) -> list[Any]:
    """The objects that a value holds."""
    if isinstance(value, FunctionType):
        return [value.__closure__, value.__defaults__, value.__kwdefaults__, vars(value), *_globals_of(value)]
    if isinstance(value, ModuleType | CodeType):
        return []
    if isinstance(value, type):
        if _is_library(value.__module__):
            return []
        # Pickling an instance caches the names of its slots on the class.
        own = (member for name, member in vars(value).items() if name != "__slotnames__")
        return [*own, *value.__bases__]
    if isinstance(value, dict):
        return [type(value), getattr(value, "__dict__", None), *itertools.chain(*dict.items(value))]
    if isinstance(value, np.ndarray):
        return list(value.flat)
    if isinstance(value, np.random.BitGenerator):
        return [value.state]
    if isinstance(value, random.Random):
        return [value.getstate()]
    # Asking for the attributes first makes Python keep them in a dictionary, as it will from then on.
    return [getattr(value, "__dict__", None), *gc.get_referents(value)]


def _globals_of(function: FunctionType) -> list[Any]:
    """The globals that a function names, and the attributes that it names of the user's own modules."""
    if _is_library(function.__globals__.get("__name__")):
        return []
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    names = sorted({name for code in codes for name in code.co_names})
    found = [function.__globals__[name] for name in names if name in function.__globals__]
    modules: list[ModuleType] = []
    for value in found:
        if isinstance(value, ModuleType) and value not in modules and _is_own(value, function):
            modules.append(value)
            found += [vars(value)[name] for name in names if name in vars(value)]
    return found


def _is_own(module: ModuleType, function: FunctionType) -> bool:
    """Whether a rule could keep its state there. Another installed package has only its own caches."""
    if _is_library(module.__name__):
        return False
    is_installed = "-packages" in str(vars(module).get("__file__"))
    return not is_installed or module.__name__.partition(".")[0] == str(function.__module__).partition(".")[0]


def _is_library(module: object) -> bool:
    return str(module).partition(".")[0] in _LIBRARIES
