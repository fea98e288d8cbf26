"""`read_history`: from files, through tables, columns and rows, to periods."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._support.checks import brief, choice
from .._support.files import PathLike, as_path
from .calendars import PERIODS
from .choosing import choose_sources
from .column import Column, Sheets, Where, as_data, filters, sheet_list, texts
from .entries import read_entries
from .history import History
from .periods import align
from .questions import ROLES
from .request import Account, Request, as_column, as_day
from .sheet import InMemory
from .table import Table, missing_column, read_tables
from .times import Times, read_times
from .words import DIRECTION_WORDS, plain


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
    files: dict[str, Any] = {"path": path} | ({} if demand_path is None else {"demand_path": demand_path})
    paths = [file if isinstance(file, InMemory) else as_path(name, file) for name, file in files.items()]
    if dayfirst not in (None, True, False):
        raise TypeError(f"dayfirst={brief(dayfirst)} is not a flag; pass True, False or None")
    period = None if period is None else choice("period", period, PERIODS)
    request = Request(
        {"supply": as_column("supply", supply), "demand": as_column("demand", demand)},
        texts("date", date),
        filters(where),
        dayfirst,
        None if decimal is None else choice("decimal", decimal, (".", ",")),
        bool(blank_is_zero),
        bool(leave_out),
        as_day("start", start, dayfirst),
        as_day("end", end, dayfirst),
        goods if isinstance(goods, str) else None,
        [] if isinstance(goods, str) else texts("goods", goods),
    )
    if goods is not None and not (request.goods_by or request.goods_across):
        raise ValueError(
            f"goods={brief(goods)} names nothing; pass a heading or a list of them, or leave it out"
        )
    if request.start is not None and request.end is not None and request.start > request.end:
        raise ValueError(f"start={brief(start)} is after end={brief(end)}; swap them")

    @functools.cache
    def opened(file: Path | InMemory, sheets: tuple[str | int, ...]) -> list[Table]:
        return read_tables(file, sheets, encoding, request.headings(), request.expected_text())

    asked = {
        role: tuple(sheet_list(column.sheet if column and column.sheet is not None else sheet))
        for role, column in request.columns.items()
    }
    tables = {
        role: opened(file, asked[role]) for role, file in zip(ROLES, (paths[0], paths[-1]), strict=True)
    }
    account = Account()

    @functools.cache
    def times_of(table: Table) -> Times:
        return read_times(table, request)

    sources = choose_sources(request, tables, {role for role in ROLES if asked[role]}, times_of, account)
    used = [table for source in sources for table in source.columns]
    for argument, names in (("date", request.date), ("where", request.where)):
        for name in names:
            if all(table.find(argument, name) is None for table in used):
                raise missing_column(argument, name, used)
    pair = [
        read_entries(source, other, request, times_of, account) for source, other in (sources, sources[::-1])
    ]
    own, dates, amounts, people = align(pair, period, request, account)

    options = {
        **{
            source.role: as_data(source.column)
            for source in sources
            if source.column != Column() or not source.goods
        },
        **{
            "date": request.date,
            "where": request.where,
            "sheet": sheet_list(sheet),
            "decimal": decimal,
            "encoding": encoding,
        },
        **{"blank_is_zero": request.blank_is_zero, "goods": request.goods_by or request.goods_across},
    }
    options = {key: value for key, value in options.items() if value} | (
        {} if dayfirst is None else {"dayfirst": dayfirst}
    )
    reading = {
        "options": _without_names(options),
        "series": {entries.role: entries.description for entries in pair},
        "left_out": account.left_out,
        "units": pair[0].units,
    }
    headings, read = (pair[0].name, pair[1].name), tuple(dict.fromkeys(file.resolve() for file in paths))
    return History(
        dates,
        amounts if pair[0].goods else amounts[:, 0],
        people[:, 0],
        list(account.notes),
        own,
        headings,
        read,
        pair[0].goods,
        reading,
    )


def _without_names(options: dict[str, Any]) -> dict[str, Any]:
    """A filter's value could be somebody's name, so any but words such as "in" becomes None."""
    kept = {key: _without_names(value) if key in ROLES else value for key, value in options.items()}
    if "where" in kept:
        kept["where"] = {
            name: [str(value) if plain(value) in DIRECTION_WORDS else None for value in values]
            for name, values in kept["where"].items()
        }
    return kept
