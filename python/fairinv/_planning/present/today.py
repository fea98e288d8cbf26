"""What to do today, in words."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..._support.sentences import count
from ..evaluate.today import Day
from ..schema import GoodsPlan
from .amounts import amount, each, figure, in_packs, people


def day_in_words(
    plan: GoodsPlan, day: Day, supply: float, demand: float, shown_only: bool = False
) -> list[str]:
    """Amounts are in the unit of the records too, unless ``shown_only``."""

    def show(value: float) -> str:
        if shown_only:
            return amount(plan, value, 4)
        as_recorded = f"{figure(value, 6)} {plan.unit.records}"
        return as_recorded if plan.unit.factor == 1 else f"{as_recorded} ({amount(plan, value, 6)})"

    if day.shortfall:
        return [f"Give {each(plan)} {show(day.allocation)}.", *_sharing(plan, day, demand, show)]
    lines = [f"Give {each(plan)} {show(day.allocation)}{in_packs(plan, day.allocation)}."]
    if supply or demand:
        visitors = people(plan.record.demand_is, demand)
        lines.append(
            f"That is {show(day.total)} for {visitors}, and leaves {show(day.closing_stock)} in the store."
        )
    if day.purchases:
        lines.append(f"You need to buy in {show(day.purchases)}.")
    if day.waste:
        lines.append(f"There is no room for {show(day.waste)}.")
    return lines


def _sharing(plan: GoodsPlan, day: Day, demand: float, show: Callable[[float], str]) -> list[str]:
    lines = [
        f"That is an equal share of all there is: the ration of {show(day.ration)} would take "
        f"{show(day.shortfall)} more."
    ]
    if pack := plan.store.pack:
        whole = math.floor(day.allocation / pack + 1e-9)
        left = math.floor((day.total - whole * pack * demand) / pack + 1e-9)
        lines.append(
            f"If packs cannot be split, give {count(whole, 'pack')} each, and {left:,} are left over."
        )
    return lines
