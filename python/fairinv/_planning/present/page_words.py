"""Sentences as the app and the report word them: plain names stand in for the command's flags."""

from __future__ import annotations

from ..._support.sentences import Flag, ForTyping, Keyword, Piece, Words, left_to_right, sentence

#: What the page calls each option.
FIELDS = {
    "capacity": "room",
    "delta": "band",
    "pack": "pack size",
    "shelf_life": "shelf life",
    "max_ration": "most for one person",
    "max_short": "limit on going short",
    "max_loss": "limit on losses",
    "tune": "a search for the best two rations",
    "leave_out": "leave such rows out",
    "goods_column": "“One for each ticked column”",
    "encoding": "the text encoding",
    "start": "the start date",
    "end": "the end date",
    "where": "a filter",
    **{name: f"“{name}”" for name in ("period", "sheet", "date", "goods", "supply", "demand")},
}
_WITH_VALUE = {
    "max_ration": "{} as the most for one person",
    "shortfall": "a store that cannot buy",
    "delta": "a band of {}",
    "pack": "a pack size of {}",
    "review": "a weekly count",
    "max_short": "{} of visits to go short",
}


def for_the_page(words: Words) -> str:
    return left_to_right("".join(map(_worded, sentence(words).pieces)))


def _worded(piece: Piece) -> str:
    if isinstance(piece, ForTyping):
        return piece.on_page
    if isinstance(piece, Flag) and piece.value:
        return _WITH_VALUE.get(piece.keyword, "{}").format(piece.value)
    if isinstance(piece, Flag | Keyword):
        return FIELDS.get(piece.keyword, piece.keyword.replace("_", " "))
    return piece
