"""The units that goods are measured in."""

from __future__ import annotations

import re
from typing import NamedTuple


class Size(NamedTuple):
    """A unit of weight or volume."""

    kind: str
    #: In kilograms, or in litres.
    amount: float


#: A "ton" is left out, since there are three.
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
