"""Text with its accidents of spelling taken off, so that headings and values can be compared."""

from __future__ import annotations

import re
import unicodedata

#: Unicode's categories for accents and for invisible marks.
_UNSEEN = ("Mn", "Cf")


def plain(text: object) -> str:
    """Lower case, without accents, and with single spaces."""
    if isinstance(text, float) and text.is_integer():
        text = int(text)
    letters = unicodedata.normalize("NFKD", str(text).casefold())
    return " ".join("".join(c for c in letters if unicodedata.category(c) not in _UNSEEN).split())


def value_key(cell: object) -> str:
    """A value to filter or group by, whatever its case, spacing, padding and final stop."""
    return plain(cell).strip("\x00 ").removesuffix(".")


def key(text: object) -> str:
    """A column's name, whatever its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", plain(text)) or plain(text)


def words(text: object) -> list[str]:
    """The plain words of a heading, also where they are run together as in DonatedKg."""
    return re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text))))
