"""The built-in distributions of one period's supply or demand. A draw below zero counts as zero."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Floats, number, series
from .densities import Z_SCORES, Parts, point_mass, poisson_parts, smooth_density
from .distribution import Distribution
from .registry import register

_NO_SHAPES = np.empty(0)

#: Probabilities may miss a sum of 1 by this much, as they do in float32.
SUM_TOLERANCE = 1e-6


@register
class Normal(Distribution):
    """``max(0, X)`` for a Normal X with mean ``mu`` and standard deviation ``sigma``.

    Attributes:
        mu: The mean of X, before censoring.
        sigma: Its standard deviation, which may be 0.

    Examples:
        >>> import fairinv as fi
        >>> round(fi.Normal(0, 1).mean(), 4)
        0.3989
    """

    mu: float
    sigma: float

    def __init__(self, mu: float, sigma: float) -> None:
        mu = number("mu", mu)
        sigma = number("sigma", sigma, 0)
        mean = max(mu, 0.0)
        if abs(mu) < 40 * sigma:
            score = mu / sigma
            density = math.exp(-score * score / 2) / math.sqrt(2 * math.pi)
            mean = max(mu * math.erfc(-score / math.sqrt(2)) / 2 + sigma * density, 0.0)
        self._freeze(mean, mu=mu, sigma=sigma)

    def _sampler_spec(self) -> Any:
        return "norm", _NO_SHAPES, self.mu, self.sigma

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return generator.normal(self.mu, self.sigma, shape)

    def _parts(self) -> Parts:
        mu = self.mu
        sigma = self.sigma
        if sigma <= 1e-13 * mu:
            return point_mass(self._mean)

        def bell(x: Floats) -> Floats:
            return np.exp(-(((x - mu) / sigma) ** 2) / 2) / (sigma * math.sqrt(2 * math.pi))

        at_zero = np.array([math.erfc(mu / sigma / math.sqrt(2)) / 2])
        return np.zeros(1), at_zero, smooth_density(bell, 0, math.inf, max(mu, 0) + sigma * Z_SCORES)

    def _support(self) -> tuple[float, float]:
        if self.sigma:
            return (-math.inf, math.inf)
        return (self.mu, self.mu)

    def _tail_rate(self) -> float:
        return math.inf


@register
class Exponential(Distribution):
    """The Exponential distribution, given by its mean and not by its rate.

    Args:
        mean: A positive number.

    Examples:
        >>> import fairinv as fi
        >>> fi.Exponential(5).mean()
        5.0
    """

    def __init__(self, mean: float) -> None:
        mean = number("mean", mean, positive=True)
        self._freeze(mean, mean=mean)

    def _sampler_spec(self) -> Any:
        return "expon", _NO_SHAPES, 0.0, self._mean

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return generator.exponential(self._mean, shape)

    def _parts(self) -> Parts:
        mean = self._mean
        density = smooth_density(lambda x: np.exp(-x / mean) / mean, 0, math.inf, mean * 2 ** (Z_SCORES / 2))
        return np.empty(0), np.empty(0), density

    def _support(self) -> tuple[float, float]:
        return 0, math.inf

    def _tail_rate(self) -> float:
        return 1 / self._mean


@register
class Poisson(Distribution):
    """The Poisson distribution, with a mean from 0 to 1e18.

    Args:
        mean: The expected count in a period.

    Examples:
        >>> import fairinv as fi
        >>> fi.Poisson(5).mean()
        5.0
    """

    def __init__(self, mean: float) -> None:
        mean = number("mean", mean, 0, 1e18)
        self._freeze(mean, mean=mean)

    def _sampler_spec(self) -> Any:
        return "poisson", np.array([self._mean]), 0.0, 1.0

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return generator.poisson(self._mean, shape).astype(float)

    def _parts(self) -> Parts:
        return poisson_parts(self._mean)

    def _support(self) -> tuple[float, float]:
        return 0, math.inf

    def _tail_rate(self) -> float:
        return math.inf


class Finite(Distribution):
    """A distribution on finitely many values."""

    def _atoms(self) -> tuple[Floats, Floats]:
        """The values and their probabilities."""
        raise NotImplementedError

    def _sampler_spec(self) -> Any:
        values, probabilities = self._atoms()
        if len(values) == 1:
            return "constant", _NO_SHAPES, values[0], 0.0
        return "table", np.concatenate([values, probabilities]), 0.0, 1.0

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        values, probabilities = self._atoms()
        return generator.choice(values, shape, p=probabilities)

    def _parts(self) -> Parts:
        return *self._atoms(), None

    def _upper_tail(self) -> tuple[Floats, Floats]:
        return self._atoms()

    def _support(self) -> tuple[float, float]:
        values, probabilities = self._atoms()
        return values[probabilities > 0].min(), values[probabilities > 0].max()


@register
class Bernoulli(Finite):
    """1 with probability ``p``, and otherwise 0.

    Attributes:
        p: From 0 to 1.

    Examples:
        >>> import fairinv as fi
        >>> fi.Bernoulli(0.25).mean()
        0.25
    """

    p: float

    def __init__(self, p: float) -> None:
        p = number("p", p, 0, 1)
        self._freeze(p, p=p)

    def _atoms(self) -> tuple[Floats, Floats]:
        return np.array([0.0, 1.0]), np.array([1 - self.p, self.p])


@register
class Constant(Finite):
    """The same ``value`` every period.

    Attributes:
        value: The amount, or the number of people.

    Examples:
        >>> import fairinv as fi
        >>> fi.Constant(3).mean()
        3.0
    """

    value: float

    def __init__(self, value: float) -> None:
        value = number("value", value)
        self._freeze(max(value, 0.0), value=value)

    def _atoms(self) -> tuple[Floats, Floats]:
        return np.array([self.value]), np.ones(1)


@register
class Discrete(Finite):
    """``values[i]`` with probability ``probabilities[i]``.

    Attributes:
        values: What a draw can be.
        probabilities: One for each value. They sum to 1.

    Examples:
        >>> import fairinv as fi
        >>> fi.Discrete([0, 8], [0.75, 0.25]).mean()
        2.0
    """

    values: Floats
    probabilities: Floats

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        values = series("values", values)
        probabilities = series("probabilities", probabilities, 0)
        if len(values) != len(probabilities):
            raise ValueError(
                f"values has {len(values)} entries and probabilities has {len(probabilities)}; "
                "give one probability for each value"
            )
        total = math.fsum(probabilities)
        # Loose enough for probabilities that were stored as float32.
        if abs(total - 1) > SUM_TOLERANCE:
            raise ValueError(f"probabilities sum to {total:.9g}; make them sum to 1")
        mean = math.fsum(np.maximum(values, 0) * probabilities) / total
        self._freeze(mean, values=values, probabilities=probabilities)

    def _atoms(self) -> tuple[Floats, Floats]:
        return self.values, self.probabilities / math.fsum(self.probabilities)


@register
class Empirical(Finite):
    """One of ``samples``, picked afresh and at random each period.

    Attributes:
        samples: The observations. Their order does not matter.

    Examples:
        >>> import fairinv as fi
        >>> fi.Empirical([2, 4, 9]).mean()
        5.0
    """

    samples: Floats

    def __init__(self, samples: ArrayLike) -> None:
        samples = series("samples", samples)
        self._freeze(np.maximum(samples, 0).mean(), samples=samples)

    def _atoms(self) -> tuple[Floats, Floats]:
        values, counts = np.unique(self.samples, return_counts=True)
        return values, counts / len(self.samples)
