"""Days, weeks, months, quarters and years, and which of them a record is kept in."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .times import Integers

PERIODS = ("day", "week", "month", "quarter", "year")
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
MONDAY = 4


def _months(days: Any) -> Integers:
    return np.asarray(np.asarray(days, np.int64).astype("M8[D]").astype("M8[M]").astype(np.int64))


class Calendar(NamedTuple):
    """Numbers the periods of one length. A "period" is a row's own number."""

    period: str
    #: The day of the week or the month, counted from 1 January 1970, with which one starts.
    offset: int = 0

    def number(self, days: Any) -> Integers:
        if self.period in MONTHS_IN:
            return (_months(days) - self.offset) // MONTHS_IN[self.period]
        return np.asarray((np.asarray(days, np.int64) - self.offset) // (7 if self.period == "week" else 1))

    def first_day(self, numbers: Any) -> Integers:
        numbers = np.asarray(numbers, dtype=np.int64)
        if self.period in MONTHS_IN:
            return np.asarray(
                (numbers * MONTHS_IN[self.period] + self.offset)
                .astype("M8[M]")
                .astype("M8[D]")
                .astype(np.int64)
            )
        return np.asarray(numbers * (7 if self.period == "week" else 1) + self.offset)

    def show(self, number: Any) -> str:
        return f"period {number}" if self.period == "period" else str(self.first_day(number).astype("M8[D]"))


def own_calendar(times: Integers, ending: bool) -> Calendar:
    days = np.unique(times)
    gaps, months = np.diff(days), _months(days)
    firsts, lasts = _months(days - 1) != months, _months(days + 1) != months
    if (
        len(gaps)
        and gaps.min() >= 21
        and np.diff(months).all()
        and ((gaps % 7).any() or firsts.all() or lasts.all())
    ):
        for period in ("year", "quarter"):
            length = MONTHS_IN[period]
            if len(gaps) > 1 and not (np.diff(months) % length).any():
                opens = months[0] + 1 if ending or lasts.all() else months[0] if firsts.all() else 0
                return Calendar(period, int(opens % length))
        return Calendar("month")
    if len(gaps) and gaps.min() >= 4 and (gaps % 7 == 0).mean() >= 0.7:
        return Calendar("week", (int(np.bincount(times % 7).argmax()) + ending) % 7)
    return Calendar("day")
