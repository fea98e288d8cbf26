"""Hands a checked request to the core's exact solver."""

from __future__ import annotations

import itertools
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import Solver
from .._specs.bands import Bands
from .._specs.distribution import Distribution
from .._specs.levels import levels_at
from .._specs.models import Layout
from .._specs.policies import terms_of
from .._specs.processes import Resampled
from .._specs.regimes import NO_REGIMES, cycle_in, distributions_by_period
from .._support.checks import AccuracyWarning, Floats, brief, number
from .._support.memory import memory_limit
from .._support.progress import Report
from .marginals import Marginal, marginal_of
from .request import Grid

#: The most pairs of a phase and a regime that the solver takes.
_LONGEST_CYCLE = 400
#: Smaller values have no relative accuracy left.
SMALLEST = 1e-260
#: When the solver misses by more than this, estimate_grid does better, and the warning suggests it.
_ESTIMATE_RTOL = 0.005
_ADVICE = f"; for a closer answer, use fairinv.estimate_grid(..., rtol={_ESTIMATE_RTOL})"


def _cycle_of(layout: Layout, sources: tuple[Distribution, ...]) -> int:
    regimes = range(len((layout.regimes or NO_REGIMES).stationary))
    return math.lcm(*(len(cycle_in(source, regime)) for source in sources for regime in regimes))


def _shape_with(layout: Layout, resource: int, schedule: Floats) -> tuple[int, int]:
    """The phases of the common cycle of a resource and its levels, and the model's regimes."""
    cycle = _cycle_of(layout, (layout.supply[resource], *layout.demand))
    return math.lcm(cycle, schedule.shape[1]), len((layout.regimes or NO_REGIMES).stationary)


def _require_short_schedules(grid: Grid) -> None:
    for column, resource in np.ndindex(grid.bands.levels.shape):
        if (schedule := grid.bands.own_schedule(column, resource)) is None:
            continue
        phases, regimes = _shape_with(grid.layout, resource, schedule)
        if phases * regimes > _LONGEST_CYCLE:
            each = f" in each of {regimes} regimes" if regimes > 1 else ""
            raise ValueError(
                f"policies has {brief(grid.policies[column])}, whose levels and the model repeat together "
                f"every {phases} periods{each}, and the solver takes at most {_LONGEST_CYCLE} in all; use "
                "fairinv.run_grid or fairinv.estimate_grid"
            )


def why_unsolvable(layout: Layout) -> str | None:
    """Why the solver cannot take this model, or None. The caller ends the text with a function to use."""
    sources = layout.supply + layout.demand
    if layout.shared:
        return "model has storage='shared', whose stock is not one number; use storage='partitioned', or"
    if layout.perishes:
        return "model has a shelf_life, so its next stock depends on when goods came; use"
    if layout.has_packs:
        return (
            "model shares shortfalls in whole packs, which leaves a remainder in stock that the solver does "
            "not follow; use pack=None, or"
        )
    if any(isinstance(source, Resampled) and source.block_length > 1 for source in sources):
        return "model is Resampled in blocks, so its periods are not independent; use block_length=1, or"
    regimes = len((layout.regimes or NO_REGIMES).stationary)
    cycle = _cycle_of(layout, sources)
    if cycle * regimes > _LONGEST_CYCLE:
        each = f" in each of {regimes} regimes" if regimes > 1 else ""
        limit = f"the solver takes at most {_LONGEST_CYCLE} in all"
        return f"model repeats every {cycle} periods{each}, and {limit}; use"
    return None


def checked_rtol(grid: Grid, rtol: Any) -> float:
    """Refuses a model or a policy that the solver does not cover, and returns the checked tolerance."""
    if reason := why_unsolvable(grid.layout):
        raise ValueError(f"{reason} fairinv.run_grid or fairinv.estimate_grid")
    if not (solvable := grid.bands.having("solvable")).all():
        policy = grid.policies[int(solvable.argmin())]
        terms = terms_of(policy)
        if terms.traits.on_hand:
            problem = "and a Ladder is solved only by its opening stock; use on_hand=False, or"
        elif terms.traits.is_free:
            problem = (
                "whose rations are not known beforehand; cut it into the steps of a fairinv.Ladder, or use"
            )
        else:
            problem = "and only Static, BangBang, Target and Ladder are solved; use"
        raise ValueError(f"policies has {policy!r}, {problem} fairinv.run_grid")
    _require_short_schedules(grid)
    return number("rtol", rtol, maximum=0.5, positive=True)


class Cells(NamedTuple):
    """One resource's cells, as the core reads them."""

    capacities: Floats
    rules: list[str]
    levels: Floats
    #: Cells by thresholds, with NaN after a cell's last, and cells by types by rungs.
    thresholds: Floats
    rations: Floats
    #: For each cell whose level changes: the level, by phase of its common cycle with the model, and regime.
    schedules: list[list[list[float]] | None]


