"""One sheet's share of a series: its records, their amounts and their kinds of goods."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Floats
from . import words
from .choosing import Source
from .column import filters
from .numbers import MixedUnits, loose_number, read_numbers
from .questions import LEAVE_OUT, TO_LEAVE_OUT, Question, how
from .request import Account, Request
from .rows import dated_totals, ends_in_sum, labelled_total, sort_out, undated_totals
from .sheet import is_blank
from .suspicions import check_directions, check_layout, check_repeats
from .table import Table, missing_column
from .times import Flags, Integers, Times
from .words import count

_MOST_GOODS = 2000


@dataclass
class Part:
    """One sheet's share of a series."""

    table: Table
    rows: Integers
    times: Integers
    values: Floats
    #: Which rows hold text or an error in place of a number.
    worded: Flags
    kinds: Integers


@dataclass
class SheetReader:
    source: Source
    other: Source
    request: Request
    account: Account
    #: The number and the first spelling of each kind of goods that a column has named so far.
    goods: dict[str, tuple[int, str]] = field(default_factory=dict)
    seen: set[tuple[int, str]] = field(default_factory=set)
    recorded: list[Integers] = field(default_factory=list)

    @property
    def goods_by(self) -> str | None:
        return self.request.goods_by if self.source.role == "supply" and not self.source.goods else None

    def part(self, table: Table, times: Times, keep: Flags) -> Part:
        source, request, account = self.source, self.request, self.account
        columns = [column for column in source.columns[table] if column >= 0]
        for text in times.notes:
            account.note(text)
        if table.titles:
            account.note(f"{table.label}: skipped {count(table.titles, 'title row')} above the header.")
        for column in columns:
            if table.identifies(column, surely=True):
                counting = source.changed(name=None)
                raise Question(
                    f"{table.names[column]!r} in {table.label} holds identifiers, which are not amounts",
                    f"count the rows with {how(counting)}, or name another column",
                    [("Count the rows", counting)],
                )
        if times.kind == "ordered" and (not columns or self.goods_by):
            raise ValueError(
                f"{table.label} has no dates to {'gather its goods' if columns else 'count its rows'} "
                f"by; name their column with --date"
            )
        wheres = (request.where, filters(source.column.where))
        totals_wanted = any(
            words.SUMMARY.search(words.plain(value))
            for where in wheres
            for values in where.values()
            for value in values
        )
        rows, undated = sort_out(table, times, columns, keep, totals_wanted, account)
        if not keep.all():
            by = " and ".join(
                repr(name) for where in wheres for name in where if table.find("where", name) is not None
            )
            account.note(
                f"{table.label}: kept {count(len(rows), 'row')} of {times.known.sum():,} for "
                f"{source.role}, by {by}."
            )
            account.tally(
                table.label, int((times.known & ~keep).sum()), f"row that the filter on {source.role} drops"
            )
        if times.kind == "ordered" and ends_in_sum(
            table, rows, {*columns, *self.other.columns.get(table, ())} - {-1}
        ):
            account.leave(table.place(rows[-1]), 1, "total row")
            rows = rows[:-1]
        self.recorded.append(times.values[rows])
        everything, rows = (
            len(rows),
            rows[
                within(times.values[rows], None if source.column.cumulative else request.start, request.end)
            ],
        )
        check_layout(table, rows, columns, account)
        rows, kinds, unnamed = self._kinds(table, rows)
        values, worded = self._amounts(table, times, rows, kinds)
        sums, totals = np.nansum(values, axis=1), np.zeros(len(rows), bool)
        if times.kind != "ordered" and not totals_wanted and not source.column.cumulative:
            totals = (
                dated_totals(table, rows, times.values[rows], sums, account)
                if columns
                else labelled_total(table, exactly=True)[rows]
            )
        if totals.any():
            account.leave(table.place(rows[totals][0]), int(totals.sum()), "total row")
        self._leave_undated(table, rows[~totals], sums[~totals], undated, everything == len(rows))
        # A row with neither goods nor an amount belongs to the other series.
        unnamed = unnamed[self._loose(table, unnamed) != 0]
        self._leave(
            table,
            unnamed,
            self._loose(table, unnamed),
            sums[~totals],
            "unnamed row",
            "an amount and no name of goods",
            True,
        )
        kept = ~totals
        kept[kept] = self._first_of_each(table, rows[kept], kinds[kept], times)
        rows, sums = rows[kept], sums[kept]
        check_directions(source, table, rows, sums, request)
        if times.kind != "ordered" and columns and not source.column.cumulative:
            shared = source.role == "demand" and request.goods_by and table in self.other.columns
            check_repeats(source, table, rows, times.values[rows], sums, times.columns[:1] if shared else [])
        return Part(table, rows, times.values[rows], values[kept], worded[kept], kinds[kept])

    def _kinds(self, table: Table, rows: Integers) -> tuple[Integers, Integers, Integers]:
        """The rows that name their goods, the number of each one's kind, and the rows that name none."""
        if not self.goods_by:
            return rows, np.zeros(len(rows), np.int64), rows[:0]
        if (column := table.find("goods", self.goods_by)) is None:
            raise missing_column("goods", self.goods_by, [table])
        codes, distinct = table.labels(column)
        numbers = np.full(len(distinct), -1)
        for code in pd.unique(codes[rows]):
            if name := words.value_key(cell := distinct[code]):
                spelling = " ".join(cell.split()) if isinstance(cell, str) else name
                numbers[code] = self.goods.setdefault(name, (len(self.goods), spelling))[0]
            if len(self.goods) > _MOST_GOODS:
                raise ValueError(
                    f"goods={self.goods_by!r} has more than {_MOST_GOODS:,} different values; name a "
                    f"column of categories, or keep some with --where"
                )
        kinds = numbers[codes[rows]]
        return rows[kinds >= 0], kinds[kinds >= 0], rows[kinds < 0]

    def _amounts(self, table: Table, times: Times, rows: Integers, kinds: Integers) -> tuple[Floats, Flags]:
        columns = self.source.columns[table]
        values, worded = (
            np.full((len(rows), len(columns) or 1), np.nan if columns else 1.0),
            np.zeros(len(rows), bool),
        )
        for index, column in enumerate(columns):
            if column < 0 or not len(rows):
                continue
            cells = np.array(table.cells(column), dtype=object)[rows]

            def read(some: Any, column: int = column, cells: Any = cells) -> Floats:
                neighbours = (
                    cell
                    for other in table.numeric
                    if other not in times.columns
                    for cell in table.sample(other)
                )
                found, notes = read_numbers(
                    cells[some].tolist(),
                    self.request.decimal,
                    neighbours,
                    table.separator == ",",
                    lambda at: table.place(rows[some][at], column),
                )
                for text in notes:
                    self.account.note(text)
                return found

            try:
                values[:, index] = read(slice(None))
            except MixedUnits:
                for kind in np.unique(kinds):
                    values[kinds == kind, index] = read(kinds == kind)
            unknown = np.flatnonzero(np.isnan(values[:, index]))
            worded[unknown] |= ~np.array([*map(is_blank, cells[unknown])], bool)
        return values, worded

    def _loose(self, table: Table, rows: Integers) -> Floats:
        """Rough amounts of rows that will not be used, and so must not stop the reading."""
        columns = self.source.columns[table]
        return np.array(
            [
                np.nansum(
                    [
                        loose_number(table.rows[row][column])
                        for column in columns
                        if 0 <= column < len(table.rows[row])
                    ]
                )
                if columns
                else 1
                for row in rows.tolist()
            ],
            float,
        )

    def _leave_undated(
        self, table: Table, rows: Integers, sums: Floats, undated: Integers, whole: bool
    ) -> None:
        if not len(undated) or not len(rows):
            return
        theirs = self._loose(table, undated)
        outside = (undated > rows[-1]) | (undated < rows[0])
        totals = undated_totals(rows, sums, undated, theirs) & bool(self.source.columns[table])
        # A sum at the foot or the head may be out of date, or cover rows that were not asked for.
        totals |= outside & (outside.sum() <= 2) & (theirs >= 0.8 * sums.sum()) & (len(rows) > 3)
        if totals.any():
            self.account.leave(table.place(undated[totals][0]), int(totals.sum()), "total row")
        self._leave(
            table,
            undated[~totals],
            theirs[~totals] * whole,
            sums,
            "undated row",
            "an amount and no date",
            not outside[~totals].all(),
        )

    def _leave(
        self,
        table: Table,
        rows: Integers,
        theirs: Floats,
        sums: Floats,
        kind: str,
        reason: str,
        warning: bool,
    ) -> None:
        if not len(rows):
            return
        share = abs(theirs).sum() / ((abs(theirs).sum() + abs(sums).sum()) or 1)
        if not self.request.leave_out and (
            len(rows) > max(2, 0.05 * len(sums)) or share > max(0.1, 2.5 / (len(sums) + 1))
        ):
            raise Question(
                f"{table.place(rows[0])} is the first of {count(len(rows), 'row')} with {reason}"
                + f", which hold {share:.0%} of the {self.source.role}" * bool(share),
                f"fill in the {'dates' if 'date' in reason else 'names'}, or {TO_LEAVE_OUT}",
                [LEAVE_OUT],
            )
        self.account.leave(table.place(rows[0]), len(rows), kind, warning or share > 0.05)

    def _first_of_each(self, table: Table, rows: Integers, kinds: Integers, times: Times) -> Flags:
        if not (name := self.source.column.once_per):
            return np.ones(len(rows), bool)
        if (column := table.find("once_per", name)) is None:
            raise missing_column("once_per", name, [table])
        codes, distinct = table.labels(column)
        labels, first = (
            [cell.strip().casefold() if isinstance(cell, str) else words.plain(cell) for cell in distinct],
            [],
        )
        for kind, code in zip(kinds.tolist(), codes[rows].tolist(), strict=True):
            first.append(not labels[code] or (kind, labels[code]) not in self.seen)
            self.seen.add((kind, labels[code]))
        kept = np.array(first, bool)
        if not kept.all():
            self.account.note(
                f"{table.label}: counted each {name!r} once, which left out "
                f"{count(int((~kept).sum()), 'row')}."
            )
            self.account.tally(table.label, int((~kept).sum()), f"row that repeats a {name!r}")
            new_date = (
                ~pd.DataFrame({"code": codes[rows], "time": times.values[rows]}).duplicated().to_numpy()
            )
            if times.kind != "ordered" and (again := new_date & ~kept).any():
                self.account.note(
                    f"{table.place(rows[again][0])} has a {name!r} that was counted on another date, "
                    f"and is one of {count(int(again.sum()), 'such row')} left out; check that it "
                    f"names one visit and not one client.",
                    True,
                )
        return kept


def within(times: Integers, start: int | None, end: int | None) -> Flags:
    return np.asarray(
        (times >= (-np.inf if start is None else start)) & (times <= (np.inf if end is None else end))
    )
