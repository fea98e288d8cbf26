"""How a store that follows a guide goes about its week, and what the guide's cells are."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._core import PACK_TOLERANCE
from ..._support.checks import Flags, Floats
from ..schema import Routine, Store
from .openings import WEEK
from .request import Record

#: A surplus is divided among this quantile of an opening's demand. To leave the last visitors with nothing is
#: worse than to throw a little away, so it is above the median.
_SURPLUS_QUANTILE = 0.75


class Cycles(NamedTuple):
    """What happens between one count and the next, for each count of a record."""

    demand: Floats
    #: What comes in after the count, and in time for an opening before the next.
    inflow: Floats


def review_periods(store: Store, record: Record) -> Flags:
    if store.review is None:
        return record.demand > 0
    return np.asarray(np.array(record.weekdays) == store.review)


def cycles_of(store: Store, record: Record) -> Cycles:
    if store.review is None:
        demand = record.demand[record.demand > 0]
        return Cycles(demand, np.zeros(len(demand)))
    counts = np.flatnonzero(review_periods(store, record))
    if len(counts) < 2:
        return Cycles(np.array([WEEK * record.demand.mean()]), np.zeros(1))
    is_count = review_periods(store, record)
    cycle = np.cumsum(is_count)
    openings = np.flatnonzero(record.demand > 0)
    last_opening = np.full(cycle[-1] + 1, -1)
    np.maximum.at(last_opening, cycle[openings], openings)
    # What comes after a cycle's last opening is part of the next count.
    is_in_time = np.arange(len(record)) <= last_opening[cycle]
    later_supply = np.where(is_in_time & ~is_count, record.supply, 0)
    # The last cycle is not complete.
    return Cycles(np.add.reduceat(record.demand, counts)[:-1], np.add.reduceat(later_supply, counts)[:-1])


def _openings_in_week(record: Record) -> float:
    """Over whole weeks, since the odd days at the end would tilt the mean."""
    if not record.weekdays:
        return 1.0
    weeks = max(len(record) // WEEK, 1)
    return max(int(np.count_nonzero(record.demand[: weeks * WEEK])) / weeks, 1.0)


def routine_of(store: Store, record: Record) -> Routine | None:
    """None unless the store follows a guide, and somebody came."""
    came = record.demand[record.demand > 0]
    if not store.guided or not len(came):
        return None
    one_pack_each = float(came.mean()) * store.mix.households_per_weight * (store.pack or 0)
    supply_per_opening = float(record.supply.sum()) / len(came)
    is_weekly = store.review is not None
    # Where the shelf is counted at every opening, only goods that are scarce on the whole are held back.
    is_rationed = store.shares and (is_weekly or supply_per_opening < one_pack_each)
    return Routine(
        surplus_demand=float(np.quantile(came, _SURPLUS_QUANTILE)),
        inflow=float(cycles_of(store, record).inflow.mean()),
        openings=_openings_in_week(record),
        least_set_out=0.0 if is_weekly else supply_per_opening,
        set_out_below=one_pack_each if is_rationed else 0.0,
    )


def amounts_by_size(store: Store, nominal: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """What each size of household gets under those rations, along a last axis, as the core rounds it."""
    exact = np.multiply.outer(nominal, store.mix.weights if weights is None else weights)
    if not store.pack:
        return np.asarray(exact)
    return np.asarray(np.maximum(np.floor(exact / store.pack + 0.5 + PACK_TOLERANCE), 1) * store.pack)


def mean_amount(store: Store, nominal: ArrayLike) -> Floats:
    """What a unit of weight gets on average."""
    return np.asarray(amounts_by_size(store, nominal) @ store.mix.frequencies)


def mean_root(store: Store, nominal: ArrayLike) -> Floats:
    """The mean, over units of weight, of the square root of what each gets."""
    return np.asarray(np.sqrt(amounts_by_size(store, nominal) * store.mix.weights) @ store.mix.frequencies)
