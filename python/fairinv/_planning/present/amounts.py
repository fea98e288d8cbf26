"""Amounts and shares as a planner reads them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from ..._support.sentences import count
from ..schema import DemandKind, GoodsPlan


class Nouns(NamedTuple):
    each: str
    several: str


NOUNS: dict[DemandKind, Nouns] = {
    "people": Nouns("each person", "people"),
    "households": Nouns("each household", "households"),
    "visits": Nouns("each visitor", "visits"),
    "other": Nouns("each unit of demand", "units of demand"),
}
#: Anything smaller is a crumb of arithmetic.
_NOTHING = 1e-12


def figure(value: float, digits: int = 3) -> str:
    """A few significant digits, and never an exponent."""
    places = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if abs(value) > _NOTHING else 0
    text = f"{value:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def percent(share: float | None) -> str:
    if share is None:
        return "no supply"
    return "under 0.1%" if _NOTHING < share < 5e-4 else f"{share:.1%}"


def bare(plan: GoodsPlan, value: float, digits: int = 3) -> str:
    """An amount in the unit that is shown, without its name."""
    return figure(value * plan.unit.factor, digits)


def amount(plan: GoodsPlan, value: float, digits: int = 3) -> str:
    return f"{bare(plan, value, digits)} {plan.unit.shown}"


def each(plan: GoodsPlan) -> str:
    return NOUNS[plan.record.demand_is].each


def people(kind: DemandKind, number: float) -> str:
    return f"{figure(number, 6)} {NOUNS[kind].several}"


def counts_packs(plan: GoodsPlan) -> bool:
    """Whether it has packs, and they are not simply its unit."""
    return bool(plan.store.pack and plan.store.pack * plan.unit.factor != 1)


def in_packs(plan: GoodsPlan, value: float) -> str:
    """What follows an amount, if anything."""
    if plan.store.pack and counts_packs(plan):
        return f" ({count(round(value / plan.store.pack), 'pack')})"
    return ""


def ration(plan: GoodsPlan, value: float) -> str:
    """With enough digits that the rations differ as they should."""
    rule, digits = plan.rule, 3
    if plan.settings.tune or plan.store.pack:
        # It is a round number already.
        digits = 8
    elif rule.varies:
        digits = min(max(3, 2 + math.ceil(math.log10(rule.most / rule.delta))), 8)
    return amount(plan, value, digits) + in_packs(plan, value)


def distinct(separator: str, texts: Iterable[str]) -> str:
    """Joins those that differ."""
    return separator.join(dict.fromkeys(texts))
