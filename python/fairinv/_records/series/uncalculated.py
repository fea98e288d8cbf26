"""Warnings of formulas that were never calculated, in a column that has true values too."""

from __future__ import annotations

from collections.abc import Iterator

from ..._support.checks import Integers
from ..._support.sentences import count
from ..files.sheet import UNCALCULATED, cell_at
from ..layout.table import Table
from ..notes import Note, warning

_FIX = "open the workbook in Excel or LibreOffice, recalculate it, and save it again."


def notes_on_formulas(table: Table, rows: Integers, columns: list[int]) -> Iterator[Note]:
    """Explains the formulas with no true value among those cells."""
    if table.sheet.name is None:
        return
    for column in columns:
        if unknown := [row for row in rows.tolist() if cell_at(table.rows[row], column) == UNCALCULATED]:
            yield warning(
                f"{table.place(unknown[0], column)}: formulas that were never worked out start here, in "
                f"{count(len(unknown), 'row')}; {_FIX}"
            )
    for (top, column), (bottom, _) in table.sheet.doubtful_zeros:
        zeros = rows[(rows >= top - table.start) & (rows <= bottom - table.start)]
        if column in columns and len(zeros) and table.sheet.corner is None:
            yield warning(
                f"{table.place(zeros[0], column)}: every formula from here down is saved as 0, and was read "
                f"so, but perhaps they were never worked out; {_FIX}"
            )
