"""The best rule of a family for an envy budget.

The logarithms of overflow and of stockout are each nearly linear in the centre and the level, while their
sum has a sharp valley. So the search fits a quadratic to each logarithm apart, on a 3 x 3 stencil, and moves
to the best point of the two fits added up.
"""

from __future__ import annotations

import functools
import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.request import make_cell
from .._specs.models import AnyModel
from .._specs.policies import Amount, Policy, Static, Target
from .._support.checks import AccuracyWarning, Floats, number
from .._support.rounding import significant
from .._support.seeds import Seed
from .scoring import Scorer, checked_family, rule_of_family

_COARSE_LEVELS = [0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8]
_SEARCH_RTOL, _FINAL_RTOL, _MOST_ROUNDS = 1e-2, 1e-4, 40


@dataclass(frozen=True)
class Optimum:
    """What `optimize` returns.

    Attributes:
        policy: The best rule found.
        inefficiency: Its long-run cost in a period.
        error: The solver's error estimate, or the standard error of a simulation on draws that the search
            never saw.
        method: "exact" or "simulation".

    Examples:
        >>> import fairinv as fi
        >>> fi.optimize(fi.paper.normal, 10, 0.2, family=fi.BangBang).method
        'exact'
    """

    policy: Policy
    inefficiency: float
    error: float
    method: str


def optimize(
    model: AnyModel,
    capacity: float,
    delta: float,
    *,
    family: type[Policy] = Target,
    center: Amount = None,
    horizon: int = 20_000,
    replications: int = 64,
    seed: Seed = 0,
    threads: int | None = None,
) -> Optimum:
    """The rule of ``family`` with the least long-run inefficiency, among those with envy budget ``delta``.

    It uses the exact solver where that applies, and otherwise simulates.

    Args:
        model: Supply, demand and costs.
        capacity: The paper's M.
        delta: The envy budget Δ.
        family: It tunes the centre and the level of `Target`, the centre and the threshold of `BangBang`, or
            the allocation of `Static`.
        center: Fixes the band, so that only the rest is tuned.
        horizon: The periods in each replication, where it must simulate. A fifth as many warm it up.
        replications: Independent paths, where it must simulate.
        seed: Of those paths.
        threads: By default every CPU that the process may use.

    Returns:
        The best policy found, with its inefficiency.

    Examples:
        >>> import fairinv as fi
        >>> round(fi.optimize(fi.paper.normal, capacity=20, delta=0.2).inefficiency, 4)
        0.0021
    """
    scorer = Scorer(model, horizon, replications, seed, threads)
    capacity, delta = number("capacity", capacity, positive=True), number("delta", delta, 0)
    best = best_rule(scorer, capacity, delta, checked_family(family), center)
    if not scorer.exact and best.inefficiency == 0:
        warnings.warn(
            "the simulation saw no loss, so 0 only means too small to see; raise horizon", AccuracyWarning, 2
        )
    if scorer.exact and best.error > max(10 * _FINAL_RTOL * best.inefficiency, 1e-260):
        warnings.warn(f"the inefficiency is only known to within {best.error:.2g}", AccuracyWarning, 2)
    return best


def best_rule(
    scorer: Scorer, capacity: float, delta: float, family: type[Policy], center: Any = None
) -> Optimum:
    layout, delta = scorer.layout, 0.0 if family is Static else delta
    usual = np.maximum(layout.proportional, delta / 2)
    if center is not None:
        make_cell(scorer.model, capacity, rule_of_family(family, delta, center))
    centers = usual if center is None else np.full(len(usual), center, dtype=float)

    # Levels are searched as shares of the room that a shelf life leaves in reach.
    reach = min(float(scorer.usable.max()) * len(usual) / capacity, 1.0) or min(
        1e-3 * float(layout.mean_supply.sum()) / capacity, 1.0
    )

    def rule(centers: Floats, level: float) -> Policy:
        return rule_of_family(
            family, delta, centers.tolist() if len(centers) > 1 else float(centers[0]), level * reach
        )

    start, level = rule(centers, 0.5), 0.5
    scales = np.where(usual > 0, usual, 1.0)
    if layout.perishes:
        # The best centre can be far from the proportional one, and the cost is flat where the level is idle.
        shifts = np.linspace(-0.6, 0.3, 10) if center is None else np.zeros(1)
        points = [
            (np.maximum(centers + shift * scales, delta / 2), height)
            for shift in shifts
            for height in (_COARSE_LEVELS if delta else [0.5])
        ]
        centers, level = points[
            int(scorer.score(capacity, [rule(*point) for point in points], 0).total.argmin())
        ]
    # Past half the band the drift changes sign, and with no band the best drift is about one loss.
    radius = max(delta / 8 / scales.min(), min(0.05, 0.2 * float(layout.mean_supply.sum()) / capacity))
    radius = max(radius, 0.03) if layout.perishes else radius
    twins = (
        len(
            {
                *zip(
                    layout.supply,
                    layout.shelf_lives,
                    layout.overflow_costs,
                    layout.stockout_costs,
                    strict=True,
                )
            }
        )
        == 1
    )
    for direction in [scales, *([] if twins or center is not None else np.diag(scales))]:

        def costs(points: Floats, base: Floats = centers, direction: Floats = direction) -> Floats:
            rules = [
                rule(np.maximum(base + shift * direction, delta / 2), height) for shift, height in points
            ]
            return scorer.score(capacity, rules, _SEARCH_RTOL / (10 if scorer.discrete else 1)).costs.reshape(
                -1, 2
            )

        lowest = ((delta / 2 - centers)[direction > 0] / direction[direction > 0]).max()
        radii = np.array([radius if center is None else 0, 0.1 if delta > 0 else 0])
        shift, level = _descend(costs, np.array([0, level]), radii, np.array([[lowest, 0], [np.inf, 1]]))
        centers = np.maximum(centers + shift * direction, delta / 2)

    finalists = [rule(centers, level), start]
    if scorer.discrete:
        # On a lattice the cost has corners, and the best rule often sits on one.
        rounded = (
            np.array([significant(value, digits) for value in centers - delta / 2]) + delta / 2
            for digits in (1, 2)
        )
        near = [
            candidate
            for candidate in (usual, *rounded)
            if np.allclose(candidate, centers, 0.1 * radius, 0) and center is None
        ]
        for candidate in {tuple(c) for c in (usual if center is None else centers, *near)}:
            finalists.append(
                _best_on_lattice(scorer, capacity, functools.partial(rule, np.array(candidate)), level)
            )
    finalists = list(dict.fromkeys(finalists))
    scores = scorer.score(capacity, finalists, _FINAL_RTOL)
    winner = int((scores.total + (scores.error if scorer.exact else 0)).argmin())
    if not scorer.exact:
        finalists, scores, winner = (
            [finalists[winner]],
            scorer.score(capacity, [finalists[winner]], 0, fresh=True),
            0,
        )
    method = "exact" if scorer.exact else "simulation"
    return Optimum(finalists[winner], float(scores.total[0, winner]), float(scores.error[0, winner]), method)


