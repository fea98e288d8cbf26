"""The sheets of a workbook, which python-calamine reads."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ..._support.checks import brief
from ..notes import Answer, Question
from ..options import Options
from ..spelling import key
from . import binary_excel, ods, xlsx
from .archive import Archive
from .content import ZIP_SIGNATURE
from .sheet import Cell, Findings, Mark, Sheet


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
        self.package: xlsx.Package | None = None
        #: The findings of an .ods, whose sheets are all in one part.
        self.findings: dict[str, Findings] = {}
        if content.startswith(ZIP_SIGNATURE):
            self._look_into(Archive(name, content))
        else:
            binary_excel.check_xls(name, content)
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = [sheet for sheet in self.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.visible = [sheet.name for sheet in grids if sheet.visible == SheetVisibleEnum.Visible]
        self.hidden = [sheet.name for sheet in grids if sheet.name not in self.visible]

    def _look_into(self, archive: Archive) -> None:
        """Holds an .xlsb or an .ods to the limit before calamine opens it, and finds an .xlsx's sheets."""
        for part in archive.parts:
            if re.fullmatch(r"(.*/)?worksheets/[^/]+\.bin", part) and "binaryindex" not in part:
                binary_excel.check_xlsb_sheet(self.name, archive.read(part))
        if ods.CONTENT in archive.parts:
            self.findings = ods.scan(self.name, archive)
        self.package = xlsx.Package(archive)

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
        full_label = f"{self.name} [{name}]"
        if self.package and name in self.package.sheets:
            self.findings[name] = self.package.scan(name, full_label)
        findings = self.findings.get(name, Findings())
        sheet = self.book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        for mark in findings.marks:
            _put(rows, mark)
        return Sheet(
            label=full_label if len(self.book.sheet_names) > 1 else self.name,
            rows=rows,
            name=name,
            merged=tuple(sheet.merged_cell_ranges or findings.merged),
            hidden=passed_over,
            hides_errors=name not in self.findings,
            doubtful_zeros=tuple(findings.doubtful_zeros),
        )


def _one_of(sheets: list[str]) -> list[Answer]:
    return [Answer(name, Options(sheet=name)) for name in sheets]


def _put(rows: list[list[Cell]], mark: Mark) -> None:
    """Sets the marked cells, which may lie beyond those that were read."""
    (top, left), (bottom, right) = mark.cells
    rows.extend([] for _ in range(bottom + 1 - len(rows)))
    for row in rows[top : bottom + 1]:
        row.extend([""] * (right + 1 - len(row)))
        row[left : right + 1] = [mark.placeholder] * (right + 1 - left)
