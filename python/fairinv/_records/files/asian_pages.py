"""Whether text in an East Asian or Thai code page is made of that language's everyday characters.

These pages share most of their byte sequences, so decoding without an error says little. But each national
standard puts its common characters in a block of their own, and a wrong page seldom keeps to that block.
"""

from __future__ import annotations

import re
import string
from typing import NamedTuple


class _Block(NamedTuple):
    """The everyday characters, as a pattern of their bytes in the national standard."""

    standard: str
    pattern: bytes


#: Punctuation, kana and the first level of kanji in JIS X 0208.
_JAPANESE = _Block("euc_jp", rb"[\xa1\xa4\xa5\xb0-\xcf].")
#: The syllables of KS X 1001.
_KOREAN = _Block("euc_kr", rb"[\xb0-\xc8].")
#: The first level of GB 2312.
_SIMPLIFIED = _Block("gb2312", rb"[\xb0-\xd7].")
#: The frequent characters of Big5.
_TRADITIONAL = _Block("big5", rb"[\xa4-\xc5].|\xc6[\x40-\x7e]")
_BLOCKS = {
    **dict.fromkeys(("cp932", "shift_jis", "shift_jis_2004", "euc_jp", "euc_jis_2004"), _JAPANESE),
    **dict.fromkeys(("cp949", "euc_kr", "johab"), _KOREAN),
    **dict.fromkeys(("gbk", "gb2312", "gb18030"), _SIMPLIFIED),
    **dict.fromkeys(("big5", "cp950", "big5hkscs"), _TRADITIONAL),
}
_THAI_PAGES = ("cp874", "tis_620", "iso8859_11")
#: Thai syllables: a leading vowel, a consonant, a vowel above or below, a tone mark and following vowels.
_THAI_WORD = re.compile("(?:[เ-ไ]?[ก-ฮ][\u0e31\u0e34-\u0e39\u0e47]?[\u0e48-\u0e4c]?[าำ]?ะ?[ๆฯ]?)+")
#: The share of the distinct words that must be everyday ones.
_MOSTLY = 0.75

ASIAN_PAGES = frozenset([*_BLOCKS, *_THAI_PAGES])


def is_everyday(text: str, page: str) -> bool:
    """Whether most of the words beyond ASCII are everyday ones in the language of that page."""
    words = {word for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", text) if not word.isascii()}
    return page in ASIAN_PAGES and sum(_is_everyday(word, page) for word in words) > _MOSTLY * len(words)


def _is_everyday(word: str, page: str) -> bool:
    # Latin letters may touch a name, as in a size or a brand. Around one character, they are a Latin word.
    core = word.strip(string.ascii_letters)
    if len(core) > 1:
        word = core
    if page in _THAI_PAGES:
        return bool(_THAI_WORD.fullmatch(word))
    standard, pattern = _BLOCKS[page]
    return all(re.fullmatch(pattern, letter.encode(standard, "replace"), re.DOTALL) for letter in word)
