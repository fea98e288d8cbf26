"""Rough variances of a model's draws. Printing a result needs them, so they must be quick to find."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from .._specs.distribution import Distribution, numpy_draws, phases_of, upper_tail_of
from .._specs.models import Layout
from .._specs.processes import Resampled
from .._specs.regimes import cycle_in
from .._support.checks import Floats
from .moments import variance_of_switching

#: The most phases of a source that are sampled for its variance.
_MOST_DISTRIBUTIONS = 12
#: The draws that are shared among those phases.
_DRAWS = 1024
#: The most phases whose tails are inspected. It covers a daily cycle of a year, since one day alone may have
#: a heavy tail.
_MOST_TAILS = 400


def _some(distributions: Sequence[Distribution], most: int = _MOST_DISTRIBUTIONS) -> list[Distribution]:
    """At most ``most`` of them, evenly spaced."""
    return [
        distributions[place]
        for place in np.linspace(0, len(distributions) - 1, min(len(distributions), most)).astype(int)
    ]


def _terms(layout: Layout, resource: int) -> list[tuple[Distribution, float]]:
    """Each source and its factor in the net inflow, under the proportional ration."""
    ration = float(layout.proportional[resource])
    return [(layout.supply[resource], 1.0), *((demand, -ration) for demand in layout.demand)]


def _sampled_variance(distribution: Distribution, count: int) -> float:
    try:
        return float(np.maximum(numpy_draws(distribution, np.random.default_rng(0), (1, count)), 0).var())
    except (ArithmeticError, NotImplementedError, TypeError, ValueError):
        # It cannot be sampled, as when a user's own class was loaded from a file. A small variance errs
        # toward calling the estimate weak.
        return (distribution.mean() / 5) ** 2


def usual_variance(layout: Layout, resource: int) -> float:
    """The variance of a period's net inflow under the proportional ration, within a phase and a regime."""
    variance = 0.0
    paired = []
    for source, factor in _terms(layout, resource):
        if isinstance(source, Resampled):
            paired.append(factor * np.maximum(source.record, 0))
        else:
            distributions = _some(phases_of(source))
            variance += (
                factor
                * factor
                * sum(
                    _sampled_variance(distribution, _DRAWS // len(distributions))
                    for distribution in distributions
                )
                / len(distributions)
            )
    return variance + float(np.var(np.sum(paired, axis=0)))


def variance_of_regimes(layout: Layout, resource: int) -> float:
    """What switching between regimes of unequal means adds to the long-run variance."""
    if (regimes := layout.regimes) is None:
        return 0.0
    means = np.array(
        [
            sum(
                factor * np.mean([distribution.mean() for distribution in cycle_in(source, regime)])
                for source, factor in _terms(layout, resource)
            )
            for regime in range(len(regimes.stationary))
        ]
    )
    return float(variance_of_switching(means[None], regimes)[0] @ regimes.stationary)


def rare_draws(source: Distribution, probability: float) -> Iterator[tuple[Floats, Floats]]:
    """For each phase of a source, the upper tail that has this total probability.

    It yields the draws' distances above the mean, and the probability of each in a period.
    """
    distributions = _some(phases_of(source), _MOST_TAILS)
    for distribution, count in Counter(distributions).items():
        values, probabilities = upper_tail_of(distribution)
        order = np.argsort(-values)
        rare = order[(np.cumsum(probabilities[order]) <= probability) & (values[order] > distribution.mean())]
        yield values[rare] - distribution.mean(), probabilities[rare] * count / len(distributions)
