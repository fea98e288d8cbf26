"""Long-run losses for a grid, each to a stated accuracy however rare they are."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.custom_rules import gather_cells, shared_out_or_local
from .._engine.diagnostics import Diagnostic
from .._engine.estimates.dynamics import Dynamics
from .._engine.estimates.mixing import measure_mixing
from .._engine.estimates.plain import LEAST_BUDGET, PlainStages
from .._engine.estimates.splitting import Splitting, can_split
from .._engine.estimates.table import Accuracy, Estimates
from .._engine.request import Deltas, Grid, make_grid
from .._engine.shelf import warn_of_idle_thresholds
from .._engine.statistics import completed_with_nan
from .._results.grid import GridResult, require_finite
from .._specs.models import AnyModel
from .._specs.policies import Policy
from .._support.checks import integer, number, thread_count
from .._support.executors import cut_cells
from .._support.memory import require_memory
from .._support.progress import Report, progress_bar
from .._support.seeds import Seed, as_seed

#: The default for the most periods that one cell may take.
BUDGET = 10**9
#: A task of an executor has about this many cells, which take about a second if their losses are rare.
_CELLS_IN_TASK = 16
#: Even a small grid is cut into this many tasks, to keep several workers busy.
_FEWEST_TASKS = 8
#: More tasks than this would only add to the scheduler's overhead.
_MOST_TASKS = 1024
# The tables of one resource in one cell, and their working copies.
_BYTES_BY_RESOURCE = 1000
#: The losses of each replication that a cell keeps for `GridResult.difference`.
_BYTES_OF_SAMPLES = 2048


def estimate_grid(
    model: AnyModel | None = None,
    capacities: ArrayLike | None = None,
    deltas: Deltas | None = None,
    *,
    policies: Iterable[Policy] | Policy | None = None,
    rtol: float = 0.05,
    seed: Seed = 0,
    budget: int = BUDGET,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> GridResult:
    """Estimates the long-run losses of every capacity with every policy, each to the same relative error.

    It simulates plainly where losses are common, and splits paths where they are rare. It takes any model
    and rule that `run_grid` does, and picks each cell's warm-up and length itself.

    Args:
        model: Supply, demand and costs. By default ``fairinv.paper.normal``.
        capacities: The paper's M, as for `run_grid`.
        deltas: The envy budget Δ: short for ``policies=[BangBang(d) for d in deltas]``.
        policies: The rules to compare, in place of ``deltas``.
        rtol: It works on each cell until the standard error of ``inefficiency`` is at most this share of it.
        seed: As for `run_grid`. The same seed gives the same bits, whatever the threads, executor and other
            cells.
        budget: The most periods to simulate for one cell, over all its paths. A cell that runs out is weak.
        threads: By default every CPU that the process may use, or 1 for each task of an executor.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client`` to share the cells out.
        progress: Whether to show a bar. By default only for long runs in a terminal or notebook.

    Returns:
        ``inefficiency``, ``overflow``, ``stockout`` and ``spoilage``, each with its standard error, and the
        ``periods`` and ``runs`` that each cell took. Every other statistic is NaN.

    Examples:
        >>> import fairinv as fi
        >>> result = fi.estimate_grid(fi.paper.normal, capacities=100, deltas=0.2)
        >>> f"{result.inefficiency.item():.0e}", result.weak().item()
        ('3e-11', False)
    """
    grid = make_grid(model, capacities, deltas, policies)
    threads = thread_count(threads)
    if not 0 < (rtol := number("rtol", rtol)) < 1:
        raise ValueError(f"rtol={rtol:g} is out of range; use a share between 0 and 1, such as 0.05")
    accuracy = Accuracy(rtol, integer("budget", budget, LEAST_BUDGET), as_seed(seed))
    resources = len(grid.layout.supply)
    what = f"{grid.shape[0]:,} capacities x {grid.shape[1]:,} policies"
    require_memory(
        grid.cells * (_BYTES_BY_RESOURCE * (resources + 1) + _BYTES_OF_SAMPLES), what, "use fewer cells"
    )
    warn_of_idle_thresholds(grid, accuracy.budget)
    with progress_bar(progress, grid.cells, "estimating") as report:
        estimates = shared_out_or_local(
            grid,
            executor,
            lambda: _distribute(grid, accuracy, threads or 1, executor, report),
            lambda: estimate_cells(grid, accuracy, threads, report),
        )
    tables, diagnostics = estimates.tables(grid.shape, bool(grid.layout.types))
    require_finite(tables)
    settings = {"method": "estimate", **vars(accuracy)}
    tables = completed_with_nan(tables, grid.layout)
    pairing = estimates.pairing(grid.shape)
    return GridResult(
        grid.model, grid.capacities, grid.policies, settings, tables, None, marks=diagnostics, pairing=pairing
    )


def estimate_cells(
    grid: Grid, accuracy: Accuracy, threads: int | None, report: Report | None = None
) -> Estimates:
    """Simulates each cell plainly, and then splits those whose losses proved rare."""
    done = 0

    def finished(cells: int) -> None:
        nonlocal done
        done += cells
        if report is not None:
            report(done)

    dynamics = Dynamics(grid.layout)
    mixing = measure_mixing(grid, dynamics, accuracy)
    plain = PlainStages(grid, dynamics, mixing, accuracy, threads)
    rare = plain.run(can_split(grid), finished)
    Splitting(grid, dynamics, mixing, accuracy, threads).improve(plain.estimates, rare, finished)
    diagnostics = plain.estimates.diagnostics
    is_sound = diagnostics == Diagnostic.SOUND
    diagnostics[is_sound & mixing.remembers_start[:, None, None]] = Diagnostic.START_UP
    return plain.estimates


def _distribute(
    grid: Grid, accuracy: Accuracy, threads: int, executor: Any, report: Report | None
) -> Estimates:
    pieces = cut_cells(grid.shape, min(max(grid.cells // _CELLS_IN_TASK, _FEWEST_TASKS), _MOST_TASKS))
    tasks = [(grid.part(rows, columns), accuracy, threads) for rows, columns in pieces]
    whole = Estimates.unknown(grid.cells, len(grid.layout.supply))
    done = 0
    cells = np.arange(grid.cells).reshape(grid.shape)
    for index, part in gather_cells(executor, estimate_cells, tasks):
        whole.put(cells[pieces[index]].ravel(), part)
        done += len(part.runs)
        if report is not None:
            report(done)
    return whole
