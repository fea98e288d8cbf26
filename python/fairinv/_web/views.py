"""Files, readings, plans and errors as the JSON that the page draws."""

from __future__ import annotations

import datetime
from typing import Any, TypeAlias

from .._planning.measures import who_comes
from .._planning.plan import Plan, contents_of, stocks_of
from .._planning.present import card
from .._planning.present.amounts import NOUNS, people
from .._planning.present.charts import record_charts
from .._planning.present.layout import Part, Table, Typed
from .._planning.present.page_words import for_the_page
from .._planning.present.report import Chapter, chapters
from .._planning.present.tables import comparison_table
from .._planning.schema import each_kind
from .._records.columns.contents import kind_of
from .._records.files.sheet import Cell
from .._records.history import History, demand_for, notes_of, supply_of
from .._records.layout.table import Table as SheetTable
from .._records.notes import MissingSide, Question, Severity
from .._support.rounding import significant
from .._support.sentences import reason_for
from .boxes import Box
from .forms import can_count_weekly, most_title, unit_of
from .sizes import counted_in, recorded_visits, serves_households

Json: TypeAlias = dict[str, Any]

#: The rows in the preview of a sheet.
_ROWS_SHOWN = 6
#: The most values of a column that are offered as filters.
_VALUES_OFFERED = 200
#: A previewed cell is cut to this many characters.
_LONGEST_CELL = 200


def refusal(error: Exception) -> Json:
    """An error for the page. A question's answers become buttons, which replace its written fix."""
    if isinstance(error, Question) and error.answers:
        missing = error.role if isinstance(error, MissingSide) else None
        return {"error": f"{for_the_page(error.problem)}.", "choices": error.choices, "missing": missing}
    return {"error": f"{for_the_page(reason_for(error))}.", "choices": []}


def box_view(found: Box) -> Json:
    if isinstance(found, ValueError):
        return {"fault": f"{found}."}
    return {"words": found.words if found else ""}


def sheet_view(table: SheetTable) -> Json:
    """The preview of a sheet: its headings, first rows, and the values to filter by."""
    kinds = [kind_of(table, column) for column in range(len(table.names))]
    values: list[list[str]] = [[] for _ in kinds]
    for column, kind in enumerate(kinds):
        if kind in ("text", "identifiers"):
            values[column] = [*map(_shown, table.labels(column).distinct[:_VALUES_OFFERED])]
    return {
        "name": table.sheet.name,
        "label": table.label,
        "count": len(table.rows),
        "headings": table.names,
        "kinds": kinds,
        "rows": [[*map(_shown, row[: len(table.names)])] for row in table.rows[:_ROWS_SHOWN]],
        "values": values,
    }


def _shown(cell: Cell) -> str:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    if isinstance(cell, float):
        return f"{cell:.12g}"
    return str(cell)[:_LONGEST_CELL]


def reading_view(history: History, unit: str | None) -> Json:
    who = who_comes(history)
    notes = notes_of(history)
    return {
        **history.describe(),
        "notes": [for_the_page(note.sentence) for note in notes if note.severity is Severity.REMARK],
        "warnings": [
            {"text": for_the_page(note.sentence), "choices": [answer.to_json() for answer in note.answers]}
            for note in notes
            if note.severity is Severity.WARNING
        ],
        "charts": [chart._asdict() for chart in record_charts(history)],
        "goods": [_goods_view(history, name, unit) for name in history.goods or [""]],
        "each": NOUNS[who].each,
        "most_title": most_title(history),
        "serves_households": serves_households(history),
        "recorded_visits": recorded_visits(history),
        "counted": counted_in(history),
        "can_count_weekly": can_count_weekly(history),
        "per_goods": history.demand.ndim == 2,
        "demand": people(who, round(float(history.demand.sum()))),
    }


def _goods_view(history: History, name: str, asked: str | None) -> Json:
    unit = unit_of(history, name, asked)
    supply = supply_of(history, name)
    return {
        "name": name,
        "unit": unit.shown,
        "total": float(supply.sum()) * unit.factor,
        "wanted": float(demand_for(history, name).sum()) * unit.factor,
        "usual": significant(float(supply.mean()) * unit.factor, 3),
        "largest": significant(float(supply.max()) * unit.factor, 3),
    }


def plan_view(plan: Plan) -> Json:
    contents = contents_of(plan)
    return {
        "chapters": [*map(_chapter_view, chapters(contents, stocks_of(plan)))],
        "cards": [page._asdict() for page in card.pages(contents)],
        "households": [*card.households(contents)],
    }


def comparison_view(plan: Plan, other: Plan) -> list[Json]:
    """A table that compares the two plans, for each kind of goods in which they differ."""
    plans, others = (each_kind(contents_of(one)) for one in (plan, other))
    return [
        {"name": name, **comparison_table(own, others[name])._asdict()}
        for name, own in plans.items()
        if others.get(name, own) != own
    ]


def _chapter_view(chapter: Chapter) -> Json:
    return {
        "name": chapter.name,
        "sections": [
            {**section._asdict(), "parts": [view for part in section.parts if (view := _part_view(part))]}
            for section in chapter.sections
        ],
        "charts": {key: chart._asdict() for key, chart in chapter.charts.items()},
    }


def _part_view(part: Part) -> Json | list[str] | str | None:
    if isinstance(part, Typed):
        return None
    if isinstance(part, Table):
        return part._asdict()
    if isinstance(part, list):
        return [*map(for_the_page, part)]
    return for_the_page(part)
