"""Runs a plan's rules on a record, or on block-bootstrap resamples of it.

The loops are in the core. Wherever a rule may be None, that stands for handing out everything.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._core import CARD_ROWS, PACK_TOLERANCE
from ..._core import Counter as Kernel
from ..._engine.kernel import requested_simd
from ..._support.checks import Flags, Floats
from ..schema import Routine, Rule, Store
from .openings import cycle_of, open_periods
from .path import SamplePath, Series
from .request import Flow, Record
from .routine import review_periods, routine_of

#: What a run keeps. The first two are quicker, and are for two rations.
Detail: TypeAlias = Literal["losses", "short_visits", "everything"]

#: The ration that stands for handing out everything. It exceeds any stock, yet its products stay finite.
_ALL_THERE_IS = 1e150
#: A ration within this share of the supply per visit equals it, but for rounding.
_BALANCED = 1e-9
#: A longer shelf life never ends either, and would not fit the core's integers.
_LONGEST_SHELF_LIFE = 2**62


class SheetSpec(NamedTuple):
    """A guide's sizes and routine, as the core takes them."""

    #: Each size's frequency and weight.
    sizes: list[tuple[float, float]]
    surplus_demand: float
    rationing: tuple[float, float, float, float]

    @classmethod
    def of(cls, store: Store, routine: Routine) -> Self:
        sizes = [size for size in zip(store.mix.frequencies, store.mix.weights, strict=True) if size[0]]
        rationing = routine.inflow, routine.openings, routine.least_set_out, routine.set_out_below
        return cls(sizes, routine.surplus_demand, rationing)


class Handling(NamedTuple):
    """How goods are kept and handed out, as the core takes it."""

    shelf_life: int | None
    shares_shortfall: bool
    pack_size: float | None
    on_hand: bool
    flow: float
    sheet: SheetSpec | None

    @classmethod
    def of(cls, store: Store, usual_supply: float, routine: Routine | None = None) -> Self:
        """A rule of two rations may split a pack when it shares a shortfall, and a ladder may not."""
        pack_size = store.pack if store.ladder else None
        shelf_life = store.shelf_life and min(store.shelf_life, _LONGEST_SHELF_LIFE)
        sheet = None if routine is None else SheetSpec.of(store, routine)
        return cls(
            shelf_life,
            store.shares,
            pack_size,
            store.ladder,
            usual_supply,
            sheet,
        )


class CoreInputs(NamedTuple):
    """A store and its record, as the core takes them."""

    supply: Floats
    demand: Floats
    is_open: Flags
    is_review: Flags
    phases: list[int]
    block_length: int
    handling: Handling


class Resamples(NamedTuple):
    """Resampled records. Each starts from the rule's `resting_stocks`, and is counted after its warm-up."""

    seed: int
    warmup: int
    horizon: int
    #: For each resample, how many times the record's supply and demand it has.
    scales: Floats
    #: Whether they start with nothing instead.
    start_empty: bool = False

    @classmethod
    def like_the_record(cls, seed: int, warmup: int, horizon: int, count: int) -> Self:
        return cls(seed, warmup, horizon, np.ones((count, 2)))

    def first(self, count: int) -> Resamples:
        return self._replace(scales=self.scales[:count])


class Totals(NamedTuple):
    """Means for one period, each as (rules, resamples)."""

    overflow: Floats
    spoilage: Floats
    stockout: Floats
    #: Visits that went short, and that got nothing.
    short: Floats
    nothing: Floats
    #: The sum over visits of the square root of what each got.
    roots: Floats
    visits: Floats

    @property
    def overflow_and_spoilage(self) -> Floats:
        return self.overflow + self.spoilage

    def per_visit(self, total: Floats) -> Floats:
        """A mean per period as a mean per visit."""
        return np.asarray(total / np.maximum(self.visits, np.finfo(float).tiny))

    def of_rule(self, index: int) -> Totals:
        return Totals(*(total[index : index + 1] for total in self))


