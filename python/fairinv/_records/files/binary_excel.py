"""The limit on cells for .xls and .xlsb, which python-calamine would lay out in full before anyone could
look.

The numbers of the records are those of Microsoft's [MS-XLS] and [MS-XLSB].
"""

from __future__ import annotations

import io
import struct

import olefile

from .sheet import Extent

#: The record types Formula, LabelSst, Number, Label, BoolErr, RK and RString. Each starts with a row and a
#: column.
_XLS_VALUES = {0x06, 0xFD, 0x203, 0x204, 0x205, 0x27E, 0xD6}
#: MulRk, a run of numbers in one row.
_XLS_SEVERAL_NUMBERS = 0xBD
_XLS_END_OF_SHEET = 0x0A
#: FilePass, after which the records are encrypted.
_XLS_PASSWORD = 0x2F
#: BrtRowHdr, which opens a row.
_XLSB_ROW = 0
#: The cell records, from BrtCellRk to BrtFmlaError.
_XLSB_VALUES = range(2, 12)
_TWO_SHORTS = struct.Struct("<HH")


def check_xls(name: str, content: bytes) -> None:
    """Scans the records of an .xls, and refuses it if a sheet has too many cells."""
    with olefile.OleFileIO(io.BytesIO(content)) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    extent = Extent()
    position = 0
    while position + _TWO_SHORTS.size <= len(stream):
        kind, size = _TWO_SHORTS.unpack_from(stream, position)
        position += _TWO_SHORTS.size
        if kind in _XLS_VALUES:
            extent.add(*_TWO_SHORTS.unpack_from(stream, position))
        elif kind == _XLS_SEVERAL_NUMBERS:
            row, first = _TWO_SHORTS.unpack_from(stream, position)
            # The record has six bytes for each number, and six for its row and first and last columns.
            for column in range(first, first + size // 6 - 1):
                extent.add(row, column)
        elif kind == _XLS_END_OF_SHEET:
            extent.check(name)
            extent = Extent()
        elif kind == _XLS_PASSWORD:
            return
        position += size
    extent.check(name)


def check_xlsb_sheet(name: str, part: bytes) -> None:
    """Scans the records of one sheet of an .xlsb, and refuses it if it has too many cells."""
    extent = Extent()
    position = 0
    row = 0
    while position < len(part):
        kind, position = _read_varint(part, position)
        size, position = _read_varint(part, position)
        if kind == _XLSB_ROW:
            row = int.from_bytes(part[position : position + 4], "little")
        elif kind in _XLSB_VALUES:
            extent.add(row, int.from_bytes(part[position : position + 4], "little"))
        position += size
    extent.check(name)


def _read_varint(part: bytes, position: int) -> tuple[int, int]:
    """A number in up to four bytes of seven bits, and the position after it."""
    value = 0
    for shift in range(0, 28, 7):
        value |= (part[position] & 0x7F) << shift
        position += 1
        if part[position - 1] < 0x80:
            break
    return value, position
