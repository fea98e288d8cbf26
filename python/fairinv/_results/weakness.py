"""Which simulated figures should not be trusted to their standard error, and why. See docs/estimates.md."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._engine.request import Grid, Run, make_grid
from .._engine.solver import why_unsolvable
from .._engine.start_up import start_up_shares
from .._engine.variability import rare_draws, usual_variance
from .._specs.distribution import Distribution
from .._specs.models import layout_of
from .._specs.policies import terms_of
from .._support.checks import Floats
from .contents import Contents
from .intervals import EVENT_RATES, events_of

#: By code, where 0 is a sound figure: each reason, and what helps.
REASONS = {
    "": "",
    "few replications": "more replications",
    "heavy tails": "solve_grid",
    "nothing seen": "solve_grid",
    "few events": "a longer horizon",
    "start-up bias": "a warmup",
}
_FEWEST_REPLICATIONS, _FEWEST_EVENTS = 5, 30
# A bias of this many standard errors takes a 95% interval down to 94%.
_MOST_BIAS = 0.3
# A draw or a regime that is expected fewer times than this in the whole run may well have been missed.
_RARELY = 10


def weaknesses(result: Contents, name: str) -> NDArray[np.int8]:
    """For each cell, the place in `REASONS` of the first that applies."""
    table, settings = result.tables.overall, result.settings
    value = table[name]
    if result.totals is None:
        return np.zeros(value.shape, np.int8)
    error, count = table[f"{name}_se"], settings["replications"]
    if count < _FEWEST_REPLICATIONS:
        return (~np.isnan(value)).astype(np.int8)
    grid = make_grid(result.model, result.capacities, None, result.policies)
    run = Run(**{key: settings[key] for key in ("horizon", "replications", "warmup", "initial_fill", "seed")})
    possible, heavy = ~np.isnan(value), np.zeros(value.shape, bool)
    with np.errstate(all="ignore"):
        if name in EVENT_RATES:
            events = events_of(result, result.totals, name)
            possible &= events.unseen_size > 0
            few = (
                (events.seen < min(_FEWEST_EVENTS, 0.9 * count))
                | (error > 0.3 * value)
                | (events.observed_size > 0.8 * error + 1e-9 * value)
                | (events.unseen_size > 0.5 * error + 1e-3 * value)
            )
            nothing = value == 0
            noise = np.hypot(error, events.unseen_size)
            heavy = _missed_variance(grid, run, name) > 0.5 * noise**2 * count * run.horizon
        else:
            few = (error > 0.2 * value) | (_passages(result, name) < _FEWEST_EVENTS)
            nothing = np.zeros(value.shape, bool)
        usual = [usual_variance(grid.layout, resource) for resource in range(len(grid.layout.supply))]
        bias = _bias(result, name, *start_up_shares(grid, run, usual))
        heavy |= _rests_on_rare_draws(grid, run, usual)
        biased = bias > _MOST_BIAS * error + 1e-9 * value
    reasons = [heavy, nothing, few | _has_rare_regime(grid, run), biased]
    return np.where(possible, np.select(reasons, range(2, len(REASONS))), 0).astype(np.int8)


def _bias(result: Contents, name: str, full: Floats, empty: Floats) -> Floats:
    table, layout = result.tables.overall, layout_of(result.model)
    if name == "inefficiency":
        waste = (table["overflow"] + table["spoilage"]) * layout.overflow_costs.max()
        return np.asarray(full * waste + empty * table["stockout"] * layout.stockout_costs.max())
    if name in ("overflow", "spoilage", "full_fraction"):
        return full * table[name]
    if name in ("stockout", "empty_fraction", "short_visits"):
        return empty * table[name]
    share = np.maximum(full, empty)
    if name != "crossing_rate":
        # A run's ends cut its longest passages short.
        cut = result.settings["replications"] / _passages(result, name)
        share = share + cut * (cut + (0.5 if name == "cycle_length_sd" else 0.1))
    return share * (np.minimum(table[name], 1 - table[name]) if name.startswith("return") else table[name])


def _passages(result: Contents, name: str) -> Floats:
    """The passages from one boundary to the other that a time or a chance of return rests on."""
    assert result.totals is not None
    counted = "full_to_empty" if name.endswith("full") else "empty_to_full"
    if name.startswith("cycle"):
        counted = "cycles"
    passages: Floats = result.totals.stores[counted].sum(axis=(0, 2)).reshape(len(result.capacities), -1)
    return passages


def _missed_variance(grid: Grid, run: Run, name: str) -> Floats:
    """What draws too rare to be counted on add to a period's variance of this loss, for each capacity."""
    layout, parts = grid.layout, EVENT_RATES[name]
    wastes = np.ones(len(layout.supply)) if name != "inefficiency" else layout.overflow_costs
    buys = np.ones(len(layout.supply)) if name != "inefficiency" else layout.stockout_costs
    sources = []
    if "overflow" in parts:
        sources += [(supply, 1.0, cost) for supply, cost in zip(layout.supply, wastes, strict=True)]
    if "stockout" in parts:
        sources += [(demand, layout.proportional.max(), buys.sum()) for demand in layout.demand]
    missed = np.zeros(len(grid.capacities))
    for source, factor, cost in sources:
        for sizes, chances in rare_draws(source, _rare_chance(run)):
            # Half the room takes up that much of a jump.
            past = np.maximum(factor * sizes - grid.capacities[:, None] / 2, 0)
            missed += np.nan_to_num((cost * past) ** 2 @ chances)
    return missed[:, None]


def _rare_chance(run: Run) -> float:
    return min(_RARELY / (run.horizon * run.replications), 0.01)


def _rests_on_rare_draws(grid: Grid, run: Run, usual_variances: list[float]) -> bool:
    """Whether they hold most of the variance of some resource's inflow. Then they shape every statistic."""

    def rare_variance(source: Distribution) -> float:
        return sum(float(sizes**2 @ chances) for sizes, chances in rare_draws(source, _rare_chance(run)))

    layout = grid.layout
    of_demand = sum(map(rare_variance, layout.demand))
    return any(
        rare_variance(supply) + ration * ration * of_demand > usual
        for supply, ration, usual in zip(layout.supply, layout.proportional, usual_variances, strict=True)
    )


def _has_rare_regime(grid: Grid, run: Run) -> bool:
    if (regimes := grid.layout.regimes) is None:
        return False
    spells = run.replications * regimes.stationary * (1 + run.horizon * (1 - regimes.transition.diagonal()))
    return bool(((spells < _RARELY) & (regimes.stationary > 0) & (regimes.stationary < 0.5)).any())


def caution(result: Contents) -> str:
    """One line on the weak cells of the inefficiency, if there are any."""
    counts = np.bincount(weaknesses(result, "inefficiency").ravel(), minlength=len(REASONS))
    found = {reason: count for reason, count in zip(REASONS, counts, strict=True) if reason and count}
    if not found:
        return ""
    any_rule = any(terms_of(policy).rule.solvable for policy in result.policies)
    solvable = any_rule and not why_unsolvable(layout_of(result.model))
    fixes = (REASONS[reason] for reason in found)
    *others, last = dict.fromkeys(
        fix if solvable or fix != "solve_grid" else "a longer horizon" for fix in fixes
    )
    return (
        f"{sum(found.values()):,} of {counts.sum():,} cells are weak "
        f"({', '.join(f'{reason}: {count:,}' for reason, count in found.items())}); "
        f"see .weak(), and use {' or '.join(filter(None, [', '.join(others), last]))}"
    )
