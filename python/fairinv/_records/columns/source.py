"""Where one series is kept."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..column import Column, filters
from ..layout.table import Table
from ..options import Options, Role, for_role

#: In place of a column that one of several sheets lacks.
ABSENT = -1


class Place(NamedTuple):
    """A table and its columns of amounts. Counting rows needs none."""

    table: Table
    columns: tuple[int, ...]

    @property
    def heading(self) -> str:
        return self.table.names[self.columns[0]]


@dataclass(frozen=True)
class Source:
    role: Role
    #: As it was asked for, with a guessed heading filled in.
    column: Column
    columns: dict[Table, tuple[int, ...]]
    #: The names of the goods, if each has a column.
    goods: tuple[str, ...] = ()

    @property
    def tables(self) -> list[Table]:
        return list(self.columns)

    @property
    def headings(self) -> list[str]:
        """The headings of its amounts, as the sheets spell them."""
        names = (table.names[column] for table in self.columns for column in self.present(table))
        return list(dict.fromkeys(names))

    def present(self, table: Table) -> list[int]:
        """Its columns of amounts in one table."""
        return [column for column in self.columns.get(table, ()) if column != ABSENT]

    def read_as(self, column: Column) -> Options:
        """The option that reads this series in another way."""
        return for_role(self.role, column)

    def keeping(self, heading: str, values: list[str]) -> Options:
        """The option that reads this series with one more filter."""
        return self.read_as(replace(self.column, where={**filters(self.column.where), heading: values}))
