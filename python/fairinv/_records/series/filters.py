"""The rows that pass the caller's filters."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._support.checks import Flags
from ..._support.sentences import count
from .. import vocabulary
from ..account import Account
from ..layout.table import Table, missing_column
from ..notes import warning
from ..spelling import key, value_key
from ..values.units import UNITS


def matching(tables: list[Table], where: dict[str, list[Any]], account: Account, needed: bool) -> list[Flags]:
    """For each table, the rows that pass. Unless ``needed``, a whole file may lack a filter's column."""
    kept = [np.ones(len(table.rows), bool) for table in tables]
    for name, values in where.items():
        wanted = {value_key(value) for value in values}
        seen: set[str] = set()
        for table, column, rows in zip(tables, _columns(tables, name, needed), kept, strict=True):
            if column is not None:
                codes, distinct = table.labels(column)
                texts = [value_key(cell) for cell in distinct]
                seen.update(texts)
                rows &= np.array([text in wanted for text in texts], bool)[codes]
        _check_values(tables[0], name, values, seen, account)
    if where and not any(rows.any() for rows in kept):
        raise ValueError(f"where {', '.join(where)} together match no row of {tables[0].label}; loosen it")
    return kept


def _columns(tables: list[Table], name: str, needed: bool) -> list[int | None]:
    columns = [table.find("where", name) for table in tables]
    if None in columns and (needed or columns.count(None) < len(columns)):
        raise missing_column("where", name, [tables[columns.index(None)]])
    return columns


def _check_values(table: Table, name: str, values: list[Any], seen: set[str], account: Account) -> None:
    """Stops at a value that no row has, and warns of rows that very nearly have one."""
    for value in values:
        if seen and value_key(value) not in seen:
            raise ValueError(f"where {name}={value!r} matches no row of {table.label}; {_hint(seen)}")
    wanted = {value_key(value) for value in values}
    if {*map(key, seen - wanted)} & {*map(key, wanted)}:
        account.add(
            warning(
                f"{table.label} also has {name!r} written with other spacing or punctuation, and those "
                f"rows were left out; correct them if they mean the same."
            )
        )


def _hint(seen: set[str]) -> str:
    # Other cells could be people's names.
    if safe := sorted(text for text in seen if text in vocabulary.DIRECTION_WORDS or text in UNITS):
        return f"its values include {safe}"
    return f"check its spelling against the {count(len(seen), 'value')} in that column"
