"""The keys of plan.json: from a plan's types to that format, and back from any version of it."""

from __future__ import annotations

import copy
import itertools
import math
from dataclasses import asdict, fields
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .._core import CARD_ROWS
from .._records.notes import remark, warning
from .._records.options import options_from_json, options_to_json
from .._support.checks import number
from .schema import (
    About,
    Backtest,
    Contents,
    Duel,
    Figures,
    GoodsPlan,
    LossGoal,
    Outcome,
    Outcomes,
    Overall,
    Range,
    RecordSummary,
    Remedies,
    Replay,
    Rivals,
    Rule,
    Settings,
    SeveralPlans,
    ShortGoal,
    Step,
    Store,
    TradeOff,
    Tuning,
    Unit,
    WalkForward,
    WhatIf,
)

FORMAT, FORMAT_VERSION = "fairinv-plan", 4

Json: TypeAlias = dict[str, Any]
_Flat = TypeVar("_Flat")


class NewerFormat(Exception):
    """A later release wrote it. The argument is the version of its format."""


def to_json(contents: Contents) -> Json:
    if isinstance(contents, GoodsPlan):
        return _write_plan(contents)
    return {
        **_write_about(contents),
        "goods": {name: _write_plan(plan) for name, plan in contents.goods.items()},
        "unplanned": {name: str(why.sentence) for name, why in contents.unplanned.items()},
    }


def from_json(data: Json) -> Contents:
    """``data`` has been `migrated`. If it is damaged, any of the usual errors may be raised."""
    if "goods" not in data:
        return _read_plan(data)
    return SeveralPlans(
        **vars(_read_about(data)),
        goods={name: _read_plan(plan) for name, plan in data["goods"].items()},
        unplanned={name: warning(why) for name, why in data["unplanned"].items()},
    )


def part_for(data: Json, goods: str) -> Json:
    """The plan of one of several goods, which is a whole plan.json of its own."""
    part: Json = data["goods"][goods]
    return part


def migrated(data: Json) -> Json:
    """A saved plan of any version, in one that `from_json` reads. Those after the second only added keys."""
    if data["format"] != FORMAT:
        raise ValueError("it has another format")
    if data["format_version"] > FORMAT_VERSION:
        raise NewerFormat(data["format_version"])
    if data["format_version"] < 2:
        data = _from_version_1(copy.deepcopy(data))
    return data


def _write_about(about: About) -> Json:
    record = about.record
    summary = {
        "files": record.files,
        "periods": record.periods,
        "first": record.first,
        "last": record.last,
        "options": options_to_json(record.options),
        "columns": record.columns,
        "supply": record.supply,
        "demand": record.demand,
        "demand_is": record.demand_is,
        "orders": record.orders,
        "per_goods": record.per_goods,
        "guessed": list(record.guessed),
        "demand_when_open": record.demand_when_open,
        "largest_supply": record.largest_supply,
    }
    if record.whole is not None:
        summary["whole"] = record.whole
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": about.version,
        "period": record.period,
        "record": copy.deepcopy(summary),
        "notes": [str(note.sentence) for note in about.notes],
        "warnings": [str(note.sentence) for note in about.warnings],
    }


def _write_plan(plan: GoodsPlan) -> Json:
    data = {
        **_write_about(plan),
        "unit": asdict(plan.unit),
        "capacity": plan.capacity,
        "rule": {
            "kind": "ladder" if plan.store.ladder else "bang_bang",
            **_write_rule(plan.rule, plan.capacity, plan.store),
            "delta_was_chosen": plan.band_was_chosen,
        },
        "fixed": plan.fixed,
        "goal": plan.loss_goal and _write_loss_goal(plan.loss_goal),
        "short_goal": plan.short_goal and _write_short_goal(plan.short_goal),
        "tuning": plan.tuning and asdict(plan.tuning),
        "settings": _write_settings(plan.store, plan.settings),
        "forecast": asdict(plan.forecast),
        "replayed": asdict(plan.replayed),
        "backtest": plan.backtest and _write_backtest(plan.backtest, plan.store),
        "walk_forward": plan.walk_forward and _write_walk(plan.walk_forward, plan.store),
        "trade_off": {**asdict(plan.trade_off), "deltas": [*map(_write_band, plan.trade_off.deltas)]},
        "received": asdict(plan.outcomes),
        "ladder_would": plan.ladder_would and asdict(plan.ladder_would),
    }
    if plan.name is not None:
        data["name"] = plan.name
    return data


def _write_band(band: float) -> float | None:
    return band if math.isfinite(band) else None


def _write_rule(rule: Rule, capacity: float, store: Store) -> Json:
    if store.ladder:
        return {"rations": list(rule.rations), "switches": list(rule.switches), "up_to": rule.up_to}
    (low, high), (switch,) = rule.rations, rule.switches
    return {
        "center": rule.center,
        "delta": rule.delta,
        "threshold": switch / capacity,
        "low": low,
        "high": high,
        "switch_at": switch,
    }


def _write_loss_goal(goal: LossGoal) -> Json:
    if goal.found:
        return {"max_loss": goal.max_loss, "found": goal.found, "met": goal.met}
    return asdict(goal)


