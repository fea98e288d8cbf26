"""From a file to rows of cells. The content says what kind of file it is, whatever its name."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .dates import readings
from .numbers import is_number
from .sheet import LARGEST_FILE, InMemory, Sheet, too_large
from .words import plain

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The commonest first, since the first that fits is taken.
_CODE_PAGES = re.findall(
    r"\S+",
    """cp1252 cp1250 cp1251 cp850 mac_roman cp1253 cp1254 cp1257 cp932 gbk koi8_r koi8_u cp866
    cp1255 cp1256 cp874 cp1258 cp949 big5 euc_jp cp852 cp437 cp862 cp737 cp720 mac_cyrillic iso8859_2
    iso8859_5 iso8859_6 iso8859_7 iso8859_8 iso8859_15 latin_1""",
)


def _content(path: Path) -> bytes:
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name a CSV, TSV or Excel file")
    with path.open("rb") as file:
        content = b"" if path.stat().st_size > LARGEST_FILE else file.read(LARGEST_FILE + 1)
    if max(path.stat().st_size, len(content)) > LARGEST_FILE:
        raise too_large(path, f"{LARGEST_FILE // 10**6} MB")
    return content


def read_sheets(
    file: Path | InMemory, sheets: Sequence[str | int], encoding: str | None, wanted: list[str]
) -> list[Sheet]:
    """``wanted`` is text that the user expects in the file, which settles a legacy code page."""
    content, path = (file.content, file.resolve()) if isinstance(file, InMemory) else (_content(file), file)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from .workbooks import read_workbook

        return read_workbook(path, content, sheets)
    text = _decode(path, content, encoding, wanted).lstrip("\ufeff").rstrip("\x1a\x00")
    binary = len(re.findall(r"[\x00-\x08]", text[:10_000])) > max(len(text[:10_000]) / 100, 1)
    if binary or re.match(r"%PDF|\s*<(\?xml|html|!doctype|table)", text, re.IGNORECASE):
        raise ValueError(f"{path.name} is not a table of text; save it as CSV, TSV or .xlsx")
    if not text.strip():
        raise ValueError(f"{path.name} is empty; pass a file with a header row and records")
    return [_split(path.name, text)]


def _decode(path: Path, content: bytes, encoding: str | None, wanted: list[str]) -> str:
    named = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    zeros = [content[start:2000:2].count(0) for start in (0, 1)]
    if not named and max(zeros) > min(len(content), 2000) / 5:
        named = "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    try:
        return content.decode(named or "utf-8")
    except (UnicodeError, LookupError) as error:
        if named:
            raise ValueError(
                f"{path.name} cannot be read with encoding={named!r} ({error}); check --encoding"
            ) from None
    from charset_normalizer import from_bytes

    # Detection is unreliable on a few accents among digits, so it is only trusted for other alphabets.
    sample = b"\n".join(itertools.islice((line for line in io.BytesIO(content) if not line.isascii()), 500))
    dense = len(re.findall(rb"[\x80-\xff]{4}", sample)) > 1 and from_bytes(sample).best()
    pages = [*([dense.encoding] if dense else []), *_CODE_PAGES]

    def fit(page: str) -> tuple[int, bool]:
        text = plain(sample.decode(page, "replace"))
        return sum(plain(word) in text for word in wanted), "\ufffd" not in text

    return content.decode(max(pages, key=fit), "replace")


def _parse(text: str, separator: str | None) -> Any:
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=separator or "\x1f", skipinitialspace=separator != "\t"
    )


def _split(label: str, text: str) -> Sheet:
    def fit(separator: str | None) -> int:
        rows = list(itertools.islice(_parse(text[:50_000], separator), 120))
        values = [[is_number(cell) or bool(readings(cell)) for cell in row] for row in rows]
        # Decimal commas also split into clean numbers, but under a header that does not split.
        first = next((index for index, row in enumerate(values) if any(row)), 0)
        if (
            separator
            and first
            and all(len(row) < 2 for row in rows[:first])
            and all(map(all, values[first:]))
            and separator == ","
        ):
            return -1
        return sum(map(sum, values)) - 2 * sum(
            bool(re.search(r"\d[;\t|]|[;\t|]\d", cell)) for row in rows for cell in row
        )

    try:
        declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)
        options = [mark for mark in "\t;|," if mark in text[:50_000]]
        separator = declared[1] if declared else max([*options, None], key=fit)
        reader = _parse(text, separator)
        # Tuples of text are dropped from the garbage collector's lists, which triples the speed.
        rows = list(map(tuple, reader))
    except csv.Error as error:
        raise ValueError(
            f"{label} is not a readable table ({error}); check it for an unclosed quotation mark"
        ) from None
    if reader.line_num > len(rows) and separator:
        least = max(max(map(len, rows[:200])) - 1, 1)
        for number, row in enumerate(rows, 1):
            for lines in (cell.splitlines()[1:] for cell in row if "\n" in cell or "\r" in cell):
                if any(
                    line.count(separator) >= least and any(map(is_number, line.split(separator)))
                    for line in lines
                ):
                    raise ValueError(
                        f"{label}, row {number} has an unclosed quotation mark that swallows later "
                        "rows; remove it"
                    )
    return Sheet(label, rows, separator)
