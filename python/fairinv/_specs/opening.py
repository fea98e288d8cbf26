"""One period's opening as a policy sees it in NumPy, and the allocation for one that the caller gives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats, integer, number, series
from .bands import Terms, bands_of
from .laws import Constant
from .models import AnyModel, Model, layout_of


class Opening(NamedTuple):
    """Arrays of (resources or types, replications, cells)."""

    period: int
    #: Measured from ``empty``, as ``level`` is.
    stock: Floats
    empty: Floats
    #: The threshold or the target, and the distance within which a stock is on it.
    level: Floats
    tolerance: Floats
    supply: Floats
    demand: Floats
    capacity: Floats
    #: The band, as resources by bundles by 1 by cells.
    low: Floats
    high: Floats
    #: Whether the model is a MultiModel.
    several: bool

    @property
    def above(self) -> NDArray[np.bool_]:
        return self.stock >= self.level - self.tolerance


def handed_out(amounts: Floats, demand: Floats) -> Floats:
    """The total of each resource, from amounts per person as resources by bundles by the rest."""
    total: Floats = (
        amounts[:, 0] * demand.sum(axis=0) if amounts.shape[1] == 1 else (amounts * demand).sum(axis=1)
    )
    return total


def spread_over_band(spare: Floats, low: Floats, high: Floats, demand: Floats) -> Floats:
    """The amounts that come nearest to using up ``spare``. Every type sits at the same point of its band."""
    if low.shape[1] == 1:
        heads = demand.sum(axis=0)
        wanted = np.divide(spare, heads, out=np.zeros_like(spare), where=heads > 0)
        return np.asarray(np.clip(wanted[:, None], low, high))
    least, most = handed_out(low, demand), handed_out(high, demand)
    point = np.divide(spare - least, most - least, out=np.zeros_like(spare), where=most > least)
    amounts: Floats = low + np.clip(point, 0, 1)[:, None] * (high - low)
    return amounts


def allocate_once(
    terms: Terms,
    ration: Callable[[Opening], Floats],
    given: dict[str, Any],
    capacity: float,
    model: AnyModel | None,
    t: int,
) -> float | Floats:
    """``given`` has the stock, the supply and the demand."""
    capacity = number("capacity", capacity, positive=True)
    # Without a model, one person's ration stands in for the flow that scales the tolerance for ties.
    stand_in = Model(Constant(terms.center if isinstance(terms.center, float) else capacity), Constant(1))
    layout = layout_of(stand_in if model is None else model)
    bands = bands_of(layout, [terms])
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
    room = capacity / len(stock)
    held, limit = (stock.sum(axis=0), capacity) if layout.shared else (stock, room)
    if held.max() > limit * (1 + 1e-9):
        raise ValueError(f"stock={held.max():g} is more than the store holds; use stock <= {limit:g}")

    low, high = (end[0, :, :, None, None] for end in (bands.low, bands.high))
    levels = np.zeros(1), bands.levels * room, layout.tolerances(room)
    amounts = ration(
        Opening(
            integer("t", t, 0),
            stock,
            *levels,
            supply,
            demand,
            np.array([capacity]),
            low,
            high,
            bool(layout.resources),
        )
    )
    if layout.resources:
        return np.broadcast_to(amounts[:, :, 0, 0].T, (len(demand), len(stock))).copy()
    amounts = amounts.reshape(broadcast[0].shape)
    return amounts if amounts.ndim else float(amounts)
