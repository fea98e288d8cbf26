"""Days, weeks, months, quarters and years, and which of them a record is kept in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support.checks import Integers

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
#: Days from Thursday 1 January 1970 to the first Monday.
MONDAY = 4
#: The dates of a monthly record lie at least this many days apart.
_LEAST_MONTHLY_GAP = 21
#: The dates of a weekly record lie at least this many days apart.
_LEAST_WEEKLY_GAP = 4
#: The share of a weekly record's gaps that are whole weeks. A holiday moves the others.
_MOSTLY_WHOLE_WEEKS = 0.7


class Calendar(NamedTuple):
    """Numbers the periods of one length. A "period" is a row's own number."""

    period: str
    #: The day of the week or the month, counted from 1 January 1970, with which one starts.
    offset: int = 0

    @property
    def _days_each(self) -> int:
        return 7 if self.period == "week" else 1

    def number(self, days: ArrayLike) -> Integers:
        """The period that each day lies in."""
        if self.period in MONTHS_IN:
            return (_months(days) - self.offset) // MONTHS_IN[self.period]
        return np.asarray((np.asarray(days, np.int64) - self.offset) // self._days_each)

    def first_day(self, numbers: ArrayLike) -> Integers:
        """The first day of each of those periods, in days since 1970."""
        periods = np.asarray(numbers, dtype=np.int64)
        if self.period in MONTHS_IN:
            months = periods * MONTHS_IN[self.period] + self.offset
            return np.asarray(months.astype("M8[M]").astype("M8[D]").astype(np.int64))
        return np.asarray(periods * self._days_each + self.offset)

    def show(self, number: ArrayLike) -> str:
        """A period, as a message names it."""
        if self.period == "period":
            return f"period {number!s}"
        return str(self.first_day(number).astype("M8[D]"))


def own_calendar(times: Integers, ending: bool) -> Calendar:
    """The calendar that those dates are kept in. ``ending`` says that each is its period's last day."""
    days = np.unique(times)
    if len(days) < 2:
        return Calendar("day")
    if _are_one_a_month(days):
        return _calendar_of_months(days, ending)
    gaps = np.diff(days)
    if gaps.min() >= _LEAST_WEEKLY_GAP and (gaps % 7 == 0).mean() >= _MOSTLY_WHOLE_WEEKS:
        usual_weekday = int(np.bincount(times % 7).argmax())
        return Calendar("week", (usual_weekday + ending) % 7)
    return Calendar("day")


def _months(days: ArrayLike) -> Integers:
    return np.asarray(np.asarray(days, np.int64).astype("M8[D]").astype("M8[M]").astype(np.int64))


def _open_months(days: Integers) -> bool:
    """Whether every date is the first day of a month."""
    return bool((_months(days - 1) != _months(days)).all())


def _close_months(days: Integers) -> bool:
    """Whether every date is the last day of a month."""
    return _open_months(days + 1)


def _are_one_a_month(days: Integers) -> bool:
    """At most one a month, and not merely one every few weeks."""
    gaps = np.diff(days)
    if gaps.min() < _LEAST_MONTHLY_GAP or not np.diff(_months(days)).all():
        return False
    return bool((gaps % 7).any()) or _open_months(days) or _close_months(days)


def _calendar_of_months(days: Integers, ending: bool) -> Calendar:
    """Years, quarters or months, for dates that are at most one a month."""
    months = _months(days)
    opening = 0
    if ending or _close_months(days):
        opening = int(months[0]) + 1
    elif _open_months(days):
        opening = int(months[0])
    for period in ("year", "quarter"):
        length = MONTHS_IN[period]
        if len(days) > 2 and not (np.diff(months) % length).any():
            return Calendar(period, opening % length)
    return Calendar("month")
