"""From bytes to text."""

from __future__ import annotations

import codecs
import io
import itertools
import re

from ..._support.sentences import Flag, Refusal
from ..spelling import plain

# UTF-32's marks come first, since one of them starts with one of UTF-16's.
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
_BYTES_LOOKED_AT = 2000
_LINES_LOOKED_AT = 500


def decode(name: str, content: bytes, encoding: str | None, expected: list[str]) -> str:
    """The text of a file. ``expected`` is text that the user named, which settles a legacy code page."""
    stated = encoding or _evident_encoding(content)
    try:
        text = content.decode(stated or "utf-8")
    except (UnicodeError, LookupError) as error:
        if stated:
            raise Refusal(
                f"{name} cannot be read with encoding={stated!r} ({error}); check ", Flag("encoding")
            ) from None
        text = content.decode(_likeliest_code_page(content, expected), "replace")
    return text.lstrip("\ufeff").rstrip("\x1a\x00")


def _evident_encoding(content: bytes) -> str | None:
    """The one that a byte-order mark names, or UTF-16 if every other byte tends to be zero."""
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:_BYTES_LOOKED_AT]
    even_zeros, odd_zeros = head[0::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) <= len(head) / 5:
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


def _likeliest_code_page(content: bytes, expected: list[str]) -> str:
    from charset_normalizer import from_bytes

    telling_lines = (line for line in io.BytesIO(content) if not line.isascii())
    sample = b"\n".join(itertools.islice(telling_lines, _LINES_LOOKED_AT))
    pages = list(_CODE_PAGES)
    # Detection is unreliable on a few accents among digits, so it is only trusted for other alphabets.
    other_alphabet = len(re.findall(rb"[\x80-\xff]{4}", sample)) > 1
    if other_alphabet and (detected := from_bytes(sample).best()):
        pages.insert(0, detected.encoding)

    def fit(page: str) -> tuple[int, bool]:
        text = plain(sample.decode(page, "replace"))
        return sum(plain(word) in text for word in expected), "\ufffd" not in text

    return str(max(pages, key=fit))
