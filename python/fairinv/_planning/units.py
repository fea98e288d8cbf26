"""Amounts and shares as a planner reads them."""

from __future__ import annotations

import math
import re
from typing import Any

# Each unit in kilograms, or in litres. A "ton" is left out, since there are three.
_SIZES = {
    name: (kind, size)
    for kind, size, names in (
        ("weight", 1e-3, "g gram grams"),
        ("weight", 0.45359237, "lb lbs pounds"),
        ("weight", 1, "kg kgs kilo kilos kilogram kilograms"),
        ("weight", 1e3, "t tonne tonnes"),
        ("volume", 1e-3, "ml"),
        ("volume", 1, "l litre litres liter liters"),
    )
    for name in names.split()
}


def unit_of(column: str, asked: str | None) -> dict[str, Any]:
    """The records' unit, the one to show, and how many of those are in one of the records'."""
    own = next((word for word in re.findall(r"[^\W\d_]+", column)[::-1] if word.lower() in _SIZES), None)
    if own and asked and _SIZES.get(asked.lower(), ("",))[0] == _SIZES[own.lower()][0]:
        return {"records": own, "shown": asked, "factor": _SIZES[own.lower()][1] / _SIZES[asked.lower()][1]}
    return {"records": asked or own or "units", "shown": asked or own or "units", "factor": 1.0}


def figure(value: float, digits: int = 3) -> str:
    """A few significant digits, and never an exponent."""
    places = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if abs(value) > 1e-12 else 0
    text = f"{value:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def percent(share: float) -> str:
    return "under 0.1%" if 1e-12 < share < 5e-4 else f"{share:.1%}"


def amount(data: dict[str, Any], value: float, digits: int = 3, unit: bool = True) -> str:
    return figure(value * data["unit"]["factor"], digits) + f" {data['unit']['shown']}" * unit
