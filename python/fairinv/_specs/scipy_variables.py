"""SciPy's newer random variables, such as ``stats.Normal``, mixtures and ``make_distribution``'s results."""

from __future__ import annotations

import contextlib
import math
import pickle
from typing import Any

import cloudpickle
import numpy as np
from scipy import stats

from .._support.checks import Floats
from .distribution import Distribution
from .scipy_families import SciPy, from_scipy

#: Two distributions are taken to be the same if their quantiles agree at these.
_PROBABILITIES = np.array([1e-6, 0.013, 0.21, 0.47, 0.83, 0.991, 1 - 1e-6])


def from_variable(name: str, variable: Any) -> Distribution:
    if isinstance(variable, type):
        raise TypeError(
            f"{name}={variable.__name__} is a family; call it with its parameters, as in "
            "scipy.stats.Normal(mu=5, sigma=1)"
        )
    ends = variable.support()
    if np.ndim(ends[0]) or np.isnan(ends).any():
        raise ValueError(
            f"{name}={_text(variable)} is not one valid distribution; "
            "give each parameter one number in its range"
        )
    # A classic twin is drawn in the core, and saved by its name. Finding it leans on SciPy's private parts,
    # so it is used only if it proves to be the same distribution.
    with contextlib.suppress(AttributeError, KeyError, TypeError, ValueError), np.errstate(all="ignore"):
        twin = _twin(variable)
        quantiles = variable.icdf(_PROBABILITIES)
        if np.allclose(twin.ppf(_PROBABILITIES), quantiles, 1e-12, 1e-9 * np.ptp(quantiles)):
            return from_scipy(name, twin)
    return Variable(variable, name)


def _text(variable: Any) -> str:
    return " ".join(str(variable).split()).replace("( [ ", "([").replace(", ]", "]").replace(", )", ")")


def _twin(variable: Any) -> Any:
    """The frozen classic distribution that should equal this variable. The caller checks that it does."""
    place = {}
    if type(variable).__name__ == "ShiftedScaledDistribution":
        place = {"loc": float(variable.loc), "scale": float(variable.scale)}
        variable = vars(variable)["_dist"]
    shapes = {key: float(value) for key, value in vars(variable)["_original_parameters"].items()}
    title = _text(variable).partition("(")[0]
    if title in ("Normal", "StandardNormal", "Uniform"):
        if title == "Uniform":
            family = stats.uniform
            start = variable.a
            width = variable.b - start
        else:
            family = stats.norm
            start = variable.mean()
            width = variable.standard_deviation()
        scale = place.get("scale", 1.0)
        return family(place.get("loc", 0.0) + scale * float(start), scale * float(width))
    if title == "Binomial":
        return stats.binom(int(shapes["n"]), shapes["p"], **place)
    titles = getattr(vars(stats)["_distribution_infrastructure"], "_distribution_names", {})
    classic = {known: key for key, known in titles.items()}.get(title, title.lower())
    return getattr(stats, classic)(**shapes, **place)


class _Classic:
    """A variable behind the methods of a frozen classic distribution. It is its own family."""

    name = None
    shapes = None
    args = ()

    def __init__(self, variable: Any) -> None:
        self.dist = self
        self.kwds = dict[str, float]()
        self.cdf = variable.cdf
        self.sf = variable.ccdf
        self.ppf = variable.icdf
        self.isf = variable.iccdf
        self.support = variable.support
        self.mean = variable.mean
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__):
            self.pmf = lambda counts, loc=0: variable.pmf(counts)
            self.logpmf = variable.logpmf
        else:
            self.pdf = variable.pdf
            self.logpdf = variable.logpdf


class Variable(SciPy):
    """Any other variable. SciPy draws it, and a saved file keeps its name and mean."""

    variable: Any

    def __init__(self, variable: Any, name: str = "distribution") -> None:
        vars(self)["variable"] = variable
        super().__init__(_Classic(variable), name)

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return np.asarray(self.variable.sample(math.prod(shape), rng=generator), np.float64).reshape(shape)

    def _has_quick_tail(self) -> bool:
        return True

    def _key(self) -> tuple[Any, ...]:
        return repr(self), *super()._key()

    def __reduce__(self) -> tuple[Any, ...]:
        # SciPy's transforms hold lambdas, and make_distribution a local class, which pickle refuses.
        return _from_bytes, (cloudpickle.dumps(self.variable), self.variable.icdf(_PROBABILITIES))

    def __repr__(self) -> str:
        return _text(self.variable)


def _from_bytes(pickled: bytes, quantiles: Floats) -> Variable:
    return _unpickled(pickle.loads(pickled), quantiles)


def _unpickled(variable: Any, quantiles: Floats) -> Variable:
    """Repairs a variable after unpickling, since SciPy restores every Normal as the standard one."""
    parts = [variable]
    for part in parts:
        inner = vars(part)
        parts += [*inner.get("_components", ()), *([inner["_dist"]] if "_dist" in inner else [])]
        if type(part).__name__ == "StandardNormal" and inner.get("_original_parameters"):
            part.__class__ = stats.Normal
        if hasattr(part, "reset_cache"):
            part.reset_cache()
    if not np.allclose(variable.icdf(_PROBABILITIES), quantiles, 1e-9, 1e-9 * np.ptp(quantiles)):
        raise ValueError(
            f"SciPy did not restore {_text(variable)} as it was; use a frozen classic distribution"
        )
    return Variable(variable)
