"""What another store or another band would do: to meet a goal, or to lose less."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..schema import Figures, LossGoal, Range, Remedies, Rivals, ShortGoal, Store, TradeOff, Tuning
from ..search.choice import Choice, Chooser, OutOfReach
from ..search.tuning import Tuner

#: The sizes of store that are compared, as multiples of this one.
ROOMS = (0.5, 1, 1.5, 2, 3)
#: The bands that are compared, as shares of a ration. One this near to the plan's own gives way to it.
_BANDS, _TOO_NEAR = (0.1, 0.25, 0.5, 0.75, 1, 1.5), 0.05
#: Tuning is worth a mention if it saves this share of the cost, and this share of the supply.
_LEAST_SAVING, _LEAST_SAVING_OF_SUPPLY = 0.1, 2e-3


def loss_goal(choice: Choice, expected: float) -> LossGoal | None:
    chooser, request = choice.chooser, choice.chooser.request
    if request.max_loss is None:
        return None
    met = bool(expected <= request.max_loss)
    if request.capacity is None:
        return LossGoal(request.max_loss, "capacity", met)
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
    chooser, request, store = choice.chooser, choice.chooser.request, choice.chooser.request.store

    def meets(store: Store, capacity: float = choice.capacity) -> bool:
        return Tuner(request.in_store(store), chooser.record).best(capacity, [choice.band], 2)[0].meets_short

    rooms = [choice.capacity * times for times in (1.5, 2, 4, 10)]
    packs = [store.pack / parts for parts in (2, 4)] if store.pack else []
    lives = [store.shelf_life * times for times in (2, 4, 8)] if store.shelf_life else []
    fewest = expected
    if request.tune:
        fewest = min(chooser.tuned(choice.capacity, choice.band).fewest_short, expected)
    return Remedies(
        fewest=fewest,
        tuning_would=not request.tune and meets(store),
        capacity_needed=next((room for room in rooms if meets(store, room)), None),
        pack_needed=next((pack for pack in packs if meets(replace(store, pack=pack))), None),
        shelf_life_needed=next((life for life in lives if meets(replace(store, shelf_life=life))), None),
    )


def what_tuning_saves(choice: Choice, cost: float) -> Tuning | None:
    chooser = choice.chooser
    if chooser.request.tune:
        return None
    figures = chooser.forecast(choice.capacity, [chooser.tuned(choice.capacity, choice.band).rule])
    tuned = Tuning(float(figures.cost.mean(axis=-1).item()), float(figures.loss_share.mean(axis=-1).item()))
    enough = max(_LEAST_SAVING * cost, _LEAST_SAVING_OF_SUPPLY * chooser.tuner.worth)
    return tuned if cost - tuned.cost > enough else None


def trade_off(choice: Choice, forecast: Rivals[Figures[Range]]) -> TradeOff:
    chooser, own = choice.chooser, choice.band
    others = [band for band in chooser.bands(_BANDS) if abs(band - own) > _TOO_NEAR * chooser.center]
    bands, capacities = sorted({0.0, own, *others}), [choice.capacity * times for times in ROOMS]
    if not chooser.request.tune:
        shares = chooser.loss_shares(capacities, [chooser.plain(capacities[0], band) for band in bands])
        return TradeOff(capacities, bands, shares.tolist())
    buying = chooser.request.in_store(replace(chooser.request.store, shortfall="buy"))
    quick, rows = Chooser(buying, chooser.record, 300), []
    for capacity in capacities:
        rules = [found.rule for found in chooser.tuner.best(capacity, bands, 2)]
        rows.append(quick.loss_shares(capacity, rules)[0])
    shares = np.array(rows)
    # The plan's own cells must agree with its forecast.
    shares[ROOMS.index(1), bands.index(0.0)] = forecast.fixed.loss_share.expected
    shares[ROOMS.index(1), bands.index(own)] = forecast.rule.loss_share.expected
    return TradeOff(capacities, bands, shares.tolist())
