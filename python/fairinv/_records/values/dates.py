"""One cell as a date, as people write them."""

from __future__ import annotations

import datetime
import re
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..files.sheet import Cell
from ..spelling import plain
from ..vocabulary import DATE_FILLER, MONTHS
from .numbers import is_number

Days: TypeAlias = NDArray[np.datetime64]
#: The date that a cell is under each of the `ORDERS` that fits it.
DateByOrder: TypeAlias = dict[str, datetime.date]

ORDERS = ("dmy", "mdy", "ymd")
#: A time of day and its zone. It is dropped, so a date stays in the record's own time zone.
_TIME = re.compile(
    r"(?:T|\b)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[AaPp]\.?[Mm]\.?)?\s*(?:[A-Z]{1,4}\b)?\s*(?:[-+]\d\d(?::?\d\d)?)?"
)
_WEEK_PREFIX = re.compile(r"^(w/?[ec]|w(ee)?k (end|beginn|start|commenc)\w*|week of)\W+")
_QUARTER = re.compile(
    r"(?:fy ?)?(\d{4}|\d\d)(?:[-/]\d\d)?\W*(?:q|qtr|quarter)\W?([1-4])"
    r"|(?:q|qtr|quarter)\W?([1-4])\W*(?:fy ?)?(\d{4}|\d\d)(?:[-/]\d\d)?"
)
_ISO_WEEK = re.compile(r"((?:19|20)\d\d)\W?w(\d\d?)")
_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")
_MONTH_DOT_YEAR = re.compile(r"[0-9]{2}\.(19|20)[0-9]{2}")
_PLAUSIBLE_YEARS = range(1601, 2300)
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)
_UNIX_EPOCH = datetime.date(1970, 1, 1)
_SECONDS_A_DAY = 86_400


def full_year(digits: str) -> int:
    """The year that the digits name. Two digits are the latest such year that is at most ten years ahead."""
    if len(digits) > 2:
        return int(digits)
    latest = datetime.date.today().year + 10
    return latest - (latest - int(digits)) % 100


def without_time(cell: Cell) -> Cell:
    return _TIME.sub(" ", cell) if isinstance(cell, str) else cell


def possible_dates(cell: Cell, numbers_too: bool = False) -> DateByOrder:
    """The cell's date under each order that fits it. A bare number is only a date if ``numbers_too``."""
    if isinstance(cell, datetime.date):
        return _in_any_order(datetime.date(cell.year, cell.month, cell.day))
    text = _WEEK_PREFIX.sub("", plain(without_time(cell)))
    if quarter := _QUARTER.fullmatch(text):
        first_month = 3 * int(quarter[2] or quarter[3]) - 2
        return _in_any_order(_date(quarter[1] or quarter[4], first_month, 1))
    if _NUMBER.fullmatch(text) and not _MONTH_DOT_YEAR.fullmatch(text):
        return _in_any_order(_from_number(text)) if numbers_too else {}
    if week := _ISO_WEEK.fullmatch(text):
        return _in_any_order(_from_week(int(week[1]), int(week[2])))
    return _from_parts(re.sub(r"^(\d{4})\W?m(\d\d?)$", r"\1-\2", text), numbers_too)


def is_date(cell: Cell) -> bool:
    return bool(possible_dates(cell))


def is_value(cell: Cell) -> bool:
    """Whether a cell is a number or a date, as opposed to a heading or a label."""
    return is_number(cell) or is_date(cell)


def _in_any_order(date: datetime.date | None) -> DateByOrder:
    return dict.fromkeys(ORDERS, date) if date else {}


def _date(year: str, month: str | int, day: str | int) -> datetime.date | None:
    try:
        if len(year) in (2, 4) and full_year(year) in _PLAUSIBLE_YEARS:
            return datetime.date(full_year(year), int(month), int(day))
    except (ValueError, OverflowError):
        pass
    return None


def _from_number(text: str) -> datetime.date | None:
    """20240131, 202401, a spreadsheet's serial day, or Unix time in seconds or milliseconds."""
    whole = text.partition(".")[0]
    if len(whole) in (6, 8):
        return _date(whole[:4], whole[4:6], whole[6:] or 1)
    if len(whole) == 5:
        return _SPREADSHEET_EPOCH + datetime.timedelta(int(whole))
    if len(whole) in (10, 13):
        return _UNIX_EPOCH + datetime.timedelta(int(whole[:10]) // _SECONDS_A_DAY)
    return None


def _from_week(year: int, week: int) -> datetime.date | None:
    if not 1 <= week <= 53:
        return None
    return datetime.date.fromisocalendar(year, 1, 1) + datetime.timedelta(weeks=week - 1)


def _from_parts(text: str, numbers_too: bool) -> DateByOrder:
    """A date written as two or three parts, of which one may be a month's name."""
    numbers = re.findall(r"[0-9]+", text)
    all_words = re.findall(r"[^\W\d_]+", text)
    names = [word for word in all_words if word in MONTHS or not DATE_FILLER.fullmatch(word)]
    if names:
        return _in_any_order(_with_month_name(names, numbers, name_first=text[0].isalpha()))
    if len(numbers) == 3:
        return _from_three_numbers(*numbers)
    could_be_amount = "," in text or ("." in text and not numbers_too)
    if len(numbers) == 2 and not could_be_amount:
        year, month = sorted(numbers, key=len, reverse=True)
        if len(year) == 4:
            return _in_any_order(_date(year, month, 1))
    return {}


def _with_month_name(names: list[str], numbers: list[str], name_first: bool) -> datetime.date | None:
    if len(names) != 1 or names[0] not in MONTHS or len(numbers) not in (1, 2):
        return None
    year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if day:
        return _date(year, MONTHS[names[0]], day[0])
    # 24-Jan is a day with no year, while Jan-24 is a month.
    if len(year) == 4 or name_first:
        return _date(year, MONTHS[names[0]], 1)
    return None


def _from_three_numbers(first: str, second: str, third: str) -> DateByOrder:
    if len(first) == 4:
        return _in_any_order(_date(first, second, third))
    dates = {"dmy": _date(third, second, first), "mdy": _date(third, first, second)}
    if len(third) < 3:
        dates["ymd"] = _date(first, second, third)
    return {order: date for order, date in dates.items() if date}
