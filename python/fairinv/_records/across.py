"""Turns a sheet whose periods run across the page into one whose periods run down it."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any

from . import words
from .dates import readings
from .numbers import is_number
from .sheet import Sheet, is_blank


def _period_columns(row: Any) -> list[int]:
    texts = [words.plain(cell).rstrip(".") for cell in row]
    found = [
        index
        for index, text in enumerate(texts)
        if text in words.MONTHS
        or re.fullmatch(r"q[1-4]|(week|wk|fy) ?\d+|\d{4}/\d\d", text)
        or (not is_number(row[index]) and readings(row[index]))
    ]
    years = [index for index, text in enumerate(texts) if re.fullmatch(r"(19|20)\d\d", text)]
    consecutive = all(abs(int(texts[a]) - int(texts[b])) == 1 for a, b in pairwise(years))
    found = found or (years if consecutive else [])
    return found if len(found) >= 3 and 2 * len(found) > sum(map(bool, texts)) else []


def upright(sheet: Sheet) -> Sheet:
    for top, header in enumerate(sheet.rows[:20]):
        if not (periods := _period_columns(header)):
            continue
        rows = [[*row, *[""] * (len(header) - len(row))] for row in sheet.rows[top + 1 : top + 5000]]
        below = [row[column] for row in rows[:50] for column in periods if not is_blank(row[column])]
        if not below or sum(map(is_number, below)) < 0.7 * len(below) or len(sheet.rows) > top + 5000:
            return sheet
        rows = [row for row in rows if any(is_number(row[column]) for column in periods)]
        return _turned(sheet, header, periods, rows)
    return sheet


def _turned(sheet: Sheet, header: Any, periods: list[int], rows: list[list[Any]]) -> Sheet:
    before = range(periods[0]) or range(periods[-1] + 1, len(header))
    dated = bool(readings(header[periods[0]]))
    year = next(
        (
            column
            for column in before
            if not dated and all(words.YEAR_LABEL.fullmatch(words.plain(row[column])) for row in rows)
        ),
        None,
    )
    labels = [column for column in before if column != year]
    # The fewest columns that tell the rows apart.
    for chosen in [[column] for column in labels if not is_number(rows[0][column])] + [labels]:
        names = [" ".join(str(row[column]).strip() for column in chosen).strip() or "amount" for row in rows]
        places = [(None if year is None else row[year], name) for row, name in zip(rows, names, strict=True)]
        if len(set(places)) == len(places):
            break
    corner = " ".join(str(header[column]) for column in chosen)
    if len(set(places)) < len(places) or words.PERSON.fullmatch(words.key(corner)):
        # People's names must not become headings, which are quoted in reports.
        places = [(when, f"row {index + 1}") for index, (when, _) in enumerate(places)]
    cells, names = dict(zip(places, rows, strict=True)), list(dict.fromkeys(name for _, name in places))
    turned: list[list[Any]] = [
        ["Date" if dated else "Period", *names] if year is None else ["Year", "Period", *names]
    ]
    for when in dict.fromkeys(when for when, _ in places):
        for column in periods:
            amounts = [cells[when, name][column] if (when, name) in cells else "" for name in names]
            turned.append([*([] if year is None else [when]), header[column], *amounts])
    return sheet._replace(rows=turned, merged=(), corner=corner)
