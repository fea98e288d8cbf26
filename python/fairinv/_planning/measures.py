"""What a record's supply is measured in, and what its demand counts."""

from __future__ import annotations

import re

from .._records.history import History, reading_of, supply_of
from .._records.spelling import words
from .._records.values.units import SIZES, UNITS, Size, unit_in
from .schema import DemandKind, RecordSummary, Unit

#: Nobody weighs out 0.004 tonnes, so a ration below this is shown in a smaller unit.
_LEAST_RATION_SHOWN = 0.05
#: The next smaller unit of each weight or volume that has one.
_SMALLER = {Size("weight", 1e3): "kg", Size("weight", 1): "g", Size("volume", 1): "ml"}
#: Words in the demand's heading that say whom it counts.
_COUNTS: dict[DemandKind, re.Pattern[str]] = {
    "people": re.compile(
        r"size|members|people|persons|individuals|adults|children|clients|patients|visitors|guests|footfall"
        r"|customers|besucher"
    ),
    "households": re.compile(r"households|families"),
    "visits": re.compile(r"visits|^rows$"),
}
#: Words in the demand's heading that mark it as an amount of goods.
_GOES_OUT = re.compile(
    r"\b(dos\w+|vaccin\w*|releases?|outflow|inflow|issued|used|out|cfs|water|units|quantity|qty|dispensed|ordered|orders|consumed|consumption|distributed)\b"
)
#: Words in the supply's heading that mark a store of something other than food.
_IS_NO_FOOD = re.compile(r"\b(dos[ei]s?|inflow)\b")
#: Weights and volumes whose size depends on the country.
_MEASURES = ("ton", "oz", "gal", "gallon")
_DOSES = re.compile(r"\bdos[ei]s?\b")


def unit_for(history: History, name: str, asked: str | None, may_shrink: bool) -> Unit:
    """The unit of those goods, or with the name "" of the only kind."""
    if history.columns[0] == "goods":
        heading = name
    else:
        heading = history.columns[0]
    own = reading_of(history).units.get(name) or _unit_named_by(heading)
    size = SIZES.get((own or "").lower())
    if own and size:
        ration = supply_of(history, name).sum() / (history.demand.sum() or 1)
        if not asked and may_shrink and ration < _LEAST_RATION_SHOWN and not is_in_orders(history):
            asked = _SMALLER.get(size)
        shown = SIZES.get((asked or "").lower())
        if asked and shown and shown.kind == size.kind:
            return Unit(own, asked, size.amount / shown.amount)
    # One name that was asked for cannot suit several goods, so each keeps its own.
    if name:
        label = own or asked or "units"
    else:
        label = asked or own or "units"
    return Unit(label, label, 1.0)


def _unit_named_by(heading: str) -> str | None:
    if unit := unit_in(heading):
        return unit
    if _DOSES.search(" ".join(words(heading))):
        return "doses"
    counted = [word for word in words(heading) if word in UNITS and word not in SIZES and word.endswith("s")]
    # As in "Bread (loaves)".
    counted = counted or re.findall(r"\(([a-z]{3,}[aeiouklnrt]s)\)", heading)
    return counted[-1] if counted else None


def is_counted(record: RecordSummary, unit: Unit) -> bool:
    """Whether the goods are things that nobody would split. With no unit to go by, a ration under 1 says
    no."""
    name = unit.records.lower()
    if record.orders or name in SIZES or UNITS.get(name) in _MEASURES:
        return False
    if name in UNITS and UNITS[name] != "unit":
        return True
    return bool(record.whole) and (name != "units" or record.supply_per_visit >= 1)


def is_whole_things(history: History, name: str) -> bool:
    """Whether the goods come as things that can be counted, however few there are for each visit."""
    unit = unit_for(history, name, None, may_shrink=False).records.lower()
    supply = supply_of(history, name)
    if unit in SIZES or UNITS.get(unit) in _MEASURES:
        return False
    return UNITS.get(unit, "unit") != "unit" or bool((supply == supply.round()).all())


def is_in_orders(history: History) -> bool:
    """Whether the demand is an amount of the goods themselves, in the same unit."""
    if history.demand.ndim == 2:
        return True
    supply, demand = (SIZES.get((unit_in(heading) or "").lower()) for heading in history.columns)
    is_amount = demand or _GOES_OUT.search(" ".join(words(history.columns[1])))
    return (
        who_comes(history) == "other" and bool(is_amount) and demand in (None, supply) and not history.goods
    )


def who_comes(history: History) -> DemandKind:
    if history.demand.ndim == 2:
        return "other"
    supply, demand = (" ".join(words(heading)) for heading in history.columns)
    for kind, pattern in _COUNTS.items():
        if pattern.search(demand):
            return kind
    is_an_amount = unit_in(history.columns[1]) or _GOES_OUT.search(demand) or (history.demand % 1).any()
    if is_an_amount or _IS_NO_FOOD.search(supply):
        return "other"
    return "people"
