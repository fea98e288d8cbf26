"""A plan's figures as tables of text."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .text import Table
from .units import amount, figure, percent

RIVALS = {"rule": "This rule", "fixed": "Fixed ration", "everything": "Hand out everything"}


def _losses(data: dict[str, Any]) -> dict[str, str]:
    settings = data["settings"]
    return {
        "waste": "Waste",
        **({"spoilage": "Spoilage"} if settings["shelf_life"] else {}),
        "purchases": "Shortfall" if settings["shortfall"] == "share" else "Purchases",
    }


def forecast_table(data: dict[str, Any]) -> Table:
    period, shown = data["period"], data["unit"]["shown"]

    def row(label: str, name: str, show: Callable[[float], str]) -> list[str]:
        cells = [label]
        for figures in (data["forecast"][rival][name] for rival in RIVALS):
            expected, low, high = (show(figures[key]) for key in ("expected", "low", "high"))
            cells.append(expected if low == expected == high else f"{expected}\n({low} to {high})")
        return cells

    def bare(value: float) -> str:
        crumb = value < 1e-4 * data["record"]["supply"] / data["record"]["periods"]
        return amount(data, 0 if crumb else value, unit=False)

    largest = max(figures["cost"]["expected"] for figures in data["forecast"].values())
    replays, rows = [data["replayed"][rival] for rival in RIVALS], []
    for name, label in _losses(data).items():
        rows += [
            row(f"{label}, {shown} a {period}", name, bare),
            row("  as a share of supply", f"{name}_share", percent),
        ]
    rows += [
        row("Loss: all together", "loss_share", percent),
        row(f"Cost a {period}", "cost", lambda cost: figure(cost * (cost > 1e-4 * largest))),
    ]
    rows += [row("Rations that go short", "short_visits", percent)] * (
        data["settings"]["shortfall"] == "share"
    )
    rows += [
        ["Loss on the record itself", *(percent(replay["loss_share"]) for replay in replays)],
        [
            f"Rations given, {shown}",
            *(
                " to ".join(dict.fromkeys(bare(replay[end]) for end in ("least_ration", "most_ration")))
                for replay in replays
            ),
        ],
    ]
    return Table(["", *RIVALS.values()], rows)


def walk_table(data: dict[str, Any]) -> Table:
    walk = data["walk_forward"]
    rows = [
        [
            step["first"] or f"{data['period']} {step['known_periods'] + 1}",
            " or ".join(
                dict.fromkeys(amount(data, step["rule"][end], unit=False) for end in ("low", "high"))
            ),
            *(percent(step["loss_share"][rival]) for rival in ("rule", "fixed")),
        ]
        for step in walk["steps"]
    ]
    total = ["All", "", *(percent(walk["results"][rival]["loss_share"]) for rival in ("rule", "fixed"))]
    return Table(
        ["From", f"Rations,\n{data['unit']['shown']}", "Loss", "With a fixed ration"], [*rows, total]
    )


def backtest_table(data: dict[str, Any]) -> Table:
    losses, results = _losses(data), data["backtest"]["results"]
    return Table(
        ["", *(f"{label},\n{data['unit']['shown']} a {data['period']}" for label in losses.values()), "Loss"],
        [
            [
                label,
                *(amount(data, results[rival][name], unit=False) for name in losses),
                percent(results[rival]["loss_share"]),
            ]
            for rival, label in RIVALS.items()
        ],
    )


def trade_off_table(data: dict[str, Any]) -> Table:
    table, own = data["trade_off"], (data["capacity"], data["settings"]["delta"])
    rows = [
        [
            amount(data, delta, unit=False),
            *(
                f"{shares[column]:.1%}{' *' * ((capacity, delta) == own)}"
                for shares, capacity in zip(table["loss_share"], table["capacities"], strict=True)
            ),
        ]
        for column, delta in enumerate(table["deltas"])
    ]
    return Table(["Band", *(amount(data, capacity, 4, unit=False) for capacity in table["capacities"])], rows)


def goods_table(data: dict[str, Any]) -> Table:
    rows, goods = [], data["goods"]
    losses = {name: label for one in goods.values() for name, label in _losses(one).items()}
    for name, one in sorted(goods.items(), key=lambda item: -item[1]["forecast"]["rule"]["cost"]["expected"]):
        expected, walk = (
            {key: figures["expected"] for key, figures in one["forecast"]["rule"].items()},
            one["walk_forward"],
        )
        lost = amount(one, sum(expected[part] for part in losses))
        unseen = (
            f"{percent(walk['results']['rule']['loss_share'])}\n(fixed "
            f"{percent(walk['results']['fixed']['loss_share'])})"
            if walk
            else "not tested"
        )
        rows.append(
            [
                name,
                *(percent(expected[f"{part}_share"]) for part in losses),
                f"{percent(expected['loss_share'])}\n({lost} a {data['period']})",
                unseen,
            ]
        )
    return Table(["", *losses.values(), "Expected loss", "Loss when unseen"], rows)
