"""Which sheets and columns hold the supply and the demand: by name, by a telling name, or as the only one
left."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from . import words
from .column import Column, as_data, filters, texts
from .questions import ROLES, Question, how
from .request import Account, Request
from .table import Table, missing_column
from .times import Times

#: Each sheet and its columns. Counting rows needs none, and -1 is a heading that the sheet lacks.
_Place: TypeAlias = tuple[Table, tuple[int, ...]]
_PEOPLE = {"supply": "deliveries", "demand": "visits"}


@dataclass(frozen=True)
class Source:
    role: str
    #: As it was asked for, with a guessed heading filled in.
    column: Column
    columns: dict[Table, tuple[int, ...]]
    #: The names of the goods, if each has a column.
    goods: tuple[str, ...] = ()

    def changed(self, **changes: Any) -> dict[str, Any]:
        """The option of `read_history` that reads this series with those changes."""
        return {self.role: as_data(self.column, **changes)}


def choose_sources(
    request: Request,
    tables: dict[str, list[Table]],
    named_sheets: set[str],
    times_of: Callable[[Table], Times],
    account: Account,
) -> list[Source]:
    across, specs = _goods_across(request, tables["supply"]), request.columns
    if across and specs["supply"] and specs["supply"].name is not None:
        raise ValueError(
            f"supply={specs['supply'].name!r} and the list of goods both name the supply's columns; "
            f"leave out the supply's name"
        )
    found, spare = {}, {}
    for role, spec in specs.items():
        names = across if role == "supply" and across else texts(role, spec.name) if spec else None
        if names is None:
            spare[role] = _amounts(request, tables[role])
            found[role] = [
                (table, columns)
                for table, columns in spare[role]
                if any(map(words.ROLES[role].fullmatch, words.words(table.names[columns[0]])))
            ]
        else:
            found[role] = _named(
                role if names is not across else "goods", names, spec, tables[role], role in named_sheets
            )
    for role, other in (ROLES, ROLES[::-1]):
        if role in spare:
            clear = len({table for table, _ in found[other]}) == len(found[other])
            taken = {(table, column) for table, columns in found[other] for column in columns if clear}
            found[role] = [
                place for place in found[role] or spare[role] if (place[0], place[1][0]) not in taken
            ]
    # Of several sheets, those that have both series are the ones.
    both = {table for table, _ in found["supply"]} & {table for table, _ in found["demand"]}
    sources = []
    for role, spec in specs.items():
        # Any sheet has rows to count, so sharing one with the other series is no sign.
        counting = bool(found[role]) and not found[role][0][1]
        places = (
            [place for place in found[role] if place[0] in both]
            if both and role not in named_sheets and not counting
            else found[role]
        )
        if not places or len({table for table, _ in places}) < len(places):
            raise _which_column(role, places or spare[role], tables[role], found)
        table, columns = places[0]
        headings = (
            list(dict.fromkeys(table.names[columns[0]] for table, columns in places)) if role in spare else []
        )
        spec = spec or Column(headings[0] if len(headings) == 1 else headings or None)
        source = Source(role, spec, dict(places), tuple(across) if role == "supply" else ())
        if role in named_sheets and (
            lacking := [table for table in tables[role] if table not in source.columns]
        ):
            raise missing_column(role, (texts(role, spec.name) or across)[0], lacking)
        if role not in named_sheets:
            _check_sheets(
                source,
                tables[role],
                times_of,
                len(headings) > 1,
                {table for table, _ in found[ROLES[role == "supply"]]},
            )
        if role in spare:
            account.note(f"Took {role} from the column {table.names[columns[0]]!r} of {table.label}.")
        if len(places) > 1:
            account.note(
                f"Joined {len(places)} sheets: {', '.join(str(table.sheet.name) for table, _ in places)}."
            )
        sources.append(source)
    supply, demand = sources
    if supply.columns == demand.columns and replace(supply.column, name="", sheet=None) == replace(
        demand.column, name="", sheet=None
    ):
        raise Question(
            "supply and demand are the same column",
            "name two with --supply and --demand, tell their rows apart with --supply-where and "
            "--demand-where, or pass a second file",
            _by_direction(next(iter(supply.columns.items()))),
        )
    return sources


def _goods_across(request: Request, tables: list[Table]) -> list[str]:
    """The headings of goods that have a column each. They have if the periods ran across the page."""
    demand = request.columns["demand"]
    people = {words.key(name) for name in texts("demand", demand.name if demand else None)}
    for table in tables:
        if (
            request.goods_by
            and table.sheet.corner
            and words.key(table.sheet.corner) == words.key(request.goods_by)
        ):
            names = [table.names[column] for column in table.amounts()]
            return [
                name
                for name in names
                if words.key(name) not in people
                and not words.SUMMARY.search(words.plain(name))
                and not words.ROLES["demand"].fullmatch(words.key(name))
            ]
    return request.goods_across


def _amounts(request: Request, tables: list[Table]) -> list[_Place]:
    if not any(table.numeric or table.dated for table in tables):
        raise ValueError(
            f"{tables[0].label} has no rows of numbers; pass a file with a header row and records"
        )
    labels = [*request.where, *request.date, *texts("goods", request.goods_by)]
    return [
        (table, (column,))
        for table in tables
        for column in table.amounts()
        if column not in [table.find("where", name) for name in labels]
    ]


def _named(
    argument: str, names: list[str], spec: Column | None, tables: list[Table], join: bool
) -> list[_Place]:
    if not any(table.start or table.numeric or table.dated for table in tables):
        raise ValueError(
            f"{tables[0].label} has no rows of numbers; pass a file with a header row and records"
        )
    needed = [*filters(spec.where), *texts("once_per", spec.once_per or None)] if spec else []
    tables = (
        tables
        if join
        else [table for table in tables if all(table.find(argument, name) is not None for name in needed)]
        or tables
    )
    if not names:
        return [
            (table, ())
            for table in (
                tables
                if join
                else [table for table in tables if table.dated]
                or [table for table in tables if table.start]
                or tables
            )
        ]
    places = [
        (table, tuple(-1 if (column := table.find(argument, name)) is None else column for name in names))
        for table in tables
    ]
    for index, name in enumerate(names):
        if all(columns[index] < 0 for _, columns in places):
            raise missing_column(argument, name, tables)
    for table, columns in places:
        if (
            len({column for column in columns if column >= 0}) < sum(column >= 0 for column in columns)
            and len(tables) == 1
        ):
            raise ValueError(f"{argument}={names} names a column of {table.label} twice; list each once")
    # Two spellings of one heading, for the sake of different sheets, must not count it twice.
    places = [
        (table, tuple(-1 if column in columns[:index] else column for index, column in enumerate(columns)))
        for table, columns in places
    ]
    return [place for place in places if max(place[1]) >= 0]


def _by_direction(place: _Place) -> list[tuple[str, dict[str, Any]]]:
    """The reading of a stock card: one column of amounts, and another that says in or out."""
    table, columns = place
    for column, name in enumerate(table.names):
        seen = {words.plain(cell) for cell in (*table.sample(column), *table.cells(column)[:300])}
        for pair in words.DIRECTIONS:
            if columns and set(pair) <= seen:
                options = {
                    role: {"name": table.names[columns[0]], "where": {name: [way]}}
                    for role, way in zip(ROLES, pair, strict=True)
                }
                return [(f"{pair[0]!r} rows are the supply, and {pair[1]!r} rows the demand", options)]
    return []


def _which_column(
    role: str, places: list[_Place], tables: list[Table], found: dict[str, list[_Place]]
) -> Question:
    other = ROLES[role == "supply"]
    places = [place for place in places if [place] != found[other]]
    several = len({table for table, _ in places}) > 1 and len(
        {table.names[columns[0]] for table, columns in places}
    ) == len(places)
    choices = {
        table.names[columns[0]]: {
            role: {"name": table.names[columns[0]], **({"sheet": table.sheet.name} if several else {})}
        }
        for table, columns in places
    }
    card = (
        _by_direction(found[other][0])
        if len(found[other]) == 1 and not places and found[other][0][0] in tables
        else []
    )
    counting = {role: {"name": None}}
    names = list(choices) or list(dict.fromkeys(name for table in tables for name in table.names))
    fix = (
        f"name it with --{role} ({role}= in Python), or, if each row is one of the {_PEOPLE[role]}, count "
        f"them with {how(counting)}"
    )
    return Question(
        f"{role} could not be told from the columns {names[:30]}",
        f"pass {how(card[0][1])}"
        if card
        else fix
        + "".join(
            f". {table.names[column]!r} holds identifiers, not amounts"
            for table in tables[:1]
            for column in table.numeric
            if table.identifies(column) and column not in table.dated
        ),
        [*card, *choices.items(), (f"Count the rows: each is one of the {_PEOPLE[role]}", counting)],
    )


def _days(table: Table, times_of: Callable[[Table], Times]) -> set[int]:
    try:
        times = times_of(table)
    except ValueError:
        return set()
    return set(np.unique(times.values[times.known]).tolist()) if times.kind == "dated" else set()


def _check_sheets(
    source: Source, tables: list[Table], times_of: Callable[[Table], Times], renamed: bool, others: set[Table]
) -> None:
    """Sheets are joined unasked only if they follow one another in time, and then none may be missed."""
    role, chosen = source.role, list(source.columns)
    if len(tables) == 1:
        return
    for table in chosen:
        times_of(table)
    days = [_days(table, times_of) for table in chosen]
    covered, names = set().union(*days), [table.sheet.name for table in chosen]
    spans = sorted(np.quantile([*some], [0.2, 0.8]).tolist() for some in days if some)
    in_turn = (
        all(days)
        and sum(map(len, days)) <= 1.1 * len(covered)
        and all(a[1] < b[0] for a, b in pairwise(spans))
    )
    if len(chosen) > 1 and (renamed or not in_turn):
        parts = [
            name for name in names if not re.search(r"total|summary|overview|all\b|year", words.plain(name))
        ]
        joins = [names] if len(parts) in (0, 1, len(names)) else [parts, names]

        def reading(sheets: Any) -> dict[str, Any]:
            own = [
                table.names[columns[0]]
                for table, columns in source.columns.items()
                if table.sheet.name == sheets and renamed
            ]
            return source.changed(sheet=sheets, **({"name": own[0]} if own else {}))

        raise Question(
            f"{role} could be in any of the sheets {[table.label for table in chosen]}",
            f"name one with --sheet (sheet= in Python), or one for this series alone with "
            f"--{role}-sheet; repeat the option to join several",
            [
                *((f"The sheet {name}", reading(name)) for name in names),
                *((f"Add up {', '.join(map(str, join))}", reading(join)) for join in joins),
            ],
        )
    headings = {words.key(name) for name in chosen[0].names}
    for table in tables:
        alike = 2 * len(headings & {*map(words.key, table.names)}) > len(headings) or (
            len(table.names) == len(chosen[0].names) and (table not in others or chosen[0] in others)
        )
        own = _days(table, times_of) if table not in chosen and covered and alike else set()
        if (
            own
            and len(own & covered) < 0.1 * len(own)
            and not np.quantile([*covered], 0.02) <= np.median([*own]) <= np.quantile([*covered], 0.98)
            or (own and len(chosen) > 1 and not own & covered)
        ):
            wanted = (texts(role, source.column.name) or source.goods or ["rows"])[0]
            near = difflib.get_close_matches(
                wanted, [table.names[column] for column in table.amounts()], 1, 0.4
            )
            more = (
                source.changed(name=[*texts(role, source.column.name), *near])
                if near and not source.goods
                else None
            )
            raise Question(
                f"{table.label} goes on with the records, but has no column {wanted!r}",
                f"give it that heading, {f'read both headings with {how(more)}, ' if more else ''}or "
                f"name the sheets to read with --sheet",
                [
                    *([(f"{near[0]} is the same as {wanted}", more)] if more else []),
                    (f"Read only {', '.join(map(str, names))}", {"sheet": names}),
                ],
            )
