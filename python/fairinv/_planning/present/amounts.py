"""Amounts and shares as a planner reads them."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ..._records.values.units import SIZES, UNITS
from ..._support.rounding import significant
from ..._support.sentences import count
from ..schema import DemandKind, GoodsPlan
from ..search.routine import amounts_by_size


class Nouns(NamedTuple):
    each: str
    one: str
    several: str


NOUNS: dict[DemandKind, Nouns] = {
    "people": Nouns("each person", "person", "people"),
    "households": Nouns("each household", "household", "households"),
    "visits": Nouns("each visitor", "visit", "visits"),
    "other": Nouns("each unit of demand", "unit of demand", "units of demand"),
}
#: Units that are written alike for one and for many.
_ABBREVIATIONS = ("oz", "gal", "each", "ea", "pc", "dozen")
#: How the ending of a plural changes for one. The first that fits is taken.
_SINGULARS = (
    ("(?<=[aeiou]a)ves$|(?<=l)ves$", "f"),
    ("(?<=[^aeiou]{2})ies$", "y"),
    ("(?<=x)es$|(?<=[cs]h|ss)es$|(?<!s)s$", ""),
)
#: Anything smaller is a crumb of arithmetic.
_NOTHING = 1e-12
#: A number that ends within this many significant digits is shown in full, as 1.125 is.
_EXACT_DIGITS = 5
#: Enough for a sum or a product of numbers that have been rounded already.
ALL_DIGITS = 10
#: Sentences tell what the smallest household gets, and one of this size.
_FAMILY = 4
_SIZES_IN_WORDS = {1: "one", 2: "two", 3: "three", 4: "four", 5: "five", 6: "six"}


def figure(value: float, digits: int = 3) -> str:
    """A few significant digits, and never an exponent."""
    if abs(value) > _NOTHING:
        places = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    else:
        places = 0
    text = f"{value:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def digits_for(value: float) -> int:
    """All of a number that ends soon, and three digits of one that runs on."""
    if math.isclose(significant(value, _EXACT_DIGITS), value):
        return _EXACT_DIGITS
    return 3


def whole_percent(share: float) -> str:
    """For a sentence, where a decimal would claim too much."""
    if share <= _NOTHING:
        return "none"
    if share < 0.01:
        return "under 1%"
    if 0.99 < share < 1:
        return "over 99%"
    return f"{share:,.0%}"


def percent(share: float | None) -> str:
    if share is None:
        return "no supply"
    if _NOTHING < share < 5e-4:
        return "under 0.1%"
    return f"{share:.1%}"


def bare(plan: GoodsPlan, value: float, digits: int = 3) -> str:
    """An amount in the unit that is shown, without its name."""
    return figure(value * plan.unit.factor, digits)


def singular(unit: str) -> str:
    for ending, replacement in _SINGULARS:
        if re.search(ending, unit) and len(unit) > len("kg"):
            return re.sub(ending, replacement, unit, count=1)
    return unit


def plural(unit: str) -> str:
    """Only units that are known to be counted are changed."""
    name = unit.lower()
    is_spelt_out = UNITS.get(name) == name or (
        name in SIZES and name in ("gram", "pound", "kilo", "tonne", "litre", "liter")
    )
    if is_spelt_out and name not in _ABBREVIATIONS:
        return unit + ("es" if name.endswith("x") else "s")
    return unit


def with_unit(number: str, unit: str) -> str:
    return f"{number} {singular(unit) if number == '1' else plural(unit)}"


def amount(plan: GoodsPlan, value: float, digits: int = 3) -> str:
    return with_unit(bare(plan, value, digits), plan.unit.shown)


def per_visit(plan: GoodsPlan, value: float, digits: int = 3) -> str:
    """What `each` gets: an amount, or the share of an order. ``value`` is for one unit of weight."""
    if plan.record.orders:
        return f"{figure(100 * value, digits)}%"
    return amount(plan, value * plan.store.mix.mean_weight, digits)


def as_set(plan: GoodsPlan, value: float) -> str:
    """A band or a cap on the ration, which the planner sets for one unit of weight."""
    if mix := plan.store.households:
        return f"{amount(plan, value * mix.weights[0])} for {household_of(mix.sizes[0])}"
    return per_visit(plan, value)


def household_of(size: int) -> str:
    return f"a household of {_SIZES_IN_WORDS.get(size, size)}"


def example_sizes(sizes: tuple[int, ...]) -> list[int]:
    """The places of the smallest household and of a family. There is one place if there is one size."""
    larger = sorted(range(1, len(sizes)), key=lambda place: abs(sizes[place] - _FAMILY))
    return [0, *larger[:1]]


def counted_as(plan: GoodsPlan) -> DemandKind:
    """What the record's head count is of."""
    mix = plan.store.households
    if mix and mix.counted == "households":
        return "households"
    return "people" if mix else plan.record.demand_is


