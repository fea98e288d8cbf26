"""The search for the centre and the level of a built-in family.

The logarithms of overflow and of stockout are each nearly linear in the centre and the level, while their
sum has a sharp valley. So the search fits a quadratic to each logarithm apart, on a 3 x 3 stencil, and moves
to the best point of the two fits added up. Each stencil is scored as one grid, and the fit averages out the
noise of estimates.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.request import make_cell
from .._specs.policies import Policy, Static
from .._support.checks import Floats
from .._support.rounding import significant
from .scoring import Cost, EstimatingScorer, Scorer, Scores, Tuned, rule_of_family

#: The levels that the first scan tries under a shelf life, as shares of the usable capacity.
_COARSE_LEVELS = [0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8]
#: The solver's tolerance during the search.
_SEARCH_RTOL = 1e-2
#: A trust-region search ends when the logarithm of the cost can fall by no more than this.
_SETTLED = 1e-3
#: The most steps of one trust-region search.
_MOST_ROUNDS = 40
#: With several resources, the search ends when a pass over them lowers the cost by less than this share.
_LEAST_GAIN = 3e-4
#: It also ends after this many passes.
_MOST_PASSES = 30
#: Multiples of a pass's move, to try beyond its end.
_STRIDES = (0, 0.5, 1, 2, 4, 8)


def best_rule(
    scorer: Scorer,
    capacity: float,
    delta: float,
    family: type[Policy],
    center: Any = None,
    *,
    estimate_if_rare: bool = True,
) -> Tuned:
    """Searches a family's centre and level. A simulated winner is evaluated again on fresh draws."""
    search = _Search(scorer, capacity, 0.0 if family is Static else delta, family, center)
    first = search.centers, search.level
    start = search.policy_at(*first)
    if scorer.layout.perishes:
        search.scan()
    search.descend_until_settled()
    finalists = [search.policy_at(search.centers, search.level), start]
    if scorer.discrete:
        finalists += search.corners()
    finalists = list(dict.fromkeys(finalists))
    scores = scorer.score(capacity, finalists, scorer.solver_rtol)
    if scorer.exact:
        winner = int((scores.total + scores.error).argmin())
        cost = Cost(float(scores.total[0, winner]), float(scores.error[0, winner]))
        return Tuned(finalists[winner], cost, "exact")
    best = finalists[int(scores.total.argmin())]
    fresh = scorer.score(capacity, [best], 0, fresh=True)
    cost = Cost(fresh.total.item(), fresh.error.item())
    # The winner of a search that saw few losses may be far worse than the best, and so have common ones.
    seen = Cost(float(scores.total.min()), float(scores.error[0, scores.total.argmin()]))
    if not (estimate_if_rare and (scorer.is_too_rare(cost) or scorer.is_too_rare(seen))):
        return Tuned(best, cost, "simulation")
    search.estimator = scorer.estimating()
    search.move_to_best([first, (search.centers, search.level)])
    search.descend_until_settled()
    best = search.policy_at(search.centers, search.level)
    return Tuned(best, scorer.estimate(capacity, best, fresh=True), "estimate", search.estimator.is_spent)