class Leg(NamedTuple):
    """A rule that runs from one period until the next leg starts."""

    start: int
    capacity: float
    rule: Rule | None


def rows_of(
    capacity: float, rations: Floats, switches: Floats, up_to: ArrayLike = 0, demand_scale: float = 1
) -> Floats:
    """Rules as the core takes them, from a row of rations and of switches for each."""
    rows = np.zeros((len(rations), 2 + 2 * CARD_ROWS))
    rows[:, 0] = capacity
    rows[:, 1] = demand_scale
    rows[:, 2] = up_to
    all_rations, all_switches = np.split(rows[:, 3:], [CARD_ROWS], axis=1)
    all_switches[:] = np.inf
    all_rations[:, : rations.shape[1]] = rations
    all_switches[:, : switches.shape[1]] = switches
    return rows


def row_of(capacity: float, rule: Rule, demand_scale: float = 1) -> Floats:
    """One rule as the core takes it. The record's demand is multiplied by ``demand_scale``."""
    return rows_of(capacity, np.array([rule.rations]), np.array([rule.switches]), rule.up_to, demand_scale)


def resting_stocks(rows: Floats, store: Store, flow: Flow) -> Floats:
    """The stock that each rule would hold if supply and demand were steady.

    That is where its ration reaches the supply per visit. A ration that is always above it empties the
    store, and one that is always below fills it. Where they are equal any stock is held, so this is the
    middle.
    """
    fullest = rows[:, 0]
    if store.shelf_life:
        fullest = np.minimum(fullest, (store.shelf_life - 1) * flow.supply)
    rations, switches = np.split(rows[:, 3:], [CARD_ROWS], axis=1)
    starts = np.column_stack([np.zeros(len(rows)), switches])
    drain = rations * rows[:, 1:2] / flow.per_visit

    def first_start(is_reached: Flags) -> Floats:
        return np.asarray(np.minimum(np.where(is_reached, starts, np.inf).min(axis=1), fullest))

    return (first_start(drain >= 1 - _BALANCED) + first_start(drain > 1 + _BALANCED)) / 2


class _Periods:
    """Some periods in a store, ready for the core."""

    def __init__(self, inputs: CoreInputs, emptying: Handling) -> None:
        self.inputs = inputs
        self.kernel = Kernel(inputs)
        self._emptying = emptying

    @functools.cached_property
    def emptying(self) -> Kernel:
        """The kernel for handing out everything."""
        return Kernel(self.inputs._replace(handling=self._emptying))


