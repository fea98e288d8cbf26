"""Which simulated figures should not be trusted to their standard error, and why. See docs/estimates.md."""

from __future__ import annotations

import functools

import numpy as np

from .._engine.diagnostics import (
    DIAGNOSTIC_TEXTS,
    FEWEST_EVENTS,
    FEWEST_EXPECTED,
    MOST_BIAS,
    Codes,
    Diagnostic,
    Diagnostics,
    first_that_applies,
)
from .._engine.request import SETTINGS, Grid, Run, make_grid
from .._engine.solver import why_unsolvable
from .._engine.start_up import start_up_shares
from .._engine.variability import rare_draws, usual_variance
from .._specs.distribution import Distribution
from .._specs.models import layout_of
from .._specs.policies import terms_of
from .._support.checks import Floats
from .contents import TABLES, Contents
from .intervals import EVENT_RATES, events_of
from .members import members_of
from .received_figures import RECEIVED_NAMES

#: With fewer replications than this, no standard error is trusted.
_FEWEST_REPLICATIONS = 5
_REMEDIES = {
    Diagnostic.FEW_REPLICATIONS: "more replications",
    Diagnostic.HEAVY_TAILS: "solve_grid",
    Diagnostic.NOTHING_SEEN: "solve_grid",
    Diagnostic.FEW_EVENTS: "a longer horizon",
    Diagnostic.START_UP: "a warmup",
}


def weaknesses(result: Contents, name: str, by: str | None = None) -> Codes:
    """For each cell, and each resource or type, the first `Diagnostic` that applies."""
    if result.diagnostics is not None and name in (kept := result.diagnostics[TABLES.index(by)]):
        return kept[name]
    if result.totals is None:
        return np.zeros(result.table(by)[name].shape, np.int8)
    return _Diagnoser(result).diagnostics(name, by)


def all_diagnostics(result: Contents) -> Diagnostics | None:
    """Every diagnostic, for saving. They need the model's tails, which a loaded model may not have."""
    if result.diagnostics is not None or result.totals is None:
        return result.diagnostics
    diagnoser = _Diagnoser(result)
    return Diagnostics(
        *(
            {name: diagnoser.diagnostics(name, by) for name in table if f"{name}_se" in table}
            for by, table in zip(TABLES, result.tables, strict=True)
        )
    )


