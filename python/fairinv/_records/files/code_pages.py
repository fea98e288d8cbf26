"""Which legacy code page some bytes are in.

charset-normalizer needs running text, and is wrong on a few accents among digits. So it is asked only about
other alphabets, and a Latin page is judged by whether its letters are those of one language.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..._support.sentences import Flag
from ..notes import Answer, Note, remark, warning
from ..options import Options
from ..spelling import plain
from .sheet import Sheet

#: A note quotes at most this many names of goods.
_NAMES_SHOWN = 5

# The commonest first, since the first that fits is taken.
_CODE_PAGES = re.findall(
    r"\S+",
    """cp1252 cp1250 cp1251 cp850 mac_roman cp1253 cp1254 cp1257 cp932 gbk koi8_r koi8_u cp866
    cp1255 cp1256 cp874 cp1258 cp949 big5 euc_jp cp852 cp437 cp862 cp737 cp720 mac_cyrillic iso8859_2
    iso8859_5 iso8859_6 iso8859_7 iso8859_8 iso8859_15 latin_1""",
)
#: The code pages that are common enough to be offered as alternatives.
_COMMON_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "cp1251", "koi8_r", "cp1253", "iso8859_2")
#: The letters beyond a to z of French, German, Spanish, Portuguese, Italian, Catalan, Dutch, the Nordic
#: languages, Icelandic, Polish, Czech, Slovak, Hungarian, Romanian, Croatian, Turkish, Lithuanian, Latvian
#: and Estonian. Any of them may borrow an é.
_ALPHABETS = [
    {*letters, "é"}
    for letters in re.findall(
        r"\S+",
        """àâæçèêëîïôœùûü äöüß áíñóúü áâãàçêíóôõú àèìòù àçèíïòóúü èëïöü åäöæø áðíóúýþæö ąćęłńóśźż
        áčďěíňóřšťúůýž áäčďíĺľňóôŕšťúýž áíóöőúüű ăâîşţ čćđšž âçğıîöşü ąčęėįšųūž āčēģīķļņšūž äöõüšž""",
    )
]
#: Signs that may touch a word.
_SIGNS = set("\u00a0’‘“”„«»–—…€£°®™©·×½¼¾ºª")


def likeliest_pages(sample: bytes, expected: list[str]) -> list[str]:
    """The best code page, then any common ones that fit as well. ``expected`` is text that the user named."""
    pages = list(_CODE_PAGES)
    detected = None
    if len(re.findall(rb"[\x80-\xff]{4}", sample)) > 1:
        from charset_normalizer import from_bytes

        # It takes KOI8 for Hebrew that is full of vowel points.
        if (best := from_bytes(sample).best()) and not re.search("[\u05b0-\u05c7]", str(best)):
            detected = best.encoding
            pages.insert(0, detected)
    lines = b"\n".join(dict.fromkeys(re.sub(rb"[0-9]", b"", sample).splitlines()))

    def fit(page: str) -> tuple[int, bool, bool]:
        text = plain(sample.decode(page, "replace"))
        is_sound = page == detected or (page in _COMMON_PAGES and is_plausible(lines.decode(page, "replace")))
        return (
            sum(plain(word) in text for word in expected),
            "\ufffd" not in text,
            is_sound or _is_old_western(page, lines),
        )

    fits = {page: fit(page) for page in pages}
    taken = max(pages, key=fits.__getitem__)
    return [taken, *(page for page in _COMMON_PAGES if page != taken and fits[page] == fits[taken])]


def _is_old_western(page: str, lines: bytes) -> bool:
    """Whether it is a plausible page of those that Excel uses for "CSV (MS-DOS)" and "CSV (Macintosh)"."""
    return page in ("cp850", "mac_roman") and is_plausible(lines.decode(page))


def is_plausible(text: str) -> bool:
    """Whether its words could be those of one language."""
    letters: set[str] = set()
    for word in set(re.findall(r"[A-Za-z\x80-\U0010ffff]+", text)):
        beyond = {letter for letter in word if not letter.isascii()} - _SIGNS
        if not beyond:
            continue
        scripts = {unicodedata.name(letter, "?").split()[0] for letter in word if letter not in _SIGNS}
        has_inner_capital = any(
            a.islower() and b in beyond and b.isupper() for a, b in zip(word, word[1:], strict=False)
        )
        is_all_accents = scripts == {"LATIN"} and len(word) > 2 and not re.search("[A-Za-z]", word)
        if len(scripts) > 1 or has_inner_capital or is_all_accents or not all(map(str.isalpha, beyond)):
            return False
        if scripts == {"LATIN"}:
            letters |= {letter.lower()[0] for letter in beyond} - {"i"}
    return any(letters <= alphabet for alphabet in _ALPHABETS)


def note_on_names(sheet: Sheet, names: Sequence[str]) -> list[Note]:
    """Says under which page the names of goods were read, and warns unless no other could be right."""
    accented = [name for name in names if not name.isascii()]
    if not accented or not sheet.code_pages:
        return []
    taken, *alternatives = sheet.code_pages
    text = ", ".join(accented[:_NAMES_SHOWN])
    readings = {
        page: text.encode(taken, "replace").decode(page, "replace") for page in (taken, *alternatives)
    }
    distinct = {reading: page for page, reading in reversed(readings.items())}
    said = f"{sheet.label} is not in UTF-8, so its encoding was guessed as {taken}, which gives {text}"
    if len(distinct) == 1 and is_plausible(" ".join(accented)):
        return [remark(f"{said}.")]
    answers = [Answer(reading, Options(encoding=page)) for reading, page in reversed(distinct.items())]
    return [warning(f"{said}; if that is wrong, set ", Flag("encoding"), ".", answers=answers)]