def _write_short_goal(goal: ShortGoal) -> Json:
    if goal.remedies is None:
        return {"max_short": goal.max_short, "met": True}
    return {"max_short": goal.max_short, "met": False, **asdict(goal.remedies)}


def _write_settings(store: Store, settings: Settings) -> Json:
    return {
        "overflow_cost": store.overflow_cost,
        "stockout_cost": store.stockout_cost,
        "seed": settings.seed,
        "shelf_life": store.shelf_life,
        "shortfall": store.shortfall,
        "max_short": settings.max_short,
        "pack": store.pack,
        "order_pack": store.order_pack,
        "tune": settings.tune,
        "ladder": store.ladder,
        "max_ration": store.max_ration,
        "opening_days": list(settings.opening_days),
        "delta": _write_band(settings.band),
        "block_length": settings.block_length,
        "coverage": settings.coverage,
        "steady_coverage": settings.steady_coverage,
        "ratio_error": settings.ratio_error,
    }


def _write_backtest(test: Backtest, store: Store) -> Json:
    data = asdict(test)
    del data["rule"]
    dates = {key: data.pop(key) for key in ("earlier_periods", "later_periods", "later_first")}
    return {**dates, **_write_rule(test.rule, test.capacity, store), **data}


def _write_walk(walk: WalkForward, store: Store) -> Json:
    return {
        **asdict(walk),
        "steps": [
            {**asdict(step), "rule": _write_rule(step.rule, step.capacity, store)} for step in walk.steps
        ],
        "wider_band": walk.wider_band and _write_what_if(walk.wider_band),
        "more_room": walk.more_room and _write_what_if(walk.more_room),
    }


def _write_what_if(found: WhatIf) -> Json:
    return {**asdict(found.result), "helps": found.helps}


