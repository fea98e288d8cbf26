"""Amounts and shares as a planner reads them."""

from __future__ import annotations

import math
from typing import Any

from .._records.words import SIZES, unit_in


def unit_of(column: str, asked: str | None) -> dict[str, Any]:
    """The records' unit, the one to show, and how many of those are in one of the records'."""
    own = unit_in(column)
    if own and asked and SIZES.get(asked.lower(), ("",))[0] == SIZES[own.lower()][0]:
        return {"records": own, "shown": asked, "factor": SIZES[own.lower()][1] / SIZES[asked.lower()][1]}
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
