"""A plan's figures as tables of text. A figure has the same name wherever it stands."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from ..schema import Figures, GoodsPlan, Outcome, Range, Rivals, SeveralPlans
from .advice import advised_outcome
from .amounts import amount, as_set, bare, figure, per_visit, percent, visits
from .layout import Table
from .limits import has_plenty_of_room, size_of_store

#: An amount under this share of a period's supply is shown as nothing.
_CRUMB = 1e-4
#: A range of shares that is wider than this tells a reader nothing, so words stand in for it.
_WIDEST_RANGE = 0.5
VERY_UNCERTAIN = "very uncertain"
#: A range of shares that ends below this would only repeat its figure.
_LEAST_SHARE = 5e-4


class _Figure(NamedTuple):
    name: str
    value: Callable[[Outcome], float | None]
    show: Callable[[float], str]
    #: Where the forecast keeps its range, if it has one.
    range: Callable[[Figures[Range]], Range] | None = None


def _figures(plan: GoodsPlan) -> list[_Figure]:
    """Those that every account of a plan leads with."""
    who = visits(plan).capitalize()
    period = plan.record.period

    def given(value: float) -> str:
        return per_visit(plan, value)

    def weighed(value: float) -> str:
        return amount(plan, 0 if value < _CRUMB * plan.record.usual_supply else value)

    lacking = _Figure(
        f"Bought in, a {period}", lambda found: found.lacking, weighed, lambda found: found.purchases
    )
    if plan.store.shares:
        lacking = _Figure(
            f"{who} that get less than the rule says",
            lambda found: found.short_visits,
            percent,
            lambda found: found.short_visits,
        )
    if plan.record.demand_is == "other":
        thrown = "Thrown away"
    else:
        thrown = "Food thrown away"
    usual = "The usual share filled" if plan.record.orders else "The usual ration"
    tenth = "The worst-off tenth get at most"
    if plan.store.households:
        usual = "The average household usually gets"
        tenth = "At its worst tenth of visits, at most"
    return [
        _Figure(usual, lambda found: found.usual, given),
        _Figure(tenth, lambda found: found.tenth, given),
        _Figure(f"{who} that get nothing", lambda found: found.nothing, percent),
        _Figure(thrown, lambda found: found.thrown_share, percent, lambda found: found.thrown_share),
        lacking,
    ]


def _measures(plan: GoodsPlan) -> list[_Figure]:
    """What rules are compared by, where the other figures do not tell it."""
    found = []
    store = plan.store
    if store.shares:
        found.append(
            _Figure(
                "Worth, as an equal ration", lambda found: found.welfare, lambda value: per_visit(plan, value)
            )
        )
    if has_own_costs(plan):
        crumb = _CRUMB * max(outcome.cost for outcome in plan.outcomes.forecast)
        name = f"Cost, a {plan.record.period}"
        found.append(
            _Figure(name, lambda found: found.cost, lambda cost: figure(cost if cost > crumb else 0))
        )
    return found


def has_own_costs(plan: GoodsPlan) -> bool:
    return not plan.store.goes_by_welfare and (plan.store.overflow_cost, plan.store.stockout_cost) != (1, 1)


def _in_order(plan: GoodsPlan, rows: list[Rivals[str]], names: list[str], fixed: str = "") -> Table:
    """The rule that is advised has the first column. ``fixed`` follows the heading of the fixed ration."""
    header = Rivals(
        "Two rations" if plan.fixed_comes_first else "This rule",
        f"Fixed ration{fixed}",
        "Hand out everything",
    )

    def cells(row: Rivals[str]) -> list[str]:
        if plan.fixed_comes_first:
            return [row.fixed, row.rule, row.everything]
        return [*row]

    return Table(["", *cells(header)], [[name, *cells(row)] for name, row in zip(names, rows, strict=True)])


def _cell(kind: _Figure, outcome: Outcome, ranges: Figures[Range] | None = None) -> str:
    value = kind.value(outcome)
    if value is None:
        return ""
    text = kind.show(value)
    if not ranges or not kind.range:
        return text
    span = kind.range(ranges)
    if kind.show is percent and span.high - span.low > _WIDEST_RANGE:
        return f"{text}\n({VERY_UNCERTAIN})"
    low = kind.show(span.low)
    high = kind.show(span.high)
    if low == high or (kind.show is percent and span.high < _LEAST_SHARE):
        return text
    return f"{text}\n({low} to {high})"


def _known(plan: GoodsPlan, outcome: Outcome) -> list[_Figure]:
    return [kind for kind in (*_figures(plan), *_measures(plan)) if kind.value(outcome) is not None]


def forecast_table(plan: GoodsPlan) -> Table:
    outcomes = plan.outcomes.forecast
    kinds = _known(plan, plan.outcomes.forecast.rule)
    rows = [
        Rivals(*(_cell(kind, *rival) for rival in zip(outcomes, plan.forecast, strict=True)))
        for kind in kinds
    ]
    if plan.fixed_comes_first or plan.store.households:
        fixed = ""
    else:
        fixed = f"\nof {per_visit(plan, plan.fixed)}"
    return _in_order(plan, rows, [kind.name for kind in kinds], fixed)


def outcome_table(
    plan: GoodsPlan, outcomes: Rivals[Outcome], guessed: Rivals[Outcome] | None = None
) -> Table:
    kinds = _known(plan, outcomes.rule)
    rows = [Rivals(*(_cell(kind, outcome) for outcome in outcomes)) for kind in kinds]
    names = [kind.name for kind in kinds]
    if guessed:
        rows.append(guessed.map(lambda outcome: _cell(kinds[-1], outcome)))
        names.append(
            f"  the same, with the {'demand' if plan.record.demand_is == 'other' else 'head count'} guessed"
        )
    return _in_order(plan, rows, names)


def capacity_table(plan: GoodsPlan, outcomes: list[list[Outcome]]) -> Table:
    """For a plan that has one band."""
    kinds = _known(plan, outcomes[0][0])
    capacities = plan.trade_off.capacities
    header = [size_of_store(plan, size) + (" *" if size == plan.capacity else "") for size in capacities]
    return Table(
        ["Room", *header], [[kind.name, *(_cell(kind, row[0]) for row in outcomes)] for kind in kinds]
    )


def band_table(plan: GoodsPlan) -> Table:
    table = plan.trade_off
    rows = []
    (*_, thrown, lacking) = _figures(plan)
    capacities = dict(enumerate(table.capacities))
    header = [bare(plan, capacity, 4) for capacity in table.capacities]
    if has_plenty_of_room(plan) and plan.capacity in table.capacities:
        capacities = {row: capacity for row, capacity in capacities.items() if capacity == plan.capacity}
        header = ["With plenty of room"]
    for column, band in enumerate(table.deltas):
        cells = [as_set(plan, band) if math.isfinite(band) else "any"]
        for row, capacity in capacities.items():
            if (capacity, band) == (plan.capacity, plan.settings.band):
                mark = " *"
            else:
                mark = ""
            if table.outcomes:
                outcome = table.outcomes[row][column]
                cells.append(f"{_cell(thrown, outcome)}{mark}\n({_cell(lacking, outcome)})")
            else:
                cells.append(f"{table.loss_share[row][column]:.1%}{mark}")
        rows.append(cells)
    return Table(["Band", *header], rows)


def goods_table(plans: SeveralPlans) -> Table:
    """The forecast for the rule that is advised for each."""
    first = next(iter(plans.goods.values()))
    shown = [kind.value(first.outcomes.forecast.rule) is not None for kind in _figures(first)]

    def kinds(plan: GoodsPlan) -> list[_Figure]:
        return [kind for kind, is_shown in zip(_figures(plan), shown, strict=True) if is_shown]

    rows = []
    for name, plan in plans.goods.items():
        rows.append([name, *(_cell(kind, advised_outcome(plan)) for kind in kinds(plan))])
    return Table(["", *(kind.name for kind in kinds(first))], rows)


def comparison_table(plan: GoodsPlan, other: GoodsPlan) -> Table:
    """The forecasts for the rules that two plans advise."""
    outcomes = advised_outcome(plan), advised_outcome(other)
    rows = [
        [kind.name, *(_cell(kind, outcome) for outcome in outcomes)] for kind in _known(plan, outcomes[0])
    ]
    return Table(
        ["", "Your plan", "What if"],
        [["Room", *(size_of_store(one, one.capacity) for one in (plan, other))], *rows],
    )
