"""What all figures share. Each draws on an Axes and returns it."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray

from .._support.checks import Floats, brief

CAPACITY = "capacity M"
DELTA = "envy budget Δ"
# The palest tenth of viridis is hard to see on white.
SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))
_WEAK = "weak estimate"
_NO_WIDTH = "\u200b"


def axes(ax: Any) -> Axes:
    """The Axes that was passed, or that of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax={brief(ax)} is not an Axes; pass one from matplotlib.pyplot.subplots()")
    return ax


def draw_curve(
    ax: Axes,
    x: Floats,
    y: Floats,
    error: Floats,
    weak: NDArray[np.bool_] | None = None,
    *,
    is_log: bool = True,
    **style: Any,
) -> bool:
    """One curve with a band of two errors, and hollow markers where it is ``weak``.

    Returns whether any of its values was zero, and so not drawn on a log axis.
    """
    order = np.argsort(x, kind="stable")
    x = x[order]
    y = y[order]
    error = np.nan_to_num(error[order])
    is_drawn = y > 0 if is_log else y >= 0
    seen = np.where(is_drawn, y, np.nan)
    (line,) = ax.plot(x, seen, **{"marker": "o", "markersize": 3, "linewidth": 1.2, **style})
    # A band that reaches zero would stretch a log axis without end.
    lower = np.maximum(seen - 2 * error, seen / 4 if is_log else 0)
    ax.fill_between(x, lower, seen + 2 * error, color=line.get_color(), alpha=0.2, linewidth=0)
    if weak is not None and (hollow := weak[order] & is_drawn).any():
        ax.scatter(
            x[hollow],
            y[hollow],
            22,
            "white",
            edgecolors=line.get_color(),
            linewidths=0.9,
            zorder=3,
            gid=_WEAK,
        )
    zero = x[(y == 0) & ~is_drawn]
    if len(zero):
        transform = ax.get_xaxis_transform()
        ax.scatter(
            zero,
            np.full(len(zero), 0.015),
            18,
            "none",
            marker="v",
            edgecolors=line.get_color(),
            transform=transform,
        )
        ax.update_datalim(np.column_stack([zero, np.ones(len(zero))]), updatey=False)
    return bool(len(zero))


def finish(ax: Axes, x_label: str, y_label: str, zeros: str | None, *, is_log: bool = True) -> Axes:
    """Labels a plot. ``zeros`` says what the markers at its foot mean, if it has any."""
    if is_log and not any((np.asarray(line.get_ydata(), dtype=float) > 0).any() for line in ax.lines):
        ax.set_ylim(1e-6, 1)
    ax.set(xlabel=x_label, ylabel=y_label, yscale="log" if is_log else "linear")
    ax.margins(y=0.08)
    ax.grid(alpha=0.25)
    if zeros and zeros not in ax.get_legend_handles_labels()[1]:
        ax.scatter([], [], 18, "none", marker="v", edgecolors="0.3", label=zeros)
    if (
        any(dots.get_gid() == _WEAK for dots in ax.collections)
        and _WEAK not in ax.get_legend_handles_labels()[1]
    ):
        ax.scatter([], [], 22, "white", edgecolors="0.3", linewidths=0.9, label=_WEAK)
    if ax.get_legend_handles_labels()[1]:
        legend(ax)
    return ax


def literal(name: str) -> str:
    """A name as a label. Matplotlib would read dollars as mathematics, and hide one that starts with _."""
    return (_NO_WIDTH if name.startswith("_") else "") + name.replace("$", r"\$")


def legend(ax: Axes, **placing: Any) -> None:
    for text in ax.legend(fontsize="small", **placing).get_texts():
        text.set_text(text.get_text().removeprefix(_NO_WIDTH))
