"""The units that goods are measured in."""

from __future__ import annotations

import re
from typing import NamedTuple


class Size(NamedTuple):
    """A unit of weight or volume."""

    kind: str
    #: In kilograms, or in litres.
    amount: float


#: The units that can be converted. "Ton" is left out, since it may be short, long or metric.
SIZES = {
    name: Size(kind, size)
    for kind, size, names in (
        ("weight", 1e-3, "g gram grams"),
        ("weight", 0.45359237, "lb lbs pound pounds"),
        ("weight", 1, "kg kgs kilo kilos kilogram kilograms"),
        ("weight", 1e3, "t tonne tonnes"),
        ("volume", 1e-3, "ml"),
        ("volume", 1, "l litre litres liter liters"),
    )
    for name in names.split()
}
#: An ounce may be a volume, so it is only converted against another weight.
_OUNCES = dict.fromkeys(("oz", "ounce", "ounces"), Size("weight", SIZES["lb"].amount / 16))
#: Units that are recognised but have no fixed size.
_COUNTED = (
    "ton oz gal gallon each ea pc piece item unit box bag tin can case crate pack packet pallet carton "
    "bottle jar dose vial tablet sack dozen tray"
)
#: The spellings of each unit that goods are measured in.
UNITS: dict[str, Size | str] = {
    **SIZES,
    **{name + end: name for name in _COUNTED.split() for end in ("", "s", "es")},
}


def unit_in(heading: str) -> str | None:
    """The weight or volume that a heading names. A lone letter needs brackets, as supply_t is no tonnes."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading)
    found = re.findall(r"[(\[]\s*([^\W\d_])\s*[)\]]|(?<=\s)([^\W\d_])$|([^\W\d_]{2,})", spaced)
    for groups in reversed(found):
        word = "".join(groups)
        if word.lower() in SIZES:
            return word
    return None


def factor_between(unit: str, other: str) -> float | None:
    """How many of ``other`` are in one ``unit``, if they are two weights, two volumes or two spellings."""
    unit = unit.lower().rstrip(".")
    other = other.lower().rstrip(".")
    if UNITS.get(unit, unit) == UNITS.get(other, other):
        return 1.0
    sizes = SIZES | _OUNCES
    if unit in sizes and other in sizes and sizes[unit].kind == sizes[other].kind:
        return sizes[unit].amount / sizes[other].amount
    return None
