"""Plans made at earlier dates, and what they lost on the periods that followed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._records.values.dates import Days
from ..._support.checks import Floats
from ..schema import Backtest, Duel, Overall, Replay, Rule, Step, Verdict, WalkForward, WhatIf
from ..search.choice import MOST_STRETCHES, Choice, Chooser
from ..search.request import Record, Request
from ..search.trials import as_rows, simulated
from .forecast import Straying, outlook, ratio_error
from .replays import Leg, LegTotals, Player, over_legs, walked

#: A long record is cut into this many parts, and a plan is made after each but the first.
PARTS = 9
_FEWEST_KNOWN = 6
#: Earlier plans are many, so their forecasts take fewer stretches.
_QUICK_STRETCHES = 200
#: A difference of less than this share of the supply counts for nothing.
_NEGLIGIBLE = 1e-3
#: The rule wins if it costs at most this share of a fixed ration's, and has lately lost at this many times.
_WINS, _LOSES = 0.98, 1.05
#: A change of store helps if it costs at most this share; planning less often is as good up to this many
#: times.
_HELPS, _AS_GOOD = 0.95, 1.1
#: Over several legs, errors shrink by this power of their count: less than the half of independent ones.
_CANCELLING = 0.125

#: The capacity and the rule that a plan leads to.
Use: TypeAlias = Callable[[Choice], tuple[float, Rule]]


class _Expectation(NamedTuple):
    """The mean share lost, and the mean and the spread of its square root."""

    mean: float
    middle: float
    spread: float


@dataclass(frozen=True)
class _EarlierPlan:
    """One that was made from the periods before ``start``, and is kept until ``end``."""

    start: int
    end: int
    choice: Choice
    expected: Duel[_Expectation]


class _Outcome(NamedTuple):
    plan: _EarlierPlan
    expected: _Expectation
    totals: LegTotals


class Evidence:
    def __init__(
        self, request: Request, record: Record, dates: Days | None, advance: Callable[[], None]
    ) -> None:
        self.store, self.record, self.dates = request.store, record, dates
        self.last_third = 2 * len(record) // 3
        self.choices = self._choose(request, advance)
        starts = [*self.choices]
        self.plans = [
            _EarlierPlan(start, end, self.choices[start], _expected(self.choices[start], end - start))
            for start, end in zip(starts, [*starts[1:], len(record)], strict=False)
        ]
        self.totals = Duel(self._walk(_own_rule), self._walk(_fixed_ration))

    def _choose(self, request: Request, advance: Callable[[], None]) -> dict[int, Choice]:
        periods, choices = len(self.record), {}
        parts = _parts_for(periods)
        for start in (part * periods // parts for part in range(2, parts)):
            known = self.record.until(start)
            if start >= _FEWEST_KNOWN and known.supply.any() and known.demand.any():
                # The backtest's is the very plan that the first two thirds would have been given.
                stretches = MOST_STRETCHES if start == self.last_third else _QUICK_STRETCHES
                choices[start] = Chooser(request, known, stretches).choose(or_nearest=True)
            advance()
        return choices

    @property
    def _unseen_periods(self) -> int:
        return len(self.record) - self.plans[0].start

    def _date(self, index: int) -> str | None:
        return None if self.dates is None else str(self.dates[index])

    def _walk(self, use: Use, every: int = 1) -> list[LegTotals]:
        legs = [Leg(plan.start, *use(plan.choice)) for plan in self.plans[::every]]
        return walked(self.store, self.record, legs) if legs else []

    def _overall(self, totals: list[LegTotals]) -> Overall:
        return over_legs(totals, self._unseen_periods)

    def straying(self, until: int, periods: int) -> Duel[Straying]:
        """From the legs that had ended by then, for a stretch of that many periods."""
        if not self.plans:
            return Duel(Straying(), Straying())
        kept = min(self._unseen_periods / len(self.plans) / periods, 1) ** _CANCELLING
        ended = [plan for plan in self.plans if plan.end <= until]
        rule = map(_Outcome, ended, (plan.expected.rule for plan in ended), self.totals.rule)
        fixed = map(_Outcome, ended, (plan.expected.fixed for plan in ended), self.totals.fixed)
        return Duel(_straying([*rule], kept), _straying([*fixed], kept))

    def backtest(self) -> Backtest | None:
        cut = self.last_third
        supply, demand = self.record.supply[cut:], self.record.demand[cut:]
        if cut not in self.choices or not supply.any() or not demand.any():
            return None
        choice = self.choices[cut]
        results = choice.rivals.map(lambda rule: self._on_last_third(choice.capacity, rule))
        straying = self.straying(cut, len(supply)).rule
        forecast = outlook(choice.chooser, choice.capacity, choice.rule, straying, len(supply)).loss_share
        return Backtest(
            earlier_periods=cut,
            later_periods=len(supply),
            later_first=self._date(cut),
            rule=choice.rule,
            capacity=choice.capacity,
            block_length=choice.chooser.block_length,
            earlier_center=choice.chooser.center,
            later_center=float(supply.sum() / demand.sum()),
            results=results,
            forecast=forecast,
            held=bool(results.rule.loss_share <= forecast.high + _NEGLIGIBLE),
        )

    def _on_last_third(self, capacity: float, rule: Rule | None) -> Replay:
        cut, record = self.last_third, self.record
        player = Player(self.store, float(record.supply[:cut].mean()))
        return player.replay(record.supply[cut:], record.demand[cut:], capacity, rule)

    def walk_forward(self, test: Backtest | None) -> WalkForward | None:
        if not self.plans or not self.record.supply[self.plans[0].start :].any():
            return None
        results = self.totals.map(self._overall)
        return WalkForward(
            periods=self._unseen_periods,
            steps=[self._step(index) for index in range(len(self.plans))],
            results=results,
            verdict=self._verdict(results, test),
            plan_again_every=self._plan_again_every(),
            wider_band=self._what_if(_wider, results, test),
            more_room=self._what_if(_roomier, results, test),
        )

    @property
    def _slack(self) -> float:
        """A difference in cost that counts for nothing."""
        return _NEGLIGIBLE * self.plans[-1].choice.chooser.tuner.worth

    def _step(self, index: int) -> Step:
        plan = self.plans[index]
        totals = self.totals.map(lambda legs: legs[index])
        return Step(
            known_periods=plan.start,
            periods=plan.end - plan.start,
            first=self._date(plan.start),
            capacity=plan.choice.capacity,
            block_length=plan.choice.chooser.block_length,
            rule=plan.choice.rule,
            fixed=plan.choice.fixed.least,
            expected=plan.expected.rule.mean,
            loss_share=totals.map(lambda leg: leg.loss / leg.supply if leg.supply else None),
        )

    def _verdict(self, results: Duel[Overall], test: Backtest | None) -> Verdict:
        if results.rule.cost >= _WINS * results.fixed.cost - self._slack:
            return "no_better"
        # A third of the record is noisier than the whole, so it gets ten times the slack.
        lately = self._slack * self.record.supply[self.last_third :].mean() / self.record.supply.mean()
        if test and test.results.rule.cost > _LOSES * test.results.fixed.cost + 10 * lately:
            return "mixed"
        return "better"

    def _what_if(self, change: Use, results: Duel[Overall], test: Backtest | None) -> WhatIf:
        found = self._overall(self._walk(change))
        helps = found.cost < _HELPS * min(results.rule.cost, results.fixed.cost) - self._slack
        if helps and test:
            lately = self._on_last_third(*change(self.choices[self.last_third]))
            helps = lately.cost <= min(test.results.rule.cost, test.results.fixed.cost)
        return WhatIf(found, bool(helps))

    def _plan_again_every(self) -> int:
        """The longest wait that did about as well as any, in periods."""
        waits = sorted({min(every, len(self.plans)) for every in (1, 2, 4)})
        costs = [self._overall(self._walk(_own_rule, every)).cost for every in waits]
        longest = 1
        for every, cost in zip(waits[1:], costs[1:], strict=True):
            if cost > _AS_GOOD * min(costs) + 2 * self._slack:
                break
            longest = every
        return round(longest * (self._unseen_periods / len(self.plans)))


def _parts_for(periods: int) -> int:
    """Always a multiple of three, so that one plan is made at two thirds."""
    if periods >= 45:
        return PARTS
    return 6 if periods >= 18 else 3


def _expected(choice: Choice, periods: int) -> Duel[_Expectation]:
    run = replace(choice.chooser.run, horizon=periods, replications=_QUICK_STRETCHES, warmup=500)
    rule, fixed = simulated(
        choice.chooser.model, choice.capacity, as_rows([choice.rule, choice.fixed]), run
    ).loss_share[0]

    def summary(shares: Floats) -> _Expectation:
        return _Expectation(float(shares.mean()), float(np.sqrt(shares).mean()), float(np.sqrt(shares).std()))

    return Duel(rule, fixed).map(summary)


def _straying(outcomes: list[_Outcome], kept: float) -> Straying:
    ratios, ratios_allowed, losses, losses_allowed = [], [], [], []
    for plan, expected, leg in outcomes:
        if not (leg.supply and leg.demand):
            continue
        chooser, periods = plan.choice.chooser, plan.end - plan.start
        ratios.append(math.log(leg.supply / leg.demand / chooser.center))
        ratios_allowed.append(ratio_error(chooser) * math.sqrt(1 + plan.start / periods))
        losses.append(math.sqrt(leg.loss / max(leg.supply, chooser.center * leg.demand)) - expected.middle)
        losses_allowed.append(expected.spread * math.sqrt(1 + periods / plan.start))
    return Straying(kept * _excess(ratios, ratios_allowed), kept * _excess(losses, losses_allowed))


def _excess(errors: list[float], allowed: list[float]) -> float:
    """What is left of the errors' variance after that which was allowed for, and after chance."""
    if not errors:
        return 0.0
    chance = 1 + math.sqrt(2 / len(errors))
    return math.sqrt(max(float(np.mean(np.square(errors)) - chance * np.mean(np.square(allowed))), 0))


def _own_rule(choice: Choice) -> tuple[float, Rule]:
    return choice.capacity, choice.rule


def _fixed_ration(choice: Choice) -> tuple[float, Rule]:
    return choice.capacity, choice.fixed


def _wider(choice: Choice) -> tuple[float, Rule]:
    """Half as wide again, and by at least a pack or a tenth of a ration."""
    chooser = choice.chooser
    band = max(1.5 * choice.band, choice.band + (chooser.request.store.pack or 0.1 * chooser.center))
    return choice.capacity, _quickly(chooser, choice.capacity, min(band, 2 * chooser.center))


def _roomier(choice: Choice) -> tuple[float, Rule]:
    return 2 * choice.capacity, _quickly(choice.chooser, 2 * choice.capacity, choice.band)


def _quickly(chooser: Chooser, capacity: float, band: float) -> Rule:
    if chooser.request.tune:
        return chooser.tuner.best(capacity, [band], 1)[0].rule
    return chooser.plain(capacity, band)
