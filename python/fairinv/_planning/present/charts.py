"""The charts of a record and of a plan."""

from __future__ import annotations

import numpy as np

from ..._records.history import History
from ..._support.checks import Floats
from ..evaluate.alternatives import ROOMS
from ..evaluate.assessment import StockPaths
from ..schema import GoodsPlan
from .svg import BLUE, GREEN, GREY, ORANGE, Axes, Chart, Line, chart

_LONGEST_LABEL = 16


def _times(history: History) -> Floats:
    if history.dates is None:
        return np.arange(1.0, len(history.demand) + 1)
    return history.dates.astype(float)


def _over_time(history: History, up: str) -> Axes:
    if history.dates is None:
        return Axes(history.period.capitalize(), up)
    return Axes("", up, dated=True)


def record_charts(history: History) -> list[Chart]:
    supplies, times, period = history.supply.reshape(len(history.demand), -1), _times(history), history.period
    names, largest = history.goods or ("Supply",), np.argsort(-supplies.sum(axis=0))
    lines = [
        Line(names[index][:_LONGEST_LABEL], color, times, supplies[:, index])
        for index, color in zip(largest, (BLUE, ORANGE, GREEN), strict=False)
    ]
    which = ", for the three largest goods" if len(names) > len(lines) else ""
    demand = Line("Demand", GREEN, times, history.demand)
    return [
        chart(
            lines, _over_time(history, f"Supply: {history.columns[0]}"), f"What came in each {period}{which}."
        ),
        chart([demand], _over_time(history, f"Demand: {history.columns[1]}"), f"The demand each {period}."),
    ]


def plan_charts(plan: GoodsPlan, stocks: StockPaths | None) -> dict[str, Chart]:
    """By the key of the section that each belongs to."""
    charts = {"trade_off": _trade_off(plan)}
    if stocks:
        charts["forecast"] = _stock(plan, stocks)
    return charts


def _trade_off(plan: GoodsPlan) -> Chart:
    table, unit = plan.trade_off, plan.unit
    bands = np.array(table.deltas) * unit.factor
    lines = [
        Line(label, color, bands, 100 * np.array(table.loss_share[ROOMS.index(times)]))
        for times, label, color in (
            (0.5, "Half the room", ORANGE),
            (1, "This store", BLUE),
            (2, "Twice the room", GREEN),
        )
    ]
    return chart(
        lines,
        Axes(f"Band, {unit.shown}: fairer to the left", "Loss, % of supply"),
        "The expected loss for each band, in three sizes of store. Where lines coincide, room makes no "
        "difference.",
        mark=(plan.settings.band * unit.factor, 100 * plan.forecast.rule.loss_share.expected),
    )


def _stock(plan: GoodsPlan, stocks: StockPaths) -> Chart:
    times, factor = _times(stocks.history), plan.unit.factor
    lines = [
        Line("Fixed ration", GREY, times, stocks.fixed * factor),
        Line("This rule", BLUE, times, stocks.rule * factor),
    ]
    if plan.rule.varies:
        lines.append(
            Line("Ration changes", ORANGE, times, np.full(len(times), plan.rule.switches[0] * factor))
        )
    axes = _over_time(stocks.history, f"Stock, {plan.unit.shown}")
    return chart(lines, axes, "How full the store would have been over your record.")
