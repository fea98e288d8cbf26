"""The `Target` of least cost in a band: the core finds its levels, and the exact solver its value."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._core import optimal_levels
from ..._specs.bands import Bands, bands_of
from ..._specs.models import Layout
from ..._specs.policies import Target, terms_of
from ..._specs.processes import Periodic
from ..._specs.regimes import NO_REGIMES, ByRegime
from ..._support.checks import Floats
from ..marginals import Marginal
from ..solver import SMALLEST, Solvers, tables_of

#: The share of rtol that is left to the exact solver.
_SOLVER_SHARE = 0.1
#: If the solver's error is above this share, the grid's own value is tried in its place.
_SOLVER_MISS = 0.3
#: The share that is left to the levels.
_LEVELS_SHARE = 0.2
#: A centre that costs more than the best so far is evaluated only to this share of the difference.
_LOSER_SHARE = 0.02
#: Probabilities below this are dropped from the tables, for speed.
_TAIL_CUTOFF = 1e-40
#: Below this cost, over that of losing a period's supply, nothing is dropped.
_NEEDS_WHOLE_TAILS = 1e-32
#: The most times that the grid's cells are halved.
_MOST_HALVINGS = 10
#: The most centres that a search tries.
MOST_CENTERS = 60


class Problem(NamedTuple):
    """What the core reads, by name."""

    marginals: list[Marginal]
    sources: list[list[list[int]]]
    transition: list[list[float]]
    stationary: list[float]
    low: list[float]
    high: list[float]
    capacity: float
    overflow_cost: float
    stockout_cost: float
    flow: float
    tail_cutoff: float
    halvings: int
    slope_tolerance: float


class Trial(NamedTuple):
    """The best levels for one centre."""

    center: float
    #: A share of the capacity, or a `Periodic` or a `ByRegime` of them.
    level: Any
    value: float
    #: The least cost of any policy with this centre is between these two.
    least: float
    most: float


class Store:
    """One resource's store, in a band of a given width."""

    def __init__(
        self, layout: Layout, resource: int, capacity: float, delta: float, rtol: float, threads: int | None
    ) -> None:
        self.layout = layout
        self.resource = resource
        self.capacity = capacity
        self.delta = delta
        self.rtol = rtol
        self.threads = threads
        self.solvers = Solvers(layout, _SOLVER_SHARE * rtol)
        self.costs = np.array([layout.overflow_costs[resource], layout.stockout_costs[resource]])
        #: These three carry over from one centre to the next.
        self.uses_solver = True
        self.halvings = 0
        self.tail_cutoff = _TAIL_CUTOFF

    def at(self, center: float, best: float = math.inf) -> Trial:
        """The best levels, as accurately as they matter beside the ``best`` cost at any other centre."""
        if self.delta == 0:
            # There is one ration, so the level makes no difference.
            value, error = self._solve(self._bands(center, 0.5))
            return Trial(center, 0.5, value, max(value - error, 0.0), value + error)
        trial = self._refined(center, best)
        if self.uses_solver and trial.most - trial.value > _SOLVER_MISS * self.rtol * trial.value + SMALLEST:
            # The solver does badly where a few discrete stages meet continuous ones, and the grid does not.
            halvings = self.halvings
            self.uses_solver = False
            other = self._refined(center, best)
            if other.most - other.least < trial.most - trial.least:
                return other
            self.uses_solver = True
            self.halvings = halvings
        return trial

    def _refined(self, center: float, best: float) -> Trial:
        while True:
            problem = self._problem(center)
            levels, regret, (value, error), can_refine = optimal_levels(problem, self.threads)
            level = _as_level(np.reshape(levels, (len(problem.sources), -1)).T)
            if self.tail_cutoff and value < _NEEDS_WHOLE_TAILS * self.costs.max() * problem.flow:
                self.tail_cutoff = 0.0
                continue
            allowed = max(_LEVELS_SHARE * self.rtol * value, _LOSER_SHARE * (value - best))
            doubt = regret if self.uses_solver else regret + error
            if doubt <= allowed or value <= SMALLEST or not can_refine or self.halvings == _MOST_HALVINGS:
                break
            self.halvings += 1
        if not self.uses_solver:
            return Trial(center, level, value + regret, max(value - error, 0.0), value + regret + error)
        value, error = self._solve(self._bands(center, level))
        return Trial(center, level, value, max(value - error - regret, 0.0), value + error)

    def _bands(self, center: float, level: Any) -> Bands:
        # Every resource is given this one's policy, and only this one is solved.
        return bands_of(self.layout, [terms_of(Target(self.delta, center, level))])

    def _problem(self, center: float) -> Problem:
        layout = self.layout
        bands = self._bands(center, 0.5)
        low, high = (
            np.broadcast_to(end[0, self.resource], len(layout.demand)) for end in (bands.low, bands.high)
        )
        marginals, sources = tables_of(layout, layout.supply[self.resource], _SOLVER_SHARE * self.rtol)
        return Problem(
            marginals=marginals,
            sources=sources,
            transition=(layout.regimes or NO_REGIMES).transition.tolist(),
            stationary=(layout.regimes or NO_REGIMES).stationary.tolist(),
            low=low.tolist(),
            high=high.tolist(),
            capacity=self.capacity / len(layout.supply),
            overflow_cost=float(self.costs[0]),
            stockout_cost=float(self.costs[1]),
            flow=float(layout.flows[self.resource]),
            tail_cutoff=self.tail_cutoff,
            halvings=self.halvings,
            # The cost of a level is of second order in the slopes' error, and the grid's value of first.
            slope_tolerance=math.sqrt(self.rtol) / 4 if self.uses_solver else self.rtol / 20,
        )

    def _solve(self, bands: Bands) -> tuple[float, float]:
        """The long-run cost, and the solver's estimate of its error."""
        cells = self.solvers.cells(np.array([self.capacity]), bands, self.resource)
        fields, _ = self.solvers.by_resource[self.resource].solve(cells, self.solvers.memory, 1, None)
        value, error = fields[0, :, :2] @ self.costs
        if not math.isfinite(value):
            raise ValueError(
                "model is too nearly deterministic for the solver's range of numbers; use fairinv.optimize"
            )
        return float(value), float(error)


