"""Sentences that name options, kept in pieces so that each front end can word the options in its own way."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

#: Unicode's marks, embeddings, overrides and isolates, which set the direction of the text that follows.
_DIRECTION_MARKS = re.compile("[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")
#: The blocks that Unicode keeps for scripts written from right to left.
_RIGHT_TO_LEFT = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
#: Words of such scripts, with the spaces, hyphens, digits and joiners between them.
_RIGHT_TO_LEFT_WORDS = re.compile(f"{_RIGHT_TO_LEFT}(?:[- 0-9\u200c\u200d]*{_RIGHT_TO_LEFT})*")


@dataclass(frozen=True)
class Flag:
    """An option as it is typed on the command line, perhaps with a value."""

    keyword: str
    value: str = ""

    def __str__(self) -> str:
        return f"--{self.keyword.replace('_', '-')} {self.value}".rstrip()


@dataclass(frozen=True)
class Keyword:
    """An option as Python names it."""

    keyword: str

    def __str__(self) -> str:
        return self.keyword


@dataclass(frozen=True)
class ForTyping:
    """Words for those who type commands, and what a page says in their place."""

    typed: str
    on_page: str = ""

    def __str__(self) -> str:
        return self.typed


Piece: TypeAlias = str | Flag | Keyword | ForTyping


@dataclass(frozen=True)
class Sentence:
    """Plain text and options, in order. ``str`` words it for the terminal and for Python."""

    pieces: tuple[Piece, ...] = ()

    def __str__(self) -> str:
        return "".join(map(str, self.pieces))


Words: TypeAlias = Piece | Sentence


def sentence(*parts: Words) -> Sentence:
    """Joins text, options and other sentences."""
    pieces: list[Piece] = []
    for part in parts:
        if isinstance(part, Sentence):
            pieces.extend(part.pieces)
        else:
            pieces.append(part)
    return Sentence(tuple(pieces))


def joined(separator: str, parts: Iterable[Words]) -> Sentence:
    """Like ``str.join``."""
    separated: list[Words] = []
    for part in parts:
        separated += [separator, part]
    return sentence(*separated[1:])


def in_python(keywords: str) -> ForTyping:
    """Follows a flag with its form in Python."""
    return ForTyping(f" ({keywords} in Python)")


def count(number: int, thing: str) -> str:
    """A number of things, as in "1 row" and "2,000 rows"."""
    if number == 1:
        return f"1 {thing}"
    return f"{number:,} {thing}s"


def without_direction_marks(text: str) -> str:
    """A mark in a name from a file would turn the rest of its sentence around."""
    return _DIRECTION_MARKS.sub("", text)


def left_to_right(text: str) -> str:
    """For a page. Right-to-left words are isolated too, since they would draw in a number that follows."""
    return _RIGHT_TO_LEFT_WORDS.sub("\u2067\\g<0>\u2069", without_direction_marks(text))


class Refusal(ValueError):
    """An error whose message names options."""

    def __init__(self, *parts: Words) -> None:
        self.sentence = sentence(*parts)
        super().__init__(str(self.sentence))


def reason_for(error: BaseException) -> Sentence:
    """The message of any error."""
    if isinstance(error, Refusal):
        return error.sentence
    return sentence(str(error) or type(error).__name__)
