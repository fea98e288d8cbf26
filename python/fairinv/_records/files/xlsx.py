"""What python-calamine leaves out of an .xlsx: which cells are errors or formulas, and any limit on size."""

from __future__ import annotations

import functools
import posixpath
from contextlib import suppress

from .archive import Archive, local_name, new_parser, part_name
from .formulas import Formulas, Saved
from .sheet import MOST_CELLS, UNKNOWN, Extent, Findings, Mark, Range

#: A row takes about as much memory as this many cells, however short it is.
_LEAST_WIDTH = 26
#: Far more levels of tags than any sheet has. The parser keeps each open one in memory.
_DEEPEST = 1000
#: The kinds of formula that are written in the first cell of a range and fill all of it. A shared formula
#: has a range too, but each of its cells has a tag of its own.
_FILLS_A_RANGE = ("array", "dataTable")


class Package:
    """Where the sheets of an .xlsx are. Other formats that are archives have none."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self.sheets: dict[str, str] = {}
        self._is_stale = False
        linked = [part for part in self._links("").values() if posixpath.basename(part) == "workbook.xml"]
        book = next(iter(linked), "xl/workbook.xml")
        if book not in archive.parts:
            return
        links = self._links(book)
        for element in archive.elements(book, "sheet", "calcPr"):
            # A writer that computes no formulas asks for them to be calculated on opening.
            self._is_stale |= element.get("fullCalcOnLoad") in ("1", "true")
            if part := links.get(element.get("id", "")):
                self.sheets[element.get("name", "")] = part

    def _links(self, source: str) -> dict[str, str]:
        """The parts that one part refers to, by their identifiers. The archive itself is ""."""
        folder, name = posixpath.split(source)
        found = {}
        for link in self._archive.elements(part_name(f"{folder}/_rels/{name}.rels"), "Relationship"):
            target = link.get("Target", "").replace("\\", "/")
            # Some writers give a path from the root without its leading slash.
            for part in map(part_name, (target, posixpath.join(folder, target))):
                if part in self._archive.parts:
                    found[link.get("Id", "")] = part
        return found

    def scan(self, name: str, label: str) -> Findings:
        """Finds a sheet's cells that have no true value, and refuses it if it would be too large."""
        walker = _Walker(label)
        with suppress(_EndOfCells):
            self._archive.parse(self.sheets[name], walker.parser, as_ascii=True)
        walker.check_size()
        marks, doubtful = walker.formulas.judged(walker.extent, self._is_stale)
        return Findings(marks=[*marks, *walker.errors], doubtful_zeros=doubtful)


class _EndOfCells(Exception):
    """Ends the parse, since later tags such as a validation's <f> look like those of cells."""


class _Walker:
    """Follows the tags of a sheet. Its handlers run for every cell, so they do little for a plain one."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.extent = Extent()
        self.formulas = Formulas()
        self.errors: list[Mark] = []
        self.parser = new_parser(self._start, "utf-8")
        self.parser.EndElementHandler = self._end
        self._kinds: dict[str, str] = {}
        self._depth = 0
        self._row = -1
        self._column = -1
        self._type: str | None = None
        self._is_formula = False
        #: The pieces of the cell's saved value, or None if it has no tag for one.
        self._value: list[str] | None = None

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        kind = self._kinds.get(tag) or self._kinds.setdefault(tag, local_name(tag))
        if kind == "c":
            # A cell or a row with no reference follows the one before it.
            if reference := attributes.get("r"):
                self._row, self._column = _place_of(reference)
            else:
                self._column += 1
            self._type = attributes.get("t")
            self._is_formula = False
            self._value = None
        elif kind == "v" or kind == "is":
            self._value = []
            if self._is_formula or self.formulas.arrays:
                self.parser.CharacterDataHandler = self._value.append
        elif kind == "row":
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._column = -1
            self.check_size()
        elif kind == "f":
            self._is_formula = True
            if attributes.get("t") in _FILLS_A_RANGE and "ref" in attributes:
                self.formulas.add_array(_range_of(attributes["ref"]))
        if self._depth > _DEEPEST:
            raise RecursionError

    def _end(self, tag: str) -> None:
        self._depth -= 1
        kind = self._kinds[tag]
        if kind == "c":
            if self._value is not None or self._is_formula or self._type == "e":
                self._end_filled_cell()
        elif kind == "sheetData":
            raise _EndOfCells

    def _end_filled_cell(self) -> None:
        row = self._row
        column = self._column
        self.extent.add(row, column)
        if self._type == "e":
            self.errors.append(Mark(((row, column), (row, column)), UNKNOWN))
        if self._is_formula or (self.formulas.arrays and self.formulas.in_an_array(row, column)):
            self.formulas.add(row, column, self._saved())
        self.parser.CharacterDataHandler = None

    def _saved(self) -> Saved:
        if self._value is None:
            return Saved.NOTHING
        text = "".join(self._value).strip()
        if text in ("0", "0.0") and self._type != "s":
            return Saved.ZERO
        # A formula may truly give empty text.
        if text or self._type in ("str", "inlineStr"):
            return Saved.VALUE
        return Saved.NOTHING

    def check_size(self) -> None:
        """An .xlsx within the limit on cells may be as sparse as it likes."""
        if self.extent.rows * max(self.extent.columns, _LEAST_WIDTH) > MOST_CELLS:
            self.extent.check(self.label)


def _place_of(reference: str) -> tuple[int, int]:
    """The row and the column, from 0, of a reference such as B2."""
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_of(letters)


@functools.lru_cache(maxsize=2**14)
def _column_of(letters: str) -> int:
    number = 0
    for letter in letters.upper().replace("$", "")[:8]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _range_of(reference: str) -> Range:
    """The range of a reference such as B2:C9, B2 or B:C."""
    first, _, last = reference.partition(":")
    if not first[-1:].isdigit():
        return (0, _column_of(first)), (MOST_CELLS, _column_of(last or first))
    return _place_of(first), _place_of(last or first)
