"""Roughly how much a model's draws vary. Printing a result asks for it, so it must be quick for any law."""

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

_MOST_DISTRIBUTIONS = 12
_DRAWS = 1024
# One day in a year may have a heavy tail of its own, and looking at a tail is cheap.
_MOST_TAILS = 400


def _some(distributions: Sequence[Distribution], most: int = _MOST_DISTRIBUTIONS) -> list[Distribution]:
    return [
        distributions[place]
        for place in np.linspace(0, len(distributions) - 1, min(len(distributions), most)).astype(int)
    ]


def _terms(layout: Layout, resource: int) -> list[tuple[Distribution, float]]:
    ration = float(layout.proportional[resource])
    return [(layout.supply[resource], 1.0), *((demand, -ration) for demand in layout.demand)]


def _sampled_variance(distribution: Distribution, count: int) -> float:
    try:
        return float(np.maximum(numpy_draws(distribution, np.random.default_rng(0), (1, count)), 0).var())
    except (ArithmeticError, NotImplementedError, TypeError, ValueError):
        # NumPy cannot draw it, or it is a user's own class after loading. A small guess errs toward marking.
        return (distribution.mean() / 5) ** 2


def usual_variance(layout: Layout, resource: int) -> float:
    """Of a period's net inflow under the proportional ration, within a season and a regime."""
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
    """What spells of unequal means add to that variance in the long run."""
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
    """For some of its laws, the largest draws that together have this chance: how far above the mean they
    are, and the chance of each in a period."""
    distributions = _some(phases_of(source), _MOST_TAILS)
    for distribution, count in Counter(distributions).items():
        values, probabilities = upper_tail_of(distribution)
        order = np.argsort(-values)
        rare = order[(np.cumsum(probabilities[order]) <= probability) & (values[order] > distribution.mean())]
        yield values[rare] - distribution.mean(), probabilities[rare] * count / len(distributions)
