"""Amounts as people type them into a box. What could mean two things is asked about, never guessed."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from .._planning.present.amounts import figure, singular, with_unit
from .._planning.reviews import review_day
from .._planning.schema import WEEKDAYS
from .._records.history import History
from .._records.usual import DAYS_IN
from .._records.values.numbers import form_of, shape_of, terms_of
from .._records.values.units import SIZES, UNITS, factor_between
from .._support.rounding import clean
from .._support.sentences import count

_FRACTION = re.compile(r"(?:(\d+) +)?(\d+) */ *([1-9]\d*)(\D*)")
_SHORT_FOR = {"wk": "week", "mth": "month", "yr": "year"}
#: An amount of this size or more is taken to be a typing mistake.
_LARGEST = 1e15
#: The capacity of a store that never fills up.
PLENTY = math.inf
_WORDS_FOR_PLENTY = ("plenty", "lots", "unlimited", "no limit")


class Understood(NamedTuple):
    value: float
    #: As the page shows it back.
    words: str


def number_and_unit(text: str) -> tuple[float, str]:
    """Parses a number, a fraction or a sum. The unit is "" if none was typed."""
    text = text.strip()
    if fraction := _FRACTION.fullmatch(text):
        return int(fraction[1] or 0) + int(fraction[2]) / int(fraction[3]), fraction[4].strip().casefold()
    if terms := [*map(number_and_unit, terms_of(text))]:
        return sum(value for value, _ in terms), terms[0][1]
    form = form_of(shape_of(text))
    if form is None or text[0].isalpha():
        raise ValueError(f"“{text}” is not a number. Type one such as 12 or 1.5")
    values = sorted({form.value(text, mark) for mark in form.marks})
    if len(values) > 1:
        small = figure(values[0], 12)
        small += "0" if re.search(r"\.\d{3}$", small) else ""
        raise ValueError(f"“{text}” could mean two things. Type {values[1]:.0f} or {small}")
    if not 0 <= values[0] < _LARGEST:
        raise ValueError(f"“{text}” cannot be right. Type an amount from 0 up")
    return values[0], form.unit.rstrip(".")


def amount(text: str, unit: str) -> Understood:
    """Parses an amount in ``unit``, converting from another weight or volume."""
    value, typed = number_and_unit(text)
    factor = factor_between(typed, unit) if typed else 1.0
    is_another_word = unit == "units" and typed in UNITS and typed not in SIZES
    if factor is None and not (is_another_word or singular(typed) == singular(unit.casefold())):
        raise ValueError(f"“{text.strip()}” cannot be turned into {unit}. Type it in {unit}")
    value = clean(value * (factor or 1))
    return Understood(value, with_unit(figure(value, 6), unit))


def capacity(text: str, unit: str) -> Understood:
    """Parses an amount, or a word such as "plenty"."""
    if text.strip().casefold() in _WORDS_FOR_PLENTY:
        return Understood(PLENTY, "room for all that comes in")
    return amount(text, unit)


def pack_of_orders(text: str, unit: str) -> Understood:
    """Parses a pack size, or a percentage of an order.

    A plan reads 1 or less as a share, so that needs a %.
    """
    if text.strip().endswith("%"):
        return share_of_order(text)
    found = amount(text, unit)
    if found.value <= 1:
        raise ValueError(f"A pack for orders must be over {with_unit('1', unit)}. Leave a smaller one out")
    return found


def periods(text: str, period: str) -> Understood:
    """A whole number of the records' periods. A shelf life is rounded down, to be safe."""
    value, typed = number_and_unit(text)
    if typed and singular(typed) != period:
        word = _SHORT_FOR.get(singular(typed), singular(typed))
        meant = [name for name in DAYS_IN if name.startswith(word)]
        if not meant or period not in DAYS_IN:
            raise ValueError(f"“{text.strip()}” cannot be turned into {period}s. Type a number of {period}s")
        # Thirty days must count as a month.
        value *= DAYS_IN[meant[0]] / math.floor(DAYS_IN[period])
    if not value:
        raise ValueError("Goods cannot last for no time. Type 1 or more, or leave it empty")
    whole = max(math.floor(value), 1)
    return Understood(whole, count(whole, period))


def tally(text: str) -> Understood:
    """A number of households, or a percentage of them."""
    value, typed = number_and_unit(text)
    if typed not in ("", "%"):
        raise ValueError(f"“{text.strip()}” is not a count. Type one such as 12, or 40%")
    return Understood(value, "")


def weight(text: str) -> Understood:
    """How many rations a household gets."""
    value, typed = number_and_unit(text)
    if not value or singular(typed) not in ("", "ration"):
        raise ValueError("Type a number above 0, such as 1.5")
    return Understood(value, "")


def weekday(text: str, history: History) -> Understood:
    """The day of a weekly count, with Monday as 0."""
    try:
        day = review_day(text, history, "")
    except ValueError:
        day = None
    if day is None:
        raise ValueError(f"“{text.strip()}” is not a day of the week. Type one such as Tuesday, or none")
    return Understood(day, f"{WEEKDAYS[day]}s")


def as_typed(value: float) -> str:
    """A number as a box would read it back."""
    number = figure(value, 12).replace(",", "")
    # With three decimals it could be read as thousands.
    return number + "0" if len(number.partition(".")[2]) == 3 else number


def share(text: str) -> Understood:
    """Typed in percent, and less than the whole."""
    return _percent(text, 100, "5%")


def share_of_order(text: str) -> Understood:
    """Typed in percent. A store may give more than was ordered."""
    found = _percent(text, math.inf, "80%")
    return found._replace(words=f"{found.words} of an order")


def _percent(text: str, limit: float, example: str) -> Understood:
    value, typed = number_and_unit(text)
    if typed not in ("", "%") or value >= limit:
        raise ValueError(f"“{text.strip()}” is not a share. Type one such as {example}")
    return Understood(clean(value / 100), f"{figure(value)}%")
