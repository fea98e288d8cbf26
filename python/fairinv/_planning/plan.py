"""A ration rule for a store, with what to expect of it."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import brief, number
from .._core import VERSION
from .._files import PathLike, as_path, write_all
from .._policies import BangBang
from .._request import make_cell
from .._rounding import rounded
from . import wording
from .figures import COVERAGE, Forecast, replayed, rivals

if TYPE_CHECKING:
    from .._records.history import History

FORMAT, FORMAT_VERSION = "fairinv-plan", 1
_FEWEST_PERIODS, _LARGEST_FILE = 3, 10_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` returns. Printing it gives the advice in plain words."""

    #: Every figure, as in plan.json, in the units of the records.
    data: dict[str, Any]
    #: The records, or None for a plan that was loaded.
    history: History | None = None

    @property
    def capacity(self) -> float:
        return number("capacity", self.data["capacity"], positive=True)

    @property
    def policy(self) -> BangBang:
        rule = self.data["rule"]
        return BangBang(rule["delta"], number("center", rule["center"]), rule["threshold"])

    @property
    def warnings(self) -> list[str]:
        """Why the advice may be weak, if it is."""
        return list(self.data["warnings"])

    def allocate(self, stock: float, supply: float = 0, demand: float = 0) -> float:
        """Today's amount per person. It depends on the opening ``stock`` alone."""
        return float(self.policy.allocate(number("stock", stock, 0), supply, demand, self.capacity))

    def to_json(self) -> str:
        return json.dumps(self.data, indent=2, allow_nan=False) + "\n"

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from .report import render

        return render(self)

    def save(self, folder: PathLike) -> list[Path]:
        """Writes plan.json and report.html into ``folder``, whole or not at all, and returns their paths."""
        files = {"plan.json": self.to_json().encode(), "report.html": self.to_html().encode(errors="replace")}
        return write_all(folder, files, self.history.paths if self.history else ())

    def __repr__(self) -> str:
        return wording.as_text(self.data)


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
    from .._records.history import History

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
        "unit": wording.unit_of(history.columns[0], unit),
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
        *wording.doubts(data),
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
        "later_center": float(supply.sum() / demand.sum()),
        "results": {
            name: replayed(supply, demand, capacity, rule, forecast.model)
            for name, rule in rivals(delta, trained.center).items()
        },
    }


def load_plan(path: PathLike) -> Plan:
    """Reads a plan.json, or the one in a folder that `Plan.save` wrote."""
    path = as_path("path", path)
    with (path / "plan.json" if path.is_dir() else path).open("rb") as file:
        content = file.read(_LARGEST_FILE)
    try:
        data = json.loads(content)
        if data["format"] != FORMAT:
            raise ValueError("it has another format")
        if data["format_version"] <= FORMAT_VERSION:
            loaded = Plan(data)
            rule, given = data["rule"], [loaded.allocate(stock) for stock in (0, loaded.capacity)]
            stated = [rule["low"], rule["high"], rule["switch_at"]]
            if rule["kind"] != "bang_bang" or not np.allclose(
                [*given, loaded.policy.threshold * loaded.capacity], stated, 1e-9, 0
            ):
                raise ValueError("the parts of its rule disagree")
            wording.as_text(data)
            return loaded
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"path={str(path)!r} is not a fairinv plan, or is damaged or cut short ({error}); "
            "make it again with fairinv plan --out"
        ) from None
    raise ValueError(
        f"path={str(path)!r} has format version {data['format_version']}, "
        f"newer than the version {FORMAT_VERSION} "
        "that this fairinv reads; upgrade fairinv"
    )
