"""A plan's figures in plain words. The terminal and the report show the same sections."""

from __future__ import annotations

import math
import re
import textwrap
from typing import Any, NamedTuple

# Each unit in kilograms, or in litres. A "ton" is left out, since there are three.
_SIZES = {
    name: (kind, size)
    for kind, size, names in (
        ("weight", 1e-3, "g gram grams"),
        ("weight", 0.45359237, "lb lbs pounds"),
        ("weight", 1, "kg kgs kilo kilos kilogram kilograms"),
        ("weight", 1e3, "t tonne tonnes"),
        ("volume", 1e-3, "ml"),
        ("volume", 1, "l litre litres liter liters"),
    )
    for name in names.split()
}
RIVALS = {"rule": "This rule", "fixed": "Fixed ration", "everything": "Hand out everything"}


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


class Section(NamedTuple):
    key: str
    title: str
    #: Paragraphs, tables and lists.
    parts: list[str | Table | list[str]]


def unit_of(column: str, asked: str | None) -> dict[str, Any]:
    """The records' unit, the one to show, and how many of those are in one of the records'."""
    own = next((word for word in re.findall(r"[^\W\d_]+", column)[::-1] if word.lower() in _SIZES), None)
    if own and asked and _SIZES.get(asked.lower(), ("",))[0] == _SIZES[own.lower()][0]:
        return {"records": own, "shown": asked, "factor": _SIZES[own.lower()][1] / _SIZES[asked.lower()][1]}
    return {"records": asked or own or "units", "shown": asked or own or "units", "factor": 1.0}


def figure(value: float, digits: int = 3) -> str:
    """A few significant digits, and never an exponent."""
    places = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if abs(value) > 1e-12 else 0
    text = f"{value:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def percent(share: float) -> str:
    return "under 0.1%" if 1e-12 < share < 5e-4 else f"{share:.1%}"


def amount(data: dict[str, Any], value: float, digits: int = 3, unit: bool = True) -> str:
    return figure(value * data["unit"]["factor"], digits) + f" {data['unit']['shown']}" * unit


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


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


def doubts(data: dict[str, Any]) -> list[str]:
    found, record, test, period = [], data["record"], data["backtest"], data["period"]
    if test and abs(test["later_center"] - test["center"]) > max(test["delta"] / 2, 0.02 * test["center"]):
        found.append(
            f"Supply per person has drifted, from {amount(data, test['center'])} in the earlier part of "
            "the record to "
            f"{amount(data, test['later_center'])} in the later part. That is more than half the band, "
            "so the rule can "
            "lose its advantage. Widen the band, and plan again as new records come in."
        )
    if not test or record["periods"] < max(60, 8 * data["settings"]["block_length"]):
        found.append(
            f"The record is short for this purpose ({record['periods']:,} {period}s), "
            "so take these figures as rough."
        )
    elif data["capacity"] > record["supply"] / 4:
        found.append(
            "The record is short beside this store, which holds over a quarter of all its supply, "
            "so take these figures as rough."
        )
    forecast, seen = data["forecast"]["rule"]["loss_share"], data["replayed"]["rule"]["loss_share"]
    if seen > forecast["high"] + 1e-3:
        found.append(
            f"On the record itself the rule loses {percent(seen)}, above the forecast's range. "
            "Shortages last longer than the forecast allows; try a larger --block-length."
        )
    if data["capacity"] < record["supply"] / record["periods"] / 10:
        found.append(
            f"The capacity is under a tenth of one {period}'s supply. "
            f"Check that it is in {data['unit']['records']}, like the records."
        )
    return found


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


def as_text(data: dict[str, Any]) -> str:
    blocks = []
    for section in sections(data):
        blocks.append(f"{section.title}\n{'=' * len(section.title)}")
        for part in section.parts:
            if isinstance(part, Table):
                blocks[-1] += "\n" + _table_text(part) + "\n"
            elif isinstance(part, str):
                blocks[-1] += "\n" + textwrap.fill(part, 100, break_on_hyphens=False) + "\n"
            else:
                blocks[-1] += (
                    "".join(
                        "\n"
                        + textwrap.fill(
                            item, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
                        )
                        for item in part
                    )
                    + "\n"
                )
    return printable("\n".join(blocks).rstrip())


def _table_text(table: Table) -> str:
    rows = [[cell.replace("\n", " ") for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )


def today(
    data: dict[str, Any], ration: float, stock: float, supply: float, demand: float
) -> tuple[dict[str, float], str]:
    """One period under the rule, as figures and in words."""
    balance = stock + supply - demand * ration
    closing = min(max(balance, 0), data["capacity"])
    figures = {
        "allocation": ration,
        "total": demand * ration,
        "closing_stock": closing,
        "waste": max(balance - closing, 0),
        "purchases": max(closing - balance, 0),
    }

    def show(value: float) -> str:
        shown = f" ({amount(data, value, 6)})" if data["unit"]["factor"] != 1 else ""
        return f"{figure(value, 6)} {data['unit']['records']}{shown}"

    lines = [f"Give each person {show(ration)}."]
    if supply or demand:
        lines.append(
            f"That is {show(figures['total'])} for {figure(demand, 6)} people, "
            f"and leaves {show(closing)} in the store."
        )
        lines += [
            f"{label} {show(figures[name])}."
            for name, label in (("purchases", "You need to buy in"), ("waste", "There is no room for"))
            if figures[name]
        ]
    return figures, printable("\n".join(lines))
