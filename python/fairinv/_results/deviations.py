"""A simulated statistic's sampling error, split by replication so that two cells can be paired."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._engine.histograms import AllocationHistograms, Histogram, moment_influences
from .._engine.statistics import ratio_of_totals, summarize, total
from .._specs.models import layout_of
from .._support.checks import Floats
from . import measures
from .contents import Contents
from .received import QUANTILES
from .received_figures import BINNED_NAMES, PREFIX


class Deviations(NamedTuple):
    """The first axes are those of the statistic. The squares of both parts add up to its variance."""

    #: Its last axis has the part that is due to each replication, or to each group of replications.
    shared: Floats
    #: The part that cannot be paired, such as the width of a bin.
    own: Floats

    def column(self, policy: int) -> Deviations:
        return Deviations(self.shared[:, policy], self.own[:, policy])


def replication_values(result: Contents, name: str) -> Floats:
    """A statistic for each replication alone, as (replications, cells)."""
    assert result.totals is not None
    alone = result.totals.map(lambda array: array.reshape(1, -1, array.shape[-1]))
    values = summarize(layout_of(result.model), alone, result.settings["horizon"]).overall[name]
    return values.reshape(result.settings["replications"], -1)


def deviations_of(result: Contents, name: str) -> Deviations:
    if name in BINNED_NAMES:
        assert result.histograms is not None
        return _by_group(result.histograms, name.removeprefix(PREFIX))
    shape: tuple[int, ...] = len(result.capacities), len(result.policies)
    types = layout_of(result.model).types
    if types and name.startswith(("utility", PREFIX)):
        shape = (*shape, len(types))
    influences = _influences(result, name)
    count = len(influences)
    scale = np.sqrt(count / (count - 1)) if count > 1 else np.nan
    return Deviations(np.moveaxis(scale * influences, 0, -1).reshape(*shape, count), np.zeros(shape))


def _influences(result: Contents, name: str) -> Floats:
    """Each replication's first-order contribution to the error. The first axis is of replications."""
    assert result.totals is not None
    seen = result.totals.type_stats
    if name.startswith(PREFIX):
        return moment_influences(seen)[name.removeprefix(PREFIX)].influences
    if name == "utility":
        return ratio_of_totals(seen["utility"], seen["heads"])[1]
    if name == "short_visits" and name in seen:
        return ratio_of_totals(seen[name].sum(axis=-1), seen["visits"].sum(axis=-1))[1]
    values = replication_values(result, name)
    return (values - total(values) / len(values)) / len(values)


def _by_group(histograms: AllocationHistograms, figure: str) -> Deviations:
    shape = histograms.resolution.shape
    shared = np.full((histograms.resolution.size, histograms.by_group.shape[1]), np.nan)
    own = np.zeros(len(shared))
    for place, histogram in enumerate(histograms.each()):
        if not len(histogram.amounts):
            continue
        if figure in QUANTILES:
            width = histograms.resolution.flat[place]
            shared[place], own[place] = _of_quantile(histogram, QUANTILES[figure], width)
        elif figure == "gini":
            shared[place] = measures.jackknife_deviations(histogram, measures.gini)
        else:
            shared[place] = measures.jackknife_deviations(histogram, measures.welfare)
    return Deviations(shared.reshape(*shape, -1), own.reshape(shape))


def _of_quantile(histogram: Histogram, share: float, width: float) -> tuple[Floats, float]:
    """A quantile moves against the share of visits below it, unless it sits on a point mass."""
    place = measures.place_of(histogram, share)
    of_share = measures.jackknife_deviations(histogram, lambda _, shares: shares[: place + 1].sum(axis=0))
    share_error = np.linalg.norm(of_share)
    error = measures.quantile_error(histogram, share)
    # An amount may lie anywhere in its bin.
    of_bin = width / np.sqrt(12)
    if share_error > histogram.weights[place] / histogram.weights.sum():
        return -of_share * (error / share_error), of_bin
    return np.zeros_like(of_share), np.hypot(error, of_bin)
