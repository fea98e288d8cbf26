"""`read_history`: from files, through tables, columns and rows, to periods."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from .._support.files import PathLike, as_path
from .account import Account, Reading
from .column import Column, Sheets, Where, filters
from .columns.request import Request, checked_request
from .columns.roles import choose_sources
from .columns.source import Source
from .columns.times import Clock
from .files.sheet import File, InMemory
from .history import History
from .layout.opening import read_tables
from .layout.table import Table, missing_column
from .options import Options, Role
from .series.entries import read_entries
from .series.periods import sum_to_periods
from .series.timeline import Pair
from .spelling import plain
from .vocabulary import DIRECTION_WORDS


def read_history(
    path: PathLike,
    demand_path: PathLike | None = None,
    *,
    supply: str | Column | None = None,
    demand: str | Column | None = None,
    date: str | Iterable[str] | None = None,
    where: Where = None,
    period: str | None = None,
    sheet: Sheets = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    blank_is_zero: bool = False,
    start: Any = None,
    end: Any = None,
    goods: str | Sequence[str] | None = None,
    leave_out: bool = False,
) -> History:
    """Reads supply and demand from CSV, TSV or Excel files, with one row for each period or transaction.

    Args:
        path: The file with the supply, and with the demand too unless there is a ``demand_path``.
        demand_path: A second file, with the demand.
        supply: The paper's B: a heading in any case and spacing, or a `Column`. It is guessed if only one
            is plausible.
        demand: The paper's N, likewise.
        date: The column of dates, or several: one for each file, or the year, the month and the day.
        where: The rows to keep, as ``{"direction": "in"}`` or ``"direction=in"``, in any file that has it.
        period: "day", "week", "month", "quarter" or "year". By default the records' own.
        sheet: A workbook's sheet, by name or by position from 0, or a list of sheets to join.
        dayfirst: Whether 01/02/2024 is 1 February.
        decimal: The decimal mark, "." or ",".
        encoding: A legacy code page, such as "cp1250".
        blank_is_zero: Count a period's blank cell as zero. By default it is unknown, and the period is left
            out. A blank in a list of transactions is always nothing.
        start: The first date to keep.
        end: The last date to keep.
        goods: A heading whose values name the kinds of goods, or a list of headings with one kind each.
        leave_out: Go on even if much of the record cannot be used. By default that is an error.

    Returns:
        One supply and one demand for each period, with notes on all that was adjusted.

    Examples:
        >>> import fairinv as fi, pathlib
        >>> rows = "date,kg\\n2025-01-13,4\\n2025-01-13,6\\n2025-01-14,5\\n"
        >>> _ = pathlib.Path("made-up.csv").write_text(rows)
        >>> fi.read_history("made-up.csv", supply="kg", demand=fi.Column()).demand
        array([2., 1.])
    """
    files = [_as_file("path", path)]
    if demand_path is not None:
        files.append(_as_file("demand_path", demand_path))
    options = Options(
        supply=supply,
        demand=demand,
        date=date,
        where=where,
        period=period,
        sheet=sheet,
        dayfirst=dayfirst,
        decimal=decimal,
        encoding=encoding,
        blank_is_zero=blank_is_zero,
        start=start,
        end=end,
        goods=goods,
        leave_out=leave_out,
    )
    return read_files(files, options)


def read_files(files: Sequence[File], options: Options) -> History:
    """`read_history`, with its options as a value. The demand is in the last of the one or two files."""
    request = checked_request(options)
    account, clock = Account(), Clock(request)
    supply, demand = choose_sources(request, _tables_by_role(files, request), clock, account)
    _check_headings_exist(request, supply.tables + demand.tables)
    pair = Pair(
        read_entries(supply, demand, request, clock, account),
        read_entries(demand, supply, request, clock, account),
    )
    periods = sum_to_periods(pair, request, account)
    reading = Reading(
        options=_options_to_read_again(request, supply, demand),
        series={entries.role: entries.reading for entries in pair},
        left_out=tuple(account.left_out),
        units=pair.supply.units,
        notes=tuple(account.notes),
    )
    return History(
        dates=periods.dates,
        supply=periods.supply if pair.supply.goods else periods.supply[:, 0],
        demand=periods.demand[:, 0],
        notes=[str(note) for note in account.notes],
        period=periods.period,
        columns=(pair.supply.name, pair.demand.name),
        paths=tuple(dict.fromkeys(file.resolve() for file in files)),
        goods=pair.supply.goods,
        _reading=reading,
    )


def _as_file(name: str, given: Any) -> File:
    return given if isinstance(given, InMemory) else as_path(name, given)


def _tables_by_role(files: Sequence[File], request: Request) -> dict[Role, list[Table]]:
    """Both series get the very same tables where they read the same sheets."""

    @functools.cache
    def opened(file: File, sheets: tuple[str | int, ...]) -> list[Table]:
        return read_tables(file, sheets, request.encoding, request.headings(), request.filter_values())

    return {
        "supply": opened(files[0], request.sheets_for("supply")),
        "demand": opened(files[-1], request.sheets_for("demand")),
    }


def _check_headings_exist(request: Request, tables: list[Table]) -> None:
    """A heading of dates, or one to filter by, need only be in one of the tables."""
    for argument, names in (("date", request.date), ("where", request.where)):
        for name in names:
            if all(table.find(argument, name) is None for table in tables):
                raise missing_column(argument, name, tables)


def _options_to_read_again(request: Request, supply: Source, demand: Source) -> Options:
    """Those that say how such a file is laid out, with the guesses filled in."""
    options = Options()
    if supply.column != Column() or not supply.goods:
        options["supply"] = replace(supply.column, where=_without_names(supply.column.where))
    options["demand"] = replace(demand.column, where=_without_names(demand.column.where))
    if request.date:
        options["date"] = request.date
    if request.where:
        options["where"] = _without_names(request.where)
    if request.sheets:
        options["sheet"] = request.sheets
    if request.decimal:
        options["decimal"] = request.decimal
    if request.encoding:
        options["encoding"] = request.encoding
    if request.blank_is_zero:
        options["blank_is_zero"] = True
    if goods := request.goods_by or request.goods_across:
        options["goods"] = goods
    if request.dayfirst is not None:
        options["dayfirst"] = request.dayfirst
    return options


def _without_names(where: Where) -> dict[str, list[str | None]]:
    """A filter's value could be somebody's name, so any but words such as "in" becomes None."""
    return {
        name: [str(value) if plain(value) in DIRECTION_WORDS else None for value in values]
        for name, values in filters(where).items()
    }
