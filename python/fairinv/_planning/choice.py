"""From what is known at one date to a capacity, a band and a rule. Nothing later can reach it."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.request import Run
from .._specs.models import layout_of
from .._support.bisection import least_meeting
from .._support.checks import Floats
from .._support.rounding import rounded
from .outcomes import simulated
from .store import Ration, Record, Store
from .tuning import Found, Tuner, clean

#: A sensible band buys this share of the saving that any band up to one whole ration could.
SENSIBLE = 0.8


class OutOfReach(ValueError):
    """No capacity or band meets the goal. ``nearest`` is the one that comes closest."""

    nearest: float


@dataclass(frozen=True)
class Choice:
    capacity: float
    #: The widest gap that was allowed between the two rations.
    band: float
    rule: Ration
    fixed: Ration
    chooser: Chooser


class Chooser:
    """Every forecast is made on the same stretches, which the search for a rule never sees."""

    def __init__(self, store: Store, record: Record, stretches: int = 1000) -> None:
        self.store, self.record, self.model, self.tuner = (
            store,
            record,
            store.model(record),
            Tuner(store, record),
        )
        self.center = layout_of(self.model).proportional.item()
        periods = len(record)
        self.run = Run(
            periods,
            int(np.clip(1e6 // periods, 40, stretches)),
            int(np.clip(4 * periods, 1000, 10_000)),
            0.5,
            store.seed,
        )
        self.tuned: Callable[[float, float], Found] = functools.cache(
            lambda capacity, band: self.tuner.best(capacity, [band])[0]
        )

    def plain(self, capacity: float, band: float) -> Ration:
        """Centred on the record's own ratio, and switching at half full."""
        if pack := self.store.pack:
            width = math.floor(band / pack + 1e-9)
            low = max(round(self.center / pack - width / 2), width == 0)
            return Ration(clean(low * pack), clean((low + width) * pack), capacity / 2)
        return Ration(max(self.center - band / 2, 0), self.center + band / 2, capacity / 2)

    def ration(self, capacity: float, band: float) -> Ration:
        return self.tuned(capacity, band).ration if self.store.tune else self.plain(capacity, band)

    def expected(self, capacities: Any, rations: Any, name: str = "loss_share") -> Floats:
        return np.asarray(simulated(self.model, capacities, rations, self.run)[name].mean(axis=-1))

    def share(self, capacity: float, band: float) -> float:
        return float(self.expected(capacity, self.ration(capacity, band)).item())

    def bands(self, shares: Any) -> list[float]:
        """Round bands near those shares of a ration, after 0."""
        if pack := self.store.pack:
            return sorted({0.0, pack, *(clean(round(share * self.center / pack) * pack) for share in shares)})
        factor = self.store.factor if self.store.tune else 1
        return [0.0, *(clean(value / factor) for value in rounded(self.center * factor * np.asarray(shares)))]

    def choose(self, or_nearest: bool = False) -> Choice:
        store = self.store
        capacity, band = store.capacity, store.delta
        band = min(band, 2 * self.center) if band and not store.tune else band
        try:
            if capacity is None:
                band = self.bands([0.5])[-1] if band is None else band
                capacity = self.least_capacity(band)
            elif band is None:
                band = self.sensible_band(capacity) if store.max_loss is None else self.least_band(capacity)
        except OutOfReach as error:
            if not or_nearest:
                raise
            capacity, band = (error.nearest, band) if capacity is None else (capacity, error.nearest)
        assert band is not None
        return Choice(capacity, band, self.ration(capacity, band), self.ration(capacity, 0.0), self)

    def sensible_band(self, capacity: float) -> float:
        if self.store.tune:
            bands = self.bands([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1])
            found = self.tuner.best(capacity, bands, 2)
            allowed = [one.meets_short or not any(other.meets_short for other in found) for one in found]
            bands, shares = (
                [*np.compress(allowed, bands).tolist()],
                np.compress(allowed, [one.cost_share for one in found]),
            )
        else:
            bands = self.bands(np.arange(1, 21) / 20)
            shares = self.expected(capacity, [self.plain(capacity, band) for band in bands])[0]
        # A saving of under a thousandth of the supply is not worth any envy.
        return bands[
            int(np.argmax(shares <= shares.min() + max((1 - SENSIBLE) * (shares[0] - shares.min()), 1e-3)))
        ]

    def least_band(self, capacity: float) -> float:
        if self.store.tune:
            return self._least_tuned(
                lambda band: self.share(capacity, band), self.bands(np.geomspace(0.01, 1.98, 120)), "delta"
            )
        bands = [0.0, *rounded(self.center * np.geomspace(0.004, 1.98, 31), 3)]
        return self._least(
            lambda some: self.expected(capacity, [self.plain(capacity, band) for band in some])[0],
            bands,
            "delta",
        )

    def least_capacity(self, band: float) -> float:
        # A store that holds the whole record's supply is past what the record can speak for.
        ladder = self.model.supply.mean() * np.geomspace(
            1e-3, len(self.record), 1000 if self.store.tune else 32
        )
        if self.store.tune:
            capacities = [
                clean(value / self.store.factor)
                for value in rounded(np.maximum(ladder, self.store.pack or 0) * self.store.factor)
            ]
            return self._least_tuned(lambda capacity: self.share(capacity, band), capacities, "capacity")
        return self._least(
            lambda some: self.expected(some, self.plain(some[0], band))[:, 0], rounded(ladder, 3), "capacity"
        )

    def _least(self, shares_at: Callable[[list[float]], Floats], values: list[float], name: str) -> float:
        shares_of, rounds = functools.cache(lambda values: shares_at([*values])), iter([True, False])
        least = least_meeting(
            lambda values: shares_of(tuple(values)) <= self._goal,
            values,
            lambda low, high: rounded(np.linspace(low, high, 32), 3) if next(rounds) else [],
        )
        if least is None:
            shares = shares_of(tuple(values))
            raise self._out_of_reach(name, values[shares.argmin()], shares.min())
        return least

    def _least_tuned(self, share_at: Callable[[float], float], values: list[float], name: str) -> float:
        """A tuned rule never loses by more room or a wider band, and each try is a search of its own."""
        if (best := share_at(values[-1])) > self._goal:
            enough = bisect.bisect_left(values, True, key=lambda value: share_at(value) <= 1.02 * best)
            raise self._out_of_reach(name, values[min(enough, len(values) - 1)], best)
        return values[
            bisect.bisect_left(
                values, True, hi=len(values) - 1, key=lambda value: share_at(value) <= self._goal
            )
        ]

    @property
    def _goal(self) -> float:
        return self.store.max_loss or 0.0

    def _out_of_reach(self, name: str, nearest: float, share: float) -> OutOfReach:
        remedy = "a wider delta" if name == "capacity" else "a larger capacity"
        remedy += ". The shelf life is the limit, so more room cannot help" * bool(
            self.store.shelf_life and name == "capacity"
        )
        error = OutOfReach(
            f"max_loss={100 * self._goal:g}% cannot be reached: the best is {100 * share:.3g}%, at "
            f"{name} {nearest:g}; allow that much, or give {remedy}"
        )
        error.nearest = nearest
        return error
