"""One period under a plan."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._core import PACK_TOLERANCE, TIE_TOLERANCE, serve_once
from ..._records.spelling import value_key
from ..._specs.own_rules import Formula
from ..._specs.policies import BangBang
from ..._support.checks import Floats, brief, number
from ..._support.rounding import clean
from ..schema import GoodsPlan, SeveralPlans
from ..search.path import Series
from ..search.simulator import Handling, row_of


@dataclass(frozen=True)
class Day:
    #: What each person gets, and what the rule's table says. The first is less when a shortfall is shared,
    #: and more when a ladder hands out what would be lost.
    allocation: float
    ration: float
    total: float
    closing_stock: float
    waste: float
    purchases: float
    shortfall: float
    #: What is left of the goods that will not last.
    spoilage: float
    #: How many get nothing, when there are fewer packs than people.
    without: float


class Shelf(NamedTuple):
    """One kind of goods this morning, and how many are expected, as the caller gave them."""

    stock: Any
    supply: Any = 0
    demand: Any = 0
    expiring: Any = 0


def policy_of(plan: GoodsPlan) -> BangBang | Formula:
    rule = plan.rule
    if plan.store.ladder:
        return Formula(_ladder_text(plan))
    return BangBang(rule.delta, rule.center, rule.switches[0] / plan.capacity)


def _tolerance(plan: GoodsPlan) -> float:
    return TIE_TOLERANCE * min(plan.record.usual_supply, plan.capacity)


def _ladder_text(plan: GoodsPlan) -> str:
    rule = plan.rule
    pack = plan.store.pack
    on_hand = f"stock + supply + {_tolerance(plan):.3g}"

    def for_each(amount: str) -> str:
        if pack:
            return f"floor({amount} / demand / {pack!r} + {PACK_TOLERANCE!r}) * {pack!r}"
        return f"{amount} / demand"

    rows = [
        f"{ration!r} if {on_hand} < {switch!r} else "
        for ration, switch in zip(rule.rations, rule.switches, strict=False)
    ]
    text = "".join(rows) + repr(rule.rations[-1])
    if rule.hands_out_surplus:
        text = f"max({text}, min({for_each('surplus')}, {rule.up_to!r}) if demand > 0 else 0)"
    if pack and plan.store.shares:
        whole = f"max({for_each('(stock + supply)')}, {pack!r}) if {on_hand} >= {pack!r} else 0"
        text = f"min({text}, ({whole}) if demand > 0 else {rule.most!r})"
    return text


def _checked(shelf: Shelf) -> Shelf:
    for name, value in shelf._asdict().items():
        if isinstance(value, Mapping):
            raise ValueError(f"{name} is given by name, but this plan has one kind of goods; pass one number")
    shelf = Shelf(*(number(name, value, 0) for name, value in shelf._asdict().items()))
    if shelf.expiring > (shelf.stock + shelf.supply) * (1 + PACK_TOLERANCE):
        raise ValueError(
            f"expiring={shelf.expiring:g} is more than is on hand, {shelf.stock + shelf.supply:g}; it is the "
            "part of the stock and today's supply that will not last"
        )
    return shelf


def served_once(plan: GoodsPlan, shelf: Shelf) -> Series:
    """The core's own step, on one period. Each field is a single number."""
    if not plan.store.ladder and shelf.stock > plan.capacity * (1 + PACK_TOLERANCE):
        # A ladder goes by all that is on hand, so there a stock over the capacity is no obstacle.
        raise ValueError(
            f"stock={shelf.stock:g} is more than the store holds; use stock <= {plan.capacity:g}"
        )
    shelf = _checked(shelf)
    handling = Handling.of(plan.store, plan.record.usual_supply, plan.settings.routine)
    rule = [*row_of(plan.capacity, plan.rule)[0], 0.0]
    lasting = max(shelf.stock + shelf.supply - shelf.expiring, 0)
    return Series(*np.array(serve_once(handling, rule, shelf.stock, shelf.supply, shelf.demand, lasting)))


