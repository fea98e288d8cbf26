"""Cells as a message may show them. Records hold people's names, and no message may."""

from __future__ import annotations

import re

from ..spelling import plain
from ..vocabulary import DIRECTION_WORDS, MONTHS
from .units import UNITS

#: Words that cannot be a name, and so are shown.
_HARMLESS = re.compile(r"or|to|about|n|a|na|div|q|w|t|z|[ap]m|total")
#: A quoted cell is cut to this many characters.
_LONGEST = 40


def quoted(cell: object) -> str:
    """A cell for a message, without any word that could be somebody's name."""

    def shown(found: re.Match[str]) -> str:
        word = plain(found[0])
        # April and June are names too, unless they stand beside a number.
        in_a_date = word in MONTHS and re.search(r"\d", str(cell))
        if word in UNITS or word in DIRECTION_WORDS or _HARMLESS.fullmatch(word) or in_a_date:
            return found[0]
        return "…"

    masked = re.sub(r"[^\W\d_]+", shown, " ".join(str(cell).split())[:_LONGEST])
    return repr(re.sub(r"…[\W]*…[…\s]*", "…", masked))
