"""One period's allocation, for a stock that the caller gives."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._bands import bands_of
from ._checks import Floats, integer, number, series
from ._distributions import Constant
from ._models import AnyModel, Model, layout_of
from ._numpy_engine import Stores
from ._policies import Hindsight, Policy


def allocate(
    policy: Policy, stock: Any, supply: Any, demand: Any, capacity: float, model: AnyModel | None, t: int
) -> float | Floats:
    if isinstance(policy, Hindsight):
        raise TypeError(f"{policy!r} is a bound that needs the future, not a rule; allocate with Target")
    capacity = number("capacity", capacity, positive=True)
    center = getattr(policy, "allocation", getattr(policy, "center", None))
    # Without a model, one person's ration stands in for the flow that scales the tolerance for ties.
    stand_in = Model(Constant(center if isinstance(center, float) else capacity), Constant(1))
    layout = layout_of(stand_in if model is None else model)
    if model is None and center is None and hasattr(policy, "delta"):
        raise ValueError(f"{policy!r} leaves its center to a model; pass model=, or give the policy a center")
    bands = bands_of(layout, [policy])

    given = {"stock": stock, "supply": supply, "demand": demand}
    arrays = {
        name: series(name, np.ravel(value) if np.ndim(value) > 1 else value, 0).reshape(np.shape(value))
        for name, value in given.items()
    }
    shapes = ", ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
    if layout.resources:
        counts = len(layout.resources), len(layout.resources), len(layout.types)
        if [array.shape for array in arrays.values()] != [(count,) for count in counts]:
            raise ValueError(
                f"{shapes}; give {counts[0]} resources and {counts[2]} types, in the model's order"
            )
        stock, supply, demand = (array[:, None, None] for array in arrays.values())
    else:
        try:
            broadcast = np.broadcast_arrays(*arrays.values())
        except ValueError:
            raise ValueError(f"{shapes}; give them the same shape") from None
        stock, supply, demand = (array.reshape(1, -1, 1) for array in broadcast)
    held, room = (stock.sum(axis=0), capacity) if layout.shared else (stock, capacity / len(stock))
    if held.max() > room * (1 + 1e-9):
        raise ValueError(f"stock={held.max():g} is more than the store holds; use stock <= {room:g}")

    stores = Stores(layout, np.array([capacity]), bands, policy, stock.shape[1], initial_fill=0.0)
    stores.stock, stores.period = stock, integer("t", t, 0)
    amounts = stores.decide(stock >= stores.above_from, supply, demand)
    if layout.resources:
        return np.broadcast_to(amounts[:, :, 0, 0].T, (len(demand), len(stock))).copy()
    amounts = amounts.reshape(broadcast[0].shape)
    return amounts if amounts.ndim else float(amounts)
