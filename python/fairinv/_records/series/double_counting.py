"""Signs that adding up a column as it stands would count something that it should not."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._support.checks import Floats, Integers
from ..._support.sentences import Flag, sentence
from ..._support.shell import as_word
from .. import vocabulary
from ..column import filters
from ..columns.contents import is_numbered_thing
from ..columns.guesses import counts_people, says
from ..columns.settings import ReadSettings
from ..columns.source import Source
from ..files.sheet import is_blank
from ..layout.table import Table
from ..notes import Answer, Note, Question, warning
from ..options import how
from ..spelling import plain, words
from ..values.numbers import loose_number

#: The first rows that are checked for repeated figures.
_ROWS_LOOKED_AT = 20_000
#: A column with this many different values holds something other than directions.
_TOO_MANY_DIRECTIONS = 50
#: The share of the groups in which every row must have the same amount.
_NEARLY_ALL = 0.95
#: A repeated figure is a household's size if it equals the group's number of rows in this share of groups.
_OFTEN_THE_SIZE = 0.6


def check_directions(
    source: Source, table: Table, rows: Integers, amounts: Floats, settings: ReadSettings, other: Source
) -> list[Note]:
    """Stops if what came in would be added to what went out, and warns where "in" may mean something else."""
    notes = []
    filtered = {table.find("where", name) for name in (*settings.where, *filters(source.column.where))}
    for column in table.text_columns:
        if column in filtered:
            continue
        codes, distinct = table.labels(column)
        if len(distinct) >= _TOO_MANY_DIRECTIONS:
            continue
        seen = {plain(distinct[code]) for code in np.unique(codes[rows][amounts != 0])}
        for pair in vocabulary.DIRECTIONS:
            if set(pair) <= seen:
                question = _which_direction(source, table, table.names[column], pair)
                if _is_about_the_goods(source, other, table, column, pair):
                    raise question
                notes.append(
                    warning(
                        question.problem,
                        "; if only one kind should, set ",
                        Flag("where"),
                        ".",
                        answers=[replace(answer, is_likely=False) for answer in question.answers],
                    )
                )
    return notes


def _is_about_the_goods(
    source: Source, other: Source, table: Table, column: int, pair: tuple[str, str]
) -> bool:
    """Whether "in" and "out" describe the goods.

    They do not if people come on both, as in eat in or take out.
    """
    if says(vocabulary.MOVEMENT, table.names[column]):
        return True
    people = [
        one for one in (source, other) if one.role == "demand" and all(map(counts_people, one.headings))
    ]
    if not people or not people[0].present(table):
        return True
    came = table.labels(people[0].present(table)[0]).rows_where(lambda cell: loose_number(cell) > 0)
    codes, distinct = table.labels(column)
    return not set(pair) <= {plain(distinct[code]) for code in np.unique(codes[came])}


def _which_direction(source: Source, table: Table, name: str, pair: tuple[str, str]) -> Question:
    ways = pair if source.role == "supply" else pair[::-1]
    answers = [Answer(f"Only the {way!r} rows", source.keeping(name, [way]), way == ways[0]) for way in ways]
    return Question(
        f"{table.label} has both {pair[0]!r} and {pair[1]!r} rows in {name!r}, which would all count as "
        f"{source.role}",
        sentence(
            f"keep one kind with --where {as_word(f'{name}={ways[0]}')}, or for this series alone with ",
            how(answers[0].options),
        ),
        [*answers, Answer("Both", source.keeping(name, [*pair]))],
    )


def check_repeats(
    source: Source, table: Table, rows: Integers, times: Integers, amounts: Floats, dates_too: list[int]
) -> None:
    """Stops if a figure is repeated on every row of a group, as a household's size is for each member."""
    rows = rows[:_ROWS_LOOKED_AT]
    times = times[:_ROWS_LOOKED_AT]
    amounts = amounts[:_ROWS_LOOKED_AT]
    if source.column.once_per is not None:
        return
    if len(np.unique(amounts)) < 2 or len(np.unique(times)) == len(times):
        return
    for column, name in enumerate(table.names):
        if column in source.columns[table] or not (_heads_labels(name) or column in dates_too):
            continue
        labels = table.labels(column)
        named = ~labels.rows_where(is_blank)[rows] & (amounts != 0)
        if _repeat_within_groups(amounts[named], times[named], labels.codes[rows][named]):
            raise _count_once(source, table, name)


def _heads_labels(heading: str) -> bool:
    return is_numbered_thing(heading) or words(heading)[-1:] in (["id"], ["ref"])


def _repeat_within_groups(amounts: Floats, times: Integers, codes: Integers) -> bool:
    """Whether rows with the same time and label share their amount too often for coincidence."""
    groups = pd.Series(amounts).groupby([times, codes]).agg(["size", "min", "max"])
    groups = groups[groups["size"] > 1]
    if len(groups) < 2 or (groups["min"] == groups["max"]).mean() < _NEARLY_ALL:
        return False
    too_varied_for_chance = len(groups) >= 5 and groups["max"].nunique() > 2
    return bool((groups["size"] == groups["max"]).mean() > _OFTEN_THE_SIZE or too_varied_for_chance)


def _count_once(source: Source, table: Table, name: str) -> Question:
    once = source.read_as(replace(source.column, once_per=name))
    every = source.read_as(replace(source.column, once_per=False))
    return Question(
        f"{table.label} repeats {table.names[max(source.columns[table])]!r} on every row with the same "
        f"{name!r}, so adding it up would count each several times",
        sentence("pass ", how(once), f", or --{source.role}-every-row if all do count"),
        [Answer(f"Count each {name} once", once, is_likely=True), Answer("Add up every row", every)],
    )
