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
