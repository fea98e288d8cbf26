"""One period under a plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._records.words import value_key
from .._specs.laws import Constant
from .._specs.models import Model
from .._support.checks import brief, number
from .outcomes import played
from .store import Ration


def today(data: dict[str, Any], due: float, stock: float, supply: Any, demand: Any) -> dict[str, float]:
    """The ages of the goods are not known, so nothing expires here."""
    supply, demand = number("supply", supply, 0), number("demand", demand, 0)
    model = Model(Constant(max(supply, due, 1e-100)), Constant(1), shortfall=data["settings"]["shortfall"])
    path = played(
        model,
        np.array([supply]),
        np.array([demand]),
        data["capacity"],
        Ration(due, due, 0),
        min(stock, data["capacity"]),
    )
    lacking, sharing = float(path.stockouts[0]), model.shortfall == "share"
    given = float(path.allocation[0]) if sharing and lacking else due
    return {
        "allocation": given,
        "ration": due,
        "total": demand * given,
        "closing_stock": float(path.stock[-1]),
        "waste": float(path.overflows[0]),
        "purchases": lacking * (not sharing),
        "shortfall": lacking * sharing,
    }


def by_name(data: dict[str, Any], stock: Any, supply: Any) -> dict[str, tuple[Any, Any]]:
    """The stock and the supply of each kind of goods whose stock is given."""
    names = {value_key(name): name for name in data["goods"]}
    found: list[dict[str, Any]] = []
    for argument, given in (("stock", stock), ("supply", supply)):
        if not isinstance(given, Mapping) and len(names) > 1 and (argument == "stock" or given):
            raise ValueError(
                f"{argument}={brief(given)} does not say of which goods; give it by name, as in "
                f"--{argument} '{next(iter(names.values()))}=120' (a dict in Python)"
            )
        given = given if isinstance(given, Mapping) else dict.fromkeys(found[0] if found else names, given)
        if unknown := [name for name in given if value_key(name) not in names]:
            raise ValueError(
                f"{argument} names {unknown[0]!r}, which has no rule in this plan; use any of "
                f"{[*names.values()]}"
            )
        found.append({names[value_key(name)]: value for name, value in given.items()})
    if lacking := [name for name in found[1] if name not in found[0]]:
        raise ValueError(f"supply names {lacking[0]!r}, but stock does not; give its stock too")
    return {name: (value, found[1].get(name, 0)) for name, value in found[0].items()}
