"""The fluid Eisenberg-Gale bundles: the equilibrium of a market in which every person has one coin.

SciPy's SLSQP solves the dual program, which shows which type buys which resource. On those edges the prices
follow exactly from the weights and the budgets. The optimal bundles are then not unique, so non-negative
least squares picks the ones nearest to equal shares, and the optimality conditions are checked on the answer.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._support.checks import Floats, brief
from .models import Layout, MultiModel, layout_of

#: A resource is a best buy if its bang per buck is within this relative distance of the highest.
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """What `eisenberg_gale` returns."""

    #: The bundle of one person, as types by resources.
    allocation: Floats
    #: Each type's utility from its own bundle.
    utilities: Floats
    #: Each resource's price, when every person spends 1.
    prices: Floats
    types: tuple[str, ...]
    resources: tuple[str, ...]


def eisenberg_gale(model: MultiModel) -> Equilibrium:
    """The bundles that maximise the sum over people of log utility, given the mean supply and demand.

    Of the optimal bundles, it returns those nearest to equal shares: they minimise the sum over people and
    resources of (amount / mean amount per person) squared. A resource that nobody values is shared equally.

    Args:
        model: Its mean supplies, mean demands and weights set the market.

    Returns:
        The ``allocation`` as types by resources, each type's ``utilities``, and each resource's ``prices``.

    Examples:
        >>> import fairinv as fi
        >>> fi.eisenberg_gale(fi.paper.food_bank).utilities.round(2)
        array([14.06, 14.06, 14.06])
    """
    if not isinstance(model, MultiModel):
        raise TypeError(f"model={brief(model)} has no types or weights; pass a fairinv.MultiModel")
    return equilibrium(layout_of(model))


def equilibrium(layout: Layout) -> Equilibrium:
    """The bundles, utilities and prices for a layout with weights."""
    assert layout.weights is not None
    for kind, utility in zip(layout.types, layout.weights @ layout.mean_supply, strict=True):
        if utility == 0:
            raise ValueError(f"weights[{kind!r}] values only resources with no supply; make another positive")
    arrays = _solve(tuple(layout.mean_supply), tuple(layout.mean_demand), tuple(layout.weights.flat))
    return Equilibrium(*arrays, layout.types, layout.resources)


@functools.lru_cache(maxsize=32)
def _solve(*means_and_weights: tuple[float, ...]) -> tuple[Floats, Floats, Floats]:
    """The allocation, utilities and prices. The supply, demand and weights are tuples, so as to be cached."""
    supply, demand, weights = map(np.array, means_and_weights)
    weights = weights.reshape(len(demand), len(supply))
    equal = supply / demand.sum()
    present = demand > 0
    traded = (weights[present] > 0).any(axis=0) & (supply > 0)
    # In shares of all people and of each whole supply, the problem has no units left.
    values = (weights * equal)[present][:, traded]
    takes, spending = _clear_market(
        values / values.sum(axis=1, keepdims=True), demand[present] / demand.sum()
    )

    allocation = np.tile(equal, (len(demand), 1))
    prices = np.zeros(len(supply))
    allocation[np.ix_(present, traded)] = takes * equal[traded]
    prices[traded] = spending / equal[traded]
    for kind in np.flatnonzero(~present):
        # A type with zero demand does not affect prices. It gets what one unit of money would buy.
        best = np.flatnonzero(traded)[np.argmax(weights[kind, traded] / prices[traded])]
        allocation[kind, traded] = 0
        allocation[kind, best] = 1 / prices[best]
    utilities = (weights * allocation).sum(axis=1)
    prices[supply == 0] = (weights[present] / utilities[present, None]).max(axis=0)[supply == 0]
    for array in (allocation, utilities, prices):
        array.flags.writeable = False
    return allocation, utilities, prices


def _clear_market(values: Floats, budgets: Floats) -> tuple[Floats, Floats]:
    """Each type's take per person, as a multiple of the equal share, and the money spent on each resource."""
    from scipy.optimize import nnls

    types, resources = values.shape
    for prices in _candidate_prices(values, budgets):
        bang_per_buck = values / prices
        kind, resource = np.nonzero(
            bang_per_buck >= bang_per_buck.max(axis=1, keepdims=True) * (1 - _TOLERANCE)
        )
        # Everything is sold and every coin is spent, on best buys only: the optimality conditions.
        conditions = np.zeros((resources + types, len(kind)))
        conditions[resource, np.arange(len(kind))] = budgets[kind]
        conditions[resources + kind, np.arange(len(kind))] = prices[resource]
        nearness = 1e-7 * np.diag(np.sqrt(budgets[kind]))
        goal = np.concatenate([np.ones(len(conditions)), np.zeros(len(kind))])
        amounts = nnls(np.vstack([conditions, nearness]), goal, maxiter=100 * len(goal))[0]
        if np.abs(conditions @ amounts - 1).max() < 10 * _TOLERANCE:
            takes = np.zeros_like(values)
            takes[kind, resource] = np.where(amounts * prices[resource] > 1e-14, amounts, 0)
            return takes, prices
    raise ValueError(
        "weights give an Eisenberg-Gale program whose solution could not be verified; "
        "bring the weights and the mean demands within a narrower range"
    )


def _candidate_prices(values: Floats, budgets: Floats) -> Iterator[Floats]:
    """Exact prices for ever larger forests of the edges that are tightest in the dual's solution."""
    from scipy.optimize import minimize

    types, resources = values.shape
    kind, resource = np.nonzero(values)
    log_values = np.log(values[kind, resource])
    # The unknowns are the log prices, then each type's log price of a unit of utility.
    edges = np.zeros((len(kind), resources + types))
    edges[np.arange(len(kind)), resource] = 1
    edges[np.arange(len(kind)), resources + kind] = -1
    start = np.log(budgets @ values)
    logs = minimize(
        lambda x: np.exp(x[:resources]).sum() - budgets @ x[resources:],
        np.concatenate([start, -np.log((values / np.exp(start)).max(axis=1))]),
        jac=lambda x: np.concatenate([np.exp(x[:resources]), -budgets]),
        constraints={"type": "ineq", "fun": lambda x: edges @ x - log_values, "jac": lambda _: edges},
        method="SLSQP",
        options={"ftol": 1e-15, "maxiter": 2000},
    ).x

    tree = np.arange(resources + types)
    for edge in np.argsort(edges @ logs - log_values, kind="stable"):
        seller = resource[edge]
        buyer = resources + kind[edge]
        if tree[seller] == tree[buyer]:
            continue
        joining = tree == tree[buyer]
        logs[joining] += logs[seller] - logs[buyer] - log_values[edge]
        tree[joining] = tree[seller]
        if set(tree[:resources]) == set(tree[resources:]):
            # Each tree is a market of its own, whose prices add up to its buyers' budgets.
            prices = np.exp(logs[:resources])
            sellers = tree[:resources]
            money = np.bincount(tree[resources:], budgets, len(tree))
            yield prices * money[sellers] / np.bincount(sellers, prices, len(tree))[sellers]
