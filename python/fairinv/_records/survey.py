"""What a file holds, before anything is known of it, and options that would read it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import words
from .history import History
from .questions import Question, with_columns
from .reader import read_history
from .table import Table, read_tables


def column_kind(table: Table, column: int) -> str:
    if column in table.dated or column in table.named(words.PERIOD):
        return "dates"
    if column in table.numeric:
        return "amounts" if column in table.amounts() else "identifiers"
    return "text" if table.sample(column) else "empty"


def candidates(paths: Sequence[Path]) -> list[dict[str, Any]]:
    """Each sheet, with its headings by what they hold."""
    found = []
    for table in (table for path in dict.fromkeys(paths) for table in read_tables(path, (), None, [], [])):
        kinds: dict[str, list[str]] = {}
        for column, name in enumerate(table.names):
            kinds.setdefault(column_kind(table, column), []).append(name)
        kinds.pop("empty", None)
        found.append({"sheet": table.label, "rows": len(table.rows), "columns": kinds})
    return found


def first_guess(paths: Sequence[Path]) -> tuple[dict[str, Any], History | ValueError, list[str]]:
    """Options from the first answer to every question, what they lead to, and the doubts on the way."""
    options: dict[str, Any] = {}
    doubts: list[str] = []
    while True:
        try:
            return options, read_history(*paths, **with_columns(options)), doubts
        except ValueError as error:
            choices = error.choices if isinstance(error, Question) else []
            doubts.append(str(error))
            if not choices or len(doubts) > 8:
                return options, error, doubts
            # Supply and demand are seldom the same one of several sheets.
            fresh = [
                choice
                for choice in choices
                if not any(value in options.values() for value in choice["options"].values())
            ]
            options |= (fresh or choices)[0]["options"]