class Solved(NamedTuple):
    """Arrays that start with (capacities, policies, resources)."""

    #: Then value or error, by fields.
    fields: Floats
    #: Then types by rungs: the people who come in a period and find the stock on that rung, on average.
    served: Floats
    #: Then situations by rungs: whether a period ever opens so. A situation is a phase and the regime before
    #: it.
    visited: NDArray[np.bool_]


def tables_of(
    layout: Layout, supply: Distribution, rtol: float
) -> tuple[list[Marginal], list[list[list[int]]]]:
    """One resource's different distributions, and their indices as phases by regimes by sources."""
    periods = distributions_by_period((supply, *layout.demand), layout.regimes or NO_REGIMES)
    distributions = list(
        dict.fromkeys(distribution for period in periods for own in period for distribution in own)
    )
    phases = [
        [[distributions.index(distribution) for distribution in own] for own in period] for period in periods
    ]
    marginals = [marginal_of(distribution, min(1e-4 * rtol, 1e-8)) for distribution in distributions]
    return marginals, phases


class Solvers:
    """A solver for each resource. Each caches its tables for recent rations, which a search reuses."""

    def __init__(self, layout: Layout, rtol: float) -> None:
        self.layout = layout
        self.memory = memory_limit() / 2
        built = {}
        regimes = layout.regimes or NO_REGIMES
        for supply, flow in zip(layout.supply, layout.flows.tolist(), strict=True):
            if supply not in built:
                marginals, phases = tables_of(layout, supply, rtol)
                built[supply] = Solver(
                    marginals, phases, regimes.transition.tolist(), regimes.stationary.tolist(), flow, rtol
                )
        self.by_resource = [built[supply] for supply in layout.supply]

    def cells(self, capacities: Floats, bands: Bands, resource: int) -> Cells:
        row, column = np.indices((len(capacities), len(bands.traits))).reshape(2, -1)
        shape = len(row), len(self.layout.demand), bands.rations.shape[-1]
        return Cells(
            capacities[row] / len(self.by_resource),
            [traits.name for traits in bands.traits] * len(capacities),
            bands.levels[column, resource],
            bands.thresholds(resource)[column],
            np.broadcast_to(bands.rations[column, resource], shape),
            [self._schedule(bands, column, resource) for column in range(len(bands.terms))] * len(capacities),
        )

    def _schedule(self, bands: Bands, column: int, resource: int) -> list[list[float]] | None:
        schedule = bands.own_schedule(column, resource)
        if schedule is None:
            return None
        phases, regimes = _shape_with(self.layout, resource, schedule)
        table: list[list[float]] = levels_at(schedule[None], *np.indices((phases, regimes)))[0].tolist()
        return table

    def solve(
        self, capacities: Floats, bands: Bands, threads: int | None, report: Report | None = None
    ) -> Solved:
        """Solves every cell. Resources with the same supply, rations and levels are solved once."""
        solved: dict[Any, tuple[Floats, Floats]] = {}
        parts = []
        for resource, solver in enumerate(self.by_resource):
            cells = self.cells(capacities, bands, resource)
            key = id(solver), cells.rations.tobytes(), cells.levels.tobytes(), repr(cells.schedules)
            if key not in solved:
                before = resource * len(capacities) * len(bands.traits)

                def onward(done: int, before: int = before) -> None:
                    if report is not None:
                        report(before + done)

                solved[key] = solver.solve(cells, self.memory, threads, onward)
            parts.append(solved[key])
        types = len(self.layout.demand)
        situations = math.lcm(*(rows.shape[1] - types for _, rows in parts))

        def split(fields: Floats, rows: Floats) -> tuple[Any, ...]:
            # A resource's own cycle may be shorter than that of the whole model.
            visited = rows[:, types:] > 0
            return fields, rows[:, :types], np.tile(visited, (1, situations // visited.shape[1], 1))

        stacked = (np.stack(arrays, axis=1) for arrays in zip(*itertools.starmap(split, parts), strict=True))
        fields, served, visited = (array.reshape(len(capacities), -1, *array.shape[1:]) for array in stacked)
        if not np.isfinite(fields[..., 0, :2]).all():
            raise ValueError(
                "model is too nearly deterministic for the solver's range of numbers; use fairinv.run_grid"
            )
        return Solved(fields, served, visited)


def warn_if_short(grid: Grid, fields: Floats, rtol: float) -> None:
    """Warns if the error of overflow or stockout in any cell is above ``rtol``."""
    values = fields[..., 0, :2]
    errors = fields[..., 1, :2]
    reached = np.where(errors > SMALLEST, errors / np.maximum(values, SMALLEST), 0).max(axis=(2, 3))
    if (reached > rtol).any():
        row, column = np.unravel_index(reached.argmax(), reached.shape)
        advice = "" if reached.max() < _ESTIMATE_RTOL else _ADVICE
        warnings.warn(
            f"rtol={rtol:g} was not met in {(reached > rtol).sum()} of {reached.size} cells; "
            "the worst relative error "
            f"is {reached.max():.2g}, at capacity {grid.capacities[row]:g} with {grid.policies[column]!r}. "
            "overflow_error and stockout_error have the error of each cell" + advice,
            AccuracyWarning,
            stacklevel=3,
        )
