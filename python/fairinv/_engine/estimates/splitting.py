"""Hands cells to the core's weighted ensembles, and sums up what they find."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._core import Simulator
from ..._specs.custom_calls import Caller
from ..._specs.policies import Custom
from ..._support.checks import Floats
from ..._support.memory import require_memory
from ..diagnostics import DIAGNOSTIC_TEXTS, FEWEST_EXPECTED, MOST_BIAS, Diagnostic
from ..kernel import build_info, custom_of, job_of, simulator_of
from ..request import Grid
from ..statistics import LOSSES, mean_and_error
from .dynamics import Dynamics
from .goal import Goal, endless_run, goal_of, may_read_time
from .mixing import Mixing
from .pairing import NO_STAGE, REPLICATIONS
from .table import ALL, COST, OVERFLOW, SPOILAGE, Accuracy, Estimates, with_sums

#: About this share of the walkers are near the usual stock, where a rare regime must first be entered.
_BULK_SHARE = 0.03
#: The walkers of a pilot run and of its survey, for the check on memory.
_PILOT_WALKERS = 2 * 768
#: The least memory that the core allows itself for one run.
_BYTES_OF_A_RUN = 2**25


class Finding(NamedTuple):
    """What one ensemble found."""

    loss: str
    first_resource: int
    #: Each run's mean loss in a period, for each of its resources.
    runs: list[list[float]]
    diagnostic: str
    #: Whether its share of the cost is large enough for its diagnostic to apply to the whole cell.
    matters: bool
    usual_stock: float
    counted_periods: float


def can_split(grid: Grid) -> NDArray[np.bool_]:
    """Whether each cell can be split. A function with hidden state cannot follow walkers that are cloned."""
    columns = [not isinstance(policy, Custom) or _is_memoryless(grid, policy) for policy in grid.policies]
    return np.tile(columns, len(grid.capacities))


def _is_memoryless(grid: Grid, policy: Custom) -> bool:
    """Whether the function gives the same rations for the same inputs, reordered and after other calls."""
    layout = grid.layout
    generator = np.random.default_rng(0)
    count = 96
    capacity = np.full((count, 1, 1), grid.capacities[-1])
    scales = (
        capacity / len(layout.supply) * np.ones(len(layout.supply)),
        2 * layout.mean_supply,
        2 * layout.mean_demand,
    )

    def ask(period: int, arrays: list[Floats]) -> Floats:
        # Each call starts from the initial state, so only a state that the engine does not own can show.
        if policy.init is not None:
            period = 0
        caller = Caller(policy.fn, policy.init)
        regime = np.zeros(arrays[-1].shape)
        return np.array(
            caller(period, *arrays, regime=regime, surplus=np.zeros(arrays[0].shape)), dtype=float
        )

    def question() -> list[Floats]:
        arrays = [*(generator.random((count, 1, scale.shape[-1])) * scale for scale in scales), capacity]
        if layout.types:
            return arrays
        return [array[..., 0] for array in arrays]

    first = question()
    try:
        with np.errstate(all="ignore"):
            ask(0, question())
            answer = ask(1, first)
            for period in range(2, 6):
                ask(period, question())
            again = ask(1, [array[::-1] for array in first])
    except (ValueError, IndexError):
        # It may hold arrays of the size that it was first called with. Any real fault shows in the plain run.
        return False
    is_by_store = again.ndim >= first[0].ndim
    return np.array_equal(answer, again[::-1] if is_by_store else again, equal_nan=True)


class Splitting:
    def __init__(
        self, grid: Grid, dynamics: Dynamics, mixing: Mixing, accuracy: Accuracy, threads: int | None
    ) -> None:
        self.mixing = mixing
        self.grid = grid
        self.dynamics = dynamics
        self.accuracy = accuracy
        self.threads = threads
        self.run = endless_run(accuracy)

    def improve(self, estimates: Estimates, cells: NDArray[np.intp], finished: Callable[[int], None]) -> None:
        """Replaces the estimates of these cells with those of weighted ensembles."""
        if not len(cells):
            return
        grid = self.grid
        rows, columns = np.divmod(cells, self.grid.shape[1])
        self._require_memory(grid.capacities[rows])
        simulator = simulator_of(grid.layout)
        is_custom = grid.bands.having("is_custom")[columns]
        reads_time = may_read_time(grid)
        cycles = grid.bands.cycles
        # The core takes one goal at a time, and one `Custom` cell.
        groups: dict[tuple[float, bool, int, int], list[int]] = {}
        for cell, row, column, is_alone in zip(cells.tolist(), rows, columns, is_custom, strict=True):
            terms = (
                float(self.accuracy.budget - estimates.periods[cell]),
                bool(reads_time[column]),
                # The pilot makes the warm-up at least four times this.
                int(self.mixing.times[cell]) // 2,
                int(cycles[column]),
            )
            if is_alone:
                goal = goal_of(self.dynamics, self.accuracy.rtol, *terms)
                self._split(simulator, grid.part([row], [column]), [0], goal, estimates, [cell], finished)
            else:
                groups.setdefault(terms, []).append(cell)
        for terms, members in groups.items():
            goal = goal_of(self.dynamics, self.accuracy.rtol, *terms)
            self._split(simulator, grid, members, goal, estimates, members, finished)

    def _require_memory(self, capacities: Floats) -> None:
        columns = self.dynamics.lives(capacities).sum(axis=1).max() + 8 * len(self.grid.layout.supply)
        size = max(8 * columns * _PILOT_WALKERS, _BYTES_OF_A_RUN) * (self.threads or build_info()["threads"])
        require_memory(size, "splitting with that shelf_life", "use a shorter one, or fewer threads")

    def _split(
        self,
        simulator: Simulator,
        part: Grid,
        places: list[int],
        goal: Goal,
        estimates: Estimates,
        cells: list[int],
        finished: Callable[[int], None],
    ) -> None:
        """Runs the ensembles of some cells: ``places`` in ``part``, which are ``cells`` in the grid."""
        reported = 0

        def report(done: int) -> None:
            nonlocal reported
            finished(done - reported)
            reported = done

        custom = custom_of(part) if part.cells == 1 else None
        found = simulator.split(job_of(part, self.run), places, goal, self.threads, report, custom)
        report(len(cells))
        for cell, (findings, periods) in zip(cells, found, strict=True):
            capacity = float(self.grid.capacities[cell // self.grid.shape[1]])
            own = self._summed([Finding(*finding) for finding in findings], capacity, periods)
            if own.values[0, COST, ALL] == 0 < estimates.values[cell, COST, ALL]:
                # Splitting found no loss and the plain run did, so the plain estimate is kept.
                estimates.periods[cell] += periods
            else:
                estimates.put([cell], own)

    def _summed(self, findings: list[Finding], capacity: float, periods: float) -> Estimates:
        """One cell's estimates from its ensembles, which are independent, so that their variances add."""
        layout = self.grid.layout
        shape = len(LOSSES), len(layout.supply) + 1
        means, errors, missed, reach = (np.zeros((len(findings), *shape)) for _ in range(4))
        for place, finding in enumerate(findings):
            loss = LOSSES.index(finding.loss)
            resources = range(finding.first_resource, finding.first_resource + len(finding.runs[0]))
            lost = np.zeros((len(finding.runs), *shape))
            lost[:, loss, resources] = finding.runs
            reach[place, loss, resources] = 1
            with_sums(lost, layout.overflow_costs, layout.stockout_costs)
            means[place], errors[place] = mean_and_error(lost)
            missed[place, loss, resources] = [self._missed(finding, each, capacity) for each in resources]
        for array in (missed, reach):
            with_sums(array, layout.overflow_costs, layout.stockout_costs)
        values = means.sum(axis=0)
        error = np.sqrt((np.where(means > 0, errors, 0) ** 2).sum(axis=0))

        diagnostics = np.zeros(shape, np.int8)
        diagnostics[(values == 0) & reach.any(axis=0)] = Diagnostic.NOTHING_SEEN
        for finding, own, reached in zip(findings, means, reach, strict=True):
            # An ensemble's diagnostic applies to every sum to which it contributes 1% or more.
            is_affected = (reached > 0) & (finding.matters | (own >= 0.01 * values))
            if diagnostic := self._diagnostic(finding):
                diagnostics[is_affected] = diagnostic
        if not error[COST, ALL] <= self.accuracy.rtol * values[COST, ALL] * (1 + 1e-9):
            diagnostics[COST, ALL] = diagnostics[COST, ALL] or Diagnostic.OUT_OF_BUDGET
        diagnostics[missed.sum(axis=0) > MOST_BIAS * error] = Diagnostic.HEAVY_TAILS
        runs = len(findings[int(np.argmax(means[:, COST, ALL]))].runs)
        return Estimates(
            values[None],
            error[None],
            diagnostics[None],
            np.array([float(runs)]),
            np.array([periods]),
            np.array([NO_STAGE]),
            np.zeros((1, len(LOSSES), REPLICATIONS)),
        )

    def _diagnostic(self, finding: Finding) -> Diagnostic:
        if finding.diagnostic:
            return Diagnostic(DIAGNOSTIC_TEXTS.index(finding.diagnostic))
        may_miss_regime = (
            _BULK_SHARE * finding.counted_periods < FEWEST_EXPECTED * self.dynamics.between_spells
        )
        if may_miss_regime:
            return Diagnostic.FEW_EVENTS
        return Diagnostic.SOUND

    def _missed(self, finding: Finding, resource: int, capacity: float) -> float:
        """The mean loss from single huge draws, which splitting does not make any more likely."""
        layout = self.grid.layout
        loss = LOSSES.index(finding.loss)
        gap = finding.usual_stock
        if loss == OVERFLOW:
            gap = (capacity if layout.shared else capacity / len(layout.supply)) - gap
        elif loss == SPOILAGE:
            gap = (layout.shelf_lives[resource] or 0) * layout.supply[resource].mean() - gap
        return float(
            self.dynamics.missed_loss(loss, resource, np.array([max(gap, 0)]), finding.counted_periods)[0]
        )
