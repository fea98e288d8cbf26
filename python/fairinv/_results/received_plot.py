"""The figure of what visits received."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .._engine.histograms import AllocationHistograms, Histogram
from .._specs.policies import Policy, label_of
from .._support.checks import Floats, brief, number
from .plots import SHADES, axes, legend, literal

#: With more curves than this, colours run in the order of the policies, and only a few are named.
_MOST_NAMED = 8
#: The axis leaves out this share of visits at the top, since one windfall would squeeze all the rest.
_LEFT_OUT = 0.001


def _row(capacities: Floats, capacity: float | None) -> int:
    if capacity is None:
        return len(capacities) - 1
    matches = np.isclose(capacities, number("capacity", capacity), rtol=1e-3, atol=0)
    if not matches.any():
        raise ValueError(
            f"capacity={capacity:g} is not in this result; use one of {brief(capacities.tolist())}"
        )
    return int(abs(capacities - capacity).argmin())


def _draw(ax: Axes, histogram: Histogram, **style: Any) -> float:
    """Returns the amount that the axis must reach."""
    reached = histogram.weights.cumsum() / histogram.weights.sum()
    ax.step([histogram.amounts[0], *histogram.amounts], [0, *reached], where="post", **style)
    return float(histogram.amounts[np.searchsorted(reached, 1 - _LEFT_OUT)])


def plot_received(
    histograms: AllocationHistograms,
    capacities: Floats,
    policies: tuple[Policy, ...],
    types: tuple[str, ...],
    capacity: float | None,
    ax: Axes | None,
) -> Axes:
    row = _row(capacities, capacity)
    labels = [
        ", ".join(filter(None, (label_of(policy), kind))) for policy in policies for kind in types or [""]
    ]
    histogram_list = itertools.islice(histograms.each(), row * len(labels), (row + 1) * len(labels))
    curves = [
        (label, histogram)
        for label, histogram in zip(labels, histogram_list, strict=True)
        if len(histogram.amounts)
    ]
    if not curves:
        raise ValueError(
            "nobody received anything here, so there is nothing to draw; use a rule other than Hindsight, "
            "and some demand"
        )
    ax = axes(ax)
    reach = 0.0
    every = -(-len(curves) // _MOST_NAMED)
    for index, (label, histogram) in enumerate(curves):
        color = SHADES(index / (len(curves) - 1)) if every > 1 else None
        reach = max(reach, _draw(ax, histogram, color=color, label=None if index % every else literal(label)))
    least = min(float(histogram.amounts[0]) for _, histogram in curves)
    margin = 0.05 * (reach - least or reach or 1)
    ax.set(
        xlim=(least - margin, reach + margin),
        xlabel="utility of a visit" if types else "amount that a visit gets",
        ylabel="visits that get this or less",
        title=f"capacity {capacities[row]:.4g}",
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(alpha=0.25)
    legend(ax)
    return ax
