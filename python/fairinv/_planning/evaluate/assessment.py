"""The plan for one kind of goods: its rule, and every figure about it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..._records.history import History
from ..._support.checks import Floats
from ..._support.sentences import Keyword, Refusal
from ..schema import About, GoodsPlan, Outcomes, Rivals, Rule, Settings, Unit
from ..search.choice import Choice, Chooser
from ..search.openings import opening_days
from ..search.path import SamplePath
from ..search.request import PlanRequest, Record
from .alternatives import loss_goal, short_goal, trade_off, what_a_ladder_would_do, what_tuning_saves
from .evidence import PARTS, Evidence
from .fairness import breakdown
from .forecast import REAL_COVERAGE, STEADY_COVERAGE, ExcessSpread, outlook, ratio_error, with_quantiles
from .replays import replayed, simulator_for

#: How often `plan_for` calls ``advance``, at most.
STAGES = PARTS + 2


@dataclass(frozen=True)
class Goods:
    """One kind of goods that is to be planned."""

    name: str | None
    about: About
    unit: Unit
    record: Record


def plan_for(goods: Goods, request: PlanRequest, advance: Callable[[], None]) -> GoodsPlan:
    record = goods.record
    chooser = Chooser(request, record)
    _check_band(request, chooser.center)
    choice = chooser.choose()
    advance()
    evidence = Evidence(request, record, not goods.about.record.guessed, advance)
    capacity = choice.capacity
    backtest = evidence.backtest()
    walk_forward = evidence.walk_forward(backtest)
    advance()
    excess_spread = evidence.excess_spread(len(record), len(record))
    outlooks = Rivals(
        rule=outlook(chooser, capacity, choice.rule, excess_spread.rule),
        fixed=outlook(chooser, capacity, choice.fixed, excess_spread.fixed),
        everything=outlook(chooser, capacity, None, ExcessSpread()),
    )
    forecast = outlooks.map(lambda found: found.figures)
    advance()
    paths = choice.rivals.map(lambda rule: replayed(chooser.simulator, capacity, rule))
    expected = [
        with_quantiles(found.outcome, chooser, capacity, rule)
        for found, rule in zip(outlooks, choice.rivals, strict=True)
    ]
    outcomes = Outcomes(
        forecast=Rivals(*expected),
        replayed=paths.map(SamplePath.outcome),
        unseen=evidence.outcomes(guessing=False),
        guessed=evidence.outcomes(guessing=True),
        unseen_periods=evidence.unseen_periods,
    )
    return GoodsPlan(
        **vars(goods.about),
        name=goods.name,
        unit=goods.unit,
        store=request.store,
        capacity=capacity,
        rule=choice.rule,
        band_was_chosen=request.delta is None
        and request.max_loss is None
        and not request.store.goes_by_welfare,
        fixed=choice.fixed.least,
        settings=_settings(choice),
        loss_goal=loss_goal(choice, forecast.rule.loss_share.expected),
        short_goal=short_goal(choice, forecast.rule.short_visits.expected),
        tuning=what_tuning_saves(choice, forecast.rule.cost.expected),
        forecast=forecast,
        replayed=paths.map(lambda path: path.replay(record.usual_supply)),
        backtest=backtest,
        walk_forward=walk_forward,
        trade_off=trade_off(choice, outcomes.forecast),
        outcomes=outcomes,
        ladder_would=what_a_ladder_would_do(choice),
        breakdown=breakdown(choice, paths.rule),
    )


def _settings(choice: Choice) -> Settings:
    chooser = choice.chooser
    request = choice.chooser.request
    record = choice.chooser.record
    return Settings(
        seed=request.seed,
        max_short=request.max_short,
        tune=request.tune,
        band=choice.band,
        block_length=chooser.block_length,
        coverage=REAL_COVERAGE,
        steady_coverage=STEADY_COVERAGE,
        ratio_error=ratio_error(chooser),
        opening_days=opening_days(record.weekdays, record.demand) if request.store.ladder else (),
        routine=chooser.simulator.routine,
    )


def _check_band(request: PlanRequest, center: float) -> None:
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
    simulator = simulator_for(plan, Record.of(history, "").weighted(plan.store))
    rule, fixed = (
        replayed(simulator, plan.capacity, rule).series.stock for rule in (plan.rule, Rule.fixed(plan.fixed))
    )
    return StockPaths(history, rule, fixed)
