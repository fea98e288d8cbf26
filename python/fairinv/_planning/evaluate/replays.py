"""What rules lose on a record as it happened. None stands for handing out everything."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._analysis.paths import trace
from ..._engine.kernel import simulator_of
from ..._engine.request import Run
from ..._results.trajectory import Trajectory
from ..._specs.laws import Constant
from ..._support.checks import Floats
from ..schema import Overall, Replay, Rule, Store
from ..search.request import Record, model_of
from ..search.trials import as_rows, grid_of


@dataclass(frozen=True)
class Player:
    """Runs rules in one store."""

    store: Store
    #: Of a period, in the record that the rule was made from.
    usual_supply: float

    def path(
        self, supply: Floats, demand: Floats, capacity: float, rule: Rule | None, opening: float | None = None
    ) -> Trajectory:
        if opening is None:
            opening = self.store.opening_stock(capacity, self.usual_supply)
        model = model_of(self.store, Constant(self.usual_supply), Constant(1))
        grid = grid_of(model, capacity, None if rule is None else as_rows([rule]))
        run = Run(len(supply), 1, 0, opening / capacity, 0)
        return trace(grid, run, simulator_of(grid.layout, [supply, demand]), quietly=True)

    def replay(self, supply: Floats, demand: Floats, capacity: float, rule: Rule | None) -> Replay:
        path, came = self.path(supply, demand, capacity, rule), demand > 0
        given = path.allocation[came] if came.any() else np.zeros(1)
        short = came & (path.stockouts > 0) & self.store.shares
        when_short = float(np.average(path.allocation[short], weights=demand[short])) if short.any() else None
        return Replay(
            waste=path.overflow,
            spoilage=path.spoilage,
            purchases=path.stockout,
            loss_share=(path.overflow + path.spoilage + path.stockout)
            / (float(supply.mean()) or self.usual_supply),
            cost=path.inefficiency,
            least_ration=float(given.min()),
            most_ration=float(given.max()),
            short_visits=float(demand[short].sum() / (demand.sum() or 1)),
            ration_when_short=when_short,
        )


class Leg(NamedTuple):
    """A rule that runs from one period until the next leg starts."""

    start: int
    capacity: float
    rule: Rule


@dataclass(frozen=True)
class LegTotals:
    supply: float
    demand: float
    loss: float
    cost: float
    short: float


def walked(store: Store, record: Record, legs: Sequence[Leg]) -> list[LegTotals]:
    """Runs the legs one after another, and carries the stock over."""
    player, first = Player(store, float(record.supply.mean())), legs[0].start
    stock = store.opening_stock(legs[0].capacity, record.supply[:first].mean())
    arrivals = record.supply.copy()
    arrivals[first] += stock
    found = []
    for leg, end in zip(legs, [*(leg.start for leg in legs[1:]), len(record)], strict=True):
        supply, demand = record.supply[leg.start : end], record.demand[leg.start : end]
        unhoused = max(stock - leg.capacity, 0)
        opening, lots = stock - unhoused, np.zeros(0)
        if store.shelf_life and leg.start > first:
            # Delivering the stock's own lots again, to nobody, restores their ages.
            lots = _newest(arrivals[max(leg.start - store.shelf_life + 1, first) : leg.start], opening)
            opening = 0.0
        path = player.path(
            np.append(lots, supply), np.append(0 * lots, demand), leg.capacity, leg.rule, opening
        )
        stock = float(path.stock[-1])
        waste = unhoused + float((path.overflows + path.spoilages)[len(lots) :].sum())
        lacking = float(path.stockouts.sum())
        short = float(demand[path.stockouts[len(lots) :] > 0].sum()) if store.shares else 0.0
        cost = store.overflow_cost * waste + store.stockout_cost * lacking
        people = float(np.append(0 * lots, demand).sum())
        found.append(LegTotals(float(supply.sum()), people, waste + lacking, cost, short))
    return found


def _newest(arrivals: Floats, stock: float) -> Floats:
    """The part of each arrival that is still in a stock, when the oldest went out first."""
    return np.asarray(np.diff(np.minimum(arrivals[::-1].cumsum(), stock), prepend=0)[::-1])


def over_legs(legs: list[LegTotals], periods: int) -> Overall:
    return Overall(
        loss_share=sum(leg.loss for leg in legs) / (sum(leg.supply for leg in legs) or 1),
        cost=sum(leg.cost for leg in legs) / periods,
        short_visits=sum(leg.short for leg in legs) / (sum(leg.demand for leg in legs) or 1),
    )
