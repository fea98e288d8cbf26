"""The search for two rations and a switch that a person can weigh out, on draws of its own."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats
from ..._support.rounding import clean, round_step
from ..schema import Rule
from .request import PlanRequest, Record
from .simulator import Resamples, Simulator, rows_of

#: The first grid's midpoints of the two rations, as shares of the proportional ration.
_CENTERS = np.array([0.05, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2])
#: The first grid's switches, as shares of the usable capacity.
_LEVELS = np.array([0.02, 0.06, 0.12, 0.2, 0.35, 0.5, 0.7, 0.9])
#: Periods in each resample, by round. Later rounds compare closer candidates, and so need more.
_PERIODS_BY_ROUND = (600, 1500, 1500, 3000, 6000)
#: The rounds of refinement that follow the first grid.
ROUNDS = len(_PERIODS_BY_ROUND) - 1
#: Every candidate is scored on the same resamples, of which there are this many.
_RESAMPLES = 16
#: The first refinement moves the rations in steps of this share of the proportional ration.
_RATION_STRIDE = 0.06
#: The first refinement moves the logarithm of the switch in steps of this size.
_SWITCH_STRIDE = 0.3
#: The weight of the tie-breaking penalty that favours simple rules, as a share of the supply.
NEGLIGIBLE = 2e-4
#: The cost of a rule whose low ration is 0 is multiplied by this, so that it wins only by a clear margin.
_ZERO_RATION_PENALTY = 1.03
#: If no candidate meets `max_short`, the search still pursues it while the best is within this factor.
_NEARLY_MET = 1.3
#: Standard errors that are added to the short visits, so that fresh draws meet the limit too.
_MARGIN = 3
#: The quantile that stands for a large delivery, or a busy opening.
BUSY = 0.9
#: However large the capacity, no rule waits for a stock of more than this many periods' supply or, if that is
#: more, this many large deliveries. Any more would take years to build up, and would smooth little.
_MOST_PERIODS_HELD = 100
#: That number of large deliveries.
_MOST_DELIVERIES_HELD = 10


class Found(NamedTuple):
    rule: Rule
    #: Its cost on the search's own draws, as a share of `Search.cost_scale`.
    cost_share: float
    meets_short: bool
    #: The fewest short visits of any rule tried.
    fewest_short: float


def two_rations(low: float, high: float, switch: float) -> Rule:
    return Rule((low, high), (switch,), (low + high) / 2, clean(high - low))


def upper_bound(figures: Floats) -> Floats:
    """For each rule, an upper confidence bound on its mean over the resamples."""
    margin = _MARGIN * figures.std(axis=1, ddof=1) / math.sqrt(figures.shape[1])
    return np.asarray(figures.mean(axis=1) + margin)


def distinct_rows(rows: Floats) -> NDArray[np.intp]:
    """Indices of the distinct rows, sorted by value. It is several times quicker than `np.unique`."""
    order = np.lexsort(rows.T[::-1])
    return np.asarray(order[np.append(True, np.diff(rows[order], axis=0).any(axis=1))])


def round_switches(
    switches: Floats, factor: float, to_whole: Callable[[Floats], Floats] = np.round
) -> Floats:
    """Rounds to two significant digits, in the unit that is shown."""
    shown = switches * factor
    digit = 10.0 ** (np.floor(np.log10(shown)) - 1)
    return np.asarray(to_whole(shown / digit) * digit / factor)


class Search:
    """What the searches for two rations and for a ladder have in common."""

    def __init__(self, request: PlanRequest, record: Record) -> None:
        store = request.store
        self.request = request
        self.record = record
        self.center = record.center
        self.simulator = Simulator(store, record, record.block_length(request.block_length))
        #: The cost of losing one period's supply.
        self.cost_scale = record.usual_supply * ((store.overflow_cost + store.stockout_cost) / 2 or 1)
        #: About the most that comes in at once. A rare huge gift does not move it.
        deliveries = record.supply[record.supply > 0]
        self.large_delivery = float(np.quantile(deliveries, BUSY, method="lower"))
        useful = max(_MOST_PERIODS_HELD * record.usual_supply, _MOST_DELIVERIES_HELD * self.large_delivery)
        self._usable = min(_usable_capacity(record, store.shelf_life), useful)

    def reach(self, capacity: float) -> float:
        """The usable capacity: about the most that can be held overnight, given expiry and the supply."""
        return min(capacity, self._usable) or 1e-3 * min(capacity, self.record.usual_supply)

    def warmup(self, capacity: float) -> int:
        """The periods that a search lets pass before it counts: enough to fill the store twenty times."""
        return int(np.clip(20 * self.reach(capacity) / self.record.usual_supply, 50, 2000))

    def best(self, capacity: float, bands: list[float], rounds: int = ROUNDS) -> list[Found]:
        """For each band, the best rule in it. Each round looks closer around the best so far."""
        raise NotImplementedError


class Tuner(Search):
    def best(self, capacity: float, bands: list[float], rounds: int = ROUNDS) -> list[Found]:
        """A coarse grid finds the valley, and finer ones its floor."""
        reach = self.reach(capacity)
        # With many bands, the narrower ones stand in for narrower rules in each.
        searches = [_BandSearch(self, capacity, reach, band, only_widest=len(bands) > 2) for band in bands]
        found: list[Found] = []
        for index in range(rounds + 1):
            pools = [search.candidates() for search in searches]
            costs, shorts = self._try(capacity, np.concatenate(pools), self._resamples(index, capacity))
            cuts = np.cumsum([len(pool) for pool in pools])[:-1]
            results = zip(searches, pools, np.split(costs, cuts), np.split(shorts, cuts), strict=True)
            found = [
                search.pick(pool, cost, short, is_last=index == rounds)
                for search, pool, cost, short in results
            ]
            for search, best in zip(searches, found, strict=True):
                search.narrow_to(best.rule, scale=0.5**index)
        return found

    def _resamples(self, index: int, capacity: float) -> Resamples:
        periods = _PERIODS_BY_ROUND[index] * (1 if self.request.max_short is None else 2)
        warmup = self.warmup(capacity)
        return Resamples.like_the_record(
            self.request.search_seed, warmup, max(periods, 2 * warmup), _RESAMPLES
        )

    def _try(self, capacity: float, pool: Floats, resamples: Resamples) -> tuple[Floats, Floats]:
        """Each rule's scaled cost, and an upper bound on its short visits if they are limited."""
        rows = rows_of(capacity, pool[:, :2], pool[:, 2:])
        is_limited = self.request.max_short is not None
        totals = self.simulator.totals(rows, resamples, "short_visits" if is_limited else "losses")
        cost = self.request.store.cost(totals.overflow_and_spoilage, totals.stockout)
        return cost.mean(axis=1) / self.cost_scale, upper_bound(totals.per_visit(totals.short))


