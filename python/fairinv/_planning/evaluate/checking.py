"""Whether a store still behaves as its plan expects."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..._records.column import Column, Where, filters
from ..._records.files.sheet import File
from ..._records.history import History, reading_of
from ..._records.notes import MissingSide
from ..._records.options import ROLES, Options, for_role
from ..._records.reader import read_files
from ..._records.spelling import value_key
from ..._records.usual import Usual
from ..._records.values.units import SIZES, unit_in
from ..._support.checks import Flags, brief
from ..._support.sentences import count
from ..schema import Contents, GoodsPlan, Outcome, Range, RecordSummary, Replay, SeveralPlans, each_kind
from ..search.request import Flow, Record
from ..search.simulator import Leg
from .forecast import BEYOND_CHANCE
from .grouping import as_planned
from .replays import simulator_for, walked

#: A check needs at least this many periods.
_FEWEST_PERIODS = 3
#: A share this much above a range still counts as within it.
_GRACE = 0.005
#: The supply per visit has changed if it moved beyond chance, and by at least this share.
_LEAST_CHANGE = 0.05


@dataclass(frozen=True)
class GoodsCheck:
    periods: int
    seen: Replay
    outcome: Outcome
    #: The supply per visit.
    center: float
    most_loss_share: float
    drifted: bool
    goes_short: bool

    @property
    def held(self) -> bool:
        return self.seen.loss_share <= self.most_loss_share

    @property
    def plan_again(self) -> bool:
        return self.drifted or self.goes_short or not self.held


@dataclass(frozen=True)
class Check:
    #: With one kind of goods in the records, its name is "".
    goods: dict[str, GoodsCheck]
    #: Whether the records go past the plan's own.
    is_fresh: bool
    #: The sides of the newer records that are a guess.
    guessed: tuple[str, ...]


def read_like(record: RecordSummary, files: Sequence[File], given: Options) -> History:
    """Reads new records with the options of the plan's own, unless others are given."""
    if record.first:
        options = Options(period=record.period)
    else:
        options = Options()
    options |= record.options
    if "where" not in given:
        _check_kept(options.get("where"), "--where")
    for role in ROLES:
        column = options.get(role)
        if role not in given and isinstance(column, Column):
            _check_kept(column.where, f"--{role} and --{role}-where")
    recorded = cast(Options, {name: value for name, value in options.items() if not isinstance(value, Usual)})
    try:
        return read_files(files, recorded | given)
    except MissingSide as error:
        guess = options.get(error.role)
        if not isinstance(guess, Usual):
            raise
        # The new records lack what the plan's lacked, so its guess has to stand.
        return read_files(files, recorded | for_role(error.role, guess) | given)


def _check_kept(where: Where, flags: str) -> None:
    if withheld := [name for name, values in filters(where).items() if None in values]:
        raise ValueError(
            f"the plan's records were filtered on {withheld[0]!r}, by a value that a plan does not keep; "
            f"pass {flags} again"
        )


def check(contents: Contents, history: History) -> Check:
    """Replays the plan on the periods after its own record, or on all of them if too few are later."""
    check_alike(contents, history)
    history = as_planned(contents, history)
    guessed = reading_of(history).guessed
    later = _later_periods(contents.record, history)
    is_fresh = bool(later.sum() >= _FEWEST_PERIODS)
    if not is_fresh:
        later[:] = True
    dates = None if history.dates is None else history.dates[later]
    history = replace(history, dates=dates, supply=history.supply[later], demand=history.demand[later])
    demand = history.demand
    if len(demand) < _FEWEST_PERIODS or not demand.any():
        raise ValueError(
            f"these records have only {count(len(demand), history.period)}, or no demand; a check needs at "
            f"least {_FEWEST_PERIODS} with some"
        )
    if isinstance(contents, GoodsPlan) and not history.goods:
        return Check({"": _check_one(contents, Record.of(history, ""))}, is_fresh, guessed)
    goods = {name: _check_one(plan, record_of(history, name)) for name, plan in each_kind(contents).items()}
    return Check(goods, is_fresh, guessed)


def record_of(history: History, name: str) -> Record:
    """The record of those goods. If the history does not name them, their supply is 0."""
    spellings = {value_key(known): known for known in history.goods}
    if value_key(name) in spellings:
        return Record.of(history, spellings[value_key(name)])
    nothing = np.zeros(len(history.demand))
    return Record(
        nothing, history.demand if history.demand.ndim == 1 else nothing, history.period, history.dates
    )


def check_alike(contents: Contents, history: History) -> None:
    """Refuses records whose period, unit or division into goods differs from the plan's."""
    if not isinstance(history, History):
        raise TypeError(
            f"history={brief(history)} is not a History; read the records with fairinv.read_history"
        )
    period = contents.record.period
    if history.period != period:
        raise ValueError(
            f"the plan is by {period}, and these records by {history.period}; read them with --period "
            f"{period}"
        )
    planned = unit_in(contents.record.columns[0])
    now = unit_in(history.columns[0])
    if planned and now and SIZES[planned.lower()] != SIZES[now.lower()]:
        raise ValueError(f"the plan's records are in {planned}, and these in {now}; convert them")
    if contents.record.per_goods != (history.demand.ndim == 2) and history.goods:
        raise ValueError(
            "only one of the plan and these records gives each of the goods its own demand; read them "
            + ("with" if contents.record.per_goods else "without")
            + " --demand-per-goods"
        )
    mismatch = "only one of the plan and these records has several goods; read them"
    if isinstance(contents, SeveralPlans):
        if not history.goods:
            raise ValueError(f"{mismatch} with --goods")
    elif history.goods and contents.name is None:
        raise ValueError(f"{mismatch} without --goods")


def _later_periods(record: RecordSummary, history: History) -> Flags:
    if history.dates is None or record.last is None:
        return np.ones(len(history.demand), bool)
    return np.asarray(history.dates > np.datetime64(record.last))


def _check_one(plan: GoodsPlan, later: Record) -> GoodsCheck:
    record = plan.record
    forecast = plan.forecast.rule
    later = later.weighted(plan.store)
    supply = later.supply
    demand = later.demand
    flow = Flow(record.usual_supply, record.supply_per_visit)
    path = walked(simulator_for(plan, later), [Leg(0, plan.capacity, plan.rule)], flow)
    seen = path.replay(record.usual_supply)
    # The variance of the difference between the two records' means, relative to that of the plan's own.
    variance = 1 + record.periods / len(demand)
    if demand.any():
        center = float(supply.sum() / demand.sum())
    else:
        center = record.supply_per_visit
    error = plan.settings.ratio_error
    if not error:
        error = float(np.std(supply - center * demand)) / record.usual_supply / math.sqrt(record.periods)
    change = abs(center / record.supply_per_visit - 1)
    sampling_margin = BEYOND_CHANCE * error * math.sqrt(variance)
    is_limited = plan.settings.max_short is not None
    return GoodsCheck(
        periods=len(demand),
        seen=seen,
        outcome=path.outcome(),
        center=center,
        most_loss_share=_most(forecast.loss_share, variance)
        + path.loss_share_for_want_of_stock(sampling_margin),
        drifted=bool(change > max(sampling_margin, _LEAST_CHANGE)),
        goes_short=is_limited and seen.short_visits > _most(forecast.short_visits, variance),
    )


def _most(forecast: Range, variance: float) -> float:
    """The forecast's upper bound, widened for a record that is shorter than the plan's own."""
    middle = math.sqrt(forecast.expected)
    high = math.sqrt(forecast.high)
    return (middle + (high - middle) * math.sqrt(max(variance / 2, 1))) ** 2 + _GRACE
