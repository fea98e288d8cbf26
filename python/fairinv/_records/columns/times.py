"""When each row of a table happened."""

from __future__ import annotations

import datetime
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..._support.checks import Flags, Integers
from .. import vocabulary
from ..files.sheet import Cell
from ..layout.table import Table
from ..notes import Answer, Note, Question, remark
from ..options import Options
from ..spelling import plain, words
from ..values.date_columns import read_dates
from ..values.dates import possible_dates
from .settings import ReadSettings
from .split_dates import are_fiscal_years, joined_dates, year_of

#: "dated" times are days since 1970, "numbered" ones are period numbers, and "ordered" ones are row numbers.
TimeKind: TypeAlias = Literal["dated", "numbered", "ordered"]

#: Numbers of this size or more are not taken as period numbers.
_LARGEST_PERIOD_NUMBER = 1e7
#: The first cells that are checked to tell period numbers from dates.
_CELLS_LOOKED_AT = 50
_LONGEST_MONTH = 31
#: Numbers that rise by one at least this often are counting periods.
_MOSTLY_COUNTING = 0.7


class Times(NamedTuple):
    kind: TimeKind
    values: Integers
    known: Flags
    columns: list[int]
    notes: list[Note]
    #: Whether the dates are the last days of their periods.
    ending: bool = False


class TimeReader:
    """Reads the times of each table once."""

    def __init__(self, settings: ReadSettings) -> None:
        self.settings = settings
        self._times: dict[Table, Times] = {}

    def times_of(self, table: Table) -> Times:
        if table not in self._times:
            self._times[table] = _read_times(table, self.settings)
        return self._times[table]


def _read_times(table: Table, settings: ReadSettings) -> Times:
    """The time of each row: its date, else its period number, else its position."""
    columns = _time_columns(table, settings.date)
    if not columns:
        return _in_order(table)
    cells, notes = _time_cells(table, columns)
    if _are_period_numbers(table, columns, cells):
        times = _numbered(cells, columns, notes)
        if not settings.date and len(columns) == 1 and _starts_again(times):
            return _in_order(table)
        return times
    days, date_notes = read_dates(
        cells,
        settings.dayfirst,
        lambda row: table.place(row, columns[0]),
        settings.leave_out or settings.has_dates_to_keep,
    )
    ending = len(columns) == 1 and _says_ending(table, columns[0])
    return Times("dated", days.astype(np.int64), ~np.isnat(days), columns, notes + date_notes, ending)


def _in_order(table: Table) -> Times:
    return Times("ordered", np.arange(len(table.rows)), np.ones(len(table.rows), bool), [], [])


def _numbered(cells: list[Cell], columns: list[int], notes: list[Note]) -> Times:
    numbers = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(float)
    whole = (abs(numbers) < _LARGEST_PERIOD_NUMBER) & (numbers == np.round(numbers))
    return Times("numbered", np.where(whole, numbers, 0).astype(np.int64), whole, columns, notes)


def _starts_again(times: Times) -> bool:
    """Whether the numbers count up and restart, as days of the month do.

    Only the row order is then usable.
    """
    steps = np.diff(times.values[times.known])
    return bool((steps < 0).any() and (steps == 1).mean() > _MOSTLY_COUNTING)


def _plain_sample(table: Table, column: int) -> list[str]:
    return [plain(cell) for cell in table.sample(column)]


def _says_ending(table: Table, column: int) -> bool:
    texts = [table.names[column], *_plain_sample(table, column)[:1]]
    return any(vocabulary.ENDING.search(" ".join(words(text))) for text in texts)


def _time_cells(table: Table, columns: list[int]) -> tuple[list[Cell], list[Note]]:
    """One cell for each row that holds its whole date, or its period's number."""
    if len(columns) > 1:
        return joined_dates(table, columns)
    (column,) = columns
    cells = table.spread(column)
    if are_fiscal_years(_plain_sample(table, column)):
        note = remark(f"{table.label}: each fiscal year was dated 1 January of the first year in its name.")
        return [f"{year.first}-01-01" if (year := year_of(cell)) else cell for cell in cells], [note]
    month = possible_dates(table.sheet.name or "").get("ymd")
    if month and _holds_days_of_month(table, column):
        return [_day_in(month, cell) for cell in cells], []
    return cells, []


def _holds_days_of_month(table: Table, column: int) -> bool:
    if column not in table.numeric or column not in table.named(vocabulary.DAY | vocabulary.DATE):
        return False
    return all(int(text) <= _LONGEST_MONTH for text in _plain_sample(table, column) if text.isdecimal())


def _day_in(month: datetime.date, cell: Cell) -> Cell:
    day = plain(cell)
    return f"{month:%Y-%m}-{day}" if day.isdecimal() else cell


def _are_period_numbers(table: Table, columns: list[int], cells: list[Cell]) -> bool:
    if len(columns) > 1:
        head = cells[:_CELLS_LOOKED_AT]
        return any(head) and all(isinstance(cell, int) or cell == "" for cell in head)
    if columns[0] not in table.numeric or columns[0] in table.dated:
        return False
    first = next((cell for cell in cells if cell != ""), "")
    return not possible_dates(first, numbers_too=True)


def _time_columns(table: Table, asked: list[str]) -> list[int]:
    """The columns that were named, or else the best sign of time that the table has."""
    if named := [column for name in asked if (column := table.find("date", name)) is not None]:
        return named
    dated = _one_dated_column(table, asked)
    year = table.named(vocabulary.YEAR | vocabulary.FISCAL_YEAR)[:1]
    if dated and dated != year:
        return dated
    if year and (parts := _parts_of_year(table)):
        return year + parts
    if found := dated or _headed_as_times(table):
        return found[:1]
    numbers = [column for column in table.named(vocabulary.PERIOD) if column in table.numeric]
    return numbers if len(numbers) == 1 and not year else []


def _one_dated_column(table: Table, asked: list[str]) -> list[int]:
    """The column of dates, if any. Of several that differ it takes the one headed "Date", or else asks."""
    dated = table.dated
    exact = [column for column in dated if column in table.named({"date"})]
    if len(exact) != 1 and any(table.sample(column) != table.sample(dated[0]) for column in dated):
        names = [table.names[column] for column in dated]
        raise Question(
            f"{table.label} has several columns of dates, {names}",
            "name one with --date (date= in Python)",
            [Answer(name, Options(date=[*asked, name])) for name in names],
        )
    return exact or dated[:1]


def _parts_of_year(table: Table) -> list[int]:
    """The columns that place a row within its year."""
    month = table.named(vocabulary.MONTH)[:1]
    week = table.named(vocabulary.WEEK)[:1]
    day = [column for column in table.named(vocabulary.DAY)[:1] if column in table.numeric]
    if month and day:
        return month + day
    return week or month or table.named(vocabulary.PART_OF_YEAR)[:1]


def _headed_as_times(table: Table) -> list[int]:
    """Fiscal years, or else columns that are headed as dates although their cells do not read as any."""
    periods = table.named(vocabulary.PERIOD)
    if fiscal := [column for column in periods if are_fiscal_years(_plain_sample(table, column))]:
        return fiscal
    # In English, "time" and "data" seldom head dates.
    return [column for column in table.named(vocabulary.DATE - {"time", "data"}) if table.sample(column)]
