"""Signs that the fields no longer stand under their headings."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.checks import Integers
from ..._support.sentences import Flag, Refusal
from ..account import Account
from ..files.sheet import UNCALCULATED, UNKNOWN, Cell, Row, cell_at
from ..layout.table import Table
from ..notes import warning
from ..values.numbers import is_number, loose_number

#: About this many evenly spaced rows are searched for a change of shape.
_ROWS_LOOKED_AT = 400
#: This many rows on each side of a change show the size of a column's numbers.
_ROWS_FOR_SIZE = 60
#: The share of the rows on each side of a change that must have that side's shape.
_MOSTLY = 0.9
#: After a change, a column matches another's earlier values if their log means differ by less than this.
_LIKE_SIZE = 0.5
#: A column has moved if another matches its earlier log mean better than it does itself, by this margin.
_CLEARLY_NEARER = 0.4


class _Change(NamedTuple):
    first_row: int
    #: Some rows on each side, the nearest first.
    before: list[int]
    after: list[int]


def check_layout(table: Table, rows: Integers, columns: list[int], account: Account) -> None:
    """Stops where one of ``columns`` has moved, and warns where it may have."""
    width = len(table.header)
    lengths = np.fromiter(map(len, table.rows), int)[rows]
    for row in rows[lengths > width].tolist():
        if any(map(is_number, table.rows[row][width:])):
            raise ValueError(
                f"{table.place(row)} has more fields than the header; quote any number or text that "
                f"holds the separator, or give a new column its heading"
            )
    for shape in (len, _last_number):
        change = _change_of(shape, table, rows)
        if change is None:
            continue
        for column in columns:
            _check_has_not_moved(table, column, change, max(lengths.max(), width))
        if lengths[0] != lengths[-1]:
            account.add(
                warning(
                    f"{table.place(change.first_row)}: the rows have another number of fields from here on; "
                    f"check that they still stand under their headings."
                )
            )


def _last_number(cells: Row) -> int:
    """The last column that holds a number or stands for one, or -1."""
    return next((column for column in range(len(cells))[::-1] if _is_amount(cells[column])), -1)


def _is_amount(cell: Cell) -> bool:
    return is_number(cell) or cell in (UNCALCULATED, UNKNOWN)


def _change_of(shape: Callable[[Row], int], table: Table, rows: Integers) -> _Change | None:
    """Where the rows go from one shape to another for good."""
    stride = len(rows) // _ROWS_LOOKED_AT + 1
    some = rows[::stride].tolist()
    shapes = np.array([shape(table.rows[row]) for row in some])
    if len(some) < 5 or shapes[0] == shapes[-1]:
        return None
    like_first = shapes == shapes[0]
    like_last = shapes == shapes[-1]
    cut = int((like_first.cumsum() - like_last.cumsum()).argmax()) + 1
    if min(cut, len(some) - cut) < 2 or min(like_first[:cut].mean(), like_last[cut:].mean()) < _MOSTLY:
        return None
    first = next(
        row for row in rows[(cut - 1) * stride + 1 :].tolist() if shape(table.rows[row]) != shapes[0]
    )
    return _Change(first, some[:cut][::-1][:_ROWS_FOR_SIZE], some[cut:][:_ROWS_FOR_SIZE])


def _log_size(table: Table, rows: list[int], column: int) -> float:
    """The log of the mean absolute value of those cells. It is infinite unless most are numbers."""
    found = np.array([loose_number(cell_at(table.rows[row], column)) for row in rows])
    known = abs(found[~np.isnan(found)])
    if 2 * len(known) > len(rows):
        return math.log(known.mean() + 1e-9)
    return math.inf


def _check_has_not_moved(table: Table, column: int, change: _Change, width: int) -> None:
    """Stops if, after the change, the column's earlier values seem to continue in another column."""
    earlier = _log_size(table, change.before, column)
    later = [cell_at(table.rows[row], column) for row in change.after]
    is_unknown = 2 * (later.count(UNCALCULATED) + later.count(UNKNOWN)) >= len(later)
    if is_unknown or not math.isfinite(earlier):
        return
    distances = [abs(_log_size(table, change.after, other) - earlier) for other in range(width)]
    if min(distances) < _LIKE_SIZE and distances[column] > min(distances) + _CLEARLY_NEARER:
        raise Refusal(
            f"{table.place(change.first_row)}: the columns change from here on, and {table.names[column]!r} "
            f"seems to have moved; line the rows up under their headings, or read one part with ",
            Flag("start"),
            " or ",
            Flag("end"),
        )
