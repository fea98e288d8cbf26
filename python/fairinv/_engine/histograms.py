"""What visits received, as amounts with weights: from a path, from the solver, or from the kernel's bins."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._specs.models import Layout
from .._support.checks import Floats
from .binning import Bins, BinsByPlace, gives_only_its_rungs
from .extremes import Exact, with_exact_ends
from .request import Grid
from .statistics import ratio_of_totals, standard_error

#: On a path, an amount below this share of the mean is rounding error, and counts as nothing.
_RESIDUE = 1e-11


class Histogram(NamedTuple):
    """The amounts received in one cell by one type. It is empty if nobody came."""

    #: In rising order.
    amounts: Floats
    #: The visits that got each amount, in any unit.
    weights: Floats
    #: The same for each group of replications, as amounts by groups. Only a simulated grid has any groups.
    by_group: NDArray[np.float32]


class AllocationHistograms(NamedTuple):
    """The histograms of every cell and type, concatenated."""

    #: Where each starts, and where the last ends.
    starts: NDArray[np.int64]
    amounts: Floats
    weights: Floats
    by_group: NDArray[np.float32]
    #: ``mean``, ``sd`` and ``nothing``, with their standard errors if simulated, in the shape of the results.
    moments: Mapping[str, Floats]
    #: The width of the bins in that shape, or 0 where the amounts are exact.
    resolution: Floats

    def each(self) -> Iterator[Histogram]:
        for start, end in zip(self.starts[:-1].tolist(), self.starts[1:].tolist(), strict=True):
            yield Histogram(self.amounts[start:end], self.weights[start:end], self.by_group[start:end])


def _exact_histogram(amounts: Floats, weights: Floats) -> Histogram:
    distinct, places = np.unique(amounts[weights > 0], return_inverse=True)
    summed = np.bincount(places, weights[weights > 0], len(distinct)).astype(float)
    return Histogram(distinct, summed, np.empty((len(distinct), 0), np.float32))


def _exact_moments(histogram: Histogram) -> tuple[float, float, float]:
    """The mean, the standard deviation and the share who got nothing."""
    if not len(histogram.amounts):
        return np.nan, np.nan, np.nan
    shares = histogram.weights / histogram.weights.sum()
    # Deviations are taken from the mode, so that a tiny standard deviation survives rounding.
    pivot = histogram.amounts[shares.argmax()]
    deviations = histogram.amounts - pivot
    shift = shares @ deviations
    return pivot + shift, np.sqrt(shares @ (deviations - shift) ** 2), shares[histogram.amounts == 0].sum()


def _exact_histograms(
    layout: Layout, histogram_list: Sequence[Histogram], cells: tuple[int, ...]
) -> AllocationHistograms:
    shape = _shape(layout, cells)
    moments = np.array([_exact_moments(histogram) for histogram in histogram_list]).T.reshape(3, *shape)
    amounts, weights, by_group = (np.concatenate(arrays) for arrays in zip(*histogram_list, strict=True))
    named = {
        name: np.asarray(values) for name, values in zip(("mean", "sd", "nothing"), moments, strict=True)
    }
    starts = np.cumsum([0, *(len(histogram.amounts) for histogram in histogram_list)])
    return AllocationHistograms(starts, amounts, weights, by_group, named, np.zeros(shape))


def _shape(layout: Layout, cells: tuple[int, ...]) -> tuple[int, ...]:
    if layout.types:
        return (*cells, len(layout.types))
    return cells


def _utility_weights(layout: Layout) -> Floats:
    """Types by resources."""
    if layout.weights is None:
        return np.ones((1, 1))
    return layout.weights


def histograms_of_path(
    layout: Layout, allocation: Floats, served: Floats, demand: Floats
) -> AllocationHistograms:
    """One exact histogram for each type. The arrays are those of a `Trajectory`."""
    visits = demand.reshape(len(demand), -1)
    allocation = allocation.reshape(*visits.shape, -1)
    served = served.reshape(allocation.shape)
    # Every resource is handed out along one queue. So the served shares cut it into groups, and each group
    # gets the resources that last until its end. The last group, at the back, may get nothing.
    ends = [np.ones(visits.shape)]
    if (served < 1).any():
        ends = [*np.moveaxis(np.sort(served, axis=-1), -1, 0), *ends]
    utilities = np.concatenate(
        [(allocation * (served >= end[..., None]) * _utility_weights(layout)).sum(axis=-1) for end in ends]
    )
    visits = np.concatenate(np.diff(ends, axis=0, prepend=0) * visits)
    histogram_list = []
    for amounts, weights in zip(utilities.T, visits.T, strict=True):
        came = weights > 0
        amounts = amounts[came]
        weights = weights[came]
        mean = amounts @ weights / weights.sum() if came.any() else 0
        histogram_list.append(_exact_histogram(np.where(amounts < _RESIDUE * mean, 0, amounts), weights))
    return _exact_histograms(layout, histogram_list, ())


def require_solvable_histograms(grid: Grid) -> None:
    bands = grid.bands
    fix = "use fairinv.run_grid with received=True"
    varying = (bands.high > bands.low).any(axis=-1).sum(axis=-1)
    if grid.layout.shares_shortfall:
        raise ValueError(
            f"received=True cannot be solved with shortfall='share', since the solver knows how much is "
            f"lacking and not among how many it is shared; {fix}"
        )
    for refused, reason in (
        (bands.having("targets_level") & (varying > 0), "whose ration depends on who comes"),
        (varying > 1, "which moves the rations of several resources that the solver takes one at a time"),
    ):
        if refused.any():
            policy = grid.policies[int(refused.argmax())]
            raise ValueError(f"received=True cannot be solved for {policy!r}, {reason}; {fix}")


def solved_histograms(grid: Grid, served: Floats) -> AllocationHistograms:
    """The exact histograms, from `Solved.served`. At most one resource's ration varies in each policy."""
    bands = grid.bands
    rations = np.broadcast_to(bands.rations, served.shape[1:])
    utilities = np.einsum("tr,prtk->ptk", _utility_weights(grid.layout), rations)
    varying = (bands.high > bands.low).any(axis=-1).argmax(axis=-1)
    histogram_list = [
        _exact_histogram(utilities[column, kind], served[row, column, varying[column], kind])
        for row, column, kind in np.ndindex(*grid.shape, len(grid.layout.demand))
    ]
    return _exact_histograms(grid.layout, histogram_list, grid.shape)