def _descend(costs: Callable[[Floats], Floats], point: Floats, radii: Floats, limits: Floats) -> list[float]:
    """A trust-region search. ``costs`` maps rows of (shift, level) to rows of (overflow, stockout)."""
    free, best, least = radii > 0, point, np.inf
    stencil, mesh = (
        np.array([*itertools.product(*(ticks if moves else [0] for moves in free))])
        for ticks in ([0, -1, 1], np.linspace(-2, 2, 161))
    )

    def features(steps: Floats) -> Floats:
        return np.column_stack([np.ones(len(steps)), steps, steps**2, steps.prod(axis=1)])

    for _ in range(_MOST_ROUNDS if free.any() else 0):
        middle = np.clip(point, limits[0] + radii, limits[1] - radii)
        points = np.clip(middle + stencil * radii, *limits)
        found = costs(points)
        totals = found.sum(axis=1)
        if totals.min() < least:
            best, least = points[totals.argmin()], totals.min()
        if least == 0:
            break
        seen = found[:, (found > 0).all(axis=0)] if ((found > 0) == (found[0] > 0)).all() else totals[:, None]
        fit = np.linalg.lstsq(features(stencil), np.log(seen), rcond=None)[0]
        allowed = mesh[
            ((middle + mesh * radii >= limits[0] - 1e-12) & (middle + mesh * radii <= limits[1] + 1e-12)).all(
                axis=1
            )
        ]
        logs = np.logaddexp.reduce(features(allowed) @ fit, axis=1)
        step, misfit = allowed[logs.argmin()], abs(features(stencil) @ fit - np.log(seen)).max()
        point = np.clip(middle + step * radii, *limits)
        if (cost := costs(point[None]).sum()) < least:
            best, least = point, cost
        settled = abs(step).max() <= 1 and np.log(totals[0]) - logs.min() < 1e-3 and misfit < 1e-3
        if least == 0 or settled or np.ptp(np.log(totals)) < 1e-3 or radii.max() < 1e-5:
            break
        # Stride on while the fits point past their edge and are borne out; otherwise look closer.
        onward = (abs(step) > 1.9) & (cost == least)
        point, radii = (
            best,
            np.minimum(radii * (np.where(onward, 2, 1) if onward.any() else 0.35), [np.inf, 0.25]),
        )
    return [float(value) for value in best]


def _best_on_lattice(
    scorer: Scorer, capacity: float, rule: Callable[[float], Policy], level: float
) -> Policy:
    """Walks the level along the stocks that can occur, while that helps."""
    grid, solvers = make_cell(scorer.model, capacity, rule(0.0)), scorer.solvers(_SEARCH_RTOL)
    cells = solvers.cells(grid.capacities, grid.bands, 0)
    stocks, widths, *_ = solvers.by_resource[0].distribution(cells, solvers.memory)
    if widths.any() or rule(0.0) == rule(1.0) or (grid.bands.low == grid.bands.high).all():
        return rule(0.5 if rule(0.0) == rule(1.0) else level)
    levels = np.clip(stocks / cells[0][0], 0, 1)
    costs: dict[int, float] = {}
    best, reach = int(abs(levels - level).argmin()), len(levels) if len(levels) <= 150 else 3
    while untried := [
        i for i in range(max(best - reach, 0), min(best + reach + 1, len(levels))) if i not in costs
    ]:
        totals = scorer.score(capacity, [rule(levels[index]) for index in untried], _FINAL_RTOL).total[0]
        costs |= zip(untried, totals, strict=True)
        best = min(costs, key=costs.__getitem__)
    return rule(levels[best])
