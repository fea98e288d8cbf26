"""Scores policies for a search: exactly where the solver applies, and otherwise by simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._engine.estimates.table import ALL, COST, OVERFLOW, SPOILAGE, STOCKOUT, Accuracy
from .._engine.kernel import simulate_totals
from .._engine.marginals import has_density
from .._engine.request import make_cell, make_grid, make_run, require_memory_for_run
from .._engine.shelf import usable_capacity
from .._engine.solver import Solvers, why_unsolvable
from .._engine.statistics import mean_and_error
from .._results.grid import GridResult, from_totals
from .._specs.distribution import phases_of
from .._specs.models import AnyModel, layout_of
from .._specs.policies import BangBang, Policy, Static, Target
from .._support.checks import Floats, brief, number, thread_count
from .._support.progress import Report, progress_bar
from .estimation import BUDGET, estimate_cells
from .simulation import run_grid

#: A search only needs to know on which side of its goal a rare loss is, so this error is enough.
_ESTIMATE_RTOL = 0.05
#: The most periods for one such estimate. It is below the default, since a search takes many.
_ESTIMATE_BUDGET = 3 * 10**8
#: Candidates with rare losses differ by factors, so this relative error is enough to rank them.
_SEARCH_NOISE = 0.1
#: The most periods for one such candidate.
_CANDIDATE_BUDGET = 10**8
#: The most periods, times resources, for a whole search among them: about a minute of one core.
_SEARCH_BUDGET = 1.5e9
#: The solver's tolerance for a reported figure, unless the caller gives one.
_SOLVER_RTOL = 1e-4
#: A simulation resolves a loss if the standard error is within this share of it.
_SEEN_WITHIN = 0.1
#: That takes about this many losses, each of the size of a period's supply.
_LOSSES_TO_SEE = 100
#: A loss is rare if a simulation of this many periods would not resolve it.
_LONG_RUN = 10**6
#: The replications from an empty store, and again from a full one, that measure a policy's envy.
_ENVY_REPLICATIONS = 8
#: The resolution of a progress bar.
_BAR_STEPS = 1000


class Cost(NamedTuple):
    inefficiency: float
    error: float
    #: Whether it is an estimate that is marked weak.
    is_weak: bool = False

    @property
    def is_resolved(self) -> bool:
        return self.error < _SEEN_WITHIN * self.inefficiency


class Tuned(NamedTuple):
    """What a search found."""

    policy: Policy
    #: A simulated or estimated one is from draws that the search never saw.
    cost: Cost
    #: "exact", "simulation" or "estimate".
    method: str
    #: Whether the search ran out of effort before it settled.
    is_cut_short: bool = False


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

    def __init__(
        self, model: AnyModel, horizon: Any, replications: Any, seed: Any, threads: Any, rtol: Any = None
    ) -> None:
        self.model = model
        self.layout = layout_of(model)
        self.threads = thread_count(threads)
        #: The relative error that the caller asked for, if any.
        self.rtol = None if rtol is None else number("rtol", rtol, maximum=0.5, positive=True)
        self.solver_rtol = self.rtol or _SOLVER_RTOL
        #: The policies scored so far, which `report` is told of.
        self.evaluations = 0
        self.report: Report | None = None
        run = make_run(horizon, replications, 0, 0.5, seed)
        #: For draws that no search has seen.
        self.fresh_seed = (run.seed + 1) % 2**64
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
        self.count(grid.cells)
        if self.exact and grid.bands.having("solvable").all():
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

    def simulate_received(
        self, capacity: float, policies: Sequence[Policy], fresh: bool = False
    ) -> GridResult:
        """Simulates the policies, and keeps what people receive."""
        settings = self.run.settings()
        if fresh:
            settings["seed"] = self.fresh_seed
        self.count(len(policies))
        return run_grid(
            self.model,
            capacity,
            policies=policies,
            threads=self.threads,
            progress=False,
            received=True,
            **settings,
        )

    def envy(self, capacity: float, policies: Sequence[Policy]) -> Floats:
        """Each policy's envy, over paths from an empty store and from a full one together.

        A good rule seldom gets to either end by itself, and its extreme rations are there. The envy
        budget is for the rations that a rule sets, so shortfalls are bought here, and not shared.
        """
        grid = make_grid(replace(self.model, shortfall="buy"), capacity, None, policies)
        runs = (
            replace(self.run, replications=_ENVY_REPLICATIONS, warmup=0, initial_fill=fill)
            for fill in (0.0, 1.0)
        )
        seen = [simulate_totals(grid, run, self.threads).type_stats for run in runs]
        coveted = np.concatenate([own["coveted"] for own in seen]).max(axis=0)
        lowest = np.concatenate([own["lowest"] for own in seen]).min(axis=0)
        envy: Floats = np.maximum(coveted - lowest, 0).reshape(len(policies), -1).max(axis=1)
        if self.layout.weights is None:
            return envy
        # Envy is then in utility. This is the width of the band, in every resource, that gives as much.
        return envy / float(self.layout.weights.sum(axis=1).max())

    def is_weak(self, capacity: float, policy: Policy) -> bool:
        """Whether its score on fresh draws is one that `GridResult.weak` would mark."""
        grid = make_cell(self.model, capacity, policy)
        run = replace(self.run, first_replication=self.run.replications)
        return bool(from_totals(grid, run.settings(), simulate_totals(grid, run, self.threads)).weak().item())

    def least_seen(self, periods: int = 0) -> float:
        """About the smallest inefficiency that the simulation, or one of ``periods`` if longer, resolves."""
        layout = self.layout
        costliest = (np.maximum(layout.overflow_costs, layout.stockout_costs) * layout.mean_supply).max()
        return float(_LOSSES_TO_SEE * costliest / max(self.run.horizon * self.run.replications, periods))

    def is_too_rare(self, cost: Cost) -> bool:
        """Whether a simulated cost is unresolved because losses are rare, however long the run."""
        return not cost.is_resolved and cost.inefficiency < self.least_seen(_LONG_RUN)

    def estimate(self, capacity: float, policy: Policy, fresh: bool = False) -> Cost:
        """For a loss that is too rare for `score` to see, or that is wanted to `rtol`."""
        accuracy = Accuracy(self.rtol or _ESTIMATE_RTOL, _ESTIMATE_BUDGET, self.run.seed)
        if self.rtol:
            accuracy = replace(accuracy, budget=BUDGET)
        if fresh:
            accuracy = replace(accuracy, seed=self.fresh_seed)
        found = estimate_cells(make_cell(self.model, capacity, policy), accuracy, self.threads)
        self.count(1)
        cell = 0, COST, ALL
        return Cost(
            float(found.values[cell]), float(np.nan_to_num(found.errors[cell])), bool(found.diagnostics[cell])
        )

    def estimating(self) -> EstimatingScorer:
        """A scorer for one search among policies whose losses are rare."""
        return EstimatingScorer(self)

    def count(self, policies: int) -> None:
        """Notes that this many more policies were scored."""
        self.evaluations += policies
        if self.report is not None:
            self.report(self.evaluations)


class EstimatingScorer:
    """Scores policies as `estimate_grid` does, until it has spent the periods that one search may take."""

    #: The relative standard error of its scores, at most.
    noise = _SEARCH_NOISE

    def __init__(self, scorer: Scorer) -> None:
        self._scorer = scorer
        self._periods = 0.0
        self._known: dict[Policy, tuple[Floats, float]] = {}

    @property
    def is_spent(self) -> bool:
        return self._periods * len(self._scorer.layout.supply) > _SEARCH_BUDGET

    def score(self, capacity: float, policies: Sequence[Policy]) -> Scores:
        scorer = self._scorer
        accuracy = Accuracy(self.noise, _CANDIDATE_BUDGET, scorer.run.seed)
        if unknown := [policy for policy in dict.fromkeys(policies) if policy not in self._known]:
            found = estimate_cells(make_grid(scorer.model, capacity, None, unknown), accuracy, scorer.threads)
            self._periods += found.periods.sum()
            scorer.count(len(unknown))
            for policy, values, errors in zip(unknown, found.values, found.errors, strict=True):
                waste = (values[OVERFLOW, :ALL] + values[SPOILAGE, :ALL]) @ scorer.layout.overflow_costs
                stockout = values[STOCKOUT, :ALL] @ scorer.layout.stockout_costs
                self._known[policy] = np.array([waste, stockout]), float(errors[COST, ALL])
        return Scores(
            np.array([[self._known[policy][0] for policy in policies]]),
            np.array([[self._known[policy][1] for policy in policies]]),
        )


@contextmanager
def search_progress(scorer: Scorer, progress: bool | None, expected: int, label: str) -> Iterator[None]:
    """Shows a bar for a search of about ``expected`` evaluations. It slows down as it nears the end."""
    with progress_bar(progress, _BAR_STEPS, label) as report:
        if report is not None:
            scorer.report = lambda done: report(int((_BAR_STEPS - 1) * -math.expm1(-2 * done / expected)))
        yield
