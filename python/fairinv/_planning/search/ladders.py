"""The search for a ladder, by random search among the tables of `tables.py`.

A store that buys wants the least cost in the long run. A store that shares wants the greatest welfare, which
is measured from an empty shelf. No rule can then live on an opening stock, and holding goods back has a
price. A table that suits the record exactly holds too little back when demand jumps, so most of those
resamples have their supply and demand scaled by shocks as large as the record's own.
"""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats
from .request import PlanRequest, Record
from .simulator import Resamples, rows_of
from .tables import Curve, TableMaker, Tables
from .tuning import NEGLIGIBLE, ROUNDS, Found, Search, distinct_rows, upper_bound

#: The first round tries this many curves at random.
_FIRST_CURVES = 120
#: Each later round keeps this many of the best curves.
_KEPT = 6
#: Each later round also tries this many random perturbations of those curves.
_LATER_CURVES = 66
#: The second round moves each parameter by about this share of its range.
_STRIDE = 0.16
#: Each round's stride is this share of the one before.
_NARROWING = 0.65
#: Periods in each resample, by round. Later rounds compare closer candidates, and so need more.
_PERIODS_BY_ROUND = (400, 600, 800, 1000, 1500)
#: Resamples are lengthened if fewer than this share of the periods have an opening, or a delivery, so that
#: they still hold enough of those events.
_EVENTS_IN_A_PERIOD = 0.25
#: They are lengthened by at most this factor, which bounds the time that a plan takes.
_MOST_LENGTHENING = 8
#: Every candidate is scored on the same resamples, of which there are this many.
_RESAMPLES = 16
#: The record is cut into this many parts, whose spread estimates the size of shocks to supply and demand.
_PARTS = 4
#: Shocks are scaled up by this, since later periods tend to differ more than the record's own parts do.
_FURTHER = 1.5
#: The least standard deviation of the logarithm of a shock.
_LEAST_MOVE = 0.1
#: The greatest standard deviation of the logarithm of a shock.
_MOST_MOVE = 0.7
#: Added to the score of a rule that breaks a limit, so that it ranks after all that keep it.
_LIMIT_PENALTY = 1e3
#: A short visit costs this share of a ration in the score. Welfare alone cannot tell a table that is honoured
#: from a more generous one that is cut whenever the stock runs out.
_SHORT_VISIT_PENALTY = 0.02

#: Curves that every search starts with, as points of the unit cube: straight lines from a few least rations,
#: which rise quickly or slowly.
_STARTING_CURVES = np.array([[low, 0, end, 0.5] for low in (0, 0.5, 0.8, 1) for end in np.linspace(0, 1, 6)])


class _Scores(NamedTuple):
    """Of each rule. Less is better."""

    #: The welfare that is forgone, or the cost, as a share of the supply.
    regret: Floats
    #: An upper bound on the share of visits that go short.
    short: Floats
    #: An upper bound on the share of the supply that overflows or spoils.
    overflow_and_spoilage: Floats


