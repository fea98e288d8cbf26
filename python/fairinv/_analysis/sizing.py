"""The trade-off backwards: the least capacity, or the least envy, that keeps losses under a goal."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.request import make_cell
from .._engine.shelf import warn_of_idle_thresholds
from .._engine.solver import SMALLEST
from .._specs.models import AnyModel
from .._specs.policies import BangBang, Policy, Static
from .._support.bisection import least_meeting
from .._support.checks import AccuracyWarning, number, warn
from .._support.rounding import significant
from .._support.seeds import Seed
from .band_search import best_rule
from .scoring import Cost, Scorer, checked_family, rule_of_family, search_progress

#: The cost at a capacity or a delta.
Curve = Callable[[float], Cost]
#: The search ends when the ends of its bracket are within this ratio.
_CLOSE_ENOUGH = 1.002
#: A simulated cost that is this many standard errors from the goal is plainly on one side of it.
_CLEAR_ERRORS = 4
#: About how many policies a search scores, for its progress bar.
_USUAL_EVALUATIONS = 12
#: Tuning at each step multiplies that by about this.
_EVALUATIONS_TO_TUNE = 40


def min_capacity(
    model: AnyModel,
    delta: float,
    inefficiency: float,
    *,
    family: type[Policy] = BangBang,
    tune: bool = False,
    horizon: int = 50_000,
    replications: int = 64,
    seed: Seed = 0,
    threads: int | None = None,
    rtol: float | None = None,
    progress: bool | None = None,
) -> float:
    """The least capacity whose long-run inefficiency is at most ``inefficiency``, or 0 if none is needed.

    It uses the exact solver where that applies. Otherwise it simulates, and uses `estimate_grid` for a goal
    too small to see.

    Args:
        model: Supply, demand and costs.
        delta: The envy budget Δ.
        inefficiency: The goal: the most that losses may cost in a period.
        family: The rule is ``family(delta)``.
        tune: Use what `optimize` finds at each capacity instead.
        horizon: The periods in each replication, where it must simulate. A fifth as many warm it up.
        replications: Independent paths, where it must simulate.
        seed: Of those paths.
        threads: By default every CPU that the process may use.
        rtol: The relative error allowed in each inefficiency, as in `optimize`. With it, ``tune`` also tunes
            on estimates where losses are rare, which can take minutes.
        progress: Whether to show a bar. By default only for long runs in a terminal or notebook.

    Returns:
        The capacity M, to 0.2%.

    Raises:
        ValueError: The goal is out of reach. The message has the best that can be had.

    Examples:
        >>> import fairinv as fi
        >>> round(fi.min_capacity(fi.paper.normal, delta=0.2, inefficiency=1e-3))
        24
    """
    scorer = Scorer(model, horizon, replications, seed, threads, rtol)
    family = checked_family(family)
    delta = number("delta", delta, 0)
    goal = number("inefficiency", inefficiency, 0)
    with search_progress(scorer, progress, _expected_evaluations(tune), "sizing"):
        return _least_capacity(scorer, delta, goal, family, tune)


def _expected_evaluations(tune: bool) -> int:
    return _USUAL_EVALUATIONS * (_EVALUATIONS_TO_TUNE if tune else 1)


def _least_capacity(scorer: Scorer, delta: float, goal: float, family: type[Policy], tune: bool) -> float:
    curve = functools.cache(lambda capacity: _cost(scorer, capacity, delta, family, tune, goal))
    flow = float(scorer.layout.mean_supply.sum()) or 1.0
    low = 1e-9 * flow
    if curve(low).inefficiency <= goal:
        return 0.0
    # The loss at zero capacity is one period's typical imbalance, which sets the scale of the search.
    price = max(scorer.layout.overflow_costs.max(), scorer.layout.stockout_costs.max())
    high = scale = max(curve(low).inefficiency / price, 10 * low)
    drift = 0 if family is Static else delta * float(scorer.layout.mean_demand.sum())
    most = 1e5 * scale
    if not scorer.exact:
        # A larger store would not forget its half-full start within the horizon.
        most = scale * math.sqrt(scorer.run.horizon) + drift * scorer.run.horizon / 50
    if (useful := len(scorer.usable) * float(scorer.usable.max())) < most:
        return _capacity_under_shelf_life(scorer, curve, low, max(2 * useful, scale), goal, tune)
    while not _meets(scorer, curve(high), goal):
        try:
            if high >= most or (
                curve(min(4 * high, most)).inefficiency < SMALLEST
                and goal < SMALLEST < curve(high).inefficiency < 1e-30 * scale
            ):
                raise MemoryError
        except MemoryError:
            raise _unreachable(
                goal,
                curve(high).inefficiency,
                f"capacity {high:.4g}, as far as the search goes",
                "a wider delta or a longer shelf life" if scorer.layout.perishes else "a wider delta",
            ) from None
        low = high
        high = min(4 * high, most)
    return _first_to_meet(scorer, curve, low, high, goal)


def _capacity_under_shelf_life(
    scorer: Scorer, curve: Curve, low: float, most: float, goal: float, tune: bool
) -> float:
    """Scans the capacities in small steps, since the cost is not monotone in them.

    Beyond the usable capacity, a threshold at half the capacity makes the losses grow again.
    """
    candidates = [low, *np.geomspace(most / 128, most, 8 if tune else 29).tolist()]
    for below, capacity in itertools.pairwise(candidates):
        if _meets(scorer, curve(capacity), goal):
            return _first_to_meet(scorer, curve, below, capacity, goal)
    best = min(candidates, key=curve)
    remedy = "a longer shelf_life or a wider delta"
    raise _unreachable(
        goal,
        curve(best).inefficiency,
        f"capacity {best:.4g}. More room cannot help: the shelf life is the limit",
        remedy if tune else f"{remedy}, or tune=True",
    )


def min_delta(
    model: AnyModel,
    capacity: float,
    inefficiency: float,
    *,
    family: type[Policy] = BangBang,
    tune: bool = False,
    horizon: int = 50_000,
    replications: int = 64,
    seed: Seed = 0,
    threads: int | None = None,
    rtol: float | None = None,
    progress: bool | None = None,
) -> float:
    """The least envy budget whose long-run inefficiency is at most ``inefficiency``.

    It solves, simulates or estimates, as `min_capacity` does.

    Args:
        model: Supply, demand and costs.
        capacity: The paper's M.
        inefficiency: The goal: the most that losses may cost in a period.
        family: The rule is ``family(delta)``.
        tune: Use what `optimize` finds at each delta instead.
        horizon: The periods in each replication, where it must simulate. A fifth as many warm it up.
        replications: Independent paths, where it must simulate.
        seed: Of those paths.
        threads: By default every CPU that the process may use.
        rtol: The relative error allowed in each inefficiency, as in `optimize`. With it, ``tune`` also tunes
            on estimates where losses are rare, which can take minutes.
        progress: Whether to show a bar. By default only for long runs in a terminal or notebook.

    Returns:
        The envy budget Δ, to 0.2%.

    Raises:
        ValueError: The goal is out of reach. The message has the best that can be had.

    Examples:
        >>> import fairinv as fi
        >>> round(fi.min_delta(fi.paper.normal, capacity=20, inefficiency=1e-3), 2)
        0.26
    """
    scorer = Scorer(model, horizon, replications, seed, threads, rtol)
    family = checked_family(family)
    capacity = number("capacity", capacity, positive=True)
    goal = number("inefficiency", inefficiency, 0)
    with search_progress(scorer, progress, _expected_evaluations(tune), "sizing"):
        return _least_delta(scorer, capacity, goal, family, tune)


def _least_delta(scorer: Scorer, capacity: float, goal: float, family: type[Policy], tune: bool) -> float:
    curve = functools.cache(lambda delta: _cost(scorer, capacity, delta, family, tune, goal))
    if not tune:
        warn_of_idle_thresholds(
            make_cell(
                scorer.model, capacity, rule_of_family(family, float(scorer.layout.proportional.min()))
            ),
            scorer.run.periods,
        )
    widest = 0 if family is Static else 2 * float(scorer.layout.proportional.min())
    # Too wide a band makes Bang-Bang worse again, so the scan goes up from 0 and takes the first crossing.
    deltas = (widest * np.array([0, 1 / 64, 1 / 16, *np.arange(1, 9) / 8])).tolist()
    if tune and widest:
        # A tuned band can move its centre up, so it may be wider than twice the proportional ration.
        base = 2 * float(scorer.layout.proportional.max())
        deltas += [widest * 1.25] + [base * factor for factor in (1.5, 2, 4, 16, 256)]
    remedy = "a larger capacity"
    if capacity >= scorer.usable.sum():
        remedy = "a longer shelf life" if tune else "a longer shelf life or tune=True"
    for _ in range(4):
        for index, delta in enumerate(deltas):
            if _meets(scorer, curve(delta), goal):
                if index:
                    return _first_to_meet(scorer, curve, deltas[index - 1], delta, goal)
                return float(delta)
        best = min(deltas, key=curve)
        around = deltas[max(deltas.index(best) - 1, 0) :][: 3 if deltas.index(best) else 2]
        deltas = sorted({best, *np.linspace(around[0], around[-1], 5).tolist()})
    raise _unreachable(goal, curve(best).inefficiency, f"delta {best:.4g}", remedy)


def _cost(scorer: Scorer, capacity: float, delta: float, family: Any, tune: bool, goal: float) -> Cost:
    """The inefficiency at one point of the search, by splitting if plain simulation cannot resolve it."""
    rules = [rule_of_family(family, delta)]
    if tune:
        is_goal_rare = 0 < goal < scorer.least_seen()
        best = best_rule(scorer, capacity, delta, family, estimate_if_rare=bool(scorer.rtol) and is_goal_rare)
        cost = best.cost
        if best.method == "estimate":
            return cost
        # Tuning cannot rank policies whose simulated losses are all 0, so its starting policy is tried too.
        reach = min(float(scorer.usable.max()) * len(scorer.usable) / capacity, 1.0)
        centers = np.maximum(scorer.layout.proportional, delta / 2).tolist()
        rules = [
            best.policy,
            rule_of_family(family, delta, centers if len(centers) > 1 else centers[0], reach / 2),
        ]
    else:
        scores = scorer.score(capacity, rules, scorer.rtol or (1e-3 if scorer.discrete else 1e-4))
        cost = Cost(scores.total.item(), scores.error.item())
    if scorer.exact:
        return cost
    # A cost that is plainly on one side of the goal needs no more accuracy.
    is_near_goal = abs(cost.inefficiency - goal) < _CLEAR_ERRORS * cost.error
    if scorer.rtol and is_near_goal and cost.error > scorer.rtol * cost.inefficiency:
        return scorer.estimate(capacity, rules[0])
    if cost.is_resolved or not 0 < goal < scorer.least_seen():
        return cost
    return min(scorer.estimate(capacity, rule) for rule in rules)


def _meets(scorer: Scorer, cost: Cost, goal: float) -> bool:
    """Whether the cost plus its error is within the goal. A simulation's error is one standard error."""
    margin = float(np.nan_to_num(cost.error)) * (cost.error > 1e-9 * cost.inefficiency)
    return cost.inefficiency + margin <= goal * (1 + 1e-12 * scorer.exact)


