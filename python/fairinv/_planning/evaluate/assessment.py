"""The plan for one kind of goods: its rule, and every figure about it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..._records.history import History
from ..._records.values.dates import Days
from ..._support.checks import Floats
from ..._support.sentences import Keyword, Refusal
from ..schema import About, GoodsPlan, Rivals, Rule, Settings, Unit
from ..search.choice import Chooser
from ..search.request import Record, Request
from .alternatives import loss_goal, short_goal, trade_off, what_tuning_saves
from .evidence import PARTS, Evidence
from .forecast import REAL_COVERAGE, STEADY_COVERAGE, Straying, outlook, ratio_error
from .replays import Player

#: How often `plan_for` calls ``advance``, at most.
STAGES = PARTS + 2


@dataclass(frozen=True)
class Goods:
    """One kind of goods that is to be planned."""

    name: str | None
    about: About
    unit: Unit
    record: Record
    dates: Days | None


def plan_for(goods: Goods, request: Request, advance: Callable[[], None]) -> GoodsPlan:
    record = goods.record
    chooser = Chooser(request, record)
    _check_band(request, chooser.center)
    choice = chooser.choose()
    advance()
    evidence = Evidence(request, record, goods.dates, advance)
    capacity, backtest = choice.capacity, evidence.backtest()
    walk_forward = evidence.walk_forward(backtest)
    advance()
    straying = evidence.straying(len(record), len(record))
    forecast = Rivals(
        rule=outlook(chooser, capacity, choice.rule, straying.rule),
        fixed=outlook(chooser, capacity, choice.fixed, straying.fixed),
        everything=outlook(chooser, capacity, None, Straying()),
    )
    advance()
    player = Player(request.store, float(record.supply.mean()))
    settings = Settings(
        seed=request.seed,
        max_short=request.max_short,
        tune=request.tune,
        band=choice.band,
        block_length=chooser.block_length,
        coverage=REAL_COVERAGE,
        steady_coverage=STEADY_COVERAGE,
        ratio_error=ratio_error(chooser),
    )
    return GoodsPlan(
        **vars(goods.about),
        name=goods.name,
        unit=goods.unit,
        store=request.store,
        capacity=capacity,
        rule=choice.rule,
        band_was_chosen=request.delta is None and request.max_loss is None,
        fixed=choice.fixed.least,
        settings=settings,
        loss_goal=loss_goal(choice, forecast.rule.loss_share.expected),
        short_goal=short_goal(choice, forecast.rule.short_visits.expected),
        tuning=what_tuning_saves(choice, forecast.rule.cost.expected),
        forecast=forecast,
        replayed=choice.rivals.map(lambda rule: player.replay(record.supply, record.demand, capacity, rule)),
        backtest=backtest,
        walk_forward=walk_forward,
        trade_off=trade_off(choice, forecast),
    )


def _check_band(request: Request, center: float) -> None:
    if not request.tune and request.delta and request.delta > 2 * center * (1 + 1e-12):
        raise Refusal(
            Keyword("delta"),
            f"={request.delta} would make the low allocation negative (center is {center}); use ",
            Keyword("delta"),
            f" <= {2 * center}",
        )


@dataclass(frozen=True)
class StockPaths:
    """How full the store would have been over a record."""

    history: History
    rule: Floats
    fixed: Floats


def stock_paths(plan: GoodsPlan, history: History) -> StockPaths:
    player = Player(plan.store, float(history.supply.mean()))
    rule, fixed = (
        player.path(history.supply, history.demand, plan.capacity, rule).stock
        for rule in (plan.rule, Rule.fixed(plan.fixed))
    )
    return StockPaths(history, rule, fixed)
