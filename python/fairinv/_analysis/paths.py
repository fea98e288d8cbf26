"""One path of one store, drawn from a model or replayed from a record."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import Simulator
from .._engine.kernel import custom_of, job_of, simulator_of
from .._engine.request import Grid, Run, make_cell, make_run
from .._engine.shelf import warn_of_idle_thresholds
from .._engine.totals import Totals
from .._results.trajectory import Trajectory, relabel
from .._specs.families import Empirical
from .._specs.levels import along, middles_of, regimes_in
from .._specs.models import AnyModel, Model, MultiModel
from .._specs.policies import Policy, as_policy, reads_regime, terms_of
from .._specs.regimes import MOST_REGIMES
from .._support.checks import Floats, brief, series, warn
from .._support.memory import require_memory
from .._support.seeds import Seed


def simulate(
    model: AnyModel,
    capacity: float,
    policy: Policy,
    *,
    horizon: int = 10_000,
    seed: Seed = 0,
    replication: int = 0,
    warmup: int = 0,
    initial_fill: float = 0.5,
) -> Trajectory:
    """The very path that `run_grid` counts as number ``replication``, given the same arguments.

    Args:
        model: Supply, demand and costs.
        capacity: The paper's M.
        policy: The rule for the ration.
        horizon: The paper's T: the periods counted.
        seed: As in `run_grid`.
        replication: Which of that seed's paths, from 0.
        warmup: Periods run before counting starts.
        initial_fill: The starting stock, as a share of the capacity.

    Returns:
        The path period by period, with its statistics.

    Examples:
        >>> import fairinv as fi
        >>> fi.simulate(fi.paper.normal, 20, fi.BangBang(0.1), horizon=3).stock.round(1)
        array([ 9.3, 10.2,  9.2])
    """
    grid = make_cell(model, capacity, policy)
    return trace(
        grid, make_run(horizon, 1, warmup, initial_fill, seed, replication), simulator_of(grid.layout)
    )


def replay(
    supply: ArrayLike | Mapping[str, ArrayLike],
    demand: ArrayLike | Mapping[str, ArrayLike],
    capacity: float,
    policy: Policy,
    *,
    initial_fill: float = 0.5,
    overflow_cost: Any = 1,
    stockout_cost: Any = 1,
    weights: Any = None,
    storage: str = "shared",
    baseline: str = "equal",
    shelf_life: int | Mapping[str, int] | None = None,
    shortfall: str = "buy",
    pack: float | Mapping[str, float] | None = None,
    regime: ArrayLike | None = None,
) -> Trajectory:
    """Runs a policy on given series of donations and head counts. Its default centre is their ratio.

    Args:
        supply: The donation B of each period. For several resources, a dict of series, a DataFrame or an
            array with a row for each period.
        demand: The head count N of each period, and likewise for several types.
        capacity: The paper's M.
        policy: The rule for the ration.
        initial_fill: The starting stock, as a share of the capacity.
        overflow_cost: The paper's h.
        stockout_cost: The paper's b.
        weights: As in `MultiModel`. By default all 1.
        storage: As in `MultiModel`.
        baseline: As in `MultiModel`.
        shelf_life: L, as in `Model` and `MultiModel`. The starting stock is fresh.
        shortfall: "buy" what is lacking, or "share" what is on hand.
        pack: The size of a pack, as in `Model` and `MultiModel`. It matters only if shortfalls are shared.
        regime: The regime of each period, from 0, for a level that is `ByRegime`, a `Formula` or a `Custom`.

    Returns:
        The path period by period, with its statistics.

    Examples:
        >>> import fairinv as fi
        >>> fi.replay([9, 0, 0], [1, 4, 4], 6, fi.Static(1)).stockouts
        array([0., 0., 2.])
    """
    several = weights is not None or any(_columns(given) is not None for given in (supply, demand))
    records = {}
    for name, given in (("supply", supply), ("demand", demand)):
        columns = _columns(given)
        if columns is None:
            labelled = {name: (name, given)}
        else:
            labelled = {k: (f"{name}[{k!r}]", v) for k, v in columns.items()}
        records[name] = {key: series(label, values, 0) for key, (label, values) in labelled.items()}
    lengths = {name: sorted({len(record) for record in table.values()}) for name, table in records.items()}
    if len({*lengths["supply"], *lengths["demand"]}) > 1:
        supplied, demanded = (" or ".join(map(str, found)) for found in lengths.values())
        raise ValueError(
            f"supply has {supplied} periods and demand has {demanded}; give series of equal length"
        )

    supplies, demands = (
        {key: Empirical(record) for key, record in table.items()} for table in records.values()
    )
    model: AnyModel
    options: dict[str, Any] = {
        "overflow_cost": overflow_cost,
        "stockout_cost": stockout_cost,
        "shelf_life": shelf_life,
        "shortfall": shortfall,
        "pack": pack,
    }
    if several:
        if weights is None:
            weights = np.ones((len(demands), len(supplies)))
        model = MultiModel(supplies, demands, weights, storage, baseline, **options)
    else:
        model = Model(supplies["supply"], demands["demand"], **options)
    played = [*records["supply"].values(), *records["demand"].values()]
    run = make_run(len(played[0]), 1, 0, initial_fill, 0)
    if regime is None:
        grid = make_cell(model, capacity, policy)
        if reads_regime(policy):
            warn(
                f"{policy!r} reads the regime, which is taken to be 0; pass regime= with one for each period"
            )
        return trace(grid, run, simulator_of(grid.layout, played))
    regimes = _checked_regimes(regime, run.horizon)
    grid = _cell_along(model, capacity, as_policy("policy", policy), regimes)
    path = trace(grid, run, simulator_of(grid.layout, played, regimes.tolist()))
    relabel(path, policy)
    path.regime = regimes
    return path


def _checked_regimes(given: ArrayLike, periods: int) -> NDArray[np.intp]:
    regimes = series("regime", given, 0)
    if len(regimes) != periods or (regimes % 1).any() or regimes.max() >= MOST_REGIMES:
        raise ValueError(
            f"regime={brief(given)} is not a path of regimes; give a whole number below {MOST_REGIMES} for "
            f"each of the {periods} periods"
        )
    return regimes.astype(np.intp)


def _cell_along(model: AnyModel, capacity: float, policy: Policy, regimes: NDArray[np.intp]) -> Grid:
    """The cell of a policy whose levels by regime are written out period by period."""
    terms = terms_of(policy)
    if terms.traits.is_custom or terms.expression:
        return make_cell(model, capacity, policy)
    if regimes_in(terms.level) is None:
        raise ValueError(f"regime was given, and {policy!r} has no level that is ByRegime; leave it out")
    name = "level" if terms.traits.targets_level else "threshold"
    grid = make_cell(model, capacity, replace(policy, **{name: along(terms.level, regimes)}))
    # Crossings are counted where `simulate` counts them.
    grid.bands.levels[0] = middles_of(terms.level)
    return grid


def _columns(given: Any) -> dict[str, Any] | None:
    """The series of a table by name, or None if it is one series."""
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        return {str(name): given[name] for name in given}
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return {str(index): column for index, column in enumerate(given.T)}
    return None


def trace(grid: Grid, run: Run, simulator: Simulator, quietly: bool = False) -> Trajectory:
    """Runs a grid of one cell for one replication, and keeps every period."""
    resources = len(grid.layout.supply)
    types = len(grid.layout.demand)
    horizon = run.horizon
    size = 16 * horizon * ((7 + 2 * types) * resources + types)
    require_memory(
        size, f"a path of horizon={horizon:,} periods", "use run_grid, which does not keep the path"
    )
    if not quietly:
        warn_of_idle_thresholds(grid, run.periods, simulator)
    totals, series = simulator.trace(job_of(grid, run), custom_of(grid))

    def by_type(name: str) -> Floats:
        """The core gives one bundle for all types, or one for each."""
        bundles = series[name].reshape(horizon, -1, resources)
        return np.asarray(bundles.repeat(types // bundles.shape[1], axis=1))

    arrays = {
        "supply": np.stack(series["draws"][:resources], axis=1),
        "demand": np.stack(series["draws"][resources:], axis=1),
        "allocation": by_type("allocation"),
        **{
            name: series[name].reshape(-1, resources)
            for name in ("stock", "overflows", "stockouts", "spoilages")
        },
    }
    if grid.layout.has_packs:
        arrays["served"] = by_type("served")
    unexpired = np.stack(series["unexpired"], axis=1) if series["unexpired"] else None
    regime = series["regime"].astype(np.intp) if grid.layout.regimes else np.zeros(horizon, np.intp)
    return Trajectory(grid, run, Totals(*totals[:2]), {**arrays, "regime": regime}, unexpired)
