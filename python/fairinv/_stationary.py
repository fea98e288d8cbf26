"""The long-run distribution of the stock in one cell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ._checks import Floats, choice
from ._exact import Solvers, checked_rtol, warn_if_short
from ._models import AnyModel
from ._policies import Policy
from ._request import make_cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class StationaryDistribution:
    """The share of periods that end at each stock. For a periodic model it is the mean over the cycle."""

    #: In rising order. The first entry is the empty store and the last is the full one.
    stock: Floats
    #: They sum to 1.
    probability: Floats
    #: The probability per unit of stock at a node of the mesh, and NaN at a true point mass.
    density: Floats
    capacity: float
    policy: Policy

    def mean(self) -> float:
        """The mean stock."""
        return float(self.stock @ self.probability)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draws the density and the point masses on a log axis."""
        from ._plots import axes, finish

        ax, atoms = axes(ax), np.isnan(self.density) & (self.probability > 0)
        if (spread := self.density > 0).any():
            ax.plot(self.stock[spread], self.density[spread], label="density")
        ax.plot(
            self.stock[atoms], self.probability[atoms], "o", markersize=4, color="tab:red", label="point mass"
        )
        return finish(ax, "stock", "long-run probability", None)

    def __repr__(self) -> str:
        return (
            f"StationaryDistribution of {self.policy!r} at capacity {self.capacity:g}: mean stock "
            f"{self.mean():.4g}, empty {self.probability[0]:.4g}, full {self.probability[-1]:.4g}"
        )


def stationary_distribution(
    model: AnyModel, capacity: float, policy: Policy, *, resource: str | None = None, rtol: float = 1e-4
) -> StationaryDistribution:
    """The long-run distribution of the stock, or of one ``resource`` of a partitioned `MultiModel`.

    Discrete inputs on a lattice give exact point masses. Otherwise it is the distribution on the finest mesh
    that ``rtol`` called for. That is not extrapolated, so read far tails from `solve_grid`.
    """
    grid = make_cell(model, capacity, policy)
    rtol, names = checked_rtol(grid, rtol), grid.layout.resources
    if resource is not None and not names:
        raise ValueError(f"resource={resource!r} needs a MultiModel; leave it out")
    index = names.index(choice("resource", resource, names)) if len(names) > 1 or resource else 0
    solvers = Solvers(grid.layout, rtol)
    cells = solvers.cells(grid.capacities, grid.bands, index)
    stock, shares, values, errors, on_lattice = solvers.by_resource[index].distribution(cells, solvers.memory)
    warn_if_short(grid, np.array([[[[values, errors]]]]), rtol)

    room, level = float(cells[0][0]), float(grid.bands.levels[0])
    atoms = np.full(len(stock), bool(on_lattice[0]))
    atoms[[0, -1]] = True
    if grid.bands.rules[0].steers:
        atoms[np.argmin(abs(stock - level * room))] = True
    gaps = np.diff(stock, prepend=stock[0], append=stock[-1])
    density = np.divide(2 * shares, gaps[:-1] + gaps[1:], out=np.full(len(stock), np.nan), where=~atoms)
    stock[0], stock[-1] = 0, room
    return StationaryDistribution(stock.clip(0, room), shares, density, room, policy)
