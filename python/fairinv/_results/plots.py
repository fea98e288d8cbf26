"""Figures of grids and paths. Each draws on an Axes and returns it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from numpy.typing import NDArray

from .._specs.policies import Policy, label_of
from .._support.checks import Floats, brief, choice, number
from .contents import Contents
from .weakness import weaknesses

CAPACITY, DELTA = "capacity M", "envy budget Δ"
# The palest tenth of viridis is hard to see on white.
SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))
_WEAK = "weak estimate"
_STYLES = ("-", "--", ":", "-.")
_MOST_IN_LEGEND = 6
_NO_WIDTH = "\u200b"


def axes(ax: Any) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax={brief(ax)} is not an Axes; pass one from matplotlib.pyplot.subplots()")
    return ax


def draw_curve(
    ax: Axes, x: Floats, y: Floats, error: Floats, weak: NDArray[np.bool_] | None = None, **style: Any
) -> bool:
    """One curve with a band of two errors, and hollow marks where it is ``weak``.

    Returns whether any of its values was zero, and so not drawn.
    """
    order = np.argsort(x, kind="stable")
    x, y, error = x[order], y[order], np.nan_to_num(error[order])
    seen = np.where(y > 0, y, np.nan)
    (line,) = ax.plot(x, seen, **{"marker": "o", "markersize": 3, "linewidth": 1.2, **style})
    # A band that reaches zero would stretch a log axis without end.
    lower = np.maximum(seen - 2 * error, seen / 4)
    ax.fill_between(x, lower, seen + 2 * error, color=line.get_color(), alpha=0.2, linewidth=0)
    if weak is not None and (hollow := weak[order] & (y > 0)).any():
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
    zero = x[y == 0]
    if len(zero):
        marks = ax.get_xaxis_transform()
        ax.scatter(
            zero,
            np.full(len(zero), 0.015),
            18,
            "none",
            marker="v",
            edgecolors=line.get_color(),
            transform=marks,
        )
        ax.update_datalim(np.column_stack([zero, np.ones(len(zero))]), updatey=False)
    return bool(len(zero))


def finish(ax: Axes, x_label: str, y_label: str, zeros: str | None) -> Axes:
    """Labels a log plot. ``zeros`` says what the marks at its foot mean, if it has any."""
    if not any((np.asarray(line.get_ydata(), dtype=float) > 0).any() for line in ax.lines):
        ax.set_ylim(1e-6, 1)
    ax.set(xlabel=x_label, ylabel=y_label, yscale="log")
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
        _legend(ax)
    return ax


def _literal(name: str) -> str:
    """A name as a label. Matplotlib would read dollars as mathematics, and hide one that starts with _."""
    return (_NO_WIDTH if name.startswith("_") else "") + name.replace("$", r"\$")


def _legend(ax: Axes, **placing: Any) -> None:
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


def plot_grid(result: Contents, x: str | None, ax: Axes | None, y: str, floor: float | None) -> Axes:
    table, exact = result.tables.overall, result.settings["method"] == "exact"
    choice("y", y, [name for name in table if not name.endswith(result.suffix)])
    if x is None:
        x = "delta" if len(result.capacities) == 1 and np.isfinite(result.deltas).all() else "capacity"
    choice("x", x, ("capacity", "delta", "envy"))
    values, errors = table[y], table.get(y + result.suffix, np.zeros_like(table[y]))
    weak = weaknesses(result, y) > 0 if y + result.suffix in table else np.zeros(values.shape, bool)
    if floor is not None:
        floor = number("floor", floor, positive=True)
        weak &= values > floor
        values, errors = np.maximum(values, floor), np.clip((values - floor) / 2, 0, errors)

    # Each curve has its x, its cells, the number that sets its colour, and the name of its family.
    curves: list[tuple[Floats, Any, float, str]] = []
    families = _families(result.policies)
    for name, columns in families.items():
        if x == "capacity":
            curves += [(result.capacities, (slice(None), c), result.deltas[c], name) for c in columns]
        else:
            across = table["envy"] if x == "envy" else np.broadcast_to(result.deltas, values.shape)
            curves += [
                (across[row, columns], (row, columns), m, name) for row, m in enumerate(result.capacities)
            ]
    if not any(np.isfinite(curve[0]).any() for curve in curves):
        raise ValueError(f"x={x!r} has no value for these policies; use x='capacity'")

    ax, zeros, shades = axes(ax), False, [curve[2] for curve in curves if np.isfinite(curve[2])]
    bar = len(curves) > _MOST_IN_LEGEND and len(set(shades)) > 1
    scale, named = Normalize(min(shades, default=0), max(shades, default=1)), set()
    for across, cells, shade, name in curves:
        style: dict[str, Any] = {}
        if bar:
            style["color"] = SHADES(scale(shade)) if np.isfinite(shade) else "tab:red"
            style["linestyle"] = _STYLES[list(families).index(name) % len(_STYLES)]
            style["label"] = name if len(families) > 1 and name not in named else None
            named.add(name)
        else:
            style["label"] = (
                label_of(result.policies[cells[1]]) if x == "capacity" else f"{name}, M={shade:.4g}"
            )
        zeros |= draw_curve(
            ax,
            across,
            values[cells],
            errors[cells],
            weak[cells],
            **style,
            **({"marker": ""} if exact and len(across) > 9 else {}),
        )
    if bar:
        ax.figure.colorbar(ScalarMappable(scale, SHADES), ax=ax, label=DELTA if x == "capacity" else CAPACITY)
    x_label = {"capacity": CAPACITY, "delta": DELTA, "envy": "measured envy"}[x]
    y_label = y.replace("_", " ") + (f" (floored at {floor:g})" if floor else "")
    return finish(ax, x_label, y_label, ("zero" if exact else "unresolved: none seen") if zeros else None)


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


def _shade_regimes(ax: Axes, regimes: NDArray[np.intp]) -> None:
    starts = np.flatnonzero(np.diff(regimes, prepend=-1))
    spans, count = np.column_stack([starts - 0.5, np.diff(starts, append=len(regimes))]), regimes.max() + 1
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
    events: Events, names: tuple[str, ...], room: float, threshold: float, ax: Axes | None
) -> Axes:
    ax, (stock, full, empty, crossed, renewals, unexpired, regimes) = axes(ax), events
    periods = np.arange(len(stock))
    ax.plot(
        periods,
        stock,
        linewidth=0.9,
        label=[*map(_literal, names)] if len(names) > 1 else _literal(names[0] if names else "stock"),
    )
    if unexpired is not None:
        for index, ceiling in enumerate(np.where(np.isfinite(unexpired), unexpired, np.nan).T):
            label = None if index else "most that can keep"
            ax.plot(
                periods,
                np.where(ceiling <= 1.05 * max(room, stock.max()), ceiling, np.nan),
                ":",
                color=f"C{index}",
                linewidth=0.9,
                label=label,
            )
    for level in (0, threshold, room):
        ax.axhline(level, color="0.5", linewidth=0.7, linestyle="--" if level == threshold else "-", zorder=1)

    marks = [("full", full, stock, "^", "tab:orange"), ("empty", empty, stock, "v", "tab:red")]
    if unexpired is not None:
        expiring = full & (stock >= unexpired * (1 - 1e-8))
        marks[:1] = [
            ("full", full & ~expiring, *marks[0][2:]),
            ("spoilage", expiring, stock, "x", "tab:brown"),
        ]
    if stock.shape[1] == 1:
        marks.append(("crossing", crossed, np.full_like(stock, threshold), "|", "0.2"))
    if regimes is not None:
        _shade_regimes(ax, regimes)
    elif stock.shape[1] == 1:
        starts = renewals[0]
        spans = list(zip(starts[:-1], np.diff(starts), strict=True))
        for parity, alpha in ((0, 0.16), (1, 0.06)):
            if spans[parity::2]:
                label = None if parity else "cycle M → 0 → M"
                ax.broken_barh(
                    spans[parity::2], (0, room), color="tab:green", alpha=alpha, linewidth=0, label=label
                )
    for label, where, heights, marker, color in marks:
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
    _legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    return ax
