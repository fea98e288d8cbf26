"""Made-up ledgers to try."""

from __future__ import annotations

from importlib import resources

import numpy as np

SAMPLE, SAMPLE_OF_GOODS = "made-up-ledger.csv", "made-up-goods.csv"


def sample(goods: bool) -> bytes:
    ledger = resources.files("fairinv._planning").joinpath(SAMPLE).read_bytes()
    if not goods:
        return ledger
    # NumPy promises that this older generator keeps its draws.
    draws, lines = (
        np.random.RandomState(7),
        ["Made-up sample data: this food bank does not exist.", "date,item,quantity,unit,visitors"],
    )
    for index, line in enumerate(ledger.decode().splitlines()[2:]):
        date, _, visitors = line.split(",")
        lines.append(f"{date},,,,{visitors}")
        for item, unit, chance, mean in (
            ("Vegetables", "kg", 0.7, 90),
            ("Milk", "l", 0.5, 85),
            ("Tins", "tins", 0.25, 480),
            ("Honey", "jars", index % 120 == 9, 12),
        ):
            if draws.uniform() < chance:
                lines.append(f"{date},{item},{round(draws.gamma(3, mean / 3)) + 1},{unit},")
    return "\n".join([*lines, ""]).encode()
