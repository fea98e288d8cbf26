"""How a distribution describes itself to the exact solver: atoms, and a density with landmarks."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import polynomial

from .._support.checks import Floats

#: A probability or a density below this is treated as 0. It is just above float64's underflow.
NEGLIGIBLE = 1e-302
#: Landmarks of a bell-shaped density, in standard deviations.
Z_SCORES = np.array([-6, -4, -2, -1, 0, 1, 2, 4, 6.0])
#: A count with more values than this is approximated by a density, since its unit step is then far below its
#: standard deviation.
MOST_ATOMS = 30_000
#: Such a count still keeps this many of its lowest values as atoms.
FIRST_ATOMS = 256


class Density(NamedTuple):
    """What tabulating a density needs to know."""

    pdf: Callable[[Floats], Floats]
    #: The mass between two arrays of points.
    mass: Callable[[Floats, Floats], Floats]
    low: float
    high: float
    #: Points that bracket its bulk, in rising order.
    landmarks: Floats
    tolerance: float = 1e-12
    #: The lattice step of the count that this density approximates, or 0.
    blur: float = 0.0


#: The values and the probabilities of the atoms, and the density above zero if there is one.
Parts: TypeAlias = tuple[Floats, Floats, Density | None]


def point_mass(value: float) -> Parts:
    return np.array([value]), np.ones(1), None


def smooth_density(
    pdf: Callable[[Floats], Floats],
    low: float,
    high: float,
    landmarks: Floats,
    tolerance: float = 1e-12,
    blur: float = 0,
) -> Density:
    """A `Density` with no cdf, whose mass over a very narrow interval is taken by the midpoint rule."""
    return Density(
        pdf,
        lambda left, right: pdf((left + right) / 2) * (right - left),
        low,
        high,
        landmarks,
        tolerance,
        blur,
    )


def poisson_parts(mean: float) -> Parts:
    """Atoms out to 40 standard deviations, or Stirling's density if they would be too many."""

    def stirling(x: Floats) -> Floats:
        # The usual formula subtracts numbers of size mean * log(mean), and loses every digit by 1e15.
        gap = (x - mean) / mean
        small = gap**2 * polynomial.polyval(-gap, [1 / (k * (k - 1)) for k in range(2, 12)])
        deviance = mean * np.where(abs(gap) < 0.02, small, (1 + gap) * np.log1p(gap) - gap)
        return np.exp(-deviance - 1 / (12 * x)) / np.sqrt(2 * math.pi * x)

    root = math.sqrt(mean)
    if 80 * root > MOST_ATOMS:
        return (
            np.empty(0),
            np.empty(0),
            smooth_density(stirling, mean - 40 * root, mean + 40 * root, mean + root * Z_SCORES, 1e-10, 1),
        )
    counts = np.arange(max(math.floor(mean - 40 * root), 0), math.ceil(mean + 40 * root + 250), dtype=float)
    return (
        counts,
        np.exp(counts * math.log(mean) - mean - np.array([math.lgamma(k + 1) for k in counts])),
        None,
    )
