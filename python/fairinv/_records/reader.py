"""`read_history`: from files, through tables, columns and rows, to periods."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._support.checks import Floats
from .._support.files import PathLike, as_path
from .account import Account, Reading
from .column import Column, Sheets, Where, filters
from .columns.roles import choose_sources
from .columns.settings import PERIODS, ReadSettings, checked_settings
from .columns.source import Source
from .columns.times import TimeReader
from .files.code_pages import note_on_names
from .files.sheet import File, InMemory
from .history import History
from .layout.opening import read_tables
from .layout.table import Table, missing_column
from .options import ROLES, Options, Role, for_role
from .series.balance import notes_on_balance
from .series.drawn import PERIODS_DRAWN, drawn, guess_note
from .series.entries import Entries, read_entries, with_the_same_goods
from .series.periods import Periods, sum_to_periods
from .series.timeline import Pair
from .spelling import plain
from .usual import Usual
from .values.units import unit_in
from .vocabulary import DIRECTION_WORDS, STATUS_WORDS


def read_history(
    path: PathLike | None = None,
    demand_path: PathLike | None = None,
    *,
    supply: str | Column | Usual | None = None,
    demand: str | Column | Usual | None = None,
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
        path: The file with the supply, and with the demand too unless there is a ``demand_path``. It is None
            if both are a `Usual`.
        demand_path: A second file, with the demand.
        supply: The paper's B: a heading in any case and spacing, or a `Column`. It is guessed if only one
            is plausible. A `Usual` stands in for a supply that was never recorded.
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
        leave_out: Go on without rows that have a bad date or number. By default they are an error.

    Returns:
        One supply and one demand for each period, with notes on all that was adjusted.

    Examples:
        >>> import fairinv as fi, pathlib
        >>> rows = "date,kg\\n2025-01-13,4\\n2025-01-13,6\\n2025-01-14,5\\n"
        >>> _ = pathlib.Path("made-up.csv").write_text(rows)
        >>> fi.read_history("made-up.csv", supply="kg", demand=fi.Column()).demand
        array([2., 1.])
    """
    given = {"path": path, "demand_path": demand_path}
    files = [_as_file(name, file) for name, file in given.items() if file is not None]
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
    settings = checked_settings(options)
    _check_files(files, settings)
    account = Account()
    time_reader = TimeReader(settings)
    if files:
        sources = choose_sources(settings, _tables_by_role(files, settings), time_reader, account)
    else:
        sources = {}
    entries = _entries_of(sources, settings, time_reader, account)
    periods = _periods_of(entries, settings, account)
    if not settings.usual:
        account.add_all(notes_on_balance(entries["supply"], entries["demand"], periods, settings.per_goods))
    names = {role: found.name for role, found in entries.items()}
    goods = entries["supply"].goods if "supply" in entries else ()
    series: dict[Role, Floats] = {
        "supply": periods.supply if goods else periods.supply[:, 0],
        "demand": periods.demand if settings.per_goods else periods.demand[:, 0],
    }
    for role, usual in settings.usual.items():
        series[role] = drawn(role, usual, periods.period, periods.dates, periods.supply.sum(axis=1))
        names[role] = _name_of_guess(role, names.get("demand", ""))
        account.add(guess_note(role, usual, periods.period))
    if goods:
        account.add_all(note_on_names(sources["supply"].tables[0].sheet, goods))
    reading = Reading(
        options=_options_to_read_again(settings, sources),
        series={role: found.reading for role, found in entries.items()},
        left_out=tuple(account.left_out),
        units=entries["supply"].units if "supply" in entries else {},
        notes=tuple(account.notes),
        visits_by_size=entries["demand"].visits_by_size if "demand" in entries else (),
    )
    return History(
        dates=periods.dates,
        supply=series["supply"],
        demand=series["demand"],
        notes=[str(note) for note in account.notes],
        period=periods.period,
        columns=(names["supply"], names["demand"]),
        paths=tuple(dict.fromkeys(file.resolve() for file in files)),
        goods=goods,
        _reading=reading,
    )


