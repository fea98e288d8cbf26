"""The search for a ladder: a curve of a few parameters, cut into rows that a person can read off a card.

A store that shares wants the greatest welfare. A curve that suits the record exactly holds too little back
when demand jumps, so rules are tried on stretches whose supply and demand have moved as the record's own
have.
"""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..._core import CARD_ROWS, PACK_TOLERANCE
from ..._support.checks import Floats
from ..._support.rounding import clean, round_step
from ..schema import Rule
from .counter import Stretches, rows_of
from .request import Record, Request
from .tuning import ROUNDS, Found, Search, cautious, distinct_rows, round_switches

#: By default nobody gets more than this many times the supply per visit.
_MOST_TIMES_USUAL = 3
#: A store is searched as if it held at most this many periods' supply. A larger one would open with so much
#: that the best rule would be one that lives on it.
_MOST_PERIODS_HELD = 100
#: The first round tries this many curves at random. Each later one tries this many near the few best.
_FIRST_CURVES, _LATER_CURVES, _KEPT = 216, 84, 6
#: The first of the later rounds moves each parameter by about this share of its range, and each next one
#: less.
_STRIDE, _NARROWING = 0.16, 0.65
#: Each round compares closer rivals than the last, so it needs longer stretches to tell them apart.
_PERIODS_BY_ROUND = (250, 400, 500, 700, 1100)
_STRETCHES = 16
#: The record is cut into this many parts to see how far it moves. A later stretch tends to move further, by
#: about this many times. The result is a standard deviation of logarithms, which is kept within these bounds.
_PARTS, _FURTHER, _LEAST_MOVE, _MOST_MOVE = 4, 1.5, 0.1, 0.7
#: In shares of the supply: what a row of the card must gain, and what it counts against a rule that every
#: visit goes short of it. Both are small enough only to settle near ties.
_ROW_PENALTY, _SHORT_PENALTY = 4e-4, 0.01
#: A rule that breaks a limit comes after all that keep it.
_BREACH = 1e3


class _Curve(NamedTuple):
    """The ration rises from ``low`` to ``high`` as what is on hand goes from ``start`` to ``end``."""

    low: Floats
    high: Floats
    start: Floats
    end: Floats
    #: Above 1 it rises early, and below 1 late.
    bend: Floats
    rows: Floats


class _Tables(NamedTuple):
    """Rules, one in each row. A ration may be repeated."""

    rations: Floats
    switches: Floats
    up_to: Floats


class _Scores(NamedTuple):
    """Of each rule. Less is better."""

    #: The welfare that is forgone, or the cost, as a share of the supply.
    regret: Floats
    #: Cautious shares of the visits and of the supply.
    short: Floats
    thrown: Floats


class LadderTuner(Search):
    def __init__(self, request: Request, record: Record, is_quick: bool = False) -> None:
        """A quick one is for the many plans that only test the method."""
        super().__init__(request, record)
        self._most_rounds = 2 if is_quick else ROUNDS
        self._scales = np.ones((_STRETCHES, 2))
        if request.store.shares:
            # Limits are about the forecast, so they are judged on stretches like the record, which come
            # first.
            is_limited = request.max_short is not None or request.max_loss is not None
            self._steady = _STRETCHES if is_limited else _STRETCHES // 4
            self._scales = np.concatenate([self._scales[: self._steady], _moved(record)])
        else:
            self._steady = _STRETCHES

    def best(self, capacity: float, bands: list[float], rounds: int = ROUNDS) -> list[Found]:
        rounds, share = min(rounds, self._most_rounds), min(2 / len(bands), 1)
        capacity, found = min(capacity, _MOST_PERIODS_HELD * self.record.usual_supply), []
        for band in bands:
            best = self._best_in(_Cutter(self, capacity, band), rounds, share, self.request.max_short)
            if not best.meets_short:
                # With the limit out of reach, a token ration would help nobody.
                rule = self._best_in(_Cutter(self, capacity, band), rounds, share, None).rule
                best = best._replace(rule=rule)
            found.append(best)
        return found

    def _best_in(self, cutter: _Cutter, rounds: int, share: float, max_short: float | None) -> Found:
        """``share`` is of the usual count of curves."""
        draws = np.random.Generator(np.random.PCG64(self.request.search_seed))
        share /= 1 if cutter.widest else 4
        points = np.concatenate([_LANDMARKS, draws.random((int(share * _FIRST_CURVES), len(_Curve._fields)))])
        fewest_short = math.inf
        for index in range(rounds + 1):
            tables = cutter.cut(points)
            distinct = distinct_rows(np.column_stack(tables))
            points, tables = points[distinct], _Tables(*(part[distinct] for part in tables))
            scores = self._try(cutter.capacity, tables, index)
            fewest_short = min(fewest_short, float(scores.short.min()))
            order = self._ranks(tables, scores, max_short).argsort(kind="stable")
            kept = points[order[:_KEPT]]
            near = kept[np.arange(int(share * _LATER_CURVES)) % len(kept)]
            moves = draws.normal(0, _STRIDE * _NARROWING**index, near.shape)
            points = np.concatenate([kept, np.clip(near + moves, 0, 1)])
        best = order[0]
        meets_short = max_short is None or bool(scores.short[best] <= max_short)
        rule = _as_rule(tables.rations[best], tables.switches[best], tables.up_to[best])
        return Found(rule, float(scores.regret[best]), meets_short, fewest_short)

    def _try(self, capacity: float, tables: _Tables, index: int) -> _Scores:
        store, supply = self.request.store, self.record.usual_supply
        # Long enough to fill the store five times.
        warmup = int(np.clip(5 * self.reach(capacity) / supply, 20, 1000))
        horizon = max(_PERIODS_BY_ROUND[index], warmup)
        stretches = Stretches(self.request.search_seed, warmup, horizon, self._scales)
        totals = self.counter.totals(rows_of(capacity, *tables), stretches)
        if store.shares:
            supply_per_visit = self.center * self._scales[:, 0] / self._scales[:, 1]
            regret = 1 - totals.per_visit(totals.roots) ** 2 / supply_per_visit
        else:
            regret = store.cost(totals.thrown, totals.lacking) / self.worth
        short, thrown = totals.per_visit(totals.short), totals.thrown / supply
        return _Scores(
            regret.mean(axis=1), cautious(short[:, : self._steady]), cautious(thrown[:, : self._steady])
        )

    def _ranks(self, tables: _Tables, scores: _Scores, max_short: float | None) -> Floats:
        rows = np.count_nonzero(np.diff(tables.rations), axis=1)
        ranks = scores.regret + _ROW_PENALTY * rows + _SHORT_PENALTY * scores.short
        max_thrown = self.request.max_loss if self.request.store.shares else None
        for figure, limit in ((scores.short, max_short), (scores.thrown, max_thrown)):
            if limit is not None:
                ranks += np.where(figure > limit, _BREACH * (1 + figure - limit), 0)
        return np.asarray(ranks)


