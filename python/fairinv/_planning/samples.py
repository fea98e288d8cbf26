"""Made-up ledgers to try."""

from __future__ import annotations

from importlib import resources
from typing import NamedTuple

import numpy as np

SAMPLE, SAMPLE_OF_GOODS = "made-up-ledger.csv", "made-up-goods.csv"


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
    return _with_goods(ledger.decode()).encode() if goods else ledger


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
