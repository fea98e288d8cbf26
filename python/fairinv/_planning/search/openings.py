"""When a store opens, and how many it expects, as its record shows."""

from __future__ import annotations

import numpy as np

from ..._support.checks import Flags, Floats

WEEK = 7
#: A store opens on a day of the week if someone came on this share of them. It admits a monthly pantry.
_LEAST_ATTENDANCE = 0.2
#: If anyone came on fewer than this share of the opening days, and then this many came, chance cannot explain
#: the empty ones: the store was shut, as it is between fortnightly openings.
_REGULAR_ATTENDANCE, _CROWD = 0.75, 8
#: In the morning the head count is guessed from this many of the latest periods in which anyone came.
PERIODS_GUESSED_FROM = 7


def opening_days(weekdays: list[int], demand: Floats) -> tuple[int, ...]:
    """With Monday as 0. It is empty if the store opens on every day, or the record does not say."""
    if not weekdays:
        return ()
    days = np.bincount(weekdays, minlength=WEEK)
    attended = np.bincount(weekdays, demand > 0, WEEK)
    found = np.flatnonzero((attended > 0) & (attended >= _LEAST_ATTENDANCE * days)).tolist()
    return tuple(found) if len(found) < WEEK else ()


def open_periods(weekdays: list[int], demand: Floats) -> Flags:
    """Those on which the staff would have known, the time before, that the store would open."""
    came, days = demand > 0, opening_days(weekdays, demand)
    is_due = np.isin(weekdays, days) if days else np.ones(len(demand), bool)
    if came.any() and came[is_due].mean() < _REGULAR_ATTENDANCE and np.median(demand[came]) >= _CROWD:
        return came
    return is_due


def guessed_heads(demand: Floats) -> Floats:
    """What the staff expect in each period, from the periods before it alone."""
    came = np.flatnonzero(demand)
    running, order = np.append(0, demand[came].cumsum()), np.arange(1, len(came))
    counted = np.minimum(order, PERIODS_GUESSED_FROM)
    guesses = demand.copy()
    guesses[came[1:]] = (running[order] - running[order - counted]) / counted
    return guesses
