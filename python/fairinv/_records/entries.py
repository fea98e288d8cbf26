"""From the rows of one or more sheets to one series of dated amounts."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Floats
from . import words
from .choosing import Source
from .column import filters
from .parts import SheetReader
from .questions import LEAVE_OUT, TO_LEAVE_OUT, Question, how
from .request import Account, Request
from .rows import matching
from .running import increments, looks_cumulative
from .suspicions import check_units, units_of
from .table import Table
from .times import Flags, Integers, Times
from .words import count


@dataclass
class Entries:
    role: str
    name: str
    #: As in `Times`.
    kind: str
    ending: bool
    times: Integers
    #: A row for each entry, and a column for each kind of goods that has its own. NaN is unknown.
    values: Floats
    #: The first of the goods that each row holds.
    kinds: Integers
    goods: tuple[str, ...]
    #: Names the sheet and row of an entry.
    place: Callable[[int], str]
    #: The times of all the records, also those outside ``start`` and ``end``.
    recorded: Integers
    #: Whether this series is some of the rows of a sheet whose other rows are the other series.
    interleaved: bool
    units: dict[str, str]
    description: dict[str, Any]


def read_entries(
    source: Source, other: Source, request: Request, times_of: Callable[[Table], Times], account: Account
) -> Entries:
    tables, role, column = list(source.columns), source.role, source.column
    clocks, own = [times_of(table) for table in tables], filters(column.where)
    kind = _check_clocks(tables, clocks, request)
    general = {
        name: values for name, values in request.where.items() if words.key(name) not in map(words.key, own)
    }
    keeps = zip(matching(tables, general, account, False), matching(tables, own, account, True), strict=True)
    reader = SheetReader(source, other, request, account)
    parts = [
        reader.part(table, clock, first & second)
        for table, clock, (first, second) in zip(tables, clocks, keeps, strict=True)
    ]
    sheets = np.repeat(np.arange(len(parts)), [len(part.rows) for part in parts])
    rows, times, values, worded, kinds = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("rows", "times", "values", "worded", "kinds")
    )
    times = np.arange(len(rows)) if kind == "ordered" else times
    headings = list(
        dict.fromkeys(
            table.names[index] for table, indexes in source.columns.items() for index in indexes if index >= 0
        )
    )
    name = "goods" if source.goods else " + ".join(headings) or "rows"
    if not len(rows) and (request.start, request.end) != (None, None):
        raise ValueError(f"{tables[0].label} has no {role} between start and end; widen them")
    if np.isnan(values).all():
        raise ValueError(f"{tables[0].label} has no numbers in the column {name!r}; name another column")

    def place(index: int) -> str:
        return tables[int(sheets[index])].place(rows[index])

    goods = tuple(spelling for _, spelling in reader.goods.values())
    if source.goods:
        goods = tuple(
            next(
                table.names[indexes[kind]] for table, indexes in source.columns.items() if indexes[kind] >= 0
            )
            for kind in range(len(source.goods))
        )
    stated = [
        found
        for part in parts
        if not source.goods
        for found in units_of(source, part.table, part.rows, part.kinds)
    ]
    units = check_units(source, stated, goods)
    _undo_running_totals(source, headings, times, values, kinds, account)
    repeats = pd.Series(times).duplicated().to_numpy()
    listed = bool(repeats.sum() > max(0.1 * len(rows), 1)) or not headings or bool(reader.goods)
    if repeats.any() and not listed:
        account.note(
            f"{place(int(repeats.argmax()))} repeats a date in a file that is mostly one row a date; "
            f"such rows were added up.",
            True,
        )
    values = fill_blanks(
        name,
        times,
        values,
        worded,
        listed,
        place,
        request,
        account,
        any(table.sheet.hides_errors for table in tables),
    )
    values = values if source.goods else values.sum(axis=1, keepdims=True)
    if role == "demand" and np.nanmax(values) <= 0 > np.nanmin(values):
        account.note(f"{name!r} is never positive, so it was read as what went out, without its sign.")
        values = abs(values)
    if column.cumulative and request.start is not None:
        late = times >= request.start
        sheets, rows, values, kinds, times = sheets[late], rows[late], values[late], kinds[late], times[late]
    if reader.goods:
        # A kind that only total rows named has gone with them.
        used, kinds = np.unique(kinds, return_inverse=True)
        goods = tuple(goods[index] for index in used)
    description = {
        "sheets": [table.label for table in tables],
        "columns": headings,
        "dates": [tables[0].names[index] for index in clocks[0].columns],
        "rows": "counted"
        if not headings
        else "running totals"
        if column.cumulative
        else "transactions"
        if listed
        else "periods",
        "rows_read": len(rows),
    }
    interleaved = source.columns.keys() == other.columns.keys() and bool(
        own or other.column.where or column.once_per or request.goods_by
    )
    recorded = times if kind == "ordered" else np.concatenate(reader.recorded)
    return Entries(
        role,
        name,
        kind,
        clocks[0].ending,
        times,
        values,
        kinds,
        goods,
        place,
        recorded,
        interleaved,
        units,
        description,
    )


def _check_clocks(tables: list[Table], clocks: list[Times], request: Request) -> str:
    kind = clocks[0].kind
    for table, clock in zip(tables, clocks, strict=True):
        if clock.kind != kind:
            raise ValueError(
                f"{tables[0].label} is {kind} and {table.label} is {clock.kind}; give every sheet "
                f"dates, or name them with --date"
            )
    if (
        kind == "numbered"
        and len(tables) > 1
        and np.isin(clocks[0].values[clocks[0].known], clocks[1].values[clocks[1].known]).any()
    ):
        raise ValueError(
            f"{tables[0].label} and {tables[1].label} number their periods alike, so they cannot be "
            f"joined; give them dates, or name each sheet for its month, as in Jan 2025"
        )
    if kind != "dated" and (request.start, request.end) != (None, None):
        raise ValueError(
            f"start and end need dates, and {tables[0].label} has none; name their column with --date"
        )
    return kind


def _undo_running_totals(
    source: Source, headings: list[str], times: Integers, values: Floats, kinds: Integers, account: Account
) -> None:
    if not headings or source.column.cumulative is False:
        return
    order = np.argsort(kinds, kind="stable")
    groups, verdicts = np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1), []
    for index, heading in zip(range(values.shape[1]), itertools.cycle(headings)):
        for rows in groups:
            if source.column.cumulative:
                values[rows, index], notes = increments(heading, times[rows], values[rows, index])
                for text in notes:
                    account.note(text)
            else:
                verdicts.append((heading, *looks_cumulative(heading, times[rows], values[rows, index])))
    # Among many goods, one may climb by chance.
    for heading, clearly, maybe in verdicts:
        if clearly and (len(groups) == 1 or 2 * sum(verdict[1] for verdict in verdicts) >= len(groups)):
            yes, no = source.changed(cumulative=True), source.changed(cumulative=False)
            raise Question(
                f"{heading!r} almost never falls, so it looks cumulative",
                f"if it is a running total pass {how(yes)}, and otherwise --{source.role}-cumulative no",
                [("It is a running total", yes), ("Each figure stands alone", no)],
            )
        if maybe and len(groups) == 1:
            account.note(
                f"{heading!r} almost never falls, so it may be cumulative; say which with "
                f"--{source.role}-cumulative yes or no.",
                True,
            )


def fill_blanks(
    name: str,
    times: Integers,
    values: Floats,
    worded: Flags,
    listed: bool,
    place: Callable[[int], str],
    request: Request,
    account: Account,
    hides_errors: bool,
) -> Floats:
    """A blank is nothing in a list of transactions, or beside an amount of its date. Otherwise it is
    unknown."""
    gaps = np.isnan(values)
    blank = gaps.all(axis=1) & ~worded
    nothing = blank & (listed or request.blank_is_zero or np.isin(times, times[~gaps.all(axis=1)]))
    if worded.any():
        doubt = (
            f"{place(int(worded.argmax()))} is the first of {count(int(worded.sum()), 'row')} with text "
            f"or an error for {name!r}"
        )
        if listed and worded.sum() > max(2, 0.1 * len(worded)) and not request.leave_out:
            raise Question(doubt, f"correct them, drop them with --where, or {TO_LEAVE_OUT}", [LEAVE_OUT])
        account.note(f"{doubt}, {'left out' if listed else 'counted as unknown'}.", listed)
        account.tally(place(int(worded.argmax())), int(worded.sum()), f"row with no number for {name!r}")
    if nothing.any():
        caveat = " In this file format an error cell looks blank too; save it as .xlsx to tell them apart."
        account.note(
            f"{name!r}: {count(int(nothing.sum()), 'blank cell')} counted as zero." + caveat * hides_errors,
            hides_errors,
        )
    unknown = (blank & ~nothing) | (worded & (not listed))
    return np.where(unknown[:, None], np.nan, np.nan_to_num(values))
