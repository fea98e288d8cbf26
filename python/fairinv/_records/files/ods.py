"""What python-calamine leaves out of an .ods: its merged cells, and any limit on repeated ones."""

from __future__ import annotations

from typing import IO
from xml.parsers import expat

from .sheet import LARGEST_FILE, Extent, Range, too_large

_CELLS = ("table-cell", "covered-table-cell")


def checked_merges(name: str, content: IO[bytes]) -> dict[str, list[Range]]:
    """Each sheet's merged cells, from content.xml. It refuses a sheet that would be too large."""
    walker = _Walker(name)
    parser = expat.ParserCreate()
    parser.StartElementHandler = walker.start
    parser.ParseFile(content)
    walker.extent.check(name)
    return walker.merges


class _Walker:
    """Follows the tags of content.xml, tracking each sheet's extent and merged cells."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.extent = Extent()
        self.spaces = 0
        self.merges: dict[str, list[Range]] = {}
        self.own: list[Range] = []
        self.row = 0
        #: The row after the current one and its repeats.
        self.next_row = 0
        #: The column of the next cell.
        self.column = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        kind = tag.rpartition(":")[2]
        if kind in _CELLS:
            self._cell(attributes)
        elif kind == "table-row":
            self.row = self.next_row
            self.column = 0
            self.next_row += int(attributes.get("table:number-rows-repeated", 1))
        elif kind == "table":
            self.extent.check(self.name)
            self.extent = Extent()
            self.next_row = 0
            self.own = self.merges.setdefault(attributes.get("table:name", ""), [])
        elif kind == "s":
            self.spaces += int(attributes.get("text:c", 1))
            if self.spaces > LARGEST_FILE:
                raise too_large(self.name, f"{LARGEST_FILE // 10**6} MB of text")

    def _cell(self, attributes: dict[str, str]) -> None:
        first = self.column
        self.column += int(attributes.get("table:number-columns-repeated", 1))
        if any(name.startswith("office:") or name == "table:formula" for name in attributes):
            self.extent.add(self.next_row - 1, self.column - 1)
        if (rows := int(attributes.get("table:number-rows-spanned", 1))) > 1:
            self.own.append(((self.row, first), (self.row + rows - 1, first)))
