"""The long-run distribution of the stock in one cell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._specs.policies import Policy
from .._support.checks import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class StationaryDistribution:
    """The share of periods that end at each stock. For a periodic model it is the mean over the cycle.

    Attributes:
        stock: The paper's S, in rising order. The first entry is the empty store and the last is the full
            one.
        probability: One for each stock. They sum to 1.
        density: The probability per unit of stock at a node of the mesh, and NaN at a true point mass.
        capacity: The paper's M.
        policy: The rule.
        by_regime: For a model with regimes, the distribution at the end of a period in each. A regime that
            does not recur has NaN.
        share: The share of all periods that it describes: a regime's stationary probability, or 1.

    Examples:
        >>> import fairinv as fi
        >>> round(fi.stationary_distribution(fi.paper.normal, 10, fi.Static()).mean(), 2)
        5.0
    """

    stock: Floats
    probability: Floats
    density: Floats
    capacity: float
    policy: Policy
    by_regime: tuple[StationaryDistribution, ...] = ()
    share: float = 1.0

    def mean(self) -> float:
        """The mean stock."""
        return float(self.stock @ self.probability)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draws the density and the point masses on a log axis."""
        from .plots import axes, finish

        ax = axes(ax)
        atoms = np.isnan(self.density) & (self.probability > 0)
        if (spread := self.density > 0).any():
            ax.plot(self.stock[spread], self.density[spread], label="density")
        for regime, part in enumerate(self.by_regime):
            shown = spread if spread.any() else atoms
            heights = (part.density if spread.any() else part.probability)[shown]
            label = f"in regime {regime}" if len(self.by_regime) <= 8 else None
            ax.plot(
                self.stock[shown],
                np.where(heights > 0, heights, np.nan),
                "--",
                linewidth=0.9,
                color=f"C{regime + 4}",
                label=label,
            )
        ax.plot(
            self.stock[atoms], self.probability[atoms], "o", markersize=4, color="tab:red", label="point mass"
        )
        return finish(ax, "stock", "long-run probability", None)

    def __repr__(self) -> str:
        return (
            f"StationaryDistribution of {self.policy!r} at capacity {self.capacity:g}: mean stock "
            f"{self.mean():.4g}, empty {self.probability[0]:.4g}, full {self.probability[-1]:.4g}"
        )
