"""Mends the two ends of a binned histogram, from the exact totals that the kernel keeps beside it.

The kernel counts visits in fixed point, so a period with a tiny head count is in no bin. Its visits do not
matter, but under a rule that divides by the head count they can receive a large share of the goods.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support.checks import Floats

#: The relative width of the kernel's coarsest bins, which huge amounts fall in.
_WIDEST_BIN = 2.0**-18
#: The share of the visits that rounding can leave out is below this, even in the longest run.
_MOST_UNCOUNTED = 2.0**-16
#: The goods of uncounted visits are put at no more than this multiple of the mean amount. That is far enough
#: out for them to add next to nothing to welfare, and leaves their weight in the range of a float32.
_FARTHEST = 2.0**48
#: The share of the goods in a bin that only marks the largest amount.
_NEGLIGIBLE = 2.0**-60


class Exact(NamedTuple):
    """The exact totals of one cell and type."""

    lowest: float
    highest: float
    #: These two are by replication.
    visits: Floats
    means: Floats


def with_exact_ends(amounts: Floats, weights: Floats, width: float, exact: Exact) -> tuple[Floats, Floats]:
    """The mended amounts, and their weights as amounts by groups of replications.

    An end bin that holds the exact extreme moves to it, since a clipped policy has a point mass there.
    """
    if not len(amounts):
        return amounts, weights

    def holds(amount: float, extreme: float) -> bool:
        return abs(extreme - amount) <= max(width / 2, amount * _WIDEST_BIN)

    amounts = amounts.copy()
    has_highest = holds(amounts[-1], exact.highest)
    if has_highest and amounts[-1] > 0:
        amounts[-1] = exact.highest
    if amounts[0] > 0 and holds(amounts[0], exact.lowest):
        amounts[0] = exact.lowest
    if has_highest or exact.highest < amounts[-1]:
        return amounts, weights
    return _with_uncounted_goods(amounts, weights, exact)


def _with_uncounted_goods(amounts: Floats, weights: Floats, exact: Exact) -> tuple[Floats, Floats]:
    """Adds a bin for the goods that no bin holds, and one for the largest amount."""
    count = weights.shape[1]
    scale = weights.sum() / exact.visits.sum()
    goods = scale * np.bincount(np.arange(len(exact.visits)) % count, exact.visits * exact.means, count)
    missing = np.maximum(goods - amounts @ weights, 0)
    far = min(exact.highest, _FARTHEST * goods.sum() / weights.sum())
    rows = {exact.highest: _NEGLIGIBLE * goods / exact.highest}
    if missing.any():
        rows[far] = np.minimum(missing / far, _MOST_UNCOUNTED * weights.sum(axis=0))
    amounts = np.append(amounts, list(rows))
    order = amounts.argsort(kind="stable")
    return amounts[order], np.vstack([weights, *rows.values()])[order]
