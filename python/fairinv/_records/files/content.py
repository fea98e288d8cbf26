"""A file's bytes, and whether they are a workbook or text. The content says which, whatever the name."""

from __future__ import annotations

import re

from ..._support.files import in_plain_words
from .sheet import LARGEST_FILE, File, InMemory, too_large

#: The first bytes of a ZIP archive, which .xlsx, .xlsb and .ods files are.
ZIP_SIGNATURE = b"PK\x03\x04"
#: The first bytes of an OLE compound file, which an .xls is.
_COMPOUND_SIGNATURE = b"\xd0\xcf\x11\xe0"
#: The first characters that are checked for signs of a binary file.
_LETTERS_LOOKED_AT = 10_000


def content_of(file: File) -> bytes:
    """The bytes of a file that is within the limit."""
    if isinstance(file, InMemory):
        return file.content
    if file.is_dir():
        raise ValueError(f"{file} is a folder; name a CSV, TSV or Excel file")
    with in_plain_words(file), file.open("rb") as stream:
        # A pipe has no size until it is read.
        if file.stat().st_size <= LARGEST_FILE:
            content = stream.read(LARGEST_FILE + 1)
            if len(content) <= LARGEST_FILE:
                return content
    raise too_large(file.name, f"{LARGEST_FILE // 10**6} MB")


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP_SIGNATURE, _COMPOUND_SIGNATURE))


def check_is_table(name: str, text: str) -> None:
    """Refuses text that is empty, or is really a picture, a PDF or a web page."""
    head = text[:_LETTERS_LOOKED_AT]
    is_binary = len(re.findall(r"[\x00-\x08]", head)) > max(len(head) / 100, 1)
    if is_binary or re.match(r"%PDF|\s*<(\?xml|html|!doctype|table)", text, re.IGNORECASE):
        raise ValueError(f"{name} is not a table of text; save it as CSV, TSV or .xlsx")
    if not text.strip():
        raise ValueError(f"{name} is empty; pass a file with a header row and records")
