"""A Markov chain of regimes, and the distributions that follow it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._support.checks import Floats, brief, number
from .distribution import Distribution, phases_of, source_of
from .families import SUM_TOLERANCE
from .processes import Periodic, Resampled, as_distribution, holds_numbers
from .registry import register

MOST_REGIMES = 100
Transition: TypeAlias = tuple[tuple[float, ...], ...]


@register
class ByRegime(Distribution):
    """One distribution for each regime of the model's ``transition``.

    Given a period's regime, its sources are drawn independently. In a model, its mean is the stationary one.
    With numbers in place of distributions, it is a level for `Target` or a threshold for `BangBang`.

    Attributes:
        distributions: One for each row of the transition matrix. Each may be `Periodic`.

    Examples:
        >>> import fairinv as fi
        >>> wet_or_dry = fi.ByRegime([fi.Exponential(6), fi.Exponential(2)])
        >>> model = fi.Model(wet_or_dry, fi.Poisson(5), transition=[[0.9, 0.1], [0.3, 0.7]])
        >>> round(model.supply.mean(), 9)
        5.0
    """

    distributions: tuple[Distribution, ...]
    _follows_regime = True

    def __init__(self, distributions: Iterable[Any]) -> None:
        if not isinstance(distributions, Iterable) or isinstance(distributions, str | Mapping):
            raise TypeError(f"distributions={brief(distributions)} is not a list; pass [d0, d1, ...]")
        given = tuple(distributions)
        if not given:
            raise ValueError("distributions is empty; pass one distribution for each regime")
        if all(
            isinstance(item, Real) or (isinstance(item, Periodic) and holds_numbers(item)) for item in given
        ):
            levels = tuple(
                item if isinstance(item, Periodic) else number(f"distributions[{i}]", item)
                for i, item in enumerate(given)
            )
            self._freeze(math.nan, distributions=levels)
            return
        by_regime = tuple(as_distribution(f"distributions[{i}]", item) for i, item in enumerate(given))
        for regime, distribution in enumerate(by_regime):
            if isinstance(distribution, ByRegime | Resampled):
                raise ValueError(
                    f"distributions[{regime}]={distribution!r} cannot be a regime's law; use Empirical, or "
                    "another plain one"
                )
        self._freeze(math.nan, distributions=by_regime)

    def mean(self) -> float:
        """The mean over the stationary distribution of the regimes, once it is part of a model."""
        if math.isnan(self._mean):
            raise ValueError(
                f"{self!r} has no mean without a transition; take it from a model, as in model.supply.mean()"
            )
        return self._mean

    def _phases(self) -> tuple[Distribution, ...]:
        return tuple(phase for distribution in self.distributions for phase in phases_of(distribution))

    def _source(self) -> Any:
        return {"regimes": [source_of(distribution) for distribution in self.distributions]}

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__(), {"_mean": self._mean}


class Regimes(NamedTuple):
    transition: Floats
    stationary: Floats


NO_REGIMES = Regimes(np.ones((1, 1)), np.ones(1))


def cycle_in(source: Distribution, regime: int) -> tuple[Distribution, ...]:
    """The distribution of each period of its cycle, in that regime."""
    if isinstance(source, ByRegime):
        return phases_of(source.distributions[regime])
    return phases_of(source)


def distributions_by_period(
    sources: Iterable[Distribution], regimes: Regimes
) -> list[list[list[Distribution]]]:
    """The distribution of each source, by period of the whole cycle and by regime."""
    cycles = [[cycle_in(source, regime) for source in sources] for regime in range(len(regimes.stationary))]
    periods = range(math.lcm(*(len(cycle) for own in cycles for cycle in own)))
    return [[[cycle[t % len(cycle)] for cycle in own] for own in cycles] for t in periods]


def checked_transition(given: Any) -> Transition | None:
    if given is None:
        return None
    rows = given.to_numpy() if hasattr(given, "to_numpy") else given
    try:
        rows = [] if isinstance(rows, str | Mapping) else [list(row) for row in rows]
    except TypeError:
        rows = []
    if not rows:
        raise TypeError(
            f"transition={brief(given)} is not a matrix; pass rows, as in [[0.9, 0.1], [0.2, 0.8]]"
        )
    if len(rows) > MOST_REGIMES:
        raise ValueError(f"transition has {len(rows)} regimes; use at most {MOST_REGIMES}")
    for index, row in enumerate(rows):
        if len(row) != len(rows):
            raise ValueError(
                f"transition is not square: row {index} has {len(row)} entries; give it one for each of "
                f"the {len(rows)} rows"
            )
        row[:] = (number(f"transition[{index}][{column}]", value, 0, 1) for column, value in enumerate(row))
        if abs(math.fsum(row) - 1) > SUM_TOLERANCE:
            raise ValueError(
                f"transition's row {index} sums to {math.fsum(row):.10g}; it is the law of the regime "
                f"after {index}, so make it sum to 1"
            )
    return tuple(map(tuple, rows))


def regimes_of(transition: Transition | None) -> Regimes | None:
    """The normalised matrix and its stationary distribution, which must be unique."""
    if transition is None:
        return None
    probabilities = np.array(transition) / np.sum(transition, axis=1, keepdims=True)
    reaches = (probabilities > 0) | np.eye(len(probabilities), dtype=bool)
    for via in range(len(probabilities)):
        reaches |= reaches[:, [via]] & reaches[via]
    closed = np.flatnonzero((reaches <= reaches.T).all(axis=1))
    if apart := [regime for regime in closed if not reaches[closed[0], regime]]:
        raise ValueError(
            f"transition has more than one closed class: regime {closed[0]} and regime {apart[0]} never "
            "lead to each other, so there is no one long run; give each some chance of leaving, or run "
            "them as separate models"
        )
    stationary = np.zeros(len(probabilities))
    stationary[closed] = _stationary(probabilities[np.ix_(closed, closed)])
    return Regimes(probabilities, stationary)


def _stationary(probabilities: Floats) -> Floats:
    """By GTH elimination, which keeps the digits of a rare regime. It overwrites ``probabilities``."""
    for last in range(len(probabilities) - 1, 0, -1):
        probabilities[:last, last] /= probabilities[last, :last].sum()
        probabilities[:last, :last] += np.outer(probabilities[:last, last], probabilities[last, :last])
    weights = np.ones(len(probabilities))
    for regime in range(1, len(probabilities)):
        weights[regime] = weights[:regime] @ probabilities[:regime, regime]
    return np.asarray(weights / weights.sum())


def under(regimes: Regimes | None, name: str, source: Distribution) -> Distribution:
    """A source as part of a model with these regimes. A `ByRegime` then knows its mean."""
    if not isinstance(source, ByRegime):
        return source
    count = len(source.distributions)
    if regimes is None:
        raise ValueError(
            f"{name}={source!r} needs a transition; pass transition=, a matrix with a row for each of its "
            f"{count} regimes"
        )
    if count != (rows := len(regimes.stationary)):
        raise ValueError(
            f"{name} has {count} regimes and transition has {rows}, so regime {min(count, rows)} has no "
            f"{'row' if count > rows else 'distribution'}; give them the same number"
        )
    bound = ByRegime(source.distributions)
    means = [distribution.mean() for distribution in source.distributions]
    if len(set(means)) == 1:
        vars(bound)["_mean"] = means[0]
    else:
        vars(bound)["_mean"] = math.fsum(regimes.stationary * means)
    return bound
