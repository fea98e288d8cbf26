"""The stretch of time that a series covers."""

from __future__ import annotations

import itertools

import numpy as np

from .calendars import MONTHS_IN, Calendar
from .entries import Entries
from .questions import Question, how
from .request import Account, Request
from .times import Integers
from .words import count


def first_days(times: Integers, ending: bool, own: Calendar) -> Integers:
    """Each entry's time as the first day of its own period."""
    if own.period in MONTHS_IN:
        return own.first_day(own.number(times))
    return times - 6 * (own.period == "week" and ending)


def covered_span(view: list[Entries], own: Calendar, request: Request) -> tuple[int, int]:
    """The first day, and the one after the last."""
    known = np.concatenate(
        [first_days(one.times, one.ending, own)[~np.isnan(one.values).any(axis=1)] for one in view]
    )
    if not len(known):
        raise ValueError(f"{view[0].name!r} has no known amount between start and end; widen them")
    start, end = int(own.first_day(own.number(known.min()))), int(own.first_day(own.number(known.max()) + 1))
    if own.period == "day":
        # Days without rows at the edge of what was asked are zeros, if the record goes on just past it.
        recorded = np.concatenate([one.recorded for one in view])
        usual = max(14, 2 * np.diff(np.unique(known)).max(initial=0))
        if request.start is not None and ((recorded < request.start) & (recorded >= start - usual)).any():
            start = request.start
        if request.end is not None and ((recorded > request.end) & (recorded < end + usual)).any():
            end = request.end + 1
    return start, end


def _plausible(times: Integers) -> tuple[int, int]:
    """The first and last day once a few that lie far from all the rest are set aside."""
    days = np.unique(times)
    while len(days) > 3:
        gaps = np.diff(days)
        cut = int(gaps.argmax()) + 1
        few, usual = min(cut, len(days) - cut), np.quantile(np.delete(gaps, cut - 1), 0.9, method="lower")
        rare = few <= max(2, 0.02 * len(days)) and 3 * few < len(days)
        if gaps.max() < max(180, 8 * usual) or not (rare or gaps.max() > 3650):
            break
        days = days[cut:] if cut == few else days[:cut]
    return int(days[0]), int(days[-1])


def check_strays(
    views: list[list[Entries]], span: tuple[int, int], request: Request, account: Account
) -> None:
    """One mistyped year must not add years of empty periods."""
    show = Calendar("day").show
    for view in views:
        first, last = _plausible(np.concatenate([one.times for one in view]))
        for entries, side in itertools.product(view, ("start", "end")):
            stray = entries.times < first if side == "start" else entries.times > last
            if not stray.any():
                continue
            index = int(stray.argmax())
            day, more = (
                int(entries.times[index]),
                f", like {count(int(stray.sum()) - 1, 'other row')}" * bool(stray.sum() > 1),
            )
            doubt = (
                f"{entries.place(index)} is dated {show(day)}{more}, far from the rest, which run from "
                f"{show(first)} to {show(last)}"
            )
            added = first - span[0] if side == "start" else span[1] - last
            if added > 100 and (getattr(request, side) is None or added > 3650):
                keep = {side: show(first if side == "start" else last)}
                whole = {side: show(entries.times.min() if side == "start" else entries.times.max())}
                raise Question(
                    doubt,
                    f"correct the year, or leave it out with {how(keep)}",
                    [("Leave it out", keep), *[("The date is right", whole)] * (added <= 3650)],
                )
            account.note(f"{doubt}; check the year.", True)
