"""What rations lose, on resampled records and on the record itself. None stands for handing out
everything."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._analysis.paths import trace
from .._engine.kernel import simulate_totals, simulator_of
from .._engine.request import Grid, Run, make_cell
from .._results.trajectory import Trajectory
from .._specs.bands import Bands
from .._specs.models import Model, layout_of
from .._specs.policies import BangBang, Greedy, terms_of
from .._support.checks import Floats
from .store import Ration, Record, Store, opening_stock

_SWITCHING = BangBang(0)


def _grid(model: Model, capacities: Any, rations: Any) -> Grid:
    """Thousands of rules are tried, so their bands are made at once. They switch as in the first capacity."""
    capacities = np.atleast_1d(np.asarray(capacities, float))
    if rations is None:
        return make_cell(model, capacities[0], Greedy())
    low, high, switch = np.array(rations, float).reshape(-1, 3).T.copy()
    rules = (terms_of(_SWITCHING).rule,) * len(low)
    bands = Bands(rules, np.minimum(switch / capacities[0], 1), low[:, None, None], high[:, None, None])
    return Grid(model, layout_of(model), capacities, (_SWITCHING,) * len(low), bands)


def _with_sums(model: Model, found: dict[str, Any], mean_supply: float) -> dict[str, Any]:
    waste, spoilage, purchases = (found[name] for name in ("waste", "spoilage", "purchases"))
    shares = {f"{name}_share": found[name] / mean_supply for name in ("waste", "spoilage", "purchases")}
    cost = model.overflow_cost * (waste + spoilage) + model.stockout_cost * purchases
    return {**found, **shares, "loss_share": (waste + spoilage + purchases) / mean_supply, "cost": cost}


def simulated(model: Model, capacities: Any, rations: Any, run: Run) -> dict[str, Floats]:
    """Each figure of a plan, per period, as (capacities, rations, stretches)."""
    grid = _grid(model, capacities, rations)
    totals = simulate_totals(grid, run, None)
    counts = {
        name: array[..., 0].T.reshape(*grid.shape, -1)
        for name, array in (totals.stores | totals.people).items()
        if name in ("overflow", "spoilage", "stockout", "visits", "short_visits")
    }
    none = np.zeros_like(counts["overflow"])
    found = {
        name: counts.get(total, none) / run.horizon
        for name, total in (("waste", "overflow"), ("spoilage", "spoilage"), ("purchases", "stockout"))
    }
    found["short_visits"] = counts.get("short_visits", none) / np.maximum(counts.get("visits", none), 1e-300)
    return _with_sums(model, found, model.supply.mean())


def played(
    model: Model, supply: Floats, demand: Floats, capacity: float, ration: Ration | None, opening: float
) -> Trajectory:
    grid = _grid(model, capacity, ration)
    return trace(
        grid,
        Run(len(supply), 1, 0, opening / capacity, 0),
        simulator_of(grid.layout, [supply, demand]),
        quietly=True,
    )


def replayed(
    model: Model, supply: Floats, demand: Floats, capacity: float, ration: Ration | None, opening: float
) -> dict[str, Any]:
    path = played(model, supply, demand, capacity, ration, opening)
    came = demand > 0
    given = path.allocation[came] if came.any() else np.zeros(1)
    found = {"waste": path.overflow, "spoilage": path.spoilage, "purchases": path.stockout}
    short = came & (path.stockouts > 0) & (model.shortfall == "share")
    return {
        **found,
        "loss_share": sum(found.values()) / (float(supply.mean()) or model.supply.mean()),
        "cost": path.inefficiency,
        "least_ration": float(given.min()),
        "most_ration": float(given.max()),
        "short_visits": float(demand[short].sum() / (demand.sum() or 1)),
        "ration_when_short": float(np.average(path.allocation[short], weights=demand[short]))
        if short.any()
        else None,
    }


def walked(
    store: Store, model: Model, record: Record, legs: Sequence[tuple[int, float, Ration]]
) -> list[dict[str, float]]:
    """Runs each leg's capacity and ration from its start to the next one's, and carries the stock over."""
    starts = [leg[0] for leg in legs]
    stock, found = opening_stock(legs[0][1], store.shelf_life, record.supply[: starts[0]].mean()), []
    arrivals = record.supply.copy()
    arrivals[starts[0]] += stock
    for (start, capacity, ration), end in zip(legs, [*starts[1:], len(record)], strict=True):
        supply, demand, lost = record.supply[start:end], record.demand[start:end], max(stock - capacity, 0)
        opening, lead = stock - lost, 0
        if store.shelf_life and start > starts[0]:
            # The stock is the newest goods donated. Delivering those again, to nobody, restores their ages.
            recent = arrivals[max(start - store.shelf_life + 1, starts[0]) : start][::-1]
            lots = np.diff(np.minimum(recent.cumsum(), opening), prepend=0)[::-1]
            supply, demand, opening, lead = (
                np.append(lots, supply),
                np.append(0 * lots, demand),
                0.0,
                len(lots),
            )
        path = played(model, supply, demand, capacity, ration, opening)
        stock = float(path.stock[-1])
        waste, lacking = (
            lost + float((path.overflows + path.spoilages)[lead:].sum()),
            float(path.stockouts.sum()),
        )
        found.append(
            {
                "supply": float(supply[lead:].sum()),
                "demand": float(demand.sum()),
                "loss": waste + lacking,
                "cost": store.overflow_cost * waste + store.stockout_cost * lacking,
                "short": float(demand[path.stockouts > 0].sum()) * (store.shortfall == "share"),
            }
        )
    return found


def over_legs(legs: list[dict[str, float]], periods: int) -> dict[str, float]:
    total = {name: sum(leg[name] for leg in legs) for name in legs[0]}
    return {
        "loss_share": total["loss"] / (total["supply"] or 1),
        "cost": total["cost"] / periods,
        "short_visits": total["short"] / (total["demand"] or 1),
    }
