"""The model in NumPy, one period at a time, vectorised over replications and cells.

It is the oracle that the Rust kernel is tested against, and the baseline that it is timed against.
Arrays are (resources or types, replications, cells).
"""

from __future__ import annotations

from collections import defaultdict, deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._specs.bands import Bands
from .._specs.custom_calls import State
from .._specs.levels import levels_at
from .._specs.models import Layout
from .._specs.opening import Opening, discarded, handed_out, surplus_of
from .._specs.policies import Policy, ration_of
from .._support.checks import Floats
from .totals import Totals

Flags = NDArray[np.bool_]
#: An amount that rounding leaves within this share of a pack below a whole number of packs reaches it.
_PACK_TOLERANCE = 1e-9


class Stores:
    """Every capacity with every band of one kind of rule. Stock is measured from its starting level."""

    def __init__(
        self,
        layout: Layout,
        capacities: Floats,
        bands: Bands,
        policy: Policy,
        replications: int,
        initial_fill: float,
    ) -> None:
        self.layout = layout
        self.policy = policy
        self.traits = bands.traits[0]
        resources = len(layout.supply)
        self.capacity = np.repeat(capacities, len(bands.traits))
        resource_capacity = self.capacity / resources
        shares = np.tile(bands.levels.T, len(capacities))[:, None]
        # A short shelf life keeps the stock near 0, so measuring from there loses fewer digits.
        origin = 0.0 if layout.perishes else initial_fill
        self.floor = -origin * resource_capacity
        self.ceiling = (1 - origin) * resource_capacity
        self.threshold = (shares - origin) * resource_capacity
        self.origin = origin
        #: A policy whose levels change is run alone, so this serves every cell.
        self.schedule = bands.schedule(0)
        self.tolerance = layout.tolerances(resource_capacity)
        self.above_from = self.threshold - self.tolerance
        # Resources by bundles by 1 by cells.
        self.low, self.high = (
            np.tile(end.transpose(1, 2, 0), len(capacities))[:, :, None] for end in (bands.low, bands.high)
        )
        self.stock = self.upper_stock = (
            np.zeros((resources, replications, len(resource_capacity)))
            + (initial_fill - origin) * resource_capacity
        )
        self.donations: list[deque[Floats]] = [
            deque(maxlen=min(life or 1, 2**62) - 1) for life in layout.shelf_lives
        ]
        self.rations = bands.rations[0]
        self.last = bands.low[0, :, :, None, None]
        self.is_formula = bands.terms[0].expression is not None
        #: Resources by 1 by 1 by 1, with 0 for a resource that divides freely.
        self.pack_sizes = np.array([size or 0.0 for size in layout.pack_sizes])[:, None, None, None]
        self.period = 0
        self.state: State = {}

    def step(self, supply: Floats, demand: Floats, regime: NDArray[np.intp], tallies: Tallies | None) -> None:
        """Runs one period, which is in that ``regime`` in each replication."""
        above = self.stock >= self.above_from
        unexpired = self._unexpired(supply)
        if self.traits.is_bound:
            # Hindsight tracks the interval of reachable stocks, and pays a loss only when all of them would.
            amounts = self.low
            least = self.stock + supply - handed_out(self.high, demand)
            most = self.upper_stock + supply - handed_out(self.low, demand)
        else:
            amounts = self._ration(supply, demand, regime, unexpired)
            least = most = self.stock + supply - handed_out(amounts, demand)
        bought = np.maximum(most, self.floor)
        losses = {"stockouts": bought - most}
        served = None
        short_of_packs = np.zeros(most.shape, bool)
        if self.layout.shares_shortfall:
            runs_short = most < self.floor - self.tolerance
            short = runs_short[:, None] & (amounts > 0)
            on_hand = (self.stock - self.floor + supply)[:, None]
            covered = np.divide(
                on_hand, on_hand + losses["stockouts"][:, None], out=np.ones(short.shape), where=short
            )
            amounts = amounts * covered
            if self.layout.has_packs:
                short_of_packs = runs_short & (self.pack_sizes[:, 0] > 0)
                amounts, served = self._in_whole_packs(amounts, demand, short & (self.pack_sizes > 0))
                left = np.maximum(on_hand[:, 0] - handed_out(amounts * served, demand), 0)
                left *= short_of_packs
                least = np.where(short_of_packs, self.floor + left, least)
                bought = bought + left
                losses["stockouts"] += left
            if tallies is not None:
                tallies.count_short(short, demand)
        raised = np.maximum(least, self.floor) if self.traits.is_bound else bought
        full: Any = False
        if self.layout.perishes:
            losses["spoilages"] = np.maximum(raised - unexpired, 0)
            full = least >= unexpired - self.tolerance
            raised = np.minimum(raised, unexpired)
            bought = np.minimum(bought, unexpired)
        if self.layout.shared:
            excess = raised.sum(axis=0) - len(raised) * self.ceiling
            full = full | np.broadcast_to(excess >= -self.tolerance.sum(axis=0), raised.shape)
            overflow = discarded(self.layout, raised - self.floor, excess)
            self.stock = raised - overflow
        else:
            self.stock = np.minimum(raised, self.ceiling)
            overflow = raised - self.stock
            full = full | (self.stock >= self.ceiling - self.tolerance)
        if self.traits.is_bound:
            self.upper_stock = np.minimum(bought, self.ceiling)
        losses["overflows"] = overflow
        self.period += 1
        if tallies is not None:
            crossed = above != (self.stock >= self.above_from)
            empty = short_of_packs | (self.stock <= self.floor + self.tolerance)
            tallies.count(losses, crossed, full, empty)
            tallies.compare(amounts, served, demand)

    def _in_whole_packs(self, shares: Floats, demand: Floats, is_rounded: Flags) -> tuple[Floats, Floats]:
        """Rounds each person's share of a shortfall down to whole packs, or to one each while they last.

        Returns the amounts, and the share of each bundle's people who get them.
        """
        people = demand if shares.shape[1] > 1 else demand.sum(axis=0)
        size = np.where(is_rounded, self.pack_sizes, 1)
        packs_each = np.floor(shares / size + _PACK_TOLERANCE)
        packs_in_all = np.floor((shares * people + self.tolerance[:, None]) / size)
        runs_out = is_rounded & (packs_each == 0) & (people > 0)
        served = np.divide(np.minimum(packs_in_all, people), people, out=np.ones(size.shape), where=runs_out)
        packs_each = np.where(runs_out, served > 0, packs_each)
        return np.where(is_rounded, packs_each * size, shares), served

    def _ration(self, supply: Floats, demand: Floats, regime: NDArray[np.intp], unexpired: Floats) -> Floats:
        level = self.threshold
        if self.schedule is not None:
            shares = levels_at(self.schedule, self.period, regime)
            level = (shares[..., None] - self.origin) * (self.capacity / len(supply))
        surplus = np.zeros(1)
        if self.is_formula or self.traits.is_custom:
            on_hand = self.stock - self.floor + supply
            surplus = surplus_of(self.layout, on_hand, np.maximum(on_hand - unexpired, 0), self.capacity)
        opening = Opening(
            period=self.period,
            stock=self.stock,
            empty=self.floor,
            level=level,
            tolerance=self.tolerance,
            supply=supply,
            demand=demand,
            capacity=self.capacity,
            low=self.low,
            high=self.high,
            several=bool(self.layout.resources),
            rations=self.rations,
            last=self.last,
            surplus=surplus,
            regime=np.reshape(regime, (-1, 1)),
            state=self.state,
        )
        amounts = ration_of(self.policy, opening)
        if self.is_formula:
            self.last = np.where(demand.sum(axis=0) > 0, amounts, self.last)
        return amounts

    def _unexpired(self, supply: Floats) -> Floats:
        """The most that can still be fresh tonight: the sum of the last L - 1 donations.

        It is infinite until the opening stock has expired. Calling it records today's donation.
        """
        if not self.layout.perishes:
            return np.array(np.inf)
        ceilings = np.full(supply.shape, np.inf)
        for resource, (life, donations) in enumerate(
            zip(self.layout.shelf_lives, self.donations, strict=True)
        ):
            donations.append(supply[resource])
            if life and self.period >= life - 1:
                ceilings[resource] = np.sum(donations, axis=0)
        return ceilings


