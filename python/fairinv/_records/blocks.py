"""How many periods to resample together.

What fills and empties a store is the variance of the surplus summed over many periods. Blocks of length L
reproduce that variance as it is over L periods, so L is taken where it stops changing.
"""

from __future__ import annotations

import math

import numpy as np

from .._specs.models import proportional_ration
from .._support.checks import Floats

#: The length of the natural cycle of each kind of period: a week of days, or a year.
_SEASONS = {"day": 7, "month": 12, "quarter": 4}
#: The normal quantile of a one-sided 5% test. It is mild, since missing real dependence understates the loss,
#: while blocks on independent data only add noise.
_SIGNIFICANT = 1.645
#: The variance has stopped changing once it stays within this share of its last value.
_SETTLED = 0.1
#: Goods are resampled together, with this quantile of their own block lengths.
_MOST_GOODS = 0.75
#: With fewer blocks than this in the record, resampling would only repeat it.
_LEAST_BLOCKS = 4


def choose_block_length(supply: Floats, demand: Floats, period: str) -> int:
    """The block length, in periods, for a bootstrap of this record. It is 1 if periods look independent."""
    if supply.ndim == 2:
        demands = np.broadcast_to(demand.T, supply.T.shape)
        lengths_by_kind = [
            choose_block_length(own, wanted, period) if wanted.any() else 1
            for own, wanted in zip(supply.T, demands, strict=True)
        ]
        return int(np.quantile(lengths_by_kind, _MOST_GOODS, method="higher"))
    count = len(supply)
    surplus = supply - demand * proportional_ration(supply.sum(), demand)
    longest = min(count // _LEAST_BLOCKS, math.ceil(2 * math.sqrt(count)))
    if longest < 2 or abs(surplus).max() <= 1e-12 * supply.max():
        return 1
    ratios = _variance_ratios(surplus, longest)
    if _look_independent(ratios, count):
        return 1
    unsettled = np.flatnonzero(abs(ratios - ratios[-1]) > _SETTLED * ratios[-1]) + 1
    length = int(unsettled.max(initial=0)) + 1
    season = _SEASONS.get(period, 1)
    # Whole weeks or years, so that every block has each weekday or month equally often.
    whole = math.ceil(length / season) * season
    if season / 2 < length and whole <= count // _LEAST_BLOCKS:
        return whole
    return length


def _variance_ratios(surplus: Floats, longest: int) -> Floats:
    """For L from 1 up, the variance of a sum of L periods over L times that of one."""
    covariances = np.fft.irfft(abs(np.fft.rfft(surplus / abs(surplus).max())) ** 2, len(surplus))[:longest]
    return np.asarray((2 * (covariances / covariances[0]).cumsum() - 1).cumsum() / np.arange(1, longest + 1))


def _look_independent(ratios: Floats, count: int) -> bool:
    """Whether every variance ratio is within sampling error of 1."""
    lengths = np.arange(1, len(ratios) + 1)
    # Lo and MacKinlay's standard errors under independence.
    errors = np.sqrt(2 * (2 * lengths - 1) * (lengths - 1) / (3 * lengths * count))
    return bool(((ratios - 1 <= _SIGNIFICANT * errors) & (1 - ratios <= 2 * _SIGNIFICANT * errors)).all())
