"""The charts of a record and of a plan."""

from __future__ import annotations

import numpy as np

from ..._records.history import History
from ..._support.checks import Floats
from ..evaluate.alternatives import CAPACITY_FACTORS
from ..evaluate.assessment import StockPaths
from ..schema import GoodsPlan, Outcome
from .amounts import household_of
from .limits import has_plenty_of_room
from .svg import BLUE, GREEN, GREY, ORANGE, Axes, Chart, Line, chart

#: Names of goods are cut to this many characters in a legend.
_LONGEST_LABEL = 16
_THROWN = "Thrown away, % of supply"


def _times(history: History) -> Floats:
    if history.dates is None:
        return np.arange(1.0, len(history.demand) + 1)
    return history.dates.astype(float)


def _over_time(history: History, up: str) -> Axes:
    if history.dates is None:
        return Axes(history.period.capitalize(), up)
    return Axes("", up, dated=True)


def record_charts(history: History) -> list[Chart]:
    supplies = history.supply.reshape(len(history.demand), -1)
    times = _times(history)
    period = history.period
    names = history.goods or ("Supply",)
    largest = np.argsort(-supplies.sum(axis=0))
    lines = [
        Line(names[index][:_LONGEST_LABEL], color, times, supplies[:, index])
        for index, color in zip(largest, (BLUE, ORANGE, GREEN), strict=False)
    ]
    if len(names) > len(lines):
        which = ", for the three largest goods"
    else:
        which = ""
    demand = Line("Demand", GREEN, times, history.demand.reshape(len(times), -1).sum(axis=1))
    return [
        chart(
            lines, _over_time(history, f"Supply: {history.columns[0]}"), f"What came in each {period}{which}."
        ),
        chart([demand], _over_time(history, f"Demand: {history.columns[1]}"), f"The demand each {period}."),
    ]


def plan_charts(plan: GoodsPlan, stocks: StockPaths | None) -> dict[str, Chart]:
    """By the key of the section that each belongs to."""
    charts = {}
    if outcomes := plan.trade_off.outcomes:
        if len(plan.trade_off.deltas) > 1:
            charts["trade_off"] = _by_band(plan, outcomes)
        elif not has_plenty_of_room(plan):
            charts["trade_off"] = _by_capacity(plan, outcomes)
    if stocks and not plan.record.guessed and not _is_scaled_to_plenty(plan, stocks.rule.min()):
        charts["replay"] = _stock(plan, stocks)
    return charts


def _is_scaled_to_plenty(plan: GoodsPlan, stock: float) -> bool:
    """Whether a stock comes from the nominal size of a store with plenty of room, and not from the record."""
    return has_plenty_of_room(plan) and stock > plan.record.supply


def _by_band(plan: GoodsPlan, outcomes: list[list[Outcome]]) -> Chart:
    factor, unit = (100, "% of an order") if plan.record.orders else (plan.unit.factor, plan.unit.shown)
    if mix := plan.store.households:
        factor *= mix.weights[0]
        unit += f" for {household_of(mix.sizes[0])}"
    bands = np.array(plan.trade_off.deltas) * factor
    lines = [
        Line(
            label,
            color,
            bands,
            np.array([100 * cell.thrown_share for cell in outcomes[CAPACITY_FACTORS.index(times)]]),
        )
        for times, label, color in (
            (0.5, "Half the room", ORANGE),
            (1, "This store", BLUE),
            (2, "Twice the room", GREEN),
        )
        if times == 1 or not has_plenty_of_room(plan)
    ]
    caption = "What is thrown away with each band"
    if len(lines) > 1:
        caption += ", in three sizes of store. Where lines coincide, room makes no difference"
    return chart(
        lines,
        Axes(f"Band, {unit}: fairer to the left", _THROWN),
        f"{caption}.",
        mark=(plan.settings.band * factor, 100 * plan.outcomes.forecast.rule.thrown_share),
    )


def _by_capacity(plan: GoodsPlan, outcomes: list[list[Outcome]]) -> Chart:
    factor, unit = (100, "% of an order") if plan.record.orders else (plan.unit.factor, plan.unit.shown)
    factor *= plan.store.mix.mean_weight
    whose = "the average household's ration is" if plan.store.households else "the rations are"
    capacities = np.array(plan.trade_off.capacities) * plan.unit.factor
    welfare = np.array([(row[0].welfare or 0) * factor for row in outcomes])
    return chart(
        [Line("Worth", BLUE, capacities, welfare)],
        Axes(f"Room, {plan.unit.shown}", f"Worth, as an equal ration, {unit}"),
        f"What {whose} worth in each size of store. Where the line is flat, room makes no difference.",
        mark=(capacities[CAPACITY_FACTORS.index(1)], welfare[CAPACITY_FACTORS.index(1)]),
    )


def _stock(plan: GoodsPlan, stocks: StockPaths) -> Chart:
    times = _times(stocks.history)
    factor = plan.unit.factor
    lines = [
        Line("Fixed ration", GREY, times, stocks.fixed * factor),
        Line("Two rations" if plan.fixed_comes_first else "This rule", BLUE, times, stocks.rule * factor),
    ]
    if plan.rule.varies and not plan.store.ladder and not _is_scaled_to_plenty(plan, plan.rule.switches[0]):
        lines.append(
            Line("Ration changes", ORANGE, times, np.full(len(times), plan.rule.switches[0] * factor))
        )
    axes = _over_time(stocks.history, f"Stock, {plan.unit.shown}")
    return chart(lines, axes, "How full the store would have been over your record.")
