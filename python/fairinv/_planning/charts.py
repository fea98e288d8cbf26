"""Small line charts as SVG. Matplotlib is not used here: its settings are global, and the app has threads."""

from __future__ import annotations

import base64
import math
from html import escape
from typing import Any, NamedTuple

import numpy as np

from .._records.history import History
from .._specs.laws import Constant
from .._specs.models import Model
from .outcomes import played
from .store import Ration, opening_stock
from .text import printable
from .tuning import round_step
from .units import figure

_BLUE, _GREY, _ORANGE, _GREEN = "#1b6ca8", "#9aa3ab", "#b86e14", "#3a8558"
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 490, 50, 250


class Line(NamedTuple):
    label: str
    color: str
    x: Any
    y: Any


def _ticks(low: float, high: float) -> list[float]:
    step = round_step((high - low) / 3.5, 1)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def _date_ticks(low: float, high: float) -> list[tuple[float, str]]:
    unit = "Y" if high - low > 1500 else "M" if high - low > 100 else "D"
    first, last = np.array([int(low) - 1, int(high)]).astype("M8[D]").astype(f"M8[{unit}]")
    marks = np.arange(first + 1, last + 1)
    return [(float(mark.astype("M8[D]").astype(int)), str(mark)) for mark in marks[:: len(marks) // 5 + 1]]


def chart(
    lines: list[Line],
    across: str,
    up: str,
    caption: str,
    dated: bool = False,
    mark: tuple[float, float] | None = None,
) -> dict[str, str]:
    left, right = min(float(np.min(line.x)) for line in lines), max(float(np.max(line.x)) for line in lines)
    right, top = right if right > left else left + 1, 1.05 * max(float(np.max(line.y)) for line in lines) or 1

    def at(x: float, y: float) -> tuple[float, float]:
        return _LEFT + (x - left) / (right - left) * (_RIGHT - _LEFT), _BOTTOM - y / top * (_BOTTOM - _TOP)

    def text(x: float, y: float, words: str, anchor: str = "middle", color: str = "#39434c") -> str:
        return (
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" '
            f'fill="{color}">{escape(printable(words))}</text>'
        )

    parts = [text(4, 36, up, "start"), text((_LEFT + _RIGHT) / 2, _BOTTOM + 40, across)]
    for value in _ticks(0, top):
        height = at(left, value)[1]
        parts += [
            f'<path d="M{_LEFT} {height:.1f}H{_RIGHT}" stroke="#e1e6ea"/>',
            text(_LEFT - 6, height + 4, figure(value) if value < 1e6 else f"{value / 1e6:g}m", "end"),
        ]
    marks = _date_ticks(left, right) if dated else [(value, figure(value)) for value in _ticks(left, right)]
    parts += [text(at(value, 0)[0], _BOTTOM + 20, label) for value, label in marks]
    key = 4.0
    for line in lines:
        every = slice(None, None, len(line.x) // 1500 + 1)
        points = " ".join(
            "{:.1f},{:.1f}".format(*at(x, y)) for x, y in zip(line.x[every], line.y[every], strict=True)
        )
        parts.append(
            f'<polyline points="{points}" fill="none" stroke="{line.color}" '
            f'stroke-width="{1.3 if len(line.x) > 40 else 2}"/>'
        )
        if len(lines) > 1:
            parts += [
                f'<path d="M{key} 10h18" stroke="{line.color}" stroke-width="3"/>',
                text(key + 23, 14, line.label, "start"),
            ]
            key += 42 + 7.5 * len(line.label)
    if mark:
        x, y = at(*mark)
        parts += [
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="5" fill="{_BLUE}"/>',
            text(min(x + 6, _RIGHT - 35), y - 9, "this plan", "start", _BLUE),
        ]
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 525 {_BOTTOM + (48 if across else 28)}" '
        f'font-family="system-ui, sans-serif" font-size="14">{"".join(parts)}</svg>'
    )
    return {
        "source": "data:image/svg+xml;base64," + base64.b64encode(svg.encode(errors="replace")).decode(),
        "caption": caption,
    }


def _over_time(history: History, series: list[tuple[str, str, Any]], up: str, caption: str) -> dict[str, str]:
    times = np.arange(1, len(history.demand) + 1) if history.dates is None else history.dates.astype(int)
    lines = [Line(label, color, times, values + 0 * times) for label, color, values in series]
    return chart(
        lines, history.period.capitalize() * (history.dates is None), up, caption, history.dates is not None
    )


def record_charts(history: History) -> list[dict[str, str]]:
    supplies = history.supply.reshape(len(history.demand), -1)
    largest = np.argsort(-supplies.sum(axis=0))[:3]
    lines = [
        ((history.goods or ("Supply",))[index][:16], color, supplies[:, index])
        for index, color in zip(largest, (_BLUE, _ORANGE, _GREEN), strict=False)
    ]
    which = ", for the three largest goods" * (len(history.goods) > 3)
    return [
        _over_time(
            history, lines, f"Supply: {history.columns[0]}", f"What came in each {history.period}{which}."
        ),
        _over_time(
            history,
            [("Demand", _GREEN, history.demand)],
            f"Demand: {history.columns[1]}",
            f"The demand each {history.period}.",
        ),
    ]


def plan_charts(data: dict[str, Any], history: History | None) -> dict[str, dict[str, str]]:
    """By the key of the section that each belongs to."""
    table, factor, shown = data["trade_off"], data["unit"]["factor"], data["unit"]["shown"]
    rooms = ((0, "Half the room", _ORANGE), (1, "This store", _BLUE), (3, "Twice the room", _GREEN))
    lines = [
        Line(label, color, np.array(table["deltas"]) * factor, 100 * np.array(table["loss_share"][row]))
        for row, label, color in rooms
    ]
    here = data["settings"]["delta"] * factor, 100 * data["forecast"]["rule"]["loss_share"]["expected"]
    charts = {
        "trade_off": chart(
            lines,
            f"Band, {shown}: fairer to the left",
            "Loss, % of supply",
            "The expected loss for each band, in three sizes of store. Where lines coincide, room "
            "makes no difference.",
            mark=here,
        )
    }
    if history is not None:
        life, usual = data["settings"]["shelf_life"], float(history.supply.mean())
        model, rule = (
            Model(Constant(usual), Constant(1), shelf_life=life),
            Ration(*(data["rule"][name] for name in Ration._fields)),
        )
        opening = opening_stock(data["capacity"], life, usual)
        series = [
            (
                label,
                color,
                played(model, history.supply, history.demand, data["capacity"], ration, opening).stock
                * factor,
            )
            for label, color, ration in (
                ("Fixed ration", _GREY, Ration(data["fixed"], data["fixed"], 0)),
                ("This rule", _BLUE, rule),
            )
        ]
        series += [("Ration changes", _ORANGE, rule.switch_at * factor)] * (rule.high > rule.low)
        charts["forecast"] = _over_time(
            history, series, f"Stock, {shown}", "How full the store would have been over your record."
        )
    return charts
