"""Sheets are joined unasked only if they follow one another in time, and then none may be missed."""

from __future__ import annotations

import difflib
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..._support.sentences import Words, sentence
from .. import vocabulary
from ..column import headings_in
from ..layout.table import Table
from ..notes import Answer, Question
from ..options import Options, Role, how
from ..spelling import key, plain
from .contents import amount_columns
from .guesses import is_group_of_people, says
from .source import Source
from .times import TimeReader

#: Sheets that follow one another may share this part of their days.
_OVERLAP = 0.1
#: The quantiles of a sheet's dates that order it among the others. Dates outside them may be mistyped.
_MIDDLE = (0.2, 0.8)
#: The quantiles that bound the chosen sheets' dates, leaving out outliers.
_NEARLY_ALL = (0.02, 0.98)
#: How like the wanted heading another must be, from 0 to 1, to be offered in its place.
_LIKENESS = 0.4
#: Names of sheets that probably sum up the others.
SUMMARY_SHEET = re.compile(r"total|summary|overview|all\b|year")


def check_sheets(
    source: Source, tables: list[Table], time_reader: TimeReader, renamed: bool, others: set[Table]
) -> None:
    """Stops if the chosen sheets overlap in time, or if another sheet continues them.

    ``renamed`` says that the guessed heading differs between sheets. ``others`` hold the other series.
    """
    if len(tables) == 1:
        return
    chosen = source.tables
    days = [_days(table, time_reader) for table in chosen]
    if len(chosen) > 1 and (renamed or not _follow_one_another(days)):
        raise _which_sheet(source, renamed)
    covered = set().union(*days)
    for table in tables:
        if table in chosen or not covered or not _looks_like(table, chosen[0], others):
            continue
        if _goes_on_from(_days_if_readable(table, time_reader), covered, already_joined=len(chosen) > 1):
            raise _missed_sheet(source, table)


def _days(table: Table, time_reader: TimeReader) -> set[int]:
    times = time_reader.times_of(table)
    if times.kind == "dated":
        return set(np.unique(times.values[times.known]).tolist())
    return set()


def _days_if_readable(table: Table, time_reader: TimeReader) -> set[int]:
    """A sheet that is not used must not stop the reading."""
    try:
        return _days(table, time_reader)
    except ValueError:
        return set()


def _follow_one_another(days: list[set[int]]) -> bool:
    """Whether the sheets with these dates cover successive spans, with little overlap."""
    if not all(days) or sum(map(len, days)) > (1 + _OVERLAP) * len(set().union(*days)):
        return False
    spans = sorted(np.quantile([*some], _MIDDLE).tolist() for some in days)
    return all(earlier_end < later_start for (_, earlier_end), (later_start, _) in pairwise(spans))


def _looks_like(table: Table, chosen: Table, others: set[Table]) -> bool:
    """Whether it has most of the chosen sheet's headings, or as many and is not the other series' own."""
    headings = {*map(key, chosen.names)}
    if 2 * len(headings & {*map(key, table.names)}) > len(headings):
        return True
    return len(table.names) == len(chosen.names) and (table not in others or chosen in others)


def _goes_on_from(days: set[int], covered: set[int], already_joined: bool) -> bool:
    """Whether those days lie before or after the covered ones, or fill a gap between joined sheets."""
    if not days:
        return False
    if already_joined and not days & covered:
        return True
    first, last = np.quantile([*covered], _NEARLY_ALL)
    return len(days & covered) < _OVERLAP * len(days) and not first <= np.median([*days]) <= last


def _sheet_names(source: Source) -> list[str]:
    return [str(table.sheet.name) for table in source.tables]


def _which_sheet(source: Source, renamed: bool) -> Question:
    answers = []
    for table, columns in source.columns.items():
        column = replace(source.column, sheet=table.sheet.name)
        if renamed:
            column = replace(column, name=table.names[columns[0]])
        answers.append(
            Answer(f"The sheet {table.sheet.name}", source.read_as(column), is_named_for(source.role, table))
        )
    names = _sheet_names(source)
    details = [name for name in names if not SUMMARY_SHEET.search(plain(name))]
    joins = [details, names] if 1 < len(details) < len(names) else [names]
    for join in joins:
        answers.append(
            Answer(f"Add up {', '.join(join)}", source.read_as(replace(source.column, sheet=join)))
        )
    return Question(
        f"{source.role} could be in any of the sheets {[table.label for table in source.tables]}",
        f"name one with --sheet (sheet= in Python), or one for this series alone with "
        f"--{source.role}-sheet; repeat the option to join several",
        answers,
    )


def is_named_for(role: Role, table: Table) -> bool:
    """Whether the sheet's name suggests that it holds this series."""
    name = str(table.sheet.name)
    if is_group_of_people(name):
        return role == "demand"
    others = [vocabulary.COMES_IN] if role == "supply" else [vocabulary.COUNTS_PEOPLE, vocabulary.GOES_OUT]
    return any(says(pattern, name) for pattern in (vocabulary.SERIES_WORDS[role], *others))


def _missed_sheet(source: Source, table: Table) -> Question:
    """The question to raise for a sheet that continues the records under another heading."""
    headings = headings_in(source.column)
    names = _sheet_names(source)
    wanted = (headings or source.goods or ["rows"])[0]
    its_own = [table.names[column] for column in amount_columns(table)]
    near = difflib.get_close_matches(wanted, its_own, 1, _LIKENESS)
    fixes: list[Words] = ["give it that heading, "]
    answers = []
    if near and not source.goods:
        both = source.read_as(replace(source.column, name=[*headings, *near]))
        fixes += ["read both headings with ", how(both), ", "]
        answers.append(Answer(f"{near[0]} is the same as {wanted}", both))
    return Question(
        f"{table.label} goes on with the records, but has no column {wanted!r}",
        sentence(*fixes, "or name the sheets to read with --sheet"),
        [*answers, Answer(f"Read only {', '.join(names)}", Options(sheet=names))],
    )
