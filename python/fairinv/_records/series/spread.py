"""Amounts that have a given mean, and given tenth and ninetieth percentiles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats

#: The share of periods below a quiet one, and also the share above a busy one.
_TAIL = 0.1
#: The skews of the candidate quantile curves, in order of rising mean. 1 is uniform within each range.
_SKEWS = 2.0 ** np.arange(5, -6, -1)
#: Percentiles that are too high for the mean are scaled until `Spread.least_mean` is this share of it. At 1,
#: every quiet period would be empty.
_SLACK = 0.8


class Spread(NamedTuple):
    mean: float
    quiet: float
    busy: float

    @property
    def least_mean(self) -> float:
        """The mean if every period had as little as the percentiles allow. There is no greatest."""
        return (1 - 2 * _TAIL) * self.quiet + _TAIL * self.busy

    @property
    def is_possible(self) -> bool:
        return self.least_mean < self.mean

    def made_possible(self) -> Spread:
        """Keeps the mean and the ratio of busy to quiet, so that a store looks no steadier than was said."""
        if self.is_possible:
            return self
        factor = _SLACK * self.mean / self.least_mean
        return Spread(self.mean, factor * self.quiet, factor * self.busy)

    def quantiles(self, levels: Floats, weights: Floats) -> Floats:
        """The amounts at those levels, whose sum with the ``weights`` is the mean.

        Each candidate curve passes through both percentiles, and so does a blend of two. The mean is met on
        these very levels, since scaling afterwards would carry crowded amounts across a percentile.
        """
        is_busy = levels > 1 - _TAIL
        floor = np.select([is_busy, levels >= _TAIL], [self.busy, self.quiet], 0.0)
        curves = [floor, *(self._skewed(levels, skew) for skew in _SKEWS)]
        curves.append(curves[-1] + is_busy * self.mean / _TAIL)
        place = float(np.interp(self.mean, np.dot(curves, weights), np.arange(len(curves))))
        lower = min(int(place), len(curves) - 2)
        return np.asarray(curves[lower] + (place - lower) * (curves[lower + 1] - curves[lower]))

    def _skewed(self, levels: Floats, skew: float) -> Floats:
        """Rises through three ranges: the quiet periods, the ordinary ones and the busy ones."""
        reach = (self.busy - self.quiet) / 4
        knots = [max(self.quiet - reach, self.quiet / 2), self.quiet, self.busy, self.busy + reach]
        ranges, within = np.divmod(np.interp(levels, [0, _TAIL, 1 - _TAIL, 1], range(len(knots))), 1)
        bent = within / (within + skew * (1 - within))
        return np.asarray(np.interp(ranges + bent, range(len(knots)), knots))
