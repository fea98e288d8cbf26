"""A sheet's header and columns: where the table starts, and which column is which."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from . import words
from .dates import readings
from .files import Sheet
from .numbers import is_number
from .words import key

_HEADER_WITHIN = 200


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _is_value(cell: Any) -> bool:
    return is_number(cell) or bool(readings(cell))


class Table:
    """The rows under a sheet's header. Columns are numbers from 0."""

    def __init__(self, sheet: Sheet, wanted: list[str]) -> None:
        self.label, self.separator = sheet.label, sheet.separator
        self.start = _first_row_of_data(sheet.rows[: _HEADER_WITHIN + 20], {key(name) for name in wanted})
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

    def sample(self, column: int) -> list[Any]:
        """Filled cells from all along a column."""
        return [row[column] for row in self._sample if column < len(row) and not is_blank(row[column])]

    def place(self, row: int, column: int | None = None) -> str:
        return f"{self.label}, row {self.start + row + 1}" + (
            "" if column is None else f", column {self.names[column]!r}"
        )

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
                *words.PERIOD,
                "yearmonth",
                "yyyymm",
                "yyyymmdd",
            }:
                written.add(column)
        return sorted(written)

    def amounts(self) -> list[int]:
        """The columns that could be a supply or a demand."""
        labels = {*self.dated, *self.named(words.PERIOD)}
        labels |= {
            index
            for index, name in enumerate(self.names)
            if {*words.words(name)[-1:], key(name)} & words.IDENTIFIER
        }
        labels |= {0} if self.start and is_blank(self.header[0]) else set()
        return [column for column in self.numeric if column not in labels]


def missing_column(argument: str, name: str, tables: list[Table]) -> ValueError:
    names = list(dict.fromkeys(known for table in tables for known in table.names))
    near = difflib.get_close_matches(name, names, n=1)
    hint = f"did you mean {near[0]!r}? " if near else ""
    labels = " or ".join(table.label for table in tables)
    return ValueError(f"{argument}={name!r} is not a column of {labels}; {hint}the columns are {names[:30]}")


def _first_row_of_data(rows: list[Any], wanted: set[str]) -> int:
    """The row after the header, or 0 if there is no header."""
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
