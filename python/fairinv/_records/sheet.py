"""Rows of cells as a file holds them, and the limits on how many."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .questions import Question

LARGEST_FILE, LARGEST_UNPACKED, MOST_CELLS = 200_000_000, 1_000_000_000, 50_000_000
#: Stands for an error cell, or a formula with no value.
UNKNOWN = "#N/A"


@dataclass(frozen=True, eq=False)
class InMemory:
    """A file that is never written to disk, which the reader takes in place of a path."""

    name: str
    content: bytes

    def resolve(self) -> Path:
        return Path(self.name)


class Sheet(NamedTuple):
    #: The file's name and, in a workbook, the sheet's.
    label: str
    rows: list[Any]
    #: None for a workbook, or for a text file of one column.
    separator: str | None = None
    name: str | None = None
    #: The (row, column) of the first and last cell of each merged range.
    merged: tuple[tuple[tuple[int, int], tuple[int, int]], ...] = ()
    #: The workbook's sheets that were passed over.
    hidden: tuple[str, ...] = ()
    #: Whether its format gives error cells as blanks.
    hides_errors: bool = False
    #: If its periods ran across the page, the heading over the labels that are now its columns.
    corner: str | None = None


def too_large(path: Path | InMemory, limit: str) -> Question:
    return Question(
        f"{path.name} is too large: the limit is {limit}", "keep only the columns needed, or sum it by day"
    )


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()
