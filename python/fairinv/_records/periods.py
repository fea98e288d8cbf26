"""Sums two series of entries to common periods, over the span that both cover."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from .dates import Days
from .entries import Entries, count

Times: TypeAlias = NDArray[np.int64]
PERIODS = ("day", "week", "month")
_LONG_GAP = {"day": 14, "week": 4, "month": 3, "period": 14}
_MONDAY = 4


def own_period(times: Times) -> str:
    days = np.unique(times)
    gaps, months = np.diff(days), days.astype("M8[D]").astype("M8[M]")
    if len(gaps) and gaps.min() >= 21 and len(np.unique(months)) == len(days) and (gaps % 7).any():
        return "month"
    return "week" if len(gaps) and gaps.min() >= 4 and (gaps % 7 == 0).mean() >= 0.7 else "day"


class _Calendar:
    """Numbers the periods of one length. A "period" is a row's own number."""

    def __init__(self, period: str, week_start: int = _MONDAY) -> None:
        self.period, self.week_start = period, week_start

    def number(self, days: Any) -> Times:
        days = np.asarray(days, dtype=np.int64)
        if self.period == "month":
            return np.asarray(days.astype("M8[D]").astype("M8[M]").astype(np.int64))
        return np.asarray((days - self.week_start) // 7 if self.period == "week" else days)

    def first_day(self, numbers: Any) -> Times:
        numbers = np.asarray(numbers, dtype=np.int64)
        if self.period == "month":
            return np.asarray(numbers.astype("M8[M]").astype("M8[D]").astype(np.int64))
        return np.asarray(numbers * 7 + self.week_start if self.period == "week" else numbers)

    def show(self, number: Any) -> str:
        return f"period {number}" if self.period == "period" else str(self.first_day(number).astype("M8[D]"))


def align(
    pair: list[Entries], period: str | None, note: Callable[[str], None]
) -> tuple[str, Days | None, Floats, Floats]:
    """The period, each one's first day, the supply and the demand."""
    dated = _check_kinds(pair, period)
    owns = [own_period(entries.times) if dated else "period" for entries in pair]
    # Times become the first days of each record's own periods.
    pair = [
        entries._replace(times=entries.times - 6 * (own == "week" and entries.week_ending))
        for entries, own in zip(pair, owns, strict=True)
    ]
    weekdays = {
        int(np.bincount(entries.times % 7).argmax())
        for entries, own in zip(pair, owns, strict=True)
        if own == "week"
    }
    week_start = min(weekdays) if len(weekdays) == 1 else _MONDAY
    calendar = _Calendar(_choose_period(pair, owns, period, note) if dated else "period", week_start)

    covered = []
    for entries, own in zip(pair, owns, strict=True):
        known, own_calendar = entries.times[~np.isnan(entries.values)], _Calendar(own, week_start)
        covered.append(
            (
                int(own_calendar.first_day(own_calendar.number(known.min()))),
                int(own_calendar.first_day(own_calendar.number(known.max()) + 1)),
            )
        )
    start, end = max(span[0] for span in covered), min(span[1] for span in covered)
    if calendar.period in owns and len(set(owns)) > 1:
        # A whole month of one series must not be set against part of a month of the other.
        start, end = (
            int(calendar.first_day(number))
            for number in (calendar.number(start - 1) + 1, calendar.number(end))
        )
    if start >= end:
        show = _Calendar("day" if dated else "period").show
        spans = " and ".join(
            f"{entries.name!r} covers {show(a)} to {show(b - 1)}"
            for entries, (a, b) in zip(pair, covered, strict=True)
        )
        raise ValueError(f"{spans}, so they share no whole period; pass records of the same time")
    first, last = int(calendar.number(start)), int(calendar.number(end - 1))
    if calendar.first_day(first) < start or calendar.first_day(last + 1) > end:
        note(
            f"The first or the last {calendar.period} is only partly covered, and has only the days that are."
        )

    sums = []
    for entries, own in zip(pair, owns, strict=True):
        times = (
            _Calendar(own).first_day(_Calendar(own).number(entries.times))
            if own == "month"
            else entries.times
        )
        inside = (times >= start) & (times < end)
        if not inside.all():
            span = f"{calendar.show(first)} to {calendar.show(last)}"
            note(
                f"{entries.name!r}: left out {count(int((~inside).sum()), 'row')} outside {span}, "
                "the span that both series cover."
            )
        numbers = calendar.number(times[inside]) - first
        sums.append(np.bincount(numbers, entries.values[inside], last - first + 1).astype(float))
        if rowless := last - first + 1 - len(np.unique(numbers)):
            note(f"{entries.name!r}: {count(rowless, calendar.period)} without rows counted as zero.")
        if returns := int((entries.values[inside] < 0).sum()):
            note(f"{entries.name!r}: {count(returns, 'negative amount')} netted as returns.")
        _warn_of_gap(entries.name, sums[-1], calendar, first, note)

    known = ~np.isnan(sums[0] + sums[1])
    if not known.all():
        shown = ", ".join(
            calendar.show(first + index) for index in np.flatnonzero(~known)[:5]
        ) + ", ..." * bool((~known).sum() > 5)
        many = known.mean() < 0.8
        hint = (
            " If a blank means that nothing came, pass --blank-is-zero (blank_is_zero=True in Python)."
            * bool(many)
        )
        text = (
            f"Left out {count(int((~known).sum()), calendar.period)} with a blank cell, as unknown: "
            f"{shown}.{hint}"
        )
        if not known.any():
            raise ValueError(f"no period is left. {text}")
        note("Warning: " * bool(many) + text)
    numbers = first + np.flatnonzero(known)
    supply, demand = (
        _settle(entries.name, total[known], numbers, calendar, note)
        for entries, total in zip(pair, sums, strict=True)
    )
    return (
        calendar.period if dated else period or "period",
        calendar.first_day(numbers).astype("M8[D]") if dated else None,
        supply,
        demand,
    )


def _check_kinds(pair: list[Entries], period: str | None) -> bool:
    supply, demand = pair
    if supply.kind != demand.kind:
        raise ValueError(
            f"{supply.name!r} is {supply.kind} and {demand.name!r} is {demand.kind}; "
            "give both files dates, or name them with --date"
        )
    if supply.kind == "ordered" and len(supply.times) != len(demand.times):
        raise ValueError(
            f"{supply.name!r} has {len(supply.times):,} rows and {demand.name!r} has "
            f"{len(demand.times):,}, with no "
            "dates to match them by; add dates, or give them the same number of rows"
        )
    if supply.kind != "dated" and period not in (None, "day"):
        raise ValueError(
            f"period={period!r} needs dates, and the records have none; name their column with --date, "
            "or leave out --period"
        )
    return supply.kind == "dated"


def _choose_period(
    pair: list[Entries], owns: list[str], period: str | None, note: Callable[[str], None]
) -> str:
    period = period or max(owns, key=PERIODS.index)
    for entries, own in zip(pair, owns, strict=True):
        if PERIODS.index(own) > PERIODS.index(period):
            if own == "month" or "day" not in owns:
                raise ValueError(
                    f"period={period!r} is shorter than the records of {entries.name!r}, "
                    f"which are by {own}; use --period {own}"
                )
            note(
                f"Warning: {entries.name!r} has one date a week, and each amount was taken to arrive on "
                "that very day."
            )
        elif own != period:
            note(f"{entries.name!r} was summed from {own}s to {period}s.")
    return period


def _warn_of_gap(
    name: str, totals: Floats, calendar: _Calendar, first: int, note: Callable[[str], None]
) -> None:
    active = np.flatnonzero(np.concatenate([[True], np.nan_to_num(totals) != 0, [True]]))
    gaps = np.diff(active) - 1
    if gaps.max() >= max(_LONG_GAP[calendar.period], 4 * np.median(gaps)):
        start = calendar.show(first + active[gaps.argmax()])
        note(
            f"Warning: {name!r} has a long gap, with nothing for "
            f"{count(int(gaps.max()), calendar.period)} from {start}; check for missing records."
        )


def _settle(
    name: str, totals: Floats, numbers: Times, calendar: _Calendar, note: Callable[[str], None]
) -> Floats:
    """Carries each negative period against the following ones, and warns of figures that look wrong."""
    if (negative := totals < 0).any():
        running = np.concatenate([[0], totals.cumsum()])
        owed = np.maximum.accumulate(running) - running
        totals = np.where((owed[:-1] > 0) | negative, np.maximum(totals - owed[:-1], 0), totals)
        left = f" At the end, {owed[-1]:,.6g} had nothing to be set against." * bool(owed[-1] > 0)
        note(
            f"{name!r}: {count(int(negative.sum()), f'negative {calendar.period}')} carried against the "
            f"following ones.{left}"
        )
    positive = totals[totals > 0]
    if len(positive) >= 5:
        usual, steps = np.quantile(positive, 0.9, method="lower"), np.diff(positive)
        if positive.max() > 10 * usual:
            when = calendar.show(numbers[totals.argmax()])
            note(
                f"Warning: {name!r} has an outlier of {positive.max():,.6g} at {when}, "
                f"{positive.max() / usual:,.0f} times a busy {calendar.period}; it was kept, "
                "so check it."
            )
        if (steps >= 0).mean() >= 0.9 and (steps > 0).mean() > 0.5 and positive.max() > 1.02 * positive.min():
            note(
                f"Warning: {name!r} almost never falls, so it looks cumulative; "
                f"it must be each {calendar.period}'s own amount, not a running total."
            )
    totals.flags.writeable = False
    return totals
