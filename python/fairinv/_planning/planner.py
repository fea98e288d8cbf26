"""From a History to a Plan."""

from __future__ import annotations

import difflib
import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from .._core import VERSION
from .._records.history import History
from .._records.words import count, value_key
from .._support.checks import brief
from .._support.progress import progress_bar
from .._support.seeds import Seed, as_seed
from .choice import OutOfReach
from .doubts import doubts
from .figures import STAGES, figures_of
from .plan import Plan
from .saved import FORMAT, FORMAT_VERSION
from .store import Record, Store, checked_store
from .units import unit_of, who_comes

ByGoods: TypeAlias = float | Mapping[str, float]
_FEWEST_PERIODS = 3
#: The arguments that may differ between goods, and their values for those that a mapping leaves out.
BY_GOODS = {
    "capacity": None,
    "delta": None,
    "shelf_life": None,
    "pack": None,
    "overflow_cost": 1,
    "stockout_cost": 1,
}


def plan(
    history: History,
    capacity: ByGoods | None = None,
    delta: ByGoods | None = None,
    *,
    max_loss: float | None = None,
    unit: str | None = None,
    overflow_cost: ByGoods = 1,
    stockout_cost: ByGoods = 1,
    block_length: int | None = None,
    seed: Seed = 0,
    shelf_life: ByGoods | None = None,
    shortfall: str = "buy",
    max_short: float | None = None,
    pack: ByGoods | None = None,
    tune: bool | None = None,
    progress: bool | None = None,
) -> Plan:
    """Two rations and the stock at which to switch, with a test on unseen periods and a forecast.

    Amounts are in the unit of the supply column. With several goods, each has its own room and rule, and the
    capacity, delta, costs, shelf life and pack are each one number or a mapping by name.

    Args:
        history: From `read_history`.
        capacity: The paper's M, the store's room.
        delta: The paper's Δ, the most that two rations may differ. Left out, a sensible one is chosen.
        max_loss: The most loss to accept, as a share of supply such as 0.05. It finds whichever of
            ``capacity`` and ``delta`` is left out.
        unit: What to call the amounts. If the column's name is another weight or volume, they are converted.
        overflow_cost: The paper's h, for a unit wasted or spoiled.
        stockout_cost: The paper's b, for a unit bought in or lacking.
        block_length: As in `History.model`.
        seed: Of the resampling.
        shelf_life: L, in the history's periods.
        shortfall: "buy" what is lacking, or "share" what is on hand.
        max_short: The largest share of visits that may get less than the ration.
        pack: Every ration is a whole multiple of this.
        tune: Search for the rations and the switch. Left out, it is on with several goods or any of the four
            arguments before it. Off, the rule is centred on the record's ratio, and switches at half full.
        progress: Show a progress bar. By default, for long work in a terminal or a notebook.

    Returns:
        The plan. Print it for the advice.

    Examples:
        >>> import fairinv as fi, pathlib
        >>> _ = pathlib.Path("made-up.csv").write_text("kg,people\\n" + "90,10\\n0,12\\n12,11\\n" * 20)
        >>> plan = fi.plan(fi.read_history("made-up.csv"), 200, 1, shelf_life=5, pack=1)
        >>> plan.allocate(stock=0), plan.allocate(stock=150)
        (3.0, 4.0)
    """
    given = dict(locals())
    with progress_bar(given.pop("progress"), 100, "Planning") as report:
        return make_plan(
            given.pop("history"), given, lambda share: report(round(100 * share)) if report else None
        )


