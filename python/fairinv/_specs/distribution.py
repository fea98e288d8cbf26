"""What every distribution of supply or demand knows of itself, and the functions that ask it.

The methods are private, so that they are no promise to users. A draw below zero counts as zero.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._support.checks import Floats
from .densities import Parts, point_mass
from .registry import Spec


class Distribution(Spec):
    """What every distribution offers. They are frozen, comparable and picklable values."""

    _parameters: dict[str, Any]
    _mean: float

    def _freeze(self, expected: float, /, **parameters: Any) -> None:
        """Sets the mean and the constructor's arguments, which equality, pickling and repr then use."""
        attributes = {name: value for name, value in parameters.items() if name != "mean"}
        vars(self).update(attributes, _parameters=parameters, _mean=float(expected))

    def mean(self) -> float:
        """The mean of a period's draw, after draws below zero have been counted as zero."""
        return self._mean

    def _sampler_spec(self) -> Any:
        """What the core draws one period from: (family, shapes, location, scale), or a Python sampler."""
        raise NotImplementedError

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """Uncensored draws by NumPy, for the reference."""
        raise NotImplementedError

    def _parts(self) -> Parts:
        """Its atoms and its density, for the solver."""
        raise NotImplementedError

    def _support(self) -> tuple[float, float]:
        """The least and the most that an uncensored draw can be."""
        raise NotImplementedError

    def _tail_rate(self) -> float:
        """The λ of a tail like exp(-λx): 0 if it is heavier than any, and infinite if it is lighter."""
        raise NotImplementedError

    def _upper_tail(self) -> tuple[Floats, Floats]:
        """Values above the mean with approximate probabilities, for the diagnostic of heavy tails.

        It is empty for a light tail.
        """
        return np.empty(0), np.empty(0)

    def _arguments(self) -> dict[str, Any]:
        return self._parameters

    def _phases(self) -> tuple[Distribution, ...]:
        return (self,)

    def _source(self) -> Any:
        return [phase._sampler_spec() for phase in self._phases()]

    def _key(self) -> tuple[Any, ...]:
        """What equality and hashing compare."""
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
                if len(value) > 8:
                    return f"<{len(value)} values>"
                return f"[{', '.join(map(show, value))}]"
            if isinstance(value, float):
                return f"{value:.12g}"
            return repr(value)

        return f"{type(self).__name__}({', '.join(map(show, self._parameters.values()))})"


def phases_of(distribution: Distribution) -> tuple[Distribution, ...]:
    """The distribution of each period of its cycle, one regime after another."""
    return distribution._phases()


def source_of(distribution: Distribution) -> Any:
    """Its parameters for the core's sampler."""
    return distribution._source()


def numpy_draws(distribution: Distribution, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
    return distribution._draw(generator, shape)


def parts_of(distribution: Distribution) -> Parts:
    if distribution.mean():
        return distribution._parts()
    return point_mass(0.0)


def support_of(distribution: Distribution) -> tuple[float, float]:
    """The least and the most that a draw can be, after censoring at 0."""
    low, high = distribution._support() if distribution.mean() else (0, 0)
    return max(float(low), 0.0), max(float(high), 0.0)


def upper_tail_of(distribution: Distribution) -> tuple[Floats, Floats]:
    return distribution._upper_tail()


def tail_rate_of(distribution: Distribution) -> float:
    if support_of(distribution)[1] < math.inf:
        return math.inf
    return distribution._tail_rate()
