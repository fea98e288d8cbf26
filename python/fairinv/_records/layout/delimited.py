"""From text to rows of cells. The separator is the one under which most cells are numbers or dates."""

from __future__ import annotations

import csv
import io
import itertools
import re
from typing import Any

from ..files.sheet import MOST_CELLS, Extent, Row, Sheet, too_large
from ..values.dates import is_value
from ..values.numbers import is_number

_SEPARATORS = "\t;|,"
#: No text holds this, so it leaves each line as one cell.
_NO_SEPARATOR = "\x1f"
#: The first characters from which the separator is chosen.
_LETTERS_LOOKED_AT = 50_000
#: The rows on which each separator is scored.
_ROWS_LOOKED_AT = 120
#: The first rows that show how many fields a record has.
_ROWS_FOR_WIDTH = 200
#: Another separator left beside a digit, which shows that the line was split in the wrong places.
_UNSPLIT = re.compile(r"\d[;\t|]|[;\t|]\d")


def split(label: str, text: str) -> Sheet:
    """Parses delimited text, with the separator that it declares or that fits best."""
    try:
        separator = _separator_of(text)
        _check_number_of_fields(label, text, separator)
        reader = _reader(text, separator)
        # Tuples of text are dropped from the garbage collector's lists, which triples the speed.
        rows: list[Row] = list(map(tuple, reader))
    except csv.Error as error:
        raise ValueError(
            f"{label} is not a readable table ({error}); check it for an unclosed quotation mark"
        ) from None
    _check_extent(label, rows)
    if separator and reader.line_num > len(rows):
        _check_quotes_are_closed(label, rows, separator)
    return Sheet(label, rows, separator)


def _check_number_of_fields(label: str, text: str, separator: str | None) -> None:
    """Refuses too many fields before they are parsed, since each takes many times its size in the file."""
    ends = [separator or _NO_SEPARATOR, "\n" if "\n" in text else "\r"]
    fields = sum(map(text.count, ends))
    if fields > MOST_CELLS:
        fields -= sum(quoted[0].count(end) for quoted in re.finditer('"[^"]*"', text) for end in ends)
    if fields > MOST_CELLS:
        raise too_large(label, f"{MOST_CELLS:,} cells")


def _check_extent(label: str, rows: list[Row]) -> None:
    """Refuses short rows and a very long one that span too many cells between them, as in a workbook."""
    most_columns = MOST_CELLS // max(len(rows), 1)
    if max(map(len, rows), default=0) > most_columns:
        for row in rows:
            if any(row[most_columns:]):
                Extent(len(rows), len(row)).check(label)


def _reader(text: str, separator: str | None) -> Any:
    stream = io.StringIO(text, newline="")
    return csv.reader(stream, delimiter=separator or _NO_SEPARATOR, skipinitialspace=separator != "\t")


def _separator_of(text: str) -> str | None:
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE):
        return declared[1]
    head = text[:_LETTERS_LOOKED_AT]
    candidates = [*(mark for mark in _SEPARATORS if mark in head), None]
    return max(candidates, key=lambda separator: _fit(head, separator))


def _fit(head: str, separator: str | None) -> int:
    """How many cells are values under that separator, less those that it failed to split."""
    rows = list(itertools.islice(_reader(head, separator), _ROWS_LOOKED_AT))
    values = [[is_value(cell) for cell in row] for row in rows]
    if separator == "," and _splits_decimals(rows, values):
        return -1
    unsplit = sum(bool(_UNSPLIT.search(cell)) for row in rows for cell in row)
    return sum(map(sum, values)) - 2 * unsplit


def _splits_decimals(rows: list[Row], values: list[list[bool]]) -> bool:
    """Whether the commas are decimal marks: they split every row into numbers, but do not split the
    header."""
    first = next((index for index, row in enumerate(values) if any(row)), 0)
    return first > 0 and all(len(row) < 2 for row in rows[:first]) and all(map(all, values[first:]))


def _check_quotes_are_closed(label: str, rows: list[Row], separator: str) -> None:
    """A cell may run over several lines, but not over lines that look like records."""
    separators_in_a_record = max(max(map(len, rows[:_ROWS_FOR_WIDTH])) - 1, 1)

    def is_record(line: str) -> bool:
        return line.count(separator) >= separators_in_a_record and any(map(is_number, line.split(separator)))

    for number, row in enumerate(rows, 1):
        for cell in row:
            if ("\n" in cell or "\r" in cell) and any(map(is_record, cell.splitlines()[1:])):
                raise ValueError(
                    f"{label}, row {number} has an unclosed quotation mark that swallows later "
                    "rows; remove it"
                )
