"""A sheet's header and the rows under it."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._support.checks import Flags
from ..._support.sentences import Flag, Refusal, Words
from .. import vocabulary
from ..files.sheet import UNCALCULATED, Cell, Sheet, is_blank
from ..spelling import key, plain, words
from ..values.dates import is_date, possible_dates
from ..values.numbers import is_number
from .header import first_row_of_data

#: About how many rows are looked at to tell what a column holds.
SAMPLE_SIZE = 300
#: The first rows that give the width of a table with no header.
_ROWS_FOR_WIDTH = 50
#: A message lists at most this many headings.
MOST_HEADINGS_SHOWN = 30
#: Headings under which a number such as 202401 is a date.
_DATE_AS_NUMBER = (vocabulary.PERIOD - vocabulary.FISCAL_YEAR) | {"yearmonth", "yyyymm", "yyyymmdd"}
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])?")


class Labels(NamedTuple):
    """A column as its distinct cells, so that each is looked at once."""

    #: For each row, the place of its cell in ``distinct``.
    codes: NDArray[np.intp]
    distinct: list[Cell]

    def rows_where(self, test: Callable[[Cell], object]) -> Flags:
        return np.array([bool(test(cell)) for cell in self.distinct], bool)[self.codes]


class Table:
    """The rows under a sheet's header. Rows and columns are numbers from 0."""

    def __init__(self, sheet: Sheet, wanted: list[str]) -> None:
        self.sheet = sheet
        self.label = sheet.label
        #: The sheet's first row of data. It is 0 if there is no header.
        if sheet.corner is None:
            self.start = first_row_of_data(sheet.rows, wanted)
        else:
            self.start = 1
        self.rows = sheet.rows[self.start :]
        if self.start:
            self.header = list(sheet.rows[self.start - 1])
            self.titles = sum(not all(map(is_blank, row)) for row in sheet.rows[: self.start - 1])
        else:
            self.header = [""] * max(map(len, self.rows[:_ROWS_FOR_WIDTH]), default=0)
            self.titles = 0
        self.names = [_as_heading(name) or f"column {number}" for number, name in enumerate(self.header, 1)]
        self._sample = self.rows[:: max(len(self.rows) // SAMPLE_SIZE, 1)]
        self._labels: dict[int, Labels] = {}

    def cells(self, column: int) -> list[Cell]:
        # This is `cell_at`, written out because it runs a million times.
        return [row[column] if column < len(row) else "" for row in self.rows]

    def spread(self, column: int) -> list[Cell]:
        """Like `cells`, with a merged cell repeated in every row that it covers.

        Amounts must not use this.
        """
        cells = self.cells(column)
        for (top, left), (bottom, _) in self.sheet.merged:
            if left == column and self.start <= top < self.start + len(cells):
                covered = slice(top - self.start, bottom + 1 - self.start)
                cells[covered] = [cells[covered.start]] * len(cells[covered])
        return cells

    def labels(self, column: int) -> Labels:
        """The column's distinct cells and each row's code, cached. Merged cells are repeated."""
        if column not in self._labels:
            codes, distinct = pd.factorize(np.array(self.spread(column), dtype=object))
            self._labels[column] = Labels(codes, distinct.tolist())
        return self._labels[column]

    def sample(self, column: int) -> list[Cell]:
        """Filled cells from all along a column."""
        return [row[column] for row in self._sample if column < len(row) and not is_blank(row[column])]

    def place(self, row: int, column: int | None = None) -> str:
        """A row or a cell, as a message names it."""
        line = f"row {self.start + row + 1}" if self.sheet.corner is None else f"period {row + 1} across"
        if column is None:
            return f"{self.label}, {line}"
        return f"{self.label}, {line}, column {self.names[column]!r}"

    def find(self, argument: str, name: str) -> int | None:
        """The column of that name: exactly, else whatever its case and spacing, else without its unit."""
        forms = (
            (name, self.names),
            (plain(name), [*map(plain, self.names)]),
            (key(name), [*map(key, self.names)]),
            (key(name), [key(re.sub(r"[(\[].*[)\]]", "", known)) for known in self.names]),
        )
        for wanted, names in forms:
            found = [index for index, known in enumerate(names) if known == wanted]
            if len(found) > 1:
                raise ValueError(
                    f"{argument}={name!r} fits {len(found)} columns of {self.label}; rename all but one"
                )
            if found:
                return found[0]
        return None

    def require(self, argument: str, name: str) -> int:
        """Like `find`, for a column that must be there."""
        column = self.find(argument, name)
        if column is None:
            raise missing_column(argument, name, [self])
        return column

    def named(self, keys: Collection[str]) -> list[int]:
        """The columns whose heading, as `key` spells it, is one of ``keys``."""
        return [column for column, name in enumerate(self.names) if key(name) in keys]

    def _mostly(self, test: Callable[[Cell], bool]) -> list[int]:
        """The columns in which most cells pass the test."""
        found = []
        for column in range(len(self.names)):
            sample = self.sample(column)
            # Words such as "n/a" or "Total" say nothing about what a column holds.
            telling = [cell for cell in sample if re.search(r"\d", str(cell))]
            if 4 * len(telling) > len(sample) and 2 * sum(map(test, telling)) > len(telling):
                found.append(column)
        return found

    @cached_property
    def numeric(self) -> list[int]:
        """The columns of numbers."""
        return self._mostly(is_number)

    @cached_property
    def dated(self) -> list[int]:
        """The columns of dates. A number only counts as one under a heading that says so."""
        could_be = self._mostly(lambda cell: bool(possible_dates(cell, numbers_too=True)))
        said_to_be = [column for column in could_be if _heads_dates(self.names[column])]
        found = sorted({*self._mostly(is_date), *said_to_be})
        if found or self.named(vocabulary.YEAR | vocabulary.FISCAL_YEAR):
            return found
        return [column for column in could_be if self._holds_compact_dates(column)][:1]

    def _holds_compact_dates(self, column: int) -> bool:
        """Amounts do not all look like 202401 or 20240131, so those are dates under any heading."""
        texts = [text for text in map(plain, self.sample(column)) if text.isdecimal()]
        return len(set(texts)) > 2 and all(map(_COMPACT_DATE.fullmatch, texts))

    @cached_property
    def uncalculated(self) -> list[int]:
        """The columns that are mostly formulas with no value."""
        samples = enumerate(map(self.sample, range(len(self.names))))
        return [column for column, sample in samples if 2 * sample.count(UNCALCULATED) > len(sample)]

    @property
    def text_columns(self) -> list[int]:
        """The columns of neither numbers nor dates."""
        return [column for column in range(len(self.names)) if column not in self.numeric + self.dated]


def _as_heading(cell: Cell) -> str:
    """A header cell as text. The heading 2, which a workbook holds as 2.0, stays "2"."""
    if isinstance(cell, float):
        return plain(cell)
    return " ".join(str(cell).split())


def _heads_dates(heading: str) -> bool:
    parts = set(words(heading))
    # "Received to date" heads amounts.
    return (bool(parts & vocabulary.DATE) and "to" not in parts) or key(heading) in _DATE_AS_NUMBER


def headings_of(tables: list[Table]) -> list[str]:
    return list(dict.fromkeys(name for table in tables for name in table.names))


def missing_column(argument: str, name: str, tables: list[Table]) -> Refusal:
    """The error for a heading that none of the tables has."""
    names = headings_of(tables)
    parts: list[Words] = [
        f"{argument}={name!r} is not a column of {' or '.join(table.label for table in tables)}; ",
        *(f"did you mean {near!r}? " for near in difflib.get_close_matches(name, names, n=1)),
        f"the columns are {names[:MOST_HEADINGS_SHOWN]}",
    ]
    if hidden := tables[0].sheet.hidden:
        parts += [f". The hidden sheets {[*hidden]} are only read if ", Flag("sheet"), " names them"]
    return Refusal(*parts)
