"""Moments of one period's change in stock."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._specs.distribution import Distribution, support_of, tail_rate_of
from .._specs.processes import Resampled
from .._specs.regimes import NO_REGIMES, Regimes, distributions_by_period
from .._support.checks import Floats
from .marginals import marginal_of

#: Each source and its factor. The change in stock is their sum.
Terms = list[tuple[Distribution, float]]


class Part(NamedTuple):
    """One of the independent parts of a period's change."""

    #: A quadrature rule for its expectations: nodes as deviations from the mean, and their weights.
    deviations: Floats
    probabilities: Floats
    mean: float
    most: float
    #: The θ at which E exp(θZ) turns infinite, and the distribution that sets it.
    pole: float = math.inf
    distribution: Distribution | None = None


def _part(distribution: Distribution, factor: float) -> Part:
    """``factor`` times a draw, discretised by Gauss-Legendre quadrature on each panel."""
    marginal = marginal_of(distribution)
    nodes, weights = np.polynomial.legendre.leggauss(32)
    values = marginal.edges[:-1, None] + np.diff(marginal.edges)[:, None] * (nodes + 1) / 2
    probabilities = np.polynomial.polynomial.polyval(nodes, marginal.pieces.T) * weights / 2
    values = np.append(marginal.values, values)
    probabilities = np.append(marginal.chances, probabilities)
    return Part(
        factor * (values[probabilities > 0] - distribution.mean()),
        probabilities[probabilities > 0],
        factor * distribution.mean(),
        factor * support_of(distribution)[int(factor > 0)],
        tail_rate_of(distribution) / factor if factor > 0 else math.inf,
        distribution,
    )


class NetInflow:
    """A period's net inflow Z as independent parts, by phase of the cycle and by recurrent regime."""

    def __init__(self, terms: Terms, regimes: Regimes | None) -> None:
        regimes = regimes or NO_REGIMES
        terms = [term for term in terms if term[1]]
        recurring = np.flatnonzero(regimes.stationary)
        self.transition = regimes.transition[np.ix_(recurring, recurring)]
        self.stationary = regimes.stationary[recurring]
        paired = [
            factor * np.maximum(source.record, 0) for source, factor in terms if isinstance(source, Resampled)
        ]
        rows = np.sum(paired or [np.zeros(1)], axis=0)
        apart = [term for term in terms if not isinstance(term[0], Resampled)]
        joint = Part(rows - rows.mean(), np.full(len(rows), 1 / len(rows)), rows.mean(), rows.max())
        self.parts = [
            [
                [
                    joint,
                    *(
                        _part(distribution, term[1])
                        for distribution, term in zip(distributions[regime], apart, strict=True)
                    ),
                ]
                for regime in recurring
            ]
            for distributions in distributions_by_period([source for source, _ in apart], regimes)
        ]
        self.means = np.array(
            [[sum(part.mean for part in parts) for parts in period] for period in self.parts]
        )
        self.drift = float(self.means.mean(axis=0) @ self.stationary)
        self.flow = sum(abs(factor) * source.mean() for source, factor in terms)

    def _can_climb(self) -> bool:
        """Whether some cycle of regimes has a positive mean of the largest possible inflows.

        That is the maximum cycle mean, found by squaring the matrix in (max, +) algebra.
        """
        allowed = np.where(self.transition > 0, 0, -np.inf)
        best = np.where(np.eye(len(self.transition)), 0, -np.inf)
        for period in self.parts:
            tops = np.minimum([sum(part.most for part in parts) for parts in period], 1e200)
            best = (best[:, :, None] + allowed + tops).max(axis=1)
        for _ in range(60):
            best = (best[:, :, None] + best).max(axis=1) / 2
        return bool(best.max() > 1e-12 * self.flow * len(self.parts))

    def _slope(self, rate: float) -> float:
        """Λ(θ)/θ, where Λ is the log spectral radius per period of the exponentially tilted chain.

        It increases with θ, and tends to the drift as θ tends to 0.
        """
        logs = np.array(
            [[sum(_log_moment(part, rate) for part in parts) for parts in period] for period in self.parts]
        )
        if len(self.stationary) == 1:
            return self.drift + float(logs.mean()) / rate
        product = np.eye(len(self.stationary))
        scale = 0.0
        for gains in logs + rate * self.means:
            product = product @ self.transition * np.exp(np.maximum(gains - gains.max(), -700))
            scale = scale + gains.max() + math.log(product.max())
            product = product / product.max()
        return (scale + math.log(max(abs(np.linalg.eigvals(product)).max(), 1e-320))) / len(logs) / rate

    def adjustment_coefficient(self) -> float:
        """The θ > 0 at which Λ(θ) = 0. Without regimes, E exp(θZ) is then 1 over a cycle.

        It is 0 if the drift is not negative, and infinite if the stock cannot keep rising.
        """
        from scipy.optimize import brentq

        if not self._can_climb():
            return math.inf
        if self.drift >= -1e-12 * self.flow:
            return 0.0
        heaviest = min(
            (part for period in self.parts for parts in period for part in parts), key=lambda part: part.pole
        )
        if (pole := heaviest.pole) == 0:
            raise ValueError(
                f"{heaviest.distribution!r} has a heavy tail, so there is no exponential decay: one large "
                "draw crosses any store, and losses fall only as fast as that tail; use fairinv.solve_grid "
                "for their values"
            )
        high = low = min(1 / self.flow, pole)
        while self._slope(high) < 0 and high < min(pole, 1e100 / self.flow):
            high = min(2 * high, pole)
        if self._slope(high) < 0:
            return high
        while self._slope(low) >= 0:
            if (low := low / 4) < 1e-30 / self.flow:
                return 0.0
        return float(brentq(self._slope, low, high, xtol=1e-300, rtol=1e-12))

    def long_run_variance(self) -> float:
        """The limit of Var(sum of T periods) / T: the variance within regimes, plus that of switching."""
        within = np.array([[sum(map(_variance, parts)) for parts in period] for period in self.parts])
        innovation_variance = variance_of_switching(self.means, Regimes(self.transition, self.stationary))
        return float((within + innovation_variance).mean(axis=0) @ self.stationary)


