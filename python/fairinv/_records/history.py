"""A store's own record of supply and demand."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._specs.models import Model
from .._specs.processes import Resampled
from .._support.checks import Floats, brief, choice
from .._support.files import PathLike, as_path
from . import words
from .blocks import choose_block_length
from .dates import Days
from .entries import Options, Reader, check_names
from .files import read_sheets
from .periods import PERIODS, align
from .table import Table, missing_column


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """What `read_history` returns: one supply and one demand for each period."""

    #: The first day of each period, or None if the records have no dates.
    dates: Days | None
    supply: Floats
    demand: Floats
    #: Everything that was dropped or adjusted. Those that need a look start with "Warning".
    notes: list[str]
    #: "day", "week", "month", or "period" without dates.
    period: str
    #: The names of the columns of supply and of demand.
    columns: tuple[str, str]
    paths: tuple[Path, ...]

    def model(
        self,
        block_length: int | None = None,
        *,
        overflow_cost: float = 1,
        stockout_cost: float = 1,
        shelf_life: int | None = None,
        shortfall: str = "buy",
    ) -> Model:
        """A model that resamples (supply, demand) pairs in runs of ``block_length`` periods.

        By default the length is chosen from how long surpluses and shortages last in the record.
        """
        if not self.demand.any():
            raise ValueError(
                f"demand={self.columns[1]!r} is zero throughout, so nobody ever comes; name another column"
            )
        length = (
            choose_block_length(self.supply, self.demand, self.period)
            if block_length is None
            else block_length
        )
        return Model(
            Resampled(self.supply, length),
            Resampled(self.demand, length),
            overflow_cost,
            stockout_cost,
            shelf_life,
            shortfall,
        )

    def to_pandas(self) -> pd.DataFrame:
        """One row for each period."""
        return pd.DataFrame(
            {
                **({} if self.dates is None else {"date": self.dates}),
                "supply": self.supply,
                "demand": self.demand,
            }
        )

    def __repr__(self) -> str:
        span = "" if self.dates is None else f", {self.dates[0]} to {self.dates[-1]}"
        totals = f"supply {self.supply.sum():,.10g}, demand {self.demand.sum():,.10g}"
        return "\n".join(
            [
                f"History: {len(self.supply):,} {self.period}s{span}; {totals}",
                *(f"- {note}" for note in self.notes),
            ]
        )


def read_history(
    path: PathLike,
    demand_path: PathLike | None = None,
    *,
    supply: str | None = None,
    demand: str | None = None,
    date: str | Iterable[str] | None = None,
    where: Mapping[str, Any] | str | Iterable[str] | None = None,
    period: str | None = None,
    sheet: str | int | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    blank_is_zero: bool = False,
) -> History:
    """Reads supply and demand from CSV, TSV or Excel files, with one row for each period or transaction.

    Args:
        path: The file with the supply, and with the demand too unless there is a ``demand_path``.
        supply, demand: Column names, in any case and spacing. They are guessed if only one is plausible.
        date: The column of dates, or several: one for each file, or the year, the month and the day.
        where: The rows to keep, as ``{"direction": "in"}`` or ``"direction=in"``, in any file that has it.
        period: "day", "week" or "month". By default the records' own.
        sheet: A workbook's sheet, by name or by position from 0.
        dayfirst, decimal, encoding: They settle 01/02/2024, 1.234 and a legacy code page.
        blank_is_zero: Count a blank cell as zero. By default it is unknown, and its period is left out.
    """
    paths = [as_path("path", path), *([] if demand_path is None else [as_path("demand_path", demand_path)])]
    names = {"supply": supply, "demand": demand}
    for role, name in names.items():
        if not isinstance(name, str | None):
            raise TypeError(f"{role}={brief(name)} is not a column's name; pass a str")
    if dayfirst not in (None, True, False):
        raise TypeError(f"dayfirst={brief(dayfirst)} is not a flag; pass True, False or None")
    period = None if period is None else choice("period", period, PERIODS)
    decimal = None if decimal is None else choice("decimal", decimal, (".", ","))
    options = Options(_texts("date", date), _filters(where), dayfirst, decimal, bool(blank_is_zero))
    wanted = [*filter(None, names.values()), *options.date, *options.where]
    expected = [*wanted, *(str(value) for values in options.where.values() for value in values)]
    files = {
        file: [Table(found, wanted) for found in read_sheets(file, sheet, encoding, expected)]
        for file in dict.fromkeys(paths)
    }
    chosen = _choose_columns(names, {"supply": files[paths[0]], "demand": files[paths[-1]]}, options)

    notes: dict[str, None] = {}
    tables = list(dict.fromkeys(table for table, _ in chosen.values()))
    check_names(options, tables)
    readers = {table: Reader(table, options, notes.setdefault) for table in tables}
    for role, (table, column) in chosen.items():
        if names[role] is None:
            notes.setdefault(f"Took {role} from the column {table.names[column]!r} of {table.label}.")
    pair = [readers[table].entries(column) for table, column in chosen.values()]
    if pair[0].kind == "ordered":
        notes.setdefault("No dates were found, so each row was taken as one period, in order.")
    period, dates, *series = align(pair, period, notes.setdefault)
    return History(
        dates,
        series[0],
        series[1],
        list(notes),
        period,
        (pair[0].name, pair[1].name),
        tuple(file.resolve() for file in files),
    )


def _texts(name: str, given: Any) -> list[str]:
    texts = (
        []
        if given is None
        else list(given)
        if isinstance(given, Iterable) and not isinstance(given, str)
        else [given]
    )
    if not all(isinstance(text, str) for text in texts):
        raise TypeError(f"{name}={brief(given)} is not text; pass a str or a list of them")
    return texts


def _filters(where: Any) -> dict[str, list[Any]]:
    if isinstance(where, Mapping):
        return {
            str(name): list(value) if isinstance(value, list | tuple | set) else [value]
            for name, value in where.items()
        }
    filters: dict[str, list[Any]] = {}
    for text in _texts("where", where):
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise ValueError(f"where={text!r} is not COLUMN=VALUE; write it as in direction=in")
        filters.setdefault(name.strip(), []).append(value.strip())
    return filters


def _choose_columns(
    names: dict[str, str | None], tables: dict[str, list[Table]], options: Options
) -> dict[str, tuple[Table, int]]:
    """The table and column of each role: by name, else by a telling name, else as the only one left."""
    found: dict[str, list[tuple[Table, int]]] = {}
    amounts = {}
    for role, name in names.items():
        if not any(table.numeric if name is None else table.start or table.numeric for table in tables[role]):
            raise ValueError(
                f"{tables[role][0].label} has no rows of numbers; pass a file with a header row and records"
            )
        if name is None:
            used = [
                (table, table.find("where", other))
                for table in tables[role]
                for other in [*options.where, *options.date]
            ]
            amounts[role] = [
                (table, column)
                for table in tables[role]
                for column in table.amounts()
                if (table, column) not in used
            ]
            found[role] = [
                (table, c)
                for table, c in amounts[role]
                if any(map(words.ROLES[role].fullmatch, words.words(table.names[c])))
            ]
            continue
        found[role] = [
            (table, column) for table in tables[role] if (column := table.find(role, name)) is not None
        ]
        if not found[role]:
            raise missing_column(role, name, tables[role])
    for role, other in (("supply", "demand"), ("demand", "supply")):
        if names[role] is None:
            taken = found[other] if len(found[other]) == 1 else []
            found[role] = [place for place in found[role] or amounts[role] if place not in taken]
    # Of several sheets, one that has both columns is the one.
    both = {table for table, _ in found["supply"]} & {table for table, _ in found["demand"]}
    for role, places in found.items():
        places = found[role] = [place for place in places if place[0] in both] if len(both) == 1 else places
        if len(sheets := list(dict.fromkeys(table.label for table, _ in places))) > 1:
            raise ValueError(
                f"{role} could be in any of the sheets {sheets}; name one with --sheet (sheet= in Python)"
            )
        if len(places) != 1:
            columns = [table.names[column] for table, column in places] or tables[role][0].names
            raise ValueError(
                f"{role} could not be told from the columns {columns[:30]}; "
                f"name it with --{role} ({role}= in Python)"
            )
    if found["supply"] == found["demand"]:
        raise ValueError(
            "supply and demand are the same column; name two with --supply and --demand, "
            "or pass a second file"
        )
    return {role: places[0] for role, places in found.items()}
