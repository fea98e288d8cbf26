"""Turns arguments into plain numbers, or into an error that names the argument, its value and the fix."""

from __future__ import annotations

import difflib
import inspect
import math
import numbers
import reprlib
import warnings
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# Far enough inside float64's range that products, sums and squares of inputs cannot overflow.
LARGEST = 1e100


class AccuracyWarning(UserWarning):
    """An answer is less accurate than was asked for. The message gives the error that was reached.

    Examples:
        >>> import fairinv as fi
        >>> issubclass(fi.AccuracyWarning, UserWarning)
        True
    """


def brief(value: object) -> str:
    """A value as it should appear in a one-line message."""
    return " ".join(reprlib.repr(value.item() if isinstance(value, np.generic) else value).split())


def number(
    name: str, value: Any, minimum: float = -LARGEST, maximum: float = LARGEST, *, positive: bool = False
) -> float:
    """A finite float within the bounds. A bool is refused, though Python counts it as a number."""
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
        minimum = max(minimum, 1 / LARGEST)
    if not minimum <= result <= maximum:
        bound = f">= {minimum:g}" if result < minimum else f"<= {maximum:g}"
        raise ValueError(f"{name}={brief(value)} is out of range; use {name} {bound}")
    return result


def integer(name: str, value: Any, minimum: int, maximum: int = 2**53) -> int:
    """A whole number. Floats such as ``1e6`` are welcome."""
    exact = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not exact and not number(name, value).is_integer():
        raise ValueError(f"{name}={brief(value)} is not a whole number; pass an int")
    if not minimum <= int(value) <= maximum:
        bound = f">= {minimum}" if value < minimum else f"<= {maximum}"
        raise ValueError(f"{name}={brief(value)} is out of range; use {name} {bound}")
    return int(value)


def series(name: str, values: Any, minimum: float = -LARGEST, *, positive: bool = False) -> Floats:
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
    good = (array >= (1 / LARGEST if positive else minimum)) & (array <= LARGEST)
    if not good.all():
        index = int(good.argmin())
        number(f"{name}[{index}]" if given.ndim else name, array[index], minimum, positive=positive)
    array.flags.writeable = False
    return array


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """One of the options. With more than four, the error suggests the nearest and does not list them."""
    if not isinstance(value, str) or value not in options:
        fix = "use " + " or ".join(map(repr, options))
        if len(options) > 4 and (near := difflib.get_close_matches(str(value), options, n=1)):
            fix = f"did you mean {near[0]!r}?"
        raise ValueError(f"{name}={brief(value)} is unknown; {fix}")
    return value


def thread_count(threads: Any) -> int | None:
    if threads is None:
        return None
    return integer("threads", threads, 1, 4096)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns at the line of the user's own code that led here."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("fairinv."):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, level)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name}={brief(value)} is not a flag; pass True or False")
    return bool(value)
