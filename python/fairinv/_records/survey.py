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

#: The limit on answers that are tried in turn, in case they undo each other.
_MOST_ANSWERS = 8


@dataclass(frozen=True)
class SheetSurvey:
    sheet: str
    rows: int
    #: The headings, by what their columns hold.
    columns: dict[ColumnKind, list[str]]


@dataclass(frozen=True)
class Guess:
    """The result of reading a file with the likely answer to every question."""

    options: Options
    #: None if the last problem could not be settled.
    history: History | None
    problems: list[ValueError]

    @property
    def spelt_out(self) -> Options:
        """The options, with the columns that the reader chose by itself."""
        chosen = Options()
        if self.history:
            for role, series in reading_of(self.history).series.items():
                if len(series.columns) == 1 and len(series.sheets) == 1:
                    chosen |= for_role(role, Column(series.columns[0]))
        return chosen | self.options

    @property
    def choices(self) -> list[Answer]:
        """The answers to the question that stopped the reading, each merged with the options so far."""
        last = None
        if self.problems and not self.history:
            last = self.problems[-1]
        answers = last.answers if isinstance(last, Question) else ()
        return [Answer(answer.label, self.options | answer.options) for answer in answers]


def survey(files: Sequence[File]) -> list[SheetSurvey]:
    """The size of each sheet, and its headings grouped by what their columns hold."""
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
    """Reads the files, answering each question that has exactly one likely answer. It stops at any other."""
    options = Options()
    history = None
    problems: list[ValueError] = []
    while len(problems) <= _MOST_ANSWERS:
        try:
            history = read_files(files, options)
        except ValueError as error:
            problem = error
            history = None
        else:
            notes = [note for note in reading_of(history).notes if _likely(note.answers)]
            if not notes:
                break
            problem = Question(notes[0].sentence, answers=notes[0].answers)
        problems.append(problem)
        answer = None
        if isinstance(problem, Question):
            answer = _likely(problem.answers)
        if answer is None:
            break
        options |= answer.options
    return Guess(options, history, problems)


def _likely(answers: Sequence[Answer]) -> Answer | None:
    likely = [answer for answer in answers if answer.is_likely]
    return likely[0] if len(likely) == 1 else None
