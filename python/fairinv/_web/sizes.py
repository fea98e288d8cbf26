"""The form that asks for the sizes of households, and how many rations each gets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import NamedTuple

from .._planning.households import Households, mix_of
from .._planning.measures import is_in_orders, who_comes
from .._planning.present.amounts import figure
from .._planning.schema import HouseholdMix
from .._records.history import History, reading_of
from .._support.rounding import clean
from . import typed
from .boxes import Box, Form, box, value_in
from .typed import Understood

#: Recorded households that are larger share this size's column.
_LARGEST_RECORDED = 8
#: Percentages that were rounded may miss 100 by this much.
_ROUNDING = 2
#: A tally is turned into whole parts of this many.
_PARTS = 1000


@dataclass(frozen=True)
class SizesForm(Form):
    """Each list starts with a household of one."""

    #: A tally of the visits, or percentages.
    visits: Sequence[str] = ()
    weights: Sequence[str] = ()
    #: Empty for what the heading of the demand suggests.
    counted: str = ""


class SizeBoxes(NamedTuple):
    #: Each size's share of the visits.
    visits: list[Box]
    weights: list[Box]


def serves_households(history: History) -> bool:
    return who_comes(history) != "other" and not is_in_orders(history)


def counted_in(history: History) -> str:
    """What the demand seems to count. A visit is a household's."""
    return "people" if who_comes(history) == "people" else "households"


def recorded_visits(history: History) -> list[int]:
    """The visits by households of one, two and so on, if the record has them."""
    visits: Counter[int] = Counter()
    for size, number in reading_of(history).visits_by_size:
        visits[min(size, _LARGEST_RECORDED)] += number
    return [visits[size] for size in range(1, max(visits, default=0) + 1)]


def usual_weight(size: int) -> float:
    return mix_of(Households({size: 1})).weights[0]


def understood_sizes(form: SizesForm) -> SizeBoxes:
    """An empty weight is the usual one."""
    shares = _shares(form.visits)
    if shares and not any(shares) and any(text.strip() for text in form.weights):
        shares[0] = ValueError("Rations by size need to know how many come. Type a tally")
    texts = zip_longest(form.weights[: len(shares)], shares, fillvalue="")
    weights: list[Box] = [
        box(typed.weight, text) or Understood(usual_weight(size), "")
        for size, (text, _) in enumerate(texts, 1)
    ]
    for smaller, larger in pairwise(_span(shares)):
        before = weights[smaller - 1]
        own = weights[larger - 1]
        if isinstance(before, Understood) and isinstance(own, Understood) and own.value < before.value:
            weights[larger - 1] = ValueError(f"Type {figure(before.value)} or more, as for a smaller one")
    return SizeBoxes(shares, weights)


def _span(shares: list[Box]) -> range:
    """The sizes from the smallest that comes to the largest."""
    sizes = [size for size, share in enumerate(shares, 1) if isinstance(share, Understood) and share.value]
    return range(min(sizes, default=1), max(sizes, default=0) + 1)


def _shares(texts: Sequence[str]) -> list[Box]:
    """With a % in any box, all are percentages and must add up. Otherwise they are a tally."""
    boxes = [box(typed.tally, text) for text in texts]
    numbers = {place: found.value for place, found in enumerate(boxes) if isinstance(found, Understood)}
    total = sum(numbers.values())
    if not numbers or any(isinstance(found, ValueError) for found in boxes):
        return boxes
    if any("%" in text for text in texts):
        if abs(total - 100) > _ROUNDING:
            boxes[max(numbers)] = ValueError(f"These add up to {figure(total, 6)}%. Make it 100%")
            return boxes
        shares = {place: number / 100 for place, number in numbers.items()}
    elif not total:
        boxes[max(numbers)] = ValueError("They cannot all be 0. Type how many come")
        return boxes
    else:
        # Round shares keep the command short. A size that comes at all keeps its column.
        parts = {place: max(round(_PARTS * own / total), own > 0) for place, own in numbers.items()}
        parts[max(parts, key=parts.__getitem__)] += _PARTS - sum(parts.values())
        shares = {place: part / _PARTS for place, part in parts.items()}
    for place, share in shares.items():
        boxes[place] = Understood(clean(share), f"{figure(100 * share)}%")
    return boxes


def households_of(history: History, form: SizesForm) -> Households | None:
    """None if the boxes are empty."""
    boxes = understood_sizes(form)
    shares = {}
    for size, found in enumerate(boxes.visits, 1):
        if share := value_in(found, f"The households of {size}"):
            shares[size] = share
    if not shares:
        return None
    weights = {
        size: value_in(boxes.weights[size - 1], f"The rations for a household of {size}") or 0
        for size in _span(boxes.visits)
    }
    are_usual = all(weight == usual_weight(size) for size, weight in weights.items())
    return Households(shares, None if are_usual else weights, form.counted or counted_in(history))


def sizes_form_for(mix: HouseholdMix | None) -> SizesForm:
    """The form that a saved plan was made from."""
    if mix is None:
        return SizesForm()
    smaller = [""] * (mix.sizes[0] - 1)
    return SizesForm(
        [*smaller, *(f"{typed.as_typed(100 * share)}%" for share in mix.shares)],
        [*smaller, *map(typed.as_typed, mix.weights)],
        mix.counted,
    )
