"""Snapping numbers to round ones, and to levels that they miss by rounding alone."""

from __future__ import annotations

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
    return np.where(abs(values - level) <= tolerance, level, values)
