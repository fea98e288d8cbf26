"""Dates that are split over columns: a year, perhaps a fiscal one, beside a part of it."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import vocabulary
from ..files.sheet import Cell
from ..layout.table import Table
from ..notes import Note, remark, warning_if
from ..spelling import key, plain
from ..values.dates import full_year

#: The cells of one row: its year, its part of the year, and perhaps its day.
_Cells: TypeAlias = tuple[Cell, ...]
#: Rows are in order of time if this share of them follow the one before.
_MOSTLY_IN_ORDER = 0.8


class Year(NamedTuple):
    first: int
    #: Whether its label names two years, as 2024/25 does.
    names_two: bool


class _Part(NamedTuple):
    """One period of one year."""

    year: Year
    number: int
    #: The first letter before the number, as in Q3 or W12, or "m" for a month's name.
    prefix: str


class _Month(NamedTuple):
    year: int
    month: int


def year_of(cell: Cell) -> Year | None:
    """A label such as 24, FY2024 or 2024/25."""
    text = re.sub(r"\.0+$", "", plain(cell))
    if re.fullmatch(r"[0-9]{2}", text):
        return Year(full_year(text), names_two=False)
    label = vocabulary.YEAR_LABEL.fullmatch(text)
    if not label:
        return None
    first = full_year(label[1] or label[2])
    second = label[3]
    if second and int(second) % 100 != (first + 1) % 100:
        return None
    return Year(first, names_two=bool(second))


def are_fiscal_years(sample: list[str]) -> bool:
    labels = [text for text in sample if re.search(r"\d", text)]
    return len(set(labels)) > 1 and all(year_of(text) and not text.isdecimal() for text in labels)


def joined_dates(table: Table, columns: list[int]) -> tuple[list[Cell], list[Note]]:
    """Each row's date, or its period's number where the parts are no months, weeks or quarters."""
    rows = list(zip(*map(table.spread, columns), strict=True))
    parts = {cells: part for cells in dict.fromkeys(rows) if (part := _part_of(cells))}
    dates, notes = _SplitDates(table, columns, parts).dates()
    return [dates.get(cells, "") for cells in rows], notes


def _part_of(cells: _Cells) -> _Part | None:
    year = year_of(cells[0])
    text = plain(cells[1]).rstrip(".")
    if not year or not all(map(plain, cells)):
        return None
    if numbered := re.fullmatch(r"([a-z]*)\W*([0-9]{1,3})(?:\.0+)?", text):
        return _Part(year, int(numbered[2]), numbered[1][:1])
    if month := vocabulary.MONTHS.get(text.split(" ")[0]):
        return _Part(year, month, "m")
    return None


class _SplitDates:
    """Works out whether the parts of a year are weeks, quarters, months or plain numbers, and dates them."""

    def __init__(self, table: Table, columns: list[int], parts: dict[_Cells, _Part]) -> None:
        self.label = table.label
        self.parts = parts
        self.year_heading, self.part_heading = (key(table.names[column]) for column in columns[:2])
        self.prefixes = {part.prefix for part in parts.values()}
        self.most = max((part.number for part in parts.values()), default=0)
        self.several_years = len({part.year.first for part in parts.values()}) > 1
        self.names_two_years = any(part.year.names_two for part in parts.values())
        #: Whether only the count of the parts can tell what they are.
        self.is_vague = self.part_heading in vocabulary.PART_OF_YEAR and self.prefixes <= {"", "p"}

    def dates(self) -> tuple[dict[_Cells, Cell], list[Note]]:
        parts = self.parts.items()
        if self._are_weeks():
            return {cells: f"{part.year.first}-W{part.number}" for cells, part in parts}, []
        if self._are_quarters():
            return self._by_months(3)
        if self.is_vague and self.most != 12 and (self.several_years or self.most > 12):
            return {cells: part.year.first * self.most + part.number for cells, part in parts}, []
        return self._by_months(1)

    def _are_weeks(self) -> bool:
        by_count = self.is_vague and self.most in (52, 53)
        return self.part_heading in vocabulary.WEEK or self.prefixes == {"w"} or by_count

    def _are_quarters(self) -> bool:
        by_count = self.is_vague and self.most == 4 and self.several_years
        return self.part_heading in vocabulary.QUARTER or self.prefixes == {"q"} or by_count

    def _by_months(self, months_each: int) -> tuple[dict[_Cells, Cell], list[Note]]:
        """Dates parts of ``months_each`` months, allowing for a fiscal year that does not start in
        January."""
        starts = {
            cells: _Month(part.year.first, months_each * (part.number - 1) + 1)
            for cells, part in self.parts.items()
        }
        opening = _opening_month(list(dict.fromkeys(starts.values())), months_each)
        if self.names_two_years and opening == 1 and self.prefixes == {"m"}:
            raise ValueError(
                f"{self.label} has fiscal years, and its rows do not show in which month a year starts; "
                f"sort the rows by time, or give calendar years"
            )
        named_for_end = self._is_named_for_its_end(opening)
        dates = {}
        for cells, (year, month) in starts.items():
            if named_for_end:
                year -= 1
            if month < opening:
                year += 1
            day = plain(cells[2]) if len(cells) > 2 else 1
            dates[cells] = f"{year}-{month}-{day}"
        return dates, self._notes(opening, named_for_end, months_each)

    def _is_named_for_its_end(self, opening: int) -> bool:
        """Fiscal years that start in the second half of a year are mostly named for the next."""
        if self.names_two_years or opening <= 6:
            return False
        first_label = next(iter(self.parts))[0]
        return self.year_heading in vocabulary.FISCAL_YEAR or "fy" in plain(first_label)

    def _notes(self, opening: int, named_for_end: bool, months_each: int) -> list[Note]:
        if opening > 1:
            which = "before its name" if named_for_end else "that it names"
            text = (
                f"the years were read as fiscal years, each starting in month {opening} of the year {which}"
            )
            return [warning_if(not self.names_two_years, f"{self.label}: {text}.")]
        if self.is_vague:
            part = "quarter" if months_each == 3 else "month"
            return [remark(f"{self.label}: period 1 was taken as the first {part} of the calendar year.")]
        return []


def _opening_month(months: list[_Month], step: int) -> int:
    """The month that opens a year. It is not January if one year's rows run on from December into January."""
    for order in (months, months[::-1]):
        pairs = list(pairwise(order))
        if not any(a.year == b.year and a.month == 13 - step and b.month == 1 for a, b in pairs):
            continue
        if np.mean([(b.month - a.month) % 12 == step for a, b in pairs]) >= _MOSTLY_IN_ORDER:
            return next((b.month for a, b in pairs if a.year != b.year), order[0].month)
    return 1
