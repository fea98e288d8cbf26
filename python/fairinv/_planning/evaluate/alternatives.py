"""What another store or another band would do: to meet a goal, or to lose less."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..schema import LossGoal, Outcome, Remedies, Rivals, Rule, ShortGoal, Store, TradeOff, Tuning
from ..search.choice import Choice, Chooser, OutOfReach, search_for
from ..search.simulator import Simulator, row_of
from .forecast import figures_of, outcome_of, with_quantiles

#: The sizes of store that are compared, as multiples of this one.
CAPACITY_FACTORS = (0.5, 1, 1.5, 2, 3)
#: The bands that are compared, as shares of the proportional ration.
_BANDS = (0.1, 0.25, 0.5, 0.75, 1, 1.5)
#: A band within this share of a ration of the plan's own is left out of the comparison.
_TOO_NEAR = 0.05
#: Tuning or a ladder is mentioned only if it saves this share of the cost.
_LEAST_SAVING = 0.1
#: The saving must also exceed this share of the cost of losing all the supply.
_LEAST_SAVING_OF_SUPPLY = 2e-3
#: In a store that shares, a ladder is mentioned if it gives this many times the welfare.
_CLEARLY_MORE_WELFARE = 1.03
#: A ratio of welfare below this is taken for sampling noise.
_MORE_WELFARE = 1.003
#: Resamples for each alternative's forecast: fewer than for the plan's own, since there are many.
_QUICK_RESAMPLES = 300


def loss_goal(choice: Choice, expected: float) -> LossGoal | None:
    chooser = choice.chooser
    request = choice.chooser.request
    if request.max_loss is None:
        return None
    met = bool(expected <= request.max_loss)
    if request.capacity is None:
        return LossGoal(request.max_loss, "capacity", met)
    if request.store.goes_by_welfare:
        # The rule was chosen within the limit, so only one that misses it needs anything else.
        return LossGoal(
            request.max_loss, None, met, None if met else _if_in_reach(chooser.least_capacity, choice.band)
        )
    if request.delta is None:
        return LossGoal(request.max_loss, "delta", met)
    capacity = _if_in_reach(chooser.least_capacity, choice.band)
    return LossGoal(request.max_loss, None, met, capacity, _if_in_reach(chooser.least_band, choice.capacity))


def _if_in_reach(search: Callable[[float], float], given: float) -> float | None:
    try:
        return search(given)
    except OutOfReach:
        return None


def short_goal(choice: Choice, expected: float) -> ShortGoal | None:
    limit = choice.chooser.request.max_short
    if limit is None:
        return None
    return ShortGoal(limit, None if expected <= limit else _remedies(choice, expected))


def _remedies(choice: Choice, expected: float) -> Remedies:
    """The least change of capacity, pack or shelf life, among a few tried, that meets ``max_short``."""
    chooser = choice.chooser
    request = choice.chooser.request
    store = choice.chooser.request.store

    def meets(store: Store, capacity: float = choice.capacity) -> bool:
        search = search_for(request.in_store(store), chooser.record)
        return search.best(capacity, [choice.band], 1 if store.ladder else 2)[0].meets_short

    capacities = [choice.capacity * times for times in (1.5, 2, 4, 10)]
    if store.pack:
        packs = [store.pack / parts for parts in (2, 4)]
    else:
        packs = []
    if store.shelf_life:
        lives = [store.shelf_life * times for times in (2, 4, 8)]
    else:
        lives = []
    fewest = expected
    if request.tune:
        fewest = min(chooser.tuned(choice.capacity, choice.band).fewest_short, expected)
    return Remedies(
        fewest=fewest,
        tuning_would=not request.tune and meets(store),
        capacity_needed=next((capacity for capacity in capacities if meets(store, capacity)), None),
        pack_needed=next((pack for pack in packs if meets(replace(store, pack=pack))), None),
        shelf_life_needed=next((life for life in lives if meets(replace(store, shelf_life=life))), None),
    )


def what_tuning_saves(choice: Choice, cost: float) -> Tuning | None:
    """The tuned rule's forecast, if this rule is untuned and tuning would save enough to mention."""
    chooser = choice.chooser
    if chooser.request.tune:
        return None
    rule = chooser.tuned(choice.capacity, choice.band).rule
    figures = figures_of(
        chooser.simulator, chooser.simulator.totals_of(choice.capacity, rule, chooser.resamples)
    )
    tuned = Tuning(float(figures.cost.mean()), float(figures.loss_share.mean()))
    if _saves_enough(chooser, cost, tuned.cost):
        return tuned
    return None


