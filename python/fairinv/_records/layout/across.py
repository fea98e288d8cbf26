"""Turns a sheet whose periods run across the page into one whose periods run down it."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import NamedTuple

from .. import vocabulary
from ..files.sheet import Cell, Row, Sheet, is_blank
from ..spelling import key, plain, words
from ..values.dates import is_date
from ..values.numbers import is_number

#: The first rows that are searched for a row of periods.
_HEADER_WITHIN = 20
#: A sheet with more rows than this is a list, whatever its headings.
_MOST_ROWS = 5000
#: The rows under the periods that are checked for numbers.
_ROWS_LOOKED_AT = 50
#: A row must name this many periods to be a header across the page.
_FEWEST_PERIODS = 3
#: The share of the filled cells under the periods that must be numbers.
_MOSTLY_NUMBERS = 0.7
_PERIOD_LABEL = re.compile(r"q[1-4]|(week|wk|fy) ?\d+|\d{4}/\d\d")


class _Label(NamedTuple):
    """What one row across the page stands for."""

    year: Cell | None
    name: str


def with_periods_as_rows(sheet: Sheet) -> Sheet:
    """The sheet, transposed if its periods run across the page."""
    for top, header in enumerate(sheet.rows[:_HEADER_WITHIN]):
        if periods := _period_columns(header):
            rows = _rows_of_amounts(sheet, top, periods)
            if rows:
                return _transposed(sheet, header, periods, rows)
            return sheet
    return sheet


def _names_a_period(cell: Cell) -> bool:
    text = plain(cell).rstrip(".")
    if text in vocabulary.MONTHS or _PERIOD_LABEL.fullmatch(text):
        return True
    return not is_number(cell) and is_date(cell)


def _consecutive_years(texts: list[str]) -> list[int]:
    years = [column for column, text in enumerate(texts) if re.fullmatch(r"(19|20)\d\d", text)]
    if all(abs(int(texts[a]) - int(texts[b])) == 1 for a, b in pairwise(years)):
        return years
    return []


def _period_columns(row: Row) -> list[int]:
    """The columns that name periods, if most of the row does."""
    texts = [plain(cell).rstrip(".") for cell in row]
    found = [column for column, cell in enumerate(row) if _names_a_period(cell)] or _consecutive_years(texts)
    if len(found) >= _FEWEST_PERIODS and 2 * len(found) > sum(map(bool, texts)):
        return found
    return []


def _rows_of_amounts(sheet: Sheet, top: int, periods: list[int]) -> list[Row]:
    """The rows with numbers under the periods, padded to the header's width. A list has none."""
    if len(sheet.rows) > top + _MOST_ROWS:
        return []
    width = len(sheet.rows[top])
    rows: list[Row] = [[*row, *[""] * (width - len(row))] for row in sheet.rows[top + 1 :]]
    below = [row[column] for row in rows[:_ROWS_LOOKED_AT] for column in periods]
    filled = [cell for cell in below if not is_blank(cell)]
    if not filled or sum(map(is_number, filled)) < _MOSTLY_NUMBERS * len(filled):
        return []
    return [row for row in rows if any(is_number(row[column]) for column in periods)]


def _year_column(columns: range, rows: list[Row]) -> int | None:
    for column in columns:
        if all(vocabulary.YEAR_LABEL.fullmatch(plain(row[column])) for row in rows):
            return column
    return None


def _label(row: Row, year: int | None, columns: list[int]) -> _Label:
    name = " ".join(str(row[column]).strip() for column in columns).strip()
    return _Label(None if year is None else row[year], name or "amount")


def _labels(header: Row, rows: list[Row], beside: range, year: int | None) -> tuple[str, list[_Label]]:
    """The heading over the labels, and each row's label, from the fewest columns that tell the rows apart."""
    columns = [column for column in beside if column != year]
    singles = [[column] for column in columns if not is_number(rows[0][column])]
    for chosen in [*singles, columns]:
        labels = [_label(row, year, chosen) for row in rows]
        if len(set(labels)) == len(labels):
            break
    corner = " ".join(str(header[column]) for column in chosen)
    names_people = any(map(vocabulary.PERSON.fullmatch, [key(corner), *words(corner)[:1]]))
    # People's names must not become headings, which are quoted in reports.
    if len(set(labels)) < len(labels) or names_people:
        labels = [_Label(label.year, f"row {number}") for number, label in enumerate(labels, 1)]
    return corner, labels


def _transposed(sheet: Sheet, header: Row, periods: list[int], rows: list[Row]) -> Sheet:
    """A sheet with a row for each period, and a column for each label of the original rows."""
    beside = range(periods[0]) or range(periods[-1] + 1, len(header))
    if is_date(header[periods[0]]):
        year_column = None
        time_headings = ["Date"]
    else:
        year_column = _year_column(beside, rows)
        time_headings = ["Period"] if year_column is None else ["Year", "Period"]
    corner, labels = _labels(header, rows, beside, year_column)
    row_of = dict(zip(labels, rows, strict=True))
    names = list(dict.fromkeys(label.name for label in labels))
    blanks = [""] * len(header)

    turned: list[Row] = [[*time_headings, *names]]
    for year in dict.fromkeys(label.year for label in labels):
        for column in periods:
            times = [header[column]] if year is None else [year, header[column]]
            turned.append([*times, *(row_of.get(_Label(year, name), blanks)[column] for name in names)])
    return sheet._replace(rows=turned, merged=(), corner=corner)
