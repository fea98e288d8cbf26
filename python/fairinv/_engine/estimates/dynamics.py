"""What an estimate needs to know of a model beforehand: its time scales, and what its draws can do."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..._specs.models import Layout
from ..._specs.processes import Resampled
from ..._specs.regimes import cycle_in
from ..._support.checks import Floats
from ..diagnostics import FEWEST_EXPECTED
from ..request import Grid
from ..start_up import drifts_beside_level
from ..variability import rare_draws, usual_variance, variance_of_regimes
from .table import STOCKOUT

#: If the sources' common cycle is longer than this, the longest single cycle is used instead.
_LONGEST_CYCLE = 100_000
# The regimes have forgotten their start after this many of their relaxation times.
_RELAXATIONS = 3
#: Spoilage is ignored if a shelf life's mean donations exceed the capacity by this many standard deviations,
#: and also by `_SURE_FACTOR`.
_SURE_DEVIATIONS = 15
#: The least ratio of those donations to the capacity at which spoilage is ignored.
_SURE_FACTOR = 3
#: Ordinary fluctuations are taken to cover this share of the distance to a boundary.
_USUAL_REACH = 0.2


class Dynamics:
    """Arrays have a value for each resource."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        resources = range(len(layout.supply))
        sources = layout.supply + layout.demand
        regimes = layout.regimes
        self.usual_variances = [usual_variance(layout, resource) for resource in resources]
        #: The long-run variance of the net inflow, per period.
        self.variances = np.array(self.usual_variances) + [
            variance_of_regimes(layout, each) for each in resources
        ]
        #: The length of a resampled record's blocks.
        self.block = max(source.block_length if isinstance(source, Resampled) else 1 for source in sources)
        lengths = {
            len(cycle_in(source, regime))
            for source in sources
            for regime in range(len(regimes.stationary) if regimes else 1)
        }
        #: The periods after which seasons and blocks start again together.
        self.cycle = math.lcm(self.block, *lengths)
        if self.cycle > _LONGEST_CYCLE:
            self.cycle = self.block * -(-max(lengths) // self.block)
        #: The periods that the regimes need to forget their start, and between spells of the rarest.
        self.memory = 0
        self.between_spells = 0.0
        if regimes is not None and len(regimes.stationary) > 1:
            gaps = np.sort(abs(1 - np.linalg.eigvals(regimes.transition)))
            self.memory = round(_RELAXATIONS / max(gaps[1], 1e-15))
            spells = regimes.stationary * (1 - regimes.transition.diagonal())
            self.between_spells = 1 / spells[spells > 0].min(initial=1)
        #: The capacity up to which spoilage is negligible.
        self.keeps_up_to = np.array([self._keeps_up_to(resource) for resource in resources])
        self._rare: dict[int, list[list[tuple[Floats, Floats]]]] = {}

    def cycle_with(self, policy_cycle: int) -> int:
        """The periods after which the model and a policy's levels start again together."""
        cycle = math.lcm(self.cycle, policy_cycle)
        if cycle > _LONGEST_CYCLE:
            return self.cycle * -(-policy_cycle // self.cycle)
        return cycle

    def _keeps_up_to(self, resource: int) -> float:
        if (life := self.layout.shelf_lives[resource]) is None:
            return math.inf
        periods = float(min(life - 1, 2**63))
        donated = periods * self.layout.supply[resource].mean()
        deviation = math.sqrt(periods * self.block * self.variances[resource])
        return min(donated / _SURE_FACTOR, donated - _SURE_DEVIATIONS * deviation)

    def lives(self, capacities: Floats) -> Floats:
        """Each shelf life where spoilage is possible, and otherwise 0, as capacities by resources."""
        lives = np.array([float(min(life or 0, 2**63)) for life in self.layout.shelf_lives])
        return np.where(capacities[:, None] > self.keeps_up_to, lives, 0)

    def depths(self, grid: Grid) -> Floats:
        """For each cell, about -log of the probability of the likelier boundary, if draws were Normal."""
        resource_capacities = grid.capacities[:, None] / len(self.variances)
        depths = np.full(grid.shape, np.inf)
        with np.errstate(all="ignore"):
            for resource, variance in enumerate(self.variances):
                below, above = drifts_beside_level(grid, resource)
                levels = grid.bands.levels[:, resource]
                nearer = np.minimum(below * levels, -above * (1 - levels))
                depths = np.fmin(depths, 2 * nearer * resource_capacities / variance)
        return np.where(grid.bands.having("is_free"), np.inf, depths).ravel()

    def missed_loss(self, loss: int, resource: int, gaps: Floats, periods: float) -> Floats:
        """The mean loss from single draws that are too rare to expect in a run of ``periods``.

        ``gaps`` are the usual distances from the stock to the boundary.
        """
        tails = self._rare_draws(periods)
        missed = np.zeros(len(gaps))
        factor = 1.0
        sources = [tails[resource]]
        if loss == STOCKOUT:
            factor = self.layout.proportional[resource]
            sources = tails[len(self.layout.supply) :]
        for sizes, probabilities in itertools.chain(*sources):
            past = np.maximum(factor * sizes - (1 - _USUAL_REACH) * gaps[:, None], 0)
            missed += (past * probabilities).sum(axis=1)
        return missed

    def _rare_draws(self, periods: float) -> list[list[tuple[Floats, Floats]]]:
        doublings = int(math.log2(max(periods, 100 * FEWEST_EXPECTED)))
        if doublings not in self._rare:
            sources = self.layout.supply + self.layout.demand
            self._rare[doublings] = [
                list(rare_draws(source, FEWEST_EXPECTED / 2**doublings)) for source in sources
            ]
        return self._rare[doublings]
