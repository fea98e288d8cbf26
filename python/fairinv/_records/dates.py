"""Dates as people write them. One order of day and month is chosen for a whole column."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .questions import Question
from .words import DATE_FILLER, MONTHS, plain, quoted

Days: TypeAlias = NDArray[np.datetime64]
#: The date that a cell is under each order that fits it: "dmy", "mdy" or "ymd".
_Readings: TypeAlias = dict[str, datetime.date]

# The date is taken as it is written, in the record's own time zone.
_TIME = re.compile(
    r"(?:T|\b)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[AaPp]\.?[Mm]\.?)?\s*(?:[A-Z]{1,4}\b)?\s*(?:[-+]\d\d(?::?\d\d)?)?"
)
_QUARTER = re.compile(
    r"(?:fy ?)?(\d{4}|\d\d)(?:[-/]\d\d)?\W*(?:q|qtr|quarter)\W?([1-4])"
    r"|(?:q|qtr|quarter)\W?([1-4])\W*(?:fy ?)?(\d{4}|\d\d)(?:[-/]\d\d)?"
)
_ORDERS = ("dmy", "mdy", "ymd")


def full_year(digits: str) -> int:
    """Two digits are the latest such year that is at most ten years ahead."""
    latest = datetime.date.today().year + 10
    return int(digits) if len(digits) > 2 else latest - (latest - int(digits)) % 100


def _date(year: str, month: Any, day: Any) -> datetime.date | None:
    try:
        valid = len(year) in (2, 4) and 1600 < full_year(year) < 2300
        return datetime.date(full_year(year), int(month), int(day)) if valid else None
    except (ValueError, OverflowError):
        return None


def _from_number(text: str) -> datetime.date | None:
    """20240131, 202401, a spreadsheet's serial day, or Unix time."""
    whole = text.partition(".")[0]
    if len(whole) in (6, 8):
        return _date(whole[:4], whole[4:6], whole[6:] or 1)
    if len(whole) == 5:
        return datetime.date(1899, 12, 30) + datetime.timedelta(int(whole))
    return (
        datetime.date(1970, 1, 1) + datetime.timedelta(int(whole[:10]) // 86400)
        if len(whole) in (10, 13)
        else None
    )


def readings(cell: Any, numbers_too: bool = False) -> _Readings:
    found: datetime.date | None = None
    if isinstance(cell, datetime.date):
        return dict.fromkeys(_ORDERS, datetime.date(cell.year, cell.month, cell.day))
    text = plain(_TIME.sub(" ", cell) if isinstance(cell, str) else cell)
    text = re.sub(r"^(w/?[ec]|w(ee)?k (end|beginn|start|commenc)\w*|week of)\W+", "", text)
    if quarter := _QUARTER.fullmatch(text):
        found = _date(quarter[1] or quarter[4], 3 * int(quarter[2] or quarter[3]) - 2, 1)
        return dict.fromkeys(_ORDERS, found) if found else {}
    text = re.sub(r"^(\d{4})\W?m(\d\d?)$", r"\1-\2", text)
    numbers = re.findall(r"[0-9]+", text)
    names = [
        word for word in re.findall(r"[^\W\d_]+", text) if word in MONTHS or not DATE_FILLER.fullmatch(word)
    ]
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text) and not re.fullmatch(r"[0-9]{2}\.(19|20)[0-9]{2}", text):
        found = _from_number(text) if numbers_too else None
    elif week := re.fullmatch(r"((?:19|20)\d\d)\W?w(\d\d?)", text):
        first = datetime.date.fromisocalendar(int(week[1]), 1, 1)
        found = first + datetime.timedelta(weeks=int(week[2]) - 1) if 1 <= int(week[2]) <= 53 else None
    elif len(names) == 1 and names[0] in MONTHS and len(numbers) in (1, 2):
        year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        # 24-Jan is a day with no year, while Jan-24 is a month.
        found = (
            _date(year, MONTHS[names[0]], *(day or [1]))
            if day or len(year) == 4 or text[0].isalpha()
            else None
        )
    elif not names and len(numbers) == 2 and ("," not in text) and ("." not in text or numbers_too):
        year, month = sorted(numbers, key=len, reverse=True)
        found = _date(year, month, 1) if len(year) == 4 else None
    elif not names and len(numbers) == 3 and len(numbers[0]) == 4:
        found = _date(*numbers)
    elif not names and len(numbers) == 3:
        a, b, c = numbers
        options = {
            "dmy": _date(c, b, a),
            "mdy": _date(c, a, b),
            "ymd": _date(a, b, c) if len(c) < 3 else None,
        }
        return {order: date for order, date in options.items() if date}
    return dict.fromkeys(_ORDERS, found) if found else {}


