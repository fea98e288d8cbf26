"""Supply and demand whose distribution changes from one period to the next."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Floats, brief, integer, number, series
from .distribution import Distribution
from .registry import register


@register
class Resampled(Distribution):
    """Runs of ``block_length`` consecutive periods from ``record``, which wraps around at its end.

    The resampled series of one model pick the same runs, so records of supply and demand stay paired.

    Attributes:
        record: One value for each period, in order.
        block_length: The periods in a run, from 1 to the record's length.

    Examples:
        >>> import fairinv as fi
        >>> fi.Resampled([2, 4, 9], block_length=2).mean()
        5.0
    """

    record: Floats
    block_length: int

    def __init__(self, record: ArrayLike, block_length: int) -> None:
        record = series("record", record)
        block_length = integer("block_length", block_length, 1, len(record))
        self._freeze(np.maximum(record, 0).mean(), record=record, block_length=block_length)

    def _source(self) -> Any:
        return np.maximum(self.record, 0), self.block_length

    def _support(self) -> tuple[float, float]:
        return self.record.min(), self.record.max()


@register
class Periodic(Distribution):
    """The ``distributions`` in turn, over and over. The first period of a run uses the first.

    With numbers in place of distributions, it is a level for `Target` or a threshold for `BangBang`.

    Attributes:
        distributions: One for each period of the cycle.

    Examples:
        >>> import fairinv as fi
        >>> fi.Periodic([fi.Poisson(7)] * 5 + [fi.Constant(0)] * 2).mean()
        5.0
    """

    distributions: tuple[Distribution, ...]

    def __init__(self, distributions: Iterable[Any]) -> None:
        if not isinstance(distributions, Iterable):
            raise TypeError(f"distributions={brief(distributions)} is not a list; pass [d0, d1, ...]")
        given = tuple(distributions)
        if not given:
            raise ValueError("distributions is empty; pass one distribution for each period of the cycle")
        if all(isinstance(item, Real) for item in given):
            shares = tuple(number(f"distributions[{i}]", item) for i, item in enumerate(given))
            self._freeze(math.fsum(shares) / len(shares), distributions=shares)
            return
        if any(hasattr(item, "_follows_regime") for item in given):
            raise ValueError(
                "distributions holds a ByRegime; turn it inside out, with a Periodic for each regime"
            )
        phases = tuple(as_distribution(f"distributions[{i}]", item) for i, item in enumerate(given))
        if any(isinstance(phase, Periodic | Resampled) for phase in phases):
            raise ValueError("distributions holds a Periodic or Resampled; list each period's own law")
        self._freeze(math.fsum(phase.mean() for phase in phases) / len(phases), distributions=phases)

    def _phases(self) -> tuple[Distribution, ...]:
        return self.distributions


def holds_numbers(value: Any) -> bool:
    """Whether it is a `Periodic` or a `ByRegime` of a policy's levels, and not of distributions."""
    if not isinstance(value, Distribution) or not hasattr(value, "distributions"):
        return False
    first = value.distributions[0]
    return isinstance(first, float) or holds_numbers(first)


def as_distribution(name: str, value: Any) -> Distribution:
    if holds_numbers(value):
        raise TypeError(
            f"{name}={brief(value)} holds numbers, and a number is not a distribution; write each as in "
            "fairinv.Constant(5)"
        )
    if isinstance(value, Distribution):
        return value
    if hasattr(value, "rvs"):
        from .scipy_families import from_scipy

        return from_scipy(name, value)
    if hasattr(value, "icdf") and hasattr(value, "ccdf"):
        from .scipy_variables import from_variable

        return from_variable(name, value)
    raise TypeError(
        f"{name}={brief(value)} is not a distribution; use one such as fairinv.Normal(5, 1), "
        "fairinv.Constant(5), fairinv.Empirical(samples) or scipy.stats.gamma(2, scale=3)"
    )
