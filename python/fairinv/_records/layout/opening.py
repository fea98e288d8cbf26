"""From a file to its tables."""

from __future__ import annotations

from collections.abc import Sequence

from .. import vocabulary
from ..files.content import check_is_table, content_of, is_workbook
from ..files.encodings import decode
from ..files.sheet import File, Sheet
from ..spelling import key
from ..values.dates import is_date
from .across import with_periods_as_rows
from .delimited import split
from .table import Table


def read_tables(
    file: File,
    sheets: Sequence[str | int] = (),
    encoding: str | None = None,
    headings: Sequence[str] = (),
    values: Sequence[str] = (),
) -> list[Table]:
    """A table for each sheet. The ``headings`` and ``values`` that the user named help to read them."""
    tables = []
    for sheet in _read_sheets(file, sheets, encoding, [*headings, *values]):
        if not _asks_for_a_period(sheet, headings):
            sheet = with_periods_as_rows(sheet)
        tables.append(Table(sheet, [*headings]))
    return tables


def _read_sheets(
    file: File, sheets: Sequence[str | int], encoding: str | None, expected: list[str]
) -> list[Sheet]:
    content = content_of(file)
    if is_workbook(content):
        from ..files.workbooks import read_workbook

        return read_workbook(file.name, content, sheets)
    text, code_pages, notes = decode(file.name, content, encoding, expected)
    check_is_table(file.name, text)
    return [split(file.name, text)._replace(code_pages=code_pages, notes=notes)]


def _asks_for_a_period(sheet: Sheet, headings: Sequence[str]) -> bool:
    """Whether the user named a period in the first row as a column, so that the sheet must not be
    transposed."""
    if not sheet.rows:
        return False
    periods = {key(cell) for cell in sheet.rows[0][1:] if is_date(cell) or key(cell) in vocabulary.MONTHS}
    return any(key(name) in periods for name in headings)
