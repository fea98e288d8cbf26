"""Hands a checked request to the Rust kernel, and `Custom` policies to NumPy on the kernel's draws."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core import OPTIMIZED, VERSION, Simulator, machine
from .._specs.distribution import source_of
from .._specs.models import Layout
from .._support.checks import Floats
from .._support.progress import Report
from .numpy_engine import Stores, Tallies
from .request import Grid, Run
from .totals import Totals, assemble

#: Calls its argument with every block of draws, as (replications, sources, periods).
Feed: TypeAlias = Callable[[Callable[[Floats], None]], None]


class Job(NamedTuple):
    """What the core reads, by name."""

    capacities: Floats
    rules: list[str]
    levels: Floats
    low: Floats
    high: Floats
    horizon: int
    replications: int
    warmup: int
    initial_fill: float
    seed: int
    first_replication: int
    simd: str


def build_info() -> dict[str, Any]:
    """What this build of fairinv runs on.

    Returns:
        The version, the SIMD level in use and those available, the default number of threads and the
        generator.

    Examples:
        >>> import fairinv as fi
        >>> fi.build_info()["generator"]
        'xoshiro256++'
    """
    simd, available, threads = machine(requested_simd())
    return {
        "version": VERSION,
        "optimized": OPTIMIZED,
        "simd": simd,
        "simd_available": available,
        "threads": threads,
        "generator": "xoshiro256++",
    }


def requested_simd() -> str:
    return os.environ.get("FAIRINV_SIMD", "").strip()


def job_of(grid: Grid, run: Run) -> Job:
    return Job(
        grid.capacities,
        [rule.name for rule in grid.bands.rules],
        *grid.bands[1:],
        **vars(run),
        simd=requested_simd(),
    )


def simulator_of(layout: Layout, records: list[Floats] | None = None) -> Simulator:
    """With ``records``, it plays those series in order instead of drawing."""
    sources = [(record, None) for record in records or []] or [
        source_of(d) for d in layout.supply + layout.demand
    ]
    resources, weights = len(layout.supply), [] if layout.weights is None else layout.weights.ravel().tolist()
    return Simulator(
        sources[:resources],
        sources[resources:],
        layout.flows.tolist(),
        weights,
        layout.discard_order,
        [life and min(life, 2**63) for life in layout.shelf_lives],
        layout.shares_shortfall,
    )


def block_length(run: Run) -> int:
    return min(max(2**17 // run.replications, 1), 1024)


def feed_of(simulator: Simulator, run: Run) -> Feed:
    span = run.first_replication, run.first_replication + run.replications
    return lambda consume: simulator.stream(run.seed, span, run.periods, block_length(run), consume)


def simulate_totals(grid: Grid, run: Run, threads: int | None, report: Report | None = None) -> Totals:
    simulator, custom = simulator_of(grid.layout), grid.bands.having("is_custom")
    if not custom.any():
        return Totals(*simulator.run(job_of(grid, run), threads, report))
    # Users' functions go first, so that a mistake in one shows at once.
    parts = numpy_parts(grid, run, np.flatnonzero(custom), feed_of(simulator, run), report)
    if not custom.all():
        done = int(custom.sum()) * len(grid.capacities) * run.replications * run.periods
        rest = None if report is None else lambda work: report(done + work)
        parts.append((~custom, simulate_totals(grid.part(slice(None), ~custom), run, threads, rest)))
    return join_columns(grid, run, parts)


def numpy_parts(
    grid: Grid, run: Run, columns: NDArray[np.intp], feed: Feed, report: Report | None
) -> list[tuple[Any, Totals]]:
    """Runs these columns of the grid in NumPy: each kind of rule together, and each `Custom` alone."""
    kinds: dict[Any, list[int]] = {}
    for column in columns.tolist():
        rule = grid.bands.rules[column]
        kinds.setdefault(column if rule.is_custom else rule, []).append(column)
    groups = list(kinds.values())
    runners = []
    for group in groups:
        bands, policy = grid.bands.take(group), grid.policies[group[0]]
        stores = Stores(grid.layout, grid.capacities, bands, policy, run.replications, run.initial_fill)
        runners.append((stores, Tallies(stores)))

    def consume(block: Floats) -> None:
        resources = len(grid.layout.supply)
        for draws in np.ascontiguousarray(block.T)[..., None]:
            for stores, tallies in runners:
                stores.step(
                    draws[:resources], draws[resources:], tallies if stores.period >= run.warmup else None
                )
            if report is not None:
                report(stores.period * len(columns) * len(grid.capacities) * run.replications)

    feed(consume)
    return [(group, tallies.finish()) for group, (_, tallies) in zip(groups, runners, strict=True)]


def join_columns(grid: Grid, run: Run, parts: list[tuple[Any, Totals]]) -> Totals:
    everything = slice(None)
    return assemble(
        (run.replications, *grid.shape),
        (((everything, everything, columns), part) for columns, part in parts),
    )
