"""From bytes to text."""

from __future__ import annotations

import codecs
import functools
import io
import itertools
import re
from collections import Counter
from typing import NamedTuple

from ..._support.sentences import Flag, Refusal
from ..notes import Note, warning
from .code_pages import likeliest_pages

# UTF-32's marks come first, since one of them starts with one of UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: The first bytes that are checked for UTF-16 without a byte-order mark.
_BYTES_LOOKED_AT = 2000
#: The non-ASCII lines from which a code page is guessed.
_LINES_LOOKED_AT = 500
#: How `surrogateescape` shows a byte that is not UTF-8.
_STRAY = re.compile("[\udc80-\udcff]")
#: A run of ASCII letters and non-ASCII characters.
_WORD = re.compile(r"[^\x00-\x40\x5b-\x60\x7b-\x7f]+")


class Text(NamedTuple):
    text: str
    #: As `Sheet` has them.
    code_pages: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()


def decode(name: str, content: bytes, encoding: str | None, expected: list[str]) -> Text:
    """The text of a file. ``expected`` is text that the user named, which settles a legacy code page."""
    stated = encoding or _evident_encoding(content)
    try:
        found = Text(content.decode(stated or "utf-8"))
    except (UnicodeError, LookupError) as error:
        if stated:
            raise Refusal(
                f"{name} cannot be read with encoding={stated!r} ({error}); check ", Flag("encoding")
            ) from None
        found = _guessed(name, content, expected)
    return found._replace(text=found.text.lstrip("\ufeff").rstrip("\x1a\x00"))


def _evident_encoding(content: bytes) -> str | None:
    """The one that a byte-order mark names, or UTF-16 if every other byte tends to be zero."""
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    head = content[:_BYTES_LOOKED_AT]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) <= len(head) / 5:
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _guessed(name: str, content: bytes, expected: list[str]) -> Text:
    """Decodes bytes that are not valid UTF-8: as damaged UTF-8, or else in the likeliest code page."""
    telling = (line for line in io.BytesIO(content) if not line.isascii())
    lines = list(itertools.islice(telling, _LINES_LOOKED_AT))
    if content.startswith(codecs.BOM_UTF8) or _are_partly_utf8(lines):
        return _repaired(name, content.decode("utf-8", "surrogateescape"))
    pages = likeliest_pages(b"\n".join(lines), expected)
    return Text(content.decode(pages[0], "replace"), tuple(pages))


def _are_partly_utf8(lines: list[bytes]) -> bool:
    """Whether the lines are damaged UTF-8.

    Legacy text is seldom valid UTF-8, and hardly ever as Latin letters.
    """
    texts = [line.decode("utf-8", "surrogateescape") for line in lines]
    valid = [text for text in texts if not _STRAY.search(text)]
    return bool(valid) and (len(valid) > 0.8 * len(lines) or max(map(ord, "".join(valid))) <= ord("ž"))


def _repaired(name: str, text: str) -> Text:
    """Replaces each word that has an invalid byte by its intact spelling elsewhere, or else reads it as
    cp1252."""
    words = Counter(_WORD.findall(text))
    sound = [word for word, _ in words.most_common() if not _STRAY.search(word)]
    listed = "\n".join(sound)
    known = set(sound)

    @functools.cache
    def mend(word: str) -> str:
        western = _STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), word)
        if western in known or not _STRAY.search(word):
            return western
        alike = re.search(
            "^" + r"[^\x00-\x7f]?".join(map(re.escape, _STRAY.split(word))) + "$", listed, re.MULTILINE
        )
        return alike[0] if alike else western

    first = _STRAY.search(text)
    row = text.count("\n", 0, first.start()) + 1 if first else 1
    problem = (
        f"{name} is in UTF-8 but for some stray bytes, from row {row}, which were mended; if names look "
        "wrong, set "
    )
    return Text(_WORD.sub(lambda word: mend(word[0]), text), (), (warning(problem, Flag("encoding"), "."),))
