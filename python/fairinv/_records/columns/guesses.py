"""Which columns a series could be, when the caller has not named one. What it cannot be is never offered."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._support.checks import Floats
from .. import vocabulary
from ..files.sheet import cell_at
from ..layout.table import SAMPLE_SIZE, Table
from ..options import Role
from ..spelling import words
from ..values.numbers import loose_number
from ..values.units import unit_in
from .source import Place
from .stock_card import StockCard

#: An amount whose correlation with the visits is above this is what was handed out, not the supply.
_FOLLOWS_VISITS = 0.8
#: A column whose correlation with the supply is above this is its value or packing, not the demand. The limit
#: is high because real orders may follow deliveries loosely.
_FOLLOWS_DONATION = 0.9
#: A correlation needs this many changes from row to row.
_FEWEST_ROWS = 20
#: Amounts are hand-outs if more than this share of them have a household's size beside them.
_BESIDE_VISITS = 0.9
_OF_A_HOUSEHOLD = re.compile("household|family|members|hh")
_CURRENCY = re.compile("[$£€]")


def says(pattern: re.Pattern[str], heading: str) -> bool:
    """Whether any whole word of the heading matches the pattern."""
    return any(map(pattern.fullmatch, words(heading)))


def counts_people(heading: str) -> bool:
    is_people = says(vocabulary.SERIES_WORDS["demand"], heading) or says(vocabulary.COUNTS_PEOPLE, heading)
    return is_people and "demand" not in words(heading) and not unit_in(heading)


def is_group_of_people(heading: str) -> bool:
    """Whether a heading is like "Pensioners" or "Under 5s". "Adult nappies" is not."""
    parts = [word for word in words(heading) if not word.isdecimal()]
    if unit_in(heading) or says(vocabulary.MEASURE, heading):
        return False
    is_group = bool(parts) and all(map(vocabulary.GROUP_OF_PEOPLE.fullmatch, parts))
    return is_group or bool(vocabulary.GROUP_PHRASE.search(" ".join(words(heading))))


def lists_donations(table: Table) -> bool:
    """Whether the table has a column of text that names donors."""
    return any(says(vocabulary.DONOR, table.names[column]) for column in table.text_columns)


def possible_places(role: Role, places: list[Place], cards: dict[Table, StockCard]) -> list[Place]:
    """The places that neither their heading nor a stock card rules out for that role."""
    found = []
    for place in places:
        card = cards.get(place.table)
        (column,) = place.columns
        if card and column in (card.received, card.issued, *card.levels):
            is_possible = column == (card.received if role == "supply" else card.issued)
        else:
            is_possible = _may_be_supply(place.heading) if role == "supply" else _may_be_demand(place.heading)
        if is_possible:
            found.append(place)
    return found


def _names_another_quantity(heading: str) -> bool:
    """Whether the heading names a stock level, money or something else that is neither series."""
    patterns = vocabulary.STOCK_LEVEL, vocabulary.MONEY, vocabulary.OTHER_QUANTITY
    return any(says(pattern, heading) for pattern in patterns) or bool(_CURRENCY.search(heading))


def _may_be_supply(heading: str) -> bool:
    if says(vocabulary.SERIES_WORDS["supply"], heading):
        return not says(vocabulary.GOES_OUT, heading) or "received" in words(heading)
    is_other_side = (
        says(vocabulary.GOES_OUT, heading)
        or counts_people(heading)
        or is_group_of_people(heading)
        or says(_OF_A_HOUSEHOLD, heading)
    )
    # A heading of just "Value" is no sign of money: statistical tables use it for any figure.
    return not is_other_side and (not _names_another_quantity(heading) or words(heading) == ["value"])


def _may_be_demand(heading: str) -> bool:
    if says(vocabulary.SERIES_WORDS["demand"], heading):
        return True
    if _names_another_quantity(heading) and words(heading) != ["value"]:
        return False
    if counts_people(heading) or says(vocabulary.GOES_OUT, heading):
        return True
    comes_in = says(vocabulary.SERIES_WORDS["supply"], heading) or says(vocabulary.COMES_IN, heading)
    return not (
        comes_in or unit_in(heading) or says(vocabulary.MEASURE, heading) or "stock" in words(heading)
    )


def likeliest_places(role: Role, places: list[Place], cards: dict[Table, StockCard]) -> list[Place]:
    """The places that show the strongest sign of being the series, or none if no place shows any."""

    def is_on_card(place: Place) -> bool:
        card = cards.get(place.table)
        return bool(card and place.columns[0] in (card.received, card.issued))

    def saying(pattern: re.Pattern[str]) -> Callable[[Place], bool]:
        return lambda place: says(pattern, place.heading)

    signs = [saying(vocabulary.SERIES_WORDS[role]), is_on_card, saying(vocabulary.COMES_IN)]
    if role == "demand":
        signs[1:] = [saying(vocabulary.COUNTS_PEOPLE), is_on_card, saying(vocabulary.GOES_OUT)]
    for sign in signs:
        if found := [place for place in places if sign(place)]:
            # Prefer "Donated kg" to "Donation value".
            plain = [place for place in found if not _names_another_quantity(place.heading)] or found
            return [place for place in plain if is_on_card(place)] or plain
    return []


def only_mirrors(role: Role, place: Place, other: Place) -> bool:
    """Whether a column with an uninformative heading only restates the other series."""
    if place.table is not other.table or len(other.columns) != 1:
        return False
    if role == "supply":
        return _is_taken_home(place, other) or follows_visits(place, other)
    if lists_donations(place.table):
        return True
    # A household's size never describes a donation. An amount that follows it is what the household took.
    return not says(_OF_A_HOUSEHOLD, place.heading) and _correlation(place, other) > _FOLLOWS_DONATION


def follows_visits(place: Place, visits: Place) -> bool:
    return _correlation(place, visits) > _FOLLOWS_VISITS


def _is_taken_home(amount: Place, demand: Place) -> bool:
    """Whether the amounts stand on the rows of single households' visits."""
    if not (says(_OF_A_HOUSEHOLD, demand.heading) and "size" in words(demand.heading)):
        return False
    is_filled = paired_numbers(amount, demand) > 0
    return bool(is_filled.all(axis=1).sum() > _BESIDE_VISITS * is_filled[:, 0].sum())


def paired_numbers(place: Place, other: Place) -> Floats:
    """The numbers in the two columns, for a sample of the rows."""
    columns = place.columns[0], other.columns[0]
    return np.array(
        [[loose_number(cell_at(row, column)) for column in columns] for row in place.table.rows[:SAMPLE_SIZE]]
    )


def _correlation(place: Place, other: Place) -> float:
    """The rank correlation of two columns' changes between rows. Trends and closed days do not affect it."""
    pairs = paired_numbers(place, other)
    changes = np.diff(pairs[(pairs > 0).all(axis=1)], axis=0)
    if len(changes) < _FEWEST_ROWS or not changes.std(axis=0).all():
        return 0.0
    # By ranks, so that a row of totals does not decide it.
    return float(np.corrcoef(pd.DataFrame(changes).rank().to_numpy().T)[0, 1])
