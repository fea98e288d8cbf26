"""Finds the columns that the user named, in each sheet that has them."""

from __future__ import annotations

from ..column import Column, labels_in
from ..layout.table import Table, missing_column
from .source import ABSENT, Place


def no_numbers(table: Table) -> ValueError:
    return ValueError(f"{table.label} has no rows of numbers; pass a file with a header row and records")


def named_places(
    argument: str, names: list[str], asked: Column | None, tables: list[Table], sheets_were_named: bool
) -> list[Place]:
    """The places of those headings. With no headings, the sheets whose rows are to be counted."""
    if not any(table.start or table.numeric or table.dated for table in tables):
        raise no_numbers(tables[0])
    if asked and not sheets_were_named:
        tables = _with_headings(argument, labels_in(asked), tables)
    if names:
        return _places_of(argument, names, tables)
    if not sheets_were_named:
        tables = _likeliest_lists(tables)
    return [Place(table, ()) for table in tables]


def _with_headings(argument: str, headings: list[str], tables: list[Table]) -> list[Table]:
    """The tables that have them all, if any does."""
    found = [table for table in tables if all(table.find(argument, name) is not None for name in headings)]
    return found or tables


def _likeliest_lists(tables: list[Table]) -> list[Table]:
    """The tables whose rows are best counted: those with dates, or else those with a header."""
    return [table for table in tables if table.dated] or [table for table in tables if table.start] or tables


def _places_of(argument: str, names: list[str], tables: list[Table]) -> list[Place]:
    found = {table: [table.find(argument, name) for name in names] for table in tables}
    for index, name in enumerate(names):
        if all(columns[index] is None for columns in found.values()):
            raise missing_column(argument, name, tables)
    places = []
    for table, columns in found.items():
        present = [column for column in columns if column is not None]
        if len(tables) == 1 and len(set(present)) < len(present):
            raise ValueError(f"{argument}={names} names a column of {table.label} twice; list each once")
        if present:
            places.append(Place(table, _each_once(columns)))
    return places


def _each_once(columns: list[int | None]) -> tuple[int, ...]:
    """The columns, with `ABSENT` for a missing or repeated one, so that two spellings do not count twice."""
    kept: list[int] = []
    for column in columns:
        kept.append(ABSENT if column is None or column in kept else column)
    return tuple(kept)
