"""The parts that a plan is told in, and how they are laid out in a terminal."""

from __future__ import annotations

import textwrap
from typing import NamedTuple, TypeAlias


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


#: A paragraph, a table or a list.
Part: TypeAlias = str | Table | list[str]


class Section(NamedTuple):
    key: str
    title: str
    parts: list[Part]


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def as_text(sections: list[Section]) -> str:
    blocks = []
    for section in sections:
        blocks.append(f"{section.title}\n{'=' * len(section.title)}")
        for part in section.parts:
            if isinstance(part, Table):
                blocks[-1] += "\n" + _table_text(part) + "\n"
            elif isinstance(part, str):
                blocks[-1] += "\n" + textwrap.fill(part, 100, break_on_hyphens=False) + "\n"
            else:
                blocks[-1] += (
                    "".join(
                        "\n"
                        + textwrap.fill(
                            item, 100, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
                        )
                        for item in part
                    )
                    + "\n"
                )
    return printable("\n".join(blocks).rstrip())


def _table_text(table: Table) -> str:
    rows = [[cell.replace("\n", " ") for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )
