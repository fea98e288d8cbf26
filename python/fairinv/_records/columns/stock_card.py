"""A stock card, known by its arithmetic: the closing stock is the opening one, plus what came in, less what
went out. That names its columns in any language."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats, Integers
from ..files.sheet import cell_at
from ..layout.table import Table
from ..values.numbers import loose_number
from .times import TimeReader

#: The rows that are read to see whether closing stocks carry over to later rows.
_ROWS_LOOKED_AT = 5000
#: The rows on which each combination of columns is tested for a balance.
_ROWS_SEARCHED = 200
#: Only this many columns are searched, since the combinations grow as the fourth power.
_MOST_COLUMNS = 14
#: The share of the rows that must balance. Real cards have mistakes and stock-take corrections.
_MOSTLY = 0.8
#: Fewer rows than this could balance by coincidence.
_FEWEST_ROWS = 5


class StockCard(NamedTuple):
    """The columns of receipts, of issues, and of the stock levels."""

    received: int
    issued: int
    levels: tuple[int, ...]


def stock_card(table: Table, columns: list[int], time_reader: TimeReader) -> StockCard | None:
    """The stock card that those columns of amounts form, or None."""
    if len(columns) < 3 or len(table.rows) < _FEWEST_ROWS:
        return None
    rows = _oldest_first(table, time_reader)
    numbers = {
        column: np.nan_to_num([loose_number(cell_at(table.rows[row], column)) for row in rows.tolist()])
        for column in columns[:_MOST_COLUMNS]
    }
    return _with_both_levels(numbers) or _with_a_balance(numbers)


def _oldest_first(table: Table, time_reader: TimeReader) -> Integers:
    """The first rows that have a time, reversed if the table runs from newest to oldest."""
    rows = np.arange(min(len(table.rows), _ROWS_LOOKED_AT))
    try:
        times = time_reader.times_of(table)
    except ValueError:
        # The same error is raised later, when the rows are read.
        return rows
    rows = rows[times.known[rows]]
    if len(rows) and times.values[rows[0]] > times.values[rows[-1]]:
        rows = rows[::-1]
    return rows


def _varied(numbers: dict[int, Floats]) -> list[int]:
    return [column for column, values in numbers.items() if len(np.unique(values[:_ROWS_SEARCHED])) > 1]


def _balances(rest: Floats, moved: Floats, adjustments: Floats) -> bool:
    """Whether the residual ``rest`` matches one row of ``adjustments`` in most rows where ``moved`` is not
    0."""
    counted = moved != 0
    agrees = np.isclose(abs(adjustments[:, counted]), abs(rest[counted]), 0, 1e-6 * abs(moved).max())
    return bool(counted.sum() >= _FEWEST_ROWS and agrees.mean(axis=1).max() >= _MOSTLY)


def _adjustments(numbers: dict[int, Floats], used: tuple[int, ...], rows: slice) -> Floats:
    """The possible explanations of a residual: zero, or any one column that is not ``used``."""
    others = [values[rows] for column, values in numbers.items() if column not in used]
    return np.array([np.zeros_like(numbers[used[0]][rows]), *others])


def _with_both_levels(numbers: dict[int, Floats]) -> StockCard | None:
    """Finds four columns with opening + received = closing + issued.

    The equation cannot tell a level from a flow, so the levels are the pair in which closing stocks reappear
    as opening stocks.
    """
    varied = _varied(numbers)
    some = slice(_ROWS_SEARCHED)
    found = {}
    for first, second in itertools.combinations(itertools.combinations(varied, 2), 2):
        if {*first} & {*second}:
            continue
        a, b, c, d = (numbers[column][some] for column in first + second)
        if not _balances(
            a + b - c - d, np.minimum(abs(a - c), abs(a - d)), _adjustments(numbers, first + second, some)
        ):
            continue
        for before, after in ((first, second), (second, first)):
            for (opening, received), (closing, issued) in itertools.product(
                *map(itertools.permutations, (before, after))
            ):
                carried = _share_carried(numbers[opening], numbers[closing])
                moved = float(abs(numbers[received]).sum() + abs(numbers[issued]).sum())
                found[StockCard(received, issued, (opening, closing))] = round(carried, 2), moved
    best = max(found, key=found.__getitem__, default=None)
    return best if best and found[best][0] > 0.5 else None


def _share_carried(openings: Floats, closings: Floats) -> float:
    """The share of nonzero opening stocks that equal an earlier row's closing stock."""
    waiting: dict[float, int] = {}
    carried = 0
    for opening, closing in zip(openings.tolist(), closings.tolist(), strict=True):
        if opening and waiting.get(opening):
            waiting[opening] -= 1
            carried += 1
        waiting[closing] = waiting.get(closing, 0) + 1
    return carried / max(int(np.count_nonzero(openings)), 1)


def _with_a_balance(numbers: dict[int, Floats]) -> StockCard | None:
    """Finds three columns in which the balance changes by received - issued from row to row."""
    later = slice(1, _ROWS_SEARCHED)
    for used in itertools.permutations(_varied(numbers), 3):
        balance, received, issued = used
        change = np.diff(numbers[balance][:_ROWS_SEARCHED])
        came = numbers[received][later]
        went = numbers[issued][later]
        if min(came.min(), went.min()) < 0 or not (change > 0).any() or not (change < 0).any():
            continue
        none = np.zeros((1, len(change)))
        if _balances(change - came + went, came, none) and _balances(change - came + went, went, none):
            return StockCard(received, issued, (balance,))
    return None
