"""One path of one store, period by period."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core import VERSION
from .._engine.histograms import histograms_of_path
from .._engine.request import Grid, Run
from .._engine.statistics import Tables, summarize
from .._engine.totals import Totals
from .._specs.levels import levels_at, schedule_of
from .._specs.models import AnyModel, layout_of
from .._specs.policies import Policy, terms_of
from .._support.checks import Floats
from .received import Received

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Trajectory:
    """One path. It has a grid's statistics as numbers, and these arrays with one entry for each period.

    For a `MultiModel` the arrays have an axis of resources (``demand``: types; ``allocation`` and
    ``served``: types by resources).

    Attributes:
        supply: The donations B.
        demand: The head counts N.
        allocation: The amounts per person A, as they were received.
        served: The share of those who came who got that allocation. The rest got nothing. It is 1 unless a
            shortfall left fewer packs than people.
        stock: The stock S at the end of each period.
        overflows: What did not fit, W.
        stockouts: The stockout V.
        spoilages: What expired.
        regime: The number of each period's regime. It is 0 throughout for a model without any.
        initial_stock: The stock before the first period.
        model: What was run.
        capacity: The paper's M.
        policy: The rule.
        settings: The other arguments that produced it.
        version: The fairinv that made it.
        by_resource: For a `MultiModel`, statistics by name with an entry for each resource.
        by_type: Likewise for each type.

    Examples:
        >>> import fairinv as fi
        >>> fi.replay([9, 0, 0], [1, 4, 4], 6, fi.Static(1)).stock
        array([6., 2., 0.])
    """

    supply: Floats
    demand: Floats
    allocation: Floats
    served: Floats
    stock: Floats
    overflows: Floats
    stockouts: Floats
    spoilages: Floats
    regime: NDArray[np.intp]
    initial_stock: float | Floats
    model: AnyModel
    capacity: float
    policy: Policy
    settings: Mapping[str, Any]
    version: str
    by_resource: Mapping[str, Floats]
    by_type: Mapping[str, Floats]

    def __init__(
        self, grid: Grid, run: Run, totals: Totals, arrays: dict[str, Any], unexpired: Floats | None = None
    ) -> None:
        self._unexpired = unexpired
        self.model = grid.model
        self.capacity = float(grid.capacities[0])
        self.policy = grid.policies[0]
        self.settings = {**run.settings(), "replication": run.first_replication}
        del self.settings["replications"]
        self.version = VERSION
        self._threshold = grid.bands.levels[0]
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
        self.served = np.ones_like(arrays["allocation"])
        stock = arrays.pop("stock")
        self.initial_stock = stock[0]
        self.stock = stock[1:]
        vars(self).update(arrays)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A path from before a statistic existed gets the value that its model implies."""
        vars(self).update(
            {
                "spoilages": np.zeros_like(state["stock"]),
                "regime": np.zeros(len(state["stock"]), np.intp),
                "served": np.ones_like(state["allocation"]),
                "_unexpired": None,
                **state,
            }
        )
        overall, self.by_resource, self.by_type = Tables(
            *(state[name] for name in ("_statistics", "by_resource", "by_type"))
        ).completed()
        self._statistics = {**{name: float(value) for name, value in overall.items()}, **self._statistics}

    def __getattr__(self, name: str) -> float:
        if name.startswith("_") or name not in self._statistics:
            raise AttributeError(f"this Trajectory has no {name}")
        return self._statistics[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._statistics]

    def _visits(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Whether each period ended full, and whether it ended empty, as periods by resources."""
        layout = layout_of(self.model)
        stock = self.stock.reshape(len(self.stock), -1)
        resource_capacity = self.capacity / stock.shape[1]
        slack = layout.tolerances(resource_capacity).sum()
        if layout.shared:
            full = stock.sum(axis=1, keepdims=True) >= self.capacity - slack
        else:
            full = stock == resource_capacity
        if self._unexpired is not None:
            # A shared store can be cut below the ceiling that it reached.
            kept = stock + self.overflows.reshape(stock.shape)
            full = full | (kept >= self._unexpired - layout.tolerances(resource_capacity).ravel())
        empty = stock == 0
        if layout.has_packs:
            # A period that ran short counts as empty, though part of a pack for each person is left over.
            has_pack = np.array([size is not None for size in layout.pack_sizes])
            empty |= has_pack & (
                self.stockouts.reshape(stock.shape) > layout.tolerances(resource_capacity).ravel()
            )
        return full & ~empty, empty

    def _renewals(self) -> list[NDArray[np.intp]]:
        """For each resource, the periods in which a cycle starts."""
        starts = []
        for full, empty in zip(*(visits.T for visits in self._visits()), strict=True):
            periods = np.flatnonzero((full | empty) & (not terms_of(self.policy).traits.is_bound))
            starts.append(periods[np.diff(full[periods].astype(int), prepend=0) == 1])
        return starts

    @property
    def cycle_lengths(self) -> NDArray[np.intp]:
        """The lengths of the completed cycles M → 0 → M, one resource after another."""
        return np.concatenate([np.diff(starts) for starts in self._renewals()])

    @cached_property
    def received(self) -> Received:
        """The distribution of what a visit got, exactly."""
        layout = layout_of(self.model)
        demand = np.zeros_like(self.demand) if terms_of(self.policy).traits.is_bound else self.demand
        histograms = histograms_of_path(layout, self.allocation, self.served, demand)
        return Received(histograms, np.array([self.capacity]), (self.policy,), layout.types)

    def to_pandas(self) -> pd.DataFrame:
        """One row for each period. For a `MultiModel`, columns have names such as ``stock[rice]``."""
        import pandas as pd

        layout = layout_of(self.model)
        columns: dict[str, Any] = {}
        pairs = [f"{kind}, {resource}" for kind in layout.types for resource in layout.resources]
        names = ["supply", "demand", "allocation", "stock", "overflows", "stockouts", "spoilages"]
        if layout.has_packs:
            names.insert(names.index("allocation") + 1, "served")
        for name in names:
            members = {"demand": layout.types, "allocation": pairs, "served": pairs}.get(
                name, layout.resources
            )
            labels = [f"{name}[{member}]" for member in members] or [name]
            columns.update(zip(labels, getattr(self, name).reshape(len(self.stock), -1).T, strict=True))
        if layout.regimes:
            columns["regime"] = self.regime
        return pd.DataFrame(columns).rename_axis("period")

    def _levels(self, resource_capacity: float) -> Floats | None:
        """The level in each period, as periods by levels, if it goes by the phase or the regime."""
        schedule = schedule_of(terms_of(self.policy).level)
        if schedule is None:
            return None
        periods = self.settings["warmup"] + np.arange(len(self.stock))
        return levels_at(schedule, periods, self.regime).T * resource_capacity

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draws the stock, with its boundary hits and crossings. It shades regimes, or else cycles."""
        from .path_plot import Events, plot_trajectory

        layout = layout_of(self.model)
        stock = np.vstack([np.reshape(self.initial_stock, (1, -1)), self.stock.reshape(len(self.stock), -1)])
        resource_capacity = self.capacity / stock.shape[1]
        above = stock >= self._threshold * resource_capacity - layout.tolerances(resource_capacity).ravel()
        events = Events(
            stock[1:],
            *self._visits(),
            above[1:] != above[:-1],
            self._renewals(),
            self._unexpired,
            self.regime if layout.regimes else None,
            self._levels(resource_capacity),
        )
        return plot_trajectory(
            events,
            layout.resources,
            resource_capacity,
            np.broadcast_to(self._threshold * resource_capacity, stock.shape[1]),
            ax,
        )

    def __repr__(self) -> str:
        layout = layout_of(self.model)
        extras = ["spoilage"] if layout.perishes else []
        if layout.shares_shortfall:
            extras.append("short_visits")
        shown = ", ".join(
            f"{name} {self._statistics[name]:.4g}"
            for name in ("inefficiency", "overflow", "stockout", *extras, "envy")
        )
        return (
            f"Trajectory: {len(self.stock):,} periods of {self.policy!r} at capacity "
            f"{self.capacity:g}\n{shown}"
        )


def relabel(trajectory: Trajectory, policy: Policy, **statistics: float) -> None:
    """Names the policy that a path of played-back rations stands for, and replaces some of its statistics."""
    trajectory.policy = policy
    vars(trajectory)["_statistics"].update(statistics)
