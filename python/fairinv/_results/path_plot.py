"""The figure of one path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._support.checks import Floats
from .plots import SHADES, axes, legend, literal


class Events(NamedTuple):
    """A path's stock and what happened to it, as periods by resources."""

    stock: Floats
    full: NDArray[np.bool_]
    empty: NDArray[np.bool_]
    crossed: NDArray[np.bool_]
    #: For each resource, the periods in which a cycle starts.
    renewals: list[NDArray[np.intp]]
    #: The most that a shelf life let it keep, if there is one.
    unexpired: Floats | None
    regimes: NDArray[np.intp] | None
    #: The policy's level in each period, if it changes: one column for all resources, or one for each.
    levels: Floats | None


def _shade_regimes(ax: Axes, regimes: NDArray[np.intp]) -> None:
    starts = np.flatnonzero(np.diff(regimes, prepend=-1))
    spans = np.column_stack([starts - 0.5, np.diff(starts, append=len(regimes))])
    count = regimes.max() + 1
    for regime in np.unique(regimes).tolist():
        ax.broken_barh(
            spans[regimes[starts] == regime].tolist(),
            (0, 1),
            transform=ax.get_xaxis_transform(),
            color=colormaps["Set2"](regime) if count <= 8 else SHADES(regime / (count - 1)),
            alpha=0.3,
            linewidth=0,
            label=f"regime {regime}" if count <= 8 or regime in (regimes.min(), count - 1) else None,
        )


def plot_trajectory(
    events: Events, names: tuple[str, ...], resource_capacity: float, thresholds: Floats, ax: Axes | None
) -> Axes:
    ax = axes(ax)
    stock, full, empty, crossed, renewals, unexpired, regimes, levels = events
    periods = np.arange(len(stock))
    ax.plot(
        periods,
        stock,
        linewidth=0.9,
        label=[*map(literal, names)] if len(names) > 1 else literal(names[0] if names else "stock"),
    )
    if unexpired is not None:
        for index, ceiling in enumerate(np.where(np.isfinite(unexpired), unexpired, np.nan).T):
            label = None if index else "most that can keep"
            ax.plot(
                periods,
                np.where(ceiling <= 1.05 * max(resource_capacity, stock.max()), ceiling, np.nan),
                ":",
                color=f"C{index}",
                linewidth=0.9,
                label=label,
            )
    dashed = thresholds.tolist()
    if levels is not None:
        dashed = []
        for index, level in enumerate(levels.T):
            color = f"C{index}" if levels.shape[1] > 1 else "0.5"
            label = None if index else "level"
            ax.step(periods, level, "--", where="mid", color=color, linewidth=0.7, label=label, zorder=1)
    for level in {0, *dashed, resource_capacity}:
        ax.axhline(level, color="0.5", linewidth=0.7, linestyle="--" if level in dashed else "-", zorder=1)

    markers = [("full", full, stock, "^", "tab:orange"), ("empty", empty, stock, "v", "tab:red")]
    if unexpired is not None:
        expiring = full & (stock >= unexpired * (1 - 1e-8))
        markers[:1] = [
            ("full", full & ~expiring, *markers[0][2:]),
            ("spoilage", expiring, stock, "x", "tab:brown"),
        ]
    if stock.shape[1] == 1 and levels is None:
        markers.append(("crossing", crossed, np.broadcast_to(thresholds, stock.shape), "|", "0.2"))
    if regimes is not None:
        _shade_regimes(ax, regimes)
    elif stock.shape[1] == 1:
        starts = renewals[0]
        spans = list(zip(starts[:-1], np.diff(starts), strict=True))
        for parity, alpha in ((0, 0.16), (1, 0.06)):
            if spans[parity::2]:
                label = None if parity else "cycle M → 0 → M"
                ax.broken_barh(
                    spans[parity::2],
                    (0, resource_capacity),
                    color="tab:green",
                    alpha=alpha,
                    linewidth=0,
                    label=label,
                )
    for label, where, heights, marker, color in markers:
        if where.any():
            ax.scatter(
                where.nonzero()[0],
                heights[where],
                16,
                color,
                marker=marker,
                linewidths=0.7,
                label=label,
                zorder=3,
            )
    ax.set(xlabel="period", ylabel="stock")
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    return ax
