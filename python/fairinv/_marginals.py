"""A distribution in the form that the exact solver reads: atoms, and a density in polynomial panels.

Panels are halved until each matches the density in relative terms, down to 1e-300, so far tails are as
accurate as the middle. What is left of a spike or a jump when it can be halved no further becomes an atom.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ._checks import Floats
from ._distributions import Distribution, Exponential, Finite, Normal, Poisson

_COEFFICIENTS, _NEGLIGIBLE = 16, 1e-302
# A count with more values than this is a density past its first few: the steps are then far below its spread.
_MOST_ATOMS, _FIRST_ATOMS = 30_000, 256
_QUANTILES = np.array([1e-9, 1e-6, 1e-3, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 1 - 1e-3, 1 - 1e-6, 1 - 1e-9])


class Marginal(NamedTuple):
    """What the core reads, by name. A panel is mass per share of its width, in powers of that share."""

    values: Floats
    chances: Floats
    edges: Floats
    from_left: Floats
    from_right: Floats
    mean: float
    spread: float


class _Shape(NamedTuple):
    """What tabulating a density needs to know."""

    pdf: Callable[[Floats], Floats]
    #: The mass between two arrays of points.
    mass: Callable[[Floats, Floats], Floats]
    low: float
    high: float
    #: Points that bracket its bulk, in rising order.
    landmarks: Floats
    tolerance: float = 1e-12


@functools.lru_cache(maxsize=512)
def marginal_of(distribution: Distribution) -> Marginal:
    with np.errstate(all="ignore"):
        values, chances, shape = _describe(distribution)
        values, mean = np.maximum(values, 0), distribution.mean()
        if shape is None or shape.high <= shape.low:
            chances, none = chances / chances.sum(), np.empty((0, _COEFFICIENTS))
            return Marginal(
                values, chances, np.empty(0), none, none, mean, float(abs(values - mean) @ chances)
            )
        edges, series, lumps = _panels(shape)
    spread = float(np.diff(np.quantile(shape.landmarks, [0.25, 0.75]))[0]) / 2.5
    from_left, from_right = (series @ matrix for matrix in _matrices()[2:])
    values, chances = (
        np.append(values, (edges[:-1] + edges[1:])[lumps > 0] / 2),
        np.append(chances, lumps[lumps > 0]),
    )

    powers = np.arange(1, _COEFFICIENTS + 1)
    masses = from_left @ (1 / powers)
    total = chances.sum() + masses.sum()
    found = (
        values @ chances + masses @ edges[:-1] + np.diff(edges) @ (from_left @ (1 / (powers + 1)))
    ) / total
    if mean - found > 1e-12 * mean and edges[-1] > 1e90:
        # A tail so heavy that some of its mean lies past the last panel.
        values, chances, found = (
            np.append(values, edges[-1]),
            np.append(chances, (mean - found) / edges[-1]),
            mean,
        )
    if not (abs(total - 1) < 1e-6 and abs(found - mean) <= 1e-6 * mean + _NEGLIGIBLE):
        raise ValueError(
            f"{distribution!r} could not be tabulated: its density gives a mass of {total:.9g} and a mean of "
            f"{found:.9g}, not 1 and {mean:.9g}; use fairinv.run_grid"
        )
    return Marginal(values, chances / total, edges, from_left / total, from_right / total, mean, spread)


def _describe(distribution: Distribution) -> tuple[Floats, Floats, _Shape | None]:
    """Its atoms, and its density above zero if it has one."""
    if isinstance(distribution, Finite):
        return *distribution._atoms(), None
    mean = distribution.mean()
    if mean == 0 or (isinstance(distribution, Normal) and distribution.sigma <= 1e-13 * distribution.mu):
        return np.array([mean]), np.ones(1), None
    scores = np.array([-6, -4, -2, -1, 0, 1, 2, 4, 6.0])
    if isinstance(distribution, Normal):
        mu, sigma = distribution.mu, distribution.sigma

        def bell(x: Floats) -> Floats:
            return np.exp(-(((x - mu) / sigma) ** 2) / 2) / (sigma * math.sqrt(2 * math.pi))

        at_zero = np.array([math.erfc(mu / sigma / math.sqrt(2)) / 2])
        return np.zeros(1), at_zero, _smooth(bell, 0, math.inf, max(mu, 0) + sigma * scores)
    if isinstance(distribution, Exponential):
        return (
            np.empty(0),
            np.empty(0),
            _smooth(lambda x: np.exp(-x / mean) / mean, 0, math.inf, mean * 2 ** (scores / 2)),
        )
    if isinstance(distribution, Poisson):
        return _poisson(mean, scores)
    distribution._law()  # Refuses a distribution whose code was not saved.
    return _from_scipy(distribution, scores)


def _smooth(
    pdf: Callable[[Floats], Floats], low: float, high: float, landmarks: Floats, tolerance: float = 1e-12
) -> _Shape:
    return _Shape(
        pdf, lambda left, right: pdf((left + right) / 2) * (right - left), low, high, landmarks, tolerance
    )


def _poisson(mean: float, scores: Floats) -> tuple[Floats, Floats, _Shape | None]:
    def stirling(x: Floats) -> Floats:
        # The usual formula subtracts numbers of size mean * log(mean), and loses every digit by 1e15.
        gap = (x - mean) / mean
        small = gap**2 * polynomial.polyval(-gap, [1 / (k * (k - 1)) for k in range(2, 12)])
        deviance = mean * np.where(abs(gap) < 0.02, small, (1 + gap) * np.log1p(gap) - gap)
        return np.exp(-deviance - 1 / (12 * x)) / np.sqrt(2 * math.pi * x)

    root = math.sqrt(mean)
    if 80 * root > _MOST_ATOMS:
        return (
            np.empty(0),
            np.empty(0),
            _smooth(stirling, mean - 40 * root, mean + 40 * root, mean + root * scores, 1e-10),
        )
    counts = np.arange(max(math.floor(mean - 40 * root), 0), math.ceil(mean + 40 * root + 250), dtype=float)
    return (
        counts,
        np.exp(counts * math.log(mean) - mean - np.array([math.lgamma(k + 1) for k in counts])),
        None,
    )


def _from_scipy(distribution: Any, scores: Floats) -> tuple[Floats, Floats, _Shape | None]:
    frozen, shift = distribution.frozen, distribution.arguments["loc"]
    if distribution.family == "poisson":
        values, chances, shape = _poisson(distribution.arguments["mu"] or 1e-320, scores)
        if shape is None or shift == 0:
            return values + shift, chances, shape
    (low, high), landmarks = map(float, frozen.support()), frozen.ppf(_QUANTILES)
    at_zero = np.array([frozen.cdf(0.0)])
    if hasattr(frozen.dist, "pdf"):

        def mass(left: Floats, right: Floats) -> Floats:
            upper = left > landmarks[len(landmarks) // 2]
            masses: Floats = np.where(
                upper, frozen.sf(left) - frozen.sf(right), frozen.cdf(right) - frozen.cdf(left)
            )
            return masses

        return np.zeros(1), at_zero, _Shape(frozen.pdf, mass, max(low, 0), high, landmarks)

    # Counted without the shift, since SciPy finds no mass at a value that rounding has moved off the lattice.
    pmf = functools.partial(frozen.dist.pmf, **{**distribution.arguments, "loc": 0})
    first, last = max(np.round(low - shift), math.floor(-shift) + 1), np.round(high - shift)
    counts = np.arange(first, min(last, first + _MOST_ATOMS) + 1)
    chances = pmf(counts)
    if last <= first + _MOST_ATOMS or (chances[-1] < _NEGLIGIBLE and counts[-1] + shift > landmarks[-1]):
        return np.append(0, counts + shift), np.append(at_zero, chances), None

    def between_counts(x: Floats) -> Floats:
        base = np.minimum(np.floor(x - shift), last - 2)
        t, logs = x - shift - base, [np.log(np.maximum(pmf(base + k), 1e-320)) for k in (-1, 0, 1, 2)]
        weights = (
            -t * (t - 1) * (t - 2) / 6,
            (t * t - 1) * (t - 2) / 2,
            -t * (t + 1) * (t - 2) / 2,
            t * (t * t - 1) / 6,
        )
        density: Floats = np.exp(sum(weight * log for weight, log in zip(weights, logs, strict=True)))
        return density

    landmarks = landmarks + 0.25 * np.arange(len(landmarks))
    rest = _smooth(between_counts, first + _FIRST_ATOMS - 0.5 + shift, high + 0.5, landmarks, 1e-7)
    return np.append(0, counts[:_FIRST_ATOMS] + shift), np.append(at_zero, chances[:_FIRST_ATOMS]), rest


@functools.cache
def _matrices() -> tuple[Floats, Floats, Floats, Floats]:
    """Nodes in a panel; values to Chebyshev series; and those to powers of the share from each end."""
    # They reach almost to the ends, so that no jump can hide there, and never evaluate an end itself.
    nodes = chebyshev.chebpts2(_COEFFICIENTS) * (1 - 1e-9)
    from_left = np.zeros((_COEFFICIENTS, _COEFFICIENTS))
    for order in range(_COEFFICIENTS):
        from_left[order, : order + 1] = (
            chebyshev.Chebyshev.basis(order, [0, 1]).convert(kind=polynomial.Polynomial).coef
        )
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _COEFFICIENTS - 1)).T.astype(np.float64)
    return (nodes + 1) / 2, to_series, from_left, from_left * (-1.0) ** np.arange(_COEFFICIENTS)[:, None]


def _first_edges(shape: _Shape) -> tuple[Floats, float]:
    """The landmarks, then ever longer strides outward until the density is gone."""
    marks = shape.landmarks[np.isfinite(shape.landmarks)]
    width = float(np.diff(np.quantile(marks, [0.25, 0.75]))[0]) or float(np.ptp(marks))
    edges = [np.clip(marks, shape.low, shape.high)]
    for start, sign, end in ((edges[0][0], -1, shape.low), (edges[0][-1], 1, shape.high)):
        strides = start + sign * width * 2.0 ** np.arange(340)
        strides = strides[(sign * strides < sign * end) & (strides < 1e120)]
        gone = np.flatnonzero(~(shape.pdf(strides) * width > _NEGLIGIBLE) & math.isinf(end))
        edges += [strides[: gone[0] + 1] if len(gone) else strides, np.array([end])]
    joined = np.unique(np.concatenate(edges))
    return joined[np.isfinite(joined)], width


def _panels(shape: _Shape) -> tuple[Floats, Floats, Floats]:
    """The edges, each panel's Chebyshev series, and the mass of those that had to be lumped."""
    nodes, to_series = _matrices()[:2]
    edges, scale = _first_edges(shape)
    left, right, done = edges[:-1], edges[1:], []
    while len(left):
        width = right - left
        masses = (
            np.nan_to_num(shape.pdf(left[:, None] + width[:, None] * nodes), posinf=1e300) * width[:, None]
        )
        series, least, most = masses @ to_series, masses.min(axis=1), masses.max(axis=1)
        # The nodes themselves are rounded, which no fit can undo.
        allowed = shape.tolerance * least + (1e-14 * right / width + 1e-15) * np.minimum(
            most - least, 1e3 * least
        )
        good = (abs(series[:, -2:]).sum(axis=1) <= allowed) | (most < 1e-295) | (len(left) > 20_000)
        spent = ~good & (width <= 1e-11 * scale + 1e-14 * right)
        lumps = np.zeros(len(left))
        if spent.any():
            lumps[spent], series[spent] = shape.mass(left[spent], right[spent]), 0
        ended = good | spent
        done.append((left[ended], series[ended], lumps[ended]))
        left, middle, right = left[~ended], (left + width / 2)[~ended], right[~ended]
        left, right = np.append(left, middle), np.append(middle, right)
    left, series, lumps = (np.concatenate(parts) for parts in zip(*done, strict=True))
    order = np.argsort(left)
    return np.append(left[order], edges[-1]), series[order], lumps[order]
