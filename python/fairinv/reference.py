"""`run_grid` in plain NumPy: the oracle for the tests, and the baseline for the benchmarks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._engine.kernel import Feed, block_length, feed_of, join_columns, numpy_parts, simulator_of
from ._engine.request import Run, make_grid, make_run, require_room
from ._engine.shelf import warn_of_idle_thresholds
from ._results.grid import GridResult, from_totals
from ._specs.distribution import numpy_draws, phases_of
from ._specs.models import AnyModel, Layout
from ._specs.policies import Policy
from ._specs.processes import Resampled
from ._support.checks import Floats, choice, thread_count
from ._support.progress import progress_bar

__all__ = ["run_grid"]


def run_grid(
    model: AnyModel | None = None,
    capacities: ArrayLike | None = None,
    deltas: ArrayLike | None = None,
    *,
    policies: Iterable[Policy] | Policy | None = None,
    horizon: int = 10_000,
    replications: int = 100,
    warmup: int = 0,
    initial_fill: float = 0.5,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    sampler: str = "fairinv",
) -> GridResult:
    """As `fairinv.run_grid`, vectorised over cells and replications in NumPy.

    It always runs on the calling thread.

    Args:
        model: Supply, demand and costs. By default ``fairinv.paper.normal``.
        capacities: The paper's M, as in `fairinv.run_grid`.
        deltas: The envy budget Δ of each Bang-Bang policy.
        policies: The rules to compare, in place of ``deltas``.
        horizon: The paper's T: the periods counted in each replication.
        replications: Independent paths.
        warmup: Periods run before counting starts.
        initial_fill: The starting stock, as a share of the capacity.
        seed: Of the draws.
        threads: Accepted and not used, since it never changes a result.
        executor: Likewise.
        progress: Whether to show a bar.
        sampler: "fairinv" reads the same draws as `fairinv.run_grid`, so the two agree to rounding. "numpy"
            draws with NumPy as well, and agrees within sampling error.

    Returns:
        What `fairinv.run_grid` returns.

    Examples:
        >>> import fairinv as fi
        >>> fi.reference.run_grid(capacities=10, deltas=0, horizon=200).inefficiency.round(2)
        array([[0.17]])
    """
    grid = make_grid(model, capacities, deltas, policies)
    run = make_run(horizon, replications, warmup, initial_fill, seed)
    thread_count(threads)
    require_room(grid, run, copies=4)
    warn_of_idle_thresholds(grid, run.periods)
    if choice("sampler", sampler, ("fairinv", "numpy")) == "numpy":
        feed = _numpy_feed(grid.layout, run)
    else:
        feed = feed_of(simulator_of(grid.layout), run)
    with progress_bar(progress, grid.cells * run.replications * run.periods, "simulating") as report:
        parts = numpy_parts(grid, run, np.arange(len(grid.policies)), feed, report)
    settings = {**run.settings(), "engine": "numpy", "sampler": sampler}
    return from_totals(grid, settings, join_columns(grid, run, parts))


def _numpy_feed(layout: Layout, run: Run) -> Feed:
    def feed(consume: Callable[[Floats], None]) -> None:
        generator, sources = np.random.Generator(np.random.PCG64(run.seed)), layout.supply + layout.demand
        runs = max((getattr(source, "block_length", 1) for source in sources), default=1)
        # A whole number of resampled runs, so that none is cut between two blocks.
        size = -(-block_length(run) // runs) * runs
        for start in range(0, run.periods, size):
            block = np.empty((run.replications, len(sources), min(size, run.periods - start)))
            starts = generator.random((run.replications, size // runs, 1))
            for source, draws in zip(sources, block.swapaxes(0, 1), strict=True):
                if isinstance(source, Resampled):
                    places = (starts * len(source.record)).astype(int) + np.arange(runs)
                    draws[:] = source.record.take(
                        places.reshape(len(draws), -1)[:, : draws.shape[1]], mode="wrap"
                    )
                    continue
                phases = phases_of(source)
                for index, phase in enumerate(phases):
                    turns = draws[:, (index - start) % len(phases) :: len(phases)]
                    turns[:] = numpy_draws(phase, generator, turns.shape)
            consume(np.maximum(block, 0))

    return feed