class Simulator:
    """Runs rules in one store, on one record or on its resamples."""

    def __init__(
        self,
        store: Store,
        record: Record,
        block_length: int = 1,
        by_calendar: bool = False,
        routine: Routine | None = None,
    ) -> None:
        """A ladder's blocks always keep the store's calendar, since it looks to the next opening.

        A guide's ``routine`` is by default the one that this record shows.
        """
        self.store = store
        self.record = record
        self._by_calendar = store.ladder or by_calendar
        weekdays = record.weekdays if self._by_calendar else []
        self.routine = routine or routine_of(store, record)
        handling = Handling.of(store, record.usual_supply, self.routine)
        # To hand out everything is to promise without bound and share the shortfall, with a pack for each
        # household at the least.
        pack_size = handling.pack_size and handling.pack_size * store.mix.households_per_weight
        self._emptying = handling._replace(shares_shortfall=True, pack_size=pack_size, sheet=None)
        self._recorded = _Periods(
            CoreInputs(
                supply=np.asarray(record.supply, float),
                demand=np.asarray(record.demand, float),
                is_open=open_periods(weekdays, record.demand),
                is_review=review_periods(store, record),
                phases=[0] * len(record),
                block_length=block_length,
                handling=handling,
            ),
            self._emptying,
        )

    @functools.cached_property
    def _circular(self) -> _Periods:
        """The record closed into a circle, for the block bootstrap.

        Periods that are repeated to complete a week never raise the supply per visit above the record's.
        """
        if not self._by_calendar:
            return self._recorded
        inputs = self._recorded.inputs
        places, phases = cycle_of(self.record.weekdays, self.record.demand)
        supply = inputs.supply[places]
        demand = inputs.demand[places]
        if len(places) > len(self.record):
            supply *= min(self.record.center * demand.sum() / supply.sum(), 1)
        circle = inputs._replace(
            supply=supply,
            demand=demand,
            is_open=inputs.is_open[places],
            is_review=inputs.is_review[places],
            phases=phases,
        )
        return _Periods(circle, self._emptying)

    def _row(self, capacity: float, rule: Rule | None) -> Floats:
        if rule:
            return row_of(capacity, rule)
        most = min(self.store.max_ration or np.inf, _ALL_THERE_IS)
        if pack_size := self._emptying.pack_size:
            most = np.floor(most / pack_size + PACK_TOLERANCE) * pack_size
        return row_of(capacity, Rule.fixed(most))

    def resting_stock(self, capacity: float, rule: Rule | None, flow: Flow) -> float:
        return float(resting_stocks(self._row(capacity, rule), self.store, flow).item())

    def totals(self, rows: Floats, resamples: Resamples, detail: Detail = "everything") -> Totals:
        """Each of the rules in ``rows`` on each resample. A ladder always gets every detail."""
        return self._totals(
            self._circular.kernel, rows, resamples, "everything" if self.store.ladder else detail
        )

    def totals_of(self, capacity: float, rule: Rule | None, resamples: Resamples) -> Totals:
        """One rule on each resample.

        Handing out everything has no stockout, and only those who get nothing go short.
        """
        if rule:
            return self.totals(self._row(capacity, rule), resamples)
        found = self._totals(self._circular.emptying, self._row(capacity, None), resamples, "everything")
        return found._replace(stockout=np.zeros_like(found.stockout), short=found.nothing)

    def _totals(self, kernel: Kernel, rows: Floats, resamples: Resamples, detail: Detail) -> Totals:
        openings = np.zeros(len(rows))
        if not resamples.start_empty:
            openings = resting_stocks(rows, self.store, self.record.flow)
        totals = kernel.totals(np.column_stack([rows, openings]), resamples, detail, requested_simd())
        return Totals(*totals.T / resamples.horizon)

    def resampled(self, capacity: float, rule: Rule | None, seed: int, periods: int) -> SamplePath:
        """One resample, period by period."""
        places = self._circular.kernel.drawn(seed, periods)
        opening = self.resting_stock(capacity, rule, self.record.flow)
        return self._trace(
            self._circular, places, self._circular.inputs.demand[places], [Leg(0, capacity, rule)], opening
        )

    def trace(self, expected: Floats, legs: Sequence[Leg], opening: float) -> SamplePath:
        """The record from the first leg's start. Rations are worked out for the head counts ``expected``."""
        first = legs[0].start
        places = np.arange(first, len(self.record), dtype=np.uintp)
        from_zero = [leg._replace(start=leg.start - first) for leg in legs]
        return self._trace(self._recorded, places, expected[first:], from_zero, opening)

    def _trace(
        self,
        periods: _Periods,
        places: NDArray[np.uintp],
        expected: Floats,
        legs: Sequence[Leg],
        opening: float,
    ) -> SamplePath:
        kernel = periods.kernel if legs[0].rule else periods.emptying
        rows = np.concatenate([self._row(leg.capacity, leg.rule) for leg in legs])
        rows = np.column_stack([rows, np.zeros(len(rows))])
        starts = [leg.start for leg in legs]
        series = Series(*kernel.trace(places, np.asarray(expected, float), starts, rows, opening).T)
        series = series._replace(ration=np.where(series.served > 0, series.ration, 0.0))
        demand = periods.inputs.demand[places]
        if not legs[0].rule:
            series = series._replace(stockout=np.zeros(len(places)), short=demand - series.served)
        is_guided = bool(self.routine and legs[0].rule)
        return SamplePath(
            self.store, periods.inputs.supply[places], demand, opening, series, is_guided=is_guided
        )
