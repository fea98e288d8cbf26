"""What python-calamine leaves out of an .ods: its errors, its merged cells, and any limit on repeats."""

from __future__ import annotations

import re

from .archive import Archive, local_name, new_parser
from .sheet import LARGEST_FILE, UNCALCULATED, UNKNOWN, Extent, Findings, Mark, Range, too_large

#: The part that holds all the sheets.
CONTENT = "content.xml"
_CELLS = ("table-cell", "covered-table-cell")
#: How an error is shown in any language: #DIV/0!, #N/A, #¡VALOR! or Err:502. A narrow column's ### is none.
_ERROR_TEXT = re.compile(r"#[¡¿]?[^\W\d]\S*|[^\W\d]+ ?: ?[57]\d\d")
#: The first characters of a cell's text that are kept, which is more than any error has.
_LETTERS_KEPT = 40


def scan(name: str, archive: Archive) -> dict[str, Findings]:
    """The findings of each sheet. It refuses a sheet that would be too large."""
    walker = _Walker(name)
    parser = new_parser(walker.start)
    parser.EndElementHandler = walker.end
    parser.CharacterDataHandler = walker.add_text
    archive.parse(CONTENT, parser)
    walker.extent.check(name)
    return walker.sheets


def _placeholder(attributes: dict[str, str], text: str, has_paragraph: bool) -> str | None:
    """What stands for a cell with no true value. An error may be saved as 0 or as empty text."""
    if attributes.get("calcext:value-type") == "error":
        return UNKNOWN
    if _ERROR_TEXT.fullmatch(text) and not float(attributes.get("office:value") or 0):
        is_text = attributes.get("office:value-type") == "string"
        if not is_text or attributes.get("office:string-value") == "":
            return UNKNOWN
    # A formula that gives empty text has no value either, but it has an empty paragraph.
    if "table:formula" in attributes and not has_paragraph:
        has_value = any(name.startswith("office:") and name.endswith("value") for name in attributes)
        if not has_value and attributes.get("office:value-type") != "string":
            return UNCALCULATED
    return None


class _Walker:
    """Follows the tags of content.xml, tracking each sheet's extent, merged cells and unknown cells."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.extent = Extent()
        self.spaces = 0
        self.sheets: dict[str, Findings] = {}
        self.merged: list[Range] = []
        self.marks: list[Mark] = []
        #: The current cell's attributes, its range with its repeats, and its last paragraph.
        self.attributes: dict[str, str] = {}
        self.cells: Range = ((0, 0), (0, 0))
        self.text = ""
        self.has_paragraph = False
        self.row = 0
        #: The row after the current one and its repeats.
        self.next_row = 0
        #: The column of the next cell.
        self.column = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        kind = local_name(tag)
        if kind in _CELLS:
            self._cell(attributes)
        elif kind == "p":
            self.text = ""
            self.has_paragraph = True
        elif kind == "table-row":
            self.row = self.next_row
            self.column = 0
            self.next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif kind == "table":
            self.extent.check(self.name)
            self.extent = Extent()
            self.next_row = 0
            self.merged = []
            self.marks = []
            self.sheets.setdefault(attributes.get("table:name", ""), Findings(self.marks, self.merged))
        elif kind == "s":
            self.spaces += int(attributes.get("text:c", 1))
            if self.spaces > LARGEST_FILE:
                raise too_large(self.name, f"{LARGEST_FILE // 10**6} MB of text")

    def add_text(self, text: str) -> None:
        if len(self.text) < _LETTERS_KEPT:
            self.text += text.strip()

    def end(self, tag: str) -> None:
        kind = local_name(tag)
        if kind == "annotation":
            self.text = ""
            self.has_paragraph = False
        elif kind in _CELLS and (placeholder := _placeholder(self.attributes, self.text, self.has_paragraph)):
            self.extent.add(*self.cells[1])
            self.marks.append(Mark(self.cells, placeholder))

    def _cell(self, attributes: dict[str, str]) -> None:
        first = self.column
        self.column += int(attributes.get("table:number-columns-repeated", 1))
        self.attributes = attributes
        self.cells = ((self.row, first), (self.next_row - 1, self.column - 1))
        self.text = ""
        self.has_paragraph = False
        if any(name.startswith("office:") or name == "table:formula" for name in attributes):
            self.extent.add(self.next_row - 1, self.column - 1)
        if (rows := int(attributes.get("table:number-rows-spanned", 1))) > 1:
            self.merged.append(((self.row, first), (self.row + rows - 1, first)))
