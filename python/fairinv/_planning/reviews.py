"""The day of the week on which the shelf is counted."""

from __future__ import annotations

import numpy as np

from .._records.history import History
from .._support.checks import brief
from .._support.sentences import Flag, Keyword, Refusal
from .schema import WEEKDAYS
from .search.openings import WEEK, opening_days, weekdays_of

#: A weekday may be given by this many of its first letters, or by more.
_SHORTEST_NAME = 3


def review_day(given: object, history: History, which: str) -> int | None:
    """With Monday as 0, or None for a count at every opening. ``which`` names the goods in an error."""
    if given is None:
        return None
    word = given.strip().lower() if isinstance(given, str) else ""
    days = [day for day, name in enumerate(WEEKDAYS) if f"{name.lower()}s".startswith(word)]
    if word != "weekly" and (len(word) < _SHORTEST_NAME or not days):
        raise Refusal(
            Keyword("review"),
            f"{which}={brief(given)} is not a day of the week; use one such as 'Tuesday', or 'weekly' to "
            "let the plan choose",
        )
    if word == "weekly" and history.period == "week":
        # Every period is then a week.
        return None
    if not weekdays_of(history.dates, history.period):
        if history.dates is None:
            raise Refusal(
                Keyword("review"), f"{which}={given!r} needs dates, and these records have none; leave it out"
            )
        raise Refusal(
            Keyword("review"),
            f"{which}={given!r} needs records of single days, and these go by {history.period}; leave it "
            "out, or read daily records with ",
            Flag("period", "day"),
        )
    if word == "weekly":
        return _best_day(history)
    return days[0]


def _best_day(history: History) -> int:
    """The opening day on which the count knows most: the one that has the largest share of the week's supply
    come in since the opening before. It is the same for all the goods, so that there is one count."""
    weekdays = weekdays_of(history.dates, history.period)
    supply = history.supply.reshape(len(weekdays), -1)
    totals = supply.sum(axis=0)
    shares = np.bincount(weekdays, (supply[:, totals > 0] / totals[totals > 0]).sum(axis=1), WEEK)
    demand = history.demand.reshape(len(weekdays), -1).sum(axis=1)
    open_days = opening_days(weekdays, demand) or sorted({*np.compress(demand > 0, weekdays).tolist()})
    fresh = np.zeros(WEEK)
    for day, share in enumerate(shares):
        fresh[next((later for later in open_days if later >= day), open_days[0])] += share
    return int(fresh.argmax())
