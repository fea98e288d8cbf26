"""The file that ``fairinv read --out`` writes."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING

from .._support.files import replacing, write_csv

if TYPE_CHECKING:
    import pandas as pd

#: The endings of other formats, under which a CSV file would not open.
_OTHER_FORMATS = re.compile(r"\.(xl[st][bm]?|xltx|ods|numbers|json|parquet|feather|pkl|html|pdf|xml|zip|gz)")
#: The rows of an Excel sheet, less one for the header.
_MOST_PERIODS = 2**20 - 1
#: The width of a column in characters, at which Excel shows a date in full.
_COLUMN_WIDTH = 14


def check_format(path: Path) -> None:
    if _OTHER_FORMATS.fullmatch(path.suffix.lower()):
        raise ValueError(f"--out {path} cannot be written as {path.suffix}; end its name in .csv or .xlsx")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Writes a workbook if the name ends in .xlsx, and otherwise CSV."""
    if path.suffix.lower() != ".xlsx":
        write_csv(table, path)
        return
    if len(table) > _MOST_PERIODS:
        raise ValueError(f"--out {path} cannot hold {len(table):,} rows; end its name in .csv")
    with replacing(path) as file:
        file.write(_workbook(table))


def _workbook(table: pd.DataFrame) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet("Records")
        sheet.set_column(0, len(table.columns) - 1, _COLUMN_WIDTH)
        sheet.freeze_panes(1, 0)
        for column, (name, values) in enumerate(table.items()):
            # A name of goods stays text even if it looks like a formula or a link.
            sheet.write_string(0, column, str(name))
            sheet.write_column(1, column, values.tolist())
    return content.getvalue()