def _usable_capacity(record: Record, shelf_life: int | None) -> float:
    """About the most that can be in the store before it expires."""
    if shelf_life is None or shelf_life > len(record):
        return math.inf
    kept = shelf_life - 1
    running = np.append(0, record.supply.cumsum())
    busy = float(np.quantile(running[kept:] - running[: len(running) - kept], BUSY))
    return max(busy, float(kept * record.supply.mean()))


class _BandSearch:
    """The search within one band. A point is a low ration and a width, both in steps, and a level."""

    def __init__(self, tuner: Tuner, capacity: float, reach: float, band: float, only_widest: bool) -> None:
        self.request = tuner.request
        self.center = tuner.center
        self.capacity = capacity
        self.reach = reach
        self.step = self.request.store.pack or self._round_step(band)
        self.top = np.floor((self.request.store.max_ration or math.inf) / self.step + 1e-9)
        self.widest = math.floor(min(min(band, 4 * self.center + self.step) / self.step, self.top - 1) + 1e-9)
        self.fewest_short = math.inf
        if only_widest:
            widths = [self.widest]
        else:
            widths = [self.widest, 2 * self.widest / 3, self.widest / 3, 0]
        grid = np.array([*itertools.product(_CENTERS * self.center / self.step, widths, _LEVELS)])
        self.points = np.column_stack([grid[:, 0] - grid[:, 1] / 2, grid[:, 1:]])

    def _round_step(self, band: float) -> float:
        """Fine enough that rounding costs little: a fortieth of a ration, and a tenth of the band."""
        is_fixed = band <= 1e-6 * self.center
        if is_fixed:
            finest = self.center / 100
        else:
            finest = min(self.center / 40, band / 10)
        return round_step(min(finest, (self.request.store.max_ration or math.inf) / 40), self.request.factor)

    def candidates(self) -> Floats:
        """The points as distinct rules that can be weighed out, in rows."""
        width = np.clip(self.points[:, 1].round(), 0, self.widest)
        low = np.clip(
            self.points[:, 0].round(), (width == 0) | (not self._may_give_nothing()), self.top - width
        )
        switch = np.where(width > 0, self._round_switches(self.points[:, 2]), self.reach / 2)
        pool = np.column_stack([low * self.step, (low + width) * self.step, switch])
        return np.asarray(pool[distinct_rows(pool)])

    def _may_give_nothing(self) -> bool:
        # A ration of nothing is never short, so it would meet any limit on short visits.
        if self.request.max_short is not None:
            return False
        return self.request.store.pack is not None or self.widest * self.step >= self.center

    def _round_switches(self, levels: Floats) -> Floats:
        switches = round_switches(np.clip(levels, 1e-3, 1) * self.reach, self.request.factor)
        return np.asarray(np.minimum(switches, self.capacity))

    def pick(self, pool: Floats, cost: Floats, short: Floats, is_last: bool) -> Found:
        """The best candidate that meets ``max_short``, or else the one to refine in the next round."""
        self.fewest_short = min(self.fewest_short, float(short.min()))
        if self.request.max_short is None:
            limit = math.inf
        else:
            limit = self.request.max_short
        meets = short <= limit
        score = self._scores(pool, cost)
        if meets.any():
            winner = np.where(meets, score, np.inf).argmin()
        elif self.fewest_short <= _NEARLY_MET * limit and not is_last:
            winner = short.argmin()
        else:
            # With the limit out of reach, a token ration would help nobody.
            winner = score.argmin()
        low, high, switch = map(clean, pool[winner])
        rule = two_rations(low, high, switch if high > low else self.capacity / 2)
        return Found(rule, float(cost[winner]), bool(meets.any()), self.fewest_short)

    def _scores(self, pool: Floats, cost: Floats) -> Floats:
        """The cost, with ties going to the narrow, centred rule that switches half way."""
        low, high, switch = pool.T
        off_center = abs((low + high) / 2 - self.center)
        oddness = (high - low + off_center) / self.center + abs(switch / self.reach - 0.5)
        return np.asarray(cost * np.where(low == 0, _ZERO_RATION_PENALTY, 1) + NEGLIGIBLE * oddness)

    def narrow_to(self, rule: Rule, scale: float) -> None:
        """Lays a finer grid around the best rule so far."""
        offsets = np.arange(-2, 3)
        stride = max(_RATION_STRIDE * scale * self.center / self.step, 1)
        lows = rule.least / self.step + stride * offsets
        width = (rule.most - rule.least) / self.step
        change = max(stride, self.widest * scale / 6)
        widths = {min(width + sign * change, self.widest) for sign in (-1, 0, 1)}
        levels = min(rule.switches[0] / self.reach, 1) * np.exp(_SWITCH_STRIDE * scale**0.75 * offsets)
        self.points = np.array([*itertools.product(lows, widths, levels)])