def _is_regular(days: Days) -> bool:
    days = np.unique(days)
    return any(
        len(set(np.diff(steps).tolist())) == 1 and steps[1] > steps[0]
        for steps in (days, days.astype("M8[M]"))
    )


def read_dates(
    cells: list[Any], dayfirst: bool | None, where: Callable[[int], str]
) -> tuple[Days, list[str]]:
    """The dates, with NaT for cells that are none, and notes. ``where`` names a cell for a message."""
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    if any(isinstance(cell, str) and ":" in cell for cell in distinct[:1000]):
        stripped = [_TIME.sub(" ", cell) if isinstance(cell, str) else cell for cell in distinct]
        inner, distinct = pd.factorize(np.array(stripped, dtype=object))
        codes = inner[codes]
    read = [readings(cell, numbers_too=True) for cell in distinct]

    def example(test: Callable[[_Readings], bool]) -> str:
        row = int(
            np.argmax(codes == next(index for index, found in enumerate(read) if found and test(found)))
        )
        return f"{where(row)} has {quoted(cells[row])}"

    allowed = _ORDERS if dayfirst is None else ("dmy",) if dayfirst else ("mdy",)
    orders = [order for order in allowed if all(order in found for found in read if found)]
    if not orders:
        misfits = (example(lambda found, order=order: order not in found) for order in allowed[:2])  # type: ignore[misc]
        fix = (
            "write them all in one order"
            if dayfirst is None
            else "change --dayfirst or --monthfirst (dayfirst= in Python)"
        )
        raise ValueError(
            f"{' and '.join(misfits)}, so the dates do not fit one order of day and month; {fix}"
        )
    options = {order: np.array([found.get(order) for found in read], dtype="M8[D]") for order in orders}
    valid = ~np.isnat(options[orders[0]])
    notes = []
    if any((options[order] != options[orders[0]])[valid].any() for order in orders):
        # A day misread as a year spreads the record over decades.
        spans = {order: int(np.ptp(options[order][valid].astype(int))) for order in orders}
        if "ymd" in orders:
            year_first = 5 * spans["ymd"] < min(spans[order] for order in orders if order != "ymd")
            orders = ["ymd"] if year_first else orders[:-1]
        found = example(lambda found: len(set(found.values())) > 1)
        if (options[orders[0]] != options[orders[-1]])[valid].any():
            regular = [order for order in orders if valid.sum() > 12 and _is_regular(options[order][valid])]
            dotted = all("." in str(cell) for cell in distinct[valid])
            orders = regular if len(regular) == 1 else ["dmy"] if dotted else orders
            if len(orders) > 1:
                raise Question(
                    f"{found}, and the dates are ambiguous throughout: day first or month first",
                    "pass --dayfirst or --monthfirst (dayfirst=True or False in Python)",
                    [
                        ("Day first: 01/02 is 1 February", {"dayfirst": True}),
                        ("Month first: 01/02 is January 2", {"dayfirst": False}),
                    ],
                )
        notes.append(
            f"{found}: dates were read as "
            f"{'-'.join({'d': 'day', 'm': 'month', 'y': 'year'}[c] for c in orders[0])}."
        )
    days: Days = options[orders[0]]
    steps = np.diff(days[valid].astype("M8[M]").astype(int))
    if (
        len(steps) > 2
        and (abs(steps) == 12).mean() > 0.5
        and not any(re.search(r"\d{4}|\d\D+\d", str(c)) for c in distinct[valid])
    ):
        raise ValueError(f"{example(bool)}, a date with no year; add the year")
    return days[codes], notes
