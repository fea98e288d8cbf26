"""Hands a checked request to the Rust kernel."""

from __future__ import annotations

import itertools
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core import OPTIMIZED, VERSION, Simulator, machine
from .._specs.custom_calls import Caller, as_columns
from .._specs.distribution import source_of
from .._specs.expression import Program
from .._specs.models import Layout
from .._specs.policies import Custom, Policy, calls_of
from .._support.checks import Floats
from .._support.progress import Report, counting_from
from .binning import Binning, Bins, BinsByPlace, add_bins
from .request import Grid, Run
from .totals import Totals, assemble


class Own(NamedTuple):
    """What the core needs of a ladder, a formula or a schedule of levels, beside its band."""

    label: str
    thresholds: tuple[float, ...]
    on_hand: bool
    #: A formula's place among the job's programs.
    program: int | None
    #: A ladder's rations, or a formula's constants, as resources by bundles by rungs or constants.
    numbers: list[float]
    #: The regimes and the phases, for a policy whose numbers are a table by both.
    stages: tuple[int, int] | None = None


class CallbackNeeds(NamedTuple):
    """What a `Custom` function needs, besides the stock and the draws."""

    regime: bool
    surplus: bool
    #: The numbers of one walker's state at the start.
    initial_state: list[float]


class Job(NamedTuple):
    """What the core reads, by name."""

    capacities: Floats
    rules: list[str]
    own: list[Own | None]
    programs: list[Any]
    callback_needs: CallbackNeeds
    binning: tuple[list[float], list[float]] | None
    levels: Floats
    low: Floats
    high: Floats
    horizon: int
    replications: int
    warmup: int
    initial_fill: float
    seed: int
    first_replication: int
    losses_only: bool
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


def _own(grid: Grid, column: int, programs: dict[Program, int]) -> Own | None:
    """The core's parameters for a ladder, a formula or a schedule, or None if its band says everything.

    A formula whose program is new adds it to ``programs``.
    """
    terms = grid.bands.terms[column]
    rations = grid.bands.rations[column]
    if (schedule := grid.bands.schedule(column)) is not None:
        _, regimes, phases = schedule.shape
        return Own("", (), False, None, schedule.ravel().tolist(), (regimes, phases))
    if terms.curves is not None:
        regimes, phases = terms.curves.shape[:2]
        return Own("", (), False, None, terms.curves.ravel().tolist(), (regimes, phases))
    if terms.expression:
        program, numbers = terms.expression
        constants = [number for center in rations[..., 0].ravel().tolist() for number in (center, *numbers)]
        return Own(
            repr(grid.policies[column]), (), False, programs.setdefault(program, len(programs)), constants
        )
    is_bang_bang = len(terms.steps) == 2 and terms.steps[0] <= terms.steps[1] and not terms.traits.on_hand
    if not terms.steps or is_bang_bang:
        return None
    return Own(
        "", terms.thresholds, terms.traits.on_hand, None, rations[..., : len(terms.steps)].ravel().tolist()
    )


def _callback_needs(policy: Policy) -> CallbackNeeds:
    if not isinstance(policy, Custom):
        return CallbackNeeds(False, False, [])
    caller = Caller(policy.fn, policy.init)
    return CallbackNeeds(
        caller.needs_regime, caller.needs_surplus, as_columns(caller.state_of_one).ravel().tolist()
    )


def job_of(grid: Grid, run: Run, binning: Binning | None = None) -> Job:
    programs: dict[Program, int] = {}
    bands = grid.bands
    own = [_own(grid, column, programs) for column in range(len(bands.terms))]
    return Job(
        capacities=grid.capacities,
        rules=[traits.name for traits in bands.traits],
        own=own,
        programs=[(len(program.constants), program.nodes, program.result) for program in programs],
        callback_needs=_callback_needs(grid.policies[0]),
        binning=binning and (binning.widths.ravel().tolist(), binning.visit_weights.tolist()),
        levels=bands.levels,
        low=bands.low,
        high=bands.high,
        **vars(run),
        simd=requested_simd(),
    )


def simulator_of(
    layout: Layout, records: list[Floats] | None = None, regimes: Sequence[int] = ()
) -> Simulator:
    """The core's simulator for a model. With ``records``, it replays those series, and any ``regimes``."""
    sources = [(record, None) for record in records or []] or [
        source_of(d) for d in layout.supply + layout.demand
    ]
    resources = len(layout.supply)
    weights = [] if layout.weights is None else layout.weights.ravel().tolist()
    return Simulator(
        [sources[:resources], sources[resources:]],
        layout.regimes and (layout.regimes.transition.tolist(), layout.regimes.stationary.tolist()),
        layout.flows.tolist(),
        weights,
        layout.discard_order,
        [life and min(life, 2**63) for life in layout.shelf_lives],
        layout.shares_shortfall,
        list(layout.pack_sizes) if layout.has_packs else [None] * resources,
        list(regimes),
    )


def custom_of(grid: Grid) -> tuple[Any, Any] | None:
    """What the core calls, if the grid's first policy is the user's own."""
    return calls_of(grid.policies[0], len(grid.layout.supply), bool(grid.layout.resources))


def simulate_totals(grid: Grid, run: Run, threads: int | None, report: Report | None = None) -> Totals:
    return simulate_binned(grid, run, None, threads, report)[0]


def simulate_binned(
    grid: Grid, run: Run, binning: Binning | None, threads: int | None, report: Report | None = None
) -> tuple[Totals, BinsByPlace]:
    """Each replication's totals, and the histogram bins if there is a ``binning``.

    The core takes one `Custom` policy at a time, so a grid that has any is run in parts.
    """
    simulator = simulator_of(grid.layout)
    custom = grid.bands.having("is_custom")
    if not custom.any() or len(custom) == 1:
        stores, type_stats, found = simulator.run(
            job_of(grid, run, binning), threads, report, custom_of(grid)
        )
        places = itertools.product(range(grid.shape[0]), range(grid.shape[1]), range(len(grid.layout.demand)))
        return Totals(stores, type_stats), {
            place: Bins(*own) for place, own in zip(places, found, strict=False)
        }
    parts: list[tuple[Any, Totals]] = []
    bins: BinsByPlace = {}
    done = 0
    # Users' functions go first, so that a mistake in one shows at once.
    for columns in [*np.flatnonzero(custom)[:, None], np.flatnonzero(~custom)]:
        if len(columns):
            part = grid.part(slice(None), columns)
            onward = counting_from(done, report)
            totals, part_bins = simulate_binned(part, run, binning and binning.part(columns), threads, onward)
            parts.append((columns, totals))
            add_bins(bins, range(grid.shape[0]), columns, part_bins)
            done += part.cells * run.replications * run.periods
    return join_columns(grid, run, parts), bins


def join_columns(grid: Grid, run: Run, parts: list[tuple[Any, Totals]]) -> Totals:
    """The totals of a grid, from parts that each have the indices of their policies."""
    everything = slice(None)
    return assemble(
        (run.replications, *grid.shape),
        (((everything, everything, columns), part) for columns, part in parts),
    )
