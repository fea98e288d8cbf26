"""How many visits each size of household made, in a record that has a row for each visit."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..._support.checks import Floats
from .. import vocabulary
from ..columns.guesses import says
from ..columns.source import Source
from ..layout.table import Table
from ..spelling import words
from ..values.numbers import loose_number
from .sheet_reader import Records

#: A heading, as its words, such as "Household size" or "Number in family".
_SIZE_HEADING = re.compile(
    r"\b(household|family|hh) (size|members)\b|\b(in|size of) (the )?(household|family|hh)\b"
)
#: Words of a heading that counts single people, and not households or visits.
_PEOPLE = re.compile("people|persons|individuals|adults|children|seniors")
#: A larger number is a typing mistake or a group.
_LARGEST_SIZE = 30
#: At least this share of the rows must hold a size.
_LEAST_SHARE_OF_ROWS = 0.8
#: Head counts pass for sizes only with this many rows to a date, on average.
_FEWEST_ROWS_A_DATE = 3
#: Their median must also be at most this, which tells them from the head counts of sites or sessions.
_LARGEST_MEDIAN = 4


def visits_by_size(source: Source, parts: Sequence[Records]) -> tuple[tuple[int, int], ...]:
    """Pairs of a size and its number of visits, or none if the rows are not visits with sizes.

    ``parts`` has the records of each of the source's tables.
    """
    if source.role != "demand" or source.column.cumulative or source.column.per_goods:
        return ()
    sizes = np.concatenate([_sizes(source, *both) for both in zip(source.tables, parts, strict=True)])
    is_size = (sizes >= 1) & (sizes <= _LARGEST_SIZE) & (sizes == sizes.round())
    if is_size.sum() < _LEAST_SHARE_OF_ROWS * len(sizes):
        return ()
    return tuple(sorted(Counter(sizes[is_size].astype(int).tolist()).items()))


def _sizes(source: Source, table: Table, records: Records) -> Floats:
    """The size on each row that records a visit, or NaN."""
    if source.headings:
        # In a ledger, the rows of donations have no visit.
        records = records.only(records.sums != 0)
    named = [
        column
        for column, name in enumerate(table.names)
        if _SIZE_HEADING.search(" ".join(words(name))) and not says(vocabulary.SUMMARY, name)
    ]
    if source.headings and source.present(table) == named[:1]:
        return records.sums
    if named and (not source.headings or _lists_visits(records)):
        cells = table.cells(named[0])
        return np.array([loose_number(cells[row]) for row in records.rows], dtype=float)
    if source.headings and all(says(_PEOPLE, name) for name in source.headings) and _lists_visits(records):
        return records.sums
    return np.full(len(records.rows), np.nan)


def _lists_visits(records: Records) -> bool:
    has_many = len(records.rows) >= _FEWEST_ROWS_A_DATE * max(len(np.unique(records.times)), 1)
    return has_many and bool(np.median(records.sums) <= _LARGEST_MEDIAN)
