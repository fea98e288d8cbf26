"""Whether a store still behaves as its plan expects."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._records.history import History
from .._records.questions import ROLES, with_columns
from .._records.reader import read_history
from .._records.words import SIZES, count, unit_in, value_key
from .._specs.laws import Constant
from .._specs.models import Model
from .._support.checks import Floats, brief
from .outcomes import replayed
from .store import Ration, opening_stock
from .units import amount, each, percent

_FEWEST_PERIODS = 3


def read_like(data: dict[str, Any], path: Any, demand_path: Any, given: dict[str, Any]) -> History:
    """Reads new records with the options of the plan's own, unless others are given."""
    saved = {key: value for key, value in data["record"]["options"].items() if key not in given}
    for key, where in (
        ("where", saved.get("where")),
        *((role, saved[role].get("where")) for role in ROLES if isinstance(saved.get(role), dict)),
    ):
        if withheld := [name for name, values in (where or {}).items() if None in values]:
            flag = "--where" if key == "where" else f"--{key} and --{key}-where"
            raise ValueError(
                f"the plan's records were filtered on {withheld[0]!r}, by a value that a plan does "
                f"not keep; pass {flag} again"
            )
    period = {"period": data["period"]} if data["record"]["first"] else {}
    return read_history(path, demand_path, **{**period, **with_columns(saved), **given})


def check(data: dict[str, Any], history: History) -> dict[str, Any]:
    if not isinstance(history, History):
        raise TypeError(
            f"history={brief(history)} is not a History; read the records with fairinv.read_history"
        )
    if history.period != data["period"]:
        raise ValueError(
            f"the plan is by {data['period']}, and these records by {history.period}; read them with "
            f"--period {data['period']}"
        )
    units = [unit_in(heading) for heading in (data["record"]["columns"][0], history.columns[0])]
    if len({SIZES[unit.lower()] for unit in units if unit}) > 1:
        raise ValueError(f"the plan's records are in {units[0]}, and these in {units[1]}; convert them")
    last, names = (
        data["record"]["last"],
        [*data.get("goods", [data["name"]] if "name" in data and history.goods else [])],
    )
    if bool(names) != bool(history.goods):
        raise ValueError(
            f"only one of the plan and these records has several goods; read them "
            f"{'with' if names else 'without'} --goods"
        )
    later = (
        np.ones(len(history.demand), bool)
        if history.dates is None or last is None
        else history.dates > np.datetime64(last)
    )
    old = later.sum() < _FEWEST_PERIODS
    later |= old
    if later.sum() < _FEWEST_PERIODS or not history.demand[later].any():
        raise ValueError(
            f"these records have only {count(int(later.sum()), history.period)}, or no demand; a "
            f"check needs at least {_FEWEST_PERIODS} with some"
        )
    caveat = (
        f" These records hardly go past the plan's own, which end on {last}, so they are no fresh test."
        * bool(old)
    )
    if not names:
        found = _check_one(data, history.supply[later], history.demand[later])
        return {**found, "advice": found["advice"] + caveat}
    columns = dict(zip(map(value_key, history.goods), history.supply[later].T, strict=True))
    goods = {
        name: _check_one(
            data.get("goods", {name: data})[name],
            columns.get(value_key(name), np.zeros(later.sum())),
            history.demand[later],
        )
        for name in names
    }
    changed = [name for name, found in goods.items() if found["plan_again"]]
    advice = (
        f"Plan again: {', '.join(changed)} changed." if changed else "The store still behaves as planned."
    )
    return {"plan_again": bool(changed), "advice": advice + caveat, "goods": goods}


def _check_one(data: dict[str, Any], supply: Floats, demand: Floats) -> dict[str, Any]:
    settings, record, capacity, periods = data["settings"], data["record"], data["capacity"], len(demand)
    usual, life = record["supply"] / record["periods"], settings["shelf_life"]
    model = Model(
        Constant(usual),
        Constant(1),
        settings["overflow_cost"],
        settings["stockout_cost"],
        life,
        settings["shortfall"],
    )
    opening = opening_stock(capacity, life, usual)
    seen = replayed(
        model, supply, demand, capacity, Ration(*(data["rule"][name] for name in Ration._fields)), opening
    )

    def most(name: str) -> float:
        """The forecast's range is for a stretch as long as the record, and a shorter one varies more."""
        middle, high = (math.sqrt(data["forecast"]["rule"][name][end]) for end in ("expected", "high"))
        return (
            middle + (high - middle) * math.sqrt(max((1 + record["periods"] / periods) / 2, 1))
        ) ** 2 + 0.005

    planned, ratio = record["supply"] / record["demand"], float(supply.sum() / demand.sum())
    error = settings["ratio_error"] or float(np.std(supply - ratio * demand)) / usual / math.sqrt(
        record["periods"]
    )
    drifted = abs(ratio / planned - 1) > max(2.5 * error * math.sqrt(1 + record["periods"] / periods), 0.05)
    loses, short = (
        seen["loss_share"] > most("loss_share"),
        settings["max_short"] is not None and seen["short_visits"] > most("short_visits"),
    )
    again = bool(drifted or loses or short)
    advice = (
        f"{'Plan again.' if again else 'The store still behaves as planned, so keep the plan.'} Over "
        f"these {count(periods, data['period'])} the rule loses {percent(seen['loss_share'])} of supply, "
        f"{'more than' if loses else 'within'} the {percent(most('loss_share'))} that the plan allows "
        f"for such a stretch. "
        f"The supply for {each(data)} was {amount(data, ratio)}, against {amount(data, planned)} in "
        f"the plan: {'a real change' if drifted else 'no more change than chance explains'}."
        + f" {percent(seen['short_visits'])} of rations went short, which is more than planned."
        * bool(short)
    )
    return {
        "plan_again": again,
        "held": not loses,
        "drifted": bool(drifted),
        "periods": periods,
        "center": ratio,
        "most_loss_share": most("loss_share"),
        **seen,
        "advice": advice,
    }