class _Diagnoser:
    """Works out the diagnostics of one simulation's statistics."""

    def __init__(self, result: Contents) -> None:
        self.result = result
        self.run = Run(**{key: result.settings[key] for key in SETTINGS})
        self.grid = make_grid(result.model, result.capacities, None, result.policies)

    @functools.cached_property
    def _of_every_statistic(self) -> tuple[Floats, bool]:
        """The shares of start-up bias, and whether the run rests on rare draws."""
        grid = self.grid
        run = self.run
        usual = [usual_variance(grid.layout, resource) for resource in range(len(grid.layout.supply))]
        return start_up_shares(grid, run, usual), _rests_on_rare_draws(grid, run, usual)

    def diagnostics(self, name: str, by: str | None) -> Codes:
        with np.errstate(all="ignore"):
            each = [
                self._diagnostics(member, name, resource) for resource, member in members_of(self.result, by)
            ]
        if by:
            return np.stack(each, axis=-1)
        return each[0]

    def _diagnostics(self, result: Contents, name: str, resource: int | None) -> Codes:
        assert result.totals is not None
        grid = self.grid
        run = self.run
        count = self.run.replications
        value = result.tables.overall[name]
        error = result.tables.overall[f"{name}_se"]
        if count < _FEWEST_REPLICATIONS:
            return first_that_applies({Diagnostic.FEW_REPLICATIONS: ~np.isnan(value)})
        if name in RECEIVED_NAMES:
            return self._of_received(name, value, error)
        possible = ~np.isnan(value)
        heavy = np.zeros(value.shape, bool)
        nothing = np.zeros(value.shape, bool)
        if name in EVENT_RATES:
            events = events_of(result, result.totals, name, resource)
            possible &= events.unseen_size > 0
            few = (
                (events.seen < min(FEWEST_EVENTS, 0.9 * count))
                | (error > 0.3 * value)
                | (events.observed_size > 0.8 * error + 1e-9 * value)
                | (events.unseen_size > 0.5 * error + 1e-3 * value)
            )
            nothing = value == 0
            noise = np.hypot(error, events.unseen_size)
            heavy = _missed_variance(grid, run, name, resource) > 0.5 * noise**2 * count * run.horizon
        elif name == "utility":
            few = error > 0.2 * value
        else:
            few = (error > 0.2 * value) | (_passages(result, name) < FEWEST_EVENTS)
        shares, rests_on_rare_draws = self._of_every_statistic
        bias = _utility_bias(grid, run, value) if name == "utility" else _bias(result, name, *shares)
        return first_that_applies(
            {
                Diagnostic.SOUND: ~possible,
                Diagnostic.HEAVY_TAILS: heavy | rests_on_rare_draws,
                Diagnostic.NOTHING_SEEN: nothing,
                Diagnostic.FEW_EVENTS: few | _has_rare_regime(grid, run),
                Diagnostic.START_UP: bias > MOST_BIAS * error + 1e-9 * value,
            }
        )

    def _of_received(self, name: str, value: Floats, error: Floats) -> Codes:
        """Heavy tails are read from the losses' diagnostics, which a saved file keeps."""
        may_go_without = name == "received_nothing" and self.grid.layout.shares_shortfall
        bias = _utility_bias(self.grid, self.run, value)
        return first_that_applies(
            {
                Diagnostic.SOUND: np.isnan(value),
                Diagnostic.NOTHING_SEEN: (value == 0) & may_go_without,
                Diagnostic.HEAVY_TAILS: weaknesses(self.result, "inefficiency") == Diagnostic.HEAVY_TAILS,
                Diagnostic.FEW_EVENTS: (error > 0.2 * value) | _has_rare_regime(self.grid, self.run),
                Diagnostic.START_UP: (error > 1e-9 * value) & (bias > MOST_BIAS * error),
            }
        )


def _utility_bias(grid: Grid, run: Run, utility: Floats) -> Floats:
    """The start-up bias of utility, from handing out the gap between the opening stock and the level."""
    bands = grid.bands
    flows = grid.layout.flows * run.horizon
    varies = bands.having("is_free") | (bands.high > bands.low).any(axis=(1, 2))
    shares = (abs(run.initial_fill - bands.levels) / flows).max(axis=1) * varies
    resource_capacities = grid.capacities[:, None] / len(flows)
    # After a warm-up that turns the stock over many times, nothing is left of the start.
    left = np.exp(-run.warmup * grid.layout.flows.min() / resource_capacities / 10)
    return np.asarray(resource_capacities * shares * left * utility)


def _bias(result: Contents, name: str, full: Floats, empty: Floats) -> Floats:
    """A statistic's start-up bias, from the relative biases at the ``full`` and the ``empty`` boundary."""
    table = result.tables.overall
    layout = layout_of(result.model)
    if name == "inefficiency":
        overflow_cost = (table["overflow"] + table["spoilage"]) * layout.overflow_costs.max()
        return np.asarray(full * overflow_cost + empty * table["stockout"] * layout.stockout_costs.max())
    if name in ("overflow", "spoilage", "full_fraction"):
        return full * table[name]
    if name in ("stockout", "empty_fraction", "short_visits"):
        return empty * table[name]
    share = np.maximum(full, empty)
    if name != "crossing_rate":
        # A finite horizon censors the longest passages between the boundaries.
        cut = result.settings["replications"] / _passages(result, name)
        share = share + cut * (cut + (0.5 if name == "cycle_length_sd" else 0.1))
    if name.startswith("return"):
        return np.asarray(share * np.minimum(table[name], 1 - table[name]))
    return share * table[name]


def _passages(result: Contents, name: str) -> Floats:
    """The passages from one boundary to the other that a time or a probability of return rests on."""
    assert result.totals is not None
    counted = "full_to_empty" if name.endswith("full") else "empty_to_full"
    if name.startswith("cycle"):
        counted = "cycles"
    passages: Floats = result.totals.stores[counted].sum(axis=(0, 2)).reshape(len(result.capacities), -1)
    return passages


