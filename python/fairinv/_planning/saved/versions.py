"""The versions of plan.json, and the migration of the first."""

from __future__ import annotations

import copy
from typing import Any, TypeAlias

from ..._support.entries import AT_LEAST_ONE, POSITIVE, Entry, one_of

FORMAT = "fairinv-plan"
FORMAT_VERSION = 4

Json: TypeAlias = dict[str, Any]


class NewerFormat(Exception):
    """A later release wrote it. The argument is the version of its format."""


def migrated(data: Json) -> Json:
    """A saved plan of any version, in one that `from_json` reads. Those after the second only added keys."""
    plan = Entry(data)
    plan["format"].read(str, one_of([FORMAT]))
    version = plan["format_version"].read(int, AT_LEAST_ONE)
    if version > FORMAT_VERSION:
        raise NewerFormat(version)
    if version == 1:
        return _from_version_1(Entry(copy.deepcopy(data)))
    return data


def _from_version_1(plan: Entry) -> Json:
    """It was for goods that keep and shortfalls that are bought. What it never worked out is None."""
    rule = plan["rule"]
    columns = plan["record"]["columns"]
    if len(columns.read(list[str])) != 2:
        columns.refuse("two headings: the supply's and the demand's")
    options = dict(zip(("supply", "demand"), columns.value, strict=True))
    _set(plan, format_version=2, fixed=rule["center"].read(float))
    _set(plan, short_goal=None, tuning=None, walk_forward=None)
    _set(plan["record"], demand_is="people", whole=False, options=options)
    _set(plan["settings"], shortfall="buy", tune=False, delta=rule["delta"].read(float))
    _set(plan["settings"], shelf_life=None, max_short=None, pack=None, steady_coverage=None, ratio_error=None)
    for figures in plan["forecast"].members().values():
        for name in ("spoilage", "spoilage_share", "short_visits"):
            _set(figures, **{name: dict.fromkeys(("expected", "low", "high"), 0.0)})
    replays = [*plan["replayed"].members().values()]
    test = plan["backtest"]
    if test.value is not None:
        replays += test["results"].members().values()
        center = test["center"].read(float)
        half = test["delta"].read(float) / 2
        _set(test, held=None, forecast=None, earlier_center=center)
        _set(test, capacity=plan["capacity"].read(float, POSITIVE), switch_at=rule["switch_at"].read(float))
        _set(test, threshold=0.5, low=max(center - half, 0), high=center + half)
    for figures in replays:
        _set(figures, spoilage=0.0, short_visits=0.0, ration_when_short=None)
    data: Json = plan.value
    return data


def _set(entry: Entry, **values: Any) -> None:
    entry.mapping().update(values)
