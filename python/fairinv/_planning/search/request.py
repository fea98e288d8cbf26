"""What a search is given for one kind of goods: a record, and the store's limits."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..._records.blocks import choose_block_length
from ..._specs.distribution import Distribution
from ..._specs.models import Model, proportional_ration
from ..._specs.processes import Resampled
from ..._support.checks import Floats
from ..schema import Store


@dataclass(frozen=True, eq=False)
class Record:
    """What is known at one date."""

    supply: Floats
    demand: Floats
    period: str
    #: The supply of all the goods that are resampled with this one.
    together: Floats
    #: The block length for each count of periods. All goods share the one table.
    block_lengths: dict[int, int]

    def __len__(self) -> int:
        return len(self.demand)

    def until(self, cut: int) -> Record:
        return replace(self, supply=self.supply[:cut], demand=self.demand[:cut], together=self.together[:cut])

    @property
    def center(self) -> float:
        """The supply per visit."""
        return float(proportional_ration(self.supply.sum(), self.demand))

    def block_length(self, asked: int | None) -> int:
        if asked is not None:
            return min(asked, len(self))
        if len(self) not in self.block_lengths:
            self.block_lengths[len(self)] = choose_block_length(self.together, self.demand, self.period)
        return self.block_lengths[len(self)]


@dataclass(frozen=True)
class Request:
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

    def in_store(self, store: Store) -> Request:
        return replace(self, store=store)

    def model(self, record: Record) -> Model:
        """The store, with the record resampled."""
        length = record.block_length(self.block_length)
        return model_of(self.store, Resampled(record.supply, length), Resampled(record.demand, length))


def model_of(store: Store, supply: Distribution, demand: Distribution) -> Model:
    return Model(supply, demand, store.overflow_cost, store.stockout_cost, store.shelf_life, store.shortfall)
