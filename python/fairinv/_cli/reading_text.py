"""A reading of records, laid out for a terminal."""

from __future__ import annotations

from typing import Any

from .._planning.text import Section, Table

_ROWS = {
    "counted": "each row counts as one",
    "transactions": "a list of transactions, added up",
    "periods": "one row for each period",
    "running totals": "running totals, turned into amounts",
}


def reading_sections(reading: dict[str, Any]) -> list[Section]:
    lines = []
    for role, series in reading["series"].items():
        columns, dates = (", ".join(map(repr, series[name])) for name in ("columns", "dates"))
        lines.append(
            f"{role.capitalize()}: {columns or 'the rows'} of {', '.join(series['sheets'])}, "
            f"{f'dated by {dates}' if dates else 'with no dates'}. {series['rows_read']:,} rows: "
            f"{_ROWS[series['rows']]}."
        )
    lines.append(
        f"{reading['periods']:,} {reading['period']}s"
        + f", {reading['first']} to {reading['last']}" * bool(reading["first"])
        + "."
    )
    supply, units = reading["totals"]["supply"], reading["units"]
    totals = [
        *(supply.items() if reading["goods"] else [("supply", supply)]),
        ("demand", reading["totals"]["demand"]),
    ]
    shown = [*reading["first_periods"][0]]
    shown = shown if len(shown) < 9 else [*shown[:7], shown[-1]]
    head = [
        [row[name] if name == "date" else f"{row[name]:,.10g}" for name in shown]
        for row in reading["first_periods"]
    ]
    return [
        Section("reading", "What was read", [lines]),
        Section(
            "totals",
            "Totals",
            [
                Table(
                    ["", "total"], [[name, f"{total:,.10g} {units.get(name, '')}"] for name, total in totals]
                )
            ],
        ),
        Section("periods", "The first periods", [Table(shown, head)]),
        Section("notes", "Left out or adjusted", [reading["notes"] or "Nothing."]),
    ]


def candidate_sections(survey: dict[str, Any]) -> list[Section]:
    sections = [
        Section(
            "sheet",
            f"{sheet['sheet']}: {sheet['rows']:,} rows",
            [[f"{kind}: {', '.join(map(repr, names[:60]))}" for kind, names in sheet["columns"].items()]],
        )
        for sheet in survey["candidates"]
    ]
    return sections + [Section("doubts", "To settle", [survey["doubts"]])] * bool(
        survey["doubts"] and survey["command"]
    )
