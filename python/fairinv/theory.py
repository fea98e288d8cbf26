"""The paper's closed forms and conditions, and the constant in its exponential law.

Far from the threshold the stock is a random walk with steps Z = B - aN that drift back. Such a walk gets a
distance d away with a probability of about exp(-θd), where θ is the positive root of E exp(θZ) = 1.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._analysis.decay import rate_of_decay
from ._analysis.exact import solve_grid
from ._engine.moments import NetInflow
from ._engine.request import Grid, make_cell
from ._engine.solver import why_unsolvable
from ._specs.distribution import phases_of, support_of
from ._specs.models import AnyModel, Model, layout_of
from ._specs.policies import BangBang, Policy, Static
from ._specs.processes import Resampled
from ._specs.regimes import ByRegime
from ._support.checks import brief, integer, number

if TYPE_CHECKING:
    from ._support.checks import Floats

__all__ = [
    "Bounds",
    "Conditions",
    "birth_death",
    "boundary_fractions",
    "decay_rate",
    "drift_conditions",
    "long_run_variance",
    "loss_bounds",
    "sufficient_delta",
]


def birth_death(capacity: int, p: float = 0.5, delta: float = 0.0) -> Floats:
    """The stationary distribution on 0, 1, ..., M of the paper's birth-death example.

    The stock steps toward M/2 with probability ``p + delta/2`` and away with probability ``p - delta/2``.
    With no ``delta`` the distribution is uniform. Otherwise it grows by (2p + Δ) / (2p - Δ) with each step
    toward M/2.

    Args:
        capacity: The paper's M, a whole number.
        p: The probability of a step each way with no band, up to 0.5.
        delta: The envy budget Δ.

    Returns:
        The long-run probability of each stock.

    Examples:
        >>> import fairinv as fi
        >>> fi.theory.birth_death(2, p=0.3, delta=0.2)
        array([0.25, 0.5 , 0.25])
    """
    capacity = integer("capacity", capacity, 1, 10**8)
    p = number("p", p, maximum=0.5, positive=True)
    delta = number("delta", delta, 0)
    if delta >= 2 * p:
        raise ValueError(f"delta={delta:g} leaves no chance of a step outward; use delta < {2 * p:g}")
    depth = np.minimum(np.arange(capacity + 1), np.arange(capacity, -1, -1))
    weights: Floats = np.exp((depth - depth.max()) * math.log((2 * p + delta) / (2 * p - delta)))
    return weights / math.fsum(weights)


def boundary_fractions(
    exit_time_full: Any, exit_time_empty: Any, return_prob_full: Any, return_prob_empty: Any
) -> tuple[Any, Any]:
    """Theorem 1: H_M and H_0 from E(M), E(0), p_M and p_0. Each may be a number or an array.

    Args:
        exit_time_full: E(M), the mean time from full to the next visit to either boundary.
        exit_time_empty: E(0), likewise from empty.
        return_prob_full: p_M, the probability that the next visit from full is to full.
        return_prob_empty: p_0, likewise for empty.

    Returns:
        The shares of periods that end full, and that end empty.

    Examples:
        >>> import fairinv as fi
        >>> [float(share) for share in fi.theory.boundary_fractions(5, 5, 0.5, 0.5)]
        [0.1, 0.1]
    """
    leave_full = 1 - np.asarray(return_prob_full)
    leave_empty = 1 - np.asarray(return_prob_empty)
    time = exit_time_full * leave_empty + exit_time_empty * leave_full
    with np.errstate(invalid="ignore"):
        return leave_empty / time, leave_full / time


class Bounds(NamedTuple):
    """The least and the most that each loss can be, per period. Unbounded draws give no upper bound.

    Attributes:
        overflow: The lower and the upper bound on W.
        stockout: The lower and the upper bound on V.

    Examples:
        >>> import fairinv as fi
        >>> fi.theory.Bounds((0.1, 0.4), (0.1, 0.2)).overflow
        (0.1, 0.4)
    """

    overflow: tuple[float, float]
    stockout: tuple[float, float]


def loss_bounds(model: Model, policy: Policy, full_fraction: float, empty_fraction: float) -> Bounds:
    """Proposition 1: E[Z^+] H_M <= overflow <= B_max H_M, and E[Z^-] H_0 <= stockout <= A_max N_max H_0.

    Args:
        model: One resource with independent periods.
        policy: `Static`, `BangBang` or `Target`.
        full_fraction: H_M.
        empty_fraction: H_0.

    Returns:
        The least and the most that each loss can be.

    Examples:
        >>> import fairinv as fi
        >>> coin = fi.Model(fi.Bernoulli(0.5), fi.Constant(1))
        >>> [round(end, 3) for end in fi.theory.loss_bounds(coin, fi.Static(), 0.2, 0.2).overflow]
        [0.05, 0.2]
    """
    supply, demand = _independent_periods(model)
    full = number("full_fraction", full_fraction, 0, 1)
    empty = number("empty_fraction", empty_fraction, 0, 1)
    bands = _banded(model, policy).bands
    low = bands.low.item()
    high = bands.high.item()
    # A store of zero capacity loses E[Z^+] and E[Z^-].
    at_empty = high if bands.levels.item() == 0 and isinstance(policy, BangBang) else low
    bare = solve_grid(model, 1e-12 * (supply.mean() or 1), policies=[Static(high), Static(at_empty)])
    return Bounds(
        (float(bare.overflow[0, 0]) * full, support_of(supply)[1] * full if full else 0.0),
        (
            float(bare.stockout[0, 1]) * empty,
            high * support_of(demand)[1] * empty if empty and high else 0.0,
        ),
    )


class Conditions(NamedTuple):
    """Theorem 4's conditions on a Δ. It is true as a whole when they all hold.

    Attributes:
        delta_in_range: 0 < Δ < 2 * mean supply / mean demand.
        can_rise: The stock can rise under the high allocation, so the store can fill.
        can_fall: The stock can fall under the low allocation, so the store can empty.

    Examples:
        >>> import fairinv as fi
        >>> bool(fi.theory.Conditions(True, True, False))
        False
    """

    delta_in_range: bool
    can_rise: bool
    can_fall: bool

    def __bool__(self) -> bool:
        return all(self)


def drift_conditions(model: Model, delta: float) -> Conditions:
    """Whether ``BangBang(delta)`` meets the conditions of Theorem 4.

    Args:
        model: One resource with independent periods.
        delta: The envy budget Δ.

    Returns:
        Each condition. It is true as a whole when they all hold.

    Examples:
        >>> import fairinv as fi
        >>> fi.theory.drift_conditions(fi.paper.normal, 0.2)
        Conditions(delta_in_range=True, can_rise=True, can_fall=True)
    """
    supply, demand = _independent_periods(model)
    delta = number("delta", delta, 0)
    center = layout_of(model).proportional.item()
    least, most = support_of(supply)
    fewest, crowd = support_of(demand)
    low = center - delta / 2
    high = center + delta / 2
    tie = 1e-12 * supply.mean()
    return Conditions(
        0 < delta < 2 * center, most > fewest * high + tie, low > 0 and least < crowd * low - tie
    )


def sufficient_delta(model: Model, c: float | None = None) -> float:
    """The appendix's c (μB + μN) / (μN (μN + c/2)): every smaller Δ meets Theorem 4's conditions.

    Args:
        model: One resource with independent periods.
        c: Supply must be able to be this far above and below its mean, and demand half as far. By default the
            largest such number, which is 0 if either never varies.

    Returns:
        That Δ.

    Examples:
        >>> import fairinv as fi
        >>> round(fi.theory.sufficient_delta(fi.paper.normal), 3)
        1.333
    """
    supply, demand = _independent_periods(model)
    swings = [min(d.mean() - support_of(d)[0], support_of(d)[1] - d.mean()) for d in (supply, demand)]
    largest = max(min(swings[0], 2 * swings[1]), 0.0)
    c = largest if c is None else number("c", c, 0, largest)
    return float(c * (supply.mean() + demand.mean()) / (demand.mean() * (demand.mean() + c / 2)))


def decay_rate(model: AnyModel, policy: Policy) -> float:
    """The r for which inefficiency falls as exp(-r * capacity).

    With regimes, each side's θ is where the transition matrix, tilted by each regime's E exp(θZ), has a
    spectral radius of 1.

    Args:
        model: A model that `fairinv.solve_grid` takes.
        policy: `Static`, `BangBang` or `Target`.

    Returns:
        The rate per unit of M. It is 0 for a rule with no drift back from a boundary, such as `Static`, and
        infinite if a large enough store loses nothing.

    Raises:
        ValueError: A tail is too heavy for any exponential decay.

    Examples:
        >>> import fairinv as fi
        >>> round(fi.theory.decay_rate(fi.paper.normal, fi.BangBang(0.2)), 3)
        0.226
    """
    return rate_of_decay(_banded(model, policy))


def long_run_variance(model: Model, allocation: float | None = None) -> float:
    """The σ² for which the net inflow of T periods has a variance of about σ²T.

    Under the proportional fixed ration, overflow and stockout each tend to σ² / 2M as the store grows.

    Args:
        model: One resource, of a kind that `fairinv.solve_grid` takes.
        allocation: The fixed ration. By default the proportional one.

    Returns:
        That variance. Without regimes it is one period's own. It is infinite for a very heavy tail.

    Examples:
        >>> import fairinv as fi
        >>> supply = fi.ByRegime([fi.Constant(4), fi.Constant(6)])
        >>> model = fi.Model(supply, fi.Constant(5), transition=[[0.9, 0.1], [0.1, 0.9]])
        >>> round(fi.theory.long_run_variance(model), 6)
        9.0
    """
    _require_one_resource(model)
    grid = make_cell(model, 1, Static(allocation))
    if reason := why_unsolvable(grid.layout):
        raise ValueError(f"{reason} fairinv.run_grid")
    terms = [(model.supply, 1.0), (model.demand, -grid.bands.low.item())]
    return NetInflow(terms, grid.layout.regimes).long_run_variance()


def _require_one_resource(model: Any) -> None:
    if not isinstance(model, Model):
        raise TypeError(f"model={brief(model)} is not a fairinv.Model; this result is for one resource")


def _banded(model: Any, policy: Any) -> Grid:
    grid = make_cell(model, 1, policy)
    if not grid.bands.traits[0].solvable:
        raise ValueError(
            f"policy={policy!r} has no fixed low and high allocation; use Static, BangBang, Target or Ladder"
        )
    return grid


def _independent_periods(model: Any) -> tuple[Any, Any]:
    """The supply and the demand, if the model has one resource that keeps and i.i.d. periods."""
    _require_one_resource(model)
    if model.shelf_life:
        raise ValueError(
            f"model has shelf_life={model.shelf_life}, and this result is for goods that keep; "
            "use fairinv.run_grid"
        )
    if layout_of(model).has_packs:
        raise ValueError(
            f"model shares shortfalls with pack={model.pack:g}, and this result is for goods that divide "
            "freely; use pack=None, or fairinv.run_grid"
        )
    sources = model.supply, model.demand
    if any(isinstance(source, Resampled | ByRegime) or len(phases_of(source)) > 1 for source in sources):
        raise ValueError(
            "model is Periodic or Resampled, or has regimes; this result needs the same independent law "
            "in every period"
        )
    return model.supply, model.demand
