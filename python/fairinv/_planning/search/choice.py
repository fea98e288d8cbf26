"""Chooses a capacity, a band and a rule from the periods before one date, with no look-ahead."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from ..._support.bisection import least_meeting
from ..._support.checks import Floats
from ..._support.rounding import clean, rounded
from ..._support.sentences import Keyword, Refusal, Words, sentence
from ..schema import Rivals, Rule
from .ladders import LadderTuner
from .request import PlanRequest, Record
from .simulator import Resamples, row_of
from .tuning import Found, Search, Tuner, two_rations

Sought: TypeAlias = Literal["capacity", "delta"]

#: The default band is the narrowest that achieves this share of the largest saving of any band tried.
_SENSIBLE = 0.8
#: A saving of under this share of the supply is not worth any envy.
_LEAST_SAVING = 1e-3
#: The widest band tried, as a share of the proportional ration. At 2, a centred rule's low ration is 0.
_WIDEST_BAND = 1.98
#: When a goal is out of reach, the error names the least value whose loss is within this factor of the best.
_AS_GOOD = 1.02
#: A forecast simulates about this many periods in all, in resamples as long as the record.
_FORECAST_PERIODS = 1e6
#: The fewest resamples in a forecast, however long the record is.
_FEWEST_RESAMPLES = 40
#: The most resamples in a forecast, however short the record is.
MOST_RESAMPLES = 1000
#: A quick search cannot tell neighbouring capacities apart, so it tries only one in this many.
_COARSER = 3


class OutOfReach(Refusal):
    """No capacity or band meets the goal. ``nearest`` is the one that comes closest."""

    nearest: float


@dataclass(frozen=True)
class Choice:
    capacity: float
    #: The widest gap that was allowed between two rations.
    band: float
    rule: Rule
    fixed: Rule
    chooser: Chooser

    @property
    def rivals(self) -> Rivals[Rule | None]:
        """None stands for handing out everything."""
        return Rivals(self.rule, self.fixed, None)


def search_for(request: PlanRequest, record: Record, is_quick: bool = False) -> Search:
    if request.store.ladder:
        return LadderTuner(request, record, is_quick)
    return Tuner(request, record)


class Chooser:
    """Makes one `Choice`. All its forecasts share resamples that the search for a rule never sees."""

    def __init__(self, request: PlanRequest, record: Record, most_resamples: int = MOST_RESAMPLES) -> None:
        self.request = request
        self.record = record
        self.tuner = search_for(request, record, is_quick=most_resamples < MOST_RESAMPLES)
        self.simulator = self.tuner.simulator
        self.block_length = record.block_length(request.block_length)
        self.center = record.usual_supply / float(record.demand.mean())
        count = int(np.clip(_FORECAST_PERIODS // len(record), _FEWEST_RESAMPLES, most_resamples))
        warmup = int(np.clip(4 * len(record), 1000, 10_000))
        if request.store.ladder and request.capacity:
            # Long enough to fill the store twenty times.
            warmup = min(warmup, 50 + int(20 * self.tuner.reach(request.capacity) / record.usual_supply))
        self.resamples = Resamples.like_the_record(request.seed, warmup, len(record), count)
        self.tuned: Callable[[float, float], Found] = functools.cache(
            lambda capacity, band: self.tuner.best(capacity, [band])[0]
        )

    def plain(self, capacity: float, band: float) -> Rule:
        """The untuned rule: centred on the supply per visit, and switching at half full."""
        most = self.request.store.max_ration or math.inf
        if pack := self.request.store.pack:
            width = math.floor(min(band, most) / pack + 1e-9)
            low = max(round(self.center / pack - width / 2), 0 if width else 1)
            low = int(min(low, most / pack - width + 1e-9))
            return two_rations(clean(low * pack), clean((low + width) * pack), capacity / 2)
        if self.center + band / 2 > most:
            return two_rations(clean(max(most - band, 0)), most, capacity / 2)
        rations = max(self.center - band / 2, 0), self.center + band / 2
        return Rule(rations, (capacity / 2,), self.center, band)

    def rule(self, capacity: float, band: float) -> Rule:
        if self.request.tune:
            return self.tuned(capacity, band).rule
        return self.plain(capacity, band)

    def loss_shares(
        self, cases: Sequence[tuple[float, Rule]], most_resamples: int = MOST_RESAMPLES
    ) -> Floats:
        """The expected share lost, for each capacity with its rule."""
        rows = np.concatenate([row_of(capacity, rule) for capacity, rule in cases])
        totals = self.simulator.totals(rows, self.resamples.first(most_resamples), "losses")
        lost = self.request.store.loss(totals.overflow_and_spoilage, totals.stockout)
        return np.asarray(lost.mean(axis=1) / self.record.usual_supply)

    def bands(self, shares: Sequence[float] | Floats) -> list[float]:
        """Round bands near those shares of a ration, after 0."""
        if pack := self.request.store.pack:
            return sorted({0.0, pack, *(clean(round(share * self.center / pack) * pack) for share in shares)})
        factor = self.request.factor if self.request.tune else 1
        return [0.0, *(clean(value / factor) for value in rounded(self.center * factor * np.asarray(shares)))]

    def choose(self, or_nearest: bool = False) -> Choice:
        """Finds whichever of the capacity and the band was left out."""
        capacity = self.request.capacity
        band = self.request.delta
        if band is None and self.request.store.goes_by_welfare:
            band = math.inf
        if band and not self.request.tune:
            band = min(band, 2 * self.center)
        if capacity is None:
            if band is None:
                band = self.bands([0.5])[-1]
            capacity = _found_by(self.least_capacity, band, or_nearest)
        elif band is None and self.request.max_loss is None:
            band = self._sensible_band(capacity)
        elif band is None:
            band = _found_by(self.least_band, capacity, or_nearest)
        return Choice(capacity, band, self.rule(capacity, band), self.rule(capacity, 0.0), self)

    def _sensible_band(self, capacity: float) -> float:
        """The narrowest band that achieves most of the saving that any band could."""
        if self.request.tune:
            bands = self.bands([0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1])
            found = dict(zip(bands, self.tuner.best(capacity, bands, 2), strict=True))
            bands = [band for band, best in found.items() if best.meets_short] or bands
            shares = np.array([found[band].cost_share for band in bands])
        else:
            bands = self.bands(np.arange(1, 21) / 20)
            shares = self._plain_losses_by_band(capacity, bands)
        enough = shares.min() + max((1 - _SENSIBLE) * (shares[0] - shares.min()), _LEAST_SAVING)
        return bands[int(np.argmax(shares <= enough))]

    def least_band(self, capacity: float) -> float:
        """The narrowest band that meets ``max_loss``. Raises `OutOfReach` if none does."""
        if self.request.tune:
            bands = self.bands(np.geomspace(0.01, _WIDEST_BAND, 120))
            return self._least_tuned(lambda band: self._loss(capacity, band), bands, "delta")
        bands = [0.0, *rounded(self.center * np.geomspace(0.004, _WIDEST_BAND, 31), 3)]
        return self._least_plain(lambda some: self._plain_losses_by_band(capacity, some), bands, "delta")

    def least_capacity(self, band: float) -> float:
        """The least capacity that meets ``max_loss``. Raises `OutOfReach` if none does."""
        request = self.request
        # A store that holds the whole record's supply is past what the record can speak for.
        sizes = self.record.usual_supply * np.geomspace(1e-3, len(self.record), 1000 if request.tune else 32)
        if request.tune:
            shown = rounded(np.maximum(sizes, request.store.pack or 0) * request.factor)
            capacities = [clean(value / request.factor) for value in shown]
            if request.store.goes_by_welfare and (
                capacity := self._capacity_for_the_best_ladder(band, capacities)
            ):
                return capacity
            return self._least_tuned(lambda capacity: self._loss(capacity, band), capacities, "capacity")
        return self._least_plain(
            lambda some: self.loss_shares([(capacity, self.plain(capacity, band)) for capacity in some]),
            rounded(sizes, 3),
            "capacity",
        )

    def _capacity_for_the_best_ladder(self, band: float, capacities: list[float]) -> float | None:
        """The least capacity at which the unconstrained ladder of greatest welfare meets ``max_loss``."""
        free = LadderTuner(replace(self.request, max_loss=None), self.record, is_quick=True)

        def meets(capacity: float) -> bool:
            rule = free.best(capacity, [band], 1)[0].rule
            return bool(self.loss_shares([(capacity, rule)], _FEWEST_RESAMPLES).item() <= self._goal)

        some = capacities[::_COARSER]
        first = bisect.bisect_left(some, True, key=meets)
        return next(
            (capacity for capacity in some[first : first + 3] if self._loss(capacity, band) <= self._goal),
            None,
        )

    def _loss(self, capacity: float, band: float) -> float:
        return float(self.loss_shares([(capacity, self.rule(capacity, band))]).item())

    def _plain_losses_by_band(self, capacity: float, bands: list[float]) -> Floats:
        return self.loss_shares([(capacity, self.plain(capacity, band)) for band in bands])

    def _least_plain(
        self, losses_at: Callable[[list[float]], Floats], values: list[float], name: Sought
    ) -> float:
        """Tries all the values at once, and then a finer grid below the first that meets the goal."""
        losses_of = functools.cache(lambda some: losses_at([*some]))
        refinements = iter([True, False])
        least = least_meeting(
            lambda some: losses_of(tuple(some)) <= self._goal,
            values,
            lambda low, high: rounded(np.linspace(low, high, 32), 3) if next(refinements) else [],
        )
        if least is None:
            losses = losses_of(tuple(values))
            raise self._out_of_reach(name, values[losses.argmin()], losses.min())
        return least

    def _least_tuned(self, loss_at: Callable[[float], float], values: list[float], name: Sought) -> float:
        """Bisects, since each try is a whole search and a tuned rule's loss falls as the value grows."""
        last = len(values) - 1
        best = loss_at(values[-1])
        if best > self._goal:
            enough = bisect.bisect_left(values, True, key=lambda value: loss_at(value) <= _AS_GOOD * best)
            raise self._out_of_reach(name, values[min(enough, last)], best)
        return values[
            bisect.bisect_left(values, True, hi=last, key=lambda value: loss_at(value) <= self._goal)
        ]

    @property
    def _goal(self) -> float:
        return self.request.max_loss or 0.0

    def _out_of_reach(self, name: Sought, nearest: float, share: float) -> OutOfReach:
        remedy: Words = "a larger capacity"
        if name == "capacity":
            is_free = self.request.store.goes_by_welfare and self.request.delta is None
            if is_free:
                remedy = sentence("a larger ", Keyword("max_ration"))
            else:
                remedy = sentence("a wider ", Keyword("delta"))
            if self.request.store.shelf_life:
                remedy = sentence(remedy, ". The shelf life is the limit, so more room cannot help")
        error = OutOfReach(
            f"max_loss={100 * self._goal:g}% cannot be reached: the best is {100 * share:.3g}%, at ",
            Keyword(name),
            f" {nearest:g}; allow that much, or give ",
            remedy,
        )
        error.nearest = nearest
        return error


def _found_by(search: Callable[[float], float], given: float, or_nearest: bool) -> float:
    """Runs the search. With ``or_nearest``, an unreachable goal gives the closest value, not an error."""
    try:
        return search(given)
    except OutOfReach as error:
        if not or_nearest:
            raise
        return error.nearest