#: Curves that every search starts with, as points of the unit cube: fixed rations from the least to the most,
#: which is to hand out everything, and straight lines that empty the shelf in a few periods or in many.
_LANDMARKS = np.array(
    [[low, 0, 0.5, 0.5, 0.5, 0] for low in np.linspace(0, 1, 12)]
    + [[low, 1, 0, end, 0.5, 1] for low in (0, 0.3) for end in np.linspace(0, 1, 6)]
)


class _Cutter:
    """Turns points of the unit cube into tables in one band. Rations are counted in steps."""

    def __init__(self, tuner: LadderTuner, capacity: float, band: float) -> None:
        request, center = tuner.request, tuner.center
        most = request.store.max_ration or _MOST_TIMES_USUAL * center
        # Fine enough that rounding costs little, and coarse enough to weigh out.
        finest = min(center / 10, most / 20, band / 8 if band > 1e-6 * center else center / 50)
        self.step = request.store.pack or round_step(finest, request.factor)
        self.top = max(math.floor(most / self.step + PACK_TOLERANCE), 1)
        self.widest = math.floor(min(band / self.step, self.top) + PACK_TOLERANCE)
        self.capacity, self.factor, self.is_fixed = capacity, request.factor, not self.widest
        supply, demand = tuner.record.supply, tuner.record.demand
        #: What one opening hands out, and about the most that is ever on hand.
        self.outflow = center * float(demand[demand > 0].mean())
        self.fullest = max(tuner.reach(capacity) + float(np.quantile(supply[supply > 0], 0.9)), self.outflow)

    def _curve(self, points: Floats) -> _Curve:
        low, high, start, end, bend, rows = points.T
        lowest = (1 + (self.top - 1) * low**2).round()
        highest = (lowest + np.minimum(self.top - lowest, self.widest) * np.sqrt(high)).round()
        nearest, farthest = self.outflow / 2, 2 * self.fullest
        last = nearest * (farthest / nearest) ** end
        return _Curve(
            lowest, highest, last * start**2, last, 3 ** (2 * bend - 1), 2 + np.minimum(rows * 9, 6).round()
        )

    def cut(self, points: Floats) -> _Tables:
        low, high, start, end, bend, rows = (part[:, None] for part in self._curve(points))
        # Welfare goes by square roots, so rows that are even in those matter equally.
        along = np.minimum(np.arange(CARD_ROWS) / (rows - 1), 1)
        steps = ((np.sqrt(low) + along * (np.sqrt(high) - np.sqrt(low))) ** 2).round()
        halfway = ((steps[:, :-1] + steps[:, 1:]) / 2 - low) / np.maximum(high - low, 1)
        exact = np.maximum(start + (end - start) * halfway**bend, max(self.step, 1e-3 * self.outflow))
        switches = round_switches(exact, self.factor)
        if self.step * self.factor % 1 == 0:
            switches = (switches * self.factor).round() / self.factor
        up_to = np.minimum(low[:, 0] + self.widest, self.top) * (not self.is_fixed)
        return _Tables(steps * self.step, switches, up_to * self.step)


def _as_rule(rations: Floats, switches: Floats, up_to: float) -> Rule:
    """Without the rows that repeat the one before, or that no amount falls in."""
    starts = dict(zip(map(clean, [0, *switches]), map(clean, rations), strict=True))
    rows: dict[float, float] = {}
    for start, ration in starts.items():
        rows.setdefault(ration, start)
    return Rule.of(tuple(rows), tuple(rows.values())[1:], clean(up_to))


def _moved(record: Record) -> Floats:
    """The scales of supply and of demand for stretches that have moved away from the record."""
    supplies, demands = (
        np.array([part.sum() for part in np.array_split(series, _PARTS)]) / series.sum() * _PARTS
        for series in (record.supply, record.demand)
    )
    # A part with nothing in it has moved a long way, but not endlessly far.
    supplies, demands = np.log(np.maximum(supplies, 0.1)), np.log(np.maximum(demands, 0.1))
    ratio, level = (
        np.clip(_FURTHER * logs.std(ddof=1), _LEAST_MOVE, _MOST_MOVE)
        for logs in (supplies - demands, demands)
    )
    spread = np.array([NormalDist().inv_cdf((rank + 0.5) / _STRETCHES) for rank in range(_STRETCHES)])
    # Seven places on, the two moves are all but unrelated.
    demand = np.exp(level * spread[np.arange(_STRETCHES) * 7 % _STRETCHES])
    return np.column_stack([demand * np.exp(ratio * spread), demand])
