"""A plan's figures as tables of text."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..schema import Backtest, Figures, GoodsPlan, Range, Replay, Rivals, SeveralPlans, Store, WalkForward
from .amounts import amount, bare, distinct, figure, percent
from .layout import Table

_RIVALS = Rivals("This rule", "Fixed ration", "Hand out everything")
#: A figure under this share of its natural size is shown as nothing.
_CRUMB = 1e-4


class _Loss(NamedTuple):
    """One kind of loss, and where its figures are."""

    label: str
    amount: Callable[[Figures[Range]], Range]
    share: Callable[[Figures[Range]], Range]
    seen: Callable[[Replay], float]


_WASTE = _Loss("Waste", lambda found: found.waste, lambda found: found.waste_share, lambda seen: seen.waste)
_SPOILAGE = _Loss(
    "Spoilage", lambda found: found.spoilage, lambda found: found.spoilage_share, lambda seen: seen.spoilage
)
_PURCHASES = _Loss(
    "Purchases",
    lambda found: found.purchases,
    lambda found: found.purchases_share,
    lambda seen: seen.purchases,
)
_SHORTFALL = _PURCHASES._replace(label="Shortfall")


def _losses(store: Store) -> list[_Loss]:
    lacking = _SHORTFALL if store.shares else _PURCHASES
    return [_WASTE, _SPOILAGE, lacking] if store.shelf_life else [_WASTE, lacking]


def _with_range(found: Range, show: Callable[[float], str]) -> str:
    expected, low, high = show(found.expected), show(found.low), show(found.high)
    return expected if low == expected == high else f"{expected}\n({low} to {high})"


def forecast_table(plan: GoodsPlan) -> Table:
    period, unit = plan.record.period, plan.unit.shown
    largest_cost = max(figures.cost.expected for figures in plan.forecast)

    def row(label: str, pick: Callable[[Figures[Range]], Range], show: Callable[[float], str]) -> list[str]:
        return [label, *(_with_range(pick(figures), show) for figures in plan.forecast)]

    def weighed(value: float) -> str:
        return bare(plan, 0 if value < _CRUMB * plan.record.usual_supply else value)

    def priced(cost: float) -> str:
        return figure(cost if cost > _CRUMB * largest_cost else 0)

    rows = []
    for loss in _losses(plan.store):
        rows.append(row(f"{loss.label}, {unit} a {period}", loss.amount, weighed))
        rows.append(row("  as a share of supply", loss.share, percent))
    rows.append(row("Loss: all together", lambda figures: figures.loss_share, percent))
    rows.append(row(f"Cost a {period}", lambda figures: figures.cost, priced))
    if plan.store.shares:
        rows.append(row("Rations that go short", lambda figures: figures.short_visits, percent))
    rows.append(["Loss on the record itself", *(percent(replay.loss_share) for replay in plan.replayed)])
    given = [
        distinct(" to ", map(weighed, (replay.least_ration, replay.most_ration))) for replay in plan.replayed
    ]
    return Table(["", *_RIVALS], [*rows, [f"Rations given, {unit}", *given]])


def walk_table(plan: GoodsPlan, walk: WalkForward) -> Table:
    rows = [
        [
            step.first or f"{plan.record.period} {step.known_periods + 1}",
            distinct(" or ", (bare(plan, given) for given in step.rule.rations)),
            percent(step.loss_share.rule),
            percent(step.loss_share.fixed),
        ]
        for step in walk.steps
    ]
    total = ["All", "", percent(walk.results.rule.loss_share), percent(walk.results.fixed.loss_share)]
    return Table(["From", f"Rations,\n{plan.unit.shown}", "Loss", "With a fixed ration"], [*rows, total])


def backtest_table(plan: GoodsPlan, test: Backtest) -> Table:
    losses = _losses(plan.store)
    header = ["", *(f"{loss.label},\n{plan.unit.shown} a {plan.record.period}" for loss in losses), "Loss"]
    rows = [
        [label, *(bare(plan, loss.seen(result)) for loss in losses), percent(result.loss_share)]
        for label, result in zip(_RIVALS, test.results, strict=True)
    ]
    return Table(header, rows)


def trade_off_table(plan: GoodsPlan) -> Table:
    table, rows = plan.trade_off, []
    for column, band in enumerate(table.deltas):
        cells = [bare(plan, band)]
        for shares, capacity in zip(table.loss_share, table.capacities, strict=True):
            mark = " *" if (capacity, band) == (plan.capacity, plan.settings.band) else ""
            cells.append(f"{shares[column]:.1%}{mark}")
        rows.append(cells)
    return Table(["Band", *(bare(plan, capacity, 4) for capacity in table.capacities)], rows)


def goods_table(plans: SeveralPlans) -> Table:
    """The costliest goods come first."""
    losses = list(dict.fromkeys(loss for plan in plans.goods.values() for loss in _losses(plan.store)))
    rows = []
    for name, plan in sorted(plans.goods.items(), key=lambda item: -item[1].forecast.rule.cost.expected):
        forecast, unseen = plan.forecast.rule, "not tested"
        if walk := plan.walk_forward:
            unseen = (
                f"{percent(walk.results.rule.loss_share)}\n(fixed {percent(walk.results.fixed.loss_share)})"
            )
        lost = amount(plan, sum(loss.amount(forecast).expected for loss in losses))
        expected = f"{percent(forecast.loss_share.expected)}\n({lost} a {plans.record.period})"
        rows.append([name, *(percent(loss.share(forecast).expected) for loss in losses), expected, unseen])
    return Table(["", *(loss.label for loss in losses), "Expected loss", "Loss when unseen"], rows)
