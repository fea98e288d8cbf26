"""Numbers as people write them. One decimal mark is chosen for a whole column, and never by a toss-up."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._support.checks import Floats
from .questions import Question
from .words import quoted

# Cells of one shape read the same way, and a million cells have few shapes.
_TO_SHAPE = str.maketrans("123456789１２３４５６７８９０．，", "9" * 18 + "0.,")
_PARTS = re.compile(
    r"(?P<before>[^\d.,]*?)(?P<digits>[.,]?\d(?:[\d.,]|[\s'’](?=\d))*(?:[eE][-+]?\d+)?)(?P<after>[^\d]*)",
    re.DOTALL,
)
_MINUS, _DECORATION = "-−–(", " \t\r\n\u00a0\u202f\u200b\ufeff-−–()+*†‡'\"="


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"9\d{{0,2}}(?:[{other}\s'’]\d{{3}})+|9\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")


_VALID = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_FLOAT = {
    marks[0]: str.maketrans(marks[:2], "..", marks[2:] + " \t\u00a0\u202f\u2009'’")
    for marks in (".．,，", ",，.．")
}


class MixedUnits(ValueError):
    pass


class _Shape(NamedTuple):
    digits: slice
    sign: float
    unit: str
    #: The decimal marks under which it is a number.
    marks: frozenset[str]


def _read_shape(shape: str) -> _Shape | None:
    parts = _PARTS.fullmatch(shape)
    marks = frozenset(mark for mark, valid in _VALID.items() if parts and valid.fullmatch(parts["digits"]))
    if not parts or not marks:
        return None
    negative = any(sign in parts["before"] for sign in _MINUS) or parts["after"].strip() == "-"
    unit = (parts["before"].strip(_DECORATION) + parts["after"].strip(_DECORATION)).casefold()
    return _Shape(slice(*parts.span("digits")), -1.0 if negative else 1.0, unit, marks)


def is_native(cell: Any) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def is_number(cell: Any) -> bool:
    """Whether a cell is a number, perhaps with a currency sign or a common unit."""
    if not isinstance(cell, str):
        return is_native(cell)
    shape = _read_shape(cell.translate(_TO_SHAPE))
    # A letter before the digits makes a label, such as T1.
    return (
        shape is not None
        and not cell[:1].isalpha()
        and shape.unit in ("", "€", "$", "£", "%", "kg", "g", "t", "l", "lb", "lbs")
    )


def loose_number(cell: Any) -> float:
    """A cell's likeliest value by itself, or NaN. It is for comparing sizes, and never for a total."""
    if not isinstance(cell, str):
        return float(cell) if is_native(cell) else math.nan
    shape = _read_shape(cell.translate(_TO_SHAPE)) if is_number(cell) else None
    return (
        shape.sign * float(cell[shape.digits].translate(_TO_FLOAT[max(shape.marks)])) if shape else math.nan
    )


def _marks_in(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    shapes = map(
        _read_shape,
        {cell.translate(_TO_SHAPE) for cell in cells if isinstance(cell, str) and is_number(cell)},
    )
    return {mark for shape in shapes if shape and len(shape.marks) == 1 for mark in shape.marks}


def read_numbers(
    cells: list[Any],
    decimal: str | None,
    neighbours: Iterable[Any],
    comma_separated: bool,
    where: Callable[[int], str],
) -> tuple[Floats, list[str]]:
    """The values, with NaN for cells that hold no digit, and notes. ``where`` names a cell for a message."""
    # A long ledger repeats its amounts, so each text is read once. A workbook's TRUE would pass for its 1.
    given = np.array(cells, dtype=object)
    codes, distinct = pd.factorize(given) if {*map(type, cells)} == {str} else (np.arange(len(cells)), given)
    cells = ["" if cell == "#DIV/0!" else cell for cell in distinct]
    shapes = [cell.translate(_TO_SHAPE) if isinstance(cell, str) else "" for cell in cells]
    read = {shape: _read_shape(shape) for shape in dict.fromkeys(shapes) if "9" in shape or "0" in shape}

    def first(index: int) -> str:
        return f"{where(int(np.argmax(codes == index)))} has {quoted(cells[index])}"

    def example(test: Callable[[Any], bool]) -> str | None:
        found = next((shapes.index(shape) for shape, reading in read.items() if test(reading)), None)
        return None if found is None else first(found)

    if bad := example(lambda shape: shape is None):
        raise ValueError(f"{bad}, which is not a number; correct it, or leave it blank if it is unknown")
    known, notes = {text: shape for text, shape in read.items() if shape}, []
    if units := [shape.unit for shape in known.values() if shape.unit]:
        lone = np.array([shape in known and bool(known[shape].unit) for shape in shapes])[codes].mean() < 0.5
        if odd := example(lambda shape: shape.unit not in ("", units[0]) or bool(lone and shape.unit)):
            raise MixedUnits(
                f"{odd}, unlike the other cells; write the whole column as plain numbers in one unit"
            )
        notes.append(
            f"{example(lambda shape: bool(shape.unit))}: {quoted(units[0])} was taken as the column's unit."
        )

    proven = {mark for shape in known.values() if len(shape.marks) == 1 for mark in shape.marks}
    if decimal is None and len(proven) > 1:
        point, comma = (example(lambda shape, mark=mark: shape.marks == {mark}) for mark in ".,")  # type: ignore[misc]
        raise ValueError(
            f"{point} and {comma}, so the column mixes decimal points and commas; use one of them"
        )
    doubtful = [
        text
        for text, shape in known.items()
        if len(shape.marks) == 2 and re.search("[.,]", text[shape.digits])
    ]
    if decimal is None and not proven and doubtful:
        proven, found = _marks_in(neighbours), first(shapes.index(doubtful[0]))
        # Commas between fields imply a decimal point, unless 950 beside 1.234 suggests otherwise.
        hundreds = any(re.fullmatch(r"\d{3}", text[shape.digits]) for text, shape in known.items())
        if len(proven) != 1 and not (comma_separated and not (hundreds and "." in doubtful[0])):
            raise Question(
                f"{found}, which is ambiguous: its mark may be a decimal or a thousands separator",
                "pass --decimal . or --decimal , (decimal= in Python)",
                [
                    ("The point is the decimal mark", {"decimal": "."}),
                    ("The comma is the decimal mark", {"decimal": ","}),
                ],
            )
        proven = proven if len(proven) == 1 else {"."}
        notes.append(f"{found}: the decimal mark was taken to be {min(proven)!r}, from the rest of the file.")
    mark = decimal or min(proven, default=".")
    if bad := example(lambda shape: mark not in shape.marks):
        raise ValueError(f"{bad}, which does not fit decimal={mark!r}; change or leave out --decimal")

    table, values = _TO_FLOAT[mark], np.full(len(cells), np.nan)
    for index, (cell, text) in enumerate(zip(cells, shapes, strict=True)):
        if shape := known.get(text):
            values[index] = shape.sign * float(cell[shape.digits].translate(table))
        elif is_native(cell):
            values[index] = cell
        elif not isinstance(cell, str) or any(letter.isdigit() for letter in cell):
            raise ValueError(f"{first(index)}, which is not a number; correct it or leave it blank")
    if (huge := abs(values) > 1e50).any():
        raise ValueError(f"{first(int(huge.argmax()))}, which is too large; correct it")
    return values[codes], notes
