"""The amounts in some rows of a table."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..._support.checks import Flags, Floats, Integers
from ..account import Account
from ..columns.settings import ReadSettings
from ..columns.source import ABSENT
from ..files.sheet import Cell, cell_at, is_blank
from ..layout.table import Table
from ..values.number_columns import CellHandling, DecimalEvidence, MixedUnits, read_numbers
from ..values.numbers import loose_number
from ..values.units import unit_in


@dataclass(frozen=True)
class AmountColumns:
    """Reads the numbers in one series' columns of one table."""

    table: Table
    #: With none, each row counts as one.
    columns: tuple[int, ...]
    time_columns: list[int]
    settings: ReadSettings
    account: Account
    #: The unit that the cells of each kind of goods state, as they are read.
    units: dict[int, str] = field(default_factory=dict)

    def read(self, rows: Integers, kinds: Integers) -> tuple[Floats, Flags]:
        """A column of values for each heading, and which rows hold text or an error in place of a number."""
        has_text = np.zeros(len(rows), bool)
        if not self.columns:
            return np.ones((len(rows), 1)), has_text
        values = np.full((len(rows), len(self.columns)), np.nan)
        for index, column in enumerate(self.columns):
            if column == ABSENT or not len(rows):
                continue
            cells = np.array(self.table.cells(column), dtype=object)[rows]
            try:
                values[:, index] = self._numbers(column, rows, cells.tolist(), np.unique(kinds))
            except MixedUnits:
                for kind in np.unique(kinds):
                    own = kinds == kind
                    values[own, index] = self._numbers(
                        column, rows[own], cells[own].tolist(), np.array([kind])
                    )
            unknown = np.flatnonzero(np.isnan(values[:, index]))
            has_text[unknown] |= ~np.array([*map(is_blank, cells[unknown])], bool)
        return values, has_text

    def roughly(self, rows: Integers) -> Floats:
        """Approximate row sums that never raise an error, for rows that will be left out."""
        if not self.columns:
            return np.ones(len(rows))
        present = [column for column in self.columns if column != ABSENT]
        sums = [
            np.nansum([loose_number(cell_at(self.table.rows[row], column)) for column in present])
            for row in rows.tolist()
        ]
        return np.array(sums, float)

    def _numbers(self, column: int, rows: Integers, cells: list[Cell], kinds: Integers) -> Floats:
        evidence = DecimalEvidence(self.settings.decimal, self._neighbours, self.table.sheet.separator == ",")
        handling = CellHandling(unit_in(self.table.names[column]), len(kinds) == 1, self.settings.leave_out)
        found = read_numbers(cells, evidence, handling, lambda index: self.table.place(rows[index], column))
        self.account.add_all(found.notes)
        if found.unit and len(self.columns) == 1:
            self.units.update(dict.fromkeys(kinds.tolist(), found.unit))
        return found.values

    def _neighbours(self) -> Iterator[Cell]:
        """Sample cells of the table's columns of numbers, as evidence of the decimal mark."""
        for column in self.table.numeric:
            if column not in self.time_columns:
                yield from self.table.sample(column)