def _read(kind: type[_Flat], data: Json, **nested: Any) -> _Flat:
    """A type whose fields are named as its keys. Those that are ``nested`` have been read already."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    return kind(**{name: data[name] for name in names if name in data} | nested)


def _read_about(data: Json) -> About:
    record = data["record"]
    summary = _read(
        RecordSummary,
        record,
        period=data["period"],
        options=options_from_json(record["options"]),
        whole=record.get("whole"),
        guessed=tuple(record.get("guessed", ())),
    )
    return About(data["version"], summary, [*map(remark, data["notes"])], [*map(warning, data["warnings"])])


def _read_plan(data: Json) -> GoodsPlan:
    capacity = number("capacity", data["capacity"], positive=True)
    about, store = _read_about(data), _read(Store, data["settings"])
    if store.ladder:
        _check_ladder(data["rule"])
    else:
        _check_rule(data["rule"], capacity)
    return GoodsPlan(
        **vars(about),
        name=data.get("name"),
        unit=_read(Unit, data["unit"]),
        store=store,
        capacity=capacity,
        rule=_read_rule(data["rule"]),
        band_was_chosen=data["rule"]["delta_was_chosen"],
        fixed=data["fixed"],
        settings=_read_settings(data["settings"]),
        loss_goal=data["goal"] and _read(LossGoal, data["goal"]),
        short_goal=data["short_goal"] and _read_short_goal(data["short_goal"]),
        tuning=data["tuning"] and _read(Tuning, data["tuning"]),
        forecast=_read(Rivals, data["forecast"]).map(_read_forecast),
        replayed=_read_replays(data["replayed"]),
        backtest=data["backtest"] and _read_backtest(data["backtest"]),
        walk_forward=data["walk_forward"] and _read_walk(data["walk_forward"]),
        trade_off=_read_trade_off(data["trade_off"]),
        outcomes=_read_outcomes(data["received"])
        if "received" in data
        else _implied_outcomes(data, about.record),
        ladder_would=_read(Outcome, data["ladder_would"]) if data.get("ladder_would") else None,
    )


def _read_band(band: float | None) -> float:
    return math.inf if band is None else band


def _read_settings(data: Json) -> Settings:
    return _read(
        Settings, data, band=_read_band(data["delta"]), opening_days=tuple(data.get("opening_days", ()))
    )


def _read_trade_off(data: Json) -> TradeOff:
    outcomes = data.get("outcomes") and [[_read(Outcome, cell) for cell in row] for row in data["outcomes"]]
    return _read(TradeOff, data, deltas=[*map(_read_band, data["deltas"])], outcomes=outcomes)


def _read_outcomes(data: Json) -> Outcomes:
    kinds = {
        kind: data[kind] and _read(Rivals, data[kind]).map(lambda outcome: _read(Outcome, outcome))
        for kind in ("forecast", "replayed", "unseen", "guessed")
    }
    return _read(Outcomes, data, **kinds)


def _implied_outcomes(data: Json, record: RecordSummary) -> Outcomes:
    """As much as the figures of the first two formats tell. They did not count a ration of nothing as
    short."""

    def expected(figures: Figures[Range]) -> Outcome:
        parts = figures.thrown_share, figures.purchases, figures.short_visits, figures.cost
        return Outcome(*(part.expected for part in parts))

    def seen(replay: Replay) -> Outcome:
        thrown = replay.waste + replay.spoilage
        supply = (thrown + replay.purchases) / replay.loss_share if replay.loss_share else record.usual_supply
        return Outcome(min(thrown / supply, 1), replay.purchases, replay.short_visits, replay.cost)

    test = data["backtest"]
    return Outcomes(
        forecast=_read(Rivals, data["forecast"]).map(_read_forecast).map(expected),
        replayed=_read_replays(data["replayed"]).map(seen),
        unseen=test and _read_replays(test["results"]).map(seen),
        guessed=None,
        unseen_periods=test["later_periods"] if test else 0,
    )


def _check_ladder(rule: Json) -> None:
    rations = [number("rations", ration, positive=True) for ration in rule["rations"]]
    switches = [number("switches", switch, positive=True) for switch in rule["switches"]]
    number("up_to", rule["up_to"], 0)
    is_rising = all(lower < higher for lower, higher in itertools.pairwise(switches))
    if rule["kind"] != "ladder" or not is_rising or not len(switches) + 1 == len(rations) <= CARD_ROWS:
        raise ValueError("the parts of its rule disagree")


def _check_rule(rule: Json, capacity: float) -> None:
    """The rule is saved in two forms, and an edit by hand may have changed only one."""
    center, half = number("center", rule["center"]), number("delta", rule["delta"], 0) / 2
    implied = [center - half, center + half, number("threshold", rule["threshold"], 0, 1) * capacity]
    stated = [rule["low"], rule["high"], rule["switch_at"]]
    if rule["kind"] != "bang_bang" or not np.allclose(implied, stated, 1e-9, 1e-9 * rule["high"]):
        raise ValueError("the parts of its rule disagree")


def _read_rule(data: Json) -> Rule:
    if "rations" in data:
        return Rule.of(tuple(data["rations"]), tuple(data["switches"]), data["up_to"])
    return Rule((data["low"], data["high"]), (data["switch_at"],), data["center"], data["delta"])


def _read_short_goal(data: Json) -> ShortGoal:
    return ShortGoal(data["max_short"], None if data["met"] else _read(Remedies, data))


def _read_forecast(data: Json) -> Figures[Range]:
    waste, spoilage = data["waste_share"], data["spoilage_share"]
    data = {"thrown_share": {end: min(waste[end] + spoilage[end], 1) for end in waste}, **data}
    return _read(Figures, {name: _read(Range, figure) for name, figure in data.items()})


def _read_replays(data: Json) -> Rivals[Replay]:
    return _read(Rivals, data).map(lambda replay: _read(Replay, replay))


def _read_backtest(data: Json) -> Backtest:
    forecast = data["forecast"] and _read(Range, data["forecast"])
    return _read(
        Backtest,
        {"block_length": None, **data},
        rule=_read_rule(data),
        results=_read_replays(data["results"]),
        forecast=forecast,
    )


def _read_walk(data: Json) -> WalkForward:
    steps = [
        _read(Step, step, rule=_read_rule(step["rule"]), loss_share=_read(Duel, step["loss_share"]))
        for step in data["steps"]
    ]
    return _read(
        WalkForward,
        data,
        steps=steps,
        results=_read(Duel, data["results"]).map(lambda result: _read(Overall, result)),
        wider_band=data["wider_band"] and _read_what_if(data["wider_band"]),
        more_room=data["more_room"] and _read_what_if(data["more_room"]),
    )


def _read_what_if(data: Json) -> WhatIf:
    return WhatIf(_read(Overall, data), data["helps"])


def _from_version_1(data: Json) -> Json:
    """It was for goods that keep and shortfalls that are bought. What it never worked out is None."""
    rule, test = data["rule"], data["backtest"]
    data |= {
        "format_version": 2,
        "fixed": rule["center"],
        **dict.fromkeys(("short_goal", "tuning", "walk_forward")),
    }
    data["record"] |= {
        "demand_is": "people",
        "whole": False,
        "options": dict(zip(("supply", "demand"), data["record"]["columns"], strict=True)),
    }
    data["settings"] |= {
        "shortfall": "buy",
        "tune": False,
        "delta": rule["delta"],
        **dict.fromkeys(("shelf_life", "max_short", "pack", "steady_coverage", "ratio_error")),
    }
    for figures in data["forecast"].values():
        for name in ("spoilage", "spoilage_share", "short_visits"):
            figures[name] = dict.fromkeys(("expected", "low", "high"), 0.0)
    for figures in [*data["replayed"].values(), *(test["results"].values() if test else ())]:
        figures |= {"spoilage": 0.0, "short_visits": 0.0, "ration_when_short": None}
    if test:
        test |= {
            "held": None,
            "forecast": None,
            "earlier_center": test["center"],
            "capacity": data["capacity"],
            "threshold": 0.5,
            "switch_at": rule["switch_at"],
            "low": max(test["center"] - test["delta"] / 2, 0),
            "high": test["center"] + test["delta"] / 2,
        }
    return data
