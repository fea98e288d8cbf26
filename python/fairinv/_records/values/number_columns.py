"""A column of cells as numbers. One decimal mark is chosen for all of it, and never by a toss-up."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._support.checks import Floats
from ..._support.sentences import Flag, Refusal
from ..files.sheet import Cell
from ..notes import Answer, Note, Question, remark
from ..options import Options
from .numbers import Form, evident_form, form_of, is_native, shape_of
from .quoting import quoted

#: No store holds this much, and sums of larger numbers could overflow.
_LARGEST = 1e50


class MixedUnits(ValueError):
    """The cells are in several units, which is no fault if each kind of goods keeps to one."""


@dataclass(frozen=True)
class MarkEvidence:
    """What is known of the decimal mark from outside the column."""

    stated: str | None
    #: Cells from the file's other columns of numbers.
    neighbours: Callable[[], Iterable[Cell]]
    comma_separated: bool


def read_numbers(
    cells: list[Cell], evidence: MarkEvidence, place: Callable[[int], str]
) -> tuple[Floats, list[Note]]:
    """The values, with NaN for cells that hold no digit, and notes. ``place`` names a cell for a message."""
    column = _Column(cells, place)
    column.check_one_unit()
    return column.values(column.decimal_mark(evidence)), column.notes


class _Column:
    def __init__(self, cells: list[Cell], place: Callable[[int], str]) -> None:
        self.place = place
        self.notes: list[Note] = []
        # A long ledger repeats its amounts, so each text is read once. A workbook's TRUE would pass for 1.
        distinct = np.array(cells, dtype=object)
        self.codes = np.arange(len(cells))
        if {*map(type, cells)} == {str}:
            self.codes, distinct = pd.factorize(distinct)
        # This error has a digit in it, unlike the others.
        self.cells = ["" if cell == "#DIV/0!" else cell for cell in distinct]
        self.shapes = [shape_of(cell) for cell in self.cells]
        self.forms = {shape: self._form(shape) for shape in dict.fromkeys(self.shapes) if _has_digit(shape)}

    def _form(self, shape: str) -> Form:
        form = form_of(shape)
        if form is None:
            raise ValueError(
                f"{self._example(shape)}, which is not a number; correct it, or leave it blank if it is "
                f"unknown"
            )
        return form

    def _cited(self, index: int) -> str:
        """One of the distinct cells, with the first place where it stands."""
        return f"{self.place(int(np.argmax(self.codes == index)))} has {quoted(self.cells[index])}"

    def _example(self, shape: str) -> str:
        return self._cited(self.shapes.index(shape))

    def check_one_unit(self) -> None:
        """A unit in the cells must be the same in all that have one, and most must have it."""
        units = {shape: form.unit for shape, form in self.forms.items() if form.unit}
        if not units:
            return
        first_shape, unit = next(iter(units.items()))
        is_rare = np.array([shape in units for shape in self.shapes])[self.codes].mean() < 0.5
        if odd := [shape for shape in units if is_rare or units[shape] != unit]:
            raise MixedUnits(
                f"{self._example(odd[0])}, unlike the other cells; write the whole column as plain numbers "
                f"in one unit"
            )
        self.notes.append(
            remark(f"{self._example(first_shape)}: {quoted(unit)} was taken as the column's unit.")
        )

    def decimal_mark(self, evidence: MarkEvidence) -> str:
        if evidence.stated:
            return evidence.stated
        proofs: dict[str, str] = {}
        for shape, form in self.forms.items():
            if len(form.marks) == 1:
                proofs.setdefault(min(form.marks), shape)
        if len(proofs) > 1:
            raise ValueError(
                f"{self._example(proofs['.'])} and {self._example(proofs[','])}, so the column mixes "
                f"decimal points and commas; use one of them"
            )
        if proofs:
            return next(iter(proofs))
        doubtful = [shape for shape, form in self.forms.items() if re.search("[.,]", shape[form.digits])]
        return self._mark_from_outside(doubtful[0], evidence) if doubtful else "."

    def _mark_from_outside(self, doubtful: str, evidence: MarkEvidence) -> str:
        """The mark of a column such as 1.234, which reads either way."""
        forms = filter(None, map(evident_form, evidence.neighbours()))
        proven = {min(form.marks) for form in forms if len(form.marks) == 1}
        # Commas between fields imply a decimal point, unless 950 beside 1.234 suggests otherwise.
        hundreds = any(re.fullmatch(r"\d{3}", shape[form.digits]) for shape, form in self.forms.items())
        if len(proven) == 1:
            mark = proven.pop()
        elif evidence.comma_separated and not (hundreds and "." in doubtful):
            mark = "."
        else:
            raise Question(
                f"{self._example(doubtful)}, which is ambiguous: its mark may be a decimal or a thousands "
                f"separator",
                "pass --decimal . or --decimal , (decimal= in Python)",
                [
                    Answer("The point is the decimal mark", Options(decimal=".")),
                    Answer("The comma is the decimal mark", Options(decimal=",")),
                ],
            )
        self.notes.append(
            remark(
                f"{self._example(doubtful)}: the decimal mark was taken to be {mark!r}, from the rest of "
                f"the file."
            )
        )
        return mark

    def values(self, mark: str) -> Floats:
        if misfits := [shape for shape, form in self.forms.items() if mark not in form.marks]:
            raise Refusal(
                f"{self._example(misfits[0])}, which does not fit decimal={mark!r}; change or leave out ",
                Flag("decimal"),
            )
        values = np.full(len(self.cells), np.nan)
        for index, (cell, shape) in enumerate(zip(self.cells, self.shapes, strict=True)):
            if form := self.forms.get(shape):
                values[index] = form.value(cell, mark)
            elif is_native(cell):
                values[index] = cell
            elif not isinstance(cell, str) or any(letter.isdigit() for letter in cell):
                raise ValueError(f"{self._cited(index)}, which is not a number; correct it or leave it blank")
        if (huge := abs(values) > _LARGEST).any():
            raise ValueError(f"{self._cited(int(huge.argmax()))}, which is too large; correct it")
        return values[self.codes]


def _has_digit(shape: str) -> bool:
    return "9" in shape or "0" in shape
