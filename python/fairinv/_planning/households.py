"""The sizes of the households that a pantry serves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._records.history import History
from .._records.notes import Note, warning
from .._specs.mappings import FrozenMapping
from .._support.checks import brief, choice, integer, number
from .._support.sentences import Flag, in_python, sentence
from .measures import who_comes
from .schema import COUNTED, HouseholdMix

#: Shares that were rounded to whole percentages may miss 1 by this much.
_ROUNDING = 0.0201
#: A guide has a column for each size, and more than this many would not fit a sheet.
_LARGEST_SIZE = 30
#: By default each person after the first adds this weight, as in the OECD-modified scale for adults.
_FURTHER_PERSON = 0.5


@dataclass(frozen=True)
class Households:
    """The sizes of the households that come, for a plan that gives out whole packs by household.

    A plan's ration is then for one unit of weight. A household gets its weight times the ration, to the
    nearest whole pack, and at least one.

    Attributes:
        shares: Each size's share of the visits. The largest size also stands for larger ones.
        weights: How many rations each size gets. By default 1 for the first person, and 0.5 for each further
            one. A larger household may not get less.
        counted: Whether the record's demand counts "people" or "households".

    Examples:
        >>> import fairinv as fi
        >>> fi.Households({1: 0.5, 2: 0.3, 3: 0.2}).shares[2]
        0.3
    """

    shares: Mapping[int, float]
    weights: Mapping[int, float] | None = None
    counted: str = "people"

    def __post_init__(self) -> None:
        choice("counted", self.counted, COUNTED)
        shares = _by_size("shares", self.shares, "{1: 0.4, 2: 0.3, 3: 0.3}")
        total = sum(shares.values())
        if abs(total - 1) > _ROUNDING:
            raise ValueError(
                f"shares={brief(shares)} add up to {total:g}, and not to 1; give each size's share of the "
                "visits, such as 0.4 for 40%"
            )
        object.__setattr__(self, "shares", FrozenMapping(shares))  # type: ignore[arg-type]
        if self.weights is not None:
            weights = _by_size("weights", self.weights, "{1: 1, 2: 1.5, 3: 2}")
            _check_weights(weights, shares)
            object.__setattr__(self, "weights", FrozenMapping(weights))  # type: ignore[arg-type]


def _by_size(name: str, given: Any, example: str) -> dict[int, float]:
    if not isinstance(given, Mapping) and not hasattr(given, "items"):
        raise TypeError(f"{name}={brief(given)} is not a mapping by size; pass one such as {example}")
    found = {}
    for size, value in given.items():
        checked = integer(f"a size in {name}", size, 1, _LARGEST_SIZE)
        found[checked] = number(f"{name}[{checked}]", value, 0, positive=name == "weights")
    if not found:
        raise ValueError(f"{name} is empty; pass a mapping by size, such as {example}")
    return dict(sorted(found.items()))


def _check_weights(weights: dict[int, float], shares: dict[int, float]) -> None:
    if missing := [size for size in shares if size not in weights]:
        raise ValueError(
            f"weights={brief(weights)} has none for the size {missing[0]}; give one for each size in shares"
        )
    if (np.diff([*weights.values()]) < 0).any():
        raise ValueError(
            f"weights={brief(weights)} give a larger household less than a smaller one; make each at least "
            "the one before"
        )


def doubts_about(mix: HouseholdMix | None, history: History) -> list[Note]:
    """Households that are taken for people would each get a few times more than there is."""
    if mix is None or mix.counted != "people" or max(mix.sizes) == 1:
        return []
    if who_comes(history) not in ("households", "visits"):
        return []
    words = sentence(
        f"The plan takes {history.columns[1]!r} for a count of people, but it seems to count households. If "
        "it does, the amounts are too large: plan again with ",
        Flag("counted", "households"),
        in_python("Households(..., counted='households')"),
        ".",
    )
    return [warning(words)]


def mix_of(households: Households) -> HouseholdMix:
    """As a plan keeps it. Sizes between those that were named get a column too, for when one turns up."""
    sizes = range(min(households.shares), max(households.shares) + 1)
    shares = np.array([households.shares.get(size, 0.0) for size in sizes])
    if households.weights is None:
        weights = 1 + _FURTHER_PERSON * (np.array(sizes) - 1)
    else:
        weights = np.interp(sizes, [*households.weights], [*households.weights.values()])
    return HouseholdMix(
        tuple(sizes), tuple((shares / shares.sum()).tolist()), tuple(weights.tolist()), households.counted
    )
