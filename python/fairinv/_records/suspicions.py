"""Signs that adding up a column as it stands would give a wrong figure."""

from __future__ import annotations

import math
import re
import shlex
from typing import Any

import numpy as np
import pandas as pd

from .._support.checks import Floats
from . import words
from .choosing import Source
from .column import filters
from .numbers import is_number, loose_number
from .questions import Question, how
from .request import Account, Request
from .sheet import is_blank
from .table import Table
from .times import Integers
from .words import quoted

_ROWS_LOOKED_AT = 20_000


def check_layout(table: Table, rows: Integers, columns: list[int], account: Account) -> None:
    """Stops where the fields no longer stand under their headings."""
    width, lengths = len(table.header), np.fromiter(map(len, table.rows), int)[rows]
    for row in rows[lengths > width].tolist():
        if any(map(is_number, table.rows[row][width:])):
            raise ValueError(
                f"{table.place(row)} has more fields than the header; quote any number or text that "
                f"holds the separator, or give a new column its heading"
            )

    def last_number(row: int) -> int:
        cells = table.rows[row]
        return next((column for column in range(len(cells))[::-1] if is_number(cells[column])), -1)

    stride = len(rows) // 400 + 1
    some = rows[::stride].tolist()
    for shape in (lambda row: len(table.rows[row]), last_number):
        shapes = np.array([*map(shape, some)])
        before, after = shapes == shapes[:1], shapes == shapes[-1:]
        if len(some) < 5 or before[-1]:
            continue
        cut = int((before.cumsum() - after.cumsum()).argmax()) + 1
        if min(cut, len(some) - cut) < 2 or before[:cut].mean() < 0.9 or after[cut:].mean() < 0.9:
            continue
        first = next(row for row in rows[(cut - 1) * stride + 1 :].tolist() if shape(row) != shapes[0])

        def level(part: list[int], column: int) -> float:
            found = [
                loose_number(table.rows[row][column]) for row in part[:60] if column < len(table.rows[row])
            ]
            known = np.abs([value for value in found if value == value])
            return math.log(known.mean() + 1e-9) if 2 * len(known) > len(part[:60]) else math.inf

        for column in columns:
            earlier = level(some[:cut][::-1], column)
            moves = [abs(level(some[cut:], other) - earlier) for other in range(max(lengths.max(), width))]
            if math.isfinite(earlier) and min(moves) < 0.5 and moves[column] > min(moves) + 0.4:
                raise ValueError(
                    f"{table.place(first)}: the columns change from here on, and "
                    f"{table.names[column]!r} seems to have moved; line the rows up under their "
                    f"headings, or read one part with --start or --end"
                )
        if lengths[0] != lengths[-1]:
            account.note(
                f"{table.place(first)}: the rows have another number of fields from here on; check "
                f"that they still stand under their headings.",
                True,
            )


def check_directions(source: Source, table: Table, rows: Integers, amounts: Floats, request: Request) -> None:
    filtered = {table.find("where", name) for name in (*request.where, *filters(source.column.where))}
    for column in set(range(len(table.names))) - filtered - {*table.numeric, *table.dated}:
        codes, distinct = table.labels(column)
        seen = (
            {words.plain(distinct[code]) for code in np.unique(codes[rows][amounts != 0])}
            if len(distinct) < 50
            else set()
        )
        for pair in (pair for pair in words.DIRECTIONS if set(pair) <= seen):
            name, ways = table.names[column], pair if source.role == "supply" else pair[::-1]
            choices = [
                (
                    f"Only the {way!r} rows",
                    source.changed(where={**filters(source.column.where), name: [way]}),
                )
                for way in ways
            ]
            both = ("Both", source.changed(where={**filters(source.column.where), name: [*pair]}))
            raise Question(
                f"{table.label} has both {pair[0]!r} and {pair[1]!r} rows in {name!r}, which would "
                f"all count as {source.role}",
                f"keep one kind with --where {shlex.quote(f'{name}={ways[0]}')}, or for this series "
                f"alone with {how(choices[0][1])}",
                [*choices, both],
            )


