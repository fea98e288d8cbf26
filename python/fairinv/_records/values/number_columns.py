"""A column of cells as numbers. One decimal mark is chosen for all of it, and never by a toss-up."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._support.checks import Floats
from ..._support.sentences import Flag, Refusal, sentence
from ..files.sheet import Cell
from ..notes import LEAVE_OUT, TO_LEAVE_OUT_OR_SKIP, Answer, Note, Question, remark, warning_if
from ..options import Options
from .numbers import NumberForm, evident_form, form_of, is_native, loose_number, shape_of, terms_of
from .quoting import quoted
from .units import factor_between

#: No store holds this much, and sums of larger numbers could overflow.
_LARGEST = 1e50


class MixedUnits(Question):
    """The cells are in several units, which is no fault if each kind of goods keeps to one."""


@dataclass(frozen=True)
class DecimalEvidence:
    """What is known of the decimal mark from outside the column."""

    stated: str | None
    #: Cells from the file's other columns of numbers.
    neighbours: Callable[[], Iterable[Cell]]
    comma_separated: bool


@dataclass(frozen=True)
class CellHandling:
    """What to make of cells that are not plain numbers."""

    #: The unit that the heading names.
    unit: str | None
    #: Whether cells in several units may be brought to one of their own. Those of several goods may not.
    may_unify: bool
    #: Whether a cell that is no number is unknown, and no reason to stop.
    leave_out: bool


class Numbers(NamedTuple):
    #: NaN is a cell with no number.
    values: Floats
    #: The one that the cells state, if the heading has none.
    unit: str | None
    notes: list[Note]


def read_numbers(
    cells: list[Cell], evidence: DecimalEvidence, handling: CellHandling, place: Callable[[int], str]
) -> Numbers:
    """Parses a column with one decimal mark and one unit. ``place`` names a cell for a message."""
    column = _NumberColumn(cells, handling, place)
    unit = column.settle_units()
    return Numbers(column.values(column.decimal_mark(evidence)), unit, column.notes)


class _NumberColumn:
    def __init__(self, cells: list[Cell], handling: CellHandling, place: Callable[[int], str]) -> None:
        self.handling = handling
        self.place = place
        self.notes: list[Note] = []
        # Each distinct text is parsed once. Mixed types are not factorised, since True equals 1.
        distinct = np.array(cells, dtype=object)
        self.codes = np.arange(len(cells))
        if {*map(type, cells)} == {str}:
            self.codes, distinct = pd.factorize(distinct)
        # #DIV/0! is the only spreadsheet error with a digit, so it would be taken for a bad number.
        self.cells = ["" if cell == "#DIV/0!" else cell for cell in distinct]
        #: For each of ``cells``, the distinct cell that it is, or is a term of.
        self.owners = list(range(len(self.cells)))
        self._split_sums()
        self.shapes = [shape_of(cell) for cell in self.cells]
        self.forms: dict[str, NumberForm] = {}
        for shape in filter(_has_digit, dict.fromkeys(self.shapes)):
            if form := form_of(shape):
                self.forms[shape] = form
            elif len(shape.strip().splitlines()) > 1:
                self._refuse(self.shapes.index(shape), "is on several lines and is not one number")
            else:
                self._refuse(self.shapes.index(shape))
        #: What the numbers of each shape are multiplied by, to bring them to one unit.
        self.factors: dict[str, float] = {}

    def _split_sums(self) -> None:
        """Replaces each cell such as 200+25 by its terms, which `values` adds up again."""
        for index in range(len(self.cells)):
            if terms := terms_of(self.cells[index]):
                self.cells[index] = terms[0]
                self.cells += terms[1:]
                self.owners += [index] * len(terms[1:])

    def _refuse(self, index: int, fault: str = "is not a number") -> None:
        """Stops at a bad cell, unless the user allowed such cells to be left out."""
        if not self.handling.leave_out:
            fix = sentence("correct it, or leave it blank if it is unknown, or ", TO_LEAVE_OUT_OR_SKIP)
            raise Question(f"{self._cited(index)}, which {fault}", fix, [LEAVE_OUT])

    def _cited(self, index: int) -> str:
        """One of the distinct cells, with the first place where it stands."""
        return (
            f"{self.place(int(np.argmax(self.codes == self.owners[index])))} has {quoted(self.cells[index])}"
        )

    def _example(self, shape: str) -> str:
        return self._cited(self.shapes.index(shape))

    def settle_units(self) -> str | None:
        """Converts the cells to the heading's unit, or else to the commonest one, if most cells state one.

        Returns the cells' unit if the heading has none.
        """
        units = {shape: form.unit for shape, form in self.forms.items() if form.unit}
        if not units:
            return None
        first = next(iter(units))
        heading = self.handling.unit
        if heading and self._convert(units, heading):
            return None
        times = self._rows_in_each_unit(units)
        unit = max(dict.fromkeys(units.values()), key=times.__getitem__)
        is_rare = 2 * times[""] > times.total()
        odd = [shape for shape in units if is_rare or factor_between(units[shape], unit) != 1]
        may_convert = self.handling.may_unify and not times[""]
        if odd and not (may_convert and self._convert(units, unit)):
            self._leave_out_or_ask(odd)
        if is_rare:
            return None
        self.notes.append(
            warning_if(heading, f"{self._example(first)}: {quoted(unit)} was taken as the column's unit.")
        )
        return None if heading else unit

    def _rows_in_each_unit(self, units: dict[str, str]) -> Counter[str]:
        """Rows that state no unit are counted under "". A zero fits any unit, and is not counted."""
        times: Counter[str] = Counter()
        for cell, shape, rows in zip(self.cells, self.shapes, np.bincount(self.codes), strict=False):
            if (shape in self.forms or is_native(cell)) and loose_number(cell) != 0:
                times[units.get(shape, "")] += rows
        return times

    def _leave_out_or_ask(self, odd_shapes: list[str]) -> None:
        """Cells that cannot be brought to the column's unit become unknown, if the user has allowed that."""
        if not (self.handling.leave_out and self.handling.may_unify):
            raise MixedUnits(
                f"{self._example(odd_shapes[0])}, unlike the other cells",
                sentence("write the whole column in one unit, or ", TO_LEAVE_OUT_OR_SKIP),
                [LEAVE_OUT],
            )
        self.factors = dict.fromkeys(odd_shapes, np.nan)

    def _convert(self, units: dict[str, str], wanted: str) -> bool:
        """Sets the factors that bring every cell to the ``wanted`` unit, and says whether that was
        possible."""
        factors = {shape: factor for shape, unit in units.items() if (factor := factor_between(unit, wanted))}
        if len(factors) < len(units):
            return False
        self.factors = factors
        if other := next((shape for shape, factor in factors.items() if factor != 1), None):
            self.notes.append(remark(f"{self._example(other)}: such cells were converted to {wanted}."))
        return True

    def decimal_mark(self, evidence: DecimalEvidence) -> str:
        """The mark that was stated, else the one that some cell proves, else that of the rest of the file."""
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
        if doubtful:
            return self._mark_from_outside(doubtful[0], evidence)
        return "."

    def _mark_from_outside(self, doubtful: str, evidence: DecimalEvidence) -> str:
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
        """The number in each row, or NaN."""
        if misfits := [shape for shape, form in self.forms.items() if mark not in form.marks]:
            raise Refusal(
                f"{self._example(misfits[0])}, which does not fit decimal={mark!r}; change or leave out ",
                Flag("decimal"),
            )
        values = np.full(len(self.cells), np.nan)
        for index, (cell, shape) in enumerate(zip(self.cells, self.shapes, strict=True)):
            if form := self.forms.get(shape):
                values[index] = form.value(cell, mark) * self.factors.get(shape, 1)
            elif is_native(cell):
                values[index] = cell
            elif not isinstance(cell, str) or any(letter.isdigit() for letter in cell):
                self._refuse(index)
        if (huge := abs(values) > _LARGEST).any():
            self._refuse(int(huge.argmax()), "is too large")
            values[huge] = np.nan
        return np.asarray(np.bincount(self.owners, values)[self.codes])


def _has_digit(shape: str) -> bool:
    return "9" in shape or "0" in shape
