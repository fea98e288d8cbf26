"""Files, readings, plans and errors as the JSON that the page draws."""

from __future__ import annotations

import datetime
from typing import Any, TypeAlias

from .._planning.measures import unit_for, who_comes
from .._planning.plan import Plan, contents_of, stocks_of
from .._planning.present.advice import the_advice
from .._planning.present.amounts import NOUNS, people
from .._planning.present.charts import record_charts
from .._planning.present.layout import Part, Table
from .._planning.present.report import Chapter, chapters
from .._planning.schema import each_kind
from .._records.columns.contents import kind_of
from .._records.files.sheet import Cell
from .._records.history import History, notes_of
from .._records.layout.table import Table as SheetTable
from .._records.notes import Question, Severity
from .._support.checks import Floats
from .._support.rounding import clean, significant
from .._support.sentences import reason_for
from .page_words import for_the_page

Json: TypeAlias = dict[str, Any]

_ROWS_SHOWN, _VALUES_OFFERED, _LONGEST_CELL = 6, 200, 200
#: A first guess of the room, in periods of supply.
_USUAL_ROOM = {"day": 14, "week": 4, "period": 10, "month": 2, "quarter": 2, "year": 2}


def refusal(error: Exception) -> Json:
    """Where there are buttons to press, they take the place of the fix."""
    if isinstance(error, Question) and error.answers:
        return {"error": f"{for_the_page(error.doubt)}.", "choices": error.choices}
    return {"error": f"{for_the_page(reason_for(error))}.", "choices": []}


def sheet_view(table: SheetTable) -> Json:
    kinds = [kind_of(table, column) for column in range(len(table.names))]
    values = [
        [*map(_shown, table.labels(column).distinct[:_VALUES_OFFERED])]
        if kind in ("text", "identifiers")
        else []
        for column, kind in enumerate(kinds)
    ]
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
    return f"{cell:.12g}" if isinstance(cell, float) else str(cell)[:_LONGEST_CELL]


def reading_view(history: History) -> Json:
    supplies, who, notes = (
        history.supply.reshape(len(history.demand), -1).T,
        who_comes(history),
        notes_of(history),
    )
    return {
        **history.describe(),
        "notes": [for_the_page(note.sentence) for note in notes if note.severity is Severity.REMARK],
        "warnings": [for_the_page(note.sentence) for note in notes if note.severity is Severity.WARNING],
        "charts": [chart._asdict() for chart in record_charts(history)],
        "goods": [
            _goods_view(history, *goods) for goods in zip(history.goods or [""], supplies, strict=True)
        ],
        "each": NOUNS[who].each,
        "demand": people(who, float(history.demand.sum())),
    }


def _goods_view(history: History, name: str, supply: Floats) -> Json:
    unit = unit_for(history, name, None, may_shrink=True)
    usual = float(supply.mean()) * unit.factor
    return {
        "name": name,
        "unit": unit.shown,
        "total": usual * len(supply),
        "usual": significant(usual, 3),
        "ration": significant(usual * len(supply) / (history.demand.sum() or 1), 2),
        "capacity": significant(usual * _USUAL_ROOM[history.period], 1),
    }


def plan_view(plan: Plan) -> Json:
    contents = contents_of(plan)
    return {
        "chapters": [*map(_chapter_view, chapters(contents, stocks_of(plan)))],
        "bands": {
            name: clean(own.settings.band * own.unit.factor) for name, own in each_kind(contents).items()
        },
    }


def _chapter_view(chapter: Chapter) -> Json:
    return {
        "name": chapter.name,
        "sections": [
            {**section._asdict(), "parts": [*map(_part_view, section.parts)]} for section in chapter.sections
        ],
        "charts": {key: chart._asdict() for key, chart in chapter.charts.items()},
    }


def _part_view(part: Part) -> Json | list[str] | str:
    if isinstance(part, Table):
        return part._asdict()
    return [*map(for_the_page, part)] if isinstance(part, list) else for_the_page(part)


def daily_view(key: str, plan: Plan) -> Json:
    contents = contents_of(plan)
    goods = [
        {"name": name, "unit": own.unit.shown, "rule": the_advice(own)}
        for name, own in each_kind(contents).items()
    ]
    return {"plan": key, "goods": goods, "who": NOUNS[contents.record.demand_is].several}
