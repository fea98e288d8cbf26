"""`run_grid` in plain NumPy: the oracle for the tests, and the baseline for the benchmarks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Floats, choice, thread_count
from ._distribution import numpy_draws, phases_of
from ._kernel import Feed, block_length, feed_of, join_columns, numpy_parts, simulator_of
from ._models import AnyModel, Layout
from ._policies import Policy
from ._processes import Resampled
from ._progress import progress_bar
from ._request import Run, make_grid, make_run, require_room
from ._results import GridResult, from_totals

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

    By default it reads the same draws as `fairinv.run_grid`, so the two agree to rounding. With
    ``sampler="numpy"`` it draws with NumPy as well, and agrees within sampling error. It always runs on the
    calling thread: ``threads`` and ``executor``, which never change a result, are accepted and not used.
    """
    grid = make_grid(model, capacities, deltas, policies)
    run = make_run(horizon, replications, warmup, initial_fill, seed)
    thread_count(threads)
    require_room(grid, run, copies=4)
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
