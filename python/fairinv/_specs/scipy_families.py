"""Frozen ``scipy.stats`` distributions. The common ones are sampled in Rust, and the rest by SciPy."""

from __future__ import annotations

import contextlib
import functools
import math
import warnings
from typing import Any

import numpy as np
from scipy import integrate, stats

from .._support.checks import Floats, number
from .densities import FIRST_ATOMS, MOST_ATOMS, NEGLIGIBLE, Density, Parts, poisson_parts, smooth_density
from .distribution import Distribution
from .families import Discrete, Normal
from .inversion import quick_inverse

#: The families that the core samples itself.
_NATIVE = {
    "beta",
    "binom",
    "expon",
    "gamma",
    "lognorm",
    "nbinom",
    "pareto",
    "poisson",
    "uniform",
    "weibull_min",
}
# Each value of these is a numerical integral, or a double one.
_TOO_SLOW_TO_DRAW = {"studentized_range"}
_TOO_SLOW_TO_TABULATE = {"levy_stable", "studentized_range"}
_INSTEAD = "pass a sample of it, as in fairinv.Empirical(law.rvs(1000))"
#: A tail probability that was computed as 1 - cdf is rounding noise below this.
_ROUNDING_OF_CDF = 1e-15


def from_scipy(name: str, frozen: Any) -> Distribution:
    """Wraps a frozen distribution, or converts it to a built-in one. ``name`` is for error messages."""
    families = (stats.rv_continuous, stats.rv_discrete)
    # Histograms, tables and users' own classes have no parameters to freeze. scipy.stats.norm has.
    if isinstance(frozen, families) and frozen.numargs == 0 and not _is_builtin(frozen):
        frozen = frozen()
    if not isinstance(getattr(frozen, "dist", None), families):
        raise TypeError(
            f"{name} is not a frozen, one-dimensional scipy.stats distribution; "
            "call it with its parameters, as in scipy.stats.gamma(2, scale=3)"
        )
    if frozen.dist.name == "poisson_binom":
        return _poisson_binomial(name, frozen)
    parameters = _named_parameters(name, frozen)
    if hasattr(frozen.dist, "xk"):
        return Discrete(frozen.dist.xk + parameters["loc"], frozen.dist.pk)
    if _is_builtin(frozen.dist) and frozen.dist.name == "norm":
        return Normal(parameters["loc"], number(f"{name}'s scale", parameters["scale"], 0))
    return SciPy(frozen, name)


def _poisson_binomial(name: str, frozen: Any) -> Discrete:
    """Its parameter is an array, and its values are few enough to list."""
    low, high = frozen.support()
    if np.ndim(low) or np.isnan(low):
        raise ValueError(f"{name} is a poisson_binom whose p is not one list of chances from 0 to 1; check p")
    counts = np.arange(round(high - low) + 1)
    probabilities = frozen.args[0] if frozen.args else frozen.kwds["p"]
    return Discrete(counts + low, frozen.dist.pmf(counts, probabilities))


def _is_builtin(family: Any) -> bool:
    return type(getattr(stats, str(family.name), None)) is type(family)


