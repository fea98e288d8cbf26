"""What there is to say of a record: notes that let the work go on, and questions that stop it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from .._support.sentences import Flag, ForTyping, Refusal, Sentence, Words, sentence
from .options import Options, Role, options_to_json

#: How `History.notes`, which are plain text, show a warning.
_WARNING_PREFIX = "Warning: "


class Severity(Enum):
    REMARK = "remark"
    #: It needs a look.
    WARNING = "warning"


@dataclass(frozen=True)
class Answer:
    """One way to settle a question or a warning: a label to show, and the options that it sets."""

    label: str
    #: The options of `read_history` to replace.
    options: Options
    #: Whether the file gives good reason to think that it is the right one.
    is_likely: bool = False

    def to_json(self) -> dict[str, Any]:
        return {"label": self.label, "options": options_to_json(self.options)}


@dataclass(frozen=True)
class Note:
    """An adjustment or a warning, with the options that would settle it."""

    severity: Severity
    sentence: Sentence
    answers: tuple[Answer, ...] = ()

    def __str__(self) -> str:
        if self.severity is Severity.WARNING:
            return f"{_WARNING_PREFIX}{self.sentence}"
        return str(self.sentence)


def remark(*parts: Words) -> Note:
    """A note that only informs."""
    return Note(Severity.REMARK, sentence(*parts))


def warning(*parts: Words, answers: Iterable[Answer] = ()) -> Note:
    """A note that the user should check, with any ``answers`` that would settle it."""
    return Note(Severity.WARNING, sentence(*parts), tuple(answers))


def warning_if(serious: object, *parts: Words) -> Note:
    """A warning if it is serious, and otherwise a remark."""
    return warning(*parts) if serious else remark(*parts)


def note_from_text(text: str) -> Note:
    """Undoes ``str``, for notes that came from a caller or a file."""
    return warning_if(text.startswith(_WARNING_PREFIX), text.removeprefix(_WARNING_PREFIX))


class Question(Refusal):
    """An ambiguity or a fault that stops the reading. ``fix`` words the ``answers`` for the command line."""

    def __init__(self, problem: Words, fix: Words = "", answers: Iterable[Answer] = ()) -> None:
        self.problem = sentence(problem)
        self.answers = tuple(answers)
        super().__init__(sentence(problem, "; ", fix) if fix else problem)

    @property
    def choices(self) -> list[dict[str, Any]]:
        """The answers as plain data."""
        return [answer.to_json() for answer in self.answers]


class MissingSide(Question):
    """The records seem to have only one of the two series."""

    def __init__(self, role: Role, problem: Words, fix: Words, answers: Iterable[Answer]) -> None:
        self.role = role
        super().__init__(problem, fix, answers)


LEAVE_OUT = Answer("Leave them out", Options(leave_out=True))
TO_LEAVE_OUT = sentence(
    ForTyping("pass --leave-out (leave_out=True in Python)", "choose"), " to go on without them"
)
TO_LEAVE_OUT_OR_SKIP = sentence(
    TO_LEAVE_OUT, ", or read another part of the record with ", Flag("start"), " and ", Flag("end")
)