class Tallies:
    """The kernel's totals, from their definitions. Boundary visits are rare, so they are handled by index."""

    def __init__(self, stores: Stores) -> None:
        self.shape = stores.stock.shape
        self.weights = stores.layout.weights
        self.periods = 0
        self.totals: dict[str, Floats] = defaultdict(lambda: np.zeros(stores.stock.size))
        #: The latest boundary (1 for full, -1 for empty, 0 for none yet), and when it was visited.
        self.side = np.zeros(stores.stock.size, np.int8)
        self.visited = np.zeros(stores.stock.size)
        self.cycle_start = np.full(stores.stock.size, np.nan)
        starts = {"lowest": np.inf, "coveted": -np.inf, "highest": -np.inf, "utility": 0.0, "heads": 0.0}
        shape = len(stores.layout.demand), *self.shape[1:]
        self.type_stats = {
            name: np.full(shape, starts[name]) for name in [*starts][: 2 if self.weights is None else None]
        }

    def count_short(self, short: Flags, demand: Floats) -> None:
        """Counts the visits whose ration was not covered. ``short`` is resources by bundles by the rest."""
        self.totals["short_visits"] += (short * demand).sum(axis=1).ravel()
        for name, visits in (("visits", demand), ("short_visits", short.any(axis=0) * demand)):
            self.type_stats[name] = (
                self.type_stats.get(name, np.zeros(self.type_stats["lowest"].shape)) + visits
            )

    def count(self, losses: dict[str, Floats], crossed: Flags, full: Flags, empty: Flags) -> None:
        """Adds one period's losses, crossings and boundary visits to the renewal totals."""
        totals = self.totals
        now = self.periods
        self.periods += 1
        totals["crossings"] += crossed.ravel()
        at = np.flatnonzero(full | empty)
        for name in ("overflow", "stockout", "spoilage"):
            if f"{name}s" in losses:
                totals[name][at] += losses[f"{name}s"].ravel()[at]
        is_empty = empty.ravel()[at]
        before = self.side[at]
        totals["full"][at[~is_empty]] += 1
        totals["empty"][at[is_empty]] += 1
        totals["full_while_empty"][at[is_empty & full.ravel()[at]]] += 1
        for name, side in (("full", 1), ("empty", -1)):
            leaving = at[before == side]
            totals[f"exits_{name}"][leaving] += 1
            totals[f"time_after_{name}"][leaving] += now - self.visited[leaving]
        totals["full_to_empty"][at[(before == 1) & is_empty]] += 1
        totals["empty_to_full"][at[(before == -1) & ~is_empty]] += 1
        renewed = at[(before != 1) & ~is_empty]
        completed = renewed[~np.isnan(self.cycle_start[renewed])]
        length = now - self.cycle_start[completed]
        totals["cycles"][completed] += 1
        totals["cycle_time"][completed] += length
        totals["cycle_time_squared"][completed] += length**2
        self.cycle_start[renewed] = now
        self.visited[at] = now
        self.side[at] = np.where(is_empty, -1, 1)

    def compare(self, amounts: Floats, served: Floats | None, demand: Floats) -> None:
        """Notes what each type got, and the best that anyone got, in that type's utility.

        With packs, only the share ``served`` at the front of each queue gets ``amounts``.
        """
        type_stats = self.type_stats
        present = demand > 0
        if self.weights is None:
            own = best = least = amounts[0]
            if served is not None:
                least = own * (served[0] == 1)
            offered = present
        else:
            utilities = np.tensordot(self.weights, amounts, axes=1)
            if utilities.shape[1] == 1:
                own = best = utilities[:, 0]
            else:
                own = np.einsum("iirc->irc", utilities)
                best = np.where(present, utilities, -np.inf).max(axis=1)
            offered = np.asarray(present.any(axis=0, keepdims=True))
            np.maximum(type_stats["highest"], own, out=type_stats["highest"], where=_unless_all(present))
            least = mean = own
            if served is not None:
                least = self._own_utility(amounts * (served == 1))
                mean = self._own_utility(amounts * served)
            type_stats["utility"] += mean * demand
            type_stats["heads"] += demand
        np.minimum(type_stats["lowest"], least, out=type_stats["lowest"], where=_unless_all(present))
        np.maximum(type_stats["coveted"], best, out=type_stats["coveted"], where=_unless_all(offered))

    def _own_utility(self, amounts: Floats) -> Floats:
        """Each type's utility of its own bundle."""
        assert self.weights is not None
        return np.asarray((self.weights.T[:, :, None, None] * amounts).sum(axis=0))

    def finish(self) -> Totals:
        """The totals, with the time since the last boundary visit counted as an unfinished excursion."""
        totals = dict(self.totals)
        for name, side in (("time_after_full", 1), ("time_after_empty", -1)):
            totals[name] = totals[name] + np.where(self.side == side, self.periods - 1 - self.visited, 0)
        stores = {name: values.reshape(self.shape) for name, values in totals.items()}
        return Totals(stores, self.type_stats).map(
            lambda values: np.ascontiguousarray(np.moveaxis(values, 0, -1))
        )


def _unless_all(flags: Flags) -> Flags | bool:
    """A ufunc runs several times faster without a mask."""
    if flags.all():
        return True
    return flags
