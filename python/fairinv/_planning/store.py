"""A store's records and limits for one kind of goods, checked once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._records.blocks import choose_block_length
from .._specs.models import SHORTFALLS, Model, checked_shelf_life, proportional_ration
from .._specs.processes import Resampled
from .._support.checks import Floats, brief, choice, integer, number
from .._support.seeds import as_seed


class Ration(NamedTuple):
    """Give ``low`` below a stock of ``switch_at``, and otherwise ``high``."""

    low: float
    high: float
    switch_at: float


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
        return float(proportional_ration(self.supply.sum(), self.demand))

    def block_length(self, asked: int | None) -> int:
        if asked is None and len(self) not in self.block_lengths:
            self.block_lengths[len(self)] = choose_block_length(self.together, self.demand, self.period)
        return self.block_lengths[len(self)] if asked is None else min(asked, len(self))


@dataclass(frozen=True)
class Store:
    """The arguments of `plan`."""

    capacity: float | None
    delta: float | None
    max_loss: float | None
    overflow_cost: float
    stockout_cost: float
    block_length: int | None
    seed: int
    shelf_life: int | None
    shortfall: str
    max_short: float | None
    pack: float | None
    tune: bool
    #: How many of the unit that is shown are in one of the records'. Rations are round in that unit.
    factor: float = 1.0

    def model(self, record: Record) -> Model:
        length = record.block_length(self.block_length)
        return Model(
            Resampled(record.supply, length),
            Resampled(record.demand, length),
            self.overflow_cost,
            self.stockout_cost,
            self.shelf_life,
            self.shortfall,
        )


def opening_stock(capacity: float, shelf_life: int | None, mean_supply: float) -> float:
    """Half the room, or half of what the shelf life lets the store hold."""
    return float(min(capacity, np.inf if shelf_life is None else (shelf_life - 1) * mean_supply) / 2)


def checked_store(given: dict[str, Any], periods: int, period: str, which: str = "") -> Store:
    """``which`` names the goods in messages, as in ``['Rice']``."""

    def optional(name: str, **limits: Any) -> float | None:
        return None if given[name] is None else number(name + which, given[name], 0, **limits)

    capacity, pack = optional("capacity", positive=True), optional("pack", positive=True)
    delta, max_loss, max_short = map(optional, ("delta", "max_loss", "max_short"))
    if capacity is None and max_loss is None:
        raise ValueError(
            f"capacity{which} is missing; give the store's room with --capacity, or a goal with --max-loss"
        )
    for name, share, whole in (
        ("max_loss", max_loss, "all the supply"),
        ("max_short", max_short, "every visit"),
    ):
        if share is not None and share >= 1:
            raise ValueError(
                f"{name}={share:g} is {whole} or more; pass a share such as 0.05, or "
                f"--{name.replace('_', '-')} 5%"
            )
    if choice("shortfall", given["shortfall"], SHORTFALLS) == "buy" and max_short is not None:
        raise ValueError(
            f"max_short={max_short:g} limits visits that go short, and none do when shortfalls are "
            f"bought; add --shortfall share (shortfall='share' in Python)"
        )
    if given["tune"] not in (None, True, False):
        raise TypeError(f"tune={brief(given['tune'])} is not a flag; pass True, False or None")
    if pack and delta and pack > delta * (1 + 1e-9):
        raise ValueError(
            f"pack{which}={pack:g} is wider than the band, delta={delta:g}, so no two rations fit in "
            f"it; use a delta of {pack:g} or more, a smaller pack, or delta 0 for a fixed ration"
        )
    if pack and capacity and pack > capacity:
        raise ValueError(
            f"pack{which}={pack:g} is more than the capacity, {capacity:g}; give both in the unit of "
            f"the records"
        )
    life = given["shelf_life"]
    if life is not None and 0 < number("shelf_life" + which, life) < 1:
        raise ValueError(
            f"shelf_life{which}={life:g} is shorter than a {period}, the records' period; read them "
            f"by a shorter --period, or pass 1 for goods that do not outlast the {period} they come in"
        )
    return Store(
        capacity,
        delta,
        max_loss,
        number("overflow_cost" + which, given["overflow_cost"], 0),
        number("stockout_cost" + which, given["stockout_cost"], 0),
        None if given["block_length"] is None else integer("block_length", given["block_length"], 1, periods),
        as_seed(given["seed"]),
        checked_shelf_life("shelf_life" + which, life),
        given["shortfall"],
        max_short,
        pack,
        bool(given["tune"]),
    )
