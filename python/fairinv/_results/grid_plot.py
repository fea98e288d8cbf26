"""One statistic of a grid, against the capacity, the envy budget or the envy."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from .._specs.models import layout_of
from .._specs.policies import Policy, label_of
from .._support.checks import Floats, choice, number
from .contents import Contents
from .plots import CAPACITY, DELTA, SHADES, axes, draw_curve, finish, literal
from .received_figures import RECEIVED_NAMES, with_received
from .weakness import weaknesses

_STYLES = ("-", "--", ":", "-.")
_MOST_IN_LEGEND = 6
#: An exact curve of more points than this is smooth enough without markers.
_MOST_MARKED = 9
_X_LABELS = {"capacity": CAPACITY, "delta": DELTA, "envy": "measured envy"}
#: The statistics that span too little for a log axis.
_ON_LINEAR_AXIS = {"utility", *RECEIVED_NAMES} - {"received_nothing"}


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