def _missed_variance(grid: Grid, run: Run, name: str, resource: int | None) -> Floats:
    """For each capacity, the variance per period that this loss owes to draws too rare for the run to see."""
    layout = grid.layout
    parts = EVENT_RATES[name]
    if name == "inefficiency":
        overflow_costs = layout.overflow_costs
        stockout_costs = layout.stockout_costs
    else:
        overflow_costs = stockout_costs = np.ones(len(layout.supply))
    if resource is not None:
        overflow_costs, stockout_costs = (
            costs * (np.arange(len(costs)) == resource) for costs in (overflow_costs, stockout_costs)
        )
    sources = []
    if "overflow" in parts:
        sources += [(supply, 1.0, cost) for supply, cost in zip(layout.supply, overflow_costs, strict=True)]
    if "stockout" in parts:
        sources += [(demand, layout.proportional.max(), stockout_costs.sum()) for demand in layout.demand]
    missed = np.zeros(len(grid.capacities))
    for source, factor, cost in sources:
        for sizes, probabilities in rare_draws(source, _rare_probability(run)):
            # A store that is half full absorbs this much of a jump.
            past = np.maximum(factor * sizes - grid.capacities[:, None] / 2, 0)
            missed += np.nan_to_num((cost * past) ** 2 @ probabilities)
    return missed[:, None]


def _rare_probability(run: Run) -> float:
    """The tail probability below which this run cannot be relied on to see a draw."""
    return min(FEWEST_EXPECTED / (run.horizon * run.replications), 0.01)


def _rests_on_rare_draws(grid: Grid, run: Run, usual_variances: list[float]) -> bool:
    """Whether such draws hold most of the variance of some resource's inflow."""

    def rare_variance(source: Distribution) -> float:
        return sum(
            float(sizes**2 @ probabilities)
            for sizes, probabilities in rare_draws(source, _rare_probability(run))
        )

    layout = grid.layout
    of_demand = sum(map(rare_variance, layout.demand))
    return any(
        rare_variance(supply) + ration * ration * of_demand > usual
        for supply, ration, usual in zip(layout.supply, layout.proportional, usual_variances, strict=True)
    )


def _has_rare_regime(grid: Grid, run: Run) -> bool:
    """Whether some recurrent regime is expected to be entered too few times in the run."""
    if (regimes := grid.layout.regimes) is None:
        return False
    spells = run.replications * regimes.stationary * (1 + run.horizon * (1 - regimes.transition.diagonal()))
    return bool(((spells < FEWEST_EXPECTED) & (regimes.stationary > 0) & (regimes.stationary < 0.5)).any())


def caution(result: Contents, diagnostics: Codes) -> str:
    """One line on the weak cells of the inefficiency, if there are any."""
    counts = np.bincount(diagnostics.ravel(), minlength=len(DIAGNOSTIC_TEXTS))
    found = {
        diagnostic: count
        for diagnostic, count in zip(Diagnostic, counts, strict=True)
        if diagnostic and count
    }
    if not found:
        return ""
    any_rule = any(terms_of(policy).traits.solvable for policy in result.policies)
    solvable = any_rule and not why_unsolvable(layout_of(result.model))
    *others, last = dict.fromkeys(_remedy(result, diagnostic, solvable) for diagnostic in found)
    reasons = ", ".join(f"{DIAGNOSTIC_TEXTS[diagnostic]}: {count:,}" for diagnostic, count in found.items())
    return (
        f"{sum(found.values()):,} of {counts.sum():,} cells are weak "
        f"({reasons}); "
        f"see .weak(), and use {' or '.join(filter(None, [', '.join(others), last]))}"
    )


def _remedy(result: Contents, diagnostic: Diagnostic, solvable: bool) -> str:
    if result.totals is None:
        if solvable:
            return "solve_grid"
        return "a larger budget"
    if solvable or _REMEDIES[diagnostic] != "solve_grid":
        return _REMEDIES[diagnostic]
    if diagnostic == Diagnostic.NOTHING_SEEN:
        return "estimate_grid"
    return "a longer horizon"
