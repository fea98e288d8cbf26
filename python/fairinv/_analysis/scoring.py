"""Scores policies for a search: exactly where the solver applies, and otherwise by simulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._engine.estimates.table import ALL, COST, Accuracy
from .._engine.kernel import simulate_totals
from .._engine.marginals import has_density
from .._engine.request import make_cell, make_grid, make_run, require_memory_for_run
from .._engine.shelf import usable_capacity
from .._engine.solver import Solvers, why_unsolvable
from .._engine.statistics import mean_and_error
from .._results.grid import from_totals
from .._specs.distribution import phases_of
from .._specs.models import AnyModel, layout_of
from .._specs.policies import BangBang, Policy, Static, Target
from .._support.checks import Floats, brief, thread_count
from .estimation import estimate_cells

#: A search only needs to know on which side of its goal a rare loss is, so this error is enough.
_ESTIMATE_RTOL = 0.05
#: The most periods for one such estimate. It is below the default, since a search takes many.
_ESTIMATE_BUDGET = 3 * 10**8


class Cost(NamedTuple):
    inefficiency: float
    error: float
    #: Whether it is an estimate that is marked weak.
    is_weak: bool = False


class Scores(NamedTuple):
    """For each capacity and policy: the cost of waste and of stockout, and the error of their sum."""

    costs: Floats
    error: Floats

    @property
    def total(self) -> Floats:
        total: Floats = self.costs.sum(axis=-1)
        return total


def checked_family(family: Any) -> type[Policy]:
    if not any(family is known for known in (Target, BangBang, Static)):
        raise TypeError(
            f"family={brief(family)} is not a family of rules; pass fairinv.Target, BangBang or Static"
        )
    known: type[Policy] = family
    return known


def rule_of_family(family: type[Policy], delta: float, center: Any = None, level: float = 0.5) -> Policy:
    if family is Static:
        return Static(center)
    if family is Target:
        return Target(delta, center, level)
    return BangBang(delta, center, level)


class Scorer:
    """Evaluates policies for a search. Simulations use common random numbers, unless ``fresh`` is set."""

    def __init__(self, model: AnyModel, horizon: Any, replications: Any, seed: Any, threads: Any) -> None:
        self.model = model
        self.layout = layout_of(model)
        self.threads = thread_count(threads)
        run = make_run(horizon, replications, 0, 0.5, seed)
        self.run = replace(run, warmup=run.horizon // 5)
        self.exact = why_unsolvable(self.layout) is None
        self.discrete = False
        if self.exact:
            distributions = (
                distribution
                for source in self.layout.supply + self.layout.demand
                for distribution in phases_of(source)
            )
            self.discrete = not any(map(has_density, distributions))
        #: For each resource, the stock that its shelf life lets it exceed in only 0.1% of periods.
        self.usable = usable_capacity(self.layout, 0.001)
        if self.layout.perishes:
            # The warm-up must outlast the opening stock, unless the shelf life is far beyond the horizon.
            lives = [life for life in self.layout.shelf_lives if life and life <= 10 * run.horizon]
            self.run = replace(run, warmup=max([self.run.warmup, *lives]))
        self._solvers: dict[float, Solvers] = {}

    def solvers(self, rtol: float) -> Solvers:
        if rtol not in self._solvers:
            self._solvers[rtol] = Solvers(self.layout, rtol)
        return self._solvers[rtol]

    def score(self, capacities: Any, policies: Sequence[Policy], rtol: float, fresh: bool = False) -> Scores:
        grid = make_grid(self.model, capacities, None, policies)
        prices = np.stack([self.layout.overflow_costs, self.layout.stockout_costs], axis=-1)
        if self.exact:
            losses = self.solvers(rtol).solve(grid.capacities, grid.bands, self.threads).fields[..., :2]
            return Scores(
                (losses[..., 0, :] * prices).sum(axis=2), (losses[..., 1, :] * prices).sum(axis=(2, 3))
            )
        run = replace(self.run, first_replication=self.run.replications if fresh else 0, losses_only=True)
        require_memory_for_run(grid, run)
        counted = simulate_totals(grid, run, self.threads)
        totals = np.stack([counted.overflow_and_spoilage, counted.stores["stockout"]], axis=-1)
        costs = (totals * prices).sum(axis=2).reshape(run.replications, *grid.shape, 2) / run.horizon
        return Scores(costs.mean(axis=0), mean_and_error(costs.sum(axis=-1))[1])

    def is_weak(self, capacity: float, policy: Policy) -> bool:
        """Whether its score on fresh draws is one that `GridResult.weak` would mark."""
        grid = make_cell(self.model, capacity, policy)
        run = replace(self.run, first_replication=self.run.replications)
        return bool(from_totals(grid, run.settings(), simulate_totals(grid, run, self.threads)).weak().item())

    def estimate(self, capacity: float, policy: Policy) -> Cost:
        """For a loss that is too rare for `score` to see."""
        accuracy = Accuracy(_ESTIMATE_RTOL, _ESTIMATE_BUDGET, self.run.seed)
        found = estimate_cells(make_cell(self.model, capacity, policy), accuracy, self.threads)
        cell = 0, COST, ALL
        return Cost(
            float(found.values[cell]), float(np.nan_to_num(found.errors[cell])), bool(found.diagnostics[cell])
        )
