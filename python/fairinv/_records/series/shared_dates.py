"""A date that is typed once, for its own row and the lines under it."""

from __future__ import annotations

import numpy as np

from ..._support.checks import Floats, Integers
from ..columns.times import Times
from ..files.sheet import cell_at, is_blank
from ..layout.table import Table
from ..spelling import plain
from .amounts import AmountColumns
from .totals import undated_totals

#: What people type for "the same as above".
_DITTO = {"", '"', "''", "”", "“", "〃", "ditto"}
#: It is a habit, and no slip, if at least this many dates have lines under them.
_FEWEST_DATES = 3
#: Where dates are typed once, at most this share repeat the one before, as a day's second delivery does.
_MOST_REPEATS = 0.25
#: Nobody forgets the date on this share of the rows.
_TOO_MANY_TO_FORGET = 0.3
#: An undated amount of this share of all the others is a grand total, even if it is out of date.
_GRAND_TOTAL = 0.8


def with_shared_dates(amounts: AmountColumns, times: Times, records: Integers, undated: Integers) -> Times:
    """The times with the date above given to the ``undated`` rows, if the sheet is plainly kept that way."""
    table = amounts.table
    if times.kind != "dated" or len(times.columns) != 1:
        return times
    above = _dated_row_above(table, times)
    own = amounts.roughly(records)
    theirs = amounts.roughly(undated)
    shares_date = (above[undated] >= 0) & (theirs < _GRAND_TOTAL * (own.sum() + theirs.sum() - theirs))
    lines = undated[shares_date]
    heads = above[lines]
    if len(np.unique(heads)) < _FEWEST_DATES or not _typed_once(times, heads):
        return times
    if amounts.columns and (
        undated_totals(records, own, undated, theirs).mean() > 0.5
        or _end_in_sums(heads, amounts.roughly(heads), theirs[shares_date])
    ):
        return times
    if len(lines) < _TOO_MANY_TO_FORGET * (len(lines) + len(records)) and not _are_details(
        table, times, lines, heads
    ):
        return times
    values = times.values.copy()
    known = times.known.copy()
    values[lines] = values[heads]
    known[lines] = True
    return times._replace(values=values, known=known)


def _dated_row_above(table: Table, times: Times) -> Integers:
    """For each row, the dated one that it hangs under, or -1 after a bad date or below the table's end."""
    above = np.full(len(table.rows), -1)
    last_dated = np.flatnonzero(times.known).max(initial=-1)
    latest = -1
    for index, row in enumerate(table.rows):
        ends_table = index > last_dated and all(map(is_blank, row))
        if times.known[index]:
            latest = index
        elif ends_table or plain(cell_at(row, times.columns[0])) not in _DITTO:
            latest = -1
        above[index] = latest
    return above


def _typed_once(times: Times, heads: Integers) -> bool:
    """Whether dates seldom repeat, and the undated lines do not just fill the holes in a regular series."""
    dated = np.flatnonzero(times.known)
    steps = abs(np.diff(times.values[dated]))
    if (steps == 0).mean() > _MOST_REPEATS:
        return False
    has_lines = np.isin(dated[:-1], heads)
    if has_lines.all():
        return True
    usual_step = float(np.median(steps[~has_lines]))
    fills_hole = np.round(steps / max(usual_step, 1)) == np.diff(dated)
    return bool(fills_hole[has_lines].mean() <= 0.5)


def _end_in_sums(heads: Integers, head_amounts: Floats, line_amounts: Floats) -> bool:
    """Whether the last line of most dates is the sum of the others."""
    _, first, sizes = np.unique(heads, return_index=True, return_counts=True)
    sums = head_amounts[first] + np.add.reduceat(line_amounts, first)
    return bool(np.isclose(sums, 2 * line_amounts[first + sizes - 1]).mean() > 0.5)


def _are_details(table: Table, times: Times, lines: Integers, heads: Integers) -> bool:
    """Whether another column, such as the day's visitors, is also filled in on dated rows only."""
    for column in set(range(len(table.names))) - set(times.columns):
        is_empty = table.labels(column).rows_where(is_blank)
        if is_empty[lines].all() and not is_empty[heads].any():
            return True
    return False
