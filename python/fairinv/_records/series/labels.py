"""Labels that carry over from sheet to sheet: the names of goods, and what is counted only once."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._support.checks import Flags, Integers
from ..._support.sentences import Flag, Refusal, count
from ..account import Account
from ..columns.times import Times
from ..files.sheet import Cell
from ..layout.table import Table
from ..notes import remark, warning
from ..spelling import plain, value_key

#: A column with more distinct values than this is refused as the names of goods.
_MOST_GOODS = 2000
#: The kind of a row that names no goods.
UNNAMED = -1


class GoodsNames:
    """Numbers the kinds of goods that a column names, in the order in which they first appear."""

    def __init__(self, heading: str) -> None:
        self.heading = heading
        #: The first spelling of each.
        self.spellings: list[str] = []
        self._numbers: dict[str, int] = {}

    def kinds_of(self, table: Table, rows: Integers) -> Integers:
        """The number of each row's kind of goods, or `UNNAMED`."""
        codes, distinct = table.labels(table.require("goods", self.heading))
        numbers = np.full(len(distinct), UNNAMED)
        for code in pd.unique(codes[rows]):
            numbers[code] = self._number_of(distinct[code])
        return numbers[codes[rows]]

    def _number_of(self, cell: Cell) -> int:
        name = value_key(cell)
        if not name:
            return UNNAMED
        if name not in self._numbers:
            self._numbers[name] = len(self.spellings)
            self.spellings.append(" ".join(cell.split()) if isinstance(cell, str) else name)
        if len(self.spellings) > _MOST_GOODS:
            raise Refusal(
                f"goods={self.heading!r} has more than {_MOST_GOODS:,} different values; name a column of "
                f"categories, or keep some with ",
                Flag("where"),
            )
        return self._numbers[name]


class OncePer:
    """Keeps the first row with each label, for each kind of goods."""

    def __init__(self, heading: str, account: Account) -> None:
        self.heading = heading
        self.account = account
        self._seen: set[tuple[int, str]] = set()

    def firsts(self, table: Table, rows: Integers, kinds: Integers, times: Times) -> Flags:
        """Which rows are the first with their label, across all sheets so far.

        Rows with no label all count.
        """
        codes, distinct = table.labels(table.require("once_per", self.heading))
        labels = [cell.strip().casefold() if isinstance(cell, str) else plain(cell) for cell in distinct]
        first = np.ones(len(rows), bool)
        for index, (kind, code) in enumerate(zip(kinds.tolist(), codes[rows].tolist(), strict=True)):
            if labels[code] and (kind, labels[code]) in self._seen:
                first[index] = False
            self._seen.add((kind, labels[code]))
        if not first.all():
            self._note_repeats(table, int((~first).sum()))
            if times.kind != "ordered":
                same_date = pd.DataFrame({"code": codes[rows], "time": times.values[rows]}).duplicated()
                self._warn_of_other_dates(table, rows[~same_date.to_numpy() & ~first])
        return first

    def _note_repeats(self, table: Table, number: int) -> None:
        rows = count(number, "row")
        self.account.add(remark(f"{table.label}: counted each {self.heading!r} once, which left out {rows}."))
        self.account.tally(table.label, number, f"row that repeats a {self.heading!r}")

    def _warn_of_other_dates(self, table: Table, rows: Integers) -> None:
        if len(rows):
            self.account.add(
                warning(
                    f"{table.place(rows[0])} has a {self.heading!r} that was counted on another date, and is "
                    f"one of {count(len(rows), 'such row')} left out; check that it names one visit and not "
                    f"one client."
                )
            )
