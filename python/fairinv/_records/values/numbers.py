"""One cell as a number, as people write them."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ..files.sheet import Cell
from .units import SIZES

#: Maps a cell to its shape, such as 9,990.9. Cells of one shape are parsed alike, so each shape is analysed
#: once.
_TO_SHAPE = str.maketrans("123456789１２３４５６７８９０．，", "9" * 18 + "0.,")
#: What may group thousands, besides a point or a comma. A line break or a tab parts two numbers.
_GROUPING = " \u00a0\u2002\u2003\u2007\u2008\u2009\u200a\u202f\u3000'’"
#: Splits a cell into its digits and the text on each side.
_PARTS = re.compile(
    rf"(?P<before>[^\d.,]*?)(?P<digits>[.,]?\d(?:[\d.,]|[{_GROUPING}](?=\d))*(?:[eE][-+]?\d+)?)"
    r"(?P<after>[^\d]*)",
    re.DOTALL,
)
#: Characters before the digits that make a number negative, including an accountant's bracket.
_MINUS = "-−–("
#: Characters around a number that are no part of its unit.
_DECORATION = " \t\r\n\u00a0\u202f\u200b\ufeff-−–()+*†‡'\"="


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    """Numbers with that decimal mark, grouped by thousands or in the Indian way."""
    grouped = rf"9\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+|9\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")


#: For each decimal mark, the shapes that are numbers.
_VALID = {".": _pattern(".", ","), ",": _pattern(",", ".")}
#: For each decimal mark, the translation to text that `float` reads.
_TO_FLOAT = {
    marks[0]: str.maketrans(marks[:2], "..", marks[2:] + _GROUPING) for marks in (".．,，", ",，.．")
}
#: The units that a cell may carry and still look like a number before its column is known to be amounts.
_COMMON_UNITS = {"", "€", "$", "£", "%", "oz", *SIZES}
_SUM = re.compile(r"=?\s*(\d[\d.,]*(?:\s*\+\s*\d[\d.,]*)+)(\s*[^\W\d]*)\s*")


class NumberForm(NamedTuple):
    """How cells of one shape are read."""

    digits: slice
    sign: float
    unit: str
    #: The decimal marks under which it is a number.
    marks: frozenset[str]

    def value(self, cell: str, mark: str) -> float:
        return self.sign * float(cell[self.digits].translate(_TO_FLOAT[mark]))


def shape_of(cell: Cell) -> str:
    """A cell's text with every digit but 0 as a 9."""
    if isinstance(cell, str):
        return cell.translate(_TO_SHAPE)
    return ""


def form_of(shape: str) -> NumberForm | None:
    """None if cells of that shape are no numbers."""
    parts = _PARTS.fullmatch(shape)
    if not parts:
        return None
    marks = frozenset(mark for mark, valid in _VALID.items() if valid.fullmatch(parts["digits"]))
    if not marks:
        return None
    negative = any(sign in parts["before"] for sign in _MINUS) or parts["after"].strip() == "-"
    unit = (parts["before"].strip(_DECORATION) + parts["after"].strip(_DECORATION)).casefold()
    return NumberForm(slice(*parts.span("digits")), -1.0 if negative else 1.0, unit, marks)


def is_native(cell: Cell) -> bool:
    """Whether a workbook held the cell as a number."""
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def evident_form(cell: Cell) -> NumberForm | None:
    """The form of text that is plainly a number, perhaps with a currency sign or a common unit."""
    # A letter before the digits makes a label, such as T1.
    if not isinstance(cell, str) or cell[:1].isalpha():
        return None
    form = form_of(shape_of(cell))
    return form if form and form.unit in _COMMON_UNITS else None


def is_number(cell: Cell) -> bool:
    return is_native(cell) or evident_form(cell) is not None or bool(terms_of(cell))


def terms_of(cell: Cell) -> list[str]:
    """The parts of a cell that is typed as a sum, such as 200+25+17, each with any unit. Others have none."""
    typed = None
    if isinstance(cell, str) and "+" in cell:
        typed = _SUM.fullmatch(cell)
    if typed:
        return [term.strip() + typed[2] for term in typed[1].split("+")]
    return []


def loose_number(cell: Cell) -> float:
    """A cell's likeliest value by itself, or NaN. It is for comparing sizes, and never for a total."""
    if is_native(cell):
        return float(cell)
    if form := evident_form(cell):
        return form.value(cell, "." if "." in form.marks else ",")
    if terms_of(cell):
        return sum(map(loose_number, terms_of(cell)))
    return math.nan