def _as_level(shares: Floats) -> Any:
    """A table of regimes by phases, as `Target` takes it."""
    by_regime = [Periodic(row) if len(row) > 1 else row[0] for row in shares.tolist()]
    if len(by_regime) > 1:
        return ByRegime(by_regime)
    return by_regime[0]


def best_center(store: Store, tried: Callable[[int], None]) -> Trial:
    """Searches the centres. The result's ``least`` holds for all of them, by convexity."""
    layout = store.layout
    lowest = 0.0 if layout.eisenberg_gale else store.delta / 2
    usual = max(float(layout.proportional[store.resource]), lowest)
    # The first step is well inside the band, or about offsets a loss of the supply over the capacity.
    scale = usual or 1.0
    share = min(0.05, 0.2 * float(layout.flows[store.resource]) / store.capacity)
    step = _round_step(max(store.delta / 8, share * scale))
    trials = [store.at(usual)]
    while True:
        tried(len(trials))
        best = min(trials, key=lambda trial: trial.most)
        place = trials.index(best)
        if best.value <= SMALLEST:
            return best._replace(least=0.0)
        floors = [_floor(trials, gap, lowest) for gap in range(len(trials) + 1)]
        least = min(best.least, *floors)
        attainable = best.value / (1 + store.rtol)
        if (doubt := best.most - best.least) > store.rtol * best.value / 2:
            # Past this, the uncertainty of the trials themselves is all that is left.
            attainable = min(attainable, best.least - 2 * doubt)
        if least >= attainable or len(trials) == MOST_CENTERS:
            return best._replace(least=least)
        if place == len(trials) - 1:
            center = best.center + max(step, 2 * (best.center - trials[place - 1].center))
        elif place == 0 and best.center > lowest:
            center = max(best.center - max(step, 2 * (trials[1].center - best.center)), lowest)
        else:
            center = _next_center(trials, int(np.argmin(floors)), lowest)
        if any(trial.center == center for trial in trials):
            return best._replace(least=least)
        trials = sorted([*trials, store.at(center, best.value)], key=lambda trial: trial.center)


def _round_step(size: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is not above ``size``."""
    power = 10.0 ** math.floor(math.log10(size))
    return max(factor * power for factor in (1, 2, 5) if factor == 1 or factor * power <= size)


def _next_center(trials: list[Trial], gap: int, lowest: float) -> float:
    """A round number near the middle of a gap. Round rations keep a discrete model on a coarse lattice."""
    if gap == len(trials):
        return 2 * trials[-1].center - trials[0].center
    if gap == 0:
        return max(2 * trials[0].center - trials[-1].center, lowest)
    left = trials[gap - 1].center
    right = trials[gap].center
    step = _round_step((right - left) / 1.99)
    return float(f"{round((left + right) / 2 / step) * step:.14g}")


def _floor(trials: list[Trial], gap: int, lowest: float) -> float:
    """A lower bound on the cost between trials ``gap - 1`` and ``gap``, or beyond the first or the last.

    A convex function lies above the extension of each of its chords.
    """
    left = trials[gap - 1].center if gap else lowest
    right = trials[gap].center if gap < len(trials) else math.inf
    if left == right:
        return trials[0].least

    def extension(near: Trial, far: Trial) -> tuple[Trial, float]:
        return near, (near.least - far.most) / (near.center - far.center)

    lines = [extension(trials[gap - 1], far) for far in trials[: max(gap - 1, 0)]]
    lines += [extension(trials[gap], far) for far in trials[gap + 1 :]]
    if math.isinf(right):
        return trials[-1].least if any(slope >= 0 for _, slope in lines) else 0.0
    candidates = [left, right]
    for (first, first_slope), (second, second_slope) in itertools.combinations(lines, 2):
        if first is not second and first_slope != second_slope:
            offset = second.least + second_slope * (first.center - second.center) - first.least
            candidates.append(min(max(first.center + offset / (first_slope - second_slope), left), right))
    heights = [
        [near.least + slope * (center - near.center) for near, slope in lines] for center in candidates
    ]
    return min(max([0.0, *row]) for row in heights)
