"""Sums two series of entries to the periods of their common timeline."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.checks import Flags, Floats, Integers
from ..._support.sentences import ForTyping, count, sentence
from ..account import Account
from ..columns.settings import ReadSettings
from ..notes import LEAVE_OUT, Answer, Question, remark, warning, warning_if
from ..options import Options, how
from ..values.dates import Days
from .anomalies import carry_negatives, warn_of_gap, warn_of_outlier
from .calendars import Calendar
from .entries import Entries
from .spans import first_days
from .timeline import Pair, Timeline, common_timeline

#: With more than this share of a series outside the common span, the files may not belong together.
_MOST = 0.6
#: With more than this share outside the common span, the note is a warning.
_OUTSIDE_TO_WARN = 0.33
#: No more rows or dates than this are too few to matter, whatever their share.
_FEW_OUTSIDE = 12
#: Unknown cells get a warning above this share of the periods or of the amount.
_NOTICEABLE = 0.1
#: Above this share, even a few unknown periods get a warning that offers answers.
_LARGE = 0.25
#: A note lists at most this many periods.
_PERIODS_SHOWN = 5


class Periods(NamedTuple):
    period: str
    #: The first day of each.
    dates: Days | None
    #: Each has a column for each kind of goods.
    supply: Floats
    demand: Floats


def sum_to_periods(pair: Pair, settings: ReadSettings, account: Account) -> Periods:
    """Sums both series to their common periods. Periods in which either is unknown are left out."""
    timeline = common_timeline(pair, settings, account)
    period_sums = _PeriodSums(pair, timeline, settings, account)
    sums = [
        period_sums.sums_of(entries, own) for entries, own in zip(pair, timeline.own_calendars, strict=True)
    ]
    known = np.asarray(~np.isnan(np.hstack(sums)).any(axis=1))
    if not known.all():
        period_sums.leave_unknown(known, sums)
    numbers = timeline.first + np.flatnonzero(known)
    supply, demand = (
        period_sums.settled(entries, total[known], numbers) for entries, total in zip(pair, sums, strict=True)
    )
    if not timeline.is_dated:
        return Periods(settings.period or "period", None, supply, demand)
    calendar = timeline.calendar
    return Periods(calendar.period, calendar.first_day(numbers).astype("M8[D]"), supply, demand)


class _PeriodSums:
    def __init__(self, pair: Pair, timeline: Timeline, settings: ReadSettings, account: Account) -> None:
        self.pair = pair
        self.timeline = timeline
        self.settings = settings
        self.account = account
        self.period = timeline.calendar.period

    def sums_of(self, entries: Entries, own: Calendar) -> Floats:
        """A row for each period, and a column for each kind of goods."""
        timeline = self.timeline
        name = entries.name
        times = first_days(entries, own)
        inside = (times >= timeline.span.start) & (times < timeline.span.end)
        self._note_not_asked_for(entries)
        if not inside.all():
            self._leave_outside(entries, times, inside)
        indexes = timeline.calendar.number(times[inside]) - timeline.first
        values = entries.values[inside]
        width = len(entries.goods) or 1
        places = (indexes * width + entries.kinds[inside])[:, None] + np.arange(values.shape[1])
        sums = (
            np.bincount(places.ravel(), values.ravel(), timeline.length * width)
            .astype(float)
            .reshape(-1, width)
        )
        if rowless := timeline.length - len(np.unique(indexes)):
            self.account.add(remark(f"{name!r}: {count(rowless, self.period)} without rows counted as zero."))
        if returns := int((values < 0).sum()):
            self.account.add(remark(f"{name!r}: {count(returns, 'negative amount')} netted as returns."))
        warn_of_gap(name, abs(sums).sum(axis=1), timeline, self.account)
        return sums

    def _note_not_asked_for(self, entries: Entries) -> None:
        unused = len(entries.recorded) - len(entries.times)
        if unused and self.settings.has_dates_to_keep:
            dropped = int((~self.settings.keeps(entries.recorded)).sum())
            when = "before the start or after the end"
            self.account.add(remark(f"{entries.name!r}: left out {count(dropped, 'row')} {when}."))
            self.account.tally(entries.name, min(unused, dropped), f"row {when}")

    def _leave_outside(self, entries: Entries, times: Integers, inside: Flags) -> None:
        """Notes the entries that lie outside the span that both series cover."""
        timeline = self.timeline
        outside = int((~inside).sum())
        share = min(1 - inside.mean(), _share_of_amount(entries.values, ~inside))
        if share > _MOST and len(np.unique(times[~inside])) > _FEW_OUTSIDE and timeline.is_dated:
            problem = (
                f"{timeline.show_own_spans(self.pair)}, so {share:.0%} of the {entries.role} was left out"
            )
            self.account.add(warning(f"{problem}; check that the files belong together."))
        self.account.add(
            warning_if(
                share > _OUTSIDE_TO_WARN and outside > _FEW_OUTSIDE,
                f"{entries.name!r}: left out {count(outside, 'row')} outside {timeline.show(0)} to "
                f"{timeline.show(timeline.length - 1)}, the span that both series cover.",
            )
        )
        self.account.tally(entries.name, outside, "row outside the span that both series cover")

    def leave_unknown(self, known: Flags, sums: list[Floats]) -> None:
        """Notes the periods that are left out for an unknown amount. It stops if none would remain."""
        lost = np.flatnonzero(~known).tolist()
        shown = [self.timeline.show(index) for index in lost[:_PERIODS_SHOWN]]
        if len(lost) > _PERIODS_SHOWN:
            shown.append("...")
        what = (
            f"{count(len(lost), self.period)} of {len(known):,} ({len(lost) / len(known):.0%}) with a blank "
            f"or unreadable cell: {', '.join(shown)}"
        )
        zero = Answer("A blank means that nothing came", Options(blank_is_zero=True))
        hint = sentence("if a blank means that nothing came, pass ", how(zero.options))
        if not known.any():
            if self.settings.blank_is_zero:
                raise Question(f"that would leave out {what}", "correct the cells")
            raise Question(f"that would leave out {what}", sentence(hint, ", or correct the cells"), [zero])
        amount = max(_share_of_amount(total, ~known) for total in sums)
        if _are_many(len(lost), len(known), amount) and not (
            self.settings.leave_out or self.settings.blank_is_zero
        ):
            self.account.add(
                warning(f"Left out {what}", ForTyping(f"; {hint}"), ".", answers=[zero, LEAVE_OUT])
            )
        else:
            self.account.add(
                warning_if(max(len(lost) / len(known), amount) > _NOTICEABLE, f"Left out {what}.")
            )
        self.account.tally(shown[0], len(lost), f"{self.period} with an unknown amount")

    def settled(self, entries: Entries, sums: Floats, numbers: Integers) -> Floats:
        """The sums of the periods with those ``numbers``, with none negative."""
        columns = []
        for name, column in zip(entries.goods or [entries.name], sums.T, strict=True):
            columns.append(carry_negatives(name, column, self.period, self.account))
            warn_of_outlier(name, columns[-1], numbers, self.timeline.calendar, self.account)
        settled = np.column_stack(columns)
        settled.flags.writeable = False
        return settled


def _share_of_amount(values: Floats, rows: Flags) -> float:
    return float(np.nansum(abs(values[rows])) / (np.nansum(abs(values)) or 1))


def _are_many(lost: int, periods: int, share_of_amount: float) -> bool:
    """Whether enough periods are unknown to ask about. One or two in a short record are not."""
    if lost > 3 and lost / periods > _NOTICEABLE:
        return True
    return (lost > 1 and lost / periods > _LARGE) or (periods >= 8 and share_of_amount > _LARGE)
