"""The periods that two series have in common."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support.sentences import Flag, Refusal
from ..account import Account
from ..columns.settings import PERIODS, ReadSettings
from ..notes import remark, warning
from .calendars import MONDAY, Calendar, own_calendar
from .entries import Entries
from .spans import Span, check_strays, covered_span

#: The limit on periods times kinds of goods, which bounds the memory.
_MOST_AMOUNTS = 50_000_000


class Pair(NamedTuple):
    supply: Entries
    demand: Entries


@dataclass(frozen=True)
class Timeline:
    calendar: Calendar
    span: Span
    #: The calendars that the supply and the demand are kept in, and the spans that they cover.
    own_calendars: list[Calendar]
    own_spans: list[Span]

    @property
    def is_dated(self) -> bool:
        return self.calendar.period != "period"

    @property
    def first(self) -> int:
        return int(self.calendar.number(self.span.start))

    @property
    def last(self) -> int:
        return int(self.calendar.number(self.span.end - 1))

    @property
    def length(self) -> int:
        return self.last - self.first + 1

    def show(self, index: int) -> str:
        """A period, counted from the first."""
        return self.calendar.show(self.first + index)

    def show_day(self, day: int) -> str:
        return Calendar("day" if self.is_dated else "period").show(day)

    def show_own_spans(self, pair: Pair) -> str:
        return " and ".join(
            f"{entries.name!r} covers {self.show_day(span.start)} to {self.show_day(span.end - 1)}"
            for entries, span in zip(pair, self.own_spans, strict=True)
        )


def common_timeline(pair: Pair, settings: ReadSettings, account: Account) -> Timeline:
    """Chooses one calendar for both series, and the span that both cover."""
    _check_can_be_matched(pair, settings.period)
    is_dated = pair.supply.kind == "dated"
    if pair.supply.kind == "ordered":
        account.add(remark("No dates were found, so each row was taken as one period, in order."))
    # Rows of one sheet that are not a delivery still show that the record was being kept.
    views = [[*pair] if entries.interleaved else [entries] for entries in pair]
    calendar = Calendar("period")
    owns = [calendar, calendar]
    if is_dated:
        owns = [
            own_calendar(np.concatenate([one.recorded for one in view]), view[0].ending) for view in views
        ]
        calendar = _common_calendar(pair, owns, settings.period, account)
    spans = [covered_span(view, own, settings) for view, own in zip(views, owns, strict=True)]
    shared = Span(max(span.start for span in spans), min(span.end for span in spans))
    if is_dated:
        for view in views:
            shared = check_strays(view, shared, settings, account)
    timeline = Timeline(calendar, _whole_periods(shared, calendar, owns), owns, spans)
    _check_length(timeline, pair, account)
    return timeline


def _check_can_be_matched(pair: Pair, period: str | None) -> None:
    supply, demand = pair
    if supply.kind != demand.kind:
        raise Refusal(
            f"{supply.name!r} is {supply.kind} and {demand.name!r} is {demand.kind}; give both files dates, "
            f"or name them with ",
            Flag("date"),
        )
    if supply.kind == "ordered" and len(supply.times) != len(demand.times):
        raise ValueError(
            f"{supply.name!r} has {len(supply.times):,} rows and {demand.name!r} has {len(demand.times):,}, "
            f"with no dates to match them by; add dates, or give them the same number of rows"
        )
    if supply.kind != "dated" and period not in (None, "day"):
        raise Refusal(
            f"period={period!r} needs dates, and the records have none; name their column with ",
            Flag("date"),
            ", or leave out ",
            Flag("period"),
        )


def _common_calendar(pair: Pair, owns: list[Calendar], asked: str | None, account: Account) -> Calendar:
    """The period that was asked for, or else the longer of the two."""
    own_periods = [own.period for own in owns]
    period = asked or max(own_periods, key=PERIODS.index)
    for entries, own in zip(pair, own_periods, strict=True):
        _note_change(entries.name, own, period, "day" in own_periods, account)
    offsets = {own.offset for own in owns if own.period == period}
    if len(offsets) == 1:
        return Calendar(period, offsets.pop())
    if period == "week":
        return Calendar(period, MONDAY)
    if offsets:
        raise ValueError(
            f"the {period}s of {pair.supply.name!r} and {pair.demand.name!r} start in different months; date "
            f"them alike"
        )
    return Calendar(period)


def _note_change(name: str, own: str, period: str, other_is_daily: bool, account: Account) -> None:
    """Notes that a series is summed to longer periods, or refuses periods shorter than its own."""
    if PERIODS.index(own) < PERIODS.index(period):
        account.add(remark(f"{name!r} was summed from {own}s to {period}s."))
    elif own == "week" and period == "day" and other_is_daily:
        account.add(
            warning(f"{name!r} has one date a week, and each amount was taken to arrive on that very day.")
        )
    elif own != period:
        raise Refusal(
            f"period={period!r} is shorter than the records of {name!r}, which are by {own}; use ",
            Flag("period"),
            f" {own}",
        )


def _whole_periods(span: Span, calendar: Calendar, owns: list[Calendar]) -> Span:
    """Trims the span to whole periods if just one series is kept in them, so that both cover the same
    days."""
    if [own.period for own in owns].count(calendar.period) != 1:
        return span
    first = calendar.number(span.start - 1) + 1
    after = calendar.number(span.end)
    return Span(int(calendar.first_day(first)), int(calendar.first_day(after)))


def _check_length(timeline: Timeline, pair: Pair, account: Account) -> None:
    calendar = timeline.calendar
    span = timeline.span
    goods = len(pair.supply.goods)
    if span.start >= span.end:
        raise ValueError(
            f"{timeline.show_own_spans(pair)}, so they share no whole period; pass records of the same time"
        )
    if timeline.length * goods > _MOST_AMOUNTS:
        raise Refusal(
            f"{timeline.length:,} {calendar.period}s of {goods:,} goods are too many; use a longer ",
            Flag("period"),
            ", or ",
            Flag("start"),
        )
    if calendar.first_day(timeline.first) < span.start or calendar.first_day(timeline.last + 1) > span.end:
        text = (
            f"The first or the last {calendar.period} is only partly covered, and has only the days that are."
        )
        account.add(remark(text))
