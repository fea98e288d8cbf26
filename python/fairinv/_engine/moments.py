"""Exponential moments of distributions, for `fairinv.theory`."""

from __future__ import annotations

import math

import numpy as np

from .._specs.distribution import Distribution, phases_of, support_of, tail_rate_of
from .._support.checks import Floats
from .marginals import marginal_of


def _points(distribution: Distribution) -> tuple[Floats, Floats]:
    """Values and chances whose sums are the distribution's integrals."""
    marginal, (nodes, weights) = marginal_of(distribution), np.polynomial.legendre.leggauss(32)
    values = marginal.edges[:-1, None] + np.diff(marginal.edges)[:, None] * (nodes + 1) / 2
    chances = np.polynomial.polynomial.polyval(nodes, marginal.pieces.T) * weights / 2
    values, chances = np.append(marginal.values, values), np.append(marginal.chances, chances)
    return values[chances > 0], chances[chances > 0]


def adjustment_coefficient(terms: list[tuple[Distribution, float]]) -> float:
    """The positive root of E exp(θZ) = 1 over a cycle. Z is the sum of each law times its factor."""
    from scipy.optimize import brentq
    from scipy.special import logsumexp

    parts = [
        (law, factor, 1 / len(phases_of(source)))
        for source, factor in terms
        if factor
        for law in phases_of(source)
    ]
    flow = sum(share * abs(factor) * law.mean() for law, factor, share in parts)
    drift = sum(share * factor * law.mean() for law, factor, share in parts)
    if sum(share * factor * support_of(law)[int(factor > 0)] for law, factor, share in parts) <= 1e-12 * flow:
        return math.inf
    if drift >= -1e-12 * flow:
        return 0.0
    pole, heaviest = min(
        ((tail_rate_of(law) / factor, law) for law, factor, _ in parts if factor > 0),
        key=lambda pair: pair[0],
    )
    if pole == 0:
        raise ValueError(
            f"{heaviest!r} has a heavy tail, so there is no exponential decay: one large draw crosses any "
            "store, and losses fall only as fast as that tail; use fairinv.solve_grid for their values"
        )
    tables = [
        (factor * (values - law.mean()), chances, share)
        for law, factor, share in parts
        for values, chances in [_points(law)]
    ]

    def slope(rate: float) -> float:
        """log E exp(θZ) / θ, which rises from the drift."""
        logs = 0.0
        for values, chances, share in tables:
            tilts = rate * values
            # Near 1, the logarithm needs the part above 1 alone.
            small = abs(tilts).max() < 600 and (gain := chances @ (np.expm1(tilts) - tilts)) < 1
            logs += share * (math.log1p(gain) if small else logsumexp(tilts, b=chances))
        return drift + logs / rate

    high = min(1 / flow, pole)
    while slope(high) < 0 and high < min(pole, 1e100 / flow):
        high = min(2 * high, pole)
    return float(high if slope(high) < 0 else brentq(slope, 1e-30 / flow, high, xtol=1e-300, rtol=1e-12))
