"""Messages name the command's flags. On the page they name its fields."""

from __future__ import annotations

import re
from typing import Any

from .._records.questions import Question

_PHRASES = [
    (r" \([^()]*(\([^()]*\)[^()]*)* in Python\)", ""),
    (r",? or when `fairinv check` says so", ", and when donations or visits change for good"),
    (r"Set another with --delta", "Type another above"),
    (r"The records, the options and plan.json", "Your records, the command and plan.json"),
    (r"--delta 0", "a band of 0"),
    (r"--pack 1", "a pack size of 1"),
    (r"--max-short (\S+%)", r"\1 of visits to go short"),
    (r"--delta|(?<=a )delta|\bdelta(?=[ =\[])", "band"),
    (r"--pack", "pack size"),
    (r"--shelf-life|shelf_life", "shelf life"),
    (r"--capacity|(?<!the )capacity(?=[ =\[])", "room"),
    (r"; try a larger --block-length", ""),
    (r"--(start|end)\b", r"the \1 date"),
    (r"--where\b", "a filter"),
    (r"--(period|sheet|date|goods|supply|demand)\b", r"“\1”"),
]


def for_the_page(value: Any) -> Any:
    if isinstance(value, str):
        for pattern, words in _PHRASES:
            value = re.sub(pattern, words, value)
        return value
    return [*map(for_the_page, value)] if isinstance(value, list) else value


def refusal(error: Exception) -> dict[str, Any]:
    choices = error.choices if isinstance(error, Question) else []
    text = for_the_page(
        error.doubt if isinstance(error, Question) and choices else str(error) or type(error).__name__
    )
    return {"error": f"{text}.", "choices": choices}
