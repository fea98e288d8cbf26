"""From a plan's types to the keys of plan.json. A field that is not named here keeps its own name."""

from __future__ import annotations

import math
from dataclasses import fields, is_dataclass
from typing import Any

from ..._records.options import options_to_json
from ..schema import (
    About,
    Backtest,
    Contents,
    GoodsPlan,
    LossGoal,
    Rule,
    ShortGoal,
    Store,
    WalkForward,
    WhatIf,
)
from .versions import FORMAT, FORMAT_VERSION, Json


def to_json(contents: Contents) -> Json:
    if isinstance(contents, GoodsPlan):
        return _write_plan(contents)
    return {
        **_write_about(contents),
        "goods": {name: _write_plan(plan) for name, plan in contents.goods.items()},
        "unplanned": {name: str(why.sentence) for name, why in contents.unplanned.items()},
    }


def _write_about(about: About) -> Json:
    record = about.record
    summary = _as_data(record, "period", options=options_to_json(record.options))
    if record.whole is None:
        del summary["whole"]
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": about.version,
        "period": record.period,
        "record": summary,
        "notes": [str(note.sentence) for note in about.notes],
        "warnings": [str(note.sentence) for note in about.warnings],
    }


def _write_plan(plan: GoodsPlan) -> Json:
    rule = {
        "kind": rule_kind(plan.store),
        **_write_rule(plan.rule, plan.capacity, plan.store),
        "delta_was_chosen": plan.band_was_chosen,
    }
    data: Json = _write_about(plan) | _as_data(
        plan,
        *(field.name for field in fields(About)),
        *("store", "band_was_chosen", "loss_goal", "outcomes"),
        rule=rule,
        goal=plan.loss_goal and _write_loss_goal(plan.loss_goal),
        short_goal=plan.short_goal and _write_short_goal(plan.short_goal),
        settings=_as_data(plan.store)
        | _as_data(plan.settings, "band", delta=_write_band(plan.settings.band)),
        backtest=plan.backtest and _write_backtest(plan.backtest, plan.store),
        walk_forward=plan.walk_forward and _write_walk(plan.walk_forward, plan.store),
        trade_off=_as_data(plan.trade_off, deltas=[*map(_write_band, plan.trade_off.deltas)]),
        received=_as_data(plan.outcomes),
    )
    if plan.name is None:
        del data["name"]
    return data


def rule_kind(store: Store) -> str:
    if store.ladder:
        return "ladder"
    return "bang_bang"


def _as_data(value: Any, /, *left_out: str, **written: Any) -> Any:
    """A value as JSON holds it. A dataclass has a key for each field that is not ``left_out``, and those that
    are ``written`` already."""
    if isinstance(value, list | tuple):
        return [_as_data(item) for item in value]
    if isinstance(value, dict):
        return {key: _as_data(item) for key, item in value.items()}
    if not is_dataclass(value):
        return value
    data = {field.name: getattr(value, field.name) for field in fields(value) if field.name not in left_out}
    return {key: _as_data(item) for key, item in (data | written).items()}


def _write_band(band: float) -> float | None:
    return band if math.isfinite(band) else None


def _write_rule(rule: Rule, capacity: float, store: Store) -> Json:
    if store.ladder:
        return {"rations": list(rule.rations), "switches": list(rule.switches), "up_to": rule.up_to}
    (low, high) = rule.rations
    (switch,) = rule.switches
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
    data: Json = _as_data(goal)
    return data


def _write_short_goal(goal: ShortGoal) -> Json:
    if goal.remedies is None:
        return {"max_short": goal.max_short, "met": True}
    return {"max_short": goal.max_short, "met": False, **_as_data(goal.remedies)}


def _write_backtest(test: Backtest, store: Store) -> Json:
    data = _as_data(test, "rule")
    dates = {key: data.pop(key) for key in ("earlier_periods", "later_periods", "later_first")}
    return {**dates, **_write_rule(test.rule, test.capacity, store), **data}


def _write_walk(walk: WalkForward, store: Store) -> Json:
    return {
        **_as_data(walk),
        "steps": [
            {**_as_data(step), "rule": _write_rule(step.rule, step.capacity, store)} for step in walk.steps
        ],
        "wider_band": walk.wider_band and _write_what_if(walk.wider_band),
        "more_room": walk.more_room and _write_what_if(walk.more_room),
    }


def _write_what_if(found: WhatIf) -> Json:
    return {**_as_data(found.result), "helps": found.helps}
