"""Plain simulation in stages, each twice as long as the one before, until a cell is known well enough.

Each stage has replications of its own, and a cell's next stage follows from its own draws alone. So nothing
depends on which other cells share the run.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Floats
from ..diagnostics import FEWEST_EVENTS, MOST_BIAS, Diagnostic, first_that_applies
from ..kernel import simulate_totals
from ..request import Grid, Run, require_memory_for_run
from ..start_up import start_up_shares
from ..statistics import LOSSES, mean_and_error
from .dynamics import Dynamics
from .mixing import Mixing
from .pairing import REPLICATIONS
from .table import ALL, COST, OVERFLOW, SPOILAGE, STOCKOUT, Accuracy, Estimates, with_sums

#: The horizon of stage 0. Each later stage doubles it.
_FIRST_HORIZON = 512
#: The warm-up, as a share of the horizon.
_WARMUP_SHARE = 0.25
#: The warm-up lasts at least this many of the measured mixing times, since a test misses a small remainder.
_MIXING_TIMES = 4
#: The least budget that pays for the first stage.
LEAST_BUDGET = 100_000
#: A cell goes to splitting if fewer replications than this saw a loss, in a stage of `_FAIR_TRY` periods.
_FEWEST_SEEN = 16
#: The least periods, over all replications, after which a loss may be judged rare.
_FAIR_TRY = 500_000
#: A cell whose `Dynamics.depths` is below this is not judged rare: it mixes slowly, which splitting cannot
#: help.
_SHALLOW = 5.0
#: A cell also goes to splitting if ruling out an unseen loss with a high unit cost would take this many
#: periods, at rtol=0.05.
_LONGEST_WAIT = 3e7
#: A cell with heavy tails is run for longer only until a stage takes this share of the budget.
_SHARE_FOR_TAILS = 1 / 16
#: The next stage aims at this share of the standard error that was asked for.
_MARGIN = 0.9
#: The next stage is at most this many doublings longer.
_LONGEST_JUMP = 4
#: A stage with start-up bias or heavy tails cannot predict the length needed, so it grows by this factor.
_GROWTH_IF_BIASED = 4


class PlainStages:
    def __init__(
        self, grid: Grid, dynamics: Dynamics, mixing: Mixing, accuracy: Accuracy, threads: int | None
    ) -> None:
        self.mixing = mixing
        self.grid = grid
        self.dynamics = dynamics
        self.accuracy = accuracy
        self.threads = threads
        self.estimates = Estimates.unknown(grid.cells, len(grid.layout.supply))
        self.estimates.periods += mixing.periods
        #: For each cell, the common cycle of the model and its policy.
        self.cycles = np.tile([*map(dynamics.cycle_with, grid.bands.cycles.tolist())], grid.shape[0])

    def run(self, can_split: NDArray[np.bool_], finished: Callable[[int], None]) -> NDArray[np.intp]:
        """Fills in `estimates`, and returns the cells that are left to splitting."""
        needed = self._first_stages()
        stages = np.minimum(needed, self._last_stages(np.arange(self.grid.cells)))
        is_deep = ~(self.dynamics.depths(self.grid) < _SHALLOW)
        is_open = np.ones(self.grid.cells, bool)
        to_split = np.zeros(self.grid.cells, bool)
        while is_open.any():
            number = int(stages[is_open].min())
            is_due = is_open & (stages == number)
            cycle = int(self.cycles[is_due].min())
            cells = np.flatnonzero(is_due & (self.cycles == cycle))
            stage = _Stage(self, cells, self._run_of(number, cycle))
            self.estimates.put(cells, stage.estimates(is_short=needed[cells] > number))
            is_rare = (
                (stage.seen[:, COST, ALL] < _FEWEST_SEEN) & is_deep[cells] & (stage.periods >= _FAIR_TRY)
            )
            waits = stage.growth_for_unseen * stage.periods > _LONGEST_WAIT * (0.05 / self.accuracy.rtol)
            to_split[cells] = can_split[cells] & (is_rare | (waits & (stage.growth_for_error <= 1)))
            growth = stage.growth()
            jumps = np.clip(np.ceil(np.log2(np.maximum(growth / _MARGIN**2, 1))), 1, _LONGEST_JUMP)
            stages[cells] = np.minimum(number + jumps, self._last_stages(cells))
            is_open[cells] = (growth > 1) & (stages[cells] > number) & ~to_split[cells]
            finished(int((~is_open[cells] & ~to_split[cells]).sum()))
        return np.flatnonzero(to_split)

    def _first_stages(self) -> NDArray[np.intp]:
        """Each cell's first stage.

        Its warm-up must outlast the shelf life and the mixing times, and it must visit every regime.
        """
        dynamics = self.dynamics
        warmups = np.maximum(dynamics.lives(self.grid.capacities).max(axis=1), dynamics.memory)
        warmups = np.maximum(np.repeat(warmups, self.grid.shape[1]), _MIXING_TIMES * self.mixing.times)
        least = np.maximum(
            self.cycles, max(FEWEST_EVENTS * dynamics.between_spells / REPLICATIONS, _FIRST_HORIZON)
        )
        stages = np.ceil(np.log2(np.maximum(warmups / _WARMUP_SHARE, least) / _FIRST_HORIZON))
        return np.asarray(stages, np.intp)

    def _last_stages(self, cells: NDArray[np.intp]) -> NDArray[np.intp]:
        """The longest stage that each cell's remaining budget pays for."""
        left = np.maximum(self.accuracy.budget - self.estimates.periods[cells], 1)
        first = REPLICATIONS * _FIRST_HORIZON * (1 + _WARMUP_SHARE)
        stages: NDArray[np.intp] = np.floor(np.log2(left / first)).astype(np.intp)
        return stages

    def _run_of(self, stage: int, cycle: int) -> Run:
        """A stage's run. The horizon is cut to whole cycles, and the remainder is added to the warm-up."""
        length = _FIRST_HORIZON << stage
        horizon = length - length % cycle or length
        warmup = int((1 + _WARMUP_SHARE) * length) - horizon
        return Run(horizon, REPLICATIONS, warmup, 0.5, self.accuracy.seed, stage * REPLICATIONS, True)


