"""Running totals: telling them from amounts, and turning them into amounts."""

from __future__ import annotations

import numpy as np

from .._support.checks import Floats
from . import words
from .times import Integers


def _in_order(times: Integers, values: Floats) -> Integers:
    """The known rows from the oldest on. A list that runs backwards does so within a date too."""
    known = np.flatnonzero(~np.isnan(values))
    known = known[::-1] if len(known) and times[known[0]] > times[known[-1]] else known
    return known[np.argsort(times[known], kind="stable")]


def _rising(values: Floats) -> float:
    return float((np.diff(values) >= 0).mean()) if len(values) > 1 else 1.0


def looks_cumulative(heading: str, times: Integers, values: Floats) -> tuple[bool, bool]:
    """Whether a column clearly is a running total, and whether it may be."""
    order = _in_order(times, values)
    by_date = np.bincount(np.unique(times[order], return_inverse=True)[1], values[order]).astype(float)
    says = words.RUNNING.search(" ".join(words.words(heading)))
    clearly = maybe = False
    for series in (values[order], by_date):
        series = series[series > 0]
        steps = np.diff(series)
        if len(series) < 3:
            continue
        clearly |= bool(says) and _rising(series) >= 0.7
        # A list sorted by amount within each date rises too, but falls at every new date.
        sorted_daily = len(series) > len(by_date) and (steps < 0).sum() >= 0.3 * (len(by_date) - 1)
        if (
            len(series) >= 5
            and _rising(series) >= 0.9
            and (steps > 0).mean() > 0.3
            and series.max() > 1.02 * series.min()
            and not sorted_daily
        ):
            maybe |= (steps > 0).mean() > 0.5
            # An even climb could be real growth, while deliveries come in uneven steps.
            uneven = len(np.unique(steps[steps > 0].round(9))) > 3
            clearly |= uneven and (
                len(series) >= 20 or (len(series) >= 7 and series.max() > 3 * series.min())
            )
    return clearly, maybe


def increments(name: str, times: Integers, values: Floats) -> tuple[Floats, list[str]]:
    """Each row's own amount, and notes."""
    order, amounts, notes = _in_order(times, values), np.zeros(len(values)), []
    totals = values[order]
    _, first, sizes = np.unique(times[order], return_index=True, return_counts=True)
    if len(first) < len(order) and _rising(totals) < 0.95:
        if len(set(sizes.tolist())) > 1:
            raise ValueError(
                f"{name!r} holds several running totals, and not the same number on every date; keep "
                f"one with --where, or tell them apart with --goods"
            )
        order, totals = order[first], np.add.reduceat(totals, first)
    steps = np.diff(totals, prepend=0)
    restarts = (steps < 0) & (totals < -steps)
    amounts[order] = np.where(restarts, totals, steps)
    if restarts.any():
        notes.append(
            f"Warning: {name!r} falls by more than half {words.count(int(restarts.sum()), 'time')}, "
            f"and was taken to start again from zero."
        )
    if blank := int(np.isnan(values).sum()):
        notes.append(
            f"{name!r}: what came in {words.count(blank, 'row')} with no running total counts in the "
            f"next that has one."
        )
    if len(steps) > 5 and steps[0] > 10 * abs(steps[1:]).max():
        notes.append(
            f"Warning: the first running total of {name!r} is far more than any later amount; if it "
            f"covers earlier times, leave it out with --start."
        )
    return amounts, notes
