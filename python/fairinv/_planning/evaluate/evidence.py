"""Plans made at earlier dates, and how they did on the periods that followed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._support.checks import Floats
from ..schema import Backtest, Duel, Outcome, Rivals, Rule, Step, Verdict, WalkForward, WhatIf
from ..search.choice import MOST_RESAMPLES, Choice, Chooser
from ..search.path import SamplePath
from ..search.request import PlanRequest, Record
from ..search.simulator import Leg, Resamples, Simulator, row_of
from .forecast import BEYOND_CHANCE, ExcessSpread, figures_of, outlook, ratio_error
from .replays import walked

#: A long record is cut into this many parts, and a plan is made after each but the first.
PARTS = 9
#: An earlier plan is made only from at least this many periods.
_FEWEST_KNOWN = 6
#: Earlier plans are many, so their forecasts take fewer resamples.
_QUICK_RESAMPLES = 200
#: A difference of less than this share of the supply counts for nothing.
_NEGLIGIBLE = 1e-3
#: The rule beats a fixed ration if it costs at most this share of that ration's cost.
_WINS = 0.98
#: The verdict is mixed if, on the last third, the rule costs more than this many times the fixed ration.
_LOSES = 1.05
#: A wider band or a larger store helps if it cuts the cost to this share.
_HELPS = 0.95
#: Planning less often is as good if it costs at most this many times as much.
_AS_GOOD = 1.1
#: Over n legs, the excess spread shrinks as n to the minus this power. Independent errors would give 0.5.
_CANCELLING = 0.125

#: A rule is better than a rival if it gives more than this many times the welfare.
_MORE_WELFARE = 1.005
#: The verdict is mixed if, on the last third, a fixed ration gives this many times the rule's welfare.
_CLEARLY_MORE_WELFARE = 1.03

#: The capacity and the rule that a plan leads to.
Use: TypeAlias = Callable[[Choice], tuple[float, Rule | None]]
#: The capacity and rule of each rival.
_USES: Rivals[Use] = Rivals(
    rule=lambda choice: (choice.capacity, choice.rule),
    fixed=lambda choice: (choice.capacity, choice.fixed),
    everything=lambda choice: (choice.capacity, None),
)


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


class _Trial(NamedTuple):
    plan: _EarlierPlan
    expected: _Expectation
    path: SamplePath


class Evidence:
    def __init__(
        self, request: PlanRequest, record: Record, is_real: bool, advance: Callable[[], None]
    ) -> None:
        """A record that is partly a guess has no unseen periods, since they would only repeat the guess."""
        self.store = request.store
        self.record = record
        self.simulator = Simulator(request.store, record)
        self.last_third = 2 * len(record) // 3
        self.choices = self._choose(request, advance) if is_real else {}
        starts = [*self.choices]
        self.plans = [
            _EarlierPlan(start, end, self.choices[start], _expected(self.choices[start], end - start))
            for start, end in zip(starts, [*starts[1:], len(record)], strict=False)
        ]
        self.paths = _USES.map(self._walk) if self.plans else None

    def _choose(self, request: PlanRequest, advance: Callable[[], None]) -> dict[int, Choice]:
        """The plan that would have been made at each earlier date, by the number of periods then known."""
        periods = len(self.record)
        choices = {}
        parts = _parts_for(periods)
        for start in (part * periods // parts for part in range(2, parts)):
            known = self.record.until(start)
            if start >= _FEWEST_KNOWN and known.supply.any() and known.demand.any():
                # The backtest's is the very plan that the first two thirds would have been given.
                if start == self.last_third:
                    resamples = MOST_RESAMPLES
                else:
                    resamples = _QUICK_RESAMPLES
                choices[start] = Chooser(request, known, resamples).choose(or_nearest=True)
            advance()
        return choices

    @property
    def unseen_periods(self) -> int:
        if self.plans:
            return len(self.record) - self.plans[0].start
        return 0

    def _date(self, index: int) -> str | None:
        if self.record.dates is None:
            return None
        return str(self.record.dates[index])

    def _walk(self, use: Use, every: int = 1, guessing: bool = False) -> SamplePath:
        """Replays the unseen periods, with a new plan at each ``every``-th planning date."""
        return _walk_under(self.simulator, self.plans[::every], use, guessing)

    def _under(self, plan: _EarlierPlan, path: SamplePath) -> SamplePath:
        first = self.plans[0].start
        return path.part(plan.start - first, plan.end - first)

    def _on_last_third(self, use: Use) -> SamplePath:
        choice = self.choices[self.last_third]
        return walked(self.simulator, [Leg(self.last_third, *use(choice))], choice.chooser.record.flow)

    def outcomes(self, guessing: bool) -> Rivals[Outcome] | None:
        """On all the unseen periods. Only a ladder's card looks at the head count, so only it has to
        guess."""
        if not self.paths or not self.paths.rule.supply.any() or not self.paths.rule.demand.any():
            return None
        if guessing and self.store.guided:
            return None
        if not guessing:
            return self.paths.map(SamplePath.outcome)
        if self.store.ladder:
            return _USES.map(lambda use: self._walk(use, guessing=True).outcome())
        return None

    def excess_spread(self, until: int, periods: int) -> Duel[ExcessSpread]:
        """How far the legs that ended by ``until`` missed their forecasts, beyond sampling error.

        It is scaled for a forecast of ``periods`` periods.
        """
        if not self.paths:
            return Duel(ExcessSpread(), ExcessSpread())
        kept = min(self.unseen_periods / len(self.plans) / periods, 1) ** _CANCELLING
        ended = [plan for plan in self.plans if plan.end <= until]
        paths = Duel(self.paths.rule, self.paths.fixed)
        if ended and until < len(self.record):
            # A walk's opening stock depends on its closing one, so later periods must be left out of it.
            simulator = Simulator(self.store, self.record.until(until))
            paths = Duel(_USES.rule, _USES.fixed).map(lambda use: _walk_under(simulator, ended, use))
        rule = [_Trial(plan, plan.expected.rule, self._under(plan, paths.rule)) for plan in ended]
        fixed = [_Trial(plan, plan.expected.fixed, self._under(plan, paths.fixed)) for plan in ended]
        return Duel(_excess_spread(rule, kept), _excess_spread(fixed, kept))

    def backtest(self) -> Backtest | None:
        """Plans on the first two thirds and replays the rest. None if the record does not allow that."""
        cut = self.last_third
        supply = self.record.supply[cut:]
        demand = self.record.demand[cut:]
        if cut not in self.choices or not supply.any() or not demand.any():
            return None
        choice = self.choices[cut]
        paths = _USES.map(self._on_last_third)
        results = paths.map(lambda path: path.replay(choice.chooser.record.usual_supply))
        excess_spread = self.excess_spread(cut, len(supply)).rule
        forecast = outlook(
            choice.chooser, choice.capacity, choice.rule, excess_spread, len(supply)
        ).figures.loss_share
        forecast = replace(forecast, high=forecast.high + self._allowance(choice, len(supply)))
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

    def _allowance(self, choice: Choice, periods: int) -> float:
        """The extra share that a backtest may lose, since unlike a forecast it may not run its stock down."""
        if self.store.goes_by_welfare:
            return 0.0
        known = choice.chooser.record
        stock = choice.chooser.simulator.resting_stock(choice.capacity, choice.rule, known.flow)
        sampling_margin = BEYOND_CHANCE * ratio_error(choice.chooser) * math.sqrt(1 + len(known) / periods)
        return min(stock / (known.usual_supply * periods), sampling_margin)

    def walk_forward(self, test: Backtest | None) -> WalkForward | None:
        if not self.paths or not self.paths.rule.supply.any():
            return None
        paths = Duel(self.paths.rule, self.paths.fixed)
        is_ladder = self.store.ladder
        return WalkForward(
            periods=self.unseen_periods,
            steps=[self._step(plan, paths) for plan in self.plans],
            results=paths.map(SamplePath.overall),
            verdict=self._verdict(paths, test),
            plan_again_every=self._plan_again_every(),
            wider_band=None if is_ladder else self._what_if(_wider, paths, test),
            more_room=None if is_ladder else self._what_if(_with_double_capacity, paths, test),
        )

    @property
    def _slack(self) -> float:
        """A difference in cost that counts for nothing."""
        return _NEGLIGIBLE * self.plans[-1].choice.chooser.tuner.cost_scale

    def _step(self, plan: _EarlierPlan, paths: Duel[SamplePath]) -> Step:
        own = paths.map(lambda path: self._under(plan, path))
        return Step(
            known_periods=plan.start,
            periods=plan.end - plan.start,
            first=self._date(plan.start),
            capacity=plan.choice.capacity,
            block_length=plan.choice.chooser.block_length,
            rule=plan.choice.rule,
            fixed=plan.choice.fixed.least,
            expected=plan.expected.rule.mean,
            loss_share=own.map(lambda path: path.overall().loss_share if path.supply.any() else None),
        )

    def _verdict(self, paths: Duel[SamplePath], test: Backtest | None) -> Verdict:
        if self.store.goes_by_welfare:
            if paths.rule.welfare <= _MORE_WELFARE * paths.fixed.welfare:
                return "no_better"
            if test:
                rule, fixed = (self._on_last_third(use).welfare for use in (_USES.rule, _USES.fixed))
                if fixed > _CLEARLY_MORE_WELFARE * rule:
                    return "mixed"
                return "better"
            return "better"
        if paths.rule.cost >= _WINS * paths.fixed.cost - self._slack:
            return "no_better"
        # A third of the record is noisier than the whole, so it gets ten times the slack.
        lately = self._slack * self.record.supply[self.last_third :].mean() / self.record.supply.mean()
        if test and test.results.rule.cost > _LOSES * test.results.fixed.cost + 10 * lately:
            return "mixed"
        return "better"

    def _what_if(self, change: Use, paths: Duel[SamplePath], test: Backtest | None) -> WhatIf:
        found = self._walk(change)
        helps = found.cost < _HELPS * min(paths.rule.cost, paths.fixed.cost) - self._slack
        if helps and test:
            helps = self._on_last_third(change).cost <= min(test.results.rule.cost, test.results.fixed.cost)
        return WhatIf(found.overall(), bool(helps))

    def _plan_again_every(self) -> int:
        """The longest wait that did about as well as any, in periods."""
        waits = sorted({min(every, len(self.plans)) for every in (1, 2, 4)})
        paths = [self._walk(_USES.rule, every) for every in waits]
        longest = 1
        for every, path in zip(waits[1:], paths[1:], strict=True):
            if not all(self._is_as_good(path, other) for other in paths):
                break
            longest = every
        return round(longest * (self.unseen_periods / len(self.plans)))

    def _is_as_good(self, path: SamplePath, other: SamplePath) -> bool:
        if self.store.goes_by_welfare:
            return _MORE_WELFARE * path.welfare >= other.welfare
        return path.cost <= _AS_GOOD * other.cost + 2 * self._slack


def _walk_under(
    simulator: Simulator, plans: list[_EarlierPlan], use: Use, guessing: bool = False
) -> SamplePath:
    legs = [Leg(plan.start, *use(plan.choice)) for plan in plans]
    return walked(simulator, legs, plans[0].choice.chooser.record.flow, guessing)


def _parts_for(periods: int) -> int:
    """Always a multiple of three, so that one plan is made at two thirds."""
    if periods >= 45:
        return PARTS
    return 6 if periods >= 18 else 3


def _expected(choice: Choice, periods: int) -> Duel[_Expectation]:
    simulator = choice.chooser.simulator
    resamples = Resamples.like_the_record(choice.chooser.request.seed, 500, periods, _QUICK_RESAMPLES)
    rows = np.concatenate([row_of(choice.capacity, rule) for rule in (choice.rule, choice.fixed)])
    rule, fixed = figures_of(simulator, simulator.totals(rows, resamples, "losses")).loss_share

    def summary(shares: Floats) -> _Expectation:
        return _Expectation(float(shares.mean()), float(np.sqrt(shares).mean()), float(np.sqrt(shares).std()))

    return Duel(rule, fixed).map(summary)


def _excess_spread(trials: list[_Trial], kept: float) -> ExcessSpread:
    """Compares each leg with its forecast. ``kept`` is the share of the excess that does not average out."""
    ratios = []
    ratios_allowed = []
    losses = []
    losses_allowed = []
    for plan, expected, path in trials:
        supply = float(path.supply.mean())
        demand = float(path.demand.mean())
        if not (supply and demand):
            continue
        chooser = plan.choice.chooser
        periods = plan.end - plan.start
        ratios.append(math.log(supply / demand / chooser.center))
        ratios_allowed.append(ratio_error(chooser) * math.sqrt(1 + plan.start / periods))
        losses.append(math.sqrt(path.loss / max(supply, chooser.center * demand)) - expected.middle)
        losses_allowed.append(expected.spread * math.sqrt(1 + periods / plan.start))
    return ExcessSpread(kept * _excess(ratios, ratios_allowed), kept * _excess(losses, losses_allowed))


def _excess(errors: list[float], allowed: list[float]) -> float:
    """The standard deviation of the errors beyond the ``allowed`` ones, less a margin for sampling noise."""
    if not errors:
        return 0.0
    sampling_margin = 1 + math.sqrt(2 / len(errors))
    return math.sqrt(
        max(float(np.mean(np.square(errors)) - sampling_margin * np.mean(np.square(allowed))), 0)
    )


def _wider(choice: Choice) -> tuple[float, Rule]:
    """Half as wide again, and by at least a pack or a tenth of a ration."""
    chooser = choice.chooser
    band = max(1.5 * choice.band, choice.band + (chooser.request.store.pack or 0.1 * chooser.center))
    return choice.capacity, _quickly(chooser, choice.capacity, min(band, 2 * chooser.center))


def _with_double_capacity(choice: Choice) -> tuple[float, Rule]:
    return 2 * choice.capacity, _quickly(choice.chooser, 2 * choice.capacity, choice.band)


def _quickly(chooser: Chooser, capacity: float, band: float) -> Rule:
    if chooser.request.tune:
        return chooser.tuner.best(capacity, [band], 1)[0].rule
    return chooser.plain(capacity, band)