class Moment(NamedTuple):
    """An estimate as cells by types, and each replication's influence on it."""

    value: Floats
    influences: Floats


def moment_influences(type_stats: Mapping[str, Floats]) -> dict[str, Moment]:
    """The mean, sd and share who got nothing."""
    visits = type_stats["received_heads"]
    means = type_stats["received_mean"]
    lowest, highest = _extremes(type_stats)
    steady = lowest == highest
    mean, of_mean = ratio_of_totals(visits * means, visits)
    variance, of_variance = ratio_of_totals(
        type_stats["received_squares"] + visits * (means - mean) ** 2, visits
    )
    nothing, of_nothing = ratio_of_totals(type_stats["received_nothing"], visits)
    sd = np.where(steady, 0, np.sqrt(variance))
    return {
        "mean": Moment(np.where(steady, lowest, mean), of_mean * ~steady),
        "sd": Moment(sd, of_variance / np.where(sd == 0, np.inf, 2 * sd)),
        "nothing": Moment(np.minimum(nothing, 1), of_nothing),
    }


def simulated_moments(grid: Grid, type_stats: Mapping[str, Floats]) -> dict[str, Floats]:
    """The mean, sd and share who got nothing, with standard errors, as (capacities, policies, types)."""
    moments = {}
    for name, moment in moment_influences(type_stats).items():
        moments[name] = moment.value
        moments[f"{name}_se"] = standard_error(moment.influences)
    is_bound = grid.bands.having("is_bound")[:, None]
    return {
        name: np.where(is_bound, np.nan, values.reshape(*grid.shape, -1)) for name, values in moments.items()
    }


