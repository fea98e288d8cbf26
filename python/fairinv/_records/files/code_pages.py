"""Which legacy code page some bytes are in.

charset-normalizer needs running text, and is wrong on a few accents among digits. So it is asked only about
other alphabets, and a Latin page is judged by whether its letters are those of one language.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ..._support.sentences import Flag
from ..notes import Answer, Note, remark, warning
from ..options import Options
from ..spelling import plain
from .asian_pages import ASIAN_PAGES, is_everyday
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
#: The pages that are offered as well if the text does not seem to be in the Latin alphabet.
_OTHER_SCRIPTS = re.findall(
    r"\S+", "cp932 gbk big5 cp949 euc_jp cp874 cp1251 koi8_r cp866 cp1253 cp1255 cp1256"
)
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


class _Fit(NamedTuple):
    """How well a code page suits some bytes."""

    expected_found: int
    decodes: bool
    #: Whether the detector chose it, or it is a common page that gives plausible words.
    is_sound: bool
    #: Whether it is an Asian page that gives everyday characters.
    is_everyday: bool

    @property
    def rank(self) -> tuple[int, bool, bool, bool]:
        return self.expected_found, self.decodes, self.is_sound, self.is_everyday and not self.is_sound


def likeliest_pages(sample: bytes, expected: list[str]) -> list[str]:
    """The best code page, then any others that could be right. ``expected`` is text that the user named."""
    pages = list(_CODE_PAGES)
    detected = None
    if len(re.findall(rb"[\x80-\xff]{4}", sample)) > 1:
        from charset_normalizer import from_bytes

        # It takes KOI8 for Hebrew that is full of vowel points.
        if (best := from_bytes(sample).best()) and not re.search("[\u05b0-\u05c7]", str(best)):
            detected = best.encoding
            pages.insert(0, detected)
    lines = b"\n".join(dict.fromkeys(re.sub(rb"[0-9]", b"", sample).splitlines()))
    everyday = {page for page in pages if is_everyday(lines.decode(page, "replace"), page)}
    # On a few short names, the detector takes one Asian page for another.
    if everyday and detected in ASIAN_PAGES - everyday:
        detected = None

    def fit(page: str) -> _Fit:
        text = plain(sample.decode(page, "replace"))
        words = lines.decode(page, "replace")
        is_common = page in _COMMON_PAGES and is_plausible(words)
        return _Fit(
            expected_found=sum(plain(word) in text for word in expected),
            decodes="\ufffd" not in text,
            is_sound=page == detected or is_common or _is_old_western(page, lines),
            is_everyday=page in everyday,
        )

    fits = {page: fit(page) for page in pages}
    taken = max(pages, key=lambda page: fits[page].rank)
    own = fits[taken]
    others = [page for page in _COMMON_PAGES if fits[page].rank == own.rank]
    words = lines.decode(taken, "replace")
    if everyday or not is_plausible(words) or not _is_latin(words):
        # A few names cannot show which of these is right, unless the user named some of them.
        rivals = [
            page
            for page in _OTHER_SCRIPTS
            if fits[page].decodes and fits[page].expected_found == own.expected_found
        ]
        others += [page for page in rivals if fits[page].is_everyday or page not in ASIAN_PAGES]
    return [*dict.fromkeys([taken, *others])]


def _is_latin(text: str) -> bool:
    return all("LATIN" in unicodedata.name(letter, "") for letter in set(text) - _SIGNS if letter.isalpha())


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
    answers = [
        Answer(reading, Options(encoding=page))
        for page, reading in readings.items()
        if distinct[reading] == page
    ]
    return [warning(f"{said}; if that is wrong, set ", Flag("encoding"), ".", answers=answers)]