class _Search:
    """The best centres and level so far, and the ways to improve them."""

    def __init__(
        self, scorer: Scorer, capacity: float, delta: float, family: type[Policy], center: Any
    ) -> None:
        self.scorer = scorer
        self.capacity = capacity
        self.delta = delta
        self.family = family
        #: Set once plain simulation has proved blind to the losses.
        self.estimator: EstimatingScorer | None = None
        self.center_is_free = center is None
        self.centers = self.usual = np.maximum(scorer.layout.proportional, delta / 2)
        if center is not None:
            make_cell(scorer.model, capacity, rule_of_family(family, delta, center))
            self.centers = np.full(len(self.usual), center, dtype=float)
        self.level = 0.5
        self.scales = np.where(self.usual > 0, self.usual, 1.0)
        flow = float(scorer.layout.mean_supply.sum())
        usable = float(scorer.usable.max()) * len(self.usual) or 1e-3 * flow
        #: Levels are searched as shares of the usable capacity.
        self.reach = min(usable / capacity, 1.0)
        # The first trust radius: well inside the band, but wide enough to offset a loss of about flow /
        # capacity if there is no band.
        self.radius = max(delta / 8 / self.scales.min(), min(0.05, 0.2 * flow / capacity))
        if scorer.layout.perishes:
            self.radius = max(self.radius, 0.03)

    def policy_at(self, centers: Floats, level: float) -> Policy:
        center = centers.tolist() if len(centers) > 1 else float(centers[0])
        return rule_of_family(self.family, self.delta, center, level * self.reach)

    def _shifted(self, shift: float, direction: Floats) -> Floats:
        return np.maximum(self.centers + shift * direction, self.delta / 2)

    def scan(self) -> None:
        """Starts from the best point of a coarse grid.

        With a shelf life the best centre can be far off, and the cost is flat in levels that are never
        reached.
        """
        shifts = np.linspace(-0.6, 0.3, 10) if self.center_is_free else np.zeros(1)
        levels = _COARSE_LEVELS if self.delta else [0.5]
        points = [(self._shifted(shift, self.scales), level) for shift in shifts for level in levels]
        self.move_to_best(points)

    def move_to_best(self, points: list[tuple[Floats, float]]) -> float:
        """Takes the best of these centres and levels, and returns its cost."""
        totals = self._score([self.policy_at(*point) for point in points]).total[0]
        self.centers, self.level = points[int(totals.argmin())]
        return float(totals.min())

    def directions(self) -> list[Floats]:
        """All the centres together, and then each alone unless the resources are alike."""
        layout = self.scorer.layout
        kinds = {
            *zip(layout.supply, layout.shelf_lives, layout.overflow_costs, layout.stockout_costs, strict=True)
        }
        if self.center_is_free and len(kinds) > 1:
            return [self.scales, *np.diag(self.scales)]
        return [self.scales]

    def descend_until_settled(self) -> None:
        """Coordinate descent over the centres. The shared level couples them, so it takes several passes."""
        directions = self.directions()
        before = np.inf
        for _ in range(_MOST_PASSES):
            centers = self.centers
            level = self.level
            for direction in directions:
                self.descend(direction)
            if len(directions) == 1 or self._is_spent():
                return
            # Coordinate descent zigzags along a valley, so extrapolate the whole pass's move (a pattern
            # move).
            cost = self._follow(self.centers - centers, self.level - level)
            if not cost < (1 - max(_LEAST_GAIN, self._noise)) * before:
                return
            before = cost

    def _follow(self, move: Floats, rise: float) -> float:
        """Takes the best of a few multiples of this step in the centres and the level. Returns its cost."""
        points = [(self._shifted(far, move), min(max(self.level + far * rise, 0), 1)) for far in _STRIDES]
        return self.move_to_best(points)

    @property
    def _noise(self) -> float:
        return self.estimator.noise if self.estimator else 0.0

    def _is_spent(self) -> bool:
        return self.estimator is not None and self.estimator.is_spent

    def _score(self, policies: list[Policy]) -> Scores:
        if self.estimator:
            return self.estimator.score(self.capacity, policies)
        return self.scorer.score(self.capacity, policies, _SEARCH_RTOL / (10 if self.scorer.discrete else 1))

    def descend(self, direction: Floats) -> None:
        """Optimises the level together with a shift of the centres along ``direction``."""

        def costs(points: Floats) -> Floats:
            policies = [self.policy_at(self._shifted(shift, direction), level) for shift, level in points]
            return self._score(policies).costs.reshape(-1, 2)

        lowest = ((self.delta / 2 - self.centers)[direction > 0] / direction[direction > 0]).max()
        radii = np.array([self.radius if self.center_is_free else 0, 0.1 if self.delta > 0 else 0])
        shift, self.level = _descend(
            costs,
            np.array([0, self.level]),
            radii,
            np.array([[lowest, 0], [np.inf, 1]]),
            max(_SETTLED, self._noise),
            self._is_spent,
        )
        self.centers = self._shifted(shift, direction)

    def corners(self) -> list[Policy]:
        """Candidates at round rations. With lattice inputs the optimum is often at a kink there."""
        candidates = [self.usual if self.center_is_free else self.centers]
        for digits in (1, 2) if self.center_is_free else ():
            lows = np.array([significant(low, digits) for low in self.centers - self.delta / 2])
            if np.allclose(lows + self.delta / 2, self.centers, 0.1 * self.radius, 0):
                candidates.append(lows + self.delta / 2)
        return [
            _best_on_lattice(
                self.scorer, self.capacity, functools.partial(self.policy_at, np.array(centers)), self.level
            )
            for centers in {tuple(candidate) for candidate in candidates}
        ]


