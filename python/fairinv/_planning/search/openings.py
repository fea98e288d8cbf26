"""When a store opens, and how many it expects, as its record shows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._records.values.dates import Days
from ..._support.checks import Flags, Floats

#: Days in a week.
WEEK = 7
#: NumPy counts days from a Thursday.
_FIRST_WEEKDAY = 3
#: A store opens on a day of the week if someone came on this share of them. It admits a monthly pantry.
_LEAST_ATTENDANCE = 0.2
#: A store counts as often shut if anyone came on less than this share of its opening days.
_REGULAR_ATTENDANCE = 0.75
#: That inference also needs a median demand of at least this, or the empty days could be chance.
_LEAST_TYPICAL_DEMAND = 8
#: In the morning the head count is guessed from this many of the latest periods in which anyone came.
PERIODS_GUESSED_FROM = 7


def weekdays_of(dates: Days | None, period: str) -> list[int]:
    """Of each period, with Monday as 0. It is empty unless the periods are dated days."""
    if dates is None or period != "day":
        return []
    days: list[int] = ((np.asarray(dates, "M8[D]").astype(np.int64) + _FIRST_WEEKDAY) % WEEK).tolist()
    return days


def opening_days(weekdays: list[int], demand: Floats) -> tuple[int, ...]:
    """The weekdays on which it opens, with Monday as 0.

    Empty if that is every day, or there is no timetable.
    """
    days = _attended_days(weekdays, demand)
    if len(days) == WEEK or _is_often_shut(weekdays, demand):
        return ()
    return days


def _attended_days(weekdays: list[int], demand: Floats) -> tuple[int, ...]:
    if not weekdays:
        return ()
    days = np.bincount(weekdays, minlength=WEEK)
    attended = np.bincount(weekdays, demand > 0, WEEK)
    return tuple(np.flatnonzero((attended > 0) & (attended >= _LEAST_ATTENDANCE * days)).tolist())


def _on_attended_days(weekdays: list[int], demand: Floats) -> Flags:
    if days := _attended_days(weekdays, demand):
        return np.isin(weekdays, days)
    return np.ones(len(demand), bool)


def _is_often_shut(weekdays: list[int], demand: Floats) -> bool:
    """Whether it skips many of its opening days, as a monthly pantry skips most Saturdays."""
    came = demand > 0
    if not came.any():
        return False
    attendance = came[_on_attended_days(weekdays, demand)].mean()
    return bool(attendance < _REGULAR_ATTENDANCE and np.median(demand[came]) >= _LEAST_TYPICAL_DEMAND)


def open_periods(weekdays: list[int], demand: Floats) -> Flags:
    """The periods in which the store was scheduled to open, whether or not anyone came."""
    if _is_often_shut(weekdays, demand):
        return demand > 0
    return _on_attended_days(weekdays, demand)


class Cycle(NamedTuple):
    """A record closed into a ring, for resampling that keeps the store's calendar."""

    #: Places in the record. A few may come twice.
    places: NDArray[np.intp]
    #: Of each. A block may take the place of any other that starts in the same phase.
    phases: list[int]

    @classmethod
    def without_calendar(cls, periods: int) -> Cycle:
        return cls(np.arange(periods), [0] * periods)


def cycle_of(weekdays: list[int], demand: Floats) -> Cycle:
    """The phase is the weekday or, in a store that is often shut, the time since it last opened."""
    periods = len(demand)
    places = np.arange(periods)
    if _is_often_shut(weekdays, demand):
        openings = np.flatnonzero(demand)
        # Before the first opening this picks the last, which closes the ring.
        latest = openings[np.searchsorted(openings, places, side="right") - 1]
        return Cycle(places, ((places - latest) % periods).tolist())
    if len(weekdays) < WEEK:
        return Cycle.without_calendar(periods)
    # The last week is completed from the one before, or the ring would skip or repeat some weekdays.
    missing = (weekdays[0] - weekdays[-1] - 1) % WEEK
    places = np.append(places, places[-WEEK:][:missing])
    return Cycle(places, [weekdays[place] for place in places])


def guessed_demand(demand: Floats) -> Floats:
    """What the staff expect in each period, from the periods before it alone."""
    came = np.flatnonzero(demand)
    running = np.append(0, demand[came].cumsum())
    order = np.arange(1, len(came))
    counted = np.minimum(order, PERIODS_GUESSED_FROM)
    guesses = demand.copy()
    guesses[came[1:]] = (running[order] - running[order - counted]) / counted
    return guesses
