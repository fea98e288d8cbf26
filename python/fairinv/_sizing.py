"""The trade-off backwards: the least room, or the least envy, that keeps losses under a goal."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._checks import number
from ._exact import SMALLEST
from ._judge import Judge, checked_family, member
from ._models import AnyModel
from ._optimize import best_rule
from ._policies import BangBang, Policy, Static

#: The inefficiency and its error, at a capacity or a delta.
Curve = Callable[[float], tuple[float, float]]
_CLOSE_ENOUGH = 1.002


def min_capacity(
    model: AnyModel,
    delta: float,
    inefficiency: float,
    *,
    family: type[Policy] = BangBang,
    tune: bool = False,
    horizon: int = 50_000,
    replications: int = 64,
    seed: int = 0,
    threads: int | None = None,
) -> float:
    """The least capacity whose long-run inefficiency is at most ``inefficiency``, or 0 if no room is needed.

    The rule is ``family(delta)`` or, with ``tune``, what `optimize` finds at each capacity. The other
    arguments are as in `optimize`. A goal out of reach raises ValueError, with the best that can be had.
    """
    judge, family = Judge(model, horizon, replications, seed, threads), checked_family(family)
    delta, goal = number("delta", delta, 0), number("inefficiency", inefficiency, 0)
    curve = functools.cache(lambda capacity: _cost(judge, capacity, delta, family, tune))
    flow = float(judge.layout.mean_supply.sum()) or 1.0
    low = 1e-9 * flow
    if curve(low)[0] <= goal:
        return 0.0
    # What a store with no room loses is one period's typical imbalance, which sets the scale.
    price = max(judge.layout.overflow_costs.max(), judge.layout.stockout_costs.max())
    high = scale = max(curve(low)[0] / price, 10 * low)
    drift = 0 if family is Static else delta * float(judge.layout.mean_demand.sum())
    # A simulation cannot tell a larger store's long run from its half-full start.
    most = 1e5 * scale if judge.exact else scale * math.sqrt(horizon) + drift * horizon / 50
    while not _meets(judge, curve(high), goal):
        try:
            if high >= most or (
                curve(min(4 * high, most))[0] < SMALLEST and goal < SMALLEST < curve(high)[0] < 1e-30 * scale
            ):
                raise MemoryError
        except MemoryError:
            raise _unreachable(
                goal, curve(high)[0], f"capacity {high:.4g}, as far as the search goes", "a wider delta"
            ) from None
        low, high = high, min(4 * high, most)
    return _first_to_meet(judge, curve, low, high, goal)


def min_delta(
    model: AnyModel,
    capacity: float,
    inefficiency: float,
    *,
    family: type[Policy] = BangBang,
    tune: bool = False,
    horizon: int = 50_000,
    replications: int = 64,
    seed: int = 0,
    threads: int | None = None,
) -> float:
    """The least envy budget whose long-run inefficiency is at most ``inefficiency``. See `min_capacity`."""
    judge, family = Judge(model, horizon, replications, seed, threads), checked_family(family)
    capacity, goal = number("capacity", capacity, positive=True), number("inefficiency", inefficiency, 0)
    curve = functools.cache(lambda delta: _cost(judge, capacity, delta, family, tune))
    widest = 0 if family is Static else 2 * float(judge.layout.proportional.min())
    # Too wide a band makes Bang-Bang worse again, so the scan goes up from 0 and takes the first crossing.
    deltas = (widest * np.array([0, 1 / 64, 1 / 16, *np.arange(1, 9) / 8])).tolist()
    for _ in range(4):
        for index, delta in enumerate(deltas):
            if _meets(judge, curve(delta), goal):
                return _first_to_meet(judge, curve, deltas[index - 1], delta, goal) if index else delta
        best = min(deltas, key=curve)
        around = deltas[max(deltas.index(best) - 1, 0) :][: 3 if deltas.index(best) else 2]
        deltas = sorted({best, *np.linspace(around[0], around[-1], 5).tolist()})
    raise _unreachable(goal, curve(best)[0], f"delta {best:.4g}", "a larger capacity")


def _cost(judge: Judge, capacity: float, delta: float, family: Any, tune: bool) -> tuple[float, float]:
    if tune:
        best = best_rule(judge, capacity, delta, family)
        return best.inefficiency, best.error
    scores = judge.score(capacity, [member(family, delta)], 1e-3 if judge.discrete else 1e-4)
    return scores.total.item(), scores.error.item()


def _meets(judge: Judge, cost: tuple[float, float], goal: float) -> bool:
    """With the error counted against it: all of the solver's, or one standard error of a simulation."""
    return cost[0] + float(np.nan_to_num(cost[1])) * (cost[1] > 1e-9 * cost[0]) <= goal * (
        1 + 1e-12 * judge.exact
    )


def _first_to_meet(judge: Judge, curve: Curve, low: float, high: float, goal: float) -> float:
    """Narrows a bracket whose upper end meets the goal, by interpolating the logarithm and by halving."""
    for attempt in range(200):
        if high <= low * _CLOSE_ENOUGH:
            # On a lattice the curve has teeth, and a smaller answer may lie just past one.
            if not _meets(judge, curve(0.99 * high), goal):
                break
            low, high = 0.9 * high, 0.99 * high
            while _meets(judge, curve(low), goal) and low > 1e-6 * high:
                low *= 0.9
        share = 0.5
        if attempt % 3 < 2 and 0 < curve(high)[0] < goal < curve(low)[0]:
            share = math.log(goal / curve(low)[0]) / math.log(curve(high)[0] / curve(low)[0])
        margin = min(0.0009 * high, (high - low) / 2)
        trial = float(f"{min(max(low + share * (high - low), low + margin), high - margin):.4g}")
        trial = trial if low < trial < high else (low + high) / 2
        low, high = (low, trial) if _meets(judge, curve(trial), goal) else (trial, high)
    cost, error = curve(high)
    if not judge.exact and (error > 0.5 * cost or cost == 0 < goal):
        raise ValueError(
            f"inefficiency={goal:g} is too small for the simulation to see; raise it, or raise horizon"
        )
    return float(high)


def _unreachable(goal: float, best: float, where: str, remedy: str) -> ValueError:
    return ValueError(
        f"inefficiency={goal:g} cannot be reached: the best is {best:.4g}, at {where}; "
        f"ask for that or more, or use {remedy}"
    )
