"""`run_grid` in plain NumPy: the oracle for the tests, and the baseline for the benchmarks."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._engine.kernel import join_columns, simulator_of
from ._engine.numpy_engine import Stores, Tallies
from ._engine.request import Grid, Run, make_grid, make_run, require_memory_for_run
from ._engine.shelf import warn_of_idle_thresholds
from ._engine.totals import Totals
from ._results.grid import GridResult, from_totals
from ._specs.distribution import numpy_draws
from ._specs.families import Constant
from ._specs.models import AnyModel, Layout
from ._specs.policies import Policy
from ._specs.processes import Resampled
from ._specs.regimes import NO_REGIMES, ByRegime, Regimes, cycle_in, under
from ._support.checks import Floats, choice, thread_count
from ._support.progress import Report, progress_bar
from ._support.seeds import Seed

__all__ = ["run_grid"]

#: Calls its argument with every block of draws, as (replications, sources, periods).
#: Takes a block of draws, as replications by sources by periods, and its regimes as replications by periods.
_Consumer = Callable[[Floats, NDArray[np.intp]], None]
_Feed = Callable[[_Consumer], None]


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
    seed: Seed = 0,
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
    require_memory_for_run(grid, run, copies=4)
    warn_of_idle_thresholds(grid, run.periods)
    if choice("sampler", sampler, ("fairinv", "numpy")) == "numpy":
        feed = _numpy_feed(grid.layout, run)
    else:
        feed = _kernel_feed(grid.layout, run)
    with progress_bar(progress, grid.cells * run.replications * run.periods, "simulating") as report:
        parts = _parts(grid, run, feed, report)
    settings = {**run.settings(), "engine": "numpy", "sampler": sampler}
    return from_totals(grid, settings, join_columns(grid, run, parts))


def _parts(grid: Grid, run: Run, feed: _Feed, report: Report | None) -> list[tuple[Any, Totals]]:
    """Runs each kind of rule together, and alone each of the user's own or with changing levels."""
    kinds: dict[Any, list[int]] = {}
    is_alone = grid.bands.having("is_own") | grid.bands.is_scheduled
    for column, traits in enumerate(grid.bands.traits):
        kinds.setdefault(column if is_alone[column] else traits, []).append(column)
    runners = []
    for group in kinds.values():
        bands = grid.bands.take(group)
        policy = grid.policies[group[0]]
        stores = Stores(grid.layout, grid.capacities, bands, policy, run.replications, run.initial_fill)
        runners.append((stores, Tallies(stores)))

    def consume(block: Floats, regimes: NDArray[np.intp]) -> None:
        resources = len(grid.layout.supply)
        for draws, regime in zip(np.ascontiguousarray(block.T)[..., None], regimes.T, strict=True):
            for stores, tallies in runners:
                counted = tallies if stores.period >= run.warmup else None
                stores.step(draws[:resources], draws[resources:], regime, counted)
            if report is not None:
                report(stores.period * grid.cells * run.replications)

    feed(consume)
    return [(group, tallies.finish()) for group, (_, tallies) in zip(kinds.values(), runners, strict=True)]


def _block_length(run: Run) -> int:
    return min(max(2**17 // run.replications, 1), 1024)


def _kernel_feed(layout: Layout, run: Run) -> _Feed:
    """The very draws that the kernel uses."""

    def stream(layout: Layout, consume: Callable[[Floats], None]) -> None:
        simulator_of(layout).stream(run.seed, (0, run.replications), run.periods, _block_length(run), consume)

    def feed(consume: _Consumer) -> None:
        if layout.regimes is None:
            stream(layout, lambda block: consume(block, np.zeros(block[:, 0].shape, np.intp)))
            return
        # The regimes have a stream of their own, so a source that equals the regime's number reveals them.
        numbers = ByRegime(map(Constant, range(len(layout.regimes.stationary))))
        paths: deque[NDArray[np.uint8]] = deque()
        revealing = layout._replace(supply=(under(layout.regimes, "supply", numbers), *layout.supply[1:]))
        stream(revealing, lambda block: paths.append(block[:, 0].astype(np.uint8)))
        stream(layout, lambda block: consume(block, paths.popleft().astype(np.intp)))

    return feed


def _next_regimes(regimes: Regimes, last: Any, generator: np.random.Generator, shape: tuple[int, int]) -> Any:
    """Draws the regimes that follow ``last``, as replications by periods.

    A ``last`` of -1 picks the table's extra row, the stationary distribution, for the first period.
    """
    table = np.vstack([regimes.transition, regimes.stationary]).cumsum(axis=1)
    path = np.empty(shape, int)
    for period, uniforms in enumerate(generator.random(shape).T):
        last = path[:, period] = (uniforms[:, None] * table[last, -1:] >= table[last]).sum(axis=1)
    return path


def _numpy_feed(layout: Layout, run: Run) -> _Feed:
    """Draws that share no code with the kernel's."""

    def feed(consume: _Consumer) -> None:
        generator = np.random.Generator(np.random.PCG64(run.seed))
        sources = layout.supply + layout.demand
        runs = max((getattr(source, "block_length", 1) for source in sources), default=1)
        # A whole number of resampled runs, so that none is cut between two blocks.
        size = -(-_block_length(run) // runs) * runs
        path = np.full((run.replications, 1), -1)
        for start in range(0, run.periods, size):
            block = np.empty((run.replications, len(sources), min(size, run.periods - start)))
            starts = generator.random((run.replications, size // runs, 1))
            if layout.regimes:
                path = _next_regimes(layout.regimes, path[:, -1], generator, (len(block), block.shape[2]))
            for source, draws in zip(sources, block.swapaxes(0, 1), strict=True):
                if isinstance(source, Resampled):
                    places = (starts * len(source.record)).astype(int) + np.arange(runs)
                    draws[:] = source.record.take(
                        places.reshape(len(draws), -1)[:, : draws.shape[1]], mode="wrap"
                    )
                    continue
                for regime in range(len((layout.regimes or NO_REGIMES).stationary)):
                    phases = cycle_in(source, regime)
                    drawn = np.empty(draws.shape)
                    for index, phase in enumerate(phases):
                        turns = drawn[:, (index - start) % len(phases) :: len(phases)]
                        turns[:] = numpy_draws(phase, generator, turns.shape)
                    np.copyto(draws, drawn, where=path == regime if regime else True)
            consume(np.maximum(block, 0), path if layout.regimes else np.zeros(block[:, 0].shape, np.intp))

    return feed
