"""A forecast, with prediction intervals, for periods that are still to come.

The block bootstrap gives the sampling spread. The record is itself one sample, which doubles the variance for
a horizon of its own length, and the walk forward adds the spread that the bootstrap does not explain. Losses
are skewed, so intervals are worked out on their square roots.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats
from ..schema import Figures, Outcome, Range, Rule
from ..search.choice import Chooser
from ..search.simulator import Simulator, Totals, row_of

#: How often the ranges covered later periods of real records, in benches/plans.py. See docs/plans.md.
REAL_COVERAGE = 0.83
#: The same for made-up records that are stationary.
STEADY_COVERAGE = 0.94
#: A change of more than this many standard errors is significant.
BEYOND_CHANCE = 2.5
#: The nominal probability in each tail of a range.
_TAIL = 0.05
#: The standard normal quantile for that tail.
_Z_SCORE = NormalDist().inv_cdf(1 - _TAIL)
#: Eight equally likely points that approximate a standard normal, rescaled to variance 1.
_NORMAL_POINTS = np.array([NormalDist().inv_cdf((rank + 0.5) / 8) for rank in range(8)])
_NORMAL_POINTS /= _NORMAL_POINTS.std()
#: Quantiles come from one resample of this many periods.
_QUANTILE_PERIODS = 30_000
#: A store that hands out everything forgets how it opened as soon as anyone comes.
_PERIODS_TO_EMPTY = 100


class ExcessSpread(NamedTuple):
    """The standard deviations of a store's changes, beyond what resampling explains."""

    #: Of the logarithm of the supply per person.
    ratio: float = 0.0
    #: Of the square root of the share lost.
    loss: float = 0.0


class Outlook(NamedTuple):
    figures: Figures[Range]
    #: Without its quantiles, which `with_quantiles` adds.
    outcome: Outcome


def ratio_error(chooser: Chooser) -> float:
    """The relative standard error of the record's supply per person."""
    record = chooser.record
    length = chooser.block_length
    surplus = (record.supply - record.center * record.demand) / record.supply.mean()
    running = np.append(0, np.append(surplus, surplus[: length - 1]).cumsum())
    block_sums = running[length:] - running[:-length]
    return math.sqrt(np.mean(block_sums**2) / length / max(len(record) - length, 1))


def figures_of(simulator: Simulator, totals: Totals) -> Figures[Floats]:
    """Each figure has the shape (rules, resamples)."""
    store = simulator.store
    supply = simulator.record.usual_supply
    return Figures(
        waste=totals.overflow,
        spoilage=totals.spoilage,
        purchases=totals.stockout,
        short_visits=totals.per_visit(totals.short),
        waste_share=totals.overflow / supply,
        spoilage_share=totals.spoilage / supply,
        purchases_share=totals.stockout / supply,
        thrown_share=totals.overflow_and_spoilage / supply,
        loss_share=store.loss(totals.overflow_and_spoilage, totals.stockout) / supply,
        cost=store.cost(totals.overflow_and_spoilage, totals.stockout),
    )


def outcome_of(simulator: Simulator, totals: Totals) -> Outcome:
    """The means of one rule's totals."""
    figures = figures_of(simulator, totals)
    return Outcome(
        thrown_share=min(float(figures.thrown_share.mean()), 1.0),
        lacking=float(figures.purchases.mean()),
        short_visits=float(figures.short_visits.mean()),
        cost=float(figures.cost.mean()),
        nothing=float(totals.per_visit(totals.nothing).mean()),
        welfare=float(totals.roots.sum() / (totals.visits.sum() or 1)) ** 2,
    )


def with_quantiles(outcome: Outcome, chooser: Chooser, capacity: float, rule: Rule | None) -> Outcome:
    """Adds the median and the tenth percentile of the allocation, from one long resample."""
    warmup = chooser.resamples.warmup
    periods = warmup + _QUANTILE_PERIODS
    path = chooser.simulator.resampled(capacity, rule, chooser.request.seed, periods)
    seen = path.part(warmup, periods).outcome()
    return replace(outcome, usual=seen.usual, tenth=seen.tenth)


def outlook(
    chooser: Chooser,
    capacity: float,
    rule: Rule | None,
    excess_spread: ExcessSpread,
    periods: int | None = None,
) -> Outlook:
    """One rule's forecast over ``periods``, by default as many as the record has."""
    simulator = chooser.simulator
    resamples = chooser.resamples._replace(horizon=periods or len(chooser.record))
    if rule is None and not simulator.store.max_ration:
        resamples = resamples._replace(warmup=_PERIODS_TO_EMPTY)
    totals = simulator.totals_of(capacity, rule, resamples)
    usual = shifted = figures_of(simulator, totals)
    if rule is not None:
        demand_scales = np.exp(_NORMAL_POINTS * math.hypot(ratio_error(chooser), excess_spread.ratio))
        rows = np.concatenate([row_of(capacity, rule, demand_scale) for demand_scale in demand_scales])
        shifted = figures_of(
            simulator, simulator.totals(rows, resamples.first(max(len(resamples.scales) // 4, 40)))
        )
    lost = float(usual.loss_share.mean())
    supply = chooser.record.usual_supply
    store = simulator.store
    widening = math.sqrt(1 + resamples.horizon / len(chooser.record))

    def range_of(
        pick: Callable[[Figures[Floats]], Floats], size: float = 1.0, top: float = math.inf
    ) -> Range:
        """``size`` is the figure's value if all the supply were lost."""
        # Each part of the loss strays in proportion to its share of it.
        if lost and size:
            part = min(float(pick(usual).mean()) / size / lost, 1) * size
        else:
            part = 0.0
        return _range(
            pick(usual), pick(shifted), widening, _Z_SCORE * excess_spread.loss * math.sqrt(part), top
        )

    ranges = Figures(
        waste=range_of(lambda figures: figures.waste, supply),
        spoilage=range_of(lambda figures: figures.spoilage, supply),
        purchases=range_of(lambda figures: figures.purchases, supply),
        short_visits=range_of(lambda figures: figures.short_visits, top=1),
        waste_share=range_of(lambda figures: figures.waste_share),
        spoilage_share=range_of(lambda figures: figures.spoilage_share),
        purchases_share=range_of(lambda figures: figures.purchases_share),
        thrown_share=range_of(lambda figures: figures.thrown_share, top=1),
        loss_share=_range(
            usual.loss_share, shifted.loss_share, widening, _Z_SCORE * excess_spread.loss, math.inf
        ),
        cost=range_of(lambda figures: figures.cost, supply * max(store.overflow_cost, store.stockout_cost)),
    )
    return Outlook(ranges, outcome_of(simulator, totals))


def _range(usual: Floats, shifted: Floats, widening: float, excess: float, top: float) -> Range:
    """A prediction interval from the resamples' figures, capped at ``top``.

    ``shifted`` has the figures with the supply per visit perturbed by its own uncertainty. ``widening``
    scales the spread of ``usual``, and ``excess`` is added in quadrature, on the square-root scale.
    """
    expected = float(usual.mean())
    low, middle, high = np.quantile(np.sqrt(usual), [_TAIL, 0.5, 1 - _TAIL])
    lowest, highest = np.quantile(np.sqrt(shifted), [_TAIL, 1 - _TAIL])
    below = math.hypot(max(widening * (middle - low), middle - lowest), excess)
    above = math.hypot(max(widening * (high - middle), highest - middle), excess)
    least = max(middle - below, 0) ** 2
    most = min((middle + above) ** 2, top)
    return Range(expected, float(min(least, expected)), float(max(most, expected)))
