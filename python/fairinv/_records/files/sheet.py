"""Rows of cells as a file holds them, and the limits on how many."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ..notes import Note, Question

#: In bytes.
LARGEST_FILE = 200_000_000
#: The most bytes that a zipped workbook may expand to.
LARGEST_UNPACKED = 1_000_000_000
#: The limit on a sheet's rows times its columns.
MOST_CELLS = 50_000_000
#: A sheet is read as a full grid, so a few bytes could take gigabytes. Up to this many cells, it may be as
#: sparse as it likes.
_MOST_SPARSE_CELLS = 5_000_000
#: In a larger sheet, at least this share of the cells must be written out in the file.
_LEAST_FILLED = 0.02
#: Stands for an error cell.
UNKNOWN = "#N/A"
#: Stands for a formula that has no saved value.
UNCALCULATED = "#FORMULA"

#: Text, a number or a date. A blank is "".
Cell: TypeAlias = Any
Row: TypeAlias = Sequence[Cell]
#: The (row, column) of the first and the last cell of a range.
Range: TypeAlias = tuple[tuple[int, int], tuple[int, int]]


@dataclass(frozen=True, eq=False)
class InMemory:
    """A file that is never written to disk, which the reader takes in place of a path."""

    name: str
    content: bytes

    def resolve(self) -> Path:
        return Path(self.name)


File: TypeAlias = Path | InMemory


class Sheet(NamedTuple):
    #: The file's name and, in a workbook, the sheet's.
    label: str
    rows: Sequence[Row]
    #: None for a workbook, or for a text file of one column.
    separator: str | None = None
    name: str | None = None
    merged: tuple[Range, ...] = ()
    #: The workbook's sheets that were passed over.
    hidden: tuple[str, ...] = ()
    #: Whether its format gives error cells as blanks.
    hides_errors: bool = False
    #: If its periods ran across the page, the heading over the labels that are now its columns.
    corner: str | None = None
    #: If its code page was guessed: that one, and then any others under which the text is as plausible.
    code_pages: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    #: Runs of formulas saved as 0, which may never have been calculated.
    doubtful_zeros: tuple[Range, ...] = ()


class Mark(NamedTuple):
    """Cells with no true value, and what stands for each of them."""

    cells: Range
    placeholder: str


class Findings(NamedTuple):
    """What a sheet's XML says that python-calamine does not."""

    marks: Sequence[Mark] = ()
    merged: Sequence[Range] = ()
    doubtful_zeros: Sequence[Range] = ()


@dataclass
class Extent:
    """How far a sheet's values reach, and how many of them the file spells out."""

    rows: int = 0
    columns: int = 0
    filled: int = 0

    def add(self, row: int, column: int) -> None:
        if row >= self.rows:
            self.rows = row + 1
        if column >= self.columns:
            self.columns = column + 1
        self.filled += 1

    def check(self, name: str) -> None:
        """Refuses a sheet that is too large, or too sparse for its size."""
        if self.rows * self.columns > min(max(_MOST_SPARSE_CELLS, self.filled / _LEAST_FILLED), MOST_CELLS):
            raise Question(
                f"{name} is too large: it has values out to column {_letters(self.columns)} and row "
                f"{self.rows:,}, and the limit is {MOST_CELLS:,} cells, or {_MOST_SPARSE_CELLS:,} if "
                "nearly all are empty or repeats",
                "clear the stray ones",
            )


def _letters(number: int) -> str:
    """A column, counted from 1, as a spreadsheet names it."""
    letters = ""
    while number > 0:
        number, last = divmod(number - 1, 26)
        letters = chr(ord("A") + last) + letters
    return letters


def too_large(name: str, limit: str) -> Question:
    return Question(
        f"{name} is too large: the limit is {limit}", "keep only the columns needed, or sum it by day"
    )


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def cell_at(row: Row, column: int) -> Cell:
    """A row may stop short of its last columns, which are then blank."""
    return row[column] if column < len(row) else ""
