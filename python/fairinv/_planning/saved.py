"""The keys of plan.json: from a plan's types to that format, and back from any version of it."""

from __future__ import annotations

import copy
from dataclasses import asdict, fields
from typing import Any, TypeAlias, TypeVar

import numpy as np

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

FORMAT, FORMAT_VERSION = "fairinv-plan", 2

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
    """``data`` is in the current format. If it is damaged, any of the usual errors may be raised."""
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
    """A saved plan of any version, in the current one."""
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
            "kind": "bang_bang",
            **_write_rule(plan.rule, plan.capacity),
            "delta_was_chosen": plan.band_was_chosen,
        },
        "fixed": plan.fixed,
        "goal": plan.loss_goal and _write_loss_goal(plan.loss_goal),
        "short_goal": plan.short_goal and _write_short_goal(plan.short_goal),
        "tuning": plan.tuning and asdict(plan.tuning),
        "settings": _write_settings(plan.store, plan.settings),
        "forecast": asdict(plan.forecast),
        "replayed": asdict(plan.replayed),
        "backtest": plan.backtest and _write_backtest(plan.backtest),
        "walk_forward": plan.walk_forward and _write_walk(plan.walk_forward),
        "trade_off": asdict(plan.trade_off),
    }
    if plan.name is not None:
        data["name"] = plan.name
    return data


def _write_rule(rule: Rule, capacity: float) -> Json:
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
        "tune": settings.tune,
        "delta": settings.band,
        "block_length": settings.block_length,
        "coverage": settings.coverage,
        "steady_coverage": settings.steady_coverage,
        "ratio_error": settings.ratio_error,
    }


def _write_backtest(test: Backtest) -> Json:
    data = asdict(test)
    del data["rule"]
    dates = {key: data.pop(key) for key in ("earlier_periods", "later_periods", "later_first")}
    return {**dates, **_write_rule(test.rule, test.capacity), **data}


def _write_walk(walk: WalkForward) -> Json:
    return {
        **asdict(walk),
        "steps": [{**asdict(step), "rule": _write_rule(step.rule, step.capacity)} for step in walk.steps],
        "wider_band": {**asdict(walk.wider_band.result), "helps": walk.wider_band.helps},
        "more_room": {**asdict(walk.more_room.result), "helps": walk.more_room.helps},
    }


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
    )
    return About(data["version"], summary, [*map(remark, data["notes"])], [*map(warning, data["warnings"])])


def _read_plan(data: Json) -> GoodsPlan:
    capacity = number("capacity", data["capacity"], positive=True)
    _check_rule(data["rule"], capacity)
    return GoodsPlan(
        **vars(_read_about(data)),
        name=data.get("name"),
        unit=_read(Unit, data["unit"]),
        store=_read(Store, data["settings"]),
        capacity=capacity,
        rule=_read_rule(data["rule"]),
        band_was_chosen=data["rule"]["delta_was_chosen"],
        fixed=data["fixed"],
        settings=_read(Settings, data["settings"], band=data["settings"]["delta"]),
        loss_goal=data["goal"] and _read(LossGoal, data["goal"]),
        short_goal=data["short_goal"] and _read_short_goal(data["short_goal"]),
        tuning=data["tuning"] and _read(Tuning, data["tuning"]),
        forecast=_read(Rivals, data["forecast"]).map(_read_forecast),
        replayed=_read_replays(data["replayed"]),
        backtest=data["backtest"] and _read_backtest(data["backtest"]),
        walk_forward=data["walk_forward"] and _read_walk(data["walk_forward"]),
        trade_off=_read(TradeOff, data["trade_off"]),
    )


def _check_rule(rule: Json, capacity: float) -> None:
    """The rule is saved in two forms, and an edit by hand may have changed only one."""
    center, half = number("center", rule["center"]), number("delta", rule["delta"], 0) / 2
    implied = [center - half, center + half, number("threshold", rule["threshold"], 0, 1) * capacity]
    stated = [rule["low"], rule["high"], rule["switch_at"]]
    if rule["kind"] != "bang_bang" or not np.allclose(implied, stated, 1e-9, 1e-9 * rule["high"]):
        raise ValueError("the parts of its rule disagree")


def _read_rule(data: Json) -> Rule:
    return Rule((data["low"], data["high"]), (data["switch_at"],), data["center"], data["delta"])


def _read_short_goal(data: Json) -> ShortGoal:
    return ShortGoal(data["max_short"], None if data["met"] else _read(Remedies, data))


def _read_forecast(data: Json) -> Figures[Range]:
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
        wider_band=_read_what_if(data["wider_band"]),
        more_room=_read_what_if(data["more_room"]),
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
