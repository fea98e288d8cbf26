"""What a file holds, before anything is known of it, and options that would read it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .column import Column
from .columns.contents import ColumnKind, kind_of
from .files.sheet import File
from .history import History, reading_of
from .layout.opening import read_tables
from .notes import Answer, Question
from .options import Options, for_role
from .reader import read_files

#: No file needs more answers than this, so more would be going round in a circle.
_MOST_ANSWERS = 8


@dataclass(frozen=True)
class SheetSurvey:
    sheet: str
    rows: int
    #: The headings, by what their columns hold.
    columns: dict[ColumnKind, list[str]]


@dataclass(frozen=True)
class Guess:
    """Where the first answer to every question leads."""

    options: Options
    #: None if the last doubt could not be settled.
    history: History | None
    doubts: list[ValueError]

    @property
    def spelt_out(self) -> Options:
        """The options, with the columns that the reader chose by itself."""
        chosen = Options()
        if self.history:
            for role, series in reading_of(self.history).series.items():
                if len(series.columns) == 1:
                    chosen |= for_role(role, Column(series.columns[0]))
        return chosen | self.options


def survey(files: Sequence[File]) -> list[SheetSurvey]:
    found = []
    for file in dict.fromkeys(files):
        for table in read_tables(file):
            columns: dict[ColumnKind, list[str]] = {}
            for column, name in enumerate(table.names):
                columns.setdefault(kind_of(table, column), []).append(name)
            columns.pop("empty", None)
            found.append(SheetSurvey(table.label, len(table.rows), columns))
    return found


def first_guess(files: Sequence[File]) -> Guess:
    options = Options()
    doubts: list[ValueError] = []
    while True:
        try:
            return Guess(options, read_files(files, options), doubts)
        except ValueError as error:
            doubts.append(error)
            if not isinstance(error, Question) or not error.answers or len(doubts) > _MOST_ANSWERS:
                return Guess(options, None, doubts)
            options |= _first_new_answer(error.answers, options).options


def _first_new_answer(answers: Sequence[Answer], given: Options) -> Answer:
    """Supply and demand are seldom the same one of several sheets."""
    for answer in answers:
        if not any(value in given.values() for value in answer.options.values()):
            return answer
    return answers[0]