def make_plan(history: History, given: dict[str, Any], report: Callable[[float], None]) -> Plan:
    """``given`` has any arguments of `plan`. ``report`` hears the share that is done, and may raise to
    stop."""
    given = {"capacity": None, "delta": None, **(plan.__kwdefaults__ or {}), **given}
    _check(history, given)
    # Once for all the goods, so that one recorded number repeats the whole plan.
    given["seed"] = as_seed(given["seed"])
    if given["tune"] is None:
        asked = any(given[name] is not None for name in ("shelf_life", "max_short", "pack"))
        given["tune"] = asked or given["shortfall"] != "buy" or bool(history.goods)
    periods, supplies = len(history.demand), history.supply.reshape(len(history.demand), -1)
    names = history.goods or ("",)
    deliveries = dict(zip(names, np.count_nonzero(supplies, axis=0).tolist(), strict=True))
    unplanned = {
        name: f"too few records: it came in on only {count(found, history.period)}"
        for name, found in deliveries.items()
        if history.goods and found < np.clip(periods // 4, 3, 8)
    }
    stores = {
        name: checked_store(own, periods, history.period, f"[{name!r}]" * bool(name))
        for name, own in _by_goods(given, history.goods).items()
        if name not in unplanned
    }
    block_lengths: dict[int, int] = {}
    plans, stages = {}, itertools.count(1)
    for name, store in stores.items():
        record = Record(
            supplies[:, names.index(name)], history.demand, history.period, supplies, block_lengths
        )
        try:
            plans[name] = _plan_one(
                history,
                name,
                store,
                record,
                given["unit"],
                lambda: report(min(next(stages) / STAGES / len(stores), 1)),
            )
        except OutOfReach as error:
            if not history.goods:
                raise
            unplanned[name] = str(error)
    if not history.goods:
        return Plan(plans[""], history)
    if not plans:
        raise ValueError(
            "none of the goods can be planned: "
            + "; ".join(f"{name!r}, {why}" for name, why in [*unplanned.items()][:3])
        )
    return Plan({**_about(history, float(supplies.sum())), "goods": plans, "unplanned": unplanned}, history)


def _check(history: Any, given: dict[str, Any]) -> None:
    if not isinstance(history, History):
        raise TypeError(
            f"history={brief(history)} is not a History; read the records with fairinv.read_history"
        )
    if len(history.supply) < _FEWEST_PERIODS:
        raise ValueError(
            f"history has only {count(len(history.supply), history.period)}; a plan needs at least "
            f"{_FEWEST_PERIODS}"
        )
    if not history.supply.any():
        raise ValueError(
            f"supply={history.columns[0]!r} is zero throughout, so there is nothing to share; name "
            f"another column"
        )
    if not history.demand.any():
        raise ValueError(
            f"demand={history.columns[1]!r} is zero throughout, so nobody ever comes; name another column"
        )
    if not isinstance(given["unit"], str | None):
        raise TypeError(f"unit={brief(given['unit'])} is not text; pass a name such as 'kg'")


def _by_goods(given: dict[str, Any], goods: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    found, spellings = (
        {name: dict(given) for name in goods or ("",)},
        {value_key(name): name for name in goods},
    )
    for argument, default in BY_GOODS.items():
        if not isinstance(given[argument], Mapping):
            continue
        for own in found.values():
            own[argument] = default
        for name, value in given[argument].items():
            if value_key(name) not in spellings:
                near = "".join(
                    f"did you mean {other!r}? " for other in difflib.get_close_matches(str(name), goods, 1)
                )
                fix = (
                    f"{near}use any of {[*goods[:30]]}"
                    if goods
                    else "pass one number, or read the records with --goods"
                )
                raise ValueError(
                    f"{argument} names {name!r}, which is not among the goods in the records; {fix}"
                )
            found[spellings[value_key(name)]][argument] = value
    return found


def _about(history: History, supply: float) -> dict[str, Any]:
    reading = history.describe()
    warnings = [note for note in history.notes if note.startswith("Warning: ")]
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": VERSION,
        "period": history.period,
        "record": {
            **{name: reading[name] for name in ("files", "periods", "first", "last", "options")},
            "columns": list(history.columns),
            "supply": supply,
            "demand": float(history.demand.sum()),
            "demand_is": who_comes(history),
        },
        "notes": [note for note in history.notes if note not in warnings],
        "warnings": [note.removeprefix("Warning: ") for note in warnings],
    }


def unit_for(history: History, name: str, asked: str | None, tune: bool) -> dict[str, Any]:
    """The unit of those goods, or with the name "" of the only kind."""
    heading = name if history.columns[0] == "goods" else history.columns[0]
    supply = history.supply[:, history.goods.index(name)] if name else history.supply
    ration = supply.sum() / (history.demand.sum() or 1) if tune else 1
    return unit_of(heading, history.describe()["units"].get(name), asked, ration, bool(name))


def _plan_one(
    history: History, name: str, store: Store, record: Record, asked: str | None, advance: Callable[[], None]
) -> dict[str, Any]:
    unit = unit_for(history, name, asked, store.tune)
    data = {
        **_about(history, float(record.supply.sum())),
        "unit": unit,
        **figures_of(replace(store, factor=unit["factor"]), record, history.dates, advance),
    }
    data["record"]["whole"] = bool((record.supply == record.supply.round()).all())
    if name:
        data |= {"name": name, "notes": [], "warnings": []}
    return {**data, "warnings": [*doubts(data), *data["warnings"]]}
