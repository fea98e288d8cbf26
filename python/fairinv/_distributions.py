"""The distributions of supply and demand. A draw below zero counts as zero."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Floats, brief, integer, number, series

_NO_SHAPES = np.empty(0)


class Distribution:
    """What every distribution offers. They are frozen, comparable and picklable values."""

    _parameters: dict[str, Any]
    _mean: float

    def _freeze(self, expected: float, /, **parameters: Any) -> None:
        attributes = {name: value for name, value in parameters.items() if name != "mean"}
        vars(self).update(attributes, _parameters=parameters, _mean=float(expected))

    def mean(self) -> float:
        """The mean of a period's draw, after draws below zero have been counted as zero."""
        return self._mean

    def _law(self) -> Any:
        """One period's law for the core: (family, shapes, location, scale), or a sampler."""
        raise NotImplementedError

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """Uncensored draws by NumPy, for the reference."""
        raise NotImplementedError

    def _phases(self) -> tuple[Distribution, ...]:
        return (self,)

    def _source(self) -> Any:
        return [phase._law() for phase in self._phases()]

    def _key(self) -> tuple[Any, ...]:
        values = self._parameters.values()
        return tuple(value.tobytes() if isinstance(value, np.ndarray) else value for value in values)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self._parameters.values())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is frozen; make a new one to change {name}")

    def __repr__(self) -> str:
        def show(value: Any) -> str:
            if isinstance(value, np.ndarray | tuple):
                return f"<{len(value)} values>" if len(value) > 8 else f"[{', '.join(map(show, value))}]"
            return f"{value:.12g}" if isinstance(value, float) else repr(value)

        return f"{type(self).__name__}({', '.join(map(show, self._parameters.values()))})"


class Normal(Distribution):
    """``max(0, X)`` for a Normal X with mean ``mu`` and standard deviation ``sigma``."""

    mu: float
    sigma: float

    def __init__(self, mu: float, sigma: float) -> None:
        mu, sigma = number("mu", mu), number("sigma", sigma, 0)
        mean = max(mu, 0.0)
        if abs(mu) < 40 * sigma:
            score = mu / sigma
            density = math.exp(-score * score / 2) / math.sqrt(2 * math.pi)
            mean = max(mu * math.erfc(-score / math.sqrt(2)) / 2 + sigma * density, 0.0)
        self._freeze(mean, mu=mu, sigma=sigma)

    def _law(self) -> Any:
        return "norm", _NO_SHAPES, self.mu, self.sigma

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return generator.normal(self.mu, self.sigma, shape)


class Exponential(Distribution):
    """The Exponential distribution, given by its mean and not by its rate."""

    def __init__(self, mean: float) -> None:
        mean = number("mean", mean, positive=True)
        self._freeze(mean, mean=mean)

    def _law(self) -> Any:
        return "expon", _NO_SHAPES, 0.0, self._mean

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return generator.exponential(self._mean, shape)


class Poisson(Distribution):
    """The Poisson distribution, with a mean from 0 to 1e18."""

    def __init__(self, mean: float) -> None:
        mean = number("mean", mean, 0, 1e18)
        self._freeze(mean, mean=mean)

    def _law(self) -> Any:
        return "poisson", np.array([self._mean]), 0.0, 1.0

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return generator.poisson(self._mean, shape).astype(float)


class Finite(Distribution):
    """A distribution on finitely many values."""

    def _atoms(self) -> tuple[Floats, Floats]:
        """The values and their probabilities."""
        raise NotImplementedError

    def _law(self) -> Any:
        values, probabilities = self._atoms()
        if len(values) == 1:
            return "constant", _NO_SHAPES, values[0], 0.0
        return "table", np.concatenate([values, probabilities]), 0.0, 1.0

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        values, probabilities = self._atoms()
        return generator.choice(values, shape, p=probabilities)


