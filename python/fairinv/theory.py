"""The paper's closed forms and conditions, and the constant in its exponential law.

Far from the threshold the stock is a random walk with steps Z = B - aN that drift back. Such a walk gets a
distance d away with a chance of about exp(-θd), where θ is the positive root of E exp(θZ) = 1.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _checks, _exact, _models, _moments, _policies, _request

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
    capacity = _checks.integer("capacity", capacity, 1, 10**8)
    p, delta = _checks.number("p", p, most=0.5, positive=True), _checks.number("delta", delta, 0)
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


def loss_bounds(
    model: _models.Model, policy: _policies.Policy, full_fraction: float, empty_fraction: float
) -> Bounds:
    """Proposition 1: E[Z^+] H_M <= overflow <= B_max H_M, and E[Z^-] H_0 <= stockout <= A_max N_max H_0."""
    supply, demand = _independent_periods(model)
    full, empty = (
        _checks.number("full_fraction", full_fraction, 0, 1),
        _checks.number("empty_fraction", empty_fraction, 0, 1),
    )
    bands = _banded(model, policy).bands
    low, high = bands.low.item(), bands.high.item()
    # What a store with no room at all loses is E[Z^+] and E[Z^-].
    at_empty = high if bands.levels[0] == 0 and isinstance(policy, _policies.BangBang) else low
    bare = _exact.solve_grid(
        model, 1e-12 * (supply.mean() or 1), policies=[_policies.Static(high), _policies.Static(at_empty)]
    )
    return Bounds(
        (float(bare.overflow[0, 0]) * full, _moments.support(supply)[1] * full if full else 0.0),
        (
            float(bare.stockout[0, 1]) * empty,
            high * _moments.support(demand)[1] * empty if empty and high else 0.0,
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


def drift_conditions(model: _models.Model, delta: float) -> Conditions:
    """Whether ``BangBang(delta)`` meets the conditions of Theorem 4."""
    supply, demand = _independent_periods(model)
    delta, center = _checks.number("delta", delta, 0), supply.mean() / demand.mean()
    (least, most), (fewest, crowd) = _moments.support(supply), _moments.support(demand)
    low, high, tie = center - delta / 2, center + delta / 2, 1e-12 * supply.mean()
    return Conditions(
        0 < delta < 2 * center, most > fewest * high + tie, low > 0 and least < crowd * low - tie
    )


def sufficient_delta(model: _models.Model, c: float | None = None) -> float:
    """The appendix's c (μB + μN) / (μN (μN + c/2)): every smaller Δ meets Theorem 4's conditions.

    It needs supply that can be ``c`` above and below its mean, and demand that can be ``c/2``. By default
    ``c`` is the largest such number, which is 0 if either never varies.
    """
    supply, demand = _independent_periods(model)
    swings = [
        min(d.mean() - _moments.support(d)[0], _moments.support(d)[1] - d.mean()) for d in (supply, demand)
    ]
    largest = max(min(swings[0], 2 * swings[1]), 0.0)
    c = largest if c is None else _checks.number("c", c, 0, largest)
    return float(c * (supply.mean() + demand.mean()) / (demand.mean() * (demand.mean() + c / 2)))


def decay_rate(model: _models.AnyModel, policy: _policies.Policy) -> float:
    """The r for which inefficiency falls as exp(-r * capacity).

    It is 0 for a rule with no drift back from a boundary, such as `Static`, and infinite if a large enough
    store loses nothing. A tail too heavy for any exponential decay raises ValueError.
    """
    grid = _banded(model, policy)
    layout, bands, level = grid.layout, grid.bands, float(grid.bands.levels[0])
    if reason := _exact.obstacle(layout):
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
                inner, outer = map(_moments.adjustment_coefficient, steps)
                # The far side only slows the approach if it, too, drifts away from this boundary.
                rates.append(sum(rate * part for rate, part in ((inner, share), (outer, 1 - share)) if part))
    return min(rates) / len(layout.supply)


def _banded(model: Any, policy: Any) -> _request.Grid:
    grid = _request.make_cell(model, 1, policy)
    if policy._rule > _policies.TARGET:
        raise ValueError(
            f"policy={policy!r} has no fixed low and high allocation; use Static, BangBang or Target"
        )
    return grid


def _independent_periods(model: Any) -> tuple[Any, Any]:
    if not isinstance(model, _models.Model):
        raise TypeError(
            f"model={_checks.brief(model)} is not a fairinv.Model; this result is for one resource"
        )
    if _exact.obstacle(model._layout()) or len(model.supply._phases()) + len(model.demand._phases()) > 2:
        raise ValueError(
            "model is Periodic or Resampled; this result needs the same independent law in every period"
        )
    return model.supply, model.demand
