"""Rules as they are followed at the counter, on a record or on stretches resampled from it.

The loops are in the core. Wherever a rule may be None, that stands for handing out everything.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core import CARD_ROWS
from ..._core import Counter as Kernel
from ..._engine.kernel import requested_simd
from ..._support.checks import Flags, Floats
from ..schema import Rule, Store
from .openings import open_periods
from .request import Record

#: What a run keeps. The first two are quicker, are for two rations, and count spoilage as waste.
Detail: TypeAlias = Literal["losses", "short_visits", "everything"]

#: A ration that no store can give, and whose products do not overflow.
_ALL_THERE_IS = 1e150


class Spec(NamedTuple):
    """A store and its record, as the core takes them."""

    supply: Floats
    demand: Floats
    is_open: Flags
    weekdays: list[int]
    block_length: int
    shelf_life: int | None
    shares: bool
    pack: float | None
    on_hand: bool
    flow: float


class Stretches(NamedTuple):
    """Resampled records. Each starts with the store half full, and is counted after its warm-up."""

    seed: int
    warmup: int
    horizon: int
    #: For each stretch, how many times the record's supply and demand it has.
    scales: Floats

    @classmethod
    def like_the_record(cls, seed: int, warmup: int, horizon: int, count: int) -> Self:
        return cls(seed, warmup, horizon, np.ones((count, 2)))

    def first(self, count: int) -> Stretches:
        return self._replace(scales=self.scales[:count])


class Totals(NamedTuple):
    """Means for one period, each as (rules, stretches)."""

    waste: Floats
    spoilage: Floats
    lacking: Floats
    #: Visits that went short, and that got nothing.
    short: Floats
    nothing: Floats
    #: The sum over visits of the square root of what each got.
    roots: Floats
    visits: Floats

    @property
    def thrown(self) -> Floats:
        return self.waste + self.spoilage

    def per_visit(self, total: Floats) -> Floats:
        return np.asarray(total / np.maximum(self.visits, np.finfo(float).tiny))

    def of_rule(self, index: int) -> Totals:
        return Totals(*(total[index : index + 1] for total in self))


class Series(NamedTuple):
    """A value for each period. Those who were not ``served`` got nothing, and the others got ``ration``."""

    stock: Floats
    waste: Floats
    spoilage: Floats
    lacking: Floats
    short: Floats
    ration: Floats
    served: Floats


class Leg(NamedTuple):
    """A rule that runs from one period until the next leg starts."""

    start: int
    capacity: float
    rule: Rule | None


def rows_of(
    capacity: float, rations: Floats, switches: Floats, up_to: ArrayLike = 0, crowd: float = 1
) -> Floats:
    """Rules as the core takes them, from a row of rations and of switches for each."""
    rows = np.zeros((len(rations), 2 + 2 * CARD_ROWS))
    rows[:, 0], rows[:, 1], rows[:, 2] = capacity, crowd, up_to
    all_rations, all_switches = np.split(rows[:, 3:], [CARD_ROWS], axis=1)
    all_switches[:] = np.inf
    all_rations[:, : rations.shape[1]], all_switches[:, : switches.shape[1]] = rations, switches
    return rows


def row_of(capacity: float, rule: Rule, crowd: float = 1) -> Floats:
    """With ``crowd`` times as many people as the record has."""
    return rows_of(capacity, np.array([rule.rations]), np.array([rule.switches]), rule.up_to, crowd)


class Counter:
    """One store with one record."""

    def __init__(self, store: Store, record: Record, block_length: int = 1, by_weekday: bool = False) -> None:
        """A ladder's blocks always keep their weekdays, since it looks to the next opening."""
        self.store, self.record = store, record
        weekdays = record.weekdays if store.ladder or by_weekday else []
        self._spec = Spec(
            supply=np.asarray(record.supply, float),
            demand=np.asarray(record.demand, float),
            is_open=open_periods(weekdays, record.demand),
            weekdays=weekdays,
            block_length=block_length,
            shelf_life=store.shelf_life,
            shares=store.shares,
            pack=store.pack if store.ladder else None,
            on_hand=store.ladder,
            flow=record.usual_supply,
        )
        self._kernel = Kernel(self._spec)

    @functools.cached_property
    def _emptying(self) -> Kernel:
        """To hand out everything is to promise more than there is, and to share what there is."""
        return Kernel(self._spec._replace(shares=True))

    def _row(self, capacity: float, rule: Rule | None) -> Floats:
        return row_of(capacity, rule or Rule.fixed(self.store.max_ration or _ALL_THERE_IS))

    def totals(self, rows: Floats, stretches: Stretches, detail: Detail = "everything") -> Totals:
        return _totals(self._kernel, rows, stretches, "everything" if self.store.ladder else detail)

    def totals_of(self, capacity: float, rule: Rule | None, stretches: Stretches) -> Totals:
        if rule:
            return self.totals(self._row(capacity, rule), stretches)
        found = _totals(self._emptying, self._row(capacity, None), stretches, "everything")
        return found._replace(lacking=np.zeros_like(found.lacking), short=found.nothing)

    def drawn(self, seed: int, count: int) -> NDArray[np.uintp]:
        """The places in the record of one resampled stretch."""
        return self._kernel.drawn(seed, count)

    def trace(
        self, places: NDArray[np.uintp], expected: Floats, legs: Sequence[Leg], opening: float
    ) -> Series:
        """Each ration is worked out for the head count that was ``expected``. Legs start from 0."""
        kernel = self._kernel if legs[0].rule else self._emptying
        rows = np.concatenate([self._row(leg.capacity, leg.rule) for leg in legs])
        starts = [leg.start for leg in legs]
        series = Series(*kernel.trace(places, np.asarray(expected, float), starts, rows, opening).T)
        series = series._replace(ration=np.where(series.served > 0, series.ration, 0.0))
        if legs[0].rule:
            return series
        return series._replace(lacking=np.zeros(len(places)), short=self._spec.demand[places] - series.served)


def _totals(kernel: Kernel, rows: Floats, stretches: Stretches, detail: Detail) -> Totals:
    return Totals(*kernel.totals(rows, stretches, detail, requested_simd()).T / stretches.horizon)
