"""Opens pickles that hold another system's paths, as those of releases 0.1 and 0.2 can.

Such a pickle names ``PosixPath`` or ``WindowsPath``, of which each system can make only its own. For as long
as the pickle is being read, the other name is lent to the pure class, which any system can make.
"""

from __future__ import annotations

import os
import pathlib
import sys
import weakref
from collections.abc import Callable
from typing import Any, Self

_NAME, _PURE = (
    ("PosixPath", pathlib.PurePosixPath) if os.name == "nt" else ("WindowsPath", pathlib.PureWindowsPath)
)
_REAL = getattr(pathlib, _NAME)
#: By the id of each object that is being unpickled, the call that gives the name back.
_RESTORERS: dict[int, Callable[[], object]] = {}


def _name_as(kind: type) -> None:
    # Python 3.13 pickles paths under the second name.
    for module in filter(None, map(sys.modules.get, ("pathlib", "pathlib._local"))):
        setattr(module, _NAME, kind)


class OpensForeignPaths:
    """Its ``__setstate__`` must call `restore_paths`."""

    def __new__(cls, *fields: Any, **named: Any) -> Self:
        made = super().__new__(cls)
        # Only a pickle or a copy makes one with no fields. It reads them next, and then calls __setstate__.
        if not fields and not named:
            _name_as(_PURE)
            # If the pickle fails before __setstate__, the half-made object is dropped, which sets this off.
            _RESTORERS[id(made)] = weakref.finalize(made, _give_name_back, id(made))
        return made


def _give_name_back(identity: int) -> None:
    del _RESTORERS[identity]
    _name_as(_REAL)


def restore_paths(unpickled: OpensForeignPaths) -> None:
    if restore := _RESTORERS.get(id(unpickled)):
        restore()
