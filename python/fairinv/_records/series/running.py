"""Running totals: telling them from amounts, and turning them into amounts."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats, Integers
from ..._support.sentences import Flag, ForTyping, Refusal, count, sentence
from .. import vocabulary
from ..account import Account
from ..columns.source import Source
from ..notes import Answer, Question, remark, warning
from ..options import how
from ..spelling import words

#: Under a heading such as "Cumulative", a running total does not fall in this share of its steps.
_RISING_IF_HEADED = 0.7
#: Under any other heading, a running total does not fall in this share of its steps.
_RISING = 0.9
#: Rows that share dates are one running total, and not several, if this share of steps do not fall.
_RISING_AS_ONE = 0.95
#: A column climbs if more than this share of its steps are strictly up.
_CLIMBING = 0.3
#: A column climbs steadily, which gets a warning, if more than this share of its steps are strictly up.
_STEADY = 0.5
#: A list that is sorted by amount within each date rises too, but falls at this share of its new dates.
_FALLS_IF_SORTED = 0.3
#: A climbing column's maximum is more than this many times its minimum.
_LEAST_GROWTH = 1.02
#: A climb of this many figures is too long for coincidence.
_LONG_CLIMB = 20
#: A climb of this many figures is enough if it also triples.
_SHORT_CLIMB = 7
#: A first total this many times any later amount probably covers earlier times.
_BROUGHT_FORWARD = 10
#: A running total starts from zero if its first figure is at most this many mean steps.
_FIRST_STEP = 3
#: A column that is flat between its rises needs this many figures before it is doubted.
_SHORTEST_STAIRCASE = 10
#: Such a column may start again, as a total for the year does, in this share of its steps.
_MOST_RESTARTS = 0.05
#: It rises at least this many times for each restart.
_RISES_A_RESTART = 2


class _Verdict(NamedTuple):
    """Whether a column is clearly a running total, and whether it may be one."""

    heading: str
    clearly: bool
    maybe: bool


def settle_running_totals(
    source: Source, times: Integers, values: Floats, kinds: Integers, account: Account
) -> None:
    """Turns stated running totals into amounts, in place, or asks about columns that look like them."""
    if not source.headings or source.column.cumulative is False:
        return
    order = np.argsort(kinds, kind="stable")
    rows_by_kind = np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1)
    columns = zip(values.T, itertools.cycle(source.headings))
    verdicts = []
    for (column, heading), rows in itertools.product(columns, rows_by_kind):
        if source.column.cumulative:
            column[rows] = _increments(heading, times[rows], column[rows], account)
        else:
            verdicts.append(_verdict(heading, times[rows], column[rows]))
    if verdicts:
        _act_on(verdicts, source, len(rows_by_kind), account)


def _act_on(verdicts: list[_Verdict], source: Source, kinds: int, account: Account) -> None:
    """Stops at a clear running total, and warns of a possible one."""
    # Among many goods, one may climb by coincidence.
    most_climb = kinds == 1 or 2 * sum(verdict.clearly for verdict in verdicts) >= kinds
    for heading, clearly, maybe in verdicts:
        if clearly and most_climb:
            raise _is_it_cumulative(source, heading)
        if maybe and (kinds == 1 or 2 * sum(verdict.maybe for verdict in verdicts) >= kinds):
            problem = (
                f"{heading!r} almost never falls, so it may be cumulative, but each figure was taken alone"
            )
            fix = ForTyping(f"; say which with --{source.role}-cumulative yes or no")
            answers = [
                replace(answer, is_likely=False) for answer in _is_it_cumulative(source, heading).answers
            ]
            account.add(warning(problem, fix, ".", answers=answers))


def _is_it_cumulative(source: Source, heading: str) -> Question:
    yes, no = (source.read_as(replace(source.column, cumulative=flag)) for flag in (True, False))
    return Question(
        f"{heading!r} almost never falls, so it looks cumulative",
        sentence(
            "if it is a running total pass ", how(yes), f", and otherwise --{source.role}-cumulative no"
        ),
        [Answer("It is a running total", yes, is_likely=True), Answer("Each figure stands alone", no)],
    )


def _in_order(times: Integers, values: Floats) -> Integers:
    """The known rows from the oldest on. A list that runs backwards does so within a date too."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) and times[known[0]] > times[known[-1]]:
        known = known[::-1]
    return known[np.argsort(times[known], kind="stable")]


def _rising(values: Floats) -> float:
    """The share of the steps that do not fall."""
    if len(values) > 1:
        return float((np.diff(values) >= 0).mean())
    return 1.0


