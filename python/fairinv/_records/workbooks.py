"""The sheets of a workbook, with what python-calamine leaves out: it gives an error cell as a blank."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from .._support.checks import brief
from .questions import Question
from .sheet import LARGEST_UNPACKED, MOST_CELLS, UNKNOWN, Sheet, too_large
from .words import key

_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d+)""")
_WIDE = re.compile(rb"""r=["']([A-Z]{2,3})\d+["'][^<>]*(?<!/)>\s*<(?:\w+:)?(?:v|is|f)\b""")
_ERROR = re.compile(rb"""t=["']e["']""")
_UNCALCULATED = re.compile(
    rb"<((?:\w+:)?)f\b(?:[^<>]*/>|[^<>]*>[^<]*</\1f>)\s*(?:<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*>")


def read_workbook(path: Path, content: bytes, asked: Sequence[str | int]) -> list[Sheet]:
    """The sheets asked for, or else all the visible ones that have cells."""
    try:
        return list(_read(path, content, asked))
    except (Question, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # Damage shows as any error of the zip, zlib or XML readers, or as a panic, which is no Exception.
    except BaseException as error:
        raise ValueError(
            f"{path.name} is a damaged or protected workbook ({type(error).__name__}); save it again "
            f"as .xlsx or CSV"
        ) from None


def _read(path: Path, content: bytes, asked: Sequence[str | int]) -> Iterator[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    if archive and sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
        raise too_large(path, f"{LARGEST_UNPACKED // 10**6:,} MB unpacked")
    parts, book = (
        _sheet_parts(archive) if archive else {},
        CalamineWorkbook.from_filelike(io.BytesIO(content)),
    )
    grids = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [sheet.name for sheet in grids if sheet.visible == SheetVisibleEnum.Visible]
    hidden = tuple(sheet.name for sheet in grids if sheet.name not in visible)
    names = []
    for one in asked:
        found = [name for name in book.sheet_names if name == one] or [
            name for name in book.sheet_names if key(name) == key(one)
        ]
        found = found or [name for index, name in enumerate(book.sheet_names) if str(index) == str(one)]
        if not found or found[0] not in (*visible, *hidden):
            raise Question(
                f"sheet={brief(one)} is not a sheet of cells in {path.name}",
                f"use one of {[*visible, *hidden]}",
                [(name, {"sheet": name}) for name in visible],
            )
        names.append(found[0])
    if not names and not visible:
        raise Question(
            f"{path.name} has no visible sheet of cells",
            f"name one of the hidden {[*hidden]} with --sheet",
            [(name, {"sheet": name}) for name in hidden],
        )
    for name in dict.fromkeys(names or visible):
        xml = archive.read(parts[name]) if archive and name in parts else b""
        _check_extent(path, name, xml)
        sheet = book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        for row, column in _unknown_cells(xml):
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = UNKNOWN
        label = f"{path.name} [{name}]" if len(book.sheet_names) > 1 else path.name
        yield Sheet(
            label, rows, None, name, tuple(sheet.merged_cell_ranges or ()), () if names else hidden, not xml
        )


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where each sheet is in an .xlsx archive."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    targets = {
        link.get("Id"): link.get("Target", "")
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    members = {member.lower(): member for member in archive.namelist()}
    found = {
        sheet.get("name", ""): posixpath.normpath(posixpath.join("xl", targets.get(value, "")))
        .lstrip("/")
        .lower()
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id")
    }
    return {name: members[part] for name, part in found.items() if part in members}


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _cell_before(xml: bytes, position: int) -> bytes:
    """The opening tag of the cell that holds that position."""
    while (position := xml.rfind(b"<", 0, position)) >= 0:
        if tag := _CELL.match(xml, position):
            return tag[0]
    return b""


def _check_extent(path: Path, name: str, xml: bytes) -> None:
    """One value far down and to the right would be read as billions of blanks. Formatting alone is not
    read."""
    widest = max(set(_WIDE.findall(xml)), key=_column_number, default=b"Z")
    last = _PLACE.search(
        _cell_before(xml, max(xml.rfind(end) for end in (b"/v>", b":v>", b"is>", b"/f>")) + 1)
    )
    if last and _column_number(widest) * int(last[2]) > MOST_CELLS:
        raise Question(
            f"{path.name} [{name}] is too large: it has values out to column {widest.decode()} and "
            f"row {int(last[2])}, and the limit is {MOST_CELLS:,} cells",
            "clear the stray ones",
        )


def _unknown_cells(xml: bytes) -> Iterator[tuple[int, int]]:
    """Errors, and formulas that were saved with no value. One that gave empty text is a true blank."""
    formulas = _UNCALCULATED.finditer(xml) if b"f>" in xml or b"<f " in xml else ()
    for found in (*_ERROR.finditer(xml), *formulas):
        tag = _cell_before(xml, found.start())
        if (place := _PLACE.search(tag)) and not (b'"str"' in tag and re.search(rb"[<:]v\b", found[0])):
            yield int(place[2]) - 1, _column_number(place[1]) - 1