def _first_to_meet(scorer: Scorer, curve: Curve, low: float, high: float, goal: float) -> float:
    """Narrows a bracket whose upper end meets the goal, by interpolating the logarithm and by halving."""
    attempts = iter(range(200))

    def meets(value: float) -> bool:
        return _meets(scorer, curve(value), goal)

    def closer(low: float, high: float) -> list[float]:
        attempt = next(attempts, None)
        if attempt is None:
            return []
        if high <= low * _CLOSE_ENOUGH:
            # With lattice inputs the curve is a sawtooth, so a slightly smaller value may also meet the goal.
            if not meets(0.99 * high):
                return []
            low = 0.9 * high
            high = 0.99 * high
            while meets(low) and low > 1e-6 * high:
                low *= 0.9
        share = 0.5
        if attempt % 3 < 2 and 0 < curve(high).inefficiency < goal < curve(low).inefficiency:
            share = math.log(goal / curve(low).inefficiency) / math.log(
                curve(high).inefficiency / curve(low).inefficiency
            )
        margin = min(0.0009 * high, (high - low) / 2)
        trial = significant(min(max(low + share * (high - low), low + margin), high - margin), 4)
        return [low, trial if low < trial < high else (low + high) / 2, high]

    high = least_meeting(lambda values: map(meets, values), [low, high], closer) or high
    cost, error, is_weak = curve(high)
    if not scorer.exact and (error > 0.5 * cost or cost == 0 < goal):
        raise ValueError(
            f"inefficiency={goal:g} is too small for the simulation to see; raise it, or raise horizon"
        )
    if is_weak:
        warn(f"the estimate at {high:.4g} is weak; estimate_grid says why", AccuracyWarning)
    return float(high)


def _unreachable(goal: float, best: float, where: str, remedy: str) -> ValueError:
    return ValueError(
        f"inefficiency={goal:g} cannot be reached: the best is {best:.4g}, at {where}; "
        f"ask for that or more, or use {remedy}"
    )
