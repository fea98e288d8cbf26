"""A usual period under a plan, in round figures, for the card to work through."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

from ..._core import PACK_TOLERANCE
from ..._support.rounding import clean, significant
from ..schema import GoodsPlan
from ..search.openings import WEEK
from .today import Day, Shelf, day_under

#: In the example's second part, what would be lost comes to this many times the table's ration.
_MORE = 1.6
#: The table's last row has no end, so the example takes it to end at this many times its start.
_LAST_ROW = 1.3
#: Or at what this many openings would take, if that is more.
_OPENINGS_IN_STOCK = 3
#: Rounding to two digits cannot take this many times an amount below that amount.
_MARGIN = 1.1


@dataclass(frozen=True)
class Case:
    shelf: Shelf
    day: Day


@dataclass(frozen=True)
class Example:
    #: A day on which everyone gets just what the table says. A store whose goods seldom last from one
    #: opening to the next has no such day, so its example shares out all that is on hand.
    usual: Case
    #: The same people on a day when goods would be lost, if the rule then gives more. What would be lost
    #: divides among them exactly.
    surplus: Case | None


def usual_demand(plan: GoodsPlan) -> float:
    """In a period when the store is open. Older plans know only the days of the week on which it is."""
    record = plan.record
    if record.demand_when_open:
        return record.demand_when_open
    open_share = len(plan.settings.opening_days) / WEEK or 1
    return record.demand / record.periods / open_share


def periods_between_openings(plan: GoodsPlan) -> float:
    return usual_demand(plan) * plan.record.periods / plan.record.demand


def example_of(plan: GoodsPlan) -> Example:
    if plan.record.orders:
        demand = _round_amount(plan, usual_demand(plan))
    else:
        demand = max(round(significant(usual_demand(plan), 2)), 1)
    if plan.store.guided:
        # A guide divides a surplus by a set demand, and not by the example's own.
        return Example(_usual(plan, demand), None)
    if nothing_lasts := _when_nothing_lasts(plan, demand):
        return Example(nothing_lasts, None)
    usual = _usual(plan, demand)
    return Example(usual, _with_surplus(plan, usual))


def _round_amount(plan: GoodsPlan, value: float) -> float:
    return significant(value * plan.unit.factor, 2) / plan.unit.factor


def _case(plan: GoodsPlan, shelf: Shelf) -> Case:
    return Case(shelf, day_under(plan, shelf))


def _when_nothing_lasts(plan: GoodsPlan, demand: float) -> Case | None:
    life = plan.store.shelf_life
    if not life or life > round(periods_between_openings(plan)) or not plan.rule.hands_out_surplus:
        return None
    usual = plan.outcomes.forecast.rule.usual or plan.rule.least
    for wanted in (usual, _MORE * usual):
        given = min(_round_ration(plan, wanted), plan.rule.up_to)
        case = _case(plan, Shelf(given * demand, 0, demand, given * demand))
        if given > case.day.ration and math.isclose(case.day.allocation, given, rel_tol=PACK_TOLERANCE):
            return case
    return None


def _usual(plan: GoodsPlan, demand: float) -> Case:
    rule = plan.rule
    edges = [0.0]
    if rule.delta:
        edges += rule.switches
    edges.append(max(_LAST_ROW * edges[-1], _OPENINGS_IN_STOCK * rule.most * demand))
    middles = [_round_amount(plan, (low + high) / 2) for low, high in itertools.pairwise(edges)]
    if not plan.store.ladder:
        # Two rations go by the opening stock, so the day's deliveries may make up what it lacks.
        stocks = [min(stock, plan.capacity) for stock in middles]
        if not rule.least:
            stocks = stocks[-1:]
        stock = next((stock for stock in stocks if stock >= rule.most * demand), stocks[0])
        return _case(plan, Shelf(stock, rule.most * demand, demand))
    # In a small store, the only plain days are those with barely more on hand than is handed out.
    needs = [ration * demand for ration in rule.rations]
    for stocks in (middles, [_round_amount(plan, _MARGIN * need) for need in needs], needs):
        cases = [_case(plan, Shelf(stock, 0, demand)) for stock in stocks]
        if plain := [case for case in cases if _is_plain(case.day)]:
            return plain[(len(plain) - 1) // 2]
    return cases[-1]


def _is_plain(day: Day) -> bool:
    return math.isclose(day.allocation, day.ration) and not day.purchases and not day.shortfall


def _with_surplus(plan: GoodsPlan, usual: Case) -> Case | None:
    rule = plan.rule
    demand = usual.shelf.demand
    for wanted in (_MORE * usual.day.ration, _MORE * rule.most, rule.most + (plan.store.pack or 0)):
        given = min(_round_ration(plan, wanted), rule.up_to)
        lost = given * demand
        shelf = Shelf(plan.capacity + lost, 0, demand)
        if plan.store.shelf_life:
            stock = max(usual.shelf.stock, _round_amount(plan, _MARGIN * lost))
            if stock - lost > plan.capacity:
                stock = lost
            shelf = Shelf(stock, 0, demand, lost)
        case = _case(plan, shelf)
        if given > case.day.ration and math.isclose(case.day.allocation, given, rel_tol=PACK_TOLERANCE):
            return case
    return None


def _round_ration(plan: GoodsPlan, value: float) -> float:
    if pack := plan.store.pack:
        return clean(round(value / pack) * pack)
    if plan.record.orders:
        return significant(value, 2)
    return _round_amount(plan, value)