class _Stage:
    """One stage of some cells. Its arrays are shaped as those of `Estimates`."""

    def __init__(self, stages: PlainStages, cells: NDArray[np.intp], run: Run) -> None:
        self.dynamics = stages.dynamics
        self.accuracy = stages.accuracy
        self.run = run
        self.layout = stages.grid.layout
        self.periods = run.replications * run.periods
        # The kernel runs rectangles, so it gets the least one that holds these cells.
        (rows, row_of), (columns, column_of) = (
            np.unique(places, return_inverse=True) for places in np.divmod(cells, stages.grid.shape[1])
        )
        part = stages.grid.part(rows, columns)
        self.places = row_of * len(columns) + column_of
        self.capacities = part.capacities[row_of]
        require_memory_for_run(part, run)
        totals = simulate_totals(part, run, stages.threads).stores
        lost = np.zeros((run.replications, len(cells), len(LOSSES), len(self.layout.supply) + 1))
        for loss in (OVERFLOW, STOCKOUT, SPOILAGE):
            if LOSSES[loss] in totals:
                lost[:, :, loss, :ALL] = totals[LOSSES[loss]][:, self.places] / run.horizon
        # A total within the tie tolerance is rounding error, and not a loss.
        tolerances = self.layout.tolerances(self.capacities / len(self.layout.supply))[:, 0].T
        lost[..., :ALL] *= lost[..., :ALL] > tolerances[:, None] / run.horizon
        self.seen = np.count_nonzero(self._summed(lost), axis=0)
        self.values, self.errors = mean_and_error(lost)
        self.samples = np.moveaxis(lost[..., ALL], 0, -1)
        self.is_possible = self._summed(self._possible()) > 0
        self.is_biased = self._bias(part) > MOST_BIAS * self.errors + 1e-9 * self.values
        self.is_heavy = self._missed() > MOST_BIAS * self.errors + 1e-9 * self.values
        allowed = self.accuracy.rtol * self.values[:, COST, ALL]
        with np.errstate(all="ignore"):
            #: The factors by which the run must grow: to meet rtol, and for one more event to be negligible.
            self.growth_for_error = np.where(allowed > 0, (self.errors[:, COST, ALL] / allowed) ** 2, np.inf)
            self.growth_for_unseen = np.where(allowed > 0, 2 * self._one_more_event() / allowed, np.inf)

    def _summed(self, lost: Floats) -> Floats:
        return with_sums(lost, self.layout.overflow_costs, self.layout.stockout_costs)

    def _possible(self) -> Floats:
        possible = np.ones(self.values.shape)
        possible[:, SPOILAGE, :ALL] = [life is not None for life in self.layout.shelf_lives]
        return possible

    def _bias(self, part: Grid) -> Floats:
        with np.errstate(all="ignore"):
            shares = start_up_shares(part, self.run, self.dynamics.usual_variances)
        full, empty = shares.reshape(2, -1)[:, self.places, None]
        bias = self.values * full[..., None]
        bias[:, STOCKOUT] = self.values[:, STOCKOUT] * empty
        return self._summed(bias)

    def _missed(self) -> Floats:
        missed = np.zeros(self.values.shape)
        gaps = self.capacities / len(self.layout.supply) / 2
        for resource in range(len(self.layout.supply)):
            for loss in (OVERFLOW, STOCKOUT):
                missed[:, loss, resource] = self.dynamics.missed_loss(loss, resource, gaps, self.periods)
        return self._summed(missed)

    def _one_more_event(self) -> Floats:
        """What one more event would add to the inefficiency, for the costliest of the seldom seen losses.

        An event's size is a tenth of the capacity, kept between the standard deviations of one period's net
        inflow and of the whole horizon's.
        """
        spreads = np.sqrt(self.dynamics.variances)
        resource_capacities = self.capacities / len(self.layout.supply)
        sizes = np.clip(resource_capacities[:, None] / 10, spreads, spreads * self.run.horizon**0.5)
        discard_counts = self.seen[:, OVERFLOW, :ALL] + self.seen[:, SPOILAGE, :ALL]
        prices = np.maximum(
            self.layout.overflow_costs / (1 + discard_counts),
            self.layout.stockout_costs / (1 + self.seen[:, STOCKOUT, :ALL]),
        )
        costs: Floats = (prices * sizes).max(axis=1) / (self.run.replications * self.run.horizon)
        return costs

    def growth(self) -> Floats:
        """How many times longer each cell's run must be. It is at most 1 if this one will do."""
        can_cure_tails = self.periods < _SHARE_FOR_TAILS * self.accuracy.budget
        is_doubtful = self.is_biased[:, COST, ALL] | (self.is_heavy[:, COST, ALL] & can_cure_tails)
        needs = [
            self.growth_for_error,
            self.growth_for_unseen,
            FEWEST_EVENTS / np.maximum(self.seen[:, COST, ALL], 1),
            _GROWTH_IF_BIASED * _MARGIN**2 * is_doubtful,
        ]
        return np.asarray(np.max(needs, axis=0))

    def estimates(self, is_short: NDArray[np.bool_]) -> Estimates:
        """``is_short`` has the cells that needed a longer first stage than the budget allowed."""
        is_unfinished = np.zeros(self.values.shape, bool)
        is_unfinished[:, COST, ALL] = self.growth() > 1
        diagnostics = first_that_applies(
            {
                Diagnostic.SOUND: ~self.is_possible,
                Diagnostic.HEAVY_TAILS: self.is_heavy,
                Diagnostic.OUT_OF_BUDGET: is_unfinished | is_short[:, None, None],
                Diagnostic.NOTHING_SEEN: self.seen == 0,
                Diagnostic.FEW_EVENTS: self.seen < FEWEST_EVENTS,
                Diagnostic.START_UP: self.is_biased,
            }
        )
        runs = np.full(len(diagnostics), float(self.run.replications))
        periods = np.full(len(diagnostics), float(self.periods))
        stages = np.full(len(diagnostics), self.run.first_replication // REPLICATIONS)
        return Estimates(self.values, self.errors, diagnostics, runs, periods, stages, self.samples)