def _verdict(heading: str, times: Integers, values: Floats) -> _Verdict:
    """Tests a column for a running total, both row by row and summed by date."""
    order = _in_order(times, values)
    by_date = np.bincount(np.unique(times[order], return_inverse=True)[1], values[order]).astype(float)
    is_headed_so = bool(vocabulary.RUNNING.search(" ".join(words(heading))))
    clearly = False
    maybe = False
    for series in (values[order], by_date):
        series = series[series > 0]
        if is_headed_so and len(series) >= 3 and _rising(series) >= _RISING_IF_HEADED:
            clearly = True
        if _climbs(series, len(by_date)):
            maybe |= bool((np.diff(series) > 0).mean() > _STEADY)
            maybe |= _is_beyond_growth(series) or _is_staircase(series, len(by_date))
            clearly |= _is_beyond_growth(series) and _starts_from_nothing(series)
        elif _is_staircase(series, len(by_date)):
            maybe = True
            rises = np.unique(series)
            clearly |= _rising(series) == 1 and _is_beyond_growth(rises) and _starts_from_nothing(rises)
    return _Verdict(heading, clearly, maybe)


def _is_staircase(series: Floats, dates: int) -> bool:
    """Whether the series rises now and then and never falls but to restart, as rare deliveries add up."""
    steps = np.diff(series)
    falls = steps < 0
    if len(series) < _SHORTEST_STAIRCASE or (falls.any() and len(series) > dates):
        return False
    are_restarts = (series[1:][falls] < -steps[falls]).all() and falls.mean() <= _MOST_RESTARTS
    return bool(are_restarts and (steps > 0).sum() >= _RISES_A_RESTART * (falls.sum() + 1))


def _climbs(series: Floats, dates: int) -> bool:
    """Whether the series nearly always rises, other than by being sorted within each date."""
    steps = np.diff(series)
    if len(series) < 5 or _rising(series) < _RISING:
        return False
    if len(series) > dates and (steps < 0).sum() >= _FALLS_IF_SORTED * (dates - 1):
        return False
    return bool((steps > 0).mean() > _CLIMBING and series.max() > _LEAST_GROWTH * series.min())


def _is_beyond_growth(series: Floats) -> bool:
    """Whether the climb is long and uneven, as summed deliveries are. An even one could be real growth."""
    steps = np.diff(series)
    is_uneven = len(np.unique(steps[steps > 0].round(9))) > 3
    triples = len(series) >= _SHORT_CLIMB and series.max() > 3 * series.min()
    return bool(is_uneven and (len(series) >= _LONG_CLIMB or triples))


def _starts_from_nothing(series: Floats) -> bool:
    """Whether the first figure is about one step, as in a running total.

    In a growing store it is far more.
    """
    return bool(series[0] <= _FIRST_STEP * np.diff(series).mean())


def _spread_over_blanks(times: Integers, values: Floats, amounts: Floats) -> Floats:
    """Each rise is shared equally with the blank rows since the total before. Those after the last are
    unknown."""
    order = _in_order(times, np.zeros(len(times)))
    is_known = ~np.isnan(values[order])
    groups = is_known.cumsum() - is_known
    spread = np.empty(len(values))
    spread[order] = (np.bincount(groups, amounts[order]) / np.bincount(groups))[groups]
    spread[order[groups == is_known.sum()]] = np.nan
    return spread


def _increments(name: str, times: Integers, values: Floats, account: Account) -> Floats:
    """The amount of each row of a running total. A fall of more than half is a restart from zero."""
    order = _in_order(times, values)
    totals = values[order]
    _, first, sizes = np.unique(times[order], return_index=True, return_counts=True)
    if len(first) < len(order) and _rising(totals) < _RISING_AS_ONE:
        if len(set(sizes.tolist())) > 1:
            raise Refusal(
                f"{name!r} holds several running totals, and not the same number on every date; keep one "
                "with ",
                Flag("where"),
                ", or tell them apart with ",
                Flag("goods"),
            )
        order = order[first]
        totals = np.add.reduceat(totals, first)
    steps = np.diff(totals, prepend=0)
    restarts = (steps < 0) & (totals < -steps)
    amounts = np.zeros(len(values))
    amounts[order] = np.where(restarts, totals, steps)
    if restarts.any():
        often = count(int(restarts.sum()), "time")
        account.add(
            warning(f"{name!r} falls by more than half {often}, and was taken to start again from zero.")
        )
    if blank := int(np.isnan(values).sum()):
        rows = count(blank, "row")
        account.add(remark(f"{name!r}: the next rise was spread over {rows} with no running total."))
        amounts = _spread_over_blanks(times, values, amounts)
    if len(steps) > 5 and steps[0] > _BROUGHT_FORWARD * abs(steps[1:]).max():
        problem = f"the first running total of {name!r} is far more than any later amount"
        account.add(warning(f"{problem}; if it covers earlier times, leave it out with ", Flag("start"), "."))
    return amounts
