"""The span of time that a series covers."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from ..._support.checks import Flags, Integers
from ..._support.sentences import Flag, count, sentence
from ..account import Account
from ..columns.settings import ReadSettings
from ..notes import Answer, Question, warning
from ..options import Options, how
from .calendars import MONTHS_IN, Calendar
from .entries import Entries

#: A record is still being kept across a break of this many days.
_SHORT_BREAK = 14
#: Stray dates lie at least this many days from the rest.
_LEAST_STRAY_DAYS = 180
#: They also lie at least this many usual gaps from the rest.
_LEAST_STRAY_GAPS = 8
#: At most this share of the dates, or two of them, can be strays.
_SHARE_OF_STRAYS = 0.02
#: No record has a real gap of ten years.
_IMPOSSIBLE_GAP = 3650
#: Strays that add more empty days than this stop the reading.
_MOST_DAYS_ADDED = 100
#: A date that is within this many days of whole years from its neighbour has the wrong year.
_DAYS_BESIDE = 31
_YEAR = 365.25
_show = Calendar("day").show


class Span(NamedTuple):
    start: int
    #: The day after the last.
    end: int


def first_days(entries: Entries, own: Calendar) -> Integers:
    """Each entry's time as the first day of its own period."""
    if own.period in MONTHS_IN:
        return own.first_day(own.number(entries.times))
    if own.period == "week" and entries.ending:
        return entries.times - 6
    return entries.times


def covered_span(view: list[Entries], own: Calendar, settings: ReadSettings) -> Span:
    """The days that a series covers, in whole periods of its ``own`` calendar.

    ``view`` holds the series, and the other one too if their rows are mixed in one sheet.
    """
    known = np.concatenate([first_days(one, own)[~np.isnan(one.values).any(axis=1)] for one in view])
    if not len(known):
        raise ValueError(f"{view[0].name!r} has no known amount between start and end; widen them")
    start = int(own.first_day(own.number(known.min())))
    end = int(own.first_day(own.number(known.max()) + 1))
    if own.period == "day":
        # Days without rows at the edge of what was asked are zeros, if the record goes on just past it.
        recorded = np.concatenate([one.recorded for one in view])
        usual = max(_SHORT_BREAK, 2 * np.diff(np.unique(known)).max(initial=0))
        if settings.start is not None and ((recorded < settings.start) & (recorded >= start - usual)).any():
            start = settings.start
        if settings.end is not None and ((recorded > settings.end) & (recorded < end + usual)).any():
            end = settings.end + 1
    return Span(start, end)


def check_strays(view: list[Entries], shared: Span, settings: ReadSettings, account: Account) -> Span:
    """Warns of or stops at dates far from the rest, which would add empty periods.

    Returns the span to use.
    """
    first, last = _without_strays(np.concatenate([one.times for one in view]))
    edges = (
        _Edge("start", first, first - shared.start, settings.start is not None),
        _Edge("end", last, shared.end - last, settings.end is not None),
    )
    for entries in view:
        for edge, stray in zip(edges, (entries.times < first, entries.times > last), strict=True):
            if not stray.any():
                continue
            index = int(stray.argmax())
            problem = f"{entries.place(index)} is dated {_show(entries.times[index])}"
            if stray.sum() > 1:
                problem += f", like {count(int(stray.sum()) - 1, 'other row')}"
            problem += f", far from the rest, which run from {_show(first)} to {_show(last)}"
            if edge.is_far and not edge.stands_in_order(entries.times, stray):
                if not settings.leave_out:
                    raise edge.question(problem, entries)
                if edge.side == "start":
                    shared = shared._replace(start=first)
                else:
                    shared = shared._replace(end=last + 1)
            account.add(warning(f"{problem}; check the year."))
    return shared


class _Edge(NamedTuple):
    """One end of the plausible dates."""

    side: Literal["start", "end"]
    day: int
    #: The days that strays add beyond it.
    added: int
    was_given: bool

    def _at(self, day: int) -> Options:
        if self.side == "start":
            return Options(start=_show(day))
        return Options(end=_show(day))

    @property
    def is_far(self) -> bool:
        return self.added > (_IMPOSSIBLE_GAP if self.was_given else _MOST_DAYS_ADDED)

    def stands_in_order(self, times: Integers, stray: Flags) -> bool:
        """Whether the strays are a real start or end: in their place in the file, and not just whole years
        off."""
        steps = np.diff(stray.astype(int))
        if (self.side == "start") == (times[~stray][0] <= times[~stray][-1]):
            at_own_end = stray[0]
        else:
            at_own_end = stray[-1]
        days_off = abs(times[stray] - self.day) % _YEAR
        is_years_off = (np.minimum(days_off, _YEAR - days_off) <= _DAYS_BESIDE).any()
        return bool(
            np.count_nonzero(steps) == 1 and at_own_end and not is_years_off and self.added <= _IMPOSSIBLE_GAP
        )

    def question(self, problem: str, entries: Entries) -> Question:
        answers = [Answer("Leave it out", self._at(self.day), is_likely=True)]
        if self.added <= _IMPOSSIBLE_GAP:
            furthest = entries.times.min() if self.side == "start" else entries.times.max()
            answers.append(Answer("The date is right", self._at(int(furthest))))
        fix = sentence(
            "correct the year, or leave it out with ", how(answers[0].options), " or ", Flag("leave_out")
        )
        return Question(problem, fix, answers)


def _without_strays(times: Integers) -> tuple[int, int]:
    """The first and last day once a few that lie far from all the rest are set aside."""
    days = np.unique(times)
    while len(days) > 3:
        gaps = np.diff(days)
        cut = int(gaps.argmax()) + 1
        few = min(cut, len(days) - cut)
        usual = np.quantile(np.delete(gaps, cut - 1), 0.9, method="lower")
        are_far = gaps.max() >= max(_LEAST_STRAY_DAYS, _LEAST_STRAY_GAPS * usual)
        are_rare = few <= max(2, _SHARE_OF_STRAYS * len(days)) and 3 * few < len(days)
        if not (are_far and (are_rare or gaps.max() > _IMPOSSIBLE_GAP)):
            break
        days = days[cut:] if cut == few else days[:cut]
    return int(days[0]), int(days[-1])
