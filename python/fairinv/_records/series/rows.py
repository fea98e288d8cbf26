"""Which rows of a table are records. Each of the others is accounted for."""

from __future__ import annotations

import re
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..._support.checks import Flags, Integers
from ..._support.sentences import sentence
from .. import vocabulary
from ..account import Account
from ..columns.settings import ReadSettings
from ..columns.times import Times
from ..files.sheet import Cell, cell_at, is_blank
from ..layout.table import Table
from ..notes import LEAVE_OUT, TO_LEAVE_OUT_OR_SKIP, Question
from ..spelling import key, plain
from ..values.numbers import is_number
from ..values.quoting import quoted
from .totals import TOTAL_ROW, labelled_total

#: Longer text is a remark that happens to use a word such as "total".
_LONGEST_LABEL = 40


class SortedRows(NamedTuple):
    records: Integers
    #: Those with an amount and no date.
    undated: Integers


class _RowClass(Enum):
    RECORD = "record"
    UNDATED = "undated row"
    #: Empty, or dropped by a filter.
    PASSED_OVER = "passed over"
    HEADER = "repeated header"
    TOTAL = TOTAL_ROW
    BAD_DATE = "wrongly dated row"
    TEXT = "footnote or text row"


def classify_rows(
    table: Table,
    times: Times,
    columns: list[int],
    keep: Flags,
    totals_wanted: bool,
    settings: ReadSettings,
    account: Account,
) -> SortedRows:
    """Finds the records and the undated rows among those to ``keep``, and notes the rest.

    ``columns`` hold the amounts, and are empty if rows are counted.
    """
    doubtful = ~times.known
    if times.kind == "ordered":
        doubtful = ~np.any([table.labels(column).rows_where(is_number) for column in columns], axis=0)
        if not totals_wanted:
            doubtful |= labelled_total(table, first_too=True)
    classifier = _RowClassifier(
        table, times, columns, settings, last_record=int(np.flatnonzero(~doubtful).max(initial=-1))
    )
    by_kind: dict[_RowClass, list[int]] = {}
    for row in np.flatnonzero(doubtful).tolist():
        by_kind.setdefault(classifier.kind_of(row, keep[row]), []).append(row)
    for kind, rows in by_kind.items():
        if kind in (_RowClass.HEADER, _RowClass.TOTAL, _RowClass.TEXT):
            account.leave(table.place(rows[0]), len(rows), kind.value)
        elif kind is _RowClass.BAD_DATE:
            account.leave(table.place(rows[0]), len(rows), kind.value, serious=True)
    is_record = keep & ~doubtful
    is_record[by_kind.get(_RowClass.RECORD, [])] = True
    return SortedRows(np.flatnonzero(is_record), np.array(by_kind.get(_RowClass.UNDATED, []), np.int64))


class _RowClassifier:
    """Classifies a row that has no date or, in a table without dates, no amount."""

    def __init__(
        self, table: Table, times: Times, columns: list[int], settings: ReadSettings, last_record: int
    ) -> None:
        self.settings = settings
        self.table = table
        self.times = times
        self.columns = columns
        self.last_record = last_record
        self.header = [key(cell) for cell in table.header if not is_blank(cell)]

    def kind_of(self, row: int, wanted: bool) -> _RowClass:
        filled = [cell for cell in self.table.rows[row] if not is_blank(cell)]
        if not filled:
            if self._is_period_without_amount(row, filled):
                return _RowClass.RECORD
            return _RowClass.PASSED_OVER
        if self._repeats_header(filled):
            self._check_same_order(row)
            return _RowClass.HEADER
        if not wanted:
            return _RowClass.PASSED_OVER
        if any(vocabulary.SUMMARY.search(plain(cell)) for cell in filled if len(str(cell)) < _LONGEST_LABEL):
            return _RowClass.TOTAL
        if self._is_period_without_amount(row, filled):
            return _RowClass.RECORD
        if not self._has_amount(row, filled):
            return _RowClass.TEXT
        return self._without_a_date(row)

    def _is_period_without_amount(self, row: int, filled: list[Cell]) -> bool:
        """Without dates, a row among the records is one if it has any number or there is just one column."""
        if self.times.kind != "ordered" or row >= self.last_record:
            return False
        return len(self.table.names) == 1 or any(map(is_number, filled))

    def _repeats_header(self, filled: list[Cell]) -> bool:
        texts = [key(cell) for cell in filled]
        return texts == self.header or (
            len({*texts} & {*self.header}) > 1 and not any(map(is_number, filled))
        )

    def _check_same_order(self, row: int) -> None:
        cells = self.table.rows[row]
        header = self.table.header
        used = (*self.columns, *self.times.columns)
        if row < self.last_record and any(
            key(cell_at(cells, column)) != key(header[column]) for column in used
        ):
            raise ValueError(
                f"{self.table.place(row)} repeats the header in another order; put the columns in one order"
            )

    def _has_amount(self, row: int, filled: list[Cell]) -> bool:
        cells = self.table.rows[row]
        if self.columns:
            return any(is_number(cell_at(cells, column)) for column in self.columns)
        # Where rows are counted, each is an amount, except for a footnote in the first cell.
        return len(filled) > 1 or is_blank(cells[0])

    def _without_a_date(self, row: int) -> _RowClass:
        """Classifies a row with an amount and no valid date.

        A mistyped date stops the reading if it is in range.
        """
        cells = self.table.rows[row]
        columns = self.times.columns
        written = " ".join(str(cell_at(cells, column)) for column in columns)
        if not re.search(r"\d", written):
            return _RowClass.UNDATED
        if self.settings.leave_out or self._lies_outside(row, written):
            return _RowClass.BAD_DATE
        raise Question(
            f"{self.table.place(row, columns[0])} has {quoted(written)}, which is not a date",
            sentence("correct it, or ", TO_LEAVE_OUT_OR_SKIP),
            [LEAVE_OUT],
        )

    def _lies_outside(self, row: int, written: str) -> bool:
        """Whether its year as it is written, or else the rows on both sides, lie before the start or after
        the end."""
        for digits in re.findall(r"\b\d{3,6}\b", written):
            first_days = np.array([int(digits) - 1970, int(digits) - 1969]).astype("M8[Y]").astype("M8[D]")
            if self._are_outside(first_days.astype(np.int64) - np.arange(2)):
                return True
        dated = np.flatnonzero(self.times.known)
        place = int(np.searchsorted(dated, row))
        return self._are_outside(self.times.values[dated[max(place - 1, 0) : place + 1]])

    def _are_outside(self, days: Integers) -> bool:
        start = self.settings.start
        end = self.settings.end
        return bool((start is not None and (days < start).all()) or (end is not None and (days > end).all()))
