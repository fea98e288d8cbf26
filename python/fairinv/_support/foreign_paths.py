"""Opens pickles that hold another system's paths, as those of releases 0.1 and 0.2 can.

Such a pickle names ``PosixPath`` or ``WindowsPath``, of which each system can make only its own. For as long
as the pickle is being read, the other name is lent to the pure class, which any system can make.
"""

from __future__ import annotations

import os
import pathlib
import sys
from typing import Any, Self

_NAME, _PURE = (
    ("PosixPath", pathlib.PurePosixPath) if os.name == "nt" else ("WindowsPath", pathlib.PureWindowsPath)
)
_REAL = getattr(pathlib, _NAME)


def _name_as(kind: type) -> None:
    # Python 3.13 pickles paths under the second name.
    for module in filter(None, map(sys.modules.get, ("pathlib", "pathlib._local"))):
        setattr(module, _NAME, kind)


class OpensForeignPaths:
    """Its ``__setstate__`` must call `restore_paths`."""

    def __new__(cls, *fields: Any, **named: Any) -> Self:
        # Only a pickle or a copy makes one with no fields. It reads them next, and then calls __setstate__.
        if not fields and not named:
            _name_as(_PURE)
        return super().__new__(cls)


def restore_paths() -> None:
    _name_as(_REAL)