class LadderTuner(Search):
    def __init__(self, request: PlanRequest, record: Record, is_quick: bool = False) -> None:
        """A quick one is for the many plans that only test the method."""
        super().__init__(request, record)
        self._most_rounds = 2 if is_quick else ROUNDS
        self._is_limited = request.max_short is not None or request.max_loss is not None
        self._scales = np.ones((_RESAMPLES, 2))
        if request.store.shares:
            self._scales = np.concatenate([self._scales[: _RESAMPLES // 4], _shock_scales(record)])
        events = min(np.count_nonzero(record.supply), np.count_nonzero(record.demand)) / len(record)
        self._lengthening = float(np.clip(_EVENTS_IN_A_PERIOD / events, 1, _MOST_LENGTHENING))

    def best(self, capacity: float, bands: list[float], rounds: int = ROUNDS) -> list[Found]:
        rounds = min(rounds, self._most_rounds)
        share = min(2 / len(bands), 1)
        found = []
        for band in bands:
            maker = TableMaker(self, capacity, band)
            best = self._best_of(maker, rounds, share, self.request.max_short)
            if not best.meets_short:
                # With the limit out of reach, a token ration would help nobody.
                best = best._replace(rule=self._best_of(maker, rounds, share, None).rule)
            found.append(best)
        return found

    def _best_of(self, maker: TableMaker, rounds: int, share: float, max_short: float | None) -> Found:
        """Random search for one band. ``share`` scales the number of curves tried in each round."""
        draws = np.random.Generator(np.random.PCG64(self.request.search_seed))
        if maker.is_fixed:
            share /= 4
        points = np.concatenate(
            [_STARTING_CURVES, draws.random((int(share * _FIRST_CURVES), len(Curve._fields)))]
        )
        fewest_short = math.inf
        for index in range(rounds + 1):
            tables = maker.tables(points)
            distinct = distinct_rows(np.column_stack(tables))
            points = points[distinct]
            tables = Tables(*(part[distinct] for part in tables))
            scores = self._scores(maker.capacity, tables, index)
            fewest_short = min(fewest_short, float(scores.short.min()))
            order = self._ranks(tables, maker.usual, scores, max_short).argsort(kind="stable")
            kept = points[order[:_KEPT]]
            near = kept[np.arange(int(share * _LATER_CURVES)) % len(kept)]
            moves = draws.normal(0, _STRIDE * _NARROWING**index, near.shape)
            points = np.concatenate([kept, np.clip(near + moves, 0, 1)])
        best = order[0]
        meets_short = max_short is None or bool(scores.short[best] <= max_short)
        return Found(tables.rule(best), float(scores.regret[best]), meets_short, fewest_short)

    def _scores(self, capacity: float, tables: Tables, index: int) -> _Scores:
        """Simulates the tables on the resamples of round ``index``."""
        store = self.request.store
        rows = rows_of(capacity, *tables)
        horizon = round(_PERIODS_BY_ROUND[index] * self._lengthening)
        regret = short = overflow_and_spoilage = np.zeros(len(rows))
        if self._is_limited or not store.shares:
            # Costs and limits are about the forecast, so they are measured as it is.
            warmup = min(self.warmup(capacity), horizon)
            resamples = Resamples.like_the_record(self.request.search_seed, warmup, horizon, _RESAMPLES)
            totals = self.simulator.totals(rows, resamples)
            regret = store.cost(totals.overflow_and_spoilage, totals.stockout).mean(axis=1) / self.cost_scale
            short = upper_bound(totals.per_visit(totals.short))
            overflow_and_spoilage = upper_bound(totals.overflow_and_spoilage / self.record.usual_supply)
        if store.shares:
            resamples = Resamples(self.request.search_seed, 0, horizon, self._scales, start_empty=True)
            totals = self.simulator.totals(rows, resamples)
            supply_per_visit = self.center * self._scales[:, 0] / self._scales[:, 1]
            regret = 1 - (totals.per_visit(totals.roots) ** 2 / supply_per_visit).mean(axis=1)
            regret += _SHORT_VISIT_PENALTY * totals.per_visit(totals.short).mean(axis=1)
        return _Scores(regret, short, overflow_and_spoilage)

    def _ranks(self, tables: Tables, usual: float, scores: _Scores, max_short: float | None) -> Floats:
        """Among rules that are as good, the best has the fewest rows, and starts nearest the usual ration."""
        ranks = scores.regret + NEGLIGIBLE * (tables.row_counts + abs(tables.rations[:, 0] / usual - 1))
        max_loss = self.request.max_loss if self.request.store.shares else None
        for figure, limit in ((scores.short, max_short), (scores.overflow_and_spoilage, max_loss)):
            if limit is not None:
                ranks += np.where(figure > limit, _LIMIT_PENALTY * (1 + figure - limit), 0)
        return np.asarray(ranks)


def _shock_scales(record: Record) -> Floats:
    """Factors on supply and demand for each resample: stratified lognormal shocks, fitted to the record."""
    supplies, demands = (
        np.array([part.sum() for part in np.array_split(series, _PARTS)]) / series.sum() * _PARTS
        for series in (record.supply, record.demand)
    )
    # The floor keeps the logarithm finite for a part in which nothing came.
    supplies = np.log(np.maximum(supplies, 0.1))
    demands = np.log(np.maximum(demands, 0.1))
    ratio, level = (
        np.clip(_FURTHER * logs.std(ddof=1), _LEAST_MOVE, _MOST_MOVE)
        for logs in (supplies - demands, demands)
    )
    spread = np.array([NormalDist().inv_cdf((rank + 0.5) / _RESAMPLES) for rank in range(_RESAMPLES)])
    # Permute the quantiles with stride 7, so that the two shocks are nearly uncorrelated.
    demand = np.exp(level * spread[np.arange(_RESAMPLES) * 7 % _RESAMPLES])
    return np.column_stack([demand * np.exp(ratio * spread), demand])
