"""The guide for every count of the shelf, as a table in which to look a count up."""

from __future__ import annotations

import bisect
import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.checks import LARGEST
from ..._support.rounding import clean, significant
from ..schema import GoodsPlan
from .guide import GuideRow, cells_of, row_for

#: Goods that are measured are counted in steps of at most this share of a period's supply.
_COARSEST_STEP = 0.05
#: The amounts to set out are merged into at most this many ranges of the count.
_SET_OUT_RANGES = 12
#: This many rows lead from the table's largest ration to the most that is given of a surplus.
_SURPLUS_ROWS = 3


class Counts(NamedTuple):
    """A range of counts, with both ends included. The last range has no upper end."""

    low: float
    high: float | None


class LookupRow(NamedTuple):
    #: It is None for a row that only a surplus reaches.
    counts: Counts | None
    cells: tuple[float, ...]
    #: From this surplus on, the day's amounts are at least these.
    surplus: float
    #: For scarce goods, the packs to set out at each opening.
    set_out: list[tuple[Counts, int]]


def counting_step(plan: GoodsPlan) -> float:
    """To how fine an amount the shelf is counted. It is a power of ten in the unit that is shown."""
    factor = plan.unit.factor
    if plan.store.pack == 1 and factor == 1:
        return 1.0
    fine_enough = 10.0 ** math.floor(math.log10(_COARSEST_STEP * plan.record.usual_supply * factor))
    return min(fine_enough, 1.0) / factor


def lookup_rows(plan: GoodsPlan) -> list[LookupRow]:
    """The rows that a count leads to, if nothing would be lost. ``plan`` follows a guide."""
    routine = plan.settings.routine
    assert routine is not None
    rule = plan.rule
    step = counting_step(plan)
    unlimited = replace(plan, capacity=LARGEST)

    @functools.cache
    def row_at(steps: int) -> GuideRow:
        return row_for(unlimited, steps * step)

    def counts(first: int, last: int) -> Counts:
        return Counts(clean(first * step), None if last == top else clean(last * step))

    def set_out(first: int, last: int) -> list[tuple[Counts, int]]:
        least = row_at(first).set_out
        if least is None:
            return []
        stride = math.ceil(((row_at(last).set_out or 0) - least + 1) / _SET_OUT_RANGES)
        runs = _runs(lambda steps: ((row_at(steps).set_out or 0) - least) // stride, first, last)
        return [(counts(low, high), row_at((low + high) // 2).set_out or 0) for low, high in runs]

    # Beyond the last switch and the last count that is scarce, nothing changes.
    top = math.ceil(max([*rule.switches, routine.set_out_below * routine.openings]) / step) + 1
    rows = []
    for first, last in _runs(lambda steps: (row_at(steps).cells, row_at(steps).set_out is None), 0, top):
        ration = rule.rations[bisect.bisect_right(rule.switches, clean(first * step))]
        surplus = ration * routine.surplus_demand
        rows.append(LookupRow(counts(first, last), row_at(first).cells, surplus, set_out(first, last)))
    return rows


def surplus_rows(plan: GoodsPlan) -> list[LookupRow]:
    """Rows above the table's largest ration, for a day on which much would be lost."""
    routine = plan.settings.routine
    assert routine is not None
    record = plan.record
    most_on_hand = min(plan.capacity, record.supply) + (record.largest_supply or record.supply)
    most = min(plan.rule.up_to, most_on_hand / routine.surplus_demand)
    rows = []
    cells = cells_of(plan, plan.rule.most)
    for ration in np.geomspace(plan.rule.most, max(most, plan.rule.most), _SURPLUS_ROWS + 1)[1:].tolist():
        surplus = significant(ration * routine.surplus_demand, 2)
        larger = cells_of(plan, min(surplus / routine.surplus_demand, plan.rule.up_to))
        if ration > plan.rule.most and larger > cells:
            cells = larger
            rows.append(LookupRow(None, cells, surplus, []))
    return rows


def _runs(key: Callable[[int], Hashable], first: int, last: int) -> list[tuple[int, int]]:
    """The runs of whole numbers with the same key, by bisection. A key never returns once it has changed."""
    runs = []
    while first <= last:
        own = key(first)
        low = first
        high = last
        while low < high:
            middle = (low + high + 1) // 2
            if key(middle) == own:
                low = middle
            else:
                high = middle - 1
        runs.append((first, low))
        first = low + 1
    return runs
