"""The bins in which the kernel counts what people receive. See docs/received.md."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats
from .._support.memory import require_memory
from .request import Grid, Run

#: Binning moves an amount by at most half a bin, and by at most this share of the mean ration.
ACCURACY = 0.002
#: The mean of a formula or a function is not known beforehand, so its bins start this much finer.
_FINER_IF_FREE = 4
#: Demand is accumulated in fixed point, so that sums do not depend on their order. The mean demand takes this
#: many bits, which leaves 18 for a period far above the mean.
_BITS_OF_HEAD_COUNT = 34
#: The expected demand of a whole run takes at most this many of 64 bits, which leaves a factor of 64.
_BITS_OF_RUN = 58
#: About how many bins a policy with continuous rations fills, for the check on memory.
_USUAL_BINS = 1500
#: What a result keeps of a bin: its amount, its weight, and a float32 for each of 16 groups of replications.
_BYTES_OF_BIN = 80
#: About what a bin takes while it is counted and converted.
_BYTES_OF_BIN_IN_KERNEL = 330
#: The bins of one block of capacities take about this much. Smaller blocks would draw the paths more often.
_BYTES_OF_BLOCK = 32e6
#: About what the moments of one cell and type take in one replication.
_BYTES_OF_MOMENTS = 64


class Bins(NamedTuple):
    """The non-empty bins of one cell and one type of person."""

    #: In widths of a bin, in rising order.
    amounts: Floats
    #: The visits in fixed point, as bins by groups of replications.
    weights: NDArray[np.uint64]

    def plus(self, other: Bins) -> Bins:
        amounts = np.union1d(self.amounts, other.amounts)
        weights = np.zeros((len(amounts), self.weights.shape[1]), np.uint64)
        for part in (self, other):
            weights[np.searchsorted(amounts, part.amounts)] += part.weights
        return Bins(amounts, weights)


#: By the place in an array of (capacities, policies, types).
BinsByPlace = dict[tuple[int, int, int], Bins]


class Binning(NamedTuple):
    """The scales of the kernel's histograms. All are powers of two, so that scaling by them is exact."""

    #: Policies by types.
    widths: Floats
    #: What one visit adds to a bin, for each type.
    visit_weights: Floats

    def part(self, columns: Any) -> Binning:
        return Binning(self.widths[columns], self.visit_weights)


def _power_of_two_below(values: Floats) -> Floats:
    _, exponents = np.frexp(np.where(values > 0, values, 1).clip(1e-280, 1e280))
    return np.asarray(np.ldexp(0.5, exponents))


def widths_for(means: Floats) -> Floats:
    """Bin widths that meet `ACCURACY` for these mean amounts."""
    return _power_of_two_below(ACCURACY * means)


def binning_of(grid: Grid, run: Run) -> Binning:
    """Chooses the bin widths from each policy's expected ration, before anything has run."""
    layout = grid.layout
    bands = grid.bands
    usual = layout.proportional[:, None]
    expected = np.clip(usual, bands.low, bands.high)
    free = bands.having("is_free")[:, None, None]
    expected = np.where(free, usual / _FINER_IF_FREE, expected)
    if layout.shares_shortfall:
        expected = np.minimum(expected, usual)
    by_type = np.broadcast_to(expected, (*expected.shape[:2], len(layout.demand)))
    utility_weights = np.ones((1, 1)) if layout.weights is None else layout.weights
    bits = min(_BITS_OF_HEAD_COUNT, _BITS_OF_RUN - math.log2(run.horizon * run.replications))
    mean_demand = np.where(layout.mean_demand > 0, layout.mean_demand, 1)
    return Binning(
        widths_for(np.einsum("tr,prt->pt", utility_weights, by_type)),
        _power_of_two_below(2.0**bits / mean_demand),
    )


def add_bins(whole: BinsByPlace, rows: Any, columns: Any, part: BinsByPlace) -> None:
    """Adds a sub-grid's bins to ``whole``. ``rows`` and ``columns`` map its indices to the whole grid's."""
    for (row, column, kind), bins in part.items():
        place = int(rows[row]), int(columns[column]), kind
        whole[place] = whole[place].plus(bins) if place in whole else bins


def gives_only_its_rungs(grid: Grid) -> NDArray[np.bool_]:
    """For each policy, whether every visit gets one of the rations of its band or its ladder."""
    bands = grid.bands
    stepped = ~(bands.having("targets_level") | bands.having("shares_all") | bands.having("is_free"))
    return stepped & (not grid.layout.shares_shortfall and not grid.layout.types)


def _bins_of_one_capacity(grid: Grid, run: Run) -> int:
    """About how many bins all the policies and types fill."""
    continuous = min(_USUAL_BINS, run.horizon * run.replications)
    bins = np.where(gives_only_its_rungs(grid), grid.bands.rations.shape[-1], continuous)
    return int(bins.sum()) * len(grid.layout.demand)


def _capacities_in_block(grid: Grid, run: Run) -> int:
    fitting = int(_BYTES_OF_BLOCK / (_bins_of_one_capacity(grid, run) * _BYTES_OF_BIN_IN_KERNEL))
    return min(max(fitting, 1), grid.shape[0])


def blocks_of_capacities(grid: Grid, run: Run) -> list[slice]:
    """The rows of the grid whose bins the kernel counts at one time."""
    step = _capacities_in_block(grid, run)
    return [slice(start, start + step) for start in range(0, grid.shape[0], step)]


def require_memory_for_bins(grid: Grid, run: Run) -> None:
    bins = _bins_of_one_capacity(grid, run)
    kept = grid.shape[0] * bins * _BYTES_OF_BIN
    in_kernel = _capacities_in_block(grid, run) * bins * _BYTES_OF_BIN_IN_KERNEL
    moments = grid.cells * len(grid.layout.demand) * run.replications * _BYTES_OF_MOMENTS
    require_memory(kept + in_kernel + moments, f"received=True for {grid.cells:,} cells", "use fewer cells")
