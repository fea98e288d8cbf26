"""What people get by the day of the week and by the size of their household."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..schema import Breakdown, Outcome
from ..search.choice import Choice, Chooser
from ..search.openings import WEEK
from ..search.path import SamplePath
from ..search.routine import amounts_by_size
from .forecast import outcome_of, with_quantiles

#: The comparison with a daily count is one more plan, so its forecast takes fewer resamples.
_QUICK_RESAMPLES = 300


def breakdown(choice: Choice, replayed: SamplePath) -> Breakdown:
    """``replayed`` is the plan's rule on its own record."""
    store = replayed.store
    series = replayed.series
    by_weekday: list[float | None] = []
    if weekdays := choice.chooser.record.weekdays:
        given = np.bincount(weekdays, series.ration * series.served, WEEK).tolist()
        demand = np.bincount(weekdays, replayed.demand, WEEK).tolist()
        by_weekday = [amount / came if came else None for amount, came in zip(given, demand, strict=True)]
    by_size = []
    if store.households:
        by_size = (series.served @ amounts_by_size(store, series.nominal) / replayed.demand.sum()).tolist()
    return Breakdown(by_weekday, by_size, _with_daily_count(choice))


def _with_daily_count(choice: Choice) -> Outcome | None:
    request = choice.chooser.request
    if request.store.review is None:
        return None
    request = replace(request, store=replace(request.store, review=None), capacity=choice.capacity)
    daily = Chooser(request, choice.chooser.record, _QUICK_RESAMPLES)
    rule = daily.rule(choice.capacity, choice.band)
    # The plan's own resamples, so that luck does not pass for a difference.
    totals = daily.simulator.totals_of(choice.capacity, rule, choice.chooser.resamples)
    return with_quantiles(outcome_of(daily.simulator, totals), daily, choice.capacity, rule)
