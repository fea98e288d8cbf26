"""What a search is given for one kind of goods: a record, and the store's limits."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..._records.blocks import choose_block_length
from ..._records.history import History, demand_for, supply_of
from ..._records.values.dates import Days
from ..._specs.models import proportional_ration
from ..._support.checks import Floats
from ..schema import Store
from .openings import weekdays_of


class Flow(NamedTuple):
    """What comes in on average: in a period, and for each visit."""

    supply: float
    per_visit: float


@dataclass(frozen=True, eq=False)
class Record:
    """The supply and demand of one kind of goods, up to some date."""

    supply: Floats
    demand: Floats
    period: str
    dates: Days | None
    #: The supply and the demand of all the goods that are resampled with this one.
    together: tuple[Floats, Floats] | None = None
    #: The block length for each count of periods. All goods share the one table.
    block_lengths: dict[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, history: History, name: str) -> Record:
        """That of one kind of goods. A lone kind has the name ""."""
        together = history.supply, history.demand
        return cls(
            supply_of(history, name), demand_for(history, name), history.period, history.dates, together
        )

    def __len__(self) -> int:
        return len(self.demand)

    def until(self, cut: int) -> Record:
        """Its first ``cut`` periods."""
        return replace(
            self,
            supply=self.supply[:cut],
            demand=self.demand[:cut],
            dates=None if self.dates is None else self.dates[:cut],
            together=self.together and (self.together[0][:cut], self.together[1][:cut]),
        )

    @functools.cached_property
    def center(self) -> float:
        """The supply per visit."""
        return float(proportional_ration(self.supply.sum(), self.demand))

    @functools.cached_property
    def usual_supply(self) -> float:
        return float(self.supply.mean())

    @property
    def flow(self) -> Flow:
        return Flow(self.usual_supply, self.center)

    @functools.cached_property
    def weekdays(self) -> list[int]:
        return weekdays_of(self.dates, self.period)

    def weighted(self, store: Store) -> Record:
        """With its demand in the store's units of weight, if it has households."""
        return replace(self, demand=self.demand * store.mix.weight_per_count)

    def block_length(self, asked: int | None) -> int:
        """The bootstrap's block length: as asked, or else chosen once for all the goods."""
        if asked is not None:
            return min(asked, len(self))
        if len(self) not in self.block_lengths:
            supply, demand = self.together or (self.supply, self.demand)
            self.block_lengths[len(self)] = choose_block_length(supply, demand, self.period)
        return self.block_lengths[len(self)]


@dataclass(frozen=True)
class PlanRequest:
    """The arguments of `plan`, checked."""

    store: Store
    capacity: float | None
    delta: float | None
    max_loss: float | None
    max_short: float | None
    block_length: int | None
    seed: int
    tune: bool
    #: How many of the unit that is shown are in one of the records'. Rations are round in that unit.
    factor: float = 1.0
    #: Whether the goods are things, such as tins, that nobody would split.
    is_counted: bool = False

    def in_store(self, store: Store) -> PlanRequest:
        return replace(self, store=store)

    def for_a_ladder(self) -> PlanRequest:
        """Counted goods go out whole, unless a limit that was asked for is less than one."""
        store = replace(self.store, ladder=True)
        limits = [limit for limit in (self.delta, self.capacity, store.max_ration) if limit]
        if self.is_counted and store.pack is None and min(limits, default=1) >= 1:
            store = replace(store, pack=1.0)
        return replace(self, store=store, tune=True)

    @property
    def search_seed(self) -> int:
        """A search has draws of its own, so that the forecast is a fair test of what it finds."""
        return (self.seed + 1) % 2**64
