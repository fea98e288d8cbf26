"""The paper's closed forms and conditions, and the constant in its exponential law.

Far from the threshold the stock is a random walk with steps Z = B - aN that drift back. Such a walk gets a
distance d away with a chance of about exp(-θd), where θ is the positive root of E exp(θZ) = 1.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._checks import brief, integer, number
from ._distribution import phases_of, support_of
from ._exact import obstacle, solve_grid
from ._models import AnyModel, Model, layout_of
from ._moments import adjustment_coefficient
from ._policies import BangBang, Policy, Static
from ._request import Grid, make_cell

if TYPE_CHECKING:
    from ._checks import Floats

__all__ = [
    "Bounds",
    "Conditions",
    "birth_death",
    "boundary_fractions",
    "decay_rate",
    "drift_conditions",
    "loss_bounds",
    "sufficient_delta",
]


def birth_death(capacity: int, p: float = 0.5, delta: float = 0.0) -> Floats:
    """The stationary law on 0, 1, ..., M of the paper's birth-death example.

    The stock steps toward M/2 with chance ``p + delta/2`` and away with chance ``p - delta/2``. With no
    ``delta`` the law is uniform. Otherwise it grows by (2p + Δ) / (2p - Δ) with each step toward M/2.
    """
    capacity = integer("capacity", capacity, 1, 10**8)
    p, delta = number("p", p, most=0.5, positive=True), number("delta", delta, 0)
    if delta >= 2 * p:
        raise ValueError(f"delta={delta:g} leaves no chance of a step outward; use delta < {2 * p:g}")
    depth = np.minimum(np.arange(capacity + 1), np.arange(capacity, -1, -1))
    weights: Floats = np.exp((depth - depth.max()) * math.log((2 * p + delta) / (2 * p - delta)))
    return weights / math.fsum(weights)


def boundary_fractions(
    exit_time_full: Any, exit_time_empty: Any, return_prob_full: Any, return_prob_empty: Any
) -> tuple[Any, Any]:
    """Theorem 1: H_M and H_0 from E(M), E(0), p_M and p_0. Each may be a number or an array."""
    leave_full, leave_empty = 1 - np.asarray(return_prob_full), 1 - np.asarray(return_prob_empty)
    time = exit_time_full * leave_empty + exit_time_empty * leave_full
    with np.errstate(invalid="ignore"):
        return leave_empty / time, leave_full / time


class Bounds(NamedTuple):
    """The least and the most that each loss can be, per period. Unbounded draws give no upper bound."""

    overflow: tuple[float, float]
    stockout: tuple[float, float]


def loss_bounds(model: Model, policy: Policy, full_fraction: float, empty_fraction: float) -> Bounds:
    """Proposition 1: E[Z^+] H_M <= overflow <= B_max H_M, and E[Z^-] H_0 <= stockout <= A_max N_max H_0."""
    supply, demand = _independent_periods(model)
    full, empty = (
        number("full_fraction", full_fraction, 0, 1),
        number("empty_fraction", empty_fraction, 0, 1),
    )
    bands = _banded(model, policy).bands
    low, high = bands.low.item(), bands.high.item()
    # What a store with no room at all loses is E[Z^+] and E[Z^-].
    at_empty = high if bands.levels[0] == 0 and isinstance(policy, BangBang) else low
    bare = solve_grid(model, 1e-12 * (supply.mean() or 1), policies=[Static(high), Static(at_empty)])
    return Bounds(
        (float(bare.overflow[0, 0]) * full, support_of(supply)[1] * full if full else 0.0),
        (
            float(bare.stockout[0, 1]) * empty,
            high * support_of(demand)[1] * empty if empty and high else 0.0,
        ),
    )


class Conditions(NamedTuple):
    """Theorem 4's conditions on a Δ. It is true as a whole when they all hold."""

    #: 0 < Δ < 2 * mean supply / mean demand.
    delta_in_range: bool
    #: The stock can rise under the high allocation, so the store can fill.
    can_rise: bool
    #: The stock can fall under the low allocation, so the store can empty.
    can_fall: bool

    def __bool__(self) -> bool:
        return all(self)


def drift_conditions(model: Model, delta: float) -> Conditions:
    """Whether ``BangBang(delta)`` meets the conditions of Theorem 4."""
    supply, demand = _independent_periods(model)
    delta, center = number("delta", delta, 0), supply.mean() / demand.mean()
    (least, most), (fewest, crowd) = support_of(supply), support_of(demand)
    low, high, tie = center - delta / 2, center + delta / 2, 1e-12 * supply.mean()
    return Conditions(
        0 < delta < 2 * center, most > fewest * high + tie, low > 0 and least < crowd * low - tie
    )


def sufficient_delta(model: Model, c: float | None = None) -> float:
    """The appendix's c (μB + μN) / (μN (μN + c/2)): every smaller Δ meets Theorem 4's conditions.

    It needs supply that can be ``c`` above and below its mean, and demand that can be ``c/2``. By default
    ``c`` is the largest such number, which is 0 if either never varies.
    """
    supply, demand = _independent_periods(model)
    swings = [min(d.mean() - support_of(d)[0], support_of(d)[1] - d.mean()) for d in (supply, demand)]
    largest = max(min(swings[0], 2 * swings[1]), 0.0)
    c = largest if c is None else number("c", c, 0, largest)
    return float(c * (supply.mean() + demand.mean()) / (demand.mean() * (demand.mean() + c / 2)))


def decay_rate(model: AnyModel, policy: Policy) -> float:
    """The r for which inefficiency falls as exp(-r * capacity).

    It is 0 for a rule with no drift back from a boundary, such as `Static`, and infinite if a large enough
    store loses nothing. A tail too heavy for any exponential decay raises ValueError.
    """
    grid = _banded(model, policy)
    layout, bands, level = grid.layout, grid.bands, float(grid.bands.levels[0])
    if reason := obstacle(layout):
        raise ValueError(f"{reason} fairinv.run_grid")
    rates = [math.inf]
    for resource, supply in enumerate(layout.supply):
        low, high = (np.broadcast_to(end[0, resource], len(layout.demand)) for end in (bands.low, bands.high))
        sides = (
            (1, layout.overflow_costs, high, low, 1 - level),
            (-1, layout.stockout_costs, low, high, level),
        )
        for sign, costs, near, far, share in sides:
            if costs[resource] > 0:
                steps = (
                    [(supply, sign), *zip(layout.demand, -sign * end, strict=True)] for end in (near, far)
                )
                inner, outer = map(adjustment_coefficient, steps)
                # The far side only slows the approach if it, too, drifts away from this boundary.
                rates.append(sum(rate * part for rate, part in ((inner, share), (outer, 1 - share)) if part))
    return min(rates) / len(layout.supply)


def _banded(model: Any, policy: Any) -> Grid:
    grid = make_cell(model, 1, policy)
    if not grid.bands.rules[0].solvable:
        raise ValueError(
            f"policy={policy!r} has no fixed low and high allocation; use Static, BangBang or Target"
        )
    return grid


def _independent_periods(model: Any) -> tuple[Any, Any]:
    if not isinstance(model, Model):
        raise TypeError(f"model={brief(model)} is not a fairinv.Model; this result is for one resource")
    if obstacle(layout_of(model)) or len(phases_of(model.supply)) + len(phases_of(model.demand)) > 2:
        raise ValueError(
            "model is Periodic or Resampled; this result needs the same independent law in every period"
        )
    return model.supply, model.demand
