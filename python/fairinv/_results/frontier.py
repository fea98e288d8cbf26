"""The curves that `fairinv.frontier` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._specs.policies import Policy
from .._support.checks import Floats, choice
from .._support.files import PathLike, write_csv
from .grid import Difference, GridResult

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LABELS = {
    "static": "Static",
    "bang_bang": "Bang-Bang",
    "target": "best Target",
    "hindsight": "hindsight bound",
}


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """What `frontier` returns. Each mapping has "static", "bang_bang", "target" and "hindsight".

    Attributes:
        capacity: The paper's M.
        deltas: The envy budgets Δ.
        policies: Each rule's policy at each delta.
        inefficiency: Exact where the solver applies. The hindsight bound is always simulated, and 0 means
            none seen.
        error: The solver's error estimate, or the standard error.
        simulation: Every policy on the same draws, which the search for the best `Target` never saw.

    Examples:
        >>> import fairinv as fi
        >>> list(fi.frontier(fi.paper.normal, 10, [0.2], horizon=100).policies)
        ['static', 'bang_bang', 'target', 'hindsight']
    """

    capacity: float
    deltas: Floats
    policies: Mapping[str, tuple[Policy, ...]]
    inefficiency: Mapping[str, Floats]
    error: Mapping[str, Floats]
    simulation: GridResult

    def difference(self, first: str, second: str) -> Difference:
        """``first`` minus ``second`` at each delta, paired on the simulation's draws."""
        names = choice("first", first, self.policies), choice("second", second, self.policies)
        pairs = [
            self.simulation.difference(*pair)
            for pair in zip(*(self.policies[name] for name in names), strict=True)
        ]
        return Difference(*(np.concatenate(parts) for parts in zip(*pairs, strict=True)))

    def to_pandas(self) -> pd.DataFrame:
        """One row for each rule at each delta."""
        import pandas as pd

        rows = [
            (
                self.capacity,
                delta,
                name,
                repr(policy),
                self.inefficiency[name][index],
                self.error[name][index],
            )
            for name, policies in self.policies.items()
            for index, (delta, policy) in enumerate(zip(self.deltas, policies, strict=True))
        ]
        return pd.DataFrame(rows, columns=["capacity", "delta", "rule", "policy", "inefficiency", "error"])

    def to_csv(self, path: PathLike | None = None) -> str | None:
        """Writes `to_pandas` to ``path``, or returns the text."""
        return write_csv(self.to_pandas(), path)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draws the curves on a log axis."""
        from .plots import DELTA, axes, draw_curve, finish

        ax = axes(ax)
        zeros = [
            draw_curve(ax, self.deltas, values, self.error[name], label=_LABELS[name])
            for name, values in self.inefficiency.items()
        ]
        return finish(ax, DELTA, "inefficiency", "unresolved: none seen" if any(zeros) else None)

    def __repr__(self) -> str:
        lines = [
            f"Frontier at capacity {self.capacity:g}",
            "".join(f"{name:>11}" for name in ("delta", *self.policies)),
        ]
        for delta, *values in zip(self.deltas, *self.inefficiency.values(), strict=True):
            lines.append(
                f"{delta:11.4g}" + "".join(f"{value:11.3g}" if value else "  none seen" for value in values)
            )
        return "\n".join(lines)
