"""A plan's figures in plain words. The terminal and the report show the same sections."""

from __future__ import annotations

import math
from typing import Any

from .text import Section, Table
from .units import amount, figure, percent

RIVALS = {"rule": "This rule", "fixed": "Fixed ration", "everything": "Hand out everything"}


def the_rule(data: dict[str, Any]) -> str:
    rule = data["rule"]
    if rule["delta"] == 0:
        return f"Give every person {amount(data, rule['center'])}, however much is in the store."
    # Enough digits that the two rations differ as they should.
    digits = min(max(3, 2 + math.ceil(math.log10(rule["high"] / rule["delta"]))), 8)
    low, high = (amount(data, rule[name], digits) for name in ("low", "high"))
    return (
        f"Give each person {low} while the store holds under {amount(data, rule['switch_at'], 4)}, "
        f"otherwise {high}."
    )


def sections(data: dict[str, Any]) -> list[Section]:
    found = [
        Section("rule", "The rule", [the_rule(data), *_about_rule(data)]),
        Section("warnings", "Take care", [data["warnings"]] if data["warnings"] else []),
        Section("forecast", "What to expect", _forecast(data)),
        Section("backtest", "A test on records that the rule never saw", _backtest(data)),
        Section("trade_off", "What more room or a wider band would buy", _trade_off(data)),
        Section("record", "The records", _record(data)),
    ]
    return [section for section in found if section.parts]


def _about_rule(data: dict[str, Any]) -> list[str]:
    rule, goal, unit = data["rule"], data["goal"], data["unit"]
    room, band = amount(data, data["capacity"], 4), amount(data, rule["delta"])
    parts = [
        (
            f"Go by the stock at the start of the {data['period']}. The store has room for {room}, "
            f"and two people's rations differ by at most {band}: the band."
        )
    ]
    if rule["delta_was_chosen"]:
        parts.append(
            "This band was chosen for you, as the narrowest that gives most of the saving. "
            "Set another with --delta."
        )
    if goal:
        aim = f"waste and purchases within {100 * goal['max_loss']:g}% of supply"
        if goal["found"]:
            need = {"capacity": f"room for {room} with this band", "delta": f"a band of {band} in this store"}
            parts.append(f"To keep {aim}, you need {need[goal['found']]}.")
        else:
            needs = [
                f"{words} {amount(data, goal[name])}"
                for name, words in (("capacity_needed", "room for"), ("delta_needed", "a band of"))
                if goal[name] is not None
            ]
            parts.append(
                f"This {'keeps' if goal['met'] else 'does not keep'} {aim}."
                + f" That takes {', or else '.join(needs)}." * bool(needs)
            )
    if unit["factor"] != 1:
        parts.append(
            f"Amounts are shown in {unit['shown']}. The records, "
            f"the options and plan.json are in {unit['records']}."
        )
    return parts


def _forecast(data: dict[str, Any]) -> list[str | Table | list[str]]:
    period, settings, unit = data["period"], data["settings"], data["unit"]

    def row(label: str, name: str, show: Any) -> list[str]:
        cells = [label]
        for figures in (data["forecast"][rival][name] for rival in RIVALS):
            expected, low, high = (show(figures[key]) for key in ("expected", "low", "high"))
            cells.append(expected if low == expected == high else f"{expected}\n({low} to {high})")
        return cells

    def bare(value: float) -> str:
        return amount(data, value, unit=False)

    replays = [data["replayed"][rival] for rival in RIVALS]
    rows = [
        row(f"Waste, {unit['shown']} a {period}", "waste", bare),
        row("  as a share of supply", "waste_share", percent),
        row(f"Purchases, {unit['shown']} a {period}", "purchases", bare),
        row("  as a share of supply", "purchases_share", percent),
        row("Loss: both together", "loss_share", percent),
        row(f"Cost a {period}", "cost", figure),
        ["Loss on the record itself", *(percent(replay["loss_share"]) for replay in replays)],
        [
            f"Rations given, {unit['shown']}",
            *(
                " to ".join(dict.fromkeys(bare(replay[end]) for end in ("least_ration", "most_ration")))
                for replay in replays
            ),
        ],
    ]
    rule, fixed = (percent(data["forecast"][rival]["loss_share"]["expected"]) for rival in ("rule", "fixed"))
    return [
        (
            "Waste is what does not fit in the store, and purchases are what must be bought in when it "
            f"runs out. Together they come to {rule} of supply with this rule, "
            f"and {fixed} with a fixed ration."
        ),
        Table(["", *RIVALS.values()], rows),
        f"Ranges cover {settings['coverage']:.0%} of stretches as long as your record. "
        f"Waste is costed at {settings['overflow_cost']:g} and purchases at "
        f"{settings['stockout_cost']:g} per unit of the records ({unit['records']}). "
        "Handing out everything loses little or nothing, but what people get then depends on when they "
        "come.",
    ]


def _backtest(data: dict[str, Any]) -> list[str | Table | list[str]]:
    test, period, shown = data["backtest"], data["period"], data["unit"]["shown"]
    if not test:
        return ["The record has too little in its earlier or its later part for this test."]
    start = f", from {test['later_first']}" if test["later_first"] else ""
    rows = [
        [
            label,
            amount(data, result["waste"], unit=False),
            amount(data, result["purchases"], unit=False),
            percent(result["loss_share"]),
        ]
        for rival, label in RIVALS.items()
        for result in [test["results"][rival]]
    ]
    return [
        f"For this backtest the rule was chosen from the first {test['earlier_periods']:,} {period}s "
        f"alone ({amount(data, test['center'])} a person, "
        f"with a band of {amount(data, test['delta'])}), and then run on the last "
        f"{test['later_periods']:,}{start}.",
        Table(["", f"Waste,\n{shown} a {period}", f"Purchases,\n{shown} a {period}", "Loss"], rows),
    ]


def _trade_off(data: dict[str, Any]) -> list[str | Table | list[str]]:
    table, shown = data["trade_off"], data["unit"]["shown"]
    rows = []
    for column, delta in enumerate(table["deltas"]):
        marks = (
            " *" * (capacity == data["capacity"] and delta == data["rule"]["delta"])
            for capacity in table["capacities"]
        )
        rows.append(
            [
                amount(data, delta, unit=False),
                *(
                    f"{shares[column]:.1%}{mark}"
                    for shares, mark in zip(table["loss_share"], marks, strict=True)
                ),
            ]
        )
    return [
        (
            "The expected loss as a share of supply, for each band (down) and each size of store (across), "
            f"in {shown}. This plan is marked *."
        ),
        Table(["Band", *(amount(data, capacity, 4, unit=False) for capacity in table["capacities"])], rows),
    ]


def _record(data: dict[str, Any]) -> list[str | Table | list[str]]:
    record, period, length = data["record"], data["period"], data["settings"]["block_length"]
    span = f", {record['first']} to {record['last']}" if record["first"] else ""
    runs = f"runs of {length} {period}s" if length > 1 else f"single {period}s"
    return [
        f"{record['periods']:,} {period}s{span}, from {' and '.join(record['files'])}: "
        f"a supply of {amount(data, record['supply'], 4)} "
        f"for {figure(record['demand'], 4)} visits. The forecast reshuffles them in {runs}. "
        "It assumes that the future is like the record, that "
        "nothing spoils, and that every shortfall is bought in.",
        *([data["notes"]] if data["notes"] else []),
    ]
