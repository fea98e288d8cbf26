"""The arguments of `read_history`, checked."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.checks import Flags, Integers, brief, choice
from ..._support.sentences import Flag, Refusal, in_python
from ..column import Column, filters, headings_in, labels_in, sheet_list, texts
from ..options import ROLES, Options, Role
from ..usual import DAYS_IN, Usual
from ..values.dates import possible_dates

PERIODS = tuple(DAYS_IN)


@dataclass(frozen=True)
class ReadSettings:
    #: None for a series whose column is to be guessed.
    columns: dict[Role, Column | None]
    #: The series that have no records.
    usual: dict[Role, Usual]
    date: list[str]
    where: dict[str, list[Any]]
    period: str | None
    sheets: list[str | int]
    dayfirst: bool | None
    decimal: str | None
    encoding: str | None
    blank_is_zero: bool
    leave_out: bool
    #: The first and last day to keep, since 1970.
    start: int | None
    end: int | None
    #: The heading whose values name the goods, or the headings with one kind each.
    goods_by: str | None
    goods_across: list[str]

    @property
    def per_goods(self) -> bool:
        demand = self.columns["demand"]
        return bool(demand and demand.per_goods)

    @property
    def has_dates_to_keep(self) -> bool:
        return self.start is not None or self.end is not None

    def keeps(self, days: Integers, earlier_too: bool = False) -> Flags:
        """Which days lie between ``start`` and ``end``."""
        kept = np.ones(len(days), bool)
        if self.start is not None and not earlier_too:
            kept &= days >= self.start
        if self.end is not None:
            kept &= days <= self.end
        return kept

    def sheets_for(self, role: Role) -> tuple[str | int, ...]:
        """The sheets that were named for one series, or else for both."""
        column = self.columns[role]
        if column and column.sheet is not None:
            return tuple(sheet_list(column.sheet))
        return tuple(self.sheets)

    def headings(self) -> list[str]:
        """Every heading that was named."""
        found = [*self.date, *self.where, *texts("goods", self.goods_by), *self.goods_across]
        for column in filter(None, self.columns.values()):
            found += headings_in(column) + labels_in(column)
        return found

    def filter_values(self) -> list[str]:
        """Every value that rows are to be kept by."""
        wheres = [self.where, *(filters(column.where) for column in self.columns.values() if column)]
        return [str(value) for where in wheres for values in where.values() for value in values]


def checked_settings(given: Options) -> ReadSettings:
    """Validates the options and their combinations, and converts each to one form."""
    dayfirst = given.get("dayfirst")
    goods = given.get("goods")
    if dayfirst not in (None, True, False):
        raise TypeError(f"dayfirst={brief(dayfirst)} is not a flag; pass True, False or None")
    settings = ReadSettings(
        period=_optional_choice("period", given.get("period"), PERIODS),
        columns={role: _as_column(role, given.get(role)) for role in ROLES},
        usual={role: value for role in ROLES if isinstance(value := given.get(role), Usual)},
        date=texts("date", given.get("date")),
        where=filters(given.get("where")),
        sheets=sheet_list(given.get("sheet")),
        dayfirst=dayfirst,
        decimal=_optional_choice("decimal", given.get("decimal"), (".", ",")),
        encoding=given.get("encoding"),
        blank_is_zero=bool(given.get("blank_is_zero")),
        leave_out=bool(given.get("leave_out")),
        start=_as_day("start", given.get("start"), dayfirst),
        end=_as_day("end", given.get("end"), dayfirst),
        goods_by=goods if isinstance(goods, str) else None,
        goods_across=[] if isinstance(goods, str) else texts("goods", goods),
    )
    if goods is not None and not (settings.goods_by or settings.goods_across):
        raise ValueError(
            f"goods={brief(goods)} names nothing; pass a heading or a list of them, or leave it out"
        )
    if settings.per_goods and goods is None:
        raise Refusal(
            "per_goods=True gives each of the goods its own demand, and none are named; name their column "
            "with ",
            Flag("goods"),
            in_python("goods="),
        )
    if goods is not None and "supply" in settings.usual:
        raise Refusal(
            "a guess of the supply is for one kind of goods; leave out ",
            Flag("goods"),
            ", and keep one kind with ",
            Flag("where"),
        )
    if settings.start is not None and settings.end is not None and settings.start > settings.end:
        raise ValueError(f"start={brief(given['start'])} is after end={brief(given['end'])}; swap them")
    return settings


def _optional_choice(name: str, given: Any, options: tuple[str, ...]) -> str | None:
    return None if given is None else choice(name, given, options)


def _as_column(role: Role, given: Any) -> Column | None:
    if isinstance(given, Column | None):
        return given
    if isinstance(given, Usual):
        return None
    if not isinstance(given, str | list | tuple):
        raise TypeError(
            f"{role}={brief(given)} is not a column's name; pass a str, a fairinv.Column or a fairinv.Usual"
        )
    return Column(given)


def _as_day(name: str, given: Any, dayfirst: bool | None) -> int | None:
    """Days since 1970. A year or a month as ``end`` means its last day."""
    if given is None:
        return None
    if isinstance(given, str) and re.fullmatch(r"\d{4}(-(0[1-9]|1[0-2]))?", given):
        whole = np.datetime64(given)
        if name == "end":
            return int((whole + 1).astype("M8[D]").astype(int)) - 1
        return int(whole.astype("M8[D]").astype(int))
    days = _days_meant(given, dayfirst)
    if len(days) != 1:
        raise ValueError(f"{name}={brief(given)} is not one clear date; write it as in 2025-01-31")
    return int(np.datetime64(days.pop(), "D").astype(int))


def _days_meant(given: Any, dayfirst: bool | None) -> set[datetime.date]:
    """Every date that the value could mean. It is empty if the value is no date."""
    if isinstance(given, np.datetime64):
        given = given.astype("M8[D]").item()
    # pandas' NaT is a date that does not equal itself.
    if not isinstance(given, str | datetime.date) or given != given:
        return set()
    dates = possible_dates(given)
    if dayfirst is None:
        return set(dates.values())
    order = "dmy" if dayfirst else "mdy"
    return {dates[order]} if order in dates else set()