def _descend(
    costs: Callable[[Floats], Floats],
    point: Floats,
    radii: Floats,
    limits: Floats,
    tolerance: float,
    is_spent: Callable[[], bool],
) -> list[float]:
    """A trust-region search. ``costs`` maps rows of (shift, level) to rows of (overflow, stockout)."""
    free = radii > 0
    best = point
    least = np.inf
    stencil, mesh = (
        np.array([*itertools.product(*(ticks if moves else [0] for moves in free))])
        for ticks in ([0, -1, 1], np.linspace(-2, 2, 161))
    )

    def features(steps: Floats) -> Floats:
        return np.column_stack([np.ones(len(steps)), steps, steps**2, steps.prod(axis=1)])

    for _ in range(_MOST_ROUNDS if free.any() else 0):
        if is_spent():
            break
        middle = np.clip(point, limits[0] + radii, limits[1] - radii)
        points = np.clip(middle + stencil * radii, *limits)
        found = costs(points)
        totals = found.sum(axis=1)
        if totals.min() < least:
            best = points[totals.argmin()]
            least = totals.min()
        if least == 0:
            break
        seen = found[:, (found > 0).all(axis=0)]
        if ((found > 0) != (found[0] > 0)).any():
            # A loss that is 0 at only some points has no logarithm to fit, so the total is fitted instead.
            seen = totals[:, None]
        fit = np.linalg.lstsq(features(stencil), np.log(seen), rcond=None)[0]
        allowed = mesh[
            ((middle + mesh * radii >= limits[0] - 1e-12) & (middle + mesh * radii <= limits[1] + 1e-12)).all(
                axis=1
            )
        ]
        logs = np.logaddexp.reduce(features(allowed) @ fit, axis=1)
        step = allowed[logs.argmin()]
        misfit = abs(features(stencil) @ fit - np.log(seen)).max()
        point = np.clip(middle + step * radii, *limits)
        if (cost := costs(point[None]).sum()) < least:
            best = point
            least = cost
        settled = abs(step).max() <= 1 and np.log(totals[0]) - logs.min() < tolerance and misfit < tolerance
        if least == 0 or settled or np.ptp(np.log(totals)) < tolerance or radii.max() < 1e-5:
            break
        # Grow the trust region if the step reached its edge and improved the cost. Otherwise shrink it.
        onward = (abs(step) > 1.9) & (cost == least)
        point = best
        radii = np.minimum(radii * (np.where(onward, 2, 1) if onward.any() else 0.35), [np.inf, 0.25])
    return [float(value) for value in best]


def _best_on_lattice(
    scorer: Scorer, capacity: float, policy_at: Callable[[float], Policy], level: float
) -> Policy:
    """A local search for the level, over the stocks that can occur."""
    grid = make_cell(scorer.model, capacity, policy_at(0.0))
    solvers = scorer.solvers(_SEARCH_RTOL)
    cells = solvers.cells(grid.capacities, grid.bands, 0)
    stocks, widths, *_ = solvers.by_resource[0].distribution(cells, solvers.memory)
    if widths.any() or policy_at(0.0) == policy_at(1.0) or (grid.bands.low == grid.bands.high).all():
        return policy_at(0.5 if policy_at(0.0) == policy_at(1.0) else level)
    levels = np.clip(stocks / cells[0][0], 0, 1)
    costs: dict[int, float] = {}
    best = int(abs(levels - level).argmin())
    reach = len(levels) if len(levels) <= 150 else 3
    while untried := [
        i for i in range(max(best - reach, 0), min(best + reach + 1, len(levels))) if i not in costs
    ]:
        totals = scorer.score(
            capacity, [policy_at(levels[index]) for index in untried], scorer.solver_rtol
        ).total[0]
        costs |= zip(untried, totals, strict=True)
        best = min(costs, key=costs.__getitem__)
    return policy_at(levels[best])
