"""A series that is drawn from a guess, to stand beside a recorded one or beside another guess."""

from __future__ import annotations

import numpy as np

from ..._support.checks import Floats
from ..._support.rounding import significant
from ..notes import Note, warning_if
from ..options import ROLES, Role
from ..usual import DAYS_IN, Usual
from ..values.dates import Days
from .calendars import MONDAY, Calendar
from .spread import Spread

#: With nothing recorded, this many periods are drawn.
PERIODS_DRAWN = {"day": 364, "week": 156, "month": 120, "quarter": 80, "year": 80}
#: The default tenth percentile, as a share of the usual amount.
_QUIET = {"supply": 0.5, "demand": 0.75}
#: The shapes of the gamma weights that split a week into days. Donations vary far more than visits.
_GAMMA_SHAPES = {"supply": 2, "demand": 25}
#: A weekday is a working day if the recorded series is positive on this share of its dates.
_WORKING_DAY_SHARE = 0.2


def drawn(role: Role, usual: Usual, period: str, dates: Days | None, beside: Floats) -> Floats:
    """Draws a series from a guess, with a fixed seed.

    It is as long as the series that it stands ``beside``.
    """
    # NumPy promises that this older generator keeps its draws.
    draws = np.random.RandomState(ROLES.index(role))
    length = len(beside)
    per_period = DAYS_IN.get(period, DAYS_IN[usual.per]) / DAYS_IN[usual.per]
    if per_period >= 1:
        count = length * round(per_period)
        amounts = _amounts(role, usual, np.full(count, 1 / count), draws).reshape(length, -1).sum(axis=1)
    else:
        groups = (np.arange(length) * per_period + 1e-9).astype(int)
        if dates is not None:
            groups = Calendar(usual.per, MONDAY if usual.per == "week" else 0).number(dates.astype(np.int64))
        groups = np.unique(groups, return_inverse=True)[1]
        shares = draws.gamma(_GAMMA_SHAPES[role], size=length) * _working_days(period, dates, beside)
        typical = np.bincount(groups, shares) / np.bincount(groups)
        # The first and the last group may be cut short, and then count for less in the mean.
        weights = np.bincount(groups) * (typical > 0) / length
        amounts = (_amounts(role, usual, weights, draws) / np.where(typical > 0, typical, 1))[groups] * shares
    series: Floats = amounts * (usual.amount * per_period / amounts.mean())
    series.flags.writeable = False
    return series


def _working_days(period: str, dates: Days | None, beside: Floats) -> Floats:
    """1 for the days of the week on which the record shows the store at work, and 0 for the rest."""
    if period != "day" or dates is None:
        return np.ones(len(beside))
    weekdays = dates.astype(np.int64) % 7
    active = np.bincount(weekdays, beside > 0) / np.maximum(np.bincount(weekdays), 1)
    return np.asarray((active >= min(_WORKING_DAY_SHARE, active.max()))[weekdays], float)


def _spread_of(role: Role, usual: Usual) -> Spread:
    """The guess's mean and percentiles, with defaults for those that were not given."""
    quiet = usual.quiet
    if quiet is None:
        quiet = usual.amount * (_QUIET[role] if usual.busy is None else usual.amount / usual.busy)
    busy = usual.busy
    if busy is None:
        busy = 2 * usual.amount - quiet
    return Spread(usual.amount, quiet, busy)


def _amounts(role: Role, usual: Usual, weights: Floats, draws: np.random.RandomState) -> Floats:
    """Evenly spaced quantiles in a random order, so that even a short series has the spread that was
    guessed."""
    levels = (draws.permutation(len(weights)) + 0.5) / len(weights)
    amounts = _spread_of(role, usual).made_possible().quantiles(levels, weights)
    if amounts.any():
        return amounts
    return np.full(len(weights), usual.amount)


def guess_note(role: Role, usual: Usual, period: str) -> Note:
    """The note that a series is a guess. It is a warning if the guess's figures contradict each other."""
    spread = _spread_of(role, usual)
    text = (
        f"The {role} is a guess, not a record: {usual.amount:,.6g} in a usual {usual.per}, "
        f"{spread.quiet:,.6g} in a quiet one and {spread.busy:,.6g} in a busy one."
    )
    if not spread.is_possible:
        used = spread.made_possible()
        text += (
            f" These cannot all be true: the usual figure is the average, and with such quiet and busy "
            f"{usual.per}s that is over {spread.least_mean:,.6g}. We kept the average, and used "
            f"{significant(used.quiet, 3):,.6g} for a quiet {usual.per} and {significant(used.busy, 3):,.6g} "
            "for a busy one. Raise the usual figure, or lower the others."
        )
    if period == "period":
        text += f" The records have no dates, so each row was taken as one {usual.per}."
    elif period == "day" != usual.per:
        text += " It was spread over the days of the week on which the store is at work."
    return warning_if(not spread.is_possible, text)
