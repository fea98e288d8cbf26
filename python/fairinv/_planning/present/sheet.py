"""The distribution guide as one sheet in large type."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..evaluate.guide import GuideRow, columns_of, name_of
from ..schema import WEEKDAYS, GoodsPlan
from .amounts import amount, counts_packs, digits_for, pack_size, plural
from .layout import Section, Table, as_text
from .templates import template

#: The heading of a column that is the only one.
ANY_SIZE = "Any"
#: A whole number needs no note that it is of these.
_PLAIN_UNITS = ("units", "items")
#: The height that the rows share, in points. It leaves space for the headings on Letter and on A4.
_ROWS_HEIGHT = 555
#: The width of the table, in points.
_WIDTH = 530
#: The names take this share of the width.
_NAMES_SHARE = 0.42
#: A bold character is about this share of the type size wide.
_CHARACTER_WIDTH = 0.68
#: The type size as a share of the height of a row.
_TYPE_IN_ROW = 0.85
#: The type size of the cells goes no higher than this, in points.
_LARGEST_TYPE = 44
#: Nor lower than this. A guide with more rows than then fit runs on to a second page.
_SMALLEST_TYPE = 11
#: The type size of the names goes no higher than this, in points.
_LARGEST_NAME = 26
#: The notes under a name take about this many points for each line.
_NOTE_HEIGHT = 11
#: About this many characters of a note fit one line.
_NOTE_LENGTH = 44
#: The line between two rows and the space beside it, in points.
_BORDER = 2


class Column(NamedTuple):
    """Neighbouring sizes that get the same."""

    heading: str
    #: The place of its first size among a row's cells.
    place: int


class Line(NamedTuple):
    name: str
    note: str
    cells: list[str]
    set_out: str
    #: Whether it replaces the line above, on the day of the count.
    is_today_only: bool = False


def shared_columns(plan: GoodsPlan, rows: Sequence[Sequence[float]]) -> list[Column]:
    """The first column also stands for smaller households, and the last for larger ones."""
    sizes = columns_of(plan).sizes
    columns: list[Column] = []
    for _, run in itertools.groupby(range(len(sizes)), lambda place: [row[place] for row in rows]):
        places = [*run]
        smallest = sizes[places[0]] if columns else 1
        largest = sizes[places[-1]]
        if largest == sizes[-1]:
            heading = f"{smallest}+" if columns else ANY_SIZE
        elif smallest == largest:
            heading = str(smallest)
        else:
            heading = f"{smallest}–{largest}"
        columns.append(Column(heading, places[0]))
    return columns


def cell_text(plan: GoodsPlan, cell: float) -> str:
    """A number of packs, or an amount with its unit if the goods have no pack."""
    if plan.store.pack:
        return f"{cell:,.0f}"
    return amount(plan, cell, min(digits_for(cell * plan.unit.factor), 3))


def what_a_cell_counts(plan: GoodsPlan) -> str:
    """The small type beside a name."""
    store = plan.store
    if len(store.members) > 1:
        return f"pick any of: {', '.join(member.name for member in store.members)}"
    if store.members:
        return store.members[0].name
    if store.pack and counts_packs(plan):
        return f"packs of {pack_size(plan, store.pack)}"
    if store.pack and plural(plan.unit.shown) not in _PLAIN_UNITS:
        return plural(plan.unit.shown)
    return ""


def label_of(plan: GoodsPlan) -> str:
    """A lone kind of goods may have no heading but its unit."""
    name = name_of(plan)
    if not plan.name and name.lower() in (plan.unit.records.lower(), plan.unit.shown.lower()):
        return "Goods"
    return name


def _lines(rows: Sequence[GuideRow]) -> tuple[list[Column], list[Line]]:
    every = [cells for row in rows for cells in (row.cells, row.today_only) if cells]
    columns = shared_columns(rows[0].plan, every)

    def texts(row: GuideRow, cells: Sequence[float]) -> list[str]:
        return [cell_text(row.plan, cells[column.place]) for column in columns]

    lines = []
    for row in rows:
        set_out = "" if row.set_out is None else f"{row.set_out:,}"
        lines.append(Line(label_of(row.plan), what_a_cell_counts(row.plan), texts(row, row.cells), set_out))
        if row.today_only:
            lines.append(Line("today only", "", texts(row, row.today_only), "", is_today_only=True))
    return columns, lines


def _how_long(rows: Sequence[GuideRow]) -> str:
    if any(row.hands_out_expiring for row in rows):
        return "For today alone: it hands out goods that will not last."
    days = {row.plan.store.review for row in rows}
    if None in days:
        return "For today. Count again when you next open."
    return f"Until the next count, on {' or '.join(WEEKDAYS[day or 0] for day in sorted(days, key=str))}."


def _footnotes(rows: Sequence[GuideRow]) -> list[str]:
    notes = []
    if any(row.today_only for row in rows):
        notes.append("Use “today only” on the day of the count, when there is too much to store.")
    if any(row.set_out is not None for row in rows):
        notes.append("When what was set out is gone, keep the rest for the next day.")
    return notes


def sheet_text(rows: Sequence[GuideRow]) -> str:
    columns, lines = _lines(rows)
    header = ["People in the household", *(column.heading for column in columns), ""]
    table = [
        [
            ("  " if line.is_today_only else "") + line.name + (f" ({line.note})" if line.note else ""),
            *line.cells,
            line.set_out and f"set out {line.set_out} each day",
        ]
        for line in lines
    ]
    notes = " ".join([_how_long(rows), *_footnotes(rows)])
    return as_text([Section("guide", "What each household gets", [Table(header, table), notes])])


def _name_size(size: float) -> float:
    return min(_TYPE_IN_ROW * size, _LARGEST_NAME)


def _height(lines: list[Line], size: float) -> float:
    """An estimate for all the rows, in points, if the cells have that type size."""
    name_size = _name_size(size)
    total = 0.0
    for line in lines:
        # These are shares of the width of the names' column.
        name = len(line.name) * _CHARACTER_WIDTH * name_size / (_WIDTH * _NAMES_SHARE)
        note = len(line.note) / _NOTE_LENGTH
        text = math.ceil(name) * name_size + _BORDER
        if name + note > 1:
            text += math.ceil(note) * _NOTE_HEIGHT
        total += max(size / _TYPE_IN_ROW, text)
    return total


def render_sheet(rows: Sequence[GuideRow]) -> str:
    columns, lines = _lines(rows)
    has_set_out = any(line.set_out for line in lines)
    # The type is as large as both the height of a row and the width of a column allow.
    column_width = _WIDTH * (1 - _NAMES_SHARE) / (len(columns) + has_set_out)
    longest = max(len(word) for line in lines for cell in line.cells for word in cell.split()[:1])
    most_set_out = max(len(line.set_out) for line in lines)
    heading = max(len(column.heading) for column in columns)
    sizes = range(_LARGEST_TYPE, _SMALLEST_TYPE, -1)
    tall = next((size for size in sizes if _height(lines, size) <= _ROWS_HEIGHT), _SMALLEST_TYPE)
    spare = max(_ROWS_HEIGHT - _height(lines, tall), 0) / len(lines)
    size = min(tall, column_width / (_CHARACTER_WIDTH * (longest + 0.5)))
    return template("sheet.html").render(
        columns=columns,
        lines=lines,
        has_set_out=has_set_out,
        how_long=_how_long(rows),
        footnotes=_footnotes(rows),
        size=round(size, 1),
        set_out_size=round(min(size, column_width / (_CHARACTER_WIDTH * (most_set_out + 0.5))), 1),
        name_size=round(_name_size(tall), 1),
        heading_size=round(min(_LARGEST_NAME, column_width / (_CHARACTER_WIDTH * (heading + 0.5))), 1),
        rows_height=round(min(tall / _TYPE_IN_ROW + spare, 2 * _LARGEST_TYPE), 1),
        names_share=round(100 * _NAMES_SHARE),
        version=rows[0].plan.version,
    )
