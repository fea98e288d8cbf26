"""Amounts and shares as a planner reads them."""

from __future__ import annotations

import math
import re
from typing import Any

from .._records.history import History
from .._records.words import SIZES, UNITS, count, unit_in, words

_SMALLER = {("weight", 1e3): "kg", ("weight", 1): "g", ("volume", 1): "ml"}
_NOUNS = {
    "people": ("each person", "people"),
    "households": ("each household", "households"),
    "visits": ("each visitor", "visits"),
    "other": ("each unit of demand", "units of demand"),
}


def unit_of(
    heading: str, stated: str | None, asked: str | None, ration: float, one_of_several: bool
) -> dict[str, Any]:
    """The records' unit, the one to show, and how many of those are in one of the records'."""
    counted = next(
        (word for word in words(heading)[::-1] if word in UNITS and word not in SIZES and word.endswith("s")),
        None,
    )
    own = (
        stated
        or unit_in(heading)
        or ("doses" if re.search(r"\bdos[ei]s?\b", " ".join(words(heading))) else counted)
    )
    kind, size = SIZES.get((own or "").lower(), ("", 1))
    if not asked and ration < 0.05:
        # Nobody weighs out 0.004 tonnes.
        asked = _SMALLER.get((kind, size))
    if asked and kind and SIZES.get(asked.lower(), ("",))[0] == kind:
        return {"records": own, "shown": asked, "factor": size / SIZES[asked.lower()][1]}
    name = (own or asked if one_of_several else asked or own) or "units"
    return {"records": name, "shown": name, "factor": 1.0}


def who_comes(history: History) -> str:
    """What the demand counts: people, households, visits, or something other, such as doses or water."""
    supply, demand = (" ".join(words(heading)) for heading in history.columns)
    for kind, pattern in (
        (
            "people",
            r"size|members|people|persons|individuals|adults|children|clients|patients|visitors|guests|footfall|customers|besucher",
        ),
        ("households", r"households|families"),
        ("visits", r"visits|^rows$"),
    ):
        if re.search(pattern, demand):
            return kind
    flows = r"\b(dos\w+|vaccin\w*|releases?|outflow|inflow|issued|used|out|cfs|water|units|quantity|qty)\b"
    return (
        "other"
        if unit_in(history.columns[1])
        or re.search(flows, demand)
        or re.search(r"\b(dos[ei]s?|inflow)\b", supply)
        or (history.demand % 1).any()
        else "people"
    )


def each(data: dict[str, Any]) -> str:
    return _NOUNS[data["record"]["demand_is"]][0]


def people(data: dict[str, Any], number: float) -> str:
    return f"{figure(number, 6)} {_NOUNS[data['record']['demand_is']][1]}"


def in_packs(data: dict[str, Any], value: float) -> str:
    pack = data["settings"]["pack"]
    return f" ({count(round(value / pack), 'pack')})" if pack and pack * data["unit"]["factor"] != 1 else ""


def figure(value: float, digits: int = 3) -> str:
    """A few significant digits, and never an exponent."""
    places = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if abs(value) > 1e-12 else 0
    text = f"{value:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def percent(share: float | None) -> str:
    return "no supply" if share is None else "under 0.1%" if 1e-12 < share < 5e-4 else f"{share:.1%}"


def amount(data: dict[str, Any], value: float, digits: int = 3, unit: bool = True) -> str:
    return figure(value * data["unit"]["factor"], digits) + f" {data['unit']['shown']}" * unit
