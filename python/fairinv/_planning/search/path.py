"""What came of each period under a rule, and the figures that follow from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._results.measures import quantile_of
from ..._support.checks import Floats
from ..schema import Outcome, Overall, Replay, Store
from .routine import mean_root

#: The quantile of the allocation that is reported as the usual ration.
_USUAL = 0.5
#: The quantile of the allocation that is reported for the worst-off.
_WORST_OFF = 0.1


class Series(NamedTuple):
    """A value for each period. Those who were not ``served`` got nothing, and the others got ``ration``."""

    stock: Floats
    overflow: Floats
    spoilage: Floats
    stockout: Floats
    short: Floats
    ration: Floats
    served: Floats
    #: What the rule said that each should get.
    due: Floats
    #: Under a guide, the ration before it is rounded to each household's packs, and the most that is set out.
    nominal: Floats
    limit: Floats


@dataclass(frozen=True)
class SamplePath:
    """What came of each of some periods."""

    store: Store
    supply: Floats
    demand: Floats
    opening: float
    series: Series
    #: The resting stock less the opening stock, which is lowered so that the path does not run it down.
    withheld: float = 0.0
    #: Whether a guide was followed, so that ``ration`` is a mean over the sizes of household.
    is_guided: bool = False

    def part(self, start: int, end: int) -> SamplePath:
        """The periods from ``start`` up to ``end``."""
        if start:
            opening = float(self.series.stock[start - 1])
        else:
            opening = self.opening
        series = Series(*(values[start:end] for values in self.series))
        supply = self.supply[start:end]
        return SamplePath(
            self.store, supply, self.demand[start:end], opening, series, is_guided=self.is_guided
        )

    @property
    def overflow_and_spoilage(self) -> float:
        """A mean per period, as are the other amounts."""
        return float(self.series.overflow.mean() + self.series.spoilage.mean())

    @property
    def stockout(self) -> float:
        return float(self.series.stockout.mean())

    @property
    def loss(self) -> float:
        return self.store.loss(self.overflow_and_spoilage, self.stockout)

    @property
    def cost(self) -> float:
        return self.store.cost(self.overflow_and_spoilage, self.stockout)

    def _per_visit(self, totals: Floats) -> float:
        return float(totals.sum() / (self.demand.sum() or 1))

    @property
    def welfare(self) -> float:
        """The equal ration with the same mean square-root utility."""
        if self.is_guided:
            roots = mean_root(self.store, self.series.nominal)
        else:
            roots = np.sqrt(self.series.ration)
        return self._per_visit(self.series.served * roots) ** 2

    def loss_share_for_want_of_stock(self, sampling_margin: float) -> float:
        """The most of the loss that the withheld stock could have covered, as a share of the supply.

        A forecast lets the stock absorb a lean spell, so a fair test of it allows this much more.
        ``sampling_margin`` is how far the supply may fall short by luck alone, as a share.
        """
        if self.store.goes_by_welfare or not self.withheld:
            return 0.0
        return min(self.withheld / (float(self.supply.sum()) or self.withheld), sampling_margin)

    def overall(self) -> Overall:
        return Overall(
            self.loss / (float(self.supply.mean()) or 1), self.cost, self._per_visit(self.series.short)
        )

    def outcome(self) -> Outcome:
        series = self.series
        # The opening stock can be thrown away too, and a share must not pass the whole.
        food = float(self.supply.sum() + max(self.opening - series.stock[-1], 0)) / len(self.supply)
        unserved = self.demand - series.served
        amounts = np.append(0, series.ration)
        visits = np.append(unserved.sum(), series.served)
        return Outcome(
            thrown_share=self.overflow_and_spoilage / (food or 1),
            lacking=self.stockout,
            short_visits=self._per_visit(series.short),
            cost=self.cost,
            usual=quantile_of(amounts, visits, _USUAL),
            tenth=quantile_of(amounts, visits, _WORST_OFF),
            nothing=self._per_visit(unserved),
            welfare=self.welfare,
        )

    def replay(self, usual_supply: float) -> Replay:
        """``usual_supply`` stands in for the path's own, if nothing came in."""
        series = self.series
        came = self.demand > 0
        given = series.ration[came] if came.any() else np.zeros(1)
        when_short = None
        if (short := series.short > 0).any():
            when_short = float((series.ration * series.served)[short].sum() / self.demand[short].sum())
        return Replay(
            waste=float(series.overflow.mean()),
            spoilage=float(series.spoilage.mean()),
            purchases=self.stockout,
            loss_share=self.loss / (float(self.supply.mean()) or usual_supply),
            cost=self.cost,
            least_ration=float(given.min()),
            most_ration=float(given.max()),
            short_visits=self._per_visit(series.short),
            ration_when_short=when_short,
        )
