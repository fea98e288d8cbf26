"""What speaks for or against a guessed column, beyond a heading that names its series."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ..._support.sentences import Flag, ForTyping, sentence
from .. import vocabulary
from ..column import Column
from ..layout.table import Table
from ..notes import Answer, Note, warning
from ..options import Role, for_role, how
from ..spelling import plain, words
from ..values.units import UNITS, unit_in
from .contents import amount_columns
from .guesses import counts_people, follows_visits, is_group_of_people, lists_donations, paired_numbers, says
from .sheets import SUMMARY_SHEET, is_named_for
from .source import Place

#: A group of the visitors is at most their number in this share of the rows. The rest may be mistyped.
_NEARLY_ALWAYS = 0.95
#: Beside a single head count, a column is only taken for a group of the visitors below this share of it.
_SMALL_GROUP = 0.1
_OTHER_ROLE: dict[Role, Role] = {"supply": "demand", "demand": "supply"}
#: Words for a figure of any kind.
_QUANTITY = re.compile("quantity|qty|amount|menge|quantite|cantidad|quantita|quantidade|hoeveelheid|ilosc")
_COUNT = re.compile("count|anzahl|aantal|liczba")


def has_support(role: Role, place: Place, other_tables: list[Table]) -> bool:
    """Whether there is a reason to take a column whose heading does not name the series.

    ``other_tables`` are those in which the other series is looked for.
    """
    table = place.table
    if is_named_for(role, table):
        return True
    if is_named_for(_OTHER_ROLE[role], table):
        return False
    if table not in other_tables and len(amount_columns(table)) == 1:
        # The caller gave this file or sheet for this series, and it has no other amounts.
        return True
    if role == "demand":
        return says(_COUNT, place.heading) or is_group_of_people(place.heading)
    return _measures_goods(place.heading) or lists_donations(table)


def _measures_goods(heading: str) -> bool:
    has_unit = bool(unit_in(heading)) or any(word in UNITS and len(word) > 1 for word in words(heading))
    return has_unit or says(vocabulary.MEASURE, heading) or says(_QUANTITY, heading)


def may_count_visitors(place: Place) -> bool:
    """Whether a column looks like one group of the visitors: whole numbers, within a head count beside it."""
    table = place.table
    if _measures_goods(place.heading) or lists_donations(table):
        return False
    others = [Place(table, (column,)) for column in amount_columns(table) if column not in place.columns]
    head_counts = [other for other in others if counts_people(other.heading)]
    if not head_counts:
        return False
    of_visits = [
        other
        for other in others
        if other in head_counts or is_group_of_people(other.heading) or follows_visits(other, head_counts[0])
    ]
    # Households and people make two such columns in any record. More of them are a breakdown.
    is_broken_down = len(of_visits) > 2
    for head_count in of_visits if is_broken_down else head_counts:
        pairs = paired_numbers(place, head_count)
        part, whole = pairs[~np.isnan(pairs).any(axis=1)].T
        if not len(part) or (part % 1).any() or (part <= whole).mean() < _NEARLY_ALWAYS:
            continue
        if (is_broken_down and not _measures_goods(head_count.heading)) or (
            part.sum() < _SMALL_GROUP * whole.sum() and head_count in head_counts
        ):
            return True
    return False


def unsupported_guess(role: Role, place: Place) -> Note:
    """The warning for a column that was taken with nothing to say that it is the series."""
    return warning(
        f"Nothing in {place.table.label} says that {place.heading!r} is the {role}; check that it is",
        ForTyping(f", and name the right column with --{role}, or give a guess with --{role}-usual"),
        ".",
        answers=[Answer(f"{place.heading} is the {role}", for_role(role, Column(place.heading)))],
    )


def rival_sheets(role: Role, chosen: list[Place], tables: list[Table], equals: list[Place]) -> list[Table]:
    """The dated sheets that were passed over, although they are named for the series or have ``equals``."""
    used = dict(chosen)
    if any(is_named_for(role, table) for table in used):
        return []
    return [
        table
        for table in tables
        if table not in used
        and table.dated
        and not SUMMARY_SHEET.search(plain(table.sheet.name))
        and (is_named_for(role, table) or table in dict(equals))
    ]


def notes_on_rivals(role: Role, place: Place, rivals: list[Table], candidates: list[Place]) -> Iterator[Note]:
    """A warning for each sheet that may hold the series in place of the one that was read."""
    for table in rivals:
        headings: list[str | None] = [other.heading for other in candidates if other.table is table]
        answers = [
            Answer(
                f"{heading or 'The number of rows'} in {table.sheet.name}",
                for_role(role, Column(heading, sheet=table.sheet.name)),
            )
            for heading in headings or [None]
        ]
        if len(answers) == 1:
            fix = sentence("pass ", how(answers[0].options))
        else:
            fix = sentence("name it with ", Flag("sheet"))
        yield warning(
            f"The {role} was read from {place.table.label}, but {table.label} may hold it; if so, ",
            fix,
            ".",
            answers=answers,
        )
