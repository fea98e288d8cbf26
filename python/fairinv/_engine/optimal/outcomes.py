"""A period's supply and demand as finitely many outcomes: their conditional means on cells.

The best use of a period is jointly concave in its supply and demand, so by Jensen's inequality this can only
raise the greatest welfare.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from ..._specs.distribution import Distribution
from ..._support.checks import Floats, Integers
from ..marginals import marginal_of

#: Each panel of a density is cut into this many slices, of which the cells are made.
_SLICES = 32
#: Slices also end at a half of the panel, a quarter, and so on this many times, as utility is steep at 0.
_HALVINGS = 40
#: The relative tolerance of the tables of densities.
_TABLE_TOLERANCE = 1e-8
#: Less probable slices are dropped, unless they hold as large a share of the mean.
_NEGLIGIBLE = 1e-14
#: Under a strong aversion, amounts are told apart down to this share of their mean.
_SMALLEST_SHARE = 1e-12
#: A small donation is taken to be cushioned by a stock of this share of the capacity.
_CUSHION = 0.1


class Cells(NamedTuple):
    #: Cells by sources.
    means: Floats
    probabilities: Floats
    #: Whether the cells are the distribution itself.
    is_exact: bool


def outcomes_of(
    supply: Distribution, demand: Distribution, count: int, aversion: float, capacity: float
) -> Cells:
    """Pairs of supply and demand, from about ``count`` cells of each.

    ``capacity`` is in units of the mean supply.
    """
    cushion = _SMALLEST_SHARE + _CUSHION * capacity

    def stretched(amounts: Floats) -> Floats:
        """Coordinates in which welfare is about equally curved everywhere."""
        if aversion < 1:
            return np.sqrt(amounts)
        near_zero = np.log(amounts + _SMALLEST_SHARE) / 4 - (amounts + cushion) ** ((1 - aversion) / 2)
        return np.asarray(np.sqrt(amounts) + near_zero)

    parts = [_slices(supply), _slices(demand)]
    if all(marginal_of(source, _TABLE_TOLERANCE).paired for source in (supply, demand)):
        rows = Cells(np.hstack([part.means for part in parts]), parts[0].probabilities, True)
        return _grouped(rows, count**2, stretched)
    supplies = _grouped(parts[0], count, stretched)
    demands = _grouped(parts[1], count, np.sqrt)
    pairs = np.stack(np.meshgrid(supplies.means, demands.means, indexing="ij"), axis=-1)
    probabilities = np.outer(supplies.probabilities, demands.probabilities)
    return Cells(pairs.reshape(-1, 2), probabilities.ravel(), supplies.is_exact and demands.is_exact)


def _slices(distribution: Distribution) -> Cells:
    """Its atoms, and thin slices of its density."""
    marginal = marginal_of(distribution, _TABLE_TOLERANCE)
    if marginal.paired:
        return Cells(marginal.values[:, None], marginal.chances, True)
    nodes, weights = legendre.leggauss(4)
    cuts = np.union1d(np.linspace(0, 1, _SLICES + 1), 0.5 ** np.arange(_HALVINGS))
    widths = np.diff(cuts)[:, None]
    along = cuts[:-1, None] + widths * (nodes + 1) / 2
    densities = np.maximum(polynomial.polyval(2 * along - 1, marginal.pieces.T), 0) * widths * weights / 2
    amounts = marginal.edges[:-1, None, None] + np.diff(marginal.edges)[:, None, None] * along
    probabilities = np.append(marginal.chances, densities.sum(axis=-1))
    totals = np.append(marginal.chances * marginal.values, (densities * amounts).sum(axis=-1))
    matters = (probabilities > _NEGLIGIBLE) | (totals > _NEGLIGIBLE * marginal.mean)
    means = totals[matters] / probabilities[matters]
    return Cells(
        means[:, None], probabilities[matters] / probabilities[matters].sum(), not len(marginal.pieces)
    )


def _grouped(slices: Cells, count: int, stretched: Callable[[Floats], Floats]) -> Cells:
    """At most ``count`` cells, by splitting again and again the one that holds the most variance."""
    means = slices.probabilities @ slices.means
    places = stretched(slices.means / np.where(means > 0, means, 1))
    groups: list[tuple[float, int, Integers, np.ndarray]] = []

    def add(members: Integers) -> None:
        weights = slices.probabilities[members]
        deviations = places[members] - places[members[0]]
        deviations -= weights @ deviations / weights.sum()
        variances = weights @ deviations**2
        is_upper = deviations[:, variances.argmax()] > 0
        can_split = is_upper.any() and not is_upper.all()
        heapq.heappush(groups, (-float(variances.sum()) * can_split, int(members[0]), members, is_upper))

    add(np.arange(len(places)))
    while groups[0][0] < 0 and len(groups) < count:
        _, _, members, is_upper = heapq.heappop(groups)
        add(members[is_upper])
        add(members[~is_upper])
    cells = [members for _, _, members, _ in groups]
    probabilities = np.array([slices.probabilities[cell].sum() for cell in cells])
    totals = np.array([slices.probabilities[cell] @ slices.means[cell] for cell in cells])
    return Cells(totals / probabilities[:, None], probabilities, slices.is_exact and groups[0][0] == 0)