def each(plan: GoodsPlan) -> str:
    if plan.record.orders:
        return "each order"
    if plan.store.households:
        return "the average household"
    return NOUNS[plan.record.demand_is].each


def visits(plan: GoodsPlan) -> str:
    """What shares of the demand are shares of."""
    if plan.record.orders or plan.record.demand_is == "other":
        return "orders"
    return "visits"


def give(plan: GoodsPlan, text: str) -> str:
    """The start of an instruction. ``text`` is from `ration` or `per_visit`."""
    if plan.record.orders:
        return f"Fill {text} of each order"
    return f"Give {each(plan)} {text}"


def people(kind: DemandKind, number: float) -> str:
    return f"{figure(number, digits_for(number))} {NOUNS[kind].one if number == 1 else NOUNS[kind].several}"


def demand_in_words(plan: GoodsPlan, demand: float) -> str:
    if plan.record.orders:
        return f"orders of {amount(plan, demand, digits_for(demand * plan.unit.factor))}"
    return people(counted_as(plan), demand)


def counts_packs(plan: GoodsPlan) -> bool:
    """Whether it has packs, and they are not simply its unit."""
    return bool(
        plan.store.pack and not math.isclose(plan.store.pack * plan.unit.factor, 1) and not plan.record.orders
    )


def in_packs(plan: GoodsPlan, value: float) -> str:
    """What follows an amount, if anything."""
    if plan.store.pack and counts_packs(plan):
        return f" ({count(round(value / plan.store.pack), 'pack')})"
    return ""


def _ration_digits(plan: GoodsPlan, value: float) -> int:
    """Enough that the rations differ as they should."""
    rule = plan.rule
    if plan.settings.tune or plan.store.pack:
        # The table's rations are round numbers already, unless they were converted to another unit.
        return digits_for(value * _ration_factor(plan))
    if rule.delta:
        return min(max(3, 2 + math.ceil(math.log10(rule.most / rule.delta))), _EXACT_DIGITS)
    return 3


def _ration_factor(plan: GoodsPlan) -> float:
    """A share of an order is the same in any unit."""
    if plan.record.orders:
        return 1.0
    return plan.unit.factor


def ration(plan: GoodsPlan, value: float) -> str:
    return per_visit(plan, value, _ration_digits(plan, value)) + in_packs(plan, value)


def ration_for_whom(plan: GoodsPlan, value: float) -> str:
    """As in "2 kg for each person", or what a household of one and a family each get."""
    mix = plan.store.households
    if not mix:
        return f"{ration(plan, value)} for {each(plan)}"
    amounts = amounts_by_size(plan.store, value).tolist()
    if len({*amounts}) == 1:
        return f"{amount(plan, amounts[0])}{in_packs(plan, amounts[0])} for each household"
    return " and ".join(
        f"{amount(plan, amounts[place])}{in_packs(plan, amounts[place])} for {household_of(mix.sizes[place])}"
        for place in example_sizes(mix.sizes)
    )


def ration_as_read(plan: GoodsPlan, value: float) -> float:
    """Rounded as `ration` shows it, so that a reader who multiplies it gets the same answer as the page."""
    factor = _ration_factor(plan)
    return _as_read(value * factor, _ration_digits(plan, value)) / factor


def amount_as_read(plan: GoodsPlan, value: float, digits: int) -> float:
    """Rounded as `amount` shows it."""
    return _as_read(value * plan.unit.factor, digits) / plan.unit.factor


def _as_read(value: float, digits: int) -> float:
    return float(figure(value, digits).replace(",", ""))


def pack_size(plan: GoodsPlan, pack: float) -> str:
    return amount(plan, pack, digits_for(pack * plan.unit.factor))
