"""Turns arguments into plain numbers, or into an error that names the argument, its value and the fix."""

from __future__ import annotations

import difflib
import math
import numbers
import reprlib
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

# Far enough inside float64's range that products, sums and squares of inputs cannot overflow.
LARGEST = 1e100


class AccuracyWarning(UserWarning):
    """An answer is less accurate than was asked for. The message gives the error that was reached."""


def brief(value: object) -> str:
    """A value as it should appear in a one-line message."""
    return " ".join(reprlib.repr(value.item() if isinstance(value, np.generic) else value).split())


def number(
    name: str, value: Any, least: float = -LARGEST, most: float = LARGEST, *, positive: bool = False
) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, float | int | numbers.Real | Decimal):
        raise TypeError(f"{name}={brief(value)} is not a number; pass an int or a float")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise ValueError(f"{name}={brief(value)} is not finite; pass a finite number")
    if positive and result <= 0:
        raise ValueError(f"{name}={brief(value)} is not positive; use {name} > 0")
    if positive:
        least = max(least, 1 / LARGEST)
    if not least <= result <= most:
        bound = f">= {least:g}" if result < least else f"<= {most:g}"
        raise ValueError(f"{name}={brief(value)} is out of range; use {name} {bound}")
    return result


def integer(name: str, value: Any, least: int, most: int = 2**53) -> int:
    """A whole number. Floats such as ``1e6`` are welcome."""
    exact = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not exact and not number(name, value).is_integer():
        raise ValueError(f"{name}={brief(value)} is not a whole number; pass an int")
    if not least <= int(value) <= most:
        bound = f">= {least}" if value < least else f"<= {most}"
        raise ValueError(f"{name}={brief(value)} is out of range; use {name} {bound}")
    return int(value)


def series(name: str, values: Any, least: float = -LARGEST, *, positive: bool = False) -> Floats:
    """A read-only copy of a number or a flat sequence of numbers."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        given = np.asarray(list(values) if isinstance(values, Iterator) else values)
        plain = given.dtype.kind in "iufb" or not any(isinstance(item, str | None) for item in given.flat)
        if given.dtype.kind not in "iufbO" or not plain or isinstance(values, Mapping | bool):
            raise TypeError
        array = np.array(given, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{name}={brief(values)} is not numeric; pass a flat sequence of numbers") from None
    if array.ndim != 1:
        raise ValueError(f"{name} has shape {array.shape}; pass a flat sequence of numbers")
    if array.size == 0:
        raise ValueError(f"{name} is empty; pass at least one value")
    good = (array >= (1 / LARGEST if positive else least)) & (array <= LARGEST)
    if not good.all():
        index = int(good.argmin())
        number(f"{name}[{index}]" if given.ndim else name, array[index], least, positive=positive)
    array.flags.writeable = False
    return array


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        near = difflib.get_close_matches(str(value), options, n=1) if len(options) > 4 else []
        fix = f"did you mean {near[0]!r}?" if near else "use " + " or ".join(map(repr, options))
        raise ValueError(f"{name}={brief(value)} is unknown; {fix}")
    return value


def thread_count(threads: Any) -> int | None:
    return None if threads is None else integer("threads", threads, 1, 4096)


def memory_limit() -> int:
    """The bytes that this process can still take: free memory, or what its container has left."""
    import psutil

    limit: int = psutil.virtual_memory().available
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            allowed = int(Path("/sys/fs/cgroup", name).read_text())
        except (OSError, ValueError):
            continue
        limit = min(limit, allowed - psutil.Process().memory_info().rss)
    return max(limit, 0)


class _TooLarge(MemoryError, ValueError):
    """A request that cannot fit. It is both a lack of memory and a bad argument, so either catches it."""


def too_large(message: str) -> MemoryError:
    return _TooLarge(message)


def require_memory(size: float, what: str, fix: str) -> None:
    """Refuses a request before it starts. Small ones are not worth asking the system about."""
    if size > 2**27 and size > (limit := memory_limit()):
        raise too_large(
            f"{what} would need {size / 1e9:,.1f} GB of memory, and {limit / 1e9:,.1f} GB is free; {fix}"
        )
