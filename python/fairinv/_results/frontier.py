"""The curves that `fairinv.frontier` returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._engine.solver import why_unsolvable
from .._specs.models import layout_of
from .._specs.policies import Policy
from .._support.checks import Floats, choice
from .._support.files import PathLike, write_csv
from .differences import Difference
from .grid import GridResult
from .summary import WEAK_SIGN, figure_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LABELS = {
    "static": "Static",
    "bang_bang": "Bang-Bang, untuned",
    "tuned_bang_bang": "best Bang-Bang",
    "target": "best Target",
    "optimal": "optimal policy",
    "hindsight": "hindsight bound at the best Target's centre",
}
#: What is printed under the name of each column that is not tuned.
_SUBHEADINGS = {"static": "untuned", "bang_bang": "untuned", "optimal": "of all", "hindsight": "one centre"}
#: The least width of a printed column.
_COLUMN = 12


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """What `frontier` returns. Each mapping has "static", "bang_bang", "target" and "hindsight".

    ``tune=True`` adds "tuned_bang_bang". A solvable model with cycles or regimes has "optimal".

    Attributes:
        capacity: The paper's M.
        deltas: The envy budgets Δ.
        policies: Each rule's policy at each delta.
        inefficiency: Exact where the solver applies. The hindsight bound is always simulated, and 0 means
            none seen. It bounds only the rules with the best `Target`'s centre.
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
    #: None in the pickles of 0.3.0 and before, where it follows from the simulation.
    _weak: Mapping[str, NDArray[np.bool_]] | None = None

    @property
    def weak(self) -> Mapping[str, NDArray[np.bool_]]:
        """For each rule, the deltas at which its figure is simulated, and marked by `GridResult.weak`."""
        if self._weak is not None:
            return self._weak
        is_solved = why_unsolvable(layout_of(self.simulation.model)) is None
        diagnostics = self.simulation.weak().reshape(len(self.policies), -1)
        return {
            name: own & (name == "hindsight" or not is_solved)
            for name, own in zip(self.policies, diagnostics, strict=True)
        }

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
        frame = pd.DataFrame(rows, columns=["capacity", "delta", "rule", "policy", "inefficiency", "error"])
        return frame.assign(weak=np.concatenate(list(self.weak.values())))

    def to_csv(self, path: PathLike | None = None) -> str | None:
        """Writes `to_pandas` to ``path``, or returns the text."""
        return write_csv(self.to_pandas(), path)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draws the curves on a log axis, with `weak` figures hollow."""
        from .plots import DELTA, axes, draw_curve, finish

        ax = axes(ax)
        weak = self.weak
        zeros = [
            draw_curve(ax, self.deltas, values, self.error[name], weak[name], label=_LABELS[name])
            for name, values in self.inefficiency.items()
        ]
        return finish(ax, DELTA, "inefficiency", "unresolved: none seen" if any(zeros) else None)

    def __repr__(self) -> str:
        widths = [max(_COLUMN, len(name) + 2) for name in self.policies]

        def row(first: str, cells: Iterable[str]) -> str:
            return first.rjust(_COLUMN) + "".join(map(str.rjust, cells, widths))

        lines = [
            f"Frontier at capacity {self.capacity:g}",
            row("delta", self.policies),
            row("", (_SUBHEADINGS.get(name, "tuned") for name in self.policies)),
        ]
        weak = self.weak
        for place, delta in enumerate(self.deltas):
            cells = (
                figure_text(values[place], weak[name][place], "none seen")
                for name, values in self.inefficiency.items()
            )
            lines.append(row(f"{delta:.4g}", cells))
        if "tuned_bang_bang" not in self.policies:
            lines.append("for a tuned Bang-Bang to set against the tuned Target, pass tune=True")
        if "hindsight" in self.policies:
            lines.append("hindsight bounds only the rules with the same centre as the tuned Target")
        if any(diagnostics.any() for diagnostics in weak.values()):
            lines.append(
                f"{WEAK_SIGN} is a weak figure; see .simulation.why_weak(), and use a longer horizon"
            )
        return "\n".join(lines)
