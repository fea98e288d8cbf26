"""A forecast with ranges for a stretch that is still to come.

Resampling shows how stretches like the record differ from each other. The record is itself only one such
stretch, which doubles the variance; and the walk forward shows how far the store strays beyond that. Losses
are skewed, so ranges are worked out on their square roots.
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

#: The shares of later stretches that the ranges held, from benches/plans.py. docs/plans.md has the method.
REAL_COVERAGE, STEADY_COVERAGE = 0.83, 0.94
#: A change of more than this many standard errors is not luck.
BEYOND_CHANCE = 2.5
_TAIL = 0.05
_Z_SCORE = NormalDist().inv_cdf(1 - _TAIL)
#: Eight points that stand for a standard normal.
_NORMAL_POINTS = np.array([NormalDist().inv_cdf((rank + 0.5) / 8) for rank in range(8)])
_NORMAL_POINTS /= _NORMAL_POINTS.std()
#: Quantiles come from one resampled stretch of this many periods.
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
    record, length = chooser.record, chooser.block_length
    surplus = (record.supply - record.center * record.demand) / record.supply.mean()
    running = np.append(0, np.append(surplus, surplus[: length - 1]).cumsum())
    block_sums = running[length:] - running[:-length]
    return math.sqrt(np.mean(block_sums**2) / length / max(len(record) - length, 1))


def figures_of(simulator: Simulator, totals: Totals) -> Figures[Floats]:
    """Each figure has the shape (rules, stretches)."""
    store, supply = simulator.store, simulator.record.usual_supply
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
    """Over ``periods``, or as long as the record."""
    simulator, resamples = (
        chooser.simulator,
        chooser.resamples._replace(horizon=periods or len(chooser.record)),
    )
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
    lost, supply, store = float(usual.loss_share.mean()), chooser.record.usual_supply, simulator.store
    widening = math.sqrt(1 + resamples.horizon / len(chooser.record))

    def range_of(
        pick: Callable[[Figures[Floats]], Floats], size: float = 1.0, top: float = math.inf
    ) -> Range:
        """``size`` is the figure's value if all the supply were lost."""
        # Each part of the loss strays in proportion to its share of it.
        part = min(float(pick(usual).mean()) / size / lost, 1) * size if lost and size else 0.0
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
    """``shifted`` has the stretches on which the supply per person differs as much as it well may."""
    expected = float(usual.mean())
    low, middle, high = np.quantile(np.sqrt(usual), [_TAIL, 0.5, 1 - _TAIL])
    lowest, highest = np.quantile(np.sqrt(shifted), [_TAIL, 1 - _TAIL])
    below = math.hypot(max(widening * (middle - low), middle - lowest), excess)
    above = math.hypot(max(widening * (high - middle), highest - middle), excess)
    least, most = max(middle - below, 0) ** 2, min((middle + above) ** 2, top)
    return Range(expected, float(min(least, expected)), float(max(most, expected)))
