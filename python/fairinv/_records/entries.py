"""From a table's rows to dated amounts, leaving out what is not a record and saying so."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._support.checks import Floats, brief
from . import words
from .dates import full_year, read_dates, readings
from .numbers import is_number, read_numbers
from .table import Table, is_blank, missing_column

Flags = NDArray[np.bool_]
_DIRECTIONS = (
    {"in", "out"},
    {"inbound", "outbound"},
    {"incoming", "outgoing"},
    {"received", "issued"},
    {"received", "distributed"},
)


@dataclass(frozen=True)
class Options:
    date: list[str]
    #: For each column to filter on, the values to keep.
    where: dict[str, list[Any]]
    dayfirst: bool | None
    decimal: str | None
    blank_is_zero: bool


class Entries(NamedTuple):
    name: str
    #: "dated": days since 1970. "numbered": period numbers. "ordered": row numbers.
    kind: str
    times: NDArray[np.int64]
    #: NaN where unknown.
    values: Floats
    #: Whether a weekly record's dates are the last days of their weeks.
    week_ending: bool


def count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


class Reader:
    """One table's rows, dated and filtered once for all the columns that are read from it."""

    def __init__(self, table: Table, options: Options, note: Callable[[str], None]) -> None:
        self.table, self.options, self.note = table, options, note
        self.time_columns = self._time_columns()
        self.kind, self.times, self.timed = self._read_times()
        self.filters = {
            column: name for name in options.where if (column := table.find("where", name)) is not None
        }
        if table.titles:
            note(f"{table.label}: skipped {count(table.titles, 'title row')} above the header.")

    def _time_columns(self) -> list[int]:
        table, asked = self.table, self.options.date
        found = [column for name in asked if (column := table.find("date", name)) is not None]
        if found:
            return found
        dated = table.dated
        if len(dated) > 1:
            exact = [column for column in dated if column in table.named({"date"})]
            if len(exact) != 1 and any(table.sample(column) != table.sample(dated[0]) for column in dated):
                names = [table.names[column] for column in dated]
                raise ValueError(
                    f"{table.label} has several columns of dates, {names}; "
                    "name one with --date (date= in Python)"
                )
            dated = exact or dated[:1]
        if dated:
            return dated
        year, month, week, day = (
            table.named(names)[:1] for names in (words.YEAR, words.MONTH, words.WEEK, words.DAY)
        )
        day = [column for column in day if column in table.numeric]
        if year and (month or week):
            return year + (month + day if month and (day or not week) else week)
        if unreadable := [
            column for column in table.named(words.DATE - {"time", "data"}) if table.sample(column)
        ]:
            return unreadable[:1]
        numbers = [column for column in table.named(words.PERIOD) if column in table.numeric]
        return numbers if len(numbers) == 1 and not year else []

    def _read_times(self) -> tuple[str, NDArray[np.int64], Flags]:
        table, columns = self.table, self.time_columns
        if not columns:
            return "ordered", np.arange(len(table.rows)), np.ones(len(table.rows), bool)
        cells = table.cells(columns[0])
        if len(columns) > 1:
            parts = list(zip(*map(table.cells, columns), strict=True))
            weekly = columns[1] in table.named(words.WEEK)
            joined = {part: _join(part, weekly) for part in set(parts)}
            cells = [joined[part] for part in parts]
        elif (
            columns[0] in table.numeric
            and columns[0] not in table.dated
            and not readings(table.sample(columns[0])[0], True)
        ):
            numbers = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(float)
            whole = (abs(numbers) < 1e7) & (numbers == np.round(numbers))
            steps = np.diff(numbers[whole])
            # Days of the month or weeks of the year start again, and then only the order of the rows counts.
            if not self.options.date and (steps < 0).any() and (steps == 1).mean() > 0.7:
                self.time_columns = []
                return self._read_times()
            return "numbered", np.where(whole, numbers, 0).astype(np.int64), whole
        days, notes = read_dates(cells, self.options.dayfirst, lambda row: table.place(row, columns[0]))
        for text in notes:
            self.note(text)
        return "dated", days.astype(np.int64), ~np.isnat(days)

    def entries(self, column: int) -> Entries:
        table, cells = self.table, self.table.cells(column)
        rows = np.flatnonzero(self._records(column, cells))
        values = self._numbers(column, cells, rows)
        keep = ~self._hidden_totals(rows, values) & self._matching()[rows]
        rows, values = rows[keep], values[keep]
        if np.isnan(values).all():
            raise ValueError(
                f"{table.label} has no numbers in the column {table.names[column]!r}; name another column"
            )
        if worded := [row for row in rows[np.isnan(values)].tolist() if not is_blank(cells[row])]:
            first = f"{table.place(worded[0], column)} has {brief(cells[worded[0]])}"
            self.note(f"{first}: {count(len(worded), 'such cell')} with no number counted as unknown.")
        if self.options.blank_is_zero:
            blank = np.isnan(values) & ~np.isin(rows, worded)
            values[blank] = 0
            self.note(f"{table.names[column]!r}: {count(int(blank.sum()), 'blank cell')} counted as zero.")
        self._check_rows(rows)
        times = np.arange(len(rows)) if self.kind == "ordered" else self.times[rows]
        ending = any(
            {"ending", "ended", "end"} & {*words.words(table.names[index])} for index in self.time_columns
        )
        return Entries(table.names[column], self.kind, times, values, ending)

    def _numbers(self, column: int, cells: list[Any], rows: NDArray[np.intp]) -> Floats:
        table = self.table
        neighbours = (
            cell for other in table.numeric if other not in self.time_columns for cell in table.sample(other)
        )
        chosen = cells if len(rows) == len(cells) else [cells[row] for row in rows.tolist()]
        values, notes = read_numbers(
            chosen,
            self.options.decimal,
            neighbours,
            table.separator == ",",
            lambda index: table.place(rows[index], column),
        )
        for text in notes:
            self.note(text)
        return values

    def _records(self, column: int, cells: list[Any]) -> Flags:
        """Which rows are records. Only rows without a date, or without a number, need a closer look."""
        table, keep = self.table, self.timed.copy()
        header = [words.key(cell) for cell in table.header if not is_blank(cell)]
        dropped: dict[str, list[int]] = {}
        doubtful = ~self.timed
        if self.kind == "ordered":
            numeric = {cell: is_number(cell) for cell in set(cells)}
            doubtful = np.array([not numeric[cell] for cell in cells]) | self._labelled_total()
        for row in np.flatnonzero(doubtful).tolist():
            filled = [cell for cell in table.rows[row] if not is_blank(cell)]
            texts, amount = [words.key(cell) for cell in filled], is_number(cells[row])
            if not filled:
                # In a lone column with no dates, an empty row is a blank cell.
                keep[row] = self.kind == "ordered" and len(table.names) == 1 and not doubtful[row:].all()
                continue
            if texts == header:
                kind = "repeated header"
            elif len(header) > 1 and sorted(texts) == sorted(header):
                raise ValueError(
                    f"{table.place(row)} repeats the header in another order; put the columns in one order"
                )
            elif any(words.SUMMARY.search(words.plain(cell)) for cell in filled if len(str(cell)) < 40):
                kind = "total row"
            elif (
                self.kind == "ordered"
                and not doubtful[row:].all()
                and (any(map(is_number, filled)) or len(table.names) == 1)
            ):
                continue
            elif not amount:
                kind = "footnote or text row"
            elif re.search(
                r"\d",
                written := " ".join(
                    str(cell) for index, cell in enumerate(table.rows[row]) if index in self.time_columns
                ),
            ):
                raise ValueError(
                    f"{table.place(row, self.time_columns[0])} has {brief(written)}, "
                    "which is not a date; correct it"
                )
            else:
                kind = "undated row"
            keep[row] = False
            dropped.setdefault(kind, []).append(row)
        for kind, rows in dropped.items():
            inside = kind == "undated row" and self.timed[rows[0] :].any()
            if kind == "undated row" and len(rows) > max(2, 0.05 * keep.sum()):
                raise ValueError(
                    f"{table.place(rows[0])} is the first of {len(rows):,} rows with an amount and no "
                    "date; fill in the dates"
                )
            self.note(
                f"{'Warning: ' * bool(inside)}{table.place(rows[0])}: "
                f"left out {count(len(rows), kind)}, starting here."
            )
        return keep

    def _labelled_total(self) -> Flags:
        """The rows in which some text says "total", unless most rows do."""
        table, labelled = self.table, np.zeros(len(self.table.rows), bool)
        for column in set(range(len(table.names))) - {*table.numeric, *table.dated} | (
            {0} if self.kind == "ordered" else set()
        ):
            codes, distinct = pd.factorize(np.array(table.cells(column), dtype=object))
            short = (
                isinstance(cell, str)
                and len(cell) < 30
                and re.search("(?i)tot|sum|som|gesamt|average|mean", cell)
                for cell in distinct
            )
            says = np.array(
                [bool(near and words.SUMMARY.search(words.plain(near.string))) for near in short], bool
            )[codes]
            labelled |= says & (says.mean() <= 0.5)
        return labelled

    def _hidden_totals(self, rows: NDArray[np.intp], values: Floats) -> Flags:
        """Totals that pass for records. A donor can be called Total, so the sum has to agree as well."""
        amounts, totals = np.nan_to_num(values), np.zeros(len(rows), bool)
        if self.kind == "ordered":
            totals[-1:] = (
                len(rows) > 4
                and np.count_nonzero(amounts) > 3
                and np.isclose(amounts[-1], amounts[:-1].sum(), 1e-6, 0)
            )
        elif (labelled := self._labelled_total()[rows]).any():
            others, times = pd.Series(np.where(labelled, 0, amounts)), self.times[rows]
            months = times.astype("M8[D]").astype("M8[M]").astype(int)
            groups = times, months, months // 12, np.zeros(len(rows)), labelled.cumsum() - labelled
            totals = labelled & np.any(
                [np.isclose(others.groupby(group).transform("sum"), values, 1e-4, 0) for group in groups],
                axis=0,
            )
            if (kept := labelled & ~totals & self._matching()[rows]).any():
                self.note(
                    f"Warning: {self.table.place(rows[kept][0])} is labelled like a total but is not "
                    "the sum of other rows, so it was kept."
                )
        if totals.any():
            self.note(
                f"{self.table.place(rows[totals][0])}: left out "
                f"{count(int(totals.sum()), 'total row')}, starting here."
            )
        return totals

    def _matching(self) -> Flags:
        table, matching = self.table, np.ones(len(self.table.rows), bool)
        for column, name in self.filters.items():
            codes, distinct = pd.factorize(np.array(table.cells(column), dtype=object))
            texts = [words.plain(cell) for cell in distinct]
            for value in self.options.where[name]:
                if words.plain(value) not in texts:
                    raise ValueError(
                        f"where {name}={value!r} matches no row of {table.label}; "
                        f"its values include {list(distinct[:12])}"
                    )
            wanted = {words.plain(value) for value in self.options.where[name]}
            if alike := [
                text for text in texts if text not in wanted and words.key(text) in {*map(words.key, wanted)}
            ]:
                self.note(
                    f"Warning: {table.label} also has {name}={alike[0]!r}, which was left out; "
                    "correct it if it means the same."
                )
            matching &= np.isin(texts, list(wanted))[codes]
        if self.filters:
            shown = ", ".join(
                f"{name}={' or '.join(map(str, self.options.where[name]))}" for name in self.filters.values()
            )
            if not matching.any():
                raise ValueError(f"where {shown} matches no row of {table.label}; loosen it")
            self.note(
                f"{table.label}: kept {count(int((matching & self.timed).sum()), 'row')} of "
                f"{self.timed.sum():,}, where {shown}."
            )
        return matching

    def _check_rows(self, rows: NDArray[np.intp]) -> None:
        table, width = self.table, len(self.table.header)
        for row in rows[np.fromiter(map(len, table.rows), int)[rows] > width].tolist():
            if any(map(is_number, table.rows[row][width:])):
                raise ValueError(
                    f"{table.place(row)} has more fields than the header; "
                    "quote any number or text that holds the separator"
                )
        for column in set(range(width)) - set(self.filters):
            seen = {
                words.plain(cell)
                for cell in {
                    *table.sample(column),
                    *(row[column] for row in table.rows[:300] if column < len(row)),
                }
            }
            for pair in (sorted(pair) for pair in _DIRECTIONS if pair <= seen):
                name = table.names[column]
                self.note(
                    f"Warning: {table.label} has both {pair[0]!r} and {pair[1]!r} rows in {name!r}, "
                    f"and all were added up; keep one kind with --where {name}=..."
                )
        repeats = pd.Series(self.times[rows]).duplicated().to_numpy()
        if 0 < repeats.sum() <= max(0.1 * len(rows), 1):
            self.note(
                f"Warning: {table.place(rows[repeats][0])} repeats a date in a file that is mostly one "
                "row a date; such rows were added up."
            )


def _join(parts: tuple[Any, ...], weekly: bool) -> str:
    """A date from its year and its month and day, or its week."""
    year, *rest = map(words.plain, parts)
    if not year.isdecimal() or not all(rest):
        return ""
    month = words.MONTHS.get(rest[0].rstrip("."), rest[0])
    return (
        f"{full_year(year)}-W{rest[0].lstrip('w')}"
        if weekly
        else f"{full_year(year)}-{month}-{rest[1] if rest[1:] else 1}"
    )


def check_names(options: Options, tables: list[Table]) -> None:
    for argument, names in (("date", options.date), ("where", options.where)):
        for name in names:
            if all(table.find(argument, name) is None for table in tables):
                raise missing_column(argument, name, tables)
