"""Quick draws from the SciPy families that would search for a root for every draw."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable

import numpy as np
from scipy import stats

from .._support.checks import Floats

#: These families define their own quantile function, but it too finds a root for every draw.
_SEARCHING = {"ksone", "kstwo"}
#: The largest error in probability that the interpolation table may have.
_RESOLUTION = 1e-10
#: Draws with a tail probability below this are outside the table, and left to SciPy.
_FAR = 1e-6
#: The probabilities at which the table is checked against SciPy's cdf.
_CHECKED = np.array([_FAR, 0.01, 0.3, 0.7, 0.99, 1 - _FAR])


@functools.lru_cache(maxsize=64)
def quick_inverse(
    family: str | None, arguments: tuple[tuple[str, float], ...]
) -> Callable[[Floats], Floats] | None:
    """The quantile function by interpolation, or None if SciPy's own way is quick or the table fails."""
    kind = type(getattr(stats, family or "", None))
    base = stats.rv_continuous
    if not issubclass(kind, base):
        return None
    draws_by_inversion, searches = (getattr(kind, name) is getattr(base, name) for name in ("_rvs", "_ppf"))
    if family not in _SEARCHING and not (draws_by_inversion and searches):
        return None
    from scipy.stats import sampling

    frozen = getattr(stats, family or "")(**dict(arguments))
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            ends = frozen.ppf([_FAR / 2, 1 - _FAR / 2])
            table = sampling.NumericalInversePolynomial(
                frozen, center=frozen.median(), domain=ends, u_resolution=_RESOLUTION
            )
            below = frozen.cdf(ends[0])
            inside = np.ptp(frozen.cdf(ends))
            if not np.allclose(
                frozen.cdf(table.ppf((_CHECKED - below) / inside)), _CHECKED, 0, 100 * _RESOLUTION
            ):
                return None
    except (RuntimeError, ValueError):
        return None

    def inverse(probabilities: Floats) -> Floats:
        draws: Floats = table.ppf(np.clip((probabilities - below) / inside, 0, 1))
        far = np.minimum(probabilities, 1 - probabilities) < _FAR
        draws[far] = frozen.ppf(probabilities[far])
        return draws

    return inverse
