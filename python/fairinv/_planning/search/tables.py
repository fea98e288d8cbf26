"""The tables that the search for a ladder chooses from. Every one of them is fit to print.

A table is a rising curve of four parameters, cut into rows. The search never sets a row by itself, so a row
that it seldom visits is as sound as the others. Two bounds hold whatever the parameters are:

- No row after the first promises more than there is for a busy opening, or for a busy week until the next
  count.
- No row starts later than the point at which the store would have to hand out that much anyway, because it
  could not keep the rest.

The parameters are measured against the record. The largest ration only cuts the curve off, so a cap that is
never reached changes nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core import CARD_ROWS, PACK_TOLERANCE
from ..._support.checks import Floats
from ..._support.rounding import clean, round_step
from ..schema import Rule
from .routine import cycles_of, mean_amount
from .tuning import BUSY, Search, round_switches

#: By default nobody gets more than this many times the supply per visit.
_MOST_TIMES_USUAL = 3
#: In that default, each delivery is capped at this many large ones, or at what the store can keep if that is
#: more.
_MOST_LARGE_DELIVERIES = 3
#: A store that buys may start its band at up to this many times the supply per visit.
_MOST_BOUGHT_START = 3
#: Rations are multiples of a round step that is at most this share of the usual ration.
_STEP_OF_RATION = 1 / 20
#: That step is also at most this share of the band.
_STEP_OF_BAND = 1 / 8
#: A fixed ration cannot average two neighbours, so it needs a finer step.
_STEP_OF_FIXED_RATION = 1 / 50
#: The slowest curve rises by one usual ration over this many times the most that is ever on hand.
_SLOWEST_RISE = 4
#: The curve's exponent lies between this and its reciprocal.
_MOST_BEND = 3
#: Rows are evenly spaced within about this share of the usual ration, and ever further apart beyond.
_CLOSE_SPACING = 0.15


class Curve(NamedTuple):
    """With x on hand, the ration is ``low + rise * ((x - start) / (end - start)) ** exponent``."""

    low: Floats
    start: Floats
    end: Floats
    exponent: Floats


class Tables(NamedTuple):
    """Rules, one in each row. A ration may be repeated."""

    rations: Floats
    switches: Floats
    up_to: Floats

    @property
    def row_counts(self) -> Floats:
        """Of each rule, as it is printed."""
        starts_later = np.diff(self.switches, axis=1, append=np.inf) > 0
        return np.asarray(1.0 + (starts_later & (np.diff(self.rations, axis=1) > 0)).sum(axis=1))

    def rule(self, index: int) -> Rule:
        """Without the rows that repeat the one before, or that no amount falls in."""
        starts = map(clean, [0, *self.switches[index]])
        ration_from = dict(zip(starts, map(clean, self.rations[index]), strict=True))
        rows: dict[float, float] = {}
        for start, ration in ration_from.items():
            rows.setdefault(ration, start)
        return Rule.of(tuple(rows), tuple(rows.values())[1:], clean(self.up_to[index]))


def default_cap(search: Search, capacity: float) -> float:
    """The largest ration, if none was asked for. It leaves out what could not be kept of a huge gift."""
    record = search.record
    life = search.request.store.shelf_life
    keepable = min(capacity, (life or math.inf) * search.large_delivery)
    usable = np.minimum(record.supply, max(keepable, _MOST_LARGE_DELIVERIES * search.large_delivery))
    return _MOST_TIMES_USUAL * float(usable.sum() / record.demand.sum())


class TableMaker:
    """Turns points of the unit cube into tables, for one capacity and one band. Rations are in steps."""

    def __init__(self, search: Search, capacity: float, band: float) -> None:
        request = search.request
        demand = search.record.demand
        self._request = request
        self.capacity = capacity
        self._reach = search.reach(capacity)
        self._busy = float(np.quantile(demand[demand > 0], BUSY))
        cycles = cycles_of(request.store, search.record)
        self._busy_cycle = max(float(np.quantile(cycles.demand, BUSY)), self._busy)
        self._sure_inflow = float(np.quantile(cycles.inflow, 1 - BUSY))
        self._fullest = self._reach + search.large_delivery

        by_default = default_cap(search, capacity)
        cap = request.store.max_ration or by_default
        #: The ration that the supply can keep up, within the cap.
        self.usual = min(by_default / _MOST_TIMES_USUAL, cap)
        self._step = self._ration_step(band, cap)
        self._top = max(self._in_steps(cap), 1)
        self._widest = min(self._in_steps(band), self._top - 1)
        self.is_fixed = self._in_steps(band) == 0
        self._usual_steps = max(self._in_steps(self.usual), 1)

    def _ration_step(self, band: float, cap: float) -> float:
        store = self._request.store
        if not store.pack:
            return self._round_step(band, cap)
        if not store.households:
            return store.pack
        # Finer steps than this would seldom change a cell of the guide.
        return max(store.pack / (2 * max(store.households.weights)), self._round_step(band, cap))

    def _round_step(self, band: float, cap: float) -> float:
        finest = min(_STEP_OF_RATION * self.usual, _STEP_OF_BAND * band)
        if finest <= PACK_TOLERANCE * self.usual:
            finest = _STEP_OF_FIXED_RATION * self.usual
        return round_step(finest, self._request.factor)

    def _in_steps(self, amount: float) -> float:
        return float(np.floor(amount / self._step + PACK_TOLERANCE))

    def _curve(self, points: Floats) -> Curve:
        """Maps each point of the unit cube to a curve's four parameters."""
        low, start, end, bend = points.T
        # A store that shares cannot keep up a least ration above its supply. One that buys can.
        highest_low = self._usual_steps
        if not self._request.store.shares:
            highest_low = min(_MOST_BOUGHT_START * self._usual_steps + 1, self._top)
            low = low**2
        nearest = self.usual * self._busy / 2
        farthest = _SLOWEST_RISE * max(self._fullest, nearest)
        last = nearest * (farthest / nearest) ** end
        return Curve(
            (1 + (highest_low - 1) * low).round(), last * start**2, last, _MOST_BEND ** (1 - 2 * bend)
        )

    def tables(self, points: Floats) -> Tables:
        """A printable table for each point, with rounded rations and switches."""
        low, start, end, exponent = (part[:, None] for part in self._curve(points))
        up_to = np.minimum(low + self._widest, self._top)
        rise = max(min(self._widest, self._usual_steps), 1)
        length = np.maximum(end - start, self._step)
        #: The steps of ration that one more unit on hand gives until the next count.
        per_unit = 1 / (self._busy_cycle * self._step)

        high = low + rise * (np.maximum(self._fullest - start, 0) / length) ** exponent
        if self._follows_surplus:
            high = np.maximum(high, (self._fullest - self._reach) * per_unit)
        high = np.clip(np.ceil(np.minimum(high, (self._fullest + self._sure_inflow) * per_unit)), low, up_to)
        steps = self._rows_between(low, high)

        halfway = (steps[:, :-1] + steps[:, 1:]) / 2
        switches = start + length * ((halfway - low) / rise) ** (1 / exponent)
        rations, amounts = self._as_posted(steps * self._step)
        enough = np.maximum(amounts * self._busy_cycle - self._sure_inflow, amounts * self._busy)[:, 1:]
        if self._follows_surplus:
            switches = np.minimum(switches, self._reach + enough)
        if not self._request.store.shares:
            # Rows that the stock passes within one opening would be harder to read, and no cheaper.
            is_steep = np.ptp(switches, axis=1, keepdims=True) < self.usual * self._busy
            switches = np.where(is_steep, switches.mean(axis=1, keepdims=True), switches)
        switches = self._rounded(switches, np.round)
        if self._request.store.shares:
            switches = np.maximum(switches, self._rounded(enough * (1 - PACK_TOLERANCE), np.ceil))
        return Tables(rations, switches, up_to[:, 0] * self._step * (not self.is_fixed))

    def _as_posted(self, rations: Floats) -> tuple[Floats, Floats]:
        """Makes rows with the same cells one ration. Returns those, and what each gives on average."""
        store = self._request.store
        if not store.households:
            return rations, rations
        amounts = mean_amount(store, rations)
        for row in range(1, CARD_ROWS):
            is_repeat = amounts[:, row] == amounts[:, row - 1]
            rations[is_repeat, row] = rations[is_repeat, row - 1]
        return rations, amounts

    @property
    def _follows_surplus(self) -> bool:
        """A limit on short visits may need a table that promises less than the store usually hands out."""
        return self._request.max_short is None

    def _rows_between(self, low: Floats, high: Floats) -> Floats:
        """Each row's ration, in steps. Rows are densest near the usual ration, which has a row of its own."""
        first, last = (
            np.arcsinh(np.log(steps / self._usual_steps) / _CLOSE_SPACING) for steps in (low, high)
        )
        places = first + (last - first) * np.linspace(0, 1, CARD_ROWS)
        inner = places[:, 1:-1]
        inner[abs(inner) < (last - first) / (CARD_ROWS - 1) / 2] = 0
        return np.asarray((self._usual_steps * np.exp(_CLOSE_SPACING * np.sinh(places))).round())

    def _rounded(self, switches: Floats, to_whole: Callable[[Floats], Floats]) -> Floats:
        factor = self._request.factor
        switches = round_switches(np.maximum(switches, self._step * min(self._busy, 1)), factor, to_whole)
        if (self._request.store.pack or self._step) * factor % 1 == 0:
            switches = np.ceil(switches * factor - PACK_TOLERANCE) / factor
        return switches
