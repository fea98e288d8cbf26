"""Any seed that NumPy takes (Scientific Python's SPEC 7), as the one number that the core starts from."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .checks import brief, integer

# In quotes, so that importing fairinv does not import numpy.random.
Seed: TypeAlias = "int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None"


def as_seed(seed: Any) -> int:
    """A whole number below 2**64 stands for itself. Anything else gives one, and a Generator moves on."""
    scalar = isinstance(seed, numbers.Number | np.generic) or getattr(seed, "ndim", None) == 0
    if scalar and not (isinstance(seed, int) and seed >= 2**64):
        return integer("seed", seed, 0, 2**64 - 1)
    try:
        generator = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise TypeError(
            f"seed={brief(seed)} is not a seed; pass an int from 0 up, or a NumPy Generator or SeedSequence"
        ) from None
    return int(generator.integers(2**64, dtype=np.uint64))
