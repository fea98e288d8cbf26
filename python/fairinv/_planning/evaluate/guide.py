"""The rows of a distribution guide: what each size of household gets, for a count of the shelf."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._records.spelling import value_key
from ..._support.checks import LARGEST, brief, number
from ..._support.rounding import clean
from ..schema import Contents, GoodsPlan, HouseholdMix, each_kind
from ..search.routine import amounts_by_size
from .today import Shelf, served_once

#: Without `Households`, a guide has columns for this many sizes.
_SIZES_BY_HEADS = 6
#: What a lone kind of goods is called if its supply has no heading.
_UNNAMED = "goods"


@dataclass(frozen=True)
class GuideRow:
    name: str
    plan: GoodsPlan
    #: What was counted, in the unit of the plan.
    count: float
    #: What each size gets, in packs. For goods that have no pack, it is in the unit of the records.
    cells: tuple[float, ...]
    #: For scarce goods, how many packs to set out at each opening.
    set_out: int | None
    #: Under a weekly count, what each size gets on the day of the count alone, if more will not fit the
    #: store.
    today_only: tuple[float, ...] | None
    #: Whether it gives more than usual because goods will not last, and so holds for one day.
    hands_out_expiring: bool = False


def has_a_sheet(plan: GoodsPlan) -> bool:
    """Whether it is followed from a posted guide. Orders may be counted weekly, but have no households."""
    return plan.store.guided and not plan.record.orders


def columns_of(plan: GoodsPlan) -> HouseholdMix:
    """The sizes along the top of the guide, and their weights."""
    if plan.store.households:
        return plan.store.households
    sizes = tuple(range(1, _SIZES_BY_HEADS + 1))
    # A record that counts households already has a ration for each of them.
    weights = (1.0,) * len(sizes) if plan.record.demand_is == "households" else tuple(map(float, sizes))
    return HouseholdMix(sizes, (1 / len(sizes),) * len(sizes), weights, "people")


def cells_of(plan: GoodsPlan, nominal: float) -> tuple[float, ...]:
    """What each size gets under that ration, in packs."""
    store = plan.store
    if store.households:
        amounts = amounts_by_size(store, nominal)
    else:
        for_one = amounts_by_size(store, nominal)[0] if store.guided else nominal
        amounts = for_one * np.array(columns_of(plan).weights)
    if store.pack:
        return tuple(round(amount / store.pack) for amount in amounts.tolist())
    return tuple(map(clean, amounts.tolist()))


def row_for(plan: GoodsPlan, count: float, expiring: float = 0) -> GuideRow:
    """``count`` is all that is on hand after the day's donations."""
    store = plan.store
    if plan.record.orders:
        raise ValueError(
            "this plan fills orders, and has no households to make a guide for; use plan.allocate for the "
            "share of each order to fill"
        )
    usual_demand = plan.record.demand_when_open or plan.record.demand / plan.record.periods

    def today(capacity: float) -> tuple[tuple[float, ...], float]:
        own = replace(plan.as_advised(), capacity=capacity)
        if not store.ladder:
            # Two rations go by the stock that was kept overnight.
            return cells_of(plan, served_once(own, Shelf(min(count, capacity))).due.item()), np.inf
        series = served_once(own, Shelf(count, 0, usual_demand, expiring))
        if store.guided:
            return cells_of(plan, series.nominal.item()), series.limit.item()
        return cells_of(plan, series.due.item()), np.inf

    cells, limit = today(plan.capacity)
    today_only = None
    if store.review is not None:
        # The sheet stays up all week, and what will not fit goes out on the first day alone.
        with_overflow = cells
        cells, limit = today(LARGEST)
        if with_overflow != cells:
            today_only = with_overflow
    set_out = None
    if store.pack and np.isfinite(limit) and max(cells) <= max(cells_of(plan, 0)):
        set_out = int(np.ceil(clean(limit / store.pack)))
        if store.review is None:
            # Nothing more arrives before the next count.
            set_out = min(set_out, int(clean(count / store.pack)))
    row = GuideRow(name_of(plan), plan, count, cells, set_out, today_only)
    if expiring and row != row_for(plan, count):
        return replace(row, hands_out_expiring=True)
    return row


def name_of(plan: GoodsPlan) -> str:
    return plan.name or plan.record.columns[0] or _UNNAMED


def rows_for(contents: Contents, stock: Any, expiring: Any) -> list[GuideRow]:
    """A row for each kind of goods whose stock is given, in the plan's order."""
    plans = [*each_kind(contents).values()]
    counts = _by_row("stock", stock, plans)
    lost = {}
    if expiring is not None and not (np.isscalar(expiring) and expiring == 0):
        lost = _by_row("expiring", expiring, plans)
    if uncounted := [name for name in lost if name not in counts]:
        raise ValueError(f"expiring names {uncounted[0]!r}, but stock does not; give its stock too")
    names = map(name_of, plans)
    return [
        row_for(plan, counts[name], lost.get(name, 0))
        for plan, name in zip(plans, names, strict=True)
        if name in counts
    ]


def _by_row(argument: str, given: Any, plans: list[GoodsPlan]) -> dict[str, float]:
    """Amounts by the name of each row. Those of a group's members are added up, in items."""
    first = name_of(plans[0])
    if not hasattr(given, "items"):
        if len(plans) > 1:
            raise ValueError(
                f"{argument}={brief(given)} does not say of which goods; give it by name, as in "
                f"--{argument} '{first}=120' (a dict in Python)"
            )
        return {first: number(argument, given, 0)}
    owners = {value_key(own.name): (name_of(plan), own.pack) for plan in plans for own in plan.store.members}
    owners |= {value_key(name_of(plan)): (name_of(plan), 1.0) for plan in plans}
    amounts: Mapping[str, Any] = dict(given.items())
    if not amounts and argument == "stock":
        raise ValueError(f"stock is empty; give what is on hand by name, as in {{{first!r}: 120}}")
    found: dict[str, float] = {}
    for name, amount in amounts.items():
        if value_key(name) not in owners:
            raise ValueError(
                f"{argument} names {name!r}, which has no rule in this plan; use any of "
                f"{[*map(name_of, plans)]}"
            )
        row, pack = owners[value_key(name)]
        if value_key(name) != value_key(row) and value_key(row) in map(value_key, amounts):
            raise ValueError(
                f"{argument} names both the group {row!r} and {name!r}, which is in it; give one or the other"
            )
        found[row] = found.get(row, 0) + number(f"{argument}[{name!r}]", amount, 0) / pack
    return found
