"""Rows that are the sum of other rows."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..._support.checks import Flags, Floats, Integers
from ..._support.sentences import Flag, in_python, sentence
from .. import vocabulary
from ..account import Account
from ..files.sheet import Cell, cell_at
from ..layout.table import Table
from ..notes import Question, warning
from ..spelling import plain
from ..values.numbers import loose_number

TOTAL_ROW = "total row"
#: Text of this length or more is a remark, even if it says "total".
_LONGEST_LABEL = 30
#: A quick first test, which spares most cells the slower `plain`.
_MAY_SAY_TOTAL = re.compile("(?i)tot|sum|som|gesamt|average|mean|итого|合[計计]")
#: The relative error of a total that was rounded.
_ROUNDING = 1e-4
#: Rows labelled as totals that do not add up stop the reading above this share of the amount.
_MOST_KEPT_IN_DOUBT = 0.3
#: Unlabelled totals are only looked for in a record with this many dates.
_LEAST_DATES = 8
#: That record must also have this many rows for each date.
_LEAST_ROWS_A_DATE = 3
#: The share of the dates, or of the labelled rows, that must look like totals.
_NEARLY_EVERY = 0.9
#: A sum at the foot or the head may be out of date, and cover only this share of the rows.
_OUT_OF_DATE = 0.8
_BY_FILTER = sentence(" or their parts with ", Flag("where"), " COLUMN=VALUE", in_python("where="))


def labelled_total(table: Table, first_too: bool = False, exactly: bool = False) -> Flags:
    """The rows in which some text says "total", unless most rows do."""
    says = vocabulary.SUMMARY.fullmatch if exactly else vocabulary.SUMMARY.search

    def is_label(cell: Cell) -> bool:
        is_short_text = isinstance(cell, str) and len(cell) < _LONGEST_LABEL
        return bool(is_short_text and _MAY_SAY_TOTAL.search(cell) and says(plain(cell)))

    labelled = np.zeros(len(table.rows), bool)
    for column in {0, *table.text_columns} if first_too else table.text_columns:
        found = table.labels(column).rows_where(is_label)
        if found.mean() <= 0.5:
            labelled |= found
    return labelled


def dated_totals(table: Table, rows: Integers, times: Integers, amounts: Floats, account: Account) -> Flags:
    """Which dated rows are totals.

    A donor can be called Total, so the sum has to agree as well as the label.
    """
    labelled = labelled_total(table)[rows]
    if not labelled.any():
        _check_for_unlabelled_totals(table, rows, times, amounts)
        return labelled
    totals = labelled & _add_up(labelled, times, amounts)
    exact = labelled_total(table, exactly=True)[rows]
    if 2 * (totals & exact).sum() > exact.sum() > 2:
        # Where most such rows are sums, the rest are sums that were rounded or mistyped.
        totals |= exact
    kept = labelled & ~totals
    if kept.any():
        problem = f"{table.place(rows[kept][0])} is labelled like a total but is not the sum of other rows"
        # A total is at least as large as its parts, and a donor called Total often is not.
        is_largest = amounts >= pd.Series(amounts).groupby(times).transform("max").to_numpy()
        are_many = (kept & exact).sum() > 2 and amounts[
            kept & exact
        ].sum() > _MOST_KEPT_IN_DOUBT * amounts.sum()
        if are_many and is_largest[kept & exact].mean() >= _NEARLY_EVERY:
            raise Question(problem, sentence("keep either the totals", _BY_FILTER))
        account.add(warning(f"{problem}, so it was kept."))
    return totals


def _add_up(labelled: Flags, times: Integers, amounts: Floats) -> Flags:
    """Which amounts are the sum of the unlabelled rows of their date, month, year or section, or of all."""
    parts = pd.Series(np.where(labelled, 0, amounts))
    months = times.astype("M8[D]").astype("M8[M]").astype(int)
    years = months // 12
    everything = np.zeros(len(times))
    rows_above = labelled.cumsum() - labelled
    rows_below = labelled.cumsum()
    agree = np.zeros(len(times), bool)
    for grouping in (times, months, years, everything, rows_above, rows_below):
        agree |= np.isclose(parts.groupby(grouping).transform("sum"), amounts, _ROUNDING, 0)
    return agree


def _check_for_unlabelled_totals(table: Table, rows: Integers, times: Integers, amounts: Floats) -> None:
    """Stops if nearly every date has one row that is the sum of its other rows."""
    dates = len(np.unique(times))
    if dates < _LEAST_DATES or len(rows) < _LEAST_ROWS_A_DATE * dates:
        return
    date_sums = pd.Series(amounts).groupby(times).transform("sum")
    halves = np.isclose(2 * amounts, date_sums, 1e-9, 0) & (amounts > 0)
    one_a_date = len(np.unique(times[halves])) == halves.sum() >= _NEARLY_EVERY * dates
    if one_a_date and len(np.unique(amounts[halves])) > 4:
        raise Question(
            f"{table.place(rows[halves][0])} is the sum of the other rows of its date, as one row of "
            f"nearly every date is",
            sentence("keep either those totals", _BY_FILTER),
        )


def undated_totals(rows: Integers, amounts: Floats, undated: Integers, their_amounts: Floats) -> Flags:
    """Which undated rows sum all the records, those above, or those up to the next or last such row."""
    running = np.concatenate([[0], amounts.cumsum()])
    above = running[np.searchsorted(rows, undated)]
    sums = running[-1], above, np.diff(above, prepend=0), np.diff(above, append=running[-1])
    return np.asarray(np.any([np.isclose(their_amounts, total, _ROUNDING, 0) for total in sums], axis=0))


def rough_grand_totals(at_edge: Flags, amounts: Floats, their_amounts: Floats) -> Flags:
    """Which of one or two undated rows ``at_edge`` are large enough to be grand totals, even if out of
    date."""
    if at_edge.sum() > 2 or len(amounts) <= 3:
        return np.zeros(len(at_edge), bool)
    return np.asarray(at_edge & (their_amounts >= _OUT_OF_DATE * amounts.sum()))


def ends_in_sum(table: Table, rows: Integers, columns: set[int]) -> bool:
    """Whether the last row is the sum of the rest in every column that is read.

    One could be by coincidence.
    """
    if len(rows) <= 4:
        return False
    verdicts = []
    for column in columns:
        amounts = np.array([loose_number(cell_at(table.rows[row], column)) for row in rows.tolist()])
        if not np.isnan(amounts[-1]):
            has_parts = np.count_nonzero(np.nan_to_num(amounts)) > 3
            verdicts.append(has_parts and np.isclose(amounts[-1], np.nansum(amounts[:-1]), 1e-6, 0))
    return bool(verdicts) and all(verdicts)