def variance_of_switching(means: Floats, regimes: Regimes) -> Floats:
    """What switching regimes adds to the long-run variance. Like ``means``, it is phases by regimes.

    It is the variance of the martingale increments, from the solution of the chain's Poisson equation.
    """
    means = means - (means @ regimes.stationary)[:, None]
    moves = np.kron(np.roll(np.eye(len(means)), 1, axis=1), regimes.transition)
    off_diagonal = moves - np.diag(moves.diagonal())
    outlook = np.linalg.lstsq(np.diag(off_diagonal.sum(axis=1)) - off_diagonal, means.ravel(), rcond=1e-15)[0]
    innovation_variance: Floats = (moves * (outlook - (moves @ outlook)[:, None]) ** 2).sum(axis=1)
    return innovation_variance.reshape(means.shape)


def _log_moment(part: Part, rate: float) -> float:
    """The cumulant generating function of the centred part, at ``rate``."""
    from scipy.special import logsumexp

    tilts = rate * part.deviations
    # When the moment is near 1, expm1 and log1p avoid cancellation.
    small = abs(tilts).max() < 600 and (gain := part.probabilities @ (np.expm1(tilts) - tilts)) < 1
    if small:
        return math.log1p(gain)
    return float(logsumexp(tilts, b=part.probabilities))


def _variance(part: Part) -> float:
    terms = part.deviations**2 * part.probabilities
    # If the extreme tail still holds 1% of the sum, the variance is taken to be infinite.
    if (
        terms[abs(part.deviations) > 1e60 * abs(part.mean) + 1e-300].sum() > 0.01 * terms.sum()
        and part.distribution
    ):
        return math.inf
    return float(terms.sum())
