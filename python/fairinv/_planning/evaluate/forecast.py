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
from ..schema import Figures, Range, Rule
from ..search.choice import Chooser
from ..search.trials import as_rows, simulated

#: The shares of later stretches that the ranges held, from benches/plans.py. docs/plans.md has the method.
REAL_COVERAGE, STEADY_COVERAGE = 0.83, 0.94
_TAIL = 0.05
_REACH = NormalDist().inv_cdf(1 - _TAIL)
#: Eight points that stand for a standard normal.
_SPREAD = np.array([NormalDist().inv_cdf((rank + 0.5) / 8) for rank in range(8)])
_SPREAD /= _SPREAD.std()


class Straying(NamedTuple):
    """The standard deviations of a store's changes, beyond what resampling explains."""

    #: Of the logarithm of the supply per person.
    ratio: float = 0.0
    #: Of the square root of the share lost.
    loss: float = 0.0


def ratio_error(chooser: Chooser) -> float:
    """The relative standard error of the record's supply per person."""
    record, length = chooser.record, chooser.block_length
    surplus = (record.supply - record.center * record.demand) / record.supply.mean()
    running = np.append(0, np.append(surplus, surplus[: length - 1]).cumsum())
    block_sums = running[length:] - running[:-length]
    return math.sqrt(np.mean(block_sums**2) / length / max(len(record) - length, 1))


def outlook(
    chooser: Chooser, capacity: float, rule: Rule | None, straying: Straying, periods: int | None = None
) -> Figures[Range]:
    """Over ``periods``, or as long as the record."""
    model, run = chooser.model, replace(chooser.run, horizon=periods or chooser.run.horizon)
    usual = shifted = simulated(model, capacity, None if rule is None else as_rows([rule]), run)
    if rule is not None:
        # More people for the same goods is the same as larger rations.
        scales = np.exp(_SPREAD * math.hypot(ratio_error(chooser), straying.ratio))
        rules = [Rule.of(tuple(ration * scale for ration in rule.rations), rule.switches) for scale in scales]
        few = replace(run, replications=max(run.replications // 4, 40))
        shifted = simulated(model, capacity, as_rows(rules), few)
    lost, supply = float(usual.loss_share.mean()), model.supply.mean()
    widening = math.sqrt(1 + run.horizon / len(chooser.record))

    def range_of(
        pick: Callable[[Figures[Floats]], Floats], size: float = 1.0, top: float = math.inf
    ) -> Range:
        """``size`` is the figure's value if all the supply were lost."""
        # Each part of the loss strays in proportion to its share of it.
        part = min(float(pick(usual).mean()) / size / lost, 1) * size if lost and size else 0.0
        return _range(pick(usual), pick(shifted), widening, _REACH * straying.loss * math.sqrt(part), top)

    return Figures(
        waste=range_of(lambda figures: figures.waste, supply),
        spoilage=range_of(lambda figures: figures.spoilage, supply),
        purchases=range_of(lambda figures: figures.purchases, supply),
        short_visits=range_of(lambda figures: figures.short_visits, top=1),
        waste_share=range_of(lambda figures: figures.waste_share),
        spoilage_share=range_of(lambda figures: figures.spoilage_share),
        purchases_share=range_of(lambda figures: figures.purchases_share),
        loss_share=_range(usual.loss_share, shifted.loss_share, widening, _REACH * straying.loss, math.inf),
        cost=range_of(lambda figures: figures.cost, supply * max(model.overflow_cost, model.stockout_cost)),
    )


def _range(usual: Floats, shifted: Floats, widening: float, stray: float, top: float) -> Range:
    """``shifted`` has the stretches on which the supply per person differs as much as it well may."""
    expected = float(usual.mean())
    low, middle, high = np.quantile(np.sqrt(usual), [_TAIL, 0.5, 1 - _TAIL])
    lowest, highest = np.quantile(np.sqrt(shifted), [_TAIL, 1 - _TAIL])
    below = math.hypot(max(widening * (middle - low), middle - lowest), stray)
    above = math.hypot(max(widening * (high - middle), highest - middle), stray)
    least, most = max(middle - below, 0) ** 2, min((middle + above) ** 2, top)
    return Range(expected, float(min(least, expected)), float(max(most, expected)))
