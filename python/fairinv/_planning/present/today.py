"""What to do today, in words."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..._support.rounding import clean
from ..._support.sentences import count
from ..evaluate.guide import has_a_sheet, row_for
from ..evaluate.today import Day, Shelf
from ..schema import WEEKDAYS, GoodsPlan
from .amounts import (
    amount,
    counted_as,
    demand_in_words,
    digits_for,
    figure,
    give,
    in_packs,
    people,
    per_visit,
    ration,
    with_unit,
)
from .guide_words import cells_in_words
from .steps import how_to_round_orders


def day_in_words(plan: GoodsPlan, day: Day, shelf: Shelf, shown_only: bool = False) -> list[str]:
    """Amounts are in the unit of the records too, unless ``shown_only``."""

    def show(value: float) -> str:
        shown = amount(plan, value, digits_for(value * plan.unit.factor))
        if shown_only or plan.unit.factor == 1:
            return shown
        return f"{with_unit(figure(value, digits_for(value)), plan.unit.records)} ({shown})"

    def given(value: float) -> str:
        if plan.record.orders:
            return per_visit(plan, value)
        return show(value)

    if has_a_sheet(plan):
        return [*_by_the_guide(plan, shelf), *_outlook(plan, day, shelf)]
    is_whole = plan.store.ladder or not day.shortfall
    lines = [f"{give(plan, given(day.allocation) + (in_packs(plan, day.allocation) if is_whole else ''))}."]
    lines += _until_the_next_count(plan)
    if day.shortfall and plan.store.guided:
        lines.append(f"There is {show(day.shortfall)} too little, so the last orders will get none.")
    elif day.shortfall:
        lines += _sharing(plan, day, shelf.demand, show, given)
    elif day.allocation > day.ration:
        lines.append(
            f"That is more than the table's {given(day.ration)}, because it would otherwise be lost."
        )
    if day.allocation and (rounding := how_to_round_orders(plan)):
        lines.append(rounding)
    if shelf.demand and not day.shortfall:
        whom = demand_in_words(plan, shelf.demand)
        lines.append(
            f"That is {show(day.total)} for {whom}, and leaves {show(day.closing_stock)} in the store."
        )
    if day.purchases:
        lines.append(f"You need to buy in {show(day.purchases)}.")
    if plan.rule.hands_out_surplus and not shelf.demand and (day.spoilage or day.waste):
        lines.append("Say how many you expect, and the ration will rise to hand out what would be lost.")
    if day.spoilage:
        lines.append(f"Of what will not last, {show(day.spoilage)} is left over.")
    if day.waste:
        lines.append(f"There is no room for {show(day.waste)}.")
    if not day.ration and shelf.stock + shelf.supply:
        lines.append(
            "This plan gives nothing while the stock is low. A new plan with a ladder never does that."
        )
    if plan.fixed_comes_first:
        lines.append(
            f"That is the rule of two rations. The card advises a fixed {ration(plan, plan.fixed)} instead."
        )
    return lines


def _by_the_guide(plan: GoodsPlan, shelf: Shelf) -> list[str]:
    row = row_for(plan, shelf.stock + shelf.supply, shelf.expiring)
    if plan.store.shares and not row.count:
        return ["There is nothing to give."]
    lines = [f"Give {cells_in_words(plan, row.today_only or row.cells)}."]
    if row.set_out is not None:
        lines.append(f"Set out {row.set_out:,} today, and keep the rest.")
    if row.today_only or row.hands_out_expiring:
        return [*lines, "That is for today alone, because goods would otherwise be lost."]
    return [*lines, *_until_the_next_count(plan)]


def _until_the_next_count(plan: GoodsPlan) -> list[str]:
    if plan.store.review is None:
        return []
    return [f"That is for a count on {WEEKDAYS[plan.store.review]}. On other days, keep to the last count's."]


def _outlook(plan: GoodsPlan, day: Day, shelf: Shelf) -> list[str]:
    """It is rough, since it goes by the usual sizes of household."""
    if not shelf.demand:
        return []
    lines = [
        f"For {demand_in_words(plan, shelf.demand)}, expect to hand out about {_about(plan, day.total)}."
    ]
    if without := round(day.without):
        lines.append(f"About {people(counted_as(plan), without)} will get none.")
    if day.purchases:
        lines.append(f"You need to buy in about {_about(plan, day.purchases)}.")
    if lost := day.spoilage + day.waste:
        lines.append(f"About {_about(plan, lost)} will not fit or will not last.")
    return lines


def _about(plan: GoodsPlan, value: float) -> str:
    if pack := plan.store.pack:
        value = math.ceil(clean(value / pack)) * pack
    return amount(plan, value)


def _sharing(
    plan: GoodsPlan, day: Day, demand: float, show: Callable[[float], str], given: Callable[[float], str]
) -> list[str]:
    if not day.allocation:
        return ["There is nothing to give."]
    if day.without:
        return [f"Give that while it lasts: {people(plan.record.demand_is, day.without)} will get none."]
    lines = [
        f"That is an equal share of all there is: the ration of {given(day.ration)} would take "
        f"{show(day.shortfall)} more."
    ]
    if (pack := plan.store.pack) and not plan.store.ladder:
        whole = math.floor(day.allocation / pack + 1e-9)
        left = math.floor((day.total - whole * pack * demand) / pack + 1e-9)
        lines.append(
            f"If packs cannot be split, give {count(whole, 'pack')} each, which leaves {count(left, 'pack')}."
        )
    return lines