def _named_parameters(name: str, frozen: Any) -> dict[str, float]:
    """Its shapes, location and scale by name, each checked to be one number."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc"]
    names += ["scale"] if isinstance(frozen.dist, stats.rv_continuous) else []
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    parameters = {}
    for key in names:
        value = given[key]
        # An infinite shape can be meant, as for the open end of a truncated normal.
        if isinstance(value, float) and math.isinf(value) and key not in ("loc", "scale"):
            parameters[key] = float(value)
        else:
            parameters[key] = number(f"{name}'s {key}", value)
    return parameters


class SciPy(Distribution):
    """A frozen ``scipy.stats`` distribution, with draws below zero counted as zero."""

    frozen: Any
    #: The name in ``scipy.stats``, or None for a user's own class.
    family: str | None
    arguments: dict[str, float]

    def __init__(self, frozen: Any, name: str = "distribution") -> None:
        family = frozen.dist.name if _is_builtin(frozen.dist) else None
        vars(self).update(frozen=frozen, family=family, arguments=_named_parameters(name, frozen))
        with np.errstate(all="ignore"):
            lowest = frozen.support()[0]
            mean = float(frozen.mean())
            if np.isnan(lowest):
                raise ValueError(f"{name}={self!r} has parameters that SciPy rejects; check them")
            if not abs(mean) < 1e100:
                raise ValueError(f"{name}={self!r} has no finite mean; use a lighter tail")
            # NumPy's counts stop at 2**63, and the core's Poisson draws soon after.
            if hasattr(frozen.dist, "pmf") and family not in ("binom", "nbinom"):
                largest = 1e19 if family == "poisson" else 1e17
                if abs(mean - self.arguments["loc"]) > largest:
                    raise ValueError(
                        f"{name}={self!r} has counts too large to draw; use a mean below {largest:g}, or a "
                        "continuous distribution"
                    )
            self._freeze(mean if lowest >= 0 else self._censored_mean(mean), frozen=frozen)

    def _censored_mean(self, mean: float) -> float:
        """Integrates whichever side of zero is the smaller, between quantiles so that no mass is missed."""
        frozen = self.frozen
        probabilities = 0.5 * 10.0 ** -np.arange(16)
        negative = mean > 0
        if hasattr(frozen.dist, "pmf"):
            ends = (frozen.ppf(1e-18), 0) if negative else (0, frozen.isf(1e-15))
            shift = self.arguments["loc"] % 1
            values = np.arange(math.floor(ends[0]) - 1, math.ceil(ends[1]) + 1) + shift
            part = float(np.maximum(-values if negative else values, 0) @ frozen.pmf(values))
        else:
            tail = frozen.cdf if negative else frozen.sf
            edges = np.concatenate([frozen.ppf(probabilities), frozen.isf(probabilities), [0.0]])
            edges = np.unique(edges[np.isfinite(edges) & ((edges <= 0) if negative else (edges >= 0))])
            pieces = zip(edges, edges[1:], strict=False)
            enough = 1e-14 * max(mean, 0)
            part = sum(
                integrate.quad(tail, *piece, epsabs=enough, epsrel=1e-11, full_output=1)[0]
                for piece in pieces
            )
        if negative:
            return mean + part
        return part

    def _sampler_spec(self) -> Any:
        if self.family in _TOO_SLOW_TO_DRAW:
            raise ValueError(f"SciPy takes minutes to draw enough from {self!r}; {_INSTEAD}")
        if self.family not in _NATIVE:
            # Fill the cache now, or every thread would build the same table at once.
            quick_inverse(self.family, tuple(self.arguments.items()))
            return self._sample
        shapes = [value for key, value in self.arguments.items() if key not in ("loc", "scale")]
        return (
            self.family,
            np.array(shapes, dtype=float),
            self.arguments["loc"],
            self.arguments.get("scale", 1.0),
        )

    def _sample(self, seed: int, count: int) -> Floats:
        return self._draw(np.random.Generator(np.random.PCG64(seed)), (1, count)).ravel()

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        # SciPy would truncate a discrete draw that a fractional loc has shifted.
        arguments = {**self.arguments, "loc": 0}
        if isinstance(self.frozen.dist, stats.rv_discrete):
            arguments = {
                key: int(value) if float(value).is_integer() else value for key, value in arguments.items()
            }
        if (inverse := quick_inverse(self.family, tuple(self.arguments.items()))) is not None:
            return inverse(generator.uniform(size=shape))
        draws = self.frozen.dist.rvs(**arguments, size=shape, random_state=generator)
        return np.asarray(draws + self.arguments["loc"], dtype=np.float64)

    def _parts(self) -> Parts:
        if self.family in _TOO_SLOW_TO_TABULATE:
            raise ValueError(f"SciPy takes minutes to tabulate {self!r}; {_INSTEAD}")
        return _frozen_parts(self)

    def _support(self) -> tuple[float, float]:
        low, high = self.frozen.support()
        return low, high

    def _tail_rate(self) -> float:
        """Estimated from the slope of the log density at two points far out in the tail."""
        frozen = self.frozen
        far = self._mean * np.array([1e7, 1e14])
        with np.errstate(all="ignore"):
            if hasattr(frozen.dist, "pdf"):
                logs = frozen.logpdf(far)
            else:
                logs = frozen.logpmf(np.ceil(far) + self.arguments["loc"])
        near_rate, far_rate = (-logs / far).tolist()
        if far_rate < 0.9 * near_rate or near_rate < 1e-4 / self._mean:
            return 0.0
        if far_rate < 1.1 * near_rate:
            return float(far_rate)
        return math.inf

    def _has_quick_tail(self) -> bool:
        """Whether it is a user's own class whose tail probabilities need no long sum or integral."""
        kind = type(self.frozen.dist)
        base = stats.rv_continuous if hasattr(self.frozen.dist, "pdf") else stats.rv_discrete
        is_short = base is stats.rv_discrete and np.ptp(self.frozen.support()) <= MOST_ATOMS * 100
        is_given = any(getattr(kind, name) is not getattr(base, name) for name in ("_cdf", "_sf"))
        return self.family is None and bool(is_given or is_short)

    def _upper_tail(self) -> tuple[Floats, Floats]:
        frozen = self.frozen
        gaps = self._mean * 2 ** np.arange(-2, 45, 0.5)
        if self._has_quick_tail():
            # A mixture or a histogram can hide a narrow bump between any two points of its density.
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                beyond = np.nan_to_num(frozen.sf(self._mean + gaps))
            middles = np.minimum(self._mean + np.sqrt(gaps[:-1] * gaps[1:]), frozen.support()[1])
            probabilities = -np.diff(beyond)
            return middles, np.where(probabilities > _ROUNDING_OF_CDF, probabilities, 0)
        # From the density, since many of SciPy's own families find their other functions by long sums.
        values, gaps = (array[self._mean + gaps < frozen.support()[1]] for array in (self._mean + gaps, gaps))
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            if hasattr(frozen.dist, "pdf"):
                logs = frozen.logpdf(values)
            else:
                logs = frozen.logpmf(np.ceil(values) + self.arguments["loc"] % 1)
            return values, np.nan_to_num(np.exp(logs) * gaps * math.log(2) / 2, posinf=0)

    def _saved_form(self) -> dict[str, Any]:
        if not self.family:
            return {"unsaved": repr(self), "mean": self._mean}
        # As text, since JSON has no infinity and a truncated normal may have an open end.
        return {"scipy": self.family, "arguments": {key: repr(x) for key, x in self.arguments.items()}}

    def _key(self) -> tuple[Any, ...]:
        if self.family:
            return self.family, *self.arguments.values()
        # A user's own class hides its parameters, so it is compared by its cdf at fixed points.
        probes = self.frozen.cdf(self._mean * np.geomspace(0.01, 100, 65))
        return type(self.frozen.dist), *self.arguments.values(), self._mean, probes.tobytes()

    def __repr__(self) -> str:
        name = f"scipy.stats.{self.family}" if self.family else type(self.frozen.dist).__name__
        return f"{name}({', '.join(f'{key}={value:g}' for key, value in self.arguments.items())})"


