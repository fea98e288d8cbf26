"""The arguments of `read_history`, checked, and the account that is kept while reading."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.checks import brief
from .column import Column, filters, texts
from .dates import readings
from .words import count


@dataclass(frozen=True)
class Request:
    #: By role. None is to be guessed.
    columns: dict[str, Column | None]
    date: list[str]
    where: dict[str, list[Any]]
    dayfirst: bool | None
    decimal: str | None
    blank_is_zero: bool
    leave_out: bool
    #: The first and last day to keep, since 1970.
    start: int | None
    end: int | None
    #: The heading whose values name the goods, or the headings with one kind each.
    goods_by: str | None
    goods_across: list[str]

    def headings(self) -> list[str]:
        found = [*self.date, *self.where, *texts("goods", self.goods_by), *self.goods_across]
        for column in filter(None, self.columns.values()):
            found += [
                *texts("name", column.name),
                *filters(column.where),
                *texts("once_per", column.once_per or None),
            ]
        return found

    def expected_text(self) -> list[str]:
        wheres = [self.where, *(filters(column.where) for column in self.columns.values() if column)]
        return [
            *self.headings(),
            *(str(value) for where in wheres for values in where.values() for value in values),
        ]


@dataclass
class Account:
    """All that was adjusted, as sentences, and what was left out, as data too."""

    notes: dict[str, None] = field(default_factory=dict)
    left_out: list[dict[str, Any]] = field(default_factory=list)

    def note(self, text: str, warning: Any = False) -> None:
        self.notes.setdefault("Warning: " * bool(warning) + text)

    def leave(self, place: str, number: int, kind: str, warning: Any = False) -> None:
        self.note(f"{place}: left out {count(number, kind)}, starting here.", warning)
        self.tally(place, number, kind)

    def tally(self, place: str, number: int, kind: str) -> None:
        if number and (entry := {"what": kind, "count": int(number), "where": place}) not in self.left_out:
            self.left_out.append(entry)


def as_column(role: str, given: Any) -> Column | None:
    if isinstance(given, Column | None):
        return given
    if not isinstance(given, str | list | tuple):
        raise TypeError(f"{role}={brief(given)} is not a column's name; pass a str or a fairinv.Column")
    return Column(given)


def as_day(name: str, given: Any, dayfirst: bool | None) -> int | None:
    """A year or a month as ``end`` means its last day."""
    if given is None:
        return None
    if isinstance(given, str) and re.fullmatch(r"\d{4}(-(0[1-9]|1[0-2]))?", given):
        whole = np.datetime64(given)
        return int((whole + (name == "end")).astype("M8[D]").astype(int)) - (name == "end")
    value = given.astype("M8[D]").item() if isinstance(given, np.datetime64) else given
    found = readings(value) if isinstance(value, str | datetime.date) and value == value else {}
    days = {
        day for order, day in found.items() if dayfirst is None or order == ("dmy" if dayfirst else "mdy")
    }
    if len(days) != 1:
        raise ValueError(f"{name}={brief(given)} is not one clear date; write it as in 2025-01-31")
    return int(np.datetime64(days.pop(), "D").astype(int))
