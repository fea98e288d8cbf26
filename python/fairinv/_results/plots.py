"""Figures of grids, and what all figures share. Each draws on an Axes and returns it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from numpy.typing import NDArray

from .._specs.models import layout_of
from .._specs.policies import Policy, label_of
from .._support.checks import Floats, brief, choice, number
from .contents import Contents
from .received_figures import RECEIVED_NAMES, with_received
from .weakness import weaknesses

CAPACITY = "capacity M"
DELTA = "envy budget Δ"
# The palest tenth of viridis is hard to see on white.
SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))
_WEAK = "weak estimate"
_STYLES = ("-", "--", ":", "-.")
_MOST_IN_LEGEND = 6
#: An exact curve of more points than this is smooth enough without markers.
_MOST_MARKED = 9
_X_LABELS = {"capacity": CAPACITY, "delta": DELTA, "envy": "measured envy"}
#: The statistics that span too little for a log axis.
_ON_LINEAR_AXIS = {"utility", *RECEIVED_NAMES} - {"received_nothing"}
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


def _families(policies: tuple[Policy, ...]) -> dict[str, list[int]]:
    """The columns whose policies differ in Δ alone, under a name for each such family."""
    families: dict[str, list[int]] = {}
    for column, policy in enumerate(policies):
        name = label_of(policy)
        if "delta" in vars(policy):
            banded: Any = policy
            name = label_of(replace(banded, delta=0)).replace("delta=0", "Δ").removesuffix("(Δ)")
        families.setdefault(name, []).append(column)
    return families


class _Curve(NamedTuple):
    across: Floats
    #: Its index into an array of (capacities, policies).
    cells: Any
    #: The number that sets its colour, if there are too many curves for a legend.
    shade: float
    family: str
    label: str


def _curves(result: Contents, x: str) -> list[_Curve]:
    curves = []
    for family, columns in _families(result.policies).items():
        if x == "capacity":
            for column in columns:
                label = label_of(result.policies[column])
                curves.append(
                    _Curve(result.capacities, (slice(None), column), result.deltas[column], family, label)
                )
            continue
        for row, capacity in enumerate(result.capacities):
            across = result.tables.overall["envy"][row] if x == "envy" else result.deltas
            curves.append(
                _Curve(across[columns], (row, columns), capacity, family, f"{family}, M={capacity:.4g}")
            )
    if not any(np.isfinite(curve.across).any() for curve in curves):
        raise ValueError(f"x={x!r} has no value for these policies; use x='capacity'")
    return curves


def _for_each_type(curves: list[_Curve], types: tuple[str, ...]) -> list[_Curve]:
    return [
        curve._replace(
            cells=(*curve.cells, place), family=f"{curve.family}, {kind}", label=f"{curve.label}, {kind}"
        )
        for place, kind in enumerate(types)
        for curve in curves
    ]


def _color_scale(curves: list[_Curve]) -> Normalize | None:
    """None if a legend will do."""
    shades = {curve.shade for curve in curves if np.isfinite(curve.shade)}
    if len(curves) > _MOST_IN_LEGEND and len(shades) > 1:
        return Normalize(min(shades), max(shades))
    return None


def _styles(curves: list[_Curve], scale: Normalize | None) -> list[dict[str, Any]]:
    """With a colour scale, each family has a kind of line, and one entry in the legend."""
    if scale is None:
        return [{"label": literal(curve.label)} for curve in curves]
    families = list(dict.fromkeys(curve.family for curve in curves))
    unnamed = set(families) if len(families) > 1 else set()
    styles = []
    for curve in curves:
        color = SHADES(scale(curve.shade)) if np.isfinite(curve.shade) else "tab:red"
        dashes = _STYLES[families.index(curve.family) % len(_STYLES)]
        label = literal(curve.family) if curve.family in unnamed else None
        styles.append({"color": color, "linestyle": dashes, "label": label})
        unnamed.discard(curve.family)
    return styles


def _chosen_x(result: Contents, x: str | None) -> str:
    if x is None:
        if len(result.capacities) == 1 and np.isfinite(result.deltas).all():
            return "delta"
        return "capacity"
    return choice("x", x, _X_LABELS)


def plot_grid(result: Contents, x: str | None, ax: Axes | None, y: str, floor: float | None) -> Axes:
    result = with_received(result, "y", y)
    exact = result.is_exact
    names = dict.fromkeys([*result.tables.overall, *result.tables.by_type, *RECEIVED_NAMES])
    choice("y", y, [name for name in names if not name.endswith(result.suffix)])
    by = None if y in result.tables.overall else "type"
    table = result.table(by)
    is_log = y not in _ON_LINEAR_AXIS
    x = _chosen_x(result, x)
    y_label = y.replace("_", " ")
    values = table[y]
    errors = table.get(y + result.suffix, np.zeros_like(table[y]))
    weak = np.zeros(values.shape, bool)
    if y + result.suffix in table:
        weak = weaknesses(result, y, by) > 0
    if floor is not None:
        floor = number("floor", floor, positive=True)
        weak &= values > floor
        errors = np.clip((values - floor) / 2, 0, errors)
        values = np.maximum(values, floor)
        y_label += f" (floored at {floor:g})"
    curves = _curves(result, x)
    if by:
        curves = _for_each_type(curves, layout_of(result.model).types)
    ax = axes(ax)
    scale = _color_scale(curves)
    zeros = False
    for curve, style in zip(curves, _styles(curves, scale), strict=True):
        if exact and len(curve.across) > _MOST_MARKED:
            style["marker"] = ""
        zeros |= draw_curve(
            ax,
            curve.across,
            values[curve.cells],
            errors[curve.cells],
            weak[curve.cells],
            is_log=is_log,
            **style,
        )
    if scale:
        ax.figure.colorbar(ScalarMappable(scale, SHADES), ax=ax, label=DELTA if x == "capacity" else CAPACITY)
    meaning = "zero" if exact else "unresolved: none seen"
    return finish(ax, _X_LABELS[x], y_label, meaning if zeros else None, is_log=is_log)
