"""Snapping numbers to round ones, and to levels that they miss by rounding alone."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .checks import Floats


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def rounded(values: Any, digits: int = 2) -> list[float]:
    """Each to that many significant digits, without repeats."""
    return list(dict.fromkeys(significant(value, digits) for value in np.atleast_1d(values)))


def roundest_near(value: float) -> float:
    """The roundest number within 2%, so that censoring a Normal does not move the paper's axes."""
    candidates = (significant(value, digits) for digits in (1, 2, 3))
    return next((near for near in candidates if abs(near - value) <= 0.02 * value), value)


def snapped(values: Floats, level: Any, tolerance: Any) -> Floats:
    """The values, with those within ``tolerance`` of ``level`` set exactly to it."""
    return np.where(abs(values - level) <= tolerance, level, values)


def round_step(largest: float, factor: float = 1) -> float:
    """The largest step up to ``largest`` for which step × ``factor`` is 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(largest * factor) + 1e-9)
    return max(size for size in (1, 2, 5) if size * power <= largest * factor * (1 + 1e-8)) * power / factor


def clean(value: float) -> float:
    """Rounded to 12 significant digits, so that 3 × 0.1 is 0.3."""
    return significant(value, 12)
