"""A sheet's header and columns: where the table starts, and which column is which."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import words
from .across import upright
from .dates import readings
from .files import read_sheets
from .numbers import is_number
from .sheet import InMemory, Sheet, is_blank
from .words import key

_HEADER_WITHIN = 200


def _is_value(cell: Any) -> bool:
    return is_number(cell) or bool(readings(cell))


class Table:
    """The rows under a sheet's header. Columns are numbers from 0."""

    def __init__(self, sheet: Sheet, wanted: list[str]) -> None:
        self.sheet, self.label, self.separator = sheet, sheet.label, sheet.separator
        self._labels: dict[int, tuple[NDArray[np.intp], list[Any]]] = {}
        self.start = (
            1
            if sheet.corner is not None
            else _first_row_of_data(sheet.rows[: _HEADER_WITHIN + 20], {key(name) for name in wanted})
        )
        self.rows = sheet.rows[self.start :]
        self.titles = sum(not all(map(is_blank, row)) for row in sheet.rows[: max(self.start - 1, 0)])
        self.header = (
            list(sheet.rows[self.start - 1])
            if self.start
            else [""] * max(map(len, self.rows[:50]), default=0)
        )
        self.names = [
            " ".join(str(name).split()) or f"column {index + 1}" for index, name in enumerate(self.header)
        ]
        self._sample = self.rows[:: max(len(self.rows) // 300, 1)]

    def cells(self, column: int) -> list[Any]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def spread(self, column: int) -> list[Any]:
        """Like `cells`, with a merged cell in every row that it covers. That suits a date, and no amount."""
        cells = self.cells(column)
        for (top, left), (bottom, _) in self.sheet.merged:
            if left == column and self.start <= top < self.start + len(cells):
                covered = slice(top - self.start, bottom + 1 - self.start)
                cells[covered] = [cells[covered.start]] * len(cells[covered])
        return cells

    def labels(self, column: int) -> tuple[NDArray[np.intp], list[Any]]:
        """For each row, its cell's place in the list of the column's distinct cells; and that list."""
        if column not in self._labels:
            codes, distinct = pd.factorize(np.array(self.spread(column), dtype=object))
            self._labels[column] = codes, distinct.tolist()
        return self._labels[column]

    def sample(self, column: int) -> list[Any]:
        """Filled cells from all along a column."""
        return [row[column] for row in self._sample if column < len(row) and not is_blank(row[column])]

    def place(self, row: int, column: int | None = None) -> str:
        line = f"row {self.start + row + 1}" if self.sheet.corner is None else f"period {row + 1} across"
        return f"{self.label}, {line}" + ("" if column is None else f", column {self.names[column]!r}")

    def find(self, argument: str, name: str) -> int | None:
        """The column of that name: exactly, else whatever its case and spacing, else without its unit."""
        bare = [key(re.sub(r"[(\[].*[)\]]", "", known)) for known in self.names]
        forms = (
            (name, self.names),
            (words.plain(name), [*map(words.plain, self.names)]),
            (key(name), [*map(key, self.names)]),
        )
        for wanted, names in (*forms, (key(name), bare)):
            found = [index for index, known in enumerate(names) if known == wanted]
            if len(found) > 1:
                raise ValueError(
                    f"{argument}={name!r} fits {len(found)} columns of {self.label}; rename all but one"
                )
            if found:
                return found[0]
        return None

    def _mostly(self, test: Any) -> Iterator[int]:
        for column in range(len(self.names)):
            # Words such as "n/a" or "Total" say nothing about what a column holds.
            sample = self.sample(column)
            telling = [cell for cell in sample if re.search(r"\d", str(cell))]
            if 4 * len(telling) > len(sample) and 2 * sum(map(test, telling)) > len(telling):
                yield column

    @cached_property
    def numeric(self) -> list[int]:
        return list(self._mostly(is_number))

    def named(self, names: set[str]) -> list[int]:
        return [index for index, name in enumerate(self.names) if key(name) in names]

    @cached_property
    def dated(self) -> list[int]:
        """The columns of dates. A number only counts as one under a name that says so."""
        written = set(self._mostly(lambda cell: bool(readings(cell))))
        for column in self._mostly(lambda cell: bool(readings(cell, numbers_too=True))):
            parts = set(words.words(self.names[column]))
            if (parts & words.DATE and "to" not in parts) or key(self.names[column]) in {
                *(words.PERIOD - words.FISCAL_YEAR),
                "yearmonth",
                "yyyymm",
                "yyyymmdd",
            }:
                written.add(column)
        return sorted(written)

    def amounts(self) -> list[int]:
        """The columns that could be a supply or a demand."""
        labels = {*self.dated, *self.named(words.PERIOD)}
        labels |= {column for column in self.numeric if self.identifies(column)}
        labels |= {0} if self.start and is_blank(self.header[0]) else set()
        return [column for column in self.numeric if column not in labels]

    def identifies(self, column: int, surely: bool = False) -> bool:
        """Whether a column holds numbers that name things, such as clients' numbers."""
        name = self.names[column]
        parts, texts = words.words(name), [words.plain(cell) for cell in self.sample(column)]
        last = {*parts[-1:], key(name)}
        if last & words.IDENTIFIER and not surely:
            return True
        numbers = [int(text) for text in texts if text.isdecimal() and len(text) < 30]
        if len(numbers) < max(0.9 * len(texts), 1) or words.unit_in(name):
            return False
        stem = re.sub(r"(number|num|no|nr|id|ref|code)$", "", key(name))
        owner = bool(words.PERSON.fullmatch(stem)) or stem in words.OCCASION
        if last & words.NEVER_AMOUNT or (owner and key(name) == stem + "id"):
            return True
        dates = self.sample(self.dated[0]) if self.dated else []
        listed = len(set(self.cells(self.dated[0])[:300])) < 0.7 * len(self.rows[:300]) if dates else False
        alike = min(numbers) >= 1000 and max(numbers) < 1.2 * min(numbers) and len(set(numbers)) > 3
        if owner and (stem != key(name) or "#" in name):
            return listed and (alike or (not surely and max(numbers) > 30))
        familiar = any(role.search(key(name)) for role in words.ROLES.values())
        person = bool(words.PERSON.fullmatch(stem)) and max(numbers) > 30
        return not surely and listed and (person or (alike and (min(numbers) >= 100_000 or not familiar)))


def read_tables(
    path: Path | InMemory,
    sheets: Sequence[str | int],
    encoding: str | None,
    headings: list[str],
    expected: list[str],
) -> list[Table]:
    tables = []
    for sheet in read_sheets(path, sheets, encoding, expected):
        # A heading that was asked for among the periods means that they are columns of amounts.
        named = any(
            key(name)
            in {
                key(cell)
                for row in sheet.rows[:1]
                for cell in row[1:]
                if readings(cell) or key(cell) in words.MONTHS
            }
            for name in headings
        )
        tables.append(Table(sheet if named else upright(sheet), headings))
    return tables


def missing_column(argument: str, name: str, tables: list[Table]) -> ValueError:
    names = list(dict.fromkeys(known for table in tables for known in table.names))
    near = difflib.get_close_matches(name, names, n=1)
    hint = f"did you mean {near[0]!r}? " if near else ""
    labels = " or ".join(table.label for table in tables)
    hidden = f". The hidden sheets {[*tables[0].sheet.hidden]} are only read if --sheet names them"
    return ValueError(
        f"{argument}={name!r} is not a column of {labels}; {hint}the columns are {names[:30]}"
        + hidden * bool(tables[0].sheet.hidden)
    )


def _first_row_of_data(rows: list[Any], wanted: set[str]) -> int:
    """The row after the header, or 0 if there is no header."""
    # Sums that stand beside the headings, over columns with nothing in them, do not make their row a record.
    used = Counter(column for row in rows for column, cell in enumerate(row) if not is_blank(cell))
    if len(rows) > 3:
        rows = [
            [cell for column, cell in enumerate(row) if used[column] > 1 or not _is_value(cell)]
            for row in rows
        ]
    values = [sum(map(_is_value, row)) for row in rows]
    filled = [[key(cell) for cell in row if not is_blank(cell)] for row in rows]
    scores = {}
    for index, names in enumerate(filled[:_HEADER_WITHIN]):
        matches = len(wanted.intersection(names))
        if (
            not names
            or values[index] > (len(names) / 3 if matches else 0)
            or not any(values[index + 1 : index + 20])
        ):
            continue
        below = [
            len(row) for row, count in zip(filled[index + 1 :], values[index + 1 :], strict=True) if count
        ][:20]
        # Titles are narrower than the table, and a note in the middle of it has records above it.
        wide, records_above = (
            2 * len(names) > sorted(below)[len(below) // 2],
            sum(count > 1 for count in values[:index]),
        )
        if (wide and records_above < 3) or (matches and len(names) > 1):
            familiar = sum(
                name in words.DATE | words.PERIOD or any(role.search(name) for role in words.ROLES.values())
                for name in names
            )
            scores[index] = (
                wide,
                matches,
                len(names),
                familiar,
                -filled.index(names) if filled.index(names) < index else index,
            )
    if not scores:
        return 0
    return filled.index(filled[max(scores, key=scores.__getitem__)]) + 1