class Bernoulli(Finite):
    """1 with probability ``p``, and otherwise 0."""

    p: float

    def __init__(self, p: float) -> None:
        p = number("p", p, 0, 1)
        self._freeze(p, p=p)

    def _atoms(self) -> tuple[Floats, Floats]:
        return np.array([0.0, 1.0]), np.array([1 - self.p, self.p])


class Constant(Finite):
    """The same ``value`` every period."""

    value: float

    def __init__(self, value: float) -> None:
        value = number("value", value)
        self._freeze(max(value, 0.0), value=value)

    def _atoms(self) -> tuple[Floats, Floats]:
        return np.array([self.value]), np.ones(1)


class Discrete(Finite):
    """``values[i]`` with probability ``probabilities[i]``."""

    values: Floats
    probabilities: Floats

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        values, probabilities = series("values", values), series("probabilities", probabilities, 0)
        if len(values) != len(probabilities):
            raise ValueError(
                f"values has {len(values)} entries and probabilities has {len(probabilities)}; "
                "give one probability for each value"
            )
        total = math.fsum(probabilities)
        # Loose enough for probabilities that were stored as float32.
        if abs(total - 1) > 1e-6:
            raise ValueError(f"probabilities sum to {total:.9g}; make them sum to 1")
        mean = math.fsum(np.maximum(values, 0) * probabilities) / total
        self._freeze(mean, values=values, probabilities=probabilities)

    def _atoms(self) -> tuple[Floats, Floats]:
        return self.values, self.probabilities / math.fsum(self.probabilities)


class Empirical(Finite):
    """One of ``samples``, picked afresh and at random each period."""

    samples: Floats

    def __init__(self, samples: ArrayLike) -> None:
        samples = series("samples", samples)
        self._freeze(np.maximum(samples, 0).mean(), samples=samples)

    def _atoms(self) -> tuple[Floats, Floats]:
        values, counts = np.unique(self.samples, return_counts=True)
        return values, counts / len(self.samples)


class Resampled(Distribution):
    """Runs of ``block_length`` consecutive periods from ``record``, which wraps around at its end.

    The resampled series of one model pick the same runs, so records of supply and demand stay paired.
    """

    record: Floats
    block_length: int

    def __init__(self, record: ArrayLike, block_length: int) -> None:
        record = series("record", record)
        block_length = integer("block_length", block_length, 1, len(record))
        self._freeze(np.maximum(record, 0).mean(), record=record, block_length=block_length)

    def _source(self) -> Any:
        return np.maximum(self.record, 0), self.block_length


class Periodic(Distribution):
    """The ``distributions`` in turn, over and over. The first period of a run uses the first."""

    distributions: tuple[Distribution, ...]

    def __init__(self, distributions: Iterable[Any]) -> None:
        if not isinstance(distributions, Iterable):
            raise TypeError(f"distributions={brief(distributions)} is not a list; pass [d0, d1, ...]")
        phases = tuple(as_distribution(f"distributions[{i}]", item) for i, item in enumerate(distributions))
        if not phases:
            raise ValueError("distributions is empty; pass one distribution for each period of the cycle")
        if any(isinstance(phase, Periodic | Resampled) for phase in phases):
            raise ValueError("distributions holds a Periodic or Resampled; list each period's own law")
        self._freeze(math.fsum(phase.mean() for phase in phases) / len(phases), distributions=phases)

    def _phases(self) -> tuple[Distribution, ...]:
        return self.distributions


def as_distribution(name: str, value: Any) -> Distribution:
    if isinstance(value, Distribution):
        return value
    if hasattr(value, "rvs"):
        from ._scipy import from_scipy

        return from_scipy(name, value)
    raise TypeError(
        f"{name}={brief(value)} is not a distribution; use one such as fairinv.Normal(5, 1), "
        "fairinv.Constant(5), fairinv.Empirical(samples) or scipy.stats.gamma(2, scale=3)"
    )
