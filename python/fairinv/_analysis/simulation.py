"""Monte Carlo estimates for a grid of capacities and policies."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.binning import (
    ACCURACY,
    Binning,
    BinsByPlace,
    add_bins,
    binning_of,
    blocks_of_capacities,
    require_memory_for_bins,
    widths_for,
)
from .._engine.custom_rules import gather_cells, shared_out_or_local
from .._engine.histograms import (
    AllocationHistograms,
    join_capacities,
    simulated_histograms,
    simulated_moments,
)
from .._engine.kernel import simulate_binned
from .._engine.request import Deltas, Grid, Run, make_grid, make_run, require_memory_for_run
from .._engine.shelf import warn_of_idle_thresholds
from .._engine.totals import Totals, assemble
from .._results.grid import GridResult, from_totals
from .._specs.models import AnyModel
from .._specs.policies import Policy
from .._support.checks import flag, thread_count
from .._support.executors import cut, cut_cells
from .._support.progress import Report, counting_from, progress_bar
from .._support.seeds import Seed

_Simulate = Callable[[Grid, Binning | None, Report | None], tuple[Totals, BinsByPlace]]

# Store-periods that one core simulates in about a second: a good size for a task on a cluster.
_TASK_SIZE = 2e9


def run_grid(
    model: AnyModel | None = None,
    capacities: ArrayLike | None = None,
    deltas: Deltas | None = None,
    *,
    policies: Iterable[Policy] | Policy | None = None,
    horizon: int = 10_000,
    replications: int = 100,
    warmup: int = 0,
    initial_fill: float = 0.5,
    seed: Seed = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    received: bool = False,
) -> GridResult:
    """Simulates every capacity with every policy, all on the same draws.

    With no arguments, this is the paper's 20 x 20 grid with Normal supply and demand.

    Args:
        model: Supply, demand and costs. By default ``fairinv.paper.normal``.
        capacities: The paper's M. By default 20 values, from 2 to 20 periods of mean supply.
        deltas: The envy budget Δ: short for ``policies=[BangBang(d) for d in deltas]``.
            Each is a number or a mapping by resource. By default from 0 to half the proportional ration.
        policies: The rules to compare, in place of ``deltas``.
        horizon: The paper's T: the periods counted in each replication.
        replications: Independent paths. Standard errors come from their spread.
        warmup: Periods run before counting starts.
        initial_fill: The starting stock, as a share of the capacity.
        seed: An int, a NumPy ``SeedSequence`` or ``Generator``, or None for fresh draws. The same seed gives
            the same bits, whatever the threads, executor and other cells. ``settings["seed"]`` of the result
            repeats the run.
        threads: By default every CPU that the process may use, or 1 for each task of an executor.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client`` to share the work out.
        progress: Whether to show a bar. By default only for long runs in a terminal or notebook.
        received: Whether to keep the distribution of what a visit gets, as the result's ``received``.

    Returns:
        Each statistic and its standard error, as arrays of (capacities, policies).

    Examples:
        >>> import fairinv as fi
        >>> fi.run_grid(capacities=[10, 20], deltas=[0, 0.1]).inefficiency.round(2).tolist()
        [[0.17, 0.08], [0.09, 0.02]]
    """
    grid = make_grid(model, capacities, deltas, policies)
    run = make_run(horizon, replications, warmup, initial_fill, seed)
    threads = thread_count(threads)
    require_memory_for_run(grid, run, copies=1 if executor is None else 2)
    warn_of_idle_thresholds(grid, run.periods)
    binning = binning_of(grid, run) if flag("received", received) else None
    if binning:
        require_memory_for_bins(grid, run)

    def simulate(part: Grid, binning: Binning | None, report: Report | None) -> tuple[Totals, BinsByPlace]:
        return shared_out_or_local(
            part,
            executor,
            lambda: _distribute(part, run, binning, threads or 1, executor, report),
            lambda: simulate_binned(part, run, binning, threads, report),
        )

    with progress_bar(progress, grid.cells * run.replications * run.periods, "simulating") as report:
        if binning is None:
            return from_totals(grid, run.settings(), simulate(grid, None, report)[0])
        totals, histograms = _simulate_in_blocks(grid, run, binning, simulate, report)
    return from_totals(grid, {**run.settings(), "received": True}, totals, histograms)


def _simulate_in_blocks(
    grid: Grid, run: Run, binning: Binning, simulate: _Simulate, report: Report | None
) -> tuple[Totals, AllocationHistograms]:
    """Runs a few capacities at a time, since the kernel's bins take four times the memory of a result's."""
    everything = slice(None)
    parts = []

    def histograms() -> Iterator[AllocationHistograms]:
        for rows in blocks_of_capacities(grid, run):
            block = grid.part(rows, everything)
            done = rows.start * grid.shape[1] * run.replications * run.periods
            totals, bins = simulate(block, binning, counting_from(done, report))
            parts.append(((everything, rows, everything), totals))
            yield _histograms(block, totals, bins, binning, simulate)

    joined = join_capacities(histograms())
    return assemble((run.replications, *grid.shape), parts), joined


def _histograms(
    grid: Grid, totals: Totals, bins: BinsByPlace, binning: Binning, simulate: _Simulate
) -> AllocationHistograms:
    """The histograms of a grid. A cell whose mean was far below expectation is run again with finer bins."""
    means = simulated_moments(grid, totals.type_stats)["mean"]
    widths = np.broadcast_to(binning.widths, means.shape).copy()
    coarse = (widths / 2 > ACCURACY * means) & (means > 0)
    for row, column in np.argwhere(coarse.any(axis=-1)).tolist():
        widths[row, column] = np.where(
            coarse[row, column], widths_for(means[row, column]), widths[row, column]
        )
        finer = Binning(widths[row, column, None], binning.visit_weights)
        _, again = simulate(grid.part(slice(row, row + 1), [column]), finer, None)
        bins |= {(row, column, kind): own for (_, _, kind), own in again.items()}
    return simulated_histograms(grid, totals.type_stats, bins, widths)


def _distribute(
    grid: Grid, run: Run, binning: Binning | None, threads: int, executor: Any, report: Report | None
) -> tuple[Totals, BinsByPlace]:
    """Splits by replications, which share nothing, and by cells only if there are too few of those."""
    work = grid.cells * len(grid.layout.supply) * run.replications * run.periods
    wanted = int(min(max(work / _TASK_SIZE, 8), 1024))
    batches = cut(run.replications, wanted)
    pieces = [
        (batch, *cells) for batch in batches for cells in cut_cells(grid.shape, -(-wanted // len(batches)))
    ]
    tasks = [
        (
            grid.part(rows, columns),
            replace(run, first_replication=batch.start, replications=batch.stop - batch.start),
            binning and binning.part(columns),
            threads,
        )
        for batch, rows, columns in pieces
    ]

    bins: BinsByPlace = {}

    def parts() -> Iterator[tuple[tuple[slice, slice, slice], Totals]]:
        done = 0
        for index, (totals, part_bins) in gather_cells(executor, simulate_binned, tasks):
            _, rows, columns = pieces[index]
            add_bins(bins, range(grid.shape[0])[rows], range(grid.shape[1])[columns], part_bins)
            yield pieces[index], totals
            done += totals.stores["overflow"][..., 0].size * run.periods
            if report is not None:
                report(done)

    return assemble((run.replications, *grid.shape), parts()), bins
