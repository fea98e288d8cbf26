"""The result of a grid, simulated, estimated or exact."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core import VERSION
from .._engine.diagnostics import DIAGNOSTIC_TEXTS, Diagnostics
from .._engine.estimates.pairing import Pairing
from .._engine.histograms import AllocationHistograms
from .._engine.request import Grid
from .._engine.statistics import IMPLIED, NAMES, Tables, summarize
from .._engine.totals import Totals, name_by_position
from .._specs.models import AnyModel, layout_of
from .._specs.policies import Policy
from .._support.checks import Floats, brief, choice, integer, number
from .._support.files import PathLike, write_csv
from .contents import Contents
from .deviations import replication_values
from .differences import Difference, between_policies, between_results
from .intervals import Interval, interval_of
from .received import Received, table_of
from .received_figures import RECEIVED_NAMES, with_received
from .summary import as_html, as_text
from .weakness import weaknesses

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class GridResult:
    """Statistics for every capacity and policy, each an array of shape (capacities, policies).

    Estimates have a standard error under ``<name>_se``, and exact values an error estimate under
    ``<name>_error``. A statistic with no observation is NaN. For a `MultiModel`, ``by_resource`` and
    ``by_type`` map names to arrays with one more axis.

    Attributes:
        model: What was run.
        capacities: The paper's M: the first axis.
        policies: The second axis.
        settings: The arguments that produced it, and ``method``: "simulation", "estimate" or "exact".
        version: The fairinv that made it.
        by_resource: Statistics by name, with a last axis of resources.
        by_type: Envy and utility, with a last axis of types.

    Examples:
        >>> import fairinv as fi
        >>> fi.run_grid(capacities=[10, 20, 30], deltas=[0, 0.1], horizon=100).overflow_se.shape
        (3, 2)
    """

    model: AnyModel
    capacities: Floats
    policies: tuple[Policy, ...]
    settings: Mapping[str, Any]
    version: str
    by_resource: Mapping[str, Floats]
    by_type: Mapping[str, Floats]
    #: Only `estimate_grid` sets it, and a saved file does not keep it.
    _pairing: Pairing | None = None

    def __init__(
        self,
        model: AnyModel,
        capacities: Floats,
        policies: tuple[Policy, ...],
        settings: Mapping[str, Any],
        tables: Tables,
        totals: Totals | None,
        version: str = VERSION,
        receipts: AllocationHistograms | None = None,
        marks: Diagnostics | None = None,
        *,
        pairing: Pairing | None = None,
    ) -> None:
        self._pairing = pairing
        self._histograms = receipts
        self._diagnostics = marks
        self.model = model
        self.capacities = capacities
        self.policies = policies
        self.settings = settings
        self.version = version
        self._tables = tables.completed()
        self._totals = totals
        _, self.by_resource, self.by_type = self._tables

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Version 0.3.0 kept these two under other names, and earlier versions had neither.
        vars(self).setdefault("_histograms", vars(self).pop("_receipts", None))
        vars(self).setdefault("_diagnostics", vars(self).pop("_marks", None))
        self._tables = self._tables.completed()
        _, self.by_resource, self.by_type = self._tables
        if not isinstance(self._totals, Totals | None):
            self._totals = name_by_position(self._totals)

    def __getattr__(self, name: str) -> Floats:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self._tables.overall:
            return self._tables.overall[name]
        if name == "received":
            function = "solve_grid" if self._contents.is_exact else "run_grid"
            raise AttributeError(
                f"this GridResult has no received; ask for it with {function}(..., received=True)"
            )
        twin = name.removesuffix("_se").removesuffix("_error") + self._contents.suffix
        if twin in self._tables.overall:
            hint = f"; its method is {self.settings['method']}, so use {twin}"
        else:
            hint = ""
        raise AttributeError(f"this GridResult has no {name}{hint}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tables.overall]

    @property
    def _contents(self) -> Contents:
        return Contents(
            self.model,
            self.capacities,
            self.policies,
            self.settings,
            self._tables,
            self._totals,
            self.version,
            self._histograms,
            self._diagnostics,
        )

    @property
    def received(self) -> Received:
        """The distribution of what a visit gets, if the grid was run with ``received=True``."""
        if self._histograms is None:
            # Python goes on to __getattr__, which says how to ask.
            raise AttributeError("received")
        return Received(self._histograms, self.capacities, self.policies, self.types)

    def _received_table(self) -> dict[str, Floats]:
        table = {} if self._histograms is None else table_of(self.received)
        return {f"received_{name}": values for name, values in table.items()}

    @property
    def deltas(self) -> Floats:
        """Each policy's envy budget, the largest if each resource has its own, or NaN if it has none."""
        return self._contents.deltas

    @property
    def resources(self) -> tuple[str, ...]:
        """The last axis of ``by_resource``."""
        return layout_of(self.model).resources

    @property
    def types(self) -> tuple[str, ...]:
        """The last axis of ``by_type``."""
        return layout_of(self.model).types

    def per_replication(self, name: str = "inefficiency") -> Floats:
        """A statistic for each replication alone.

        Args:
            name: Any statistic of a simulated result.

        Returns:
            An array of (capacities, policies, replications).

        Examples:
            >>> import fairinv as fi
            >>> fi.run_grid(capacities=10, deltas=0, replications=4).per_replication("overflow").shape
            (1, 1, 4)
        """
        if self._totals is None:
            kind = "exact result" if self._contents.is_exact else "estimate"
            raise ValueError(f"an {kind} has no replications; simulate with fairinv.run_grid")
        choice("name", name, [key for key in self._tables.overall if not key.endswith("_se")])
        values = replication_values(self._contents, name)
        values = values.reshape(-1, len(self.capacities), len(self.policies)).transpose(1, 2, 0)
        return np.where(np.isnan(self._tables.overall[name])[..., None], np.nan, values)

    def interval(self, name: str = "inefficiency", level: float = 0.95, by: str | None = None) -> Interval:
        """A confidence interval for a statistic's long-run value, which allows for few events and for skew.

        Where no loss was seen, its upper end is still positive. It does not allow for start-up bias or for
        draws too rare to have come up: `weak` marks the cells that have those.

        Args:
            name: Any statistic that has a standard error, or a column such as "received_gini".
            level: The confidence level. An exact result gives its error bar at any level.
            by: "resource" or "type", for one more axis of those. It is implied for a statistic that only
                types have, such as "utility".

        Returns:
            The arrays ``low`` and ``high``.

        Examples:
            >>> import fairinv as fi
            >>> low, high = fi.run_grid(capacities=100, deltas=0.5).interval("stockout")
            >>> low.item(), f"{high.item():.0e}"
            (0.0, '4e-05')
        """
        if not 0 < (level := number("level", level)) < 1:
            raise ValueError(f"level={level:g} is out of range; use a chance between 0 and 1, such as 0.95")
        contents, by = self._with_error(name, by)
        return interval_of(contents, name, level, by)

    def weak(self, name: str = "inefficiency", by: str | None = None) -> NDArray[np.bool_]:
        """The cells in which a statistic's standard error and interval should not be trusted.

        Args:
            name: Any statistic that has a standard error.
            by: "resource" or "type", as for `interval`.

        Returns:
            A mask of (capacities, policies). It is all False for an exact result.

        Examples:
            >>> import fairinv as fi
            >>> fi.run_grid(capacities=[10, 100], deltas=0).weak().ravel().tolist()
            [False, True]
        """
        contents, by = self._with_error(name, by)
        return weaknesses(contents, name, by) > 0

    def why_weak(self, name: str = "inefficiency", by: str | None = None) -> NDArray[np.str_]:
        """The reason for each cell of `weak`.

        Args:
            name: Any statistic that has a standard error.
            by: "resource" or "type", as for `interval`.

        Returns:
            For each cell "few replications", "heavy tails", "nothing seen", "few events", "start-up bias",
            "out of budget" or "few copies", or "" if it is sound.

        Examples:
            >>> import fairinv as fi
            >>> fi.run_grid(capacities=100, deltas=[0, 0.5]).why_weak().ravel().tolist()
            ['start-up bias', 'nothing seen']
        """
        contents, by = self._with_error(name, by)
        return np.array(DIAGNOSTIC_TEXTS)[weaknesses(contents, name, by)]

    def _with_error(self, name: str, by: str | None) -> tuple[Contents, str | None]:
        """Contents that hold this statistic and its error, and what the table that they are in is by."""
        contents = with_received(self._contents, "name", name)
        overall, _, by_type = contents.tables
        if by is None and isinstance(name, str) and name in by_type and name not in overall:
            by = "type"
        if by is not None:
            self._members(by)
        table = contents.table(by)
        suffix = contents.suffix
        if isinstance(name, str) and name in table and name + suffix not in table:
            raise ValueError(f"name={name!r} has no standard error; use a statistic such as 'inefficiency'")
        received = RECEIVED_NAMES if by != "resource" else ()
        choice("name", name, [*(key for key in table if key + suffix in table), *received])
        return contents, by

    def _members(self, by: str) -> tuple[str, ...]:
        members = self.resources if choice("by", by, ("resource", "type")) == "resource" else self.types
        if not members:
            raise ValueError(f"by={by!r} needs a MultiModel; leave it out")
        return members

    def difference(self, first: Policy | int, second: Policy | int, name: str = "inefficiency") -> Difference:
        """One policy's statistic minus another's. Both saw the same draws, so the error is usually small.

        Args:
            first: A policy of this grid, or its index.
            second: Likewise.
            name: A loss, a fraction, a rate, "utility", or a column such as "received_gini".

        Returns:
            The ``mean`` and its ``se`` at each capacity, and for each type if the statistic is by type. For
            an exact result, or a loaded estimate, ``se`` is the sum of the two errors: an upper bound.

        Examples:
            >>> import fairinv as fi
            >>> fi.run_grid(capacities=20, deltas=[0, 0.1]).difference(0, 1).mean.round(2)
            array([0.07])
        """
        columns = self._column("first", first), self._column("second", second)
        return between_policies(self._contents, *columns, name, self._pairing)

    def difference_from(self, other: GridResult, name: str = "inefficiency") -> Difference:
        """This result's statistic minus another's, cell by cell, as when two models are compared.

        Simulations with the same seed, replications and horizon are paired by replication, which usually
        makes the error much smaller. Any others get the unpaired error, with a warning that says why.

        Args:
            other: A result with as many capacities and policies.
            name: As for `difference`.

        Returns:
            The ``mean`` and its ``se``, in the shape of the statistic.

        Examples:
            >>> import fairinv as fi
            >>> noisier = fi.run_grid(fi.Model(fi.Normal(5, 1.1), fi.Normal(5, 1)), 10, 0.1)
            >>> noisier.difference_from(fi.run_grid(fi.paper.normal, 10, 0.1)).mean.round(2)
            array([[0.01]])
        """
        if not isinstance(other, GridResult):
            raise TypeError(f"other={brief(other)} is not a GridResult; pass what run_grid returns")
        return between_results(self._contents, other._contents, name)

    def _column(self, name: str, policy: Policy | int) -> int:
        if not isinstance(policy, Policy):
            return integer(name, policy, -len(self.policies), len(self.policies) - 1)
        if policy not in self.policies:
            raise ValueError(f"{name}={policy!r} is not in this grid; use one of {brief(self.policies)}")
        return self.policies.index(policy)

    def to_pandas(self, by: str | None = None) -> pd.DataFrame:
        """The statistics as a table.

        Args:
            by: "resource" or "type", for a row for each of those in each cell.

        Returns:
            One row for each cell. Unless it is exact, the last column is the `weak` mark of the inefficiency,
            or for a type that of its utility.

        Examples:
            >>> import fairinv as fi
            >>> len(fi.run_grid(fi.paper.food_bank, 50, 0.1, horizon=100).to_pandas(by="type"))
            3
        """
        import pandas as pd

        members = ("",) if by is None else self._members(by)
        table = self._contents.table(by)
        row, column, member = np.indices((len(self.capacities), len(self.policies), len(members))).reshape(
            3, -1
        )
        columns = {
            "capacity": self.capacities[row],
            "policy": np.array([repr(policy) for policy in self.policies], dtype=object)[column],
            "delta": self.deltas[column],
            **({by: np.array(members, dtype=object)[member]} if by else {}),
        }
        names = [
            name + suffix
            for name in (*NAMES, "counterfactual_envy", "utility", *IMPLIED, "runs", "periods")
            for suffix in ("", self._contents.suffix)
        ]
        columns |= {name: table[name].ravel() for name in names if name in table}
        for name, values in self._received_table().items() if by != "resource" else ():
            if by is None and self.types:
                columns |= {
                    f"{name}[{kind}]": values[..., index].ravel() for index, kind in enumerate(self.types)
                }
            else:
                columns[name] = values.ravel()
        if not self._contents.is_exact:
            columns["weak"] = self.weak("utility" if by == "type" else "inefficiency", by).ravel()
        return pd.DataFrame(columns)

    def to_csv(self, path: PathLike | None = None, by: str | None = None) -> str | None:
        """Writes `to_pandas` to ``path`` with every digit, or returns the text."""
        return write_csv(self.to_pandas(by), path)

    def to_xarray(self) -> Any:
        """An ``xarray.Dataset`` over capacity and policy, with the settings as attributes."""
        try:
            import xarray
        except ImportError:
            raise ImportError("to_xarray needs xarray; run pip install xarray") from None

        axes = ("capacity", "policy")
        variables: dict[str, Any] = {name: (axes, values) for name, values in self._tables.overall.items()}
        coordinates = {
            "capacity": self.capacities,
            "policy": [*map(repr, self.policies)],
            "delta": ("policy", self.deltas),
        }
        for axis, members, table in (
            ("resource", self.resources, self.by_resource),
            ("type", self.types, self.by_type),
        ):
            variables |= {f"{axis}_{name}": ((*axes, axis), values) for name, values in table.items()}
            coordinates |= {axis: [*members]} if members else {}
        received_axes = (*axes, "type") if self.types else axes
        variables |= {name: (received_axes, values) for name, values in self._received_table().items()}
        if not self._contents.is_exact:
            variables["weak"] = axes, self.weak()
        # NetCDF has no flags.
        settings = {name: value for name, value in self.settings.items() if name != "received"}
        return xarray.Dataset(
            variables, coordinates, {**settings, "model": repr(self.model), "version": self.version}
        )

    def save(self, path: PathLike) -> None:
        """Writes everything to one file that `fairinv.load` reads, whole or not at all."""
        from .storage import write_result

        write_result(self._contents, path)

    def plot(
        self,
        x: str | None = None,
        *,
        ax: Axes | None = None,
        y: str = "inefficiency",
        floor: float | None = None,
    ) -> Axes:
        """Draws a statistic. A cell in which no loss was seen is marked at the foot of the plot, and any
        other `weak` one is hollow. The axis is logarithmic, except for the amounts that people receive.

        Args:
            x: "capacity", "delta" or the measured "envy".
            ax: Where to draw. By default a new figure.
            y: Any statistic, or a column such as "received_gini". One that is by type has a curve for each.
            floor: Raises smaller values to it, as in the paper, whose floor is 1e-4.

        Returns:
            The Axes.

        Examples:
            >>> import fairinv as fi
            >>> fi.run_grid(horizon=100).plot("capacity").get_xlabel()
            'capacity M'
        """
        from .grid_plot import plot_grid

        return plot_grid(self._contents, x, ax, y, floor)

    def __repr__(self) -> str:
        return as_text(self._contents)

    def _repr_html_(self) -> str:
        return as_html(self._contents)


def load(path: PathLike) -> GridResult:
    """Reads what `GridResult.save` wrote. Nothing in the file is run as code.

    Args:
        path: A file saved by this version or an earlier one.

    Returns:
        The result, with its model, policies and settings.

    Examples:
        >>> import fairinv as fi
        >>> fi.run_grid(capacities=10, deltas=0, horizon=100).save("study.fairinv")
        >>> fi.load("study.fairinv").settings["horizon"]
        100
    """
    from .storage import read_result

    return GridResult(*read_result(path))


def require_finite(tables: Tables) -> None:
    if not np.isfinite(tables.overall["inefficiency"]).all():
        raise ValueError(
            "the losses are too large for float64; measure supply, demand and costs in larger units"
        )


def from_totals(
    grid: Grid, settings: Mapping[str, Any], totals: Totals, histograms: AllocationHistograms | None = None
) -> GridResult:
    tables = summarize(grid.layout, totals, settings["horizon"]).shaped(
        grid.shape, grid.bands.having("is_bound")
    )
    require_finite(tables)
    return GridResult(
        grid.model,
        grid.capacities,
        grid.policies,
        {"method": "simulation", **settings},
        tables,
        totals,
        receipts=histograms,
    )
