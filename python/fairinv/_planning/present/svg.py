"""Small line charts as SVG. Matplotlib is not used here: its settings are global, and the app has threads."""

from __future__ import annotations

import base64
import math
from html import escape
from typing import NamedTuple

import numpy as np

from ..._support.checks import Floats
from ..._support.rounding import round_step
from .amounts import figure
from .layout import printable

BLUE = "#1b6ca8"
GREY = "#9aa3ab"
ORANGE = "#b86e14"
GREEN = "#3a8558"
_INK = "#39434c"
#: The edges of the plotted area, in SVG units.
_LEFT = 62
_RIGHT = 490
_TOP = 50
_BOTTOM = 250
#: A line is thinned to at most this many points.
_MOST_POINTS = 1500
#: A time axis longer than this many days has a tick for each year.
_DAYS_FOR_YEARS = 1500
#: A shorter one that is longer than this has ticks by month.
_DAYS_FOR_MONTHS = 100


class Line(NamedTuple):
    label: str
    color: str
    x: Floats
    y: Floats


class Axes(NamedTuple):
    across: str
    up: str
    #: Whether x is in days since 1970.
    dated: bool = False


class Chart(NamedTuple):
    #: The picture, as a data address.
    source: str
    caption: str


def chart(lines: list[Line], axes: Axes, caption: str, mark: tuple[float, float] | None = None) -> Chart:
    """``mark`` is the point to label as this plan."""
    canvas = _Canvas(lines)
    canvas.draw_axes(axes)
    for line in lines:
        canvas.draw_line(line)
        if len(lines) > 1:
            canvas.draw_key(line)
    if mark:
        canvas.draw_mark(*mark)
    height = _BOTTOM + (48 if axes.across else 28)
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 525 {height}" '
        f'font-family="system-ui, sans-serif" font-size="14">{"".join(canvas.parts)}</svg>'
    )
    return Chart(
        "data:image/svg+xml;base64," + base64.b64encode(svg.encode(errors="replace")).decode(), caption
    )


class _Canvas:
    def __init__(self, lines: list[Line]) -> None:
        self.left = min(float(np.min(line.x)) for line in lines)
        right = max(float(np.max(line.x)) for line in lines)
        self.right = right if right > self.left else self.left + 1
        self.top = 1.05 * max(float(np.max(line.y)) for line in lines) or 1
        self.parts: list[str] = []
        self._next_key = 4.0

    def _x(self, value: float) -> float:
        return _LEFT + (value - self.left) / (self.right - self.left) * (_RIGHT - _LEFT)

    def _y(self, value: float) -> float:
        return _BOTTOM - value / self.top * (_BOTTOM - _TOP)

    def _write(self, x: float, y: float, words: str, anchor: str = "middle", color: str = _INK) -> None:
        text = escape(printable(words))
        self.parts.append(
            f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="{color}">{text}</text>'
        )

    def draw_axes(self, axes: Axes) -> None:
        self._write(4, 36, axes.up, "start")
        self._write((_LEFT + _RIGHT) / 2, _BOTTOM + 40, axes.across)
        for value in _ticks(0, self.top):
            self.parts.append(f'<path d="M{_LEFT} {self._y(value):.1f}H{_RIGHT}" stroke="#e1e6ea"/>')
            self._write(
                _LEFT - 6, self._y(value) + 4, figure(value) if value < 1e6 else f"{value / 1e6:g}m", "end"
            )
        marks = _date_marks if axes.dated else _number_marks
        for value, label in marks(self.left, self.right):
            self._write(self._x(value), _BOTTOM + 20, label)

    def draw_line(self, line: Line) -> None:
        some = slice(None, None, len(line.x) // _MOST_POINTS + 1)
        points = " ".join(
            f"{self._x(x):.1f},{self._y(y):.1f}" for x, y in zip(line.x[some], line.y[some], strict=True)
        )
        width = 1.3 if len(line.x) > 40 else 2
        self.parts.append(
            f'<polyline points="{points}" fill="none" stroke="{line.color}" stroke-width="{width}"/>'
        )

    def draw_key(self, line: Line) -> None:
        self.parts.append(f'<path d="M{self._next_key} 10h18" stroke="{line.color}" stroke-width="3"/>')
        self._write(self._next_key + 23, 14, line.label, "start")
        self._next_key += 42 + 7.5 * len(line.label)

    def draw_mark(self, across: float, up: float) -> None:
        x = self._x(across)
        y = self._y(up)
        self.parts.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="5" fill="{BLUE}"/>')
        self._write(min(x + 6, _RIGHT - 35), y - 9, "this plan", "start", BLUE)


def _ticks(low: float, high: float) -> list[float]:
    step = round_step((high - low) / 3.5)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def _number_marks(low: float, high: float) -> list[tuple[float, str]]:
    return [(value, figure(value)) for value in _ticks(low, high)]


def _date_marks(low: float, high: float) -> list[tuple[float, str]]:
    unit = "D"
    if high - low > _DAYS_FOR_YEARS:
        unit = "Y"
    elif high - low > _DAYS_FOR_MONTHS:
        unit = "M"
    first, last = np.array([int(low) - 1, int(high)]).astype("M8[D]").astype(f"M8[{unit}]")
    marks = np.arange(first + 1, last + 1)
    return [(float(mark.astype("M8[D]").astype(int)), str(mark)) for mark in marks[:: len(marks) // 5 + 1]]
