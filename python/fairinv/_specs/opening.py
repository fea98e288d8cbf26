"""One period's opening as a policy sees it in NumPy, and the allocation for one that the caller gives."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.checks import Floats, integer, number, series
from .._support.rounding import snapped
from .bands import Terms, bands_of
from .custom_calls import State
from .families import Constant
from .levels import levels_at, regimes_in
from .models import AnyModel, Layout, Model, layout_of
from .regimes import MOST_REGIMES, NO_REGIMES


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
    #: For a ladder or a formula, its rations as resources by bundles by rungs.
    rations: Floats
    #: The ration of the latest period in which anyone came, as resources by bundles by the rest.
    last: Floats
    #: What would be lost tonight if nothing went out.
    surplus: Floats
    #: The regime, as replications by 1.
    regime: NDArray[np.intp]
    #: What a `Custom` rule remembers. It is empty until the rule is first called.
    state: State

    @property
    def resource_capacity(self) -> Floats:
        return self.capacity / len(self.stock)

    @property
    def shown_stock(self) -> Floats:
        """The stock that a formula or a function sees, measured from empty.

        A stock that ties with the level is set exactly to it, so that rounding cannot pick the side.
        """
        return np.asarray(snapped(self.stock, self.level, self.tolerance) - self.empty)

    @property
    def above(self) -> NDArray[np.bool_]:
        return self.stock >= self.level - self.tolerance


def handed_out(amounts: Floats, demand: Floats) -> Floats:
    """The total of each resource, from amounts per person as resources by bundles by the rest."""
    if amounts.shape[1] == 1:
        return np.asarray(amounts[:, 0] * demand.sum(axis=0))
    return np.asarray((amounts * demand).sum(axis=1))


def spread_over_band(spare: Floats, low: Floats, high: Floats, demand: Floats) -> Floats:
    """The amounts that come nearest to using up ``spare``. Every type sits at the same point of its band."""
    if low.shape[1] == 1:
        total_demand = demand.sum(axis=0)
        wanted = np.divide(spare, total_demand, out=np.zeros_like(spare), where=total_demand > 0)
        return np.asarray(np.clip(wanted[:, None], low, high))
    least = handed_out(low, demand)
    most = handed_out(high, demand)
    point = np.divide(spare - least, most - least, out=np.zeros_like(spare), where=most > least)
    amounts: Floats = low + np.clip(point, 0, 1)[:, None] * (high - low)
    return amounts


def discarded(layout: Layout, stock: Floats, excess: Floats) -> Floats:
    """The overflow of each resource when shared storage is over its capacity by ``excess``.

    The cheapest resources go first. Among those of equal cost, the fullest are cut to one level.
    """
    overflow = np.zeros_like(stock)
    over = excess > 0
    stock = stock[:, over]
    excess = excess[over]
    cuts = np.zeros_like(stock)
    for equals in layout.discard_order:
        fullest_first = -np.sort(-stock[equals], axis=0)
        levels = (fullest_first.cumsum(axis=0) - excess) / np.arange(1, len(equals) + 1)[:, None]
        cuts[equals] = np.maximum(stock[equals] - np.maximum(levels.max(axis=0), 0), 0)
        excess = np.maximum(excess - fullest_first.sum(axis=0), 0)
    overflow[:, over] = cuts
    return overflow


def surplus_of(layout: Layout, on_hand: Floats, expiring: Floats, capacity: Floats) -> Floats:
    """What would be lost tonight if nothing went out."""
    if not layout.shared:
        return np.maximum(expiring, np.maximum(on_hand - capacity / len(on_hand), 0))
    fresh = on_hand - expiring
    return expiring + discarded(layout, fresh, fresh.sum(axis=0) - capacity)


class Today(NamedTuple):
    """What the caller of ``allocate`` passed."""

    stock: ArrayLike
    supply: ArrayLike
    demand: ArrayLike
    expiring: ArrayLike
    last: ArrayLike | None


def _checked(layout: Layout, today: Today) -> tuple[list[Floats], tuple[int, ...]]:
    """Its arrays as an `Opening` has them, and the shape that they had."""
    arrays: dict[str, Floats] = {
        name: series(name, np.ravel(value) if np.ndim(value) > 1 else value, 0).reshape(np.shape(value))
        for name, value in today._asdict().items()
    }
    shapes = ", ".join(
        f"{name} has shape {array.shape}"
        for name, array in arrays.items()
        if array.ndim or name not in ("expiring", "last")
    )
    if not layout.resources:
        try:
            broadcast = np.broadcast_arrays(*arrays.values())
        except ValueError:
            raise ValueError(f"{shapes}; give them the same shape") from None
        *flat, last = (array.reshape(1, -1, 1) for array in broadcast)
        return [*flat, last[:, None]], broadcast[0].shape
    resources = len(layout.resources)
    types = len(layout.types)
    arrays |= {
        name: np.full(resources, arrays[name]) for name in ("expiring", "last") if not arrays[name].ndim
    }
    given_last = arrays.pop("last")
    if given_last.shape not in ((resources,), (types, resources)) or any(
        array.shape != (types if name == "demand" else resources,) for name, array in arrays.items()
    ):
        raise ValueError(f"{shapes}; give {resources} resources and {types} types, in the model's order")
    by_bundle = np.atleast_2d(given_last).T
    if not layout.eisenberg_gale:
        if (by_bundle != by_bundle[:, :1]).any():
            raise ValueError(
                "last differs between types, which all get one bundle under baseline='equal'; give one "
                "amount for each resource"
            )
        by_bundle = by_bundle[:, :1]
    return [*(array[:, None, None] for array in arrays.values()), by_bundle[:, :, None, None]], ()


def allocate_once(
    terms: Terms,
    ration: Callable[[Opening], Floats],
    today: Today,
    capacity: float,
    model: AnyModel | None,
    t: int,
    regime: int,
    state: State | None,
) -> float | Floats:
    """Checks the arguments of `Policy.allocate`, and applies ``ration`` to that one opening."""
    capacity = number("capacity", capacity, positive=True)
    # Without a model, one person's ration stands in for the flow that scales the tolerance for ties.
    flow = capacity
    if isinstance(terms.center, float) and terms.center > 0:
        flow = terms.center
    if model is None:
        # Any chain with as many regimes as the policy has will do.
        count = regimes_in(terms.level) or 1
        if terms.curves is not None:
            count = len(terms.curves)
        model = Model(Constant(flow), Constant(1), transition=np.full((count, count), 1 / count))
        regime = integer("regime", regime, 0, count - 1 if count > 1 else MOST_REGIMES - 1)
        layout = layout_of(model)
    else:
        layout = layout_of(model)
        regime = integer("regime", regime, 0, len((layout.regimes or NO_REGIMES).stationary) - 1)
    bands = bands_of(layout, [terms])
    period = integer("t", t, 0)
    shares = bands.levels[0]
    if (schedule := bands.schedule(0)) is not None:
        shares = levels_at(schedule, period, regime)
    if today.last is None:
        centers = np.broadcast_to(bands.low[0].T, (len(layout.demand), len(layout.supply)))
        today = today._replace(last=centers if layout.resources else centers.item())
    (stock, supply, demand, expiring, last), shape = _checked(layout, today)
    resource_capacity = capacity / len(stock)
    if layout.shared:
        held = stock.sum(axis=0)
        limit = capacity
    else:
        held = stock
        limit = resource_capacity
    if held.max() > limit * (1 + 1e-9):
        raise ValueError(f"stock={held.max():g} is more than the store holds; use stock <= {limit:g}")
    if (too_much := expiring > (stock + supply) * (1 + 1e-9)).any():
        raise ValueError(
            f"expiring={expiring[too_much][0]:g} is more than is on hand; use expiring <= stock + supply"
        )
    opening = Opening(
        period=period,
        stock=stock,
        empty=np.zeros(1),
        level=shares[:, None, None] * resource_capacity,
        tolerance=layout.tolerances(resource_capacity),
        supply=supply,
        demand=demand,
        capacity=np.array([capacity]),
        low=bands.low[0, :, :, None, None],
        high=bands.high[0, :, :, None, None],
        several=bool(layout.resources),
        rations=bands.rations[0],
        last=last,
        surplus=surplus_of(layout, stock + supply, expiring, np.array([capacity])),
        regime=np.full((1, 1), regime),
        state={} if state is None else state,
    )
    amounts = ration(opening)
    if layout.resources:
        return np.broadcast_to(amounts[:, :, 0, 0].T, (len(demand), len(stock))).copy()
    amounts = amounts.reshape(shape)
    if amounts.ndim:
        return amounts
    return float(amounts)
