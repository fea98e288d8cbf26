"""The parts that a plan is told in, and how they are laid out in a terminal."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ..._support.sentences import Words, without_direction_marks

#: Text for the terminal is wrapped at this many columns.
_WIDTH = 100


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Typed:
    """What to type for the paragraph before. It stands apart from the sentences, and the app leaves it
    out."""

    options: str

    def __str__(self) -> str:
        return self.options


#: A paragraph, a table or a list.
Part: TypeAlias = Words | Typed | Table | list[Words]


class Section(NamedTuple):
    key: str
    title: str
    parts: list[Part]
    #: Whether a page shows only its title, until that is pressed.
    folded: bool = False


def listed(items: list[Words]) -> list[Part]:
    """A list as one part, or no part if it is empty."""
    return [items] if items else []


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    text = without_direction_marks(text)
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def as_text(sections: list[Section]) -> str:
    blocks = []
    for section in sections:
        body = "".join(f"\n{_part_text(part)}\n" for part in section.parts)
        blocks.append(f"{section.title}\n{'=' * len(section.title)}{body}")
    return printable("\n".join(blocks).rstrip())


def _part_text(part: Part) -> str:
    if isinstance(part, Table):
        return _table_text(part)
    if isinstance(part, list):
        return "\n".join(_wrapped(item, "- ") for item in part)
    return _wrapped(part)


def _wrapped(words: Words | Typed, bullet: str = "") -> str:
    indent = " " * len(bullet)
    return textwrap.fill(
        str(words), _WIDTH, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False
    )


def _table_text(table: Table) -> str:
    rows = [[printable(cell).replace("\n", " ") for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )
