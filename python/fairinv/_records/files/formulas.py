"""Which formulas of an .xlsx were never calculated.

Some writers, such as openpyxl, save those with no value. Others, such as XlsxWriter, save a 0 and ask for
the workbook to be calculated on opening. Such a workbook is called stale here.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from enum import Enum, auto

from .sheet import UNCALCULATED, Extent, Mark, Range

#: In a stale workbook, this many zeros at the end of a column of formulas may be placeholders.
_FEWEST_DOUBTFUL = 3
#: The most columns that a sheet's array formulas may span between them.
_MOST_ARRAY_COLUMNS = 5_000_000


class Saved(Enum):
    """What the file holds as the result of a formula."""

    NOTHING = auto()
    ZERO = auto()
    VALUE = auto()


class Formulas:
    """The formulas of one sheet, which are added from the top row down."""

    def __init__(self) -> None:
        #: The ranges of the array formulas.
        self.arrays: list[Range] = []
        #: For each column, the last row that an array has reached so far.
        self._array_ends: dict[int, int] = {}
        self._array_columns = 0
        #: By column, and then by row.
        self._saved: defaultdict[int, dict[int, Saved]] = defaultdict(dict)

    def add(self, row: int, column: int, saved: Saved) -> None:
        self._saved[column][row] = saved

    def add_array(self, cells: Range) -> None:
        (top, left), (bottom, right) = cells
        if (top, left) == (bottom, right):
            return
        self._array_columns += abs(right - left) + 1
        if self._array_columns > _MOST_ARRAY_COLUMNS:
            raise OverflowError("the array formulas are wider than any sheet")
        self.arrays.append(cells)
        self._array_ends.update(dict.fromkeys(range(left, right + 1), bottom))

    def in_an_array(self, row: int, column: int) -> bool:
        return row <= self._array_ends.get(column, -1)

    def judged(self, extent: Extent, is_stale: bool) -> tuple[list[Mark], list[Range]]:
        """The cells that were surely never calculated, and the runs of zeros that may not have been."""
        self._complete_arrays(extent, is_stale)
        marks = []
        doubtful = []
        for column, cells in self._saved.items():
            if is_stale and Saved.VALUE not in cells.values():
                unknown = [*cells]
            else:
                unknown = [row for row, saved in cells.items() if saved is Saved.NOTHING]
                zeros = [*itertools.takewhile(lambda cell: cell[1] is Saved.ZERO, reversed(cells.items()))]
                if is_stale and len(zeros) >= _FEWEST_DOUBTFUL:
                    doubtful.append(((zeros[-1][0], column), (zeros[0][0], column)))
            marks += [Mark(((row, column), (row, column)), UNCALCULATED) for row in unknown]
        return marks, doubtful

    def _complete_arrays(self, extent: Extent, is_stale: bool) -> None:
        """Marks the cells that an array formula never filled, which are absent or hold a placeholder 0."""
        covered = 0
        for array in self.arrays:
            places = [*_places(array, extent)]
            covered += len(places)
            if covered > extent.rows * extent.columns:
                raise OverflowError("the array formulas overlap")
            if not places:
                continue
            saved = [self._saved[column].get(row) for row, column in places]
            # XlsxWriter saves zeros after the first cell even if it is given a value for that one.
            is_padded = is_stale and len(saved) > _FEWEST_DOUBTFUL and Saved.VALUE not in saved[1:]
            for (row, column), own in zip(places, saved, strict=True):
                if (is_padded and own is not Saved.VALUE) or (own is None and saved[0] is not Saved.VALUE):
                    self.add(row, column, Saved.NOTHING)


def _places(cells: Range, extent: Extent) -> Iterator[tuple[int, int]]:
    """The row and the column of each cell of a range, as far as the sheet's values reach."""
    (top, left), (bottom, right) = cells
    return itertools.product(
        range(top, min(bottom + 1, extent.rows)), range(left, min(right + 1, extent.columns))
    )