def _saves_enough(chooser: Chooser, cost: float, lower: float) -> bool:
    return cost - lower > max(_LEAST_SAVING * cost, _LEAST_SAVING_OF_SUPPLY * chooser.tuner.cost_scale)


def what_a_ladder_would_do(choice: Choice) -> Outcome | None:
    """Its forecast in the same store, if the rule is not a ladder and one would do clearly better."""
    request = choice.chooser.request
    record = choice.chooser.record
    capacity = choice.capacity
    if request.store.ladder:
        return None
    if request.store.shares and request.delta is None:
        band = math.inf
    else:
        band = choice.band
    ladder = Chooser(replace(request, capacity=capacity, delta=band).for_a_ladder(), record, _QUICK_RESAMPLES)
    rule = ladder.rule(capacity, band)
    found = outcome_of(ladder.simulator, ladder.simulator.totals_of(capacity, rule, ladder.resamples))
    # On the same resamples, which keep the store's calendar.
    simulator = Simulator(request.store, record, ladder.block_length, by_calendar=True)
    own = outcome_of(simulator, simulator.totals_of(capacity, choice.rule, ladder.resamples))
    if request.store.shares:
        is_better = (found.welfare or 0) > _CLEARLY_MORE_WELFARE * (own.welfare or 0)
    else:
        is_better = _saves_enough(ladder, own.cost, found.cost)
    if is_better:
        return with_quantiles(found, ladder, capacity, rule)
    return None


def trade_off(choice: Choice, forecast: Rivals[Outcome]) -> TradeOff:
    """Forecasts for a grid of capacities and bands around the plan's own."""
    chooser = choice.chooser
    own = choice.band
    store = choice.chooser.request.store
    capacities = [choice.capacity * times for times in CAPACITY_FACTORS]
    if store.goes_by_welfare:
        found = [
            forecast.rule if capacity == choice.capacity else _at_other_capacity(choice, capacity)
            for capacity in capacities
        ]
        return TradeOff(
            capacities, [own], [[cell.thrown_share] for cell in found], [[cell] for cell in found]
        )
    others = [band for band in chooser.bands(_BANDS) if abs(band - own) > _TOO_NEAR * chooser.center]
    bands = sorted({0.0, own, *others})
    rows = [
        row_of(capacity, rule) for capacity in capacities for rule in _quick_rules(chooser, capacity, bands)
    ]
    if chooser.request.tune:
        resamples = chooser.resamples.first(_QUICK_RESAMPLES)
    else:
        resamples = chooser.resamples
    totals = chooser.simulator.totals(np.concatenate(rows), resamples)
    cells = (outcome_of(chooser.simulator, totals.of_rule(index)) for index in range(len(rows)))
    outcomes = [[next(cells) for _ in bands] for _ in capacities]
    # The plan's own cells must agree with its forecast.
    for band, outcome in ((0.0, forecast.fixed), (own, forecast.rule)):
        outcomes[CAPACITY_FACTORS.index(1)][bands.index(band)] = outcome
    supply = chooser.record.usual_supply
    shares = [[store.loss(cell.thrown_share, cell.lacking / supply) for cell in row] for row in outcomes]
    return TradeOff(capacities, bands, shares, outcomes)


def _at_other_capacity(choice: Choice, capacity: float) -> Outcome:
    """The plan's own rule stays unless a quick search does better, so that the search's luck is not shown."""
    chooser = choice.chooser
    rows = [row_of(capacity, rule) for rule in (choice.rule, *_quick_rules(chooser, capacity, [choice.band]))]
    totals = chooser.simulator.totals(np.concatenate(rows), chooser.resamples)
    own, other = (outcome_of(chooser.simulator, totals.of_rule(index)) for index in range(len(rows)))
    if (other.welfare or 0) > _MORE_WELFARE * (own.welfare or 0):
        return other
    return own


def _quick_rules(chooser: Chooser, capacity: float, bands: list[float]) -> list[Rule]:
    if chooser.request.tune:
        return [found.rule for found in chooser.tuner.best(capacity, bands, 2)]
    return [chooser.plain(capacity, band) for band in bands]
