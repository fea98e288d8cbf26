"""Sentences as the page words them: its fields stand in for the command's flags."""

from __future__ import annotations

from .._support.sentences import Flag, ForTyping, Keyword, Piece, Words, sentence

#: What the page calls each option.
FIELDS = {
    "capacity": "room",
    "delta": "band",
    "pack": "pack size",
    "shelf_life": "shelf life",
    "start": "the start date",
    "end": "the end date",
    "where": "a filter",
    **{name: f"“{name}”" for name in ("period", "sheet", "date", "goods", "supply", "demand")},
}
_WITH_VALUE = {"delta": "a band of {}", "pack": "a pack size of {}", "max_short": "{} of visits to go short"}


def for_the_page(words: Words) -> str:
    return "".join(map(_worded, sentence(words).pieces))


def _worded(piece: Piece) -> str:
    if isinstance(piece, ForTyping):
        return piece.on_page
    if isinstance(piece, Flag) and piece.value:
        return _WITH_VALUE.get(piece.keyword, str(piece)).format(piece.value)
    if isinstance(piece, Flag | Keyword):
        return FIELDS.get(piece.keyword, str(piece))
    return piece
