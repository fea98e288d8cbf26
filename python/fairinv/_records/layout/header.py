"""Which row of a sheet is its header."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from .. import vocabulary
from ..files.sheet import Row, cell_at, is_blank
from ..spelling import key
from ..values.dates import is_date, is_value

#: The first rows that are searched for the header.
_HEADER_WITHIN = 200
#: A header has records within this many rows below it.
_RECORDS_WITHIN = 20
#: With this many records above it, a row of text is a note in the table and not its header.
_RECORDS_ABOVE = 3


class _HeaderScore(NamedTuple):
    """How like a header a row is. The greatest wins, so the fields are in order of weight."""

    is_wide: bool
    asked_for: int
    is_all_text: bool
    width: int
    familiar: int
    #: The later of two rows wins, unless it only repeats an earlier one.
    position: int


def first_row_of_data(rows: Sequence[Row], wanted: list[str]) -> int:
    """The row after the header, or 0 if there is no header. ``wanted`` are headings that the user named."""
    head = _Head(rows[: _HEADER_WITHIN + _RECORDS_WITHIN], {key(name) for name in wanted})
    scores = {}
    for index in range(min(len(rows), _HEADER_WITHIN)):
        if score := head.score(index):
            scores[index] = score
    if not scores:
        return 0
    return head.first_like(max(scores, key=scores.__getitem__)) + 1


class _Head:
    """The first rows of a sheet."""

    def __init__(self, rows: Sequence[Row], wanted: set[str]) -> None:
        self.rows = rows
        rows = _without_lone_values(rows)
        self.wanted = wanted
        self.value_counts = [sum(map(is_value, row)) for row in rows]
        self.names = [[key(cell) for cell in row if not is_blank(cell)] for row in rows]

    def first_like(self, index: int) -> int:
        """The first row with the same cells as this one, since a header may be repeated."""
        return self.names.index(self.names[index])

    def score(self, index: int) -> _HeaderScore | None:
        """How like a header the row is, or None if it cannot be one."""
        names = self.names[index]
        asked_for = len(self.wanted.intersection(names))
        values_allowed = len(names) / 3 if asked_for else 0
        has_records_below = any(self.value_counts[index + 1 : index + _RECORDS_WITHIN])
        if not names or not has_records_below:
            return None
        familiar = sum(map(_is_familiar, names))
        is_all_text = not self.value_counts[index]
        if self.value_counts[index] > values_allowed and not self._heads_values(index):
            return None
        if not (asked_for or familiar) and self._is_a_record(index):
            return None
        # Titles are narrower than the table.
        is_wide = 2 * len(names) > self._width_below(index)
        opens_the_table = is_wide and sum(values > 1 for values in self.value_counts[:index]) < _RECORDS_ABOVE
        if not opens_the_table and not (asked_for and len(names) > 1):
            return None
        first = self.first_like(index)
        position = index if first == index else -first
        return _HeaderScore(is_wide, asked_for, is_all_text, len(names), familiar, position)

    def _records_below(self, index: int) -> list[Row]:
        return [self.rows[row] for row in range(index + 1, len(self.rows)) if self.value_counts[row]]

    def _heads_values(self, index: int) -> bool:
        """Whether a row with numbers, such as sizes, has words where the records have dates and amounts."""
        row = self.rows[index]
        below = self._records_below(index)[:_RECORDS_WITHIN]
        if any(map(is_date, row)) or any(values > 1 for values in self.value_counts[:index]):
            return False
        headed = [
            column
            for column, cell in enumerate(row)
            if not is_blank(cell)
            and not is_value(cell)
            and 2 * sum(is_value(cell_at(record, column)) for record in below) > len(below)
        ]
        is_dated = any(
            is_date(cell_at(below[0], column)) or _is_familiar(key(row[column])) for column in headed
        )
        return is_dated and (len(headed) > 1 or any(_is_familiar(key(row[column])) for column in headed))

    def _is_a_record(self, index: int) -> bool:
        """Whether a row of words is a record that lacks its date and amount.

        It is if it shares a cell with the records below, or has dated records above. Taken as the header, it
        could put somebody's name in a report.
        """
        below = self._records_below(index)
        for column, cell in enumerate(self.rows[index]):
            if (
                not is_blank(cell)
                and not is_value(cell)
                and any(cell_at(record, column) == cell for record in below)
            ):
                return True
        dated = [column for column, cell in enumerate(below[0]) if is_date(cell)]
        above = [
            self.rows[row] for row in range(index) if len(self.names[row]) >= self._width_below(index) > 1
        ]
        return any(is_date(cell_at(record, column)) for record in above for column in dated)

    def _width_below(self, index: int) -> int:
        """The median number of filled cells in the next records."""
        below = [row for row in range(index + 1, len(self.names)) if self.value_counts[row]]
        widths = sorted(len(self.names[row]) for row in below[:_RECORDS_WITHIN])
        return widths[len(widths) // 2]


def _without_lone_values(rows: Sequence[Row]) -> Sequence[Row]:
    """The rows without values that are alone in their column, such as a sum beside the headings."""
    if len(rows) <= 3:
        return rows
    used = Counter(column for row in rows for column, cell in enumerate(row) if not is_blank(cell))
    return [
        [cell for column, cell in enumerate(row) if used[column] > 1 or not is_value(cell)] for row in rows
    ]


def _is_familiar(name: str) -> bool:
    """Whether it is a known heading for dates, periods, supply or demand."""
    if name in vocabulary.DATE or name in vocabulary.PERIOD:
        return True
    return any(telling.search(name) for telling in vocabulary.SERIES_WORDS.values())
