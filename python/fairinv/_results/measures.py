"""Measures of one distribution of what visits received, and their standard errors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._engine.histograms import Histogram
from .._support.checks import Floats

#: Maps increasing amounts, and their shares as amounts by resamples, to a value for each resample.
Measure = Callable[[Floats, Floats], Floats]

#: Shares are sums of rounded numbers, and one that is meant to be exactly q must count as reaching it.
_TIE = 1e-12
#: A quantile's error comes from the quantiles this many standard errors of its share to each side.
_REACH = 2


def gini(amounts: Floats, shares: Floats) -> Floats:
    """Half the mean gap between two visits, over the mean. It is 0 if everyone got nothing."""
    below = shares.cumsum(axis=0)[:-1]
    above = shares[::-1].cumsum(axis=0)[::-1][1:]
    mean = amounts @ shares
    return np.asarray(np.diff(amounts) @ (below * above) / np.where(mean > 0, mean, 1))


def welfare_over_mean(amounts: Floats, shares: Floats, aversion: float) -> Floats:
    """Atkinson's equally distributed equivalent over the mean.

    The caller multiplies it by the exact mean, which cancels most of the error of binning.
    """
    power = 1 - aversion
    # With this scale no power passes 1, whatever the units.
    scale = amounts[-1] if power > 0 else amounts[0]
    if scale == 0:
        return np.zeros(shares.shape[1])
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        logs = np.log(amounts) - np.log(scale)
        if power == 0:
            mean_log = logs @ shares
        else:
            # With an aversion near 1 every power is near 1, so expm1 and log1p avoid cancellation.
            mean_power = np.exp(power * logs) @ shares
            precise = np.log1p(np.expm1(power * logs) @ shares)
            mean_log = np.where(mean_power > 0.5, precise, np.log(mean_power)) / power
        mean = amounts @ shares
        return np.where(mean > 0, np.minimum(np.exp(mean_log + np.log(scale) - np.log(mean)), 1), 0)


def welfare(amounts: Floats, shares: Floats, aversion: float = 0.5) -> Floats:
    """Atkinson's equally distributed equivalent, from the bins alone."""
    return amounts @ shares * welfare_over_mean(amounts, shares, aversion)


def value_of(histogram: Histogram, measure: Measure) -> float:
    return float(measure(histogram.amounts, histogram.weights[:, None] / histogram.weights.sum())[0])


def error_of(histogram: Histogram, measure: Measure) -> float:
    """A measure's standard error by the jackknife."""
    deviations = jackknife_deviations(histogram, measure)
    if not len(deviations):
        return np.nan
    return float(np.linalg.norm(deviations))


def jackknife_deviations(histogram: Histogram, measure: Measure) -> Floats:
    """The part of a measure's error that is due to each group of replications, by leaving out each in turn.

    Their squares add up to its variance. They are NaN unless two groups had visits.
    """
    had_visits = histogram.by_group.any(axis=0)
    count = int(had_visits.sum())
    if count < 2:
        return np.full(histogram.by_group.shape[1], np.nan)
    others = histogram.by_group[:, had_visits].astype(float) @ (1 - np.eye(count))
    values = measure(histogram.amounts, others / others.sum(axis=0))
    deviations = np.zeros(histogram.by_group.shape[1])
    deviations[had_visits] = (values.mean() - values) * np.sqrt((count - 1) / count)
    return deviations


def place_of(histogram: Histogram, share: float) -> int:
    """The index of the least amount whose cumulative share reaches ``share``."""
    if share >= 1:
        return len(histogram.amounts) - 1
    reached = histogram.weights.cumsum()
    return int(np.searchsorted(reached, share * reached[-1] * (1 - _TIE)))


def quantile(histogram: Histogram, share: float) -> float:
    return float(histogram.amounts[place_of(histogram, share)])


def quantile_error(histogram: Histogram, share: float) -> float:
    """A quantile's standard error by Woodruff's method, which also holds at a point mass."""
    place = place_of(histogram, share)
    above = error_of(histogram, lambda _, shares: shares[: place + 1].sum(axis=0))
    below = error_of(histogram, lambda _, shares: shares[:place].sum(axis=0))
    if np.isnan(above):
        return np.nan
    low = quantile(histogram, share - _REACH * below)
    high = quantile(histogram, share + _REACH * above)
    found = float(histogram.amounts[place])
    return max(high - found, found - low) / _REACH


def quantile_of(amounts: Floats, weights: Floats, share: float) -> float:
    """The weighted quantile of amounts in any order."""
    order = amounts.argsort()
    below = weights[order].cumsum()
    return float(amounts[order[np.searchsorted(below, (share - _TIE) * below[-1])]])
