"""A column of cells as dates. One order of day and month is chosen for all of it."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._support.sentences import Flag, Refusal, Words, in_python, sentence
from ..files.sheet import Cell
from ..notes import TO_LEAVE_OUT, Answer, Note, Question, remark
from ..options import Options
from .dates import ORDERS, DateByOrder, Days, possible_dates, without_time
from .quoting import quoted

_ORDER_NAMES = {"dmy": "day-month-year", "mdy": "month-day-year", "ymd": "year-month-day"}
#: The distinct cells that are checked for a time of day.
_CELLS_LOOKED_AT = 1000
#: An order is the column's own if this share of its dates fit it.
_MOSTLY_FITTING = 0.9
#: Year-month-day is chosen if every other order spreads the dates over this many times its span.
_MISREAD_SPREAD = 5
#: Up to twelve dates can be evenly spaced both as days and as months.
_MONTHS_A_YEAR = 12


def read_dates(
    cells: list[Cell], dayfirst: bool | None, place: Callable[[int], str], lenient: bool = False
) -> tuple[Days, list[Note]]:
    """The dates, with NaT for cells that are none, and notes. ``place`` names a cell for a message.

    If it is ``lenient``, a few cells in another order than the rest are no dates.
    """
    column = _DateColumn(cells, place)
    if lenient:
        column.drop_misfits(dayfirst)
    orders = column.orders_that_fit(dayfirst)
    order = orders[0]
    notes = []
    if column.differ(orders):
        order = column.likeliest(orders)
        notes.append(remark(f"{column.ambiguous_example()}: dates were read as {_ORDER_NAMES[order]}."))
    column.check_has_years(order)
    return column.days(order)[column.codes], notes


class _DateColumn:
    def __init__(self, cells: list[Cell], place: Callable[[int], str]) -> None:
        self.cells = cells
        self.place = place
        self.codes, distinct = pd.factorize(np.array(cells, dtype=object))
        if any(isinstance(cell, str) and ":" in cell for cell in distinct[:_CELLS_LOOKED_AT]):
            # A million timestamps fall on few days.
            inner, distinct = pd.factorize(np.array([*map(without_time, distinct)], dtype=object))
            self.codes = inner[self.codes]
        self.dates = [possible_dates(cell, numbers_too=True) for cell in distinct]
        self.valid = np.array([*map(bool, self.dates)], bool)
        self.texts = [str(cell) for cell in distinct[self.valid]]

    def days(self, order: str) -> Days:
        """Each distinct cell under that order."""
        return np.array([dates.get(order) for dates in self.dates], dtype="M8[D]")

    def _valid_days(self, order: str) -> Days:
        return np.asarray(self.days(order)[self.valid])

    def _example(self, test: Callable[[DateByOrder], bool]) -> str:
        index = next(index for index, dates in enumerate(self.dates) if dates and test(dates))
        row = int(np.argmax(self.codes == index))
        return f"{self.place(row)} has {quoted(self.cells[row])}"

    def _misfit(self, order: str) -> str:
        return self._example(lambda dates: order not in dates)

    def ambiguous_example(self) -> str:
        return self._example(lambda dates: len(set(dates.values())) > 1)

    def drop_misfits(self, dayfirst: bool | None) -> None:
        """Treats the few cells that do not fit the column's best order as no dates."""
        orders = ORDERS if dayfirst is None else ["dmy" if dayfirst else "mdy"]
        fits = max((np.array([order in dates for dates in self.dates], bool) for order in orders), key=np.sum)
        if fits.sum() >= _MOSTLY_FITTING * self.valid.sum():
            self.dates = [dates if fit else {} for dates, fit in zip(self.dates, fits, strict=True)]
            self.valid = fits

    def orders_that_fit(self, dayfirst: bool | None) -> list[str]:
        """The allowed orders under which every date is valid. It stops if there is none."""
        allowed = list(ORDERS)
        fix: Words = sentence("write them all in one order, or if they are few, ", TO_LEAVE_OUT)
        if dayfirst is not None:
            allowed = ["dmy" if dayfirst else "mdy"]
            fix = sentence("change ", Flag("dayfirst"), " or ", Flag("monthfirst"), in_python("dayfirst="))
        if orders := [order for order in allowed if all(order in dates for dates in self.dates if dates)]:
            return orders
        misfits = " and ".join(map(self._misfit, allowed[:2]))
        raise Refusal(f"{misfits}, so the dates do not fit one order of day and month; ", fix)

    def differ(self, orders: list[str]) -> bool:
        """Whether those orders give different dates."""
        return any((self._valid_days(order) != self._valid_days(orders[0])).any() for order in orders[1:])

    def likeliest(self, orders: list[str]) -> str:
        """The order that the column as a whole points to. It asks if there is none."""
        spans = {order: int(np.ptp(self._valid_days(order).astype(int))) for order in orders}
        orders = [order for order in orders if order != "ymd"]
        if "ymd" in spans and _MISREAD_SPREAD * spans["ymd"] < min(spans[order] for order in orders):
            return "ymd"
        if not self.differ(orders):
            return orders[0]
        regular = [order for order in orders if _is_regular(self._valid_days(order))]
        if len(regular) == 1 and self.valid.sum() > _MONTHS_A_YEAR:
            return regular[0]
        # Those who write dates with points put the day first.
        if all("." in text for text in self.texts):
            return "dmy"
        raise Question(
            f"{self.ambiguous_example()}, and the dates are ambiguous throughout: day first or month first",
            "pass --dayfirst or --monthfirst (dayfirst=True or False in Python)",
            [
                Answer("Day first: 01/02 is 1 February", Options(dayfirst=True)),
                Answer("Month first: 01/02 is January 2", Options(dayfirst=False)),
            ],
        )

    def check_has_years(self, order: str) -> None:
        """Refuses Jan-13, Jan-14, Jan-15, which parse as months a year apart but are days with no year."""
        steps = np.diff(self._valid_days(order).astype("M8[M]").astype(int))
        yearly = len(steps) > 2 and (abs(steps) == _MONTHS_A_YEAR).mean() > 0.5
        if yearly and not any(re.search(r"\d{4}|\d\D+\d", text) for text in self.texts):
            raise ValueError(f"{self._example(bool)}, a date with no year; add the year")


def _is_regular(days: Days) -> bool:
    """Whether the dates are evenly spaced, in days or in months."""
    days = np.unique(days)
    for times in (days, days.astype("M8[M]")):
        if len(set(np.diff(times).tolist())) == 1 and times[1] > times[0]:
            return True
    return False
