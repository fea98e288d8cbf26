"""Sums that look wrong: long gaps, negative periods and outliers."""

from __future__ import annotations

import numpy as np

from ..._support.checks import Floats, Integers
from ..._support.sentences import count
from ..account import Account
from ..notes import remark, warning
from .calendars import Calendar
from .timeline import Timeline

#: A long gap has at least this many periods.
_LONG_GAP = {"day": 14, "week": 4, "month": 3, "quarter": 2, "year": 2, "period": 14}
#: A long gap is also at least this many times the median gap.
_TIMES_THE_USUAL_GAP = 4
#: An outlier is more than this many times a busy period.
_TIMES_BUSY = 10
#: A busy period is this quantile of the positive amounts.
_BUSY = 0.9


def warn_of_gap(name: str, totals: Floats, timeline: Timeline, account: Account) -> None:
    period = timeline.calendar.period
    active = np.flatnonzero(np.concatenate([[True], np.nan_to_num(totals) != 0, [True]]))
    gaps = np.diff(active) - 1
    if gaps.max() >= max(_LONG_GAP[period], _TIMES_THE_USUAL_GAP * np.median(gaps)):
        account.add(
            warning(
                f"{name!r} has a long gap, with nothing for {count(int(gaps.max()), period)} from "
                f"{timeline.show(active[gaps.argmax()])}; check for missing records."
            )
        )


def carry_negatives(name: str, totals: Floats, period: str, account: Account) -> Floats:
    """Raises each negative total to zero, and subtracts the deficit from the following periods."""
    negative = totals < 0
    if not negative.any():
        return totals
    running = np.concatenate([[0], totals.cumsum()])
    owed = np.maximum.accumulate(running) - running
    text = f"{name!r}: {count(int(negative.sum()), f'negative {period}')} carried against the following ones."
    if owed[-1] > 0:
        text += f" At the end, {owed[-1]:,.6g} had nothing to be set against."
    account.add(remark(text))
    return np.where((owed[:-1] > 0) | negative, np.maximum(totals - owed[:-1], 0), totals)


def warn_of_outlier(
    name: str, totals: Floats, numbers: Integers, calendar: Calendar, account: Account
) -> None:
    positive = totals[totals > 0]
    if len(positive) < 5:
        return
    busy = np.quantile(positive, _BUSY, method="lower")
    largest = positive.max()
    if largest > _TIMES_BUSY * busy:
        account.add(
            warning(
                f"{name!r} has an outlier of {largest:,.6g} at {calendar.show(numbers[totals.argmax()])}, "
                f"{largest / busy:,.0f} times a busy {calendar.period}; it was kept, so check it."
            )
        )
