"""Exact long-run answers for a grid of capacities and policies."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.exact_statistics import summarize_exact
from .._engine.histograms import require_solvable_histograms, solved_histograms
from .._engine.request import Deltas, Grid, make_cell, make_grid
from .._engine.solver import Solved, Solvers, checked_rtol, warn_if_short
from .._results.grid import GridResult
from .._results.stationary import StationaryDistribution
from .._specs.models import AnyModel
from .._specs.policies import Policy
from .._support.checks import Floats, choice, flag, thread_count
from .._support.executors import cut_cells, gather
from .._support.memory import require_memory
from .._support.progress import Report, progress_bar


def solve_grid(
    model: AnyModel | None = None,
    capacities: ArrayLike | None = None,
    deltas: Deltas | None = None,
    *,
    policies: Iterable[Policy] | Policy | None = None,
    rtol: float = 1e-4,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    received: bool = False,
) -> GridResult:
    """Solves for the long run of every capacity with every policy, with no sampling.

    It covers `Static`, `BangBang`, `Target` and a `Ladder` that goes by the opening stock, for a `Model` or a
    partitioned `MultiModel`.

    Args:
        model: Supply, demand and costs. By default ``fairinv.paper.normal``.
        capacities: The paper's M, as in `fairinv.run_grid`.
        deltas: The envy budget Δ of each Bang-Bang policy.
        policies: The rules to compare, in place of ``deltas``.
        rtol: The relative error allowed in overflow and in stockout, down to values of about 1e-250. Where it
            cannot be met there is an `AccuracyWarning`.
        threads: By default every CPU that the process may use, or 1 for each task of an executor.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client`` to share the work out.
        progress: Whether to show a bar. By default only for long runs in a terminal or notebook.
        received: Whether to add the distribution of what a visit gets, as the result's ``received``. It is
            solved for `Static`, `BangBang` and `Ladder`, in a store that buys.

    Returns:
        Each statistic, with the error reached under ``<name>_error``, as arrays of (capacities, policies).

    Examples:
        >>> import fairinv as fi
        >>> f"{fi.solve_grid(capacities=100, deltas=0.5).inefficiency.item():.3g}"
        '3.1e-22'
    """
    grid = make_grid(model, capacities, deltas, policies)
    threads = thread_count(threads)
    rtol = checked_rtol(grid, rtol)
    if flag("received", received):
        require_solvable_histograms(grid)
    require_memory(2000 * grid.cells * len(grid.layout.supply), f"{grid.cells:,} cells", "use fewer cells")
    with progress_bar(progress, grid.cells * len(grid.layout.supply), "solving") as report:
        if executor is None:
            solved = _solve_part(grid, rtol, threads, report)
        else:
            solved = _distribute(grid, rtol, threads or 1, executor, report)
    warn_if_short(grid, solved.fields, rtol)
    settings = {"method": "exact", "rtol": rtol} | ({"received": True} if received else {})
    tables = summarize_exact(grid, solved)
    histograms = solved_histograms(grid, solved.served) if received else None
    return GridResult(grid.model, grid.capacities, grid.policies, settings, tables, None, receipts=histograms)


def _distribute(grid: Grid, rtol: float, threads: int, executor: Any, report: Report | None) -> Solved:
    whole: Solved | None = None
    pieces = cut_cells(grid.shape, min(max(grid.cells // 100, 8), 1024))
    done = 0
    tasks = [(grid.part(*piece), rtol, threads) for piece in pieces]
    for index, part in gather(executor, _solve_part, tasks):
        whole = whole or Solved._make(np.empty((*grid.shape, *each.shape[2:]), each.dtype) for each in part)
        for array, own in zip(whole, part, strict=True):
            array[pieces[index]] = own
        done += math.prod(part.fields.shape[:3])
        if report is not None:
            report(done)
    assert whole is not None
    return whole


def _solve_part(grid: Grid, rtol: float, threads: int | None, report: Report | None = None) -> Solved:
    return Solvers(grid.layout, rtol).solve(grid.capacities, grid.bands, threads, report)


def stationary_distribution(
    model: AnyModel, capacity: float, policy: Policy, *, resource: str | None = None, rtol: float = 1e-4
) -> StationaryDistribution:
    """The long-run distribution of the stock, or of one ``resource`` of a partitioned `MultiModel`.

    Discrete inputs on a lattice give exact point masses. Otherwise the density is given at quadrature nodes,
    with fewer correct digits than the statistics of `solve_grid`, which are integrals of it.

    Args:
        model: A model that `solve_grid` takes.
        capacity: The paper's M.
        policy: A rule that `solve_grid` takes.
        resource: Its name, for a `MultiModel`.
        rtol: As in `solve_grid`.

    Returns:
        The stocks S, and the share of periods that end at each, overall and by regime.

    Examples:
        >>> import fairinv as fi
        >>> coin = fi.Model(fi.Bernoulli(0.5), fi.Constant(1))
        >>> fi.stationary_distribution(coin, 2, fi.Static()).probability.round(3)
        array([0.2, 0.2, 0.2, 0.2, 0.2])
    """
    grid = make_cell(model, capacity, policy)
    rtol = checked_rtol(grid, rtol)
    names = grid.layout.resources
    if resource is not None and not names:
        raise ValueError(f"resource={resource!r} needs a MultiModel; leave it out")
    index = 0
    if len(names) > 1 or resource:
        index = names.index(choice("resource", resource, names))
    solvers = Solvers(grid.layout, rtol)
    cells = solvers.cells(grid.capacities, grid.bands, index)
    stock, widths, shares, values, errors = solvers.by_resource[index].distribution(cells, solvers.memory)
    warn_if_short(grid, np.array([[[[values, errors]]]]), rtol)

    resource_capacity = float(cells.capacities[0])
    shares = shares.reshape(len(stock), -1) / shares.sum()
    stock[0] = 0
    stock[-1] = resource_capacity

    def part(joint: Floats, by_regime: Any = ()) -> StationaryDistribution:
        probabilities = joint / (joint.sum() or np.nan)
        density = np.divide(probabilities, widths, out=np.full(len(stock), np.nan), where=widths > 0)
        return StationaryDistribution(
            stock.clip(0, resource_capacity),
            probabilities,
            density,
            resource_capacity,
            policy,
            by_regime,
            float(joint.sum()),
        )

    return part(shares.sum(axis=1), tuple(map(part, shares.T)) if grid.layout.regimes else ())
