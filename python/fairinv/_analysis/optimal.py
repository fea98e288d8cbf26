"""The best of all policies, by dynamic programming."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._engine.optimal import cost, welfare
from .._engine.request import make_cell
from .._engine.solver import SMALLEST, why_unsolvable
from .._results.optimal import OptimalPolicy
from .._specs.bands import deltas_by_resource
from .._specs.models import AnyModel, Layout, layout_of
from .._specs.policies import Amount, Target
from .._support.checks import AccuracyWarning, brief, choice, number, thread_count, warn
from .._support.progress import Report, progress_bar

#: The least tolerance that the grids can reach in reasonable time.
_LEAST_RTOL = 1e-7
_OTHERWISE = "fairinv.optimize, which tunes a family of policies"


def optimal_policy(
    model: AnyModel,
    capacity: float,
    delta: float | Sequence[float] | Mapping[str, float] | None = None,
    *,
    center: Amount = None,
    objective: str = "inefficiency",
    aversion: float = 0.5,
    rtol: float = 1e-3,
    threads: int | None = None,
    progress: bool | None = None,
) -> OptimalPolicy:
    """The best of all policies that see the stock, today's supply and demand, the phase and the regime.

    It takes one resource that keeps, or for inefficiency several in partitioned storage.

    Args:
        model: Supply, demand and costs.
        capacity: The paper's M.
        delta: For inefficiency, the envy budget Δ: one number, or one for each resource.
        center: Fixes the middle of that band. By default the best one is found.
        objective: "inefficiency", which gives a `Target` with a level for each phase and regime, or
            "welfare", among all rations in a store that shares its shortfalls.
        aversion: For welfare, the aversion to inequality, as in `Received.welfare`. It may be up to 3, or
            up to 20 if the supply has a positive minimum.
        rtol: How far apart the value and the bound may be. Where it cannot be met there is an
            `AccuracyWarning`.
        threads: By default every CPU that the process may use.
        progress: Whether to show a bar. By default only for long runs in a terminal or notebook.

    Returns:
        The policy, its long-run value, and a bound that no policy beats.

    Examples:
        >>> import fairinv as fi
        >>> model = fi.Model(fi.Exponential(5), fi.Poisson(5), shortfall="share")
        >>> round(fi.optimal_policy(model, 20, objective="welfare").value, 2)
        0.95
    """
    layout = layout_of(model)
    capacity = number("capacity", capacity, positive=True)
    objective = choice("objective", objective, ("inefficiency", "welfare"))
    aversion = number("aversion", aversion, 0)
    rtol = number("rtol", rtol, _LEAST_RTOL, 0.5)
    threads = thread_count(threads)
    if reason := why_unsolvable(layout):
        raise ValueError(f"{reason} {_OTHERWISE}")
    if objective == "welfare":
        _require_welfare_problem(layout, delta, center)
        with progress_bar(progress, welfare.ROUNDS, "optimising") as report:
            found = welfare.greatest_welfare(layout, capacity, aversion, rtol, threads, report)
    else:
        band = _checked_band(model, capacity, delta, center)
        with progress_bar(progress, len(layout.supply) * cost.MOST_CENTERS, "optimising") as report:
            found = _least_cost(layout, capacity, band, rtol, threads, report)
    if not abs(found.value - found.bound) <= rtol * max(found.value, found.bound) + SMALLEST:
        warn(
            f"rtol={rtol:g} was not met: the policy's {objective} is {found.value:.6g}, and the bound is "
            f"{found.bound:.6g}",
            AccuracyWarning,
        )
    return OptimalPolicy(*found, objective, model, capacity)


def _require_welfare_problem(layout: Layout, delta: Any, center: Any) -> None:
    for name, value in (("delta", delta), ("center", center)):
        if value is not None:
            raise ValueError(
                f"{name}={brief(value)} sets a band, and objective='welfare' is among all rations; leave it "
                f"out, or use {_OTHERWISE}"
            )
    if layout.resources:
        raise ValueError(
            "model is a MultiModel, and objective='welfare' takes one resource and one type of person; use a "
            f"Model, or {_OTHERWISE}"
        )
    if not layout.shares_shortfall:
        raise ValueError(
            "model has shortfall='buy', so larger rations always raise welfare; use shortfall='share', or "
            f"{_OTHERWISE}"
        )


def _checked_band(model: AnyModel, capacity: float, delta: Any, center: Amount) -> Target:
    if delta is None:
        raise ValueError(
            "delta=None leaves objective='inefficiency' without a band; pass an envy budget such as "
            "delta=0.2, or use objective='welfare'"
        )
    band = Target(delta, center)
    if center is None and not layout_of(model).stockout_costs.all():
        raise ValueError(
            "center=None has no best value where stockout_cost=0, since a larger ration always costs less; "
            "give center, or a positive stockout_cost"
        )
    # A free centre will be at least half the band's width, so only the number of entries can be wrong.
    widest = float(deltas_by_resource(layout_of(model), band.delta).max())
    make_cell(model, capacity, Target(delta, widest) if center is None else band)
    return band


def _least_cost(
    layout: Layout, capacity: float, band: Target, rtol: float, threads: int | None, report: Report | None
) -> welfare.Found:
    """Partitioned stores share nothing that a policy can change, so each has its own optimum."""
    count = len(layout.supply)
    deltas = deltas_by_resource(layout, band.delta).tolist()
    centers = [None] * count if band.center is None else np.broadcast_to(band.center, count).tolist()
    trials: list[cost.Trial] = []

    def tried(centers_tried: int) -> None:
        if report is not None:
            report(len(trials) * cost.MOST_CENTERS + centers_tried)

    for resource, (delta, center) in enumerate(zip(deltas, centers, strict=True)):
        store = cost.Store(layout, resource, capacity, delta, rtol, threads)
        trials.append(cost.best_center(store, tried) if center is None else store.at(center))
        tried(0)
    if count == 1:
        policy = Target(band.delta, trials[0].center, trials[0].level)
    else:
        policy = Target(band.delta, [trial.center for trial in trials], [trial.level for trial in trials])
    return welfare.Found(policy, sum(trial.value for trial in trials), sum(trial.least for trial in trials))