def _check_files(files: Sequence[File], settings: ReadSettings) -> None:
    """Refuses too few files for the recorded series, or more than would be read."""
    recorded = len(ROLES) - len(settings.usual)
    if recorded and not files:
        raise ValueError(
            "path is missing; name a file of records, or guess both sides with --supply-usual and "
            "--demand-usual (fairinv.Usual in Python)"
        )
    if len(files) > recorded:
        raise ValueError(
            f"{files[-1].name} would not be read, since the {' and the '.join(settings.usual)} would be "
            "guessed; leave out the file or the guess"
        )


def _entries_of(
    sources: dict[Role, Source], settings: ReadSettings, time_reader: TimeReader, account: Account
) -> dict[Role, Entries]:
    """Reads the rows of each recorded series as dated amounts."""
    _check_headings_exist(settings, [table for source in sources.values() for table in source.tables])
    # Each series is paired with the other, or with itself if the other is a guess.
    others = reversed(sources.values())
    entries = {
        source.role: read_entries(source, other, settings, time_reader, account)
        for source, other in zip(sources.values(), others, strict=True)
    }
    if settings.per_goods:
        by_position = bool(sources["supply"].goods)
        entries["supply"], entries["demand"] = with_the_same_goods(
            entries["supply"], entries["demand"], by_position
        )
    return entries


def _periods_of(entries: dict[Role, Entries], settings: ReadSettings, account: Account) -> Periods:
    """Sums the entries to periods. With nothing recorded, it gives placeholders of the length to draw."""
    if recorded := [*entries.values()]:
        return sum_to_periods(Pair(recorded[0], recorded[-1]), settings, account)
    period = settings.period or max((usual.per for usual in settings.usual.values()), key=PERIODS.index)
    always = np.ones((PERIODS_DRAWN[period], 1))
    return Periods(period, None, always, always)


def _name_of_guess(role: Role, demand: str) -> str:
    """The column name of a guessed series, from which a plan takes its unit.

    A guessed supply has the demand's unit.
    """
    if role == "demand":
        return "people (guessed)"
    return f"{unit_in(demand) or 'supply'} (guessed)"


def _as_file(name: str, given: Any) -> File:
    if isinstance(given, InMemory):
        return given
    return as_path(name, given)


def _tables_by_role(files: Sequence[File], settings: ReadSettings) -> dict[Role, list[Table]]:
    """The tables of each recorded series.

    A sheet that both use is one object, so tables compare by identity.
    """

    @functools.cache
    def opened(file: File, sheets: tuple[str | int, ...]) -> list[Table]:
        return read_tables(file, sheets, settings.encoding, settings.headings(), settings.filter_values())

    own = dict(zip(ROLES, (files[0], files[-1]), strict=True))
    return {
        role: opened(file, settings.sheets_for(role))
        for role, file in own.items()
        if role not in settings.usual
    }


def _check_headings_exist(settings: ReadSettings, tables: list[Table]) -> None:
    """A heading of dates, or one to filter by, need only be in one of the tables."""
    for argument, names in (("date", settings.date), ("where", settings.where)):
        for name in names:
            if tables and all(table.find(argument, name) is None for table in tables):
                raise missing_column(argument, name, tables)


def _options_to_read_again(settings: ReadSettings, sources: dict[Role, Source]) -> Options:
    """The options that would read a later file of the same layout, with the guessed columns filled in."""
    options = Options()
    for role in ROLES:
        source = sources.get(role)
        if source is None:
            options |= for_role(role, settings.usual[role])
        elif source.column != Column() or not source.goods:
            options |= for_role(role, replace(source.column, where=_without_names(source.column.where)))
    if settings.date:
        options["date"] = settings.date
    if settings.where:
        options["where"] = _without_names(settings.where)
    if settings.sheets:
        options["sheet"] = settings.sheets
    if settings.decimal:
        options["decimal"] = settings.decimal
    if settings.encoding:
        options["encoding"] = settings.encoding
    if settings.blank_is_zero:
        options["blank_is_zero"] = True
    if goods := settings.goods_by or settings.goods_across:
        options["goods"] = goods
    if settings.dayfirst is not None:
        options["dayfirst"] = settings.dayfirst
    return options


def _without_names(where: Where) -> dict[str, list[str | None]]:
    """The filter with its values replaced by None, as they could be people's names.

    Words such as "in" and "received" stay.
    """
    return {
        name: [str(value) if plain(value) in DIRECTION_WORDS | STATUS_WORDS else None for value in values]
        for name, values in filters(where).items()
    }