def check_repeats(
    source: Source, table: Table, rows: Integers, times: Integers, amounts: Floats, dates_too: list[int]
) -> None:
    """An export with a row for each member of a household repeats the household's figure on every one."""
    rows, times, amounts = rows[:_ROWS_LOOKED_AT], times[:_ROWS_LOOKED_AT], amounts[:_ROWS_LOOKED_AT]
    if (
        source.column.once_per is not None
        or len(np.unique(amounts)) < 2
        or len(np.unique(times)) == len(times)
    ):
        return
    for column, name in enumerate(table.names):
        stem = re.sub(r"(number|num|no|nr|id|ref|code)$", "", words.key(name))
        labels = (
            stem in words.OCCASION
            or words.PERSON.fullmatch(stem)
            or {*words.words(name)[-1:]} & {"id", "ref"}
        )
        if column in source.columns[table] or not (labels or column in dates_too):
            continue
        codes, distinct = table.labels(column)
        named = ~np.array([*map(is_blank, distinct)], bool)[codes[rows]] & (amounts != 0)
        groups = (
            pd.Series(amounts[named]).groupby([times[named], codes[rows][named]]).agg(["size", "min", "max"])
        )
        groups = groups[groups["size"] > 1]
        if len(groups) < 2 or (groups["min"] == groups["max"]).mean() < 0.95:
            continue
        if (groups["size"] == groups["max"]).mean() > 0.6 or (
            len(groups) >= 5 and groups["max"].nunique() > 2
        ):
            once = source.changed(once_per=name)
            raise Question(
                f"{table.label} repeats {table.names[max(source.columns[table])]!r} on every row with "
                f"the same {name!r}, so adding it up would count each several times",
                f"pass {how(once)}, or --{source.role}-every-row if all do count",
                [(f"Count each {name} once", once), ("Add up every row", source.changed(once_per=False))],
            )


def units_of(source: Source, table: Table, rows: Integers, kinds: Integers) -> list[tuple[int, str, str]]:
    """Each kind of goods with a unit that its rows state, and the heading of the column that states it."""
    names = [table.names[column] for column in source.columns[table] if column >= 0]
    if not names or any(
        words.unit_in(name) or words.ROLES["demand"].search(words.key(name)) for name in names
    ):
        return []
    for column, name in enumerate(table.names):
        if column in table.numeric or not words.UNIT_COLUMN.fullmatch(words.key(name)):
            continue
        codes, distinct = table.labels(column)
        texts = [words.plain(cell).rstrip(".") for cell in distinct]
        # A hospital's "Unit" is a ward.
        if any(text in words.UNITS for text in texts) or words.key(name) not in ("unit", "units", "measure"):
            pairs = np.unique(kinds * len(texts) + codes[rows])
            return [
                (int(kind), texts[code], name)
                for kind, code in zip(*np.divmod(pairs, len(texts)), strict=True)
                if texts[code]
            ]
    return []


def check_units(source: Source, stated: list[tuple[int, str, str]], goods: tuple[str, ...]) -> dict[str, str]:
    """The unit of each kind of goods, where the records state one. A lone kind has the name ""."""
    headings = {
        table.names[column]: None
        for table, columns in source.columns.items()
        for column in columns
        if column >= 0
    }
    own = {words.SIZES[unit.lower()]: name for name in headings if (unit := words.unit_in(name))}
    if len(own) > 1 and not source.goods:
        raise ValueError(
            f"the columns {[*own.values()]} are in different units, and cannot be added up; convert "
            f"them to one, or read each as a kind of goods with --goods-column"
        )
    found: dict[int, dict[Any, str]] = {}
    for kind, unit, name in stated:
        found.setdefault(kind, {}).setdefault(words.UNITS.get(unit, unit), unit)
        if len(found[kind]) > 1:
            table, units = next(iter(source.columns)), [*found[kind].values()]
            items = [
                heading
                for heading in table.names
                if words.GOODS.fullmatch(words.key(heading)) and not goods and source.role == "supply"
            ]
            choices = [(f"Each {item} is a kind of goods", {"goods": item}) for item in items]
            choices += [
                (
                    f"Only the rows in {unit}",
                    source.changed(where={**filters(source.column.where), name: [unit]}),
                )
                for unit in units
                if unit in words.UNITS
            ]
            raise Question(
                f"{repr(goods[kind]) if goods else source.role} is in different units in {name!r}, "
                f"{' and '.join(map(quoted, units))}, which cannot be added up",
                f"convert them to one, "
                f"{f'tell the goods apart with {how(choices[0][1])}, ' if items else ''}or keep one "
                f"unit with --where {shlex.quote(name + '=UNIT')}",
                choices,
            )
    return {
        goods[kind] if goods else "": unit
        for kind, units in found.items()
        for unit in units.values()
        if unit in words.UNITS
    }
