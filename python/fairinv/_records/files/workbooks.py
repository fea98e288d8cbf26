"""The sheets of a workbook, which python-calamine reads."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Sequence

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ..._support.checks import brief
from ..notes import Answer, Question
from ..options import Options
from ..spelling import key
from . import binary_excel, ods, xlsx
from .content import ZIP_SIGNATURE
from .sheet import LARGEST_UNPACKED, Cell, Range, Sheet, too_large


def read_workbook(name: str, content: bytes, asked: Sequence[str | int]) -> list[Sheet]:
    """The sheets asked for, or else all the visible ones that have cells."""
    try:
        return _Workbook(name, content).sheets(asked)
    except (Question, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # Damage shows as any error of the zip, zlib or XML readers, or as a panic, which is no Exception.
    except BaseException as error:
        raise ValueError(
            f"{name} is a damaged or protected workbook ({type(error).__name__}); save it again "
            f"as .xlsx or CSV"
        ) from None


class _Workbook:
    def __init__(self, name: str, content: bytes) -> None:
        self.name = name
        self.archive = _opened_archive(name, content)
        self.parts = xlsx.sheet_parts(self.archive) if self.archive else {}
        self.merges = self._checked_merges(content)
        self.is_stale = bool(self.archive and self.parts and xlsx.asks_to_be_calculated(self.archive))
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = [sheet for sheet in self.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.visible = [sheet.name for sheet in grids if sheet.visible == SheetVisibleEnum.Visible]
        self.hidden = [sheet.name for sheet in grids if sheet.name not in self.visible]

    def _checked_merges(self, content: bytes) -> dict[str, list[Range]]:
        """Holds the formats other than .xlsx to the limit, and gives the merged cells of an .ods."""
        if not self.archive:
            binary_excel.check_xls(self.name, content)
            return {}
        members = self.archive.namelist()
        for member in members:
            if re.fullmatch(r"xl/worksheets/[^/]+\.bin", member) and "binaryIndex" not in member:
                binary_excel.check_xlsb_sheet(self.name, self.archive.read(member))
        if "content.xml" not in members:
            return {}
        with self.archive.open("content.xml") as stream:
            return ods.checked_merges(self.name, stream)

    def sheets(self, asked: Sequence[str | int]) -> list[Sheet]:
        if asked:
            return [self._sheet(name, ()) for name in dict.fromkeys(map(self._name_of, asked))]
        if not self.visible:
            raise Question(
                f"{self.name} has no visible sheet of cells",
                f"name one of the hidden {self.hidden} with --sheet",
                _one_of(self.hidden),
            )
        return [self._sheet(name, tuple(self.hidden)) for name in self.visible]

    def _name_of(self, asked: str | int) -> str:
        """The sheet of that name: exactly, else whatever its case and spacing, else by position."""
        names = self.book.sheet_names
        found = [name for name in names if name == asked]
        found += [name for name in names if key(name) == key(asked)]
        found += [name for index, name in enumerate(names) if str(index) == str(asked)]
        if not found or found[0] not in self.visible + self.hidden:
            raise Question(
                f"sheet={brief(asked)} is not a sheet of cells in {self.name}",
                f"use one of {self.visible + self.hidden}",
                _one_of(self.visible),
            )
        return found[0]

    def _sheet(self, name: str, passed_over: tuple[str, ...]) -> Sheet:
        xml = b""
        if self.archive and name in self.parts:
            xml = self.archive.read(self.parts[name])
        full_label = f"{self.name} [{name}]"
        xlsx.check_extent(full_label, xml)
        sheet = self.book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        for row, column, placeholder in xlsx.unknown_cells(xml, self.is_stale):
            _put(rows, row, column, placeholder)
        return Sheet(
            label=full_label if len(self.book.sheet_names) > 1 else self.name,
            rows=rows,
            name=name,
            merged=tuple(sheet.merged_cell_ranges or self.merges.get(name, ())),
            hidden=passed_over,
            hides_errors=not xml,
        )


def _opened_archive(name: str, content: bytes) -> zipfile.ZipFile | None:
    if not content.startswith(ZIP_SIGNATURE):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
        raise too_large(name, f"{LARGEST_UNPACKED // 10**6:,} MB unpacked")
    return archive


def _one_of(sheets: list[str]) -> list[Answer]:
    return [Answer(name, Options(sheet=name)) for name in sheets]


def _put(rows: list[list[Cell]], row: int, column: int, cell: Cell) -> None:
    """Sets a cell, which may lie beyond those that were read."""
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row].extend([""] * (column + 1 - len(rows[row])))
    rows[row][column] = cell
