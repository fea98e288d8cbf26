"""One path of one store, period by period."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import Floats, require_memory, series
from ._core import VERSION
from ._distributions import Empirical
from ._kernel import feed_of, job_of, simulator_of
from ._models import AnyModel, Model, MultiModel, layout_of
from ._numpy_engine import Stores, Tallies
from ._policies import Policy, terms_of
from ._request import Grid, Run, make_cell, make_run
from ._statistics import summarize
from ._totals import Totals

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ._core import Simulator


class Trajectory:
    """One path. It has a grid's statistics as numbers, and these arrays with one entry for each period.

    ``stock`` is the stock at the end of a period; ``initial_stock`` precedes the first. For a `MultiModel`
    the arrays have an axis of resources (``demand``: types; ``allocation``: types by resources).
    """

    supply: Floats
    demand: Floats
    allocation: Floats
    stock: Floats
    overflows: Floats
    stockouts: Floats
    initial_stock: float | Floats
    model: AnyModel
    capacity: float
    policy: Policy
    settings: Mapping[str, Any]
    version: str
    by_resource: Mapping[str, Floats]
    by_type: Mapping[str, Floats]

    def __init__(self, grid: Grid, run: Run, totals: Totals, arrays: dict[str, Floats]) -> None:
        self.model, self.capacity, self.policy = grid.model, float(grid.capacities[0]), grid.policies[0]
        self.settings = {**run.settings(), "replication": run.first_replication}
        del self.settings["replications"]
        self.version, self._threshold = VERSION, float(grid.bands.levels[0])
        tables = summarize(grid.layout, totals, run.horizon).shaped((), grid.bands.having("is_bound"))
        overall, self.by_resource, self.by_type = (
            {name: values for name, values in table.items() if not name.endswith("_se")} for table in tables
        )
        self._statistics = {name: float(value) for name, value in overall.items()}
        for name in ("boundary_hits", "cycles"):
            if not np.isnan(overall[name]):
                self._statistics[name] = int(overall[name])
        if not grid.layout.resources:
            arrays = {name: array.ravel() for name, array in arrays.items()}
        stock = arrays.pop("stock")
        self.initial_stock, self.stock = stock[0], stock[1:]
        vars(self).update(arrays)

    def __getattr__(self, name: str) -> float:
        if name.startswith("_") or name not in self._statistics:
            raise AttributeError(f"this Trajectory has no {name}")
        return self._statistics[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._statistics]

    def _visits(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Whether each period ended full, and whether it ended empty, as periods by resources."""
        layout, stock = layout_of(self.model), self.stock.reshape(len(self.stock), -1)
        room = self.capacity / stock.shape[1]
        slack = layout.tolerances(room).sum()
        full = stock.sum(axis=1, keepdims=True) >= self.capacity - slack if layout.shared else stock == room
        return full & (stock > 0), stock == 0

    def _renewals(self) -> list[NDArray[np.intp]]:
        """For each resource, the periods in which a cycle starts."""
        starts = []
        for full, empty in zip(*(visits.T for visits in self._visits()), strict=True):
            periods = np.flatnonzero((full | empty) & (not terms_of(self.policy).rule.is_bound))
            starts.append(periods[np.diff(full[periods].astype(int), prepend=0) == 1])
        return starts

    @property
    def cycle_lengths(self) -> NDArray[np.intp]:
        """The lengths of the completed cycles M → 0 → M, one resource after another."""
        return np.concatenate([np.diff(starts) for starts in self._renewals()])

    def to_pandas(self) -> pd.DataFrame:
        """One row for each period. For a `MultiModel`, columns have names such as ``stock[rice]``."""
        import pandas as pd

        layout = layout_of(self.model)
        columns: dict[str, Floats] = {}
        pairs = [f"{kind}, {resource}" for kind in layout.types for resource in layout.resources]
        for name in ("supply", "demand", "allocation", "stock", "overflows", "stockouts"):
            members = {"demand": layout.types, "allocation": pairs}.get(name, layout.resources)
            labels = [f"{name}[{member}]" for member in members] or [name]
            columns.update(zip(labels, getattr(self, name).reshape(len(self.stock), -1).T, strict=True))
        return pd.DataFrame(columns).rename_axis("period")

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draws the stock, with its boundary hits, its crossings and its renewal cycles."""
        from ._plots import plot_trajectory

        return plot_trajectory(self, ax)

    def __repr__(self) -> str:
        shown = ", ".join(
            f"{name} {self._statistics[name]:.4g}"
            for name in ("inefficiency", "overflow", "stockout", "envy")
        )
        return (
            f"Trajectory: {len(self.stock):,} periods of {self.policy!r} at capacity "
            f"{self.capacity:g}\n{shown}"
        )


def simulate(
    model: AnyModel,
    capacity: float,
    policy: Policy,
    *,
    horizon: int = 10_000,
    seed: int = 0,
    replication: int = 0,
    warmup: int = 0,
    initial_fill: float = 0.5,
) -> Trajectory:
    """The very path that `run_grid` counts as number ``replication``, given the same arguments."""
    grid = make_cell(model, capacity, policy)
    return _trace(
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
) -> Trajectory:
    """Runs a policy on given series of donations and head counts. Its default centre is their ratio.

    For several resources or types, pass each as a dict of series, a DataFrame or an array with a row for each
    period. ``weights`` (by default all 1), ``storage`` and ``baseline`` are then as in `MultiModel`.
    """
    several = weights is not None or any(_columns(given) is not None for given in (supply, demand))
    records = {}
    for name, given in (("supply", supply), ("demand", demand)):
        columns = _columns(given)
        labelled = (
            {name: (name, given)}
            if columns is None
            else {k: (f"{name}[{k!r}]", v) for k, v in columns.items()}
        )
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
    if several:
        weights = np.ones((len(demands), len(supplies))) if weights is None else weights
        model = MultiModel(supplies, demands, weights, storage, baseline, overflow_cost, stockout_cost)
    else:
        model = Model(supplies["supply"], demands["demand"], overflow_cost, stockout_cost)
    grid, played = (
        make_cell(model, capacity, policy),
        [*records["supply"].values(), *records["demand"].values()],
    )
    return _trace(grid, make_run(len(played[0]), 1, 0, initial_fill, 0), simulator_of(grid.layout, played))


def _columns(given: Any) -> dict[str, Any] | None:
    """The series of a table by name, or None if it is one series."""
    if isinstance(given, Mapping) or hasattr(given, "columns"):
        return {str(name): given[name] for name in given}
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return {str(index): column for index, column in enumerate(given.T)}
    return None


def _trace(grid: Grid, run: Run, simulator: Simulator) -> Trajectory:
    resources, types, horizon = len(grid.layout.supply), len(grid.layout.demand), run.horizon
    size = 16 * horizon * ((5 + types) * resources + types)
    require_memory(
        size, f"a path of horizon={horizon:,} periods", "use run_grid, which does not keep the path"
    )
    totals, (stock, overflows, stockouts, allocation, *draws) = (
        _trace_in_numpy(grid, run, simulator)
        if grid.bands.rules[0].is_custom
        else simulator.trace(job_of(grid, run))
    )
    allocation = allocation.reshape(horizon, -1, resources)
    arrays = {
        "supply": np.stack(draws[:resources], axis=1),
        "demand": np.stack(draws[resources:], axis=1),
        "allocation": allocation.repeat(types // allocation.shape[1], axis=1),
        "stock": stock.reshape(-1, resources),
        "overflows": overflows.reshape(-1, resources),
        "stockouts": stockouts.reshape(-1, resources),
    }
    return Trajectory(grid, run, Totals(*totals), arrays)


def _trace_in_numpy(grid: Grid, run: Run, simulator: Simulator) -> tuple[Totals, list[Floats]]:
    stores = Stores(grid.layout, grid.capacities, grid.bands, grid.policies[0], 1, run.initial_fill)
    tallies, resources, types = Tallies(stores), len(grid.layout.supply), len(grid.layout.demand)
    stock, losses = np.zeros((run.horizon + 1, resources)), np.zeros((2, run.horizon, resources))
    allocation, drawn = np.zeros((run.horizon, types, resources)), np.zeros((resources + types, run.horizon))

    def consume(block: Floats) -> None:
        for draws in block.T[..., None]:
            row = stores.period - run.warmup
            amounts, *lost = stores.step(draws[:resources], draws[resources:], tallies if row >= 0 else None)
            stock[max(row + 1, 0)] = stores.stock.ravel()
            if row >= 0:
                allocation[row], drawn[:, row] = amounts[:, :, 0, 0].T, draws.ravel()
                losses[:, row] = [loss.ravel() for loss in lost]

    feed_of(simulator, run)(consume)
    tolerance, room = stores.tolerance.ravel(), grid.capacities[0] / resources
    full = (stock >= stores.ceiling - tolerance) & (not grid.layout.shared)
    stock = np.where(stock <= stores.floor + tolerance, 0, np.where(full, room, stock - stores.floor))
    return tallies.finish(), [stock, *losses, allocation, *drawn]
