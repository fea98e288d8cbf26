"""A distribution in the form that the exact solver reads: atoms, and a density in polynomial panels.

Panels are halved until each matches the density in relative terms, down to 1e-300, so far tails are as
accurate as the middle. What is left of a spike or a jump when it can be halved no further becomes an atom.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._specs.densities import NEGLIGIBLE, Density
from .._specs.distribution import Distribution, parts_of
from .._specs.processes import Resampled
from .._support.checks import Floats

#: The number of coefficients in each panel's polynomial.
_COEFFICIENTS = 16


class Marginal(NamedTuple):
    """What the core reads, by name. A piece is the density times its width, in powers on [-1, 1]."""

    values: Floats
    chances: Floats
    edges: Floats
    pieces: Floats
    mean: float
    spread: float
    blur: float = 0.0
    #: The values are a record's rows, which other sources draw along with it.
    paired: bool = False


@functools.lru_cache(maxsize=512)
def marginal_of(distribution: Distribution, tolerance: float = 0.0) -> Marginal:
    """Tabulates a distribution to the relative ``tolerance``, or as closely as it allows."""
    if isinstance(distribution, Resampled):
        rows = np.maximum(distribution.record, 0)
        mean = distribution.mean()
        none = np.empty((0, _COEFFICIENTS))
        return Marginal(
            rows,
            np.full(len(rows), 1 / len(rows)),
            np.empty(0),
            none,
            mean,
            float(abs(rows - mean).mean()),
            paired=True,
        )
    with np.errstate(all="ignore"), _explaining_failure(distribution):
        values, probabilities, shape = parts_of(distribution)
        values = np.maximum(values, 0)
        mean = distribution.mean()
        if shape is None or shape.high <= shape.low:
            probabilities = probabilities / probabilities.sum()
            none = np.empty((0, _COEFFICIENTS))
            return Marginal(
                values, probabilities, np.empty(0), none, mean, float(abs(values - mean) @ probabilities)
            )
        edges, series, lumps = _panels(shape._replace(tolerance=max(shape.tolerance, tolerance)))
    spread = float(np.diff(np.quantile(shape.landmarks, [0.25, 0.75]))[0]) / 2.5
    pieces = series @ _matrices()[2]
    values = np.append(values, (edges[:-1] + edges[1:])[lumps > 0] / 2)
    probabilities = np.append(probabilities, lumps[lumps > 0])

    means = np.array([(1 - power % 2) / (power + 1) for power in range(_COEFFICIENTS + 1)])
    masses = pieces @ means[:-1]
    total = probabilities.sum() + masses.sum()
    found = (
        values @ probabilities
        + masses @ (edges[:-1] + edges[1:]) / 2
        + np.diff(edges) @ (pieces @ means[1:]) / 2
    ) / total
    if mean - found > 1e-12 * mean and edges[-1] > 1e90:
        # A tail so heavy that some of its mean lies past the last panel.
        values = np.append(values, edges[-1])
        probabilities = np.append(probabilities, (mean - found) / edges[-1])
        found = mean
    if not (abs(total - 1) < 1e-6 and abs(found - mean) <= 1e-6 * mean + NEGLIGIBLE):
        raise ValueError(
            f"{distribution!r} could not be tabulated: its density gives a mass of {total:.9g} and a mean of "
            f"{found:.9g}, not 1 and {mean:.9g}; use fairinv.run_grid"
        )
    return Marginal(values, probabilities / total, edges, pieces / total, mean, spread, shape.blur)


@contextmanager
def _explaining_failure(distribution: Distribution) -> Iterator[None]:
    """Turns an error from inside SciPy into one that names the distribution and the fix."""
    try:
        yield
    except (ArithmeticError, RuntimeError, ValueError) as error:
        if repr(distribution) in str(error):
            raise
        raise ValueError(
            f"{distribution!r} could not be tabulated, since its own functions failed ({error}); use "
            "fairinv.run_grid"
        ) from error


def has_density(distribution: Distribution) -> bool:
    return not isinstance(distribution, Resampled) and parts_of(distribution)[2] is not None


@functools.cache
def _matrices() -> tuple[Floats, Floats, Floats]:
    """The nodes in [0, 1], the map from values there to Chebyshev series, and from those to powers."""
    # The nodes stop just short of the ends: near enough to detect a jump, without evaluating a pole.
    nodes = chebyshev.chebpts2(_COEFFICIENTS) * (1 - 1e-9)
    to_powers = np.zeros((_COEFFICIENTS, _COEFFICIENTS))
    for order in range(_COEFFICIENTS):
        to_powers[order, : order + 1] = chebyshev.cheb2poly([0] * order + [1])
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _COEFFICIENTS - 1)).T.astype(np.float64)
    return (nodes + 1) / 2, to_series, to_powers


def _first_edges(shape: Density) -> tuple[Floats, float]:
    """The initial panel edges and the width of the bulk.

    The edges are the landmarks, and then steps that double outward until the density is negligible.
    """
    landmarks = shape.landmarks[np.isfinite(shape.landmarks)]
    width = float(np.diff(np.quantile(landmarks, [0.25, 0.75]))[0]) or float(np.ptp(landmarks))
    edges = [np.clip(landmarks, shape.low, shape.high)]
    for start, sign, end in ((edges[0][0], -1, shape.low), (edges[0][-1], 1, shape.high)):
        strides = start + sign * width * 2.0 ** np.arange(340)
        strides = strides[(sign * strides < sign * end) & (strides < 1e120)]
        gone = np.flatnonzero(~(shape.pdf(strides) * width > NEGLIGIBLE) & math.isinf(end))
        edges += [strides[: gone[0] + 1] if len(gone) else strides, np.array([end])]
    joined = np.unique(np.concatenate(edges))
    return joined[np.isfinite(joined)], width


def _panels(shape: Density) -> tuple[Floats, Floats, Floats]:
    """The edges, each panel's Chebyshev series, and the mass of those that had to be lumped."""
    nodes, to_series = _matrices()[:2]
    edges, scale = _first_edges(shape)
    left = edges[:-1]
    right = edges[1:]
    done = []
    while len(left):
        width = right - left
        masses = (
            np.nan_to_num(shape.pdf(left[:, None] + width[:, None] * nodes), posinf=1e300) * width[:, None]
        )
        series = masses @ to_series
        least = masses.min(axis=1)
        most = masses.max(axis=1)
        # The tolerance allows for the rounding of the nodes' positions, which no fit can remove.
        allowed = shape.tolerance * least + (1e-14 * right / width + 1e-15) * np.minimum(
            most - least, 1e3 * least
        )
        good = (abs(series[:, -2:]).sum(axis=1) <= allowed) | (most < 1e-295) | (len(left) > 20_000)
        spent = ~good & (width <= 1e-11 * scale + 1e-14 * right)
        lumps = np.zeros(len(left))
        if spent.any():
            lumps[spent] = shape.mass(left[spent], right[spent])
            series[spent] = 0
        ended = good | spent
        done.append((left[ended], series[ended], lumps[ended]))
        middle = (left + width / 2)[~ended]
        left = left[~ended]
        right = right[~ended]
        left = np.append(left, middle)
        right = np.append(middle, right)
    left, series, lumps = (np.concatenate(parts) for parts in zip(*done, strict=True))
    order = np.argsort(left)
    return np.append(left[order], edges[-1]), series[order], lumps[order]
