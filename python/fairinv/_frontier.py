"""Inefficiency against the envy budget, for the simple rules, the best one, and the bound on them all."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Floats, choice, number, series
from ._files import PathLike, write_csv
from ._judge import Judge
from ._models import AnyModel
from ._optimize import best_rule
from ._policies import BangBang, Hindsight, Policy, Static, Target
from ._request import default_deltas, make_grid
from ._results import Difference, GridResult
from ._simulation import run_grid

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
    """What `frontier` returns. Each mapping has "static", "bang_bang", "target" and "hindsight"."""

    capacity: float
    deltas: Floats
    policies: Mapping[str, tuple[Policy, ...]]
    #: Exact where the solver applies. The hindsight bound is always simulated, and 0 means none seen.
    inefficiency: Mapping[str, Floats]
    #: The solver's error estimate, or the standard error.
    error: Mapping[str, Floats]
    #: Every policy on the same draws, which the search for the best `Target` never saw.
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
        from ._plots import DELTA, axes, draw_curve, finish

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


def frontier(
    model: AnyModel,
    capacity: float,
    deltas: ArrayLike | None = None,
    *,
    horizon: int = 50_000,
    replications: int = 64,
    seed: int = 0,
    threads: int | None = None,
) -> Frontier:
    """Compares `Static`, `BangBang`, the best `Target`, and `Hindsight` in that Target's band, at each delta.

    Shared storage has no hindsight bound, so it is left out there. The other arguments are as in `optimize`.
    """
    judge, capacity = (
        Judge(model, horizon, replications, seed, threads),
        number("capacity", capacity, positive=True),
    )
    deltas = (
        np.linspace(0, default_deltas(judge.layout)[-1], 6) if deltas is None else series("deltas", deltas, 0)
    )
    policies = {
        "static": (Static(),) * len(deltas),
        "bang_bang": make_grid(model, capacity, deltas, None).policies,
    }
    policies["target"] = tuple(best_rule(judge, capacity, delta, Target).policy for delta in deltas.tolist())
    if not judge.layout.shared:
        policies["hindsight"] = tuple(
            Hindsight(rule.delta, rule.center) for rule in policies["target"] if isinstance(rule, Target)
        )
    everything = [policy for column in policies.values() for policy in column]
    settings = {**judge.run.settings(), "seed": (judge.run.seed + 1) % 2**64}
    simulation = run_grid(model, capacity, policies=everything, threads=threads, **settings)
    values, errors = simulation.inefficiency[0].copy(), simulation.inefficiency_se[0].copy()
    if judge.exact:
        rules = [policy for policy in everything if isinstance(policy, Static | BangBang | Target)]
        scores = judge.score(capacity, rules, 1e-4)
        values[: len(rules)], errors[: len(rules)] = scores.total[0], scores.error[0]
    tables = (
        dict(zip(policies, array.reshape(len(policies), -1), strict=True)) for array in (values, errors)
    )
    return Frontier(capacity, deltas, policies, next(tables), next(tables), simulation)
