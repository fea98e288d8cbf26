"""Every figure of the plan for one kind of goods, as plan.json holds them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .._records.dates import Days
from .choice import Choice, Chooser, OutOfReach
from .evidence import PARTS, Evidence, described, rivals
from .outcomes import replayed
from .ranges import COVERAGE, outlook, ratio_error
from .store import Record, Store, opening_stock
from .tuning import Tuner

#: How often `figures_of` calls ``advance``, at most.
STAGES = PARTS + 2
_ROOMS = (0.5, 1, 1.5, 2, 3)


def figures_of(
    store: Store, record: Record, dates: Days | None, advance: Callable[[], None]
) -> dict[str, Any]:
    chooser = Chooser(store, record)
    if not store.tune and store.delta and store.delta > 2 * chooser.center * (1 + 1e-12):
        raise ValueError(
            f"delta={store.delta} would make the low allocation negative (center is "
            f"{chooser.center}); use delta <= {2 * chooser.center}"
        )
    choice = chooser.choose()
    advance()
    evidence = Evidence(store, record, dates, advance)
    capacity, test = choice.capacity, evidence.backtest()
    walk = evidence.walk_forward(test)
    advance()
    forecast = {
        name: outlook(chooser, capacity, ration, evidence.straying(name, len(record), len(record)))
        for name, ration in rivals(choice).items()
    }
    advance()
    opening, settings = opening_stock(capacity, store.shelf_life, record.supply.mean()), asdict(store)
    return {
        "capacity": capacity,
        "rule": {
            "kind": "bang_bang",
            **described(choice),
            "delta_was_chosen": store.delta is None and store.max_loss is None,
        },
        "fixed": choice.fixed.low,
        "goal": _goal(choice, forecast["rule"]["loss_share"]["expected"]),
        "short_goal": _short_goal(choice, forecast["rule"]["short_visits"]["expected"]),
        "tuning": None if store.tune else _what_tuning_saves(choice, forecast["rule"]),
        "settings": {
            **{
                name: settings[name]
                for name in (
                    "overflow_cost",
                    "stockout_cost",
                    "seed",
                    "shelf_life",
                    "shortfall",
                    "max_short",
                    "pack",
                    "tune",
                )
            },
            "delta": choice.band,
            "block_length": chooser.model.supply.block_length,
            "coverage": COVERAGE["real"],
            "steady_coverage": COVERAGE["steady"],
            "ratio_error": ratio_error(chooser),
        },
        "forecast": forecast,
        "replayed": {
            name: replayed(chooser.model, record.supply, record.demand, capacity, ration, opening)
            for name, ration in rivals(choice).items()
        },
        "backtest": test,
        "walk_forward": walk,
        "trade_off": _trade_off(choice, forecast),
    }


def _goal(choice: Choice, expected: float) -> dict[str, Any] | None:
    chooser, store = choice.chooser, choice.chooser.store
    if store.max_loss is None:
        return None
    found = "capacity" if store.capacity is None else "delta" if store.delta is None else None
    goal: dict[str, Any] = {
        "max_loss": store.max_loss,
        "found": found,
        "met": bool(expected <= store.max_loss),
    }
    for name, search, given in (
        ()
        if found
        else (
            ("capacity", chooser.least_capacity, choice.band),
            ("delta", chooser.least_band, choice.capacity),
        )
    ):
        try:
            goal[f"{name}_needed"] = search(given)
        except OutOfReach:
            goal[f"{name}_needed"] = None
    return goal


def _short_goal(choice: Choice, expected: float) -> dict[str, Any] | None:
    chooser, store = choice.chooser, choice.chooser.store
    if store.max_short is None:
        return None
    goal: dict[str, Any] = {"max_short": store.max_short, "met": bool(expected <= store.max_short)}
    if not goal["met"]:

        def meets(capacity: float, **changes: Any) -> bool:
            return (
                Tuner(replace(store, **changes), chooser.record)
                .best(capacity, [choice.band], 2)[0]
                .meets_short
            )

        goal["fewest"] = (
            min(chooser.tuned(choice.capacity, choice.band).fewest_short, expected)
            if store.tune
            else expected
        )
        goal["tuning_would"] = not store.tune and meets(choice.capacity)
        goal["capacity_needed"] = next(
            (room for room in choice.capacity * np.array([1.5, 2, 4, 10]) if meets(room)), None
        )
        goal["pack_needed"] = next(
            (
                store.pack / parts
                for parts in (2, 4)
                if store.pack and meets(choice.capacity, pack=store.pack / parts)
            ),
            None,
        )
        lives = [store.shelf_life * times for times in (2, 4, 8)] if store.shelf_life else []
        goal["shelf_life_needed"] = next(
            (life for life in lives if meets(choice.capacity, shelf_life=life)), None
        )
    return goal


def _what_tuning_saves(choice: Choice, forecast: dict[str, Any]) -> dict[str, float] | None:
    chooser = choice.chooser
    ration = chooser.tuned(choice.capacity, choice.band).ration
    tuned = {
        name: float(chooser.expected(choice.capacity, ration, name).item()) for name in ("cost", "loss_share")
    }
    saving = forecast["cost"]["expected"] - tuned["cost"]
    return tuned if saving > max(0.1 * forecast["cost"]["expected"], 2e-3 * chooser.tuner.worth) else None


def _trade_off(choice: Choice, forecast: dict[str, Any]) -> dict[str, Any]:
    chooser, own = choice.chooser, choice.band
    others = [
        band
        for band in chooser.bands([0.1, 0.25, 0.5, 0.75, 1, 1.5])
        if abs(band - own) > 0.05 * chooser.center
    ]
    bands, capacities = sorted({0.0, own, *others}), [choice.capacity * factor for factor in _ROOMS]
    if not chooser.store.tune:
        shares = chooser.expected(capacities, [chooser.plain(capacities[0], band) for band in bands])
    else:
        brief = Chooser(replace(chooser.store, shortfall="buy"), chooser.record, 300)
        rows = [[found.ration for found in chooser.tuner.best(capacity, bands, 2)] for capacity in capacities]
        shares = np.array(
            [brief.expected(capacity, row)[0] for capacity, row in zip(capacities, rows, strict=True)]
        )
        for band, rival in ((0.0, "fixed"), (own, "rule")):
            shares[_ROOMS.index(1), bands.index(band)] = forecast[rival]["loss_share"]["expected"]
    return {"capacities": capacities, "deltas": bands, "loss_share": shares.tolist()}
