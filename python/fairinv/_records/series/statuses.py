"""Columns that say which rows really happened, as "Received" beside "Cancelled" does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._support.checks import Floats, Integers
from ..._support.sentences import Flag, Words, sentence
from .. import vocabulary
from ..column import filters
from ..columns.guesses import says
from ..columns.settings import ReadSettings
from ..columns.source import Source
from ..layout.table import Table
from ..notes import Answer, Note, Question, warning
from ..options import how
from ..spelling import key, value_key, words

#: A column with more different values than this holds names or remarks.
_MOST_STATUSES = 12
_UNFULFILLED = vocabulary.CALLED_OFF | vocabulary.OUTSTANDING


@dataclass(frozen=True)
class _Status:
    """One column's values, on the rows that have an amount."""

    heading: str
    #: The total amount under each value.
    amounts: dict[str, float]
    #: The values which say that a row did not happen, or has not yet.
    unfulfilled: list[str]
    #: Whether the column is plainly about the deliveries or visits themselves.
    is_clear: bool


def check_statuses(
    source: Source, other: Source, settings: ReadSettings, table: Table, rows: Integers, amounts: Floats
) -> Iterator[Note]:
    """Stops if rows that plainly did not happen would be counted, and warns if some may not have."""
    named = [*settings.where, *filters(source.column.where), *filters(other.column.where)]
    settled = {table.find("where", name) for name in named}
    settled |= {*table.dated, *source.present(table), *other.present(table)}
    # Beside a supply, a status is that of the delivery, and the day's visitors came whatever it says.
    is_of_supply = source.role == "demand" and other is not source and table in other.columns
    for column, heading in enumerate(table.names):
        if column in settled or (column in table.numeric and not _heads_a_status(heading)):
            continue
        status = _status_in(table, column, rows[amounts != 0], abs(amounts[amounts != 0]))
        if status is None:
            continue
        if not status.unfulfilled:
            yield warning(
                f"{table.label}: every row was counted, whatever its {heading!r}; if some did not happen, "
                "keep the others with ",
                Flag("where"),
                ".",
            )
            continue
        # An order that is still outstanding is demand all the same.
        is_wrong = source.role == "supply" or not vocabulary.OUTSTANDING.issuperset(status.unfulfilled)
        answers = _answers(source, status)
        problem = _problem(source, table, status)
        if status.is_clear and is_wrong and not is_of_supply and answers:
            fix = sentence(
                "keep those that did with ",
                how(answers[0].options),
                ", or repeat that option for each value to count",
            )
            raise Question(problem, fix, answers)
        unlikely = [Answer(answer.label, answer.options) for answer in answers]
        yield warning(
            problem, "; they were counted, so correct them or set ", Flag("where"), ".", answers=unlikely
        )


def _heads_a_status(heading: str) -> bool:
    return key(heading) in vocabulary.STATUS_WORDS or bool(vocabulary.STATUS.fullmatch(key(heading)))


def _status_in(table: Table, column: int, rows: Integers, amounts: Floats) -> _Status | None:
    """None if the column is no status, or does not tell those rows apart."""
    heading = table.names[column]
    codes, distinct = table.labels(column)
    sums = np.bincount(codes[rows], amounts)
    totals: dict[str, float] = {}
    for code in np.flatnonzero(sums):
        value = value_key(distinct[code])
        totals[value] = totals.get(value, 0) + float(sums[code])
        if len(totals) > _MOST_STATUSES:
            return None
    if set(totals) <= vocabulary.YES | vocabulary.NO | {""}:
        return _ticked_status(heading, totals)
    is_headed_so = bool(vocabulary.STATUS.fullmatch(key(heading)))
    unfulfilled = [value for value in totals if " ".join(words(value)) in _UNFULFILLED]
    has_unknown_values = bool(totals.keys() - vocabulary.FULFILLED - {""})
    if not unfulfilled and not (is_headed_so and has_unknown_values and len(totals) > 1):
        return None
    says_some_came = bool(vocabulary.FULFILLED & totals.keys()) and not says(vocabulary.PAPERWORK, heading)
    return _Status(heading, totals, unfulfilled, is_headed_so or says_some_came)


def _ticked_status(heading: str, totals: dict[str, float]) -> _Status | None:
    """A column of yes and no, under a heading such as "Arrived?" or "Cancelled"."""
    question = " ".join(words(heading))
    if question in vocabulary.CALLED_OFF:
        unfulfilled = [value for value in totals if value in vocabulary.YES]
    elif question in vocabulary.FULFILLED:
        unfulfilled = [value for value in totals if value not in vocabulary.YES]
    else:
        return None
    if not unfulfilled or unfulfilled == [*totals] == [""]:
        return None
    is_unambiguous = question in vocabulary.CALLED_OFF | vocabulary.DID_IT_HAPPEN
    # A box that nobody ticked may just have been forgotten.
    return _Status(heading, totals, unfulfilled, is_clear=is_unambiguous and unfulfilled != [""])


def _problem(source: Source, table: Table, status: _Status) -> Words:
    share = sum(status.amounts[value] for value in status.unfulfilled) / sum(status.amounts.values())
    values = " or ".join(repr(value) if value else "blank" for value in status.unfulfilled)
    return (
        f"{table.label} has {share:.0%} of the {source.role} in rows whose {status.heading!r} is {values}, "
        "which seem not to have happened"
    )


def _answers(source: Source, status: _Status) -> list[Answer]:
    """Filters on the column. There are none if its values could be people's names."""
    kept = [value for value in status.amounts if value not in status.unfulfilled]
    are_known = vocabulary.STATUS_WORDS.issuperset(filter(None, kept))
    if not kept or not (are_known or vocabulary.STATUS.fullmatch(key(status.heading))):
        return []
    return [
        Answer("Only the rows that happened", source.keeping(status.heading, kept), is_likely=are_known),
        Answer("Every row", source.keeping(status.heading, [*status.amounts])),
    ]
