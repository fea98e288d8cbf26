"""One period under a plan."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._records.spelling import value_key
from ..._specs.policies import BangBang
from ..._support.checks import brief, number
from ..schema import GoodsPlan, Rule, SeveralPlans
from .replays import Player


@dataclass(frozen=True)
class Day:
    #: What each person gets, and what the rule says. They differ when a shortfall is shared.
    allocation: float
    ration: float
    total: float
    closing_stock: float
    waste: float
    purchases: float
    shortfall: float


class Shelf(NamedTuple):
    """One kind of goods this morning, as the caller gave it."""

    stock: Any
    supply: Any


def policy_of(plan: GoodsPlan) -> BangBang:
    rule = plan.rule
    return BangBang(rule.delta, rule.center, rule.switches[0] / plan.capacity)


def ration_due(plan: GoodsPlan, shelf: Shelf, demand: Any) -> float:
    if isinstance(shelf.stock, Mapping):
        raise ValueError("stock is given by name, but this plan has one kind of goods; pass one number")
    due = float(
        policy_of(plan).allocate(number("stock", shelf.stock, 0), shelf.supply, demand, plan.capacity)
    )
    # The stated rations are exact multiples of a pack, which a centre and half a band need not give.
    return min(plan.rule.rations, key=lambda ration: abs(ration - due))


def day_under(plan: GoodsPlan, shelf: Shelf, demand: Any) -> Day:
    """The ages of the goods are not known, so nothing expires here."""
    due = ration_due(plan, shelf, demand)
    supply, demand = number("supply", shelf.supply, 0), number("demand", demand, 0)
    player = Player(replace(plan.store, shelf_life=None), max(supply, due, 1e-100))
    opening = min(shelf.stock, plan.capacity)
    path = player.path(np.array([supply]), np.array([demand]), plan.capacity, Rule.fixed(due), opening)
    lacking, shares = float(path.stockouts[0]), plan.store.shares
    given = float(path.allocation[0]) if shares and lacking else due
    return Day(
        allocation=given,
        ration=due,
        total=demand * given,
        closing_stock=float(path.stock[-1]),
        waste=float(path.overflows[0]),
        purchases=0.0 if shares else lacking,
        shortfall=lacking if shares else 0.0,
    )


def shelves_by_name(plans: SeveralPlans, stock: Any, supply: Any) -> dict[str, Shelf]:
    """Each kind of goods whose stock is given."""
    stocks = _by_name(plans, "stock", stock)
    supplies = _by_name(plans, "supply", supply) if supply or isinstance(supply, Mapping) else {}
    if lacking := [name for name in supplies if name not in stocks]:
        raise ValueError(f"supply names {lacking[0]!r}, but stock does not; give its stock too")
    return {name: Shelf(value, supplies.get(name, 0)) for name, value in stocks.items()}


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
    if unknown := [name for name in given if value_key(name) not in names]:
        raise ValueError(
            f"{argument} names {unknown[0]!r}, which has no rule in this plan; use any of {[*plans.goods]}"
        )
    return {names[value_key(name)]: value for name, value in given.items()}
