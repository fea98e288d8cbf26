"""From a History to a Plan."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._core import VERSION
from .._engine.request import make_cell
from .._records.history import History
from .._specs.models import proportional_ration
from .._specs.policies import BangBang
from .._support.checks import brief, number
from .._support.rounding import rounded
from .doubts import doubts
from .figures import COVERAGE, Forecast, replayed, rivals
from .plan import FORMAT, FORMAT_VERSION, Plan
from .units import unit_of

_FEWEST_PERIODS = 3


def plan(
    history: History,
    capacity: float | None = None,
    delta: float | None = None,
    *,
    max_loss: float | None = None,
    unit: str | None = None,
    overflow_cost: float = 1,
    stockout_cost: float = 1,
    block_length: int | None = None,
    seed: int = 0,
) -> Plan:
    """A Bang-Bang rule centred on the record's own ratio, with a forecast and a backtest.

    Args:
        history: From `read_history`.
        capacity, delta: In the units of the supply column. Without ``delta``, a sensible one is chosen.
        max_loss: The most waste plus purchases to accept, as a share of supply such as 0.05. It finds
            whichever of ``capacity`` and ``delta`` is left out.
        unit: What to call the amounts. If the column's name is another weight or volume, they are converted.
        overflow_cost, stockout_cost: The cost of a unit wasted, and of a unit bought in.
        block_length: As in `History.model`.
    """
    if not isinstance(history, History):
        raise TypeError(
            f"history={brief(history)} is not a History; read the records with fairinv.read_history"
        )
    if len(history.supply) < _FEWEST_PERIODS:
        raise ValueError(
            f"history has only {len(history.supply)} {history.period}s; "
            f"a plan needs at least {_FEWEST_PERIODS}"
        )
    if not history.supply.any():
        raise ValueError(
            f"supply={history.columns[0]!r} is zero throughout, so there is nothing to share; "
            "name another column"
        )
    if capacity is None and max_loss is None:
        raise ValueError(
            "capacity is missing; give the store's room with --capacity, or a goal with --max-loss"
        )
    if not isinstance(unit, str | None):
        raise TypeError(f"unit={brief(unit)} is not text; pass a name such as 'kg'")
    model = history.model(block_length, overflow_cost=overflow_cost, stockout_cost=stockout_cost)
    forecast, choose_delta = Forecast(model, seed), delta is None and max_loss is None
    make_cell(model, 1 if capacity is None else capacity, BangBang(0 if delta is None else delta))
    capacity, delta, goal = _size(forecast, capacity, delta, max_loss)

    center, dates = forecast.center, history.dates
    rules = rivals(delta, center)
    deltas = sorted(
        {
            0.0,
            delta,
            *(
                d
                for d in rounded(center * np.array([0.1, 0.25, 0.5, 0.75, 1, 1.5]))
                if abs(d - delta) > 0.05 * center
            ),
        }
    )
    capacities = [capacity * factor for factor in (0.5, 1, 1.5, 2, 3)]
    data = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": VERSION,
        "unit": unit_of(history.columns[0], unit),
        "period": history.period,
        "capacity": capacity,
        "rule": {
            "kind": "bang_bang",
            "center": center,
            "delta": delta,
            "threshold": 0.5,
            "low": max(center - delta / 2, 0),
            "high": center + delta / 2,
            "switch_at": capacity / 2,
            "delta_was_chosen": choose_delta,
        },
        "goal": goal,
        "record": {
            "files": [path.name for path in history.paths],
            "columns": list(history.columns),
            "periods": len(history.supply),
            "first": None if dates is None else str(dates[0]),
            "last": None if dates is None else str(dates[-1]),
            "supply": float(history.supply.sum()),
            "demand": float(history.demand.sum()),
        },
        "settings": {
            "overflow_cost": model.overflow_cost,
            "stockout_cost": model.stockout_cost,
            "block_length": model.supply.block_length,
            "coverage": COVERAGE,
            "seed": int(seed),
        },
        "forecast": {name: forecast.outlook(capacity, rule) for name, rule in rules.items()},
        "replayed": {
            name: replayed(history.supply, history.demand, capacity, rule, model)
            for name, rule in rules.items()
        },
        "backtest": _backtest(history, forecast, capacity, None if choose_delta else delta),
        "trade_off": {
            "capacities": capacities,
            "deltas": deltas,
            "loss_share": forecast.shares(capacities, deltas).tolist(),
        },
        "notes": [note for note in history.notes if not note.startswith("Warning: ")],
    }
    data["warnings"] = [
        *doubts(data),
        *(note.removeprefix("Warning: ") for note in history.notes if note.startswith("Warning: ")),
    ]
    return Plan(data, history)


def _size(
    forecast: Forecast, capacity: Any, delta: Any, max_loss: Any
) -> tuple[float, float, dict[str, Any] | None]:
    """The capacity and the delta, and how they stand to the goal."""
    if max_loss is None:
        return float(capacity), forecast.sensible_delta(capacity) if delta is None else float(delta), None
    if number("max_loss", max_loss, 0) >= 1:
        raise ValueError(
            f"max_loss={max_loss:g} is all the supply or more; pass a share such as 0.05, or --max-loss 5%"
        )
    goal: dict[str, Any] = {"max_loss": float(max_loss), "found": None}
    if capacity is None:
        delta = rounded(forecast.center / 2)[0] if delta is None else delta
        capacity, goal["found"] = forecast.least_capacity(delta, max_loss), "capacity"
    elif delta is None:
        delta, goal["found"] = forecast.least_delta(capacity, max_loss), "delta"
    else:
        for name, search, given in (
            ("capacity", forecast.least_capacity, delta),
            ("delta", forecast.least_delta, capacity),
        ):
            try:
                goal[f"{name}_needed"] = search(given, max_loss)
            except ValueError:
                goal[f"{name}_needed"] = None
    return (
        float(capacity),
        float(delta),
        {**goal, "met": bool(forecast.shares(capacity, delta).item() <= max_loss)},
    )


def _backtest(
    history: History, forecast: Forecast, capacity: float, delta: float | None
) -> dict[str, Any] | None:
    """Chooses the rule on the first two thirds alone, and scores it on the rest."""
    cut = 2 * len(history.supply) // 3
    earlier = replace(history, supply=history.supply[:cut], demand=history.demand[:cut])
    supply, demand = history.supply[cut:], history.demand[cut:]
    if cut < 6 or not all(series.any() for series in (earlier.supply, earlier.demand, supply, demand)):
        return None
    trained = Forecast(earlier.model(), forecast.seed)
    delta = trained.sensible_delta(capacity) if delta is None else min(delta, 2 * trained.center)
    return {
        "earlier_periods": cut,
        "later_periods": len(supply),
        "later_first": None if history.dates is None else str(history.dates[cut]),
        "center": trained.center,
        "delta": delta,
        "later_center": float(proportional_ration(supply.sum(), demand)),
        "results": {
            name: replayed(supply, demand, capacity, rule, forecast.model)
            for name, rule in rivals(delta, trained.center).items()
        },
    }
