"""`run_grid` in plain NumPy: the oracle for the tests, and the baseline for the benchmarks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _distributions, _kernel, _models, _policies, _progress, _request, _results

__all__ = ["run_grid"]


def run_grid(
    model: _models.AnyModel | None = None,
    capacities: ArrayLike | None = None,
    deltas: ArrayLike | None = None,
    *,
    policies: Iterable[_policies.Policy] | _policies.Policy | None = None,
    horizon: int = 10_000,
    replications: int = 100,
    warmup: int = 0,
    initial_fill: float = 0.5,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    sampler: str = "fairinv",
) -> _results.GridResult:
    """As `fairinv.run_grid`, vectorised over cells and replications in NumPy.

    By default it reads the same draws as `fairinv.run_grid`, so the two agree to rounding. With
    ``sampler="numpy"`` it draws with NumPy as well, and agrees within sampling error. It always runs on the
    calling thread: ``threads`` and ``executor``, which never change a result, are accepted and not used.
    """
    grid = _request.make_grid(model, capacities, deltas, policies)
    run = _request.make_run(horizon, replications, warmup, initial_fill, seed)
    _checks.thread_count(threads)
    _request.require_room(grid, run, copies=4)
    if _checks.choice("sampler", sampler, ("fairinv", "numpy")) == "numpy":
        feed = _numpy_feed(grid.layout, run)
    else:
        feed = _kernel.feed_of(_kernel.simulator_of(grid.layout), run)
    with _progress.progress_bar(
        progress, grid.cells * run.replications * run.periods, "simulating"
    ) as report:
        parts = _kernel.numpy_parts(grid, run, np.arange(len(grid.policies)), feed, report)
    settings = {**run.settings(), "engine": "numpy", "sampler": sampler}
    return _results.from_totals(grid, settings, _kernel.join_columns(grid, run, parts))


def _numpy_feed(layout: _models.Layout, run: _request.Run) -> _kernel.Feed:
    def feed(consume: Callable[[_checks.Floats], None]) -> None:
        generator, sources = np.random.Generator(np.random.PCG64(run.seed)), layout.supply + layout.demand
        runs = max((getattr(source, "block_length", 1) for source in sources), default=1)
        # A whole number of resampled runs, so that none is cut between two blocks.
        size = -(-_kernel.block_length(run) // runs) * runs
        for start in range(0, run.periods, size):
            block = np.empty((run.replications, len(sources), min(size, run.periods - start)))
            starts = generator.random((run.replications, size // runs, 1))
            for source, draws in zip(sources, block.swapaxes(0, 1), strict=True):
                if isinstance(source, _distributions.Resampled):
                    places = (starts * len(source.record)).astype(int) + np.arange(runs)
                    draws[:] = source.record.take(
                        places.reshape(len(draws), -1)[:, : draws.shape[1]], mode="wrap"
                    )
                    continue
                phases = source._phases()
                for index, phase in enumerate(phases):
                    turns = draws[:, (index - start) % len(phases) :: len(phases)]
                    turns[:] = phase._draw(generator, turns.shape)
            consume(np.maximum(block, 0))

    return feed