_QUANTILES = np.array([1e-9, 1e-6, 1e-3, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 1 - 1e-3, 1 - 1e-6, 1 - 1e-9])


def _landmarks(frozen: Any) -> Floats:
    """Quantiles that bracket the bulk. The extreme ones are dropped if SciPy fails to find them."""
    for left_out in range(3):
        with contextlib.suppress(ValueError, RuntimeError):
            return np.asarray(frozen.ppf(_QUANTILES[left_out : len(_QUANTILES) - left_out]))
    return np.asarray(frozen.ppf(_QUANTILES[3:-3]))


def _frozen_parts(distribution: SciPy) -> Parts:
    """The atoms and the density. A count with too many values gets an interpolated density for its tail."""
    frozen = distribution.frozen
    shift = distribution.arguments["loc"]
    if distribution.family == "poisson":
        values, probabilities, shape = poisson_parts(distribution.arguments["mu"] or 1e-320)
        if shape is None or shift == 0:
            return values + shift, probabilities, shape
    low, high = map(float, frozen.support())
    landmarks = _landmarks(frozen)
    at_zero = np.array([frozen.cdf(0.0)])
    if hasattr(frozen.dist, "pdf"):

        def mass(left: Floats, right: Floats) -> Floats:
            upper = left > landmarks[len(landmarks) // 2]
            masses: Floats = np.where(
                upper, frozen.sf(left) - frozen.sf(right), frozen.cdf(right) - frozen.cdf(left)
            )
            return masses

        def density(x: Floats) -> Floats:
            try:
                return np.asarray(frozen.pdf(x))
            except OverflowError:
                # Beside a pole, some families raise where their logarithm is still fine.
                return np.asarray(np.exp(frozen.logpdf(x)))

        return np.zeros(1), at_zero, Density(density, mass, max(low, 0), high, landmarks)

    # Counted without the shift, since SciPy finds no mass at a value that rounding has moved off the lattice.
    pmf = functools.partial(frozen.dist.pmf, **{**distribution.arguments, "loc": 0})
    first = max(np.round(low - shift), math.floor(-shift) + 1)
    last = np.round(high - shift)
    counts = np.arange(first, min(last, first + MOST_ATOMS) + 1)
    probabilities = pmf(counts)
    if last <= first + MOST_ATOMS or (probabilities[-1] < NEGLIGIBLE and counts[-1] + shift > landmarks[-1]):
        return np.append(0, counts + shift), np.append(at_zero, probabilities), None

    def between_counts(x: Floats) -> Floats:
        """The pmf between integers, by cubic Lagrange interpolation of its logarithm."""
        base = np.minimum(np.floor(x - shift), last - 2)
        t = x - shift - base
        logs = [np.log(np.maximum(pmf(base + k), 1e-320)) for k in (-1, 0, 1, 2)]
        weights = (
            -t * (t - 1) * (t - 2) / 6,
            (t * t - 1) * (t - 2) / 2,
            -t * (t + 1) * (t - 2) / 2,
            t * (t * t - 1) / 6,
        )
        density: Floats = np.exp(sum(weight * log for weight, log in zip(weights, logs, strict=True)))
        return density

    landmarks = landmarks + 0.25 * np.arange(len(landmarks))
    rest = smooth_density(between_counts, first + FIRST_ATOMS - 0.5 + shift, high + 0.5, landmarks, 1e-7, 1)
    return np.append(0, counts[:FIRST_ATOMS] + shift), np.append(at_zero, probabilities[:FIRST_ATOMS]), rest
