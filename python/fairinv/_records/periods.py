"""Sums two series of entries to common periods, over the span that both cover."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._support.checks import Floats
from .calendars import MONDAY, PERIODS, Calendar, own_calendar
from .dates import Days
from .entries import Entries
from .parts import within
from .questions import LEAVE_OUT, TO_LEAVE_OUT, Question, how
from .request import Account, Request
from .spans import check_strays, covered_span, first_days
from .times import Flags, Integers
from .words import count

_LONG_GAP = {"day": 14, "week": 4, "month": 3, "quarter": 2, "year": 2, "period": 14}
_MOST_AMOUNTS = 50_000_000


def align(
    pair: list[Entries], period: str | None, request: Request, account: Account
) -> tuple[str, Days | None, Floats, Floats]:
    """The period, each one's first day, and the supply and the demand with a column for each kind of
    goods."""
    dated, note = _check_kinds(pair, period), account.note
    if not dated and pair[0].kind == "ordered":
        note("No dates were found, so each row was taken as one period, in order.")
    # Rows of one sheet that are not a delivery still show that the record was being kept.
    views = [pair if entries.interleaved else [entries] for entries in pair]
    owns = [
        own_calendar(np.concatenate([one.recorded for one in view]), view[0].ending)
        if dated
        else Calendar("period")
        for view in views
    ]
    chosen = _choose_period(pair, [own.period for own in owns], period, note) if dated else "period"
    offsets = {own.offset for own in owns if own.period == chosen}
    if len(offsets) > 1 and chosen != "week":
        raise ValueError(
            f"the {chosen}s of {pair[0].name!r} and {pair[1].name!r} start in different months; date "
            f"them alike"
        )
    calendar = Calendar(chosen, offsets.pop() if len(offsets) == 1 else MONDAY * (chosen == "week"))

    covered = [covered_span(view, own, request) for view, own in zip(views, owns, strict=True)]
    start, end = max(span[0] for span in covered), min(span[1] for span in covered)
    if dated:
        check_strays(views, (start, end), request, account)
    if calendar.period in {own.period for own in owns} and owns[0].period != owns[1].period:
        # A whole month of one series must not be set against part of a month of the other.
        start, end = (
            int(calendar.first_day(number))
            for number in (calendar.number(start - 1) + 1, calendar.number(end))
        )
    show = Calendar("day" if dated else "period").show
    spans = " and ".join(
        f"{entries.name!r} covers {show(a)} to {show(b - 1)}"
        for entries, (a, b) in zip(pair, covered, strict=True)
    )
    if start >= end:
        raise ValueError(f"{spans}, so they share no whole period; pass records of the same time")
    first, last = int(calendar.number(start)), int(calendar.number(end - 1))
    length = last - first + 1
    if length * len(pair[0].goods) > _MOST_AMOUNTS:
        raise ValueError(
            f"{length:,} {chosen}s of {len(pair[0].goods):,} goods are too many; use a longer "
            f"--period, or --start"
        )
    if calendar.first_day(first) < start or calendar.first_day(last + 1) > end:
        note(
            f"The first or the last {calendar.period} is only partly covered, and has only the days that are."
        )

    sums = []
    for entries, own in zip(pair, owns, strict=True):
        times = first_days(entries.times, entries.ending, own)
        inside = (times >= start) & (times < end)
        if asked := len(entries.recorded) - len(times) if (request.start, request.end) != (None, None) else 0:
            dropped = int((~within(entries.recorded, request.start, request.end)).sum())
            note(f"{entries.name!r}: left out {count(dropped, 'row')} before the start or after the end.")
            account.tally(entries.name, min(asked, dropped), "row before the start or after the end")
        if outside := int((~inside).sum()):
            share = min(
                1 - inside.mean(),
                np.nansum(abs(entries.values[~inside])) / (np.nansum(abs(entries.values)) or 1),
            )
            if share > 0.6 and len(np.unique(times[~inside])) > 12 and dated and not request.leave_out:
                common = {"start": show(start), "end": show(end - 1)}
                raise Question(
                    f"{spans}, so {share:.0%} of the {entries.role} would be left out",
                    f"check the files, or keep the shared span with {how(common)}",
                    [("Use the span that both cover", common)],
                )
            note(
                f"{entries.name!r}: left out {count(outside, 'row')} outside {calendar.show(first)} "
                f"to {calendar.show(last)}, the span that both series cover.",
                share > 0.33 and outside > 12,
            )
            account.tally(entries.name, outside, "row outside the span that both series cover")
        numbers, values, width = (
            calendar.number(times[inside]) - first,
            entries.values[inside],
            len(entries.goods) or 1,
        )
        places = (numbers * width + entries.kinds[inside])[:, None] + np.arange(values.shape[1])
        sums.append(
            np.bincount(places.ravel(), values.ravel(), length * width).astype(float).reshape(length, width)
        )
        if rowless := length - len(np.unique(numbers)):
            note(f"{entries.name!r}: {count(rowless, calendar.period)} without rows counted as zero.")
        if returns := int((values < 0).sum()):
            note(f"{entries.name!r}: {count(returns, 'negative amount')} netted as returns.")
        _warn_of_gap(entries.name, abs(sums[-1]).sum(axis=1), calendar, first, note)

    known = ~np.isnan(np.hstack(sums)).any(axis=1)
    if not known.all():
        _leave_unknown(known, sums, lambda index: calendar.show(first + index), chosen, request, account)
    numbers, settled = first + np.flatnonzero(known), []
    for entries, total in zip(pair, sums, strict=True):
        names = entries.goods or [entries.name]
        settled.append(
            np.column_stack(
                [
                    _settle(name, column, numbers, calendar, note)
                    for name, column in zip(names, total[known].T, strict=True)
                ]
            )
        )
        settled[-1].flags.writeable = False
    return (
        calendar.period if dated else period or "period",
        calendar.first_day(numbers).astype("M8[D]") if dated else None,
        *settled,
    )  # type: ignore[return-value]


def _leave_unknown(
    known: Flags,
    sums: list[Floats],
    show: Callable[[int], str],
    period: str,
    request: Request,
    account: Account,
) -> None:
    lost = np.flatnonzero(~known)
    shown = ", ".join(map(show, lost[:5])) + ", ..." * (len(lost) > 5)
    what = f"{count(len(lost), period)} of {len(known):,} with a blank or unreadable cell: {shown}"
    rows = len(lost) / len(known)
    amount = max(np.nansum(abs(total[lost])) / (np.nansum(abs(total)) or 1) for total in sums)
    many = (
        (len(lost) > 3 and rows > 0.1)
        or (len(lost) > 1 and rows > 0.25)
        or (len(known) >= 8 and amount > 0.25)
    )
    if not known.any() or (many and not request.leave_out):
        zero = [] if request.blank_is_zero else [("A blank means that nothing came", {"blank_is_zero": True})]
        fix = (
            "if a blank means that nothing came, pass --blank-is-zero (blank_is_zero=True in Python); "
            * len(zero)
        )
        raise Question(
            f"that would leave out {what}", f"{fix}correct the cells, or {TO_LEAVE_OUT}", [*zero, LEAVE_OUT]
        )
    account.note(f"Left out {what}.", many or max(rows, amount) > 0.1)
    account.tally(show(int(lost[0])), len(lost), f"{period} with an unknown amount")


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
            if own != "week" or "day" not in owns:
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
    name: str, totals: Floats, calendar: Calendar, first: int, note: Callable[[str], None]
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
    name: str, totals: Floats, numbers: Integers, calendar: Calendar, note: Callable[[str], None]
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
        usual = np.quantile(positive, 0.9, method="lower")
        if positive.max() > 10 * usual:
            when = calendar.show(numbers[totals.argmax()])
            note(
                f"Warning: {name!r} has an outlier of {positive.max():,.6g} at {when}, "
                f"{positive.max() / usual:,.0f} times a busy {calendar.period}; it was kept, "
                "so check it."
            )
    return totals
