"""What python-calamine leaves out of an .xlsx: it gives an error cell as a blank, and has no limit."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from ..notes import Question
from .sheet import MOST_CELLS, UNCALCULATED, UNKNOWN

#: A cell's reference, as its column letters and row number.
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d+)""")
#: The column letters of a cell beyond column Z that has content.
_WIDE = re.compile(rb"""r=["']([A-Z]{2,3})\d+["'][^<>]*(?<!/)>\s*<(?:\w+:)?(?:v|is|f)\b""")
_ERROR = re.compile(rb"""t=["']e["']""")
#: A formula with a missing or empty value.
_UNCALCULATED = re.compile(
    rb"<((?:\w+:)?)f\b(?:[^<>]*/>|[^<>]*>[^<]*</\1f>)\s*(?:<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
)
#: A formula and its saved value.
_CALCULATED = re.compile(rb"<((?:\w+:)?)f\b(?:[^<>]*/>|[^<>]*>[^<]*</\1f>)\s*<\1v>([^<]+)<")
_CELL = re.compile(rb"<(?:\w+:)?c\s[^<>]*>")


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where each sheet is in the archive. Other formats that are archives have none."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    members = {member.lower(): member for member in archive.namelist()}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link_id = next((value for attribute, value in sheet.items() if attribute.endswith("}id")), None)
        part = posixpath.normpath(posixpath.join("xl", targets.get(link_id, ""))).lstrip("/").lower()
        if part in members:
            parts[sheet.get("name", "")] = members[part]
    return parts


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _cell_before(xml: bytes, position: int) -> bytes:
    """The opening tag of the cell that holds that position."""
    while (position := xml.rfind(b"<", 0, position)) >= 0:
        if tag := _CELL.match(xml, position):
            return tag[0]
    return b""


def check_extent(label: str, xml: bytes) -> None:
    """Refuses a value so far down and to the right that it would be read as billions of blanks."""
    widest = max(set(_WIDE.findall(xml)), key=_column_number, default=b"Z")
    end_of_last_value = max(xml.rfind(end) for end in (b"/v>", b":v>", b"is>", b"/f>"))
    last = _PLACE.search(_cell_before(xml, end_of_last_value + 1))
    if last and _column_number(widest) * int(last[2]) > MOST_CELLS:
        raise Question(
            f"{label} is too large: it has values out to column {widest.decode()} and "
            f"row {int(last[2])}, and the limit is {MOST_CELLS:,} cells",
            "clear the stray ones",
        )


def asks_to_be_calculated(archive: zipfile.ZipFile) -> bool:
    """Whether the workbook asks to be recalculated on opening, as it does if its writer computed no
    formulas."""
    return bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read("xl/workbook.xml")))


def unknown_cells(xml: bytes, is_stale: bool) -> Iterator[tuple[int, int, str]]:
    """The row and column of each error and of each formula with no true value, and what stands for it."""
    matches = [(found, UNKNOWN) for found in _ERROR.finditer(xml)]
    has_formulas = b"f>" in xml or b"<f " in xml
    if has_formulas:
        matches += [(found, UNCALCULATED) for found in _UNCALCULATED.finditer(xml)]
    for found, placeholder in matches:
        tag = _cell_before(xml, found.start())
        gave_empty_text = b'"str"' in tag and re.search(rb"[<:]v\b", found[0])
        if (place := _PLACE.search(tag)) and not gave_empty_text:
            yield int(place[2]) - 1, _column_number(place[1]) - 1, placeholder
    if has_formulas and is_stale:
        yield from _placeholders(xml)


def _placeholders(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """The cells of columns in which every formula is 0, which XlsxWriter saves for an uncalculated one."""
    columns: dict[bytes, dict[int, bytes]] = {}
    for found in _CALCULATED.finditer(xml):
        if place := _PLACE.search(_cell_before(xml, found.start())):
            columns.setdefault(place[1], {})[int(place[2]) - 1] = found[2]
    for letters, values in columns.items():
        if {*values.values()} == {b"0"}:
            yield from ((row, _column_number(letters) - 1, UNCALCULATED) for row in values)