def ration_in_table(plan: GoodsPlan, shelf: Shelf) -> float:
    """What is due if no surplus is handed out."""
    table_alone = replace(plan, rule=replace(plan.rule, up_to=0.0))
    return float(served_once(table_alone, _checked(Shelf(shelf.stock, shelf.supply, shelf.demand))).due)


def day_under(plan: GoodsPlan, shelf: Shelf) -> Day:
    shelf = _checked(shelf)
    weight = plan.store.mix.weight_per_count
    series = served_once(plan, shelf._replace(demand=shelf.demand * weight))
    served = float(series.served)
    if served or not shelf.demand:
        allocation = float(series.ration)
    else:
        allocation = 0.0
    if plan.store.ladder:
        allocation = clean(allocation)

    def beyond_rounding(amount: Floats) -> float:
        return float(amount) if amount > _tolerance(plan) else 0.0

    return Day(
        allocation=allocation,
        ration=ration_in_table(plan, shelf),
        total=allocation * served,
        closing_stock=beyond_rounding(series.stock),
        waste=beyond_rounding(series.overflow),
        purchases=0.0 if plan.store.shares else float(series.stockout),
        shortfall=float(series.stockout) if plan.store.shares else 0.0,
        spoilage=beyond_rounding(series.spoilage),
        without=(shelf.demand * weight - served) / weight,
    )


def shelves_by_name(plans: SeveralPlans, given: Shelf) -> dict[str, Shelf]:
    """Each kind of goods whose stock is given."""
    stocks = _by_name(plans, "stock", given.stock)

    def for_each(argument: str, value: Any, is_for_all: bool) -> dict[str, Any]:
        if not isinstance(value, Mapping) and (is_for_all or not value):
            return dict.fromkeys(stocks, value or 0)
        values = _by_name(plans, argument, value)
        if missing := [name for name in values if name not in stocks]:
            raise ValueError(f"{argument} names {missing[0]!r}, but stock does not; give its stock too")
        return dict.fromkeys(stocks, 0) | values

    supplies = for_each("supply", given.supply, False)
    expiring = for_each("expiring", given.expiring, False)
    # The same people come for all the goods, but orders are for one each.
    demands = for_each("demand", given.demand, not plans.record.per_goods)
    return {name: Shelf(stocks[name], supplies[name], demands[name], expiring[name]) for name in stocks}


def _with_members_added(plans: SeveralPlans, argument: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Amounts of a group's members become one amount of the group, in items."""
    found = dict(given)
    for group, plan in plans.goods.items():
        packs = {value_key(member.name): member.pack for member in plan.store.members}
        members = [name for name in given if value_key(name) in packs.keys() - {value_key(group)}]
        if not members:
            continue
        if value_key(group) in map(value_key, given):
            raise ValueError(
                f"{argument} names the group {group!r} and its member {members[0]!r}; give only one of them"
            )
        found[group] = sum(
            number(f"{argument}[{name!r}]", found.pop(name), 0) / packs[value_key(name)] for name in members
        )
    return found


def _by_name(plans: SeveralPlans, argument: str, given: Any) -> dict[str, Any]:
    names = {value_key(name): name for name in plans.goods}
    first = next(iter(plans.goods))
    if not isinstance(given, Mapping):
        if len(names) > 1:
            raise ValueError(
                f"{argument}={brief(given)} does not say of which goods; give it by name, as in "
                f"--{argument} '{first}=120' (a dict in Python)"
            )
        return {first: given}
    given = _with_members_added(plans, argument, given)
    if unknown := [name for name in given if value_key(name) not in names]:
        raise ValueError(
            f"{argument} names {unknown[0]!r}, which has no rule in this plan; use any of {[*plans.goods]}"
        )
    return {names[value_key(name)]: value for name, value in given.items()}
