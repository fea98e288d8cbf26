"""A reading of records, laid out for a terminal."""

from __future__ import annotations

from .._planning.present.layout import Part, Section, Table
from .._records.account import RowKind, SeriesReading
from .._records.history import History, reading_of
from .._records.survey import Guess, SheetSurvey
from .._support.sentences import Words

_ROWS: dict[RowKind, str] = {
    "counted": "each row counts as one",
    "transactions": "a list of transactions, added up",
    "periods": "one row for each period",
    "running totals": "running totals, turned into amounts",
}
#: The rows of the table of first periods.
_PERIODS_SHOWN = 5
#: The most columns in that table.
_COLUMNS_SHOWN = 8
#: The most headings of each kind that are listed for a sheet.
_HEADINGS_SHOWN = 60


def reading_sections(history: History) -> list[Section]:
    lines: list[Words] = [_series_line(role, series) for role, series in reading_of(history).series.items()]
    lines += [f"{role.capitalize()}: a guess." for role in reading_of(history).guessed]
    span = ""
    if history.dates is not None:
        span = f", {history.dates[0]} to {history.dates[-1]}"
    lines.append(f"{len(history.demand):,} {history.period}s{span}.")
    notes: Part = [*history.notes] if history.notes else "Nothing."
    return [
        Section("reading", "What was read", [lines]),
        Section("totals", "Totals", [_totals(history)]),
        Section("periods", "The first periods", [_first_periods(history)]),
        Section("notes", "Left out or adjusted", [notes]),
    ]


def _series_line(role: str, series: SeriesReading) -> str:
    columns = ", ".join(map(repr, series.columns)) or "the rows"
    dates = "with no dates"
    if series.dates:
        dates = f"dated by {', '.join(map(repr, series.dates))}"
    return (
        f"{role.capitalize()}: {columns} of {', '.join(series.sheets)}, {dates}. {series.rows_read:,} rows: "
        f"{_ROWS[series.rows]}."
    )


def _totals(history: History) -> Table:
    supplies = history.supply.reshape(len(history.demand), -1).sum(axis=0)
    units = reading_of(history).units
    if history.demand.ndim == 2:
        rows = zip(history.goods, supplies, history.demand.sum(axis=0), strict=True)
        cells = [[name, *(f"{total:,.10g} {units.get(name, '')}" for total in both)] for name, *both in rows]
        return Table(["", "supply", "demand"], cells)
    totals = [*zip(history.goods or ["supply"], supplies, strict=True), ("demand", history.demand.sum())]
    return Table(["", "total"], [[name, f"{total:,.10g} {units.get(name, '')}"] for name, total in totals])


def _first_periods(history: History) -> Table:
    head = history.to_pandas().head(_PERIODS_SHOWN)
    names = [*head.columns]
    if len(names) > _COLUMNS_SHOWN:
        names = [*names[: _COLUMNS_SHOWN - 1], names[-1]]
    columns = [
        [f"{value:%Y-%m-%d}" if name == "date" else f"{value:,.10g}" for value in head[name]]
        for name in names
    ]
    return Table(names, [[*row] for row in zip(*columns, strict=True)])


def survey_sections(sheets: list[SheetSurvey], guess: Guess) -> list[Section]:
    sections = reading_sections(guess.history) if guess.history and not guess.problems else []
    for sheet in sheets:
        lines: list[Words] = [
            f"{kind}: {', '.join(map(repr, names[:_HEADINGS_SHOWN]))}"
            for kind, names in sheet.columns.items()
        ]
        sections.append(Section("sheet", f"{sheet.sheet}: {sheet.rows:,} rows", [lines]))
    if guess.history and guess.problems:
        sections.append(Section("doubts", "To settle", [[*map(str, guess.problems)]]))
    return sections
