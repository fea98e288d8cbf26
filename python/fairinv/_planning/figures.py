"""The numbers of a plan. Every forecast is made on the same resampled stretches, so they compare fairly."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._analysis.paths import replay
from .._engine.kernel import simulate_totals
from .._engine.request import make_grid, make_run
from .._specs.models import Model, layout_of
from .._specs.policies import BangBang, Greedy, Policy, Static
from .._support.bisection import least_meeting
from .._support.checks import Floats
from .._support.rounding import rounded

#: The share of stretches, each as long as the record, that an interval covers.
COVERAGE = 0.9
#: A sensible band buys this share of the saving that any band up to one whole ration could.
SENSIBLE = 0.8


class Forecast:
    """Losses over many stretches as long as the record, each starting from the long-run stock."""

    def __init__(self, model: Model, seed: int) -> None:
        self.model, self.seed, self.periods = model, seed, len(model.supply.record)
        self.mean_supply = model.supply.mean()
        self.center = layout_of(model).proportional.item()

    def losses(self, capacities: Any, policies: Sequence[Policy]) -> Floats:
        """Per period, as (waste or purchases, capacities, policies, stretches)."""
        stretches = int(np.clip(1e6 // self.periods, 40, 1000))
        warmup = int(np.clip(4 * self.periods, 1000, 10_000))
        grid, run = (
            make_grid(self.model, capacities, None, policies),
            make_run(self.periods, stretches, warmup, 0.5, self.seed),
        )
        counts = simulate_totals(grid, run, None).stores
        losses = np.stack([counts["overflow"], counts["stockout"]])
        return losses.reshape(2, stretches, *grid.shape).transpose(0, 2, 3, 1) / self.periods

    def shares(self, capacities: Any, deltas: Any) -> Floats:
        """Waste plus purchases as a share of supply, as (capacities, deltas)."""
        losses = self.losses(capacities, [BangBang(delta) for delta in np.atleast_1d(deltas)])
        return np.asarray(losses.sum(axis=0).mean(axis=-1) / self.mean_supply)

    def amounts(self, waste: Any, purchases: Any) -> dict[str, Any]:
        shares = {"waste_share": waste, "purchases_share": purchases, "loss_share": waste + purchases}
        cost = self.model.overflow_cost * waste + self.model.stockout_cost * purchases
        return {
            "waste": waste,
            "purchases": purchases,
            **{name: a / self.mean_supply for name, a in shares.items()},
            "cost": cost,
        }

    def outlook(self, capacity: float, policy: Policy) -> dict[str, dict[str, float]]:
        table = self.amounts(*self.losses(capacity, [policy])[:, 0, 0])
        ends = {
            name: np.quantile(values, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2]).tolist()
            for name, values in table.items()
        }
        return {
            name: {"expected": float(values.mean()), "low": ends[name][0], "high": ends[name][1]}
            for name, values in table.items()
        }

    def sensible_delta(self, capacity: float) -> float:
        deltas = [0.0, *rounded(self.center * np.arange(1, 21) / 20)]
        shares = self.shares(capacity, deltas)[0]
        # A saving of under a thousandth of the supply is not worth any envy.
        return deltas[
            int(np.argmax(shares <= shares.min() + max((1 - SENSIBLE) * (shares[0] - shares.min()), 1e-3)))
        ]

    def least_delta(self, capacity: float, goal: float) -> float:
        deltas = [0.0, *rounded(self.center * np.geomspace(0.004, 1.98, 31), 3)]
        return _least(
            lambda values: self.shares(capacity, values)[0], deltas, goal, "delta", "a larger capacity"
        )

    def least_capacity(self, delta: float, goal: float) -> float:
        # A store that holds the whole record's supply is past what the record can speak for.
        capacities = rounded(self.mean_supply * np.geomspace(1e-3, self.periods, 32), 3)
        return _least(
            lambda values: self.shares(values, delta)[:, 0], capacities, goal, "capacity", "a wider delta"
        )


def _least(
    shares_at: Callable[[list[float]], Floats], values: list[float], goal: float, name: str, remedy: str
) -> float:
    shares_of, rounds = functools.cache(lambda values: shares_at([*values])), iter([True, False])
    least = least_meeting(
        lambda values: shares_of(tuple(values)) <= goal,
        values,
        lambda low, high: rounded(np.linspace(low, high, 32), 3) if next(rounds) else [],
    )
    if least is None:
        shares = shares_of(tuple(values))
        raise ValueError(
            f"max_loss={100 * goal:g}% cannot be reached: the best is {100 * shares.min():.3g}%, "
            f"at {name} {values[shares.argmin()]:g}; allow that much, or give {remedy}"
        )
    return least


def rivals(delta: float, center: float) -> dict[str, Policy]:
    return {"rule": BangBang(delta, center), "fixed": Static(center), "everything": Greedy()}


def replayed(
    supply: Floats, demand: Floats, capacity: float, policy: Policy, model: Model
) -> dict[str, float]:
    path = replay(
        supply, demand, capacity, policy, overflow_cost=model.overflow_cost, stockout_cost=model.stockout_cost
    )
    given = path.allocation[demand > 0]
    return {
        "waste": path.overflow,
        "purchases": path.stockout,
        "loss_share": (path.overflow + path.stockout) / float(supply.mean()),
        "cost": path.inefficiency,
        "least_ration": float(given.min()),
        "most_ration": float(given.max()),
    }
