"""A usual period under a plan, in round figures, for the card to work through."""

from __future__ import annotations

from dataclasses import dataclass

from ..._support.rounding import significant
from ..schema import GoodsPlan
from ..search.openings import WEEK
from .today import Day, Shelf, day_under

#: In the example's second part, what would be lost is this many times what the table gives out.
_MORE = 1.6


@dataclass(frozen=True)
class Case:
    shelf: Shelf
    day: Day


@dataclass(frozen=True)
class Example:
    usual: Case
    #: The same people on a day when goods would be lost, if the rule then gives more.
    surplus: Case | None


def example_of(plan: GoodsPlan) -> Example:
    rule, record = plan.rule, plan.record
    open_share = len(plan.settings.opening_days) / WEEK or 1
    demand = significant(record.demand / record.periods / open_share, 2)
    if not record.orders:
        demand = max(round(demand), 1)

    def case(stock: float, expiring: float = 0) -> Case:
        stock, expiring = (
            significant(value * plan.unit.factor, 2) / plan.unit.factor for value in (stock, expiring)
        )
        shelf = Shelf(stock if plan.store.ladder else min(stock, plan.capacity), 0, demand, expiring)
        return Case(shelf, day_under(plan, shelf))

    edges = [0.0, *rule.switches] if rule.delta else [0.0]
    edges.append(max(1.3 * edges[-1], 3 * rule.most * demand))
    cases = [case((low + high) / 2) for low, high in zip(edges, edges[1:], strict=False)]
    plain = [found for found in cases if found.day.allocation == found.day.ration and not found.day.purchases]
    usual = plain[(len(plain) - 1) // 2] if plain else cases[-1]
    lost = _MORE * usual.day.total
    if plan.store.shelf_life:
        surplus = case(usual.shelf.stock, min(lost, usual.shelf.stock))
    else:
        surplus = case(plan.capacity + _MORE * rule.most * demand)
    return Example(usual, surplus if surplus.day.allocation > surplus.day.ration else None)
