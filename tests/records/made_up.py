"""Small made-up records, written as they are needed."""

import datetime
from pathlib import Path

import fairinv as fi
import numpy as np

START = datetime.date(2025, 1, 13)
DAYS = [START + datetime.timedelta(index) for index in range(40)]
_DRAWS = np.random.default_rng(3)
GIVEN, PEOPLE = _DRAWS.integers(20, 200, 40).tolist(), _DRAWS.integers(10, 50, 40).tolist()


def write(header, *columns, encoding="utf-8"):
    lines = [header, *(",".join(map(str, row)) for row in zip(*columns, strict=False))]
    Path("a.csv").write_text("\n".join(lines), encoding)
    return "a.csv"


def read(header, *columns, **options):
    return fi.read_history(write(header, *columns), **options)


def totals(history):
    return history.supply.sum(axis=0).tolist(), history.demand.sum(axis=0).tolist()


def warnings(history):
    return " ".join(note for note in history.notes if note.startswith("Warning"))


def changed(values, **at):
    """With the places named as in ``row_3=...`` changed."""
    return [at.get(f"row_{index}", value) for index, value in enumerate(values)]
