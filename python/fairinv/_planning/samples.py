"""Made-up ledgers to try, and an empty one to keep."""

from __future__ import annotations

import datetime
import io
from importlib import resources
from typing import NamedTuple

import numpy as np

#: The file name of the made-up record with one kind of goods.
SAMPLE = "made-up-ledger.csv"
#: The file name of the made-up record with several goods.
SAMPLE_OF_GOODS = "made-up-goods.csv"
#: The file name of the made-up record of a pantry with a weekly truck.
SAMPLE_OF_PANTRY = "made-up-pantry.csv"
BLANK = "records.xlsx"
_HOW_TO_FILL = (
    "Add a row on the sheet Records for each day on which you open or get donations.",
    "Write 0, and not a blank, if nothing came in or nobody came.",
    "Count everyone who is fed, and count in the same way each time.",
    "If you weigh in pounds, change kg to lbs in the heading.",
    "A couple of months is enough for a first plan, and a year is best.",
)


class _Goods(NamedTuple):
    item: str
    unit: str
    #: Of a delivery on any day.
    chance: float
    mean: float


_COMMON = (
    _Goods("Vegetables", "kg", 0.7, 90),
    _Goods("Milk", "l", 0.5, 85),
    _Goods("Tins", "tins", 0.25, 480),
)
#: What the pantry's truck may bring.
_TRUCK = (
    _Goods("Beans", "cans", 0.9, 230),
    _Goods("Tuna", "cans", 0.7, 170),
    _Goods("Rice", "bags", 0.8, 140),
    _Goods("Pasta", "boxes", 0.8, 160),
    _Goods("Soup", "cans", 0.9, 260),
    _Goods("Cereal", "boxes", 0.9, 150),
    _Goods("Oil", "bottles", 0.5, 60),
)
#: What may come on any day that the pantry opens.
_GIFTS: tuple[_Goods, ...] = (_Goods("Tomatoes", "cans", 0.7, 90),)
#: The pantry's first day, which is a day of the truck.
_PANTRY_OPENS = datetime.date(2025, 1, 7)
#: The length of its record.
_PANTRY_DAYS = 364
#: How many people it feeds on each day that it opens, with Monday as 0.
_PANTRY_PEOPLE = {1: 95, 3: 70, 5: 85}


def sample(goods: bool) -> bytes:
    ledger = resources.files("fairinv._planning").joinpath(SAMPLE).read_bytes()
    if goods:
        return _with_goods(ledger.decode()).encode()
    return ledger


def _with_goods(ledger: str) -> str:
    """The same visitors, with deliveries of several goods."""
    # NumPy promises that this older generator keeps its draws.
    draws = np.random.RandomState(7)
    lines = ["Made-up sample data: this food bank does not exist.", "date,item,quantity,unit,visitors"]
    for index, line in enumerate(ledger.splitlines()[2:]):
        date, _, visitors = line.split(",")
        lines.append(f"{date},,,,{visitors}")
        # It comes too seldom to be planned.
        honey = _Goods("Honey", "jars", index % 120 == 9, 12)
        for item, unit, chance, mean in (*_COMMON, honey):
            if draws.uniform() < chance:
                lines.append(f"{date},{item},{round(draws.gamma(3, mean / 3)) + 1},{unit},")
    return "\n".join([*lines, ""])


def pantry_sample() -> bytes:
    """A year of a pantry that opens on three days a week. Most of its goods come on Tuesday's truck."""
    draws = np.random.RandomState(11)
    lines = ["Made-up sample data: this pantry does not exist.", "date,item,quantity,unit,people"]
    for day in range(_PANTRY_DAYS):
        date = _PANTRY_OPENS + datetime.timedelta(day)
        if date.weekday() not in _PANTRY_PEOPLE:
            continue
        lines.append(f"{date},,,,{draws.poisson(_PANTRY_PEOPLE[date.weekday()])}")
        deliveries = _GIFTS + _TRUCK if date.weekday() == _PANTRY_OPENS.weekday() else _GIFTS
        for item, unit, chance, mean in deliveries:
            if draws.uniform() < chance:
                lines.append(f"{date},{item},{round(draws.gamma(6, mean / 6)) + 1},{unit},")
    return "\n".join([*lines, ""]).encode()


def blank_workbook() -> bytes:
    """Once it is filled, it reads with no options."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # With a fixed date the bytes are always the same, so an untouched copy is known as one.
        book.set_properties({"created": datetime.datetime(2025, 1, 1)})
        sheet = book.add_worksheet("Records")
        sheet.set_column("A:A", 14, book.add_format({"num_format": "yyyy-mm-dd"}))
        sheet.set_column("B:C", 14)
        sheet.write_row("A1", ["Date", "Donated kg", "People"], book.add_format({"bold": True}))
        sheet.freeze_panes("A2")
        book.add_worksheet("How to fill it in").write_column("A1", _HOW_TO_FILL)
    return content.getvalue()