def _extremes(type_stats: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """The least and the most that anyone got, as cells by types."""
    return type_stats["lowest"].min(axis=0), type_stats.get("highest", type_stats["coveted"]).max(axis=0)


def simulated_histograms(
    grid: Grid, type_stats: Mapping[str, Floats], bins: BinsByPlace, widths: Floats
) -> AllocationHistograms:
    """The kernel's bins as histograms. ``widths`` are those of the bins, as (capacities, policies, types)."""
    is_bound = grid.bands.having("is_bound").tolist()
    lowest, highest = (extreme.reshape(widths.shape) for extreme in _extremes(type_stats))
    visits, means = (
        np.moveaxis(type_stats[name].reshape(-1, *widths.shape), 0, -1)
        for name in ("received_heads", "received_mean")
    )
    histogram_list = []
    for place in np.ndindex(widths.shape):
        found = bins[place[0], place[1], place[2]]
        if is_bound[place[1]]:
            found = Bins(found.amounts[:0], found.weights[:0])
        exact = Exact(lowest.item(place), highest.item(place), visits[place], means[place])
        width = widths.item(place)
        amounts, groups = with_exact_ends(found.amounts * width, found.weights.astype(float), width, exact)
        histogram_list.append(Histogram(amounts, groups.sum(axis=1), groups.astype(np.float32)))
    starts = np.cumsum([0, *(len(histogram.amounts) for histogram in histogram_list)])
    amounts, weights, by_group = (np.concatenate(arrays) for arrays in zip(*histogram_list, strict=True))
    resolution = np.where(_restore_rungs(grid, amounts, starts)[:, None], 0, widths)
    shape = _shape(grid.layout, grid.shape)
    moments = {name: values.reshape(shape) for name, values in simulated_moments(grid, type_stats).items()}
    return AllocationHistograms(starts, amounts, weights, by_group, moments, resolution.reshape(shape))


def join_capacities(blocks: Iterable[AllocationHistograms]) -> AllocationHistograms:
    """The histograms of a simulated grid, from those of consecutive blocks of its capacities."""
    amounts = np.empty(0)
    weights = np.empty(0)
    by_group = np.empty(0, np.float32)
    starts = [np.zeros(1, np.int64)]
    moments = []
    resolutions = []
    for block in blocks:
        starts.append(block.starts[1:] + len(amounts))
        moments.append(block.moments)
        resolutions.append(block.resolution)
        for whole, part in ((amounts, block.amounts), (weights, block.weights), (by_group, block.by_group)):
            # Growing in place spares the second copy that concatenating all the blocks would hold.
            end = len(whole)
            whole.resize((end + len(part), *part.shape[1:]), refcheck=False)
            whole[end:] = part
    joined_moments = {name: np.concatenate([block[name] for block in moments]) for name in moments[0]}
    return AllocationHistograms(
        np.concatenate(starts), amounts, weights, by_group, joined_moments, np.concatenate(resolutions)
    )


def _restore_rungs(grid: Grid, amounts: Floats, starts: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Moves the bins of a ladder to its rations. Returns the policies whose amounts are all exact."""
    bands = grid.bands
    stepped = gives_only_its_rungs(grid)
    for column in np.flatnonzero(stepped & bands.having("is_own")).tolist():
        rations = np.unique(bands.rations[column])
        for cell in range(column, grid.cells, len(stepped)):
            own = amounts[starts[cell] : starts[cell + 1]]
            own[:] = rations[np.searchsorted((rations[:-1] + rations[1:]) / 2, own)]
    return stepped
