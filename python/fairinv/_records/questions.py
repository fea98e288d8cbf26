"""A doubt about a file, with the answers that would settle it, and options as a person types them."""

from __future__ import annotations

import shlex
from collections.abc import Iterable, Mapping
from typing import Any

from .column import Column, filters, sheet_list, texts

ROLES = ("supply", "demand")


class Question(ValueError):
    """Each choice has a ``label``, and the ``options`` of `read_history` to replace, with a Column as a
    dict."""

    def __init__(self, doubt: str, fix: str = "", choices: Iterable[tuple[str, dict[str, Any]]] = ()) -> None:
        self.doubt = doubt
        self.choices: list[dict[str, Any]] = [
            {"label": label, "options": options} for label, options in choices
        ]
        super().__init__(f"{doubt}; {fix}" if fix else doubt)


LEAVE_OUT = ("Leave them out", {"leave_out": True})
TO_LEAVE_OUT = "pass --leave-out (leave_out=True in Python) to go on without them"


def with_columns(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: Column(**value) if key in ROLES and isinstance(value, dict) else value
        for key, value in options.items()
    }


def _typed(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def as_flags(options: Mapping[str, Any]) -> list[str]:
    """The words of a command line that gives these options of `read_history` or `plan`."""
    words: list[str] = []

    def add(flag: str, values: Iterable[Any]) -> None:
        for value in values:
            text = _typed(value)
            words.extend([f"--{flag}={text}"] if text.startswith("-") else [f"--{flag}", text])

    def pairs(where: Any) -> list[str]:
        return [f"{name}={_typed(value)}" for name, values in filters(where).items() for value in values]

    for key, value in with_columns(options).items():
        flag = key.replace("_", "-")
        if isinstance(value, Column):
            add(flag, texts(key, value.name))
            words += [f"--{flag}-count"] * (value.name is None)
            add(f"{flag}-where", pairs(value.where))
            add(f"{flag}-sheet", sheet_list(value.sheet))
            add(f"{flag}-once-per", [value.once_per] if value.once_per else [])
            words += [f"--{flag}-every-row"] * (value.once_per is False)
            add(
                f"{flag}-cumulative",
                [] if value.cumulative is None else ["yes" if value.cumulative else "no"],
            )
        elif key == "dayfirst" and value is not None:
            words.append("--dayfirst" if value else "--monthfirst")
        elif key == "goods" and not isinstance(value, str | None):
            add("goods-column", value)
        elif key == "where" or isinstance(value, Mapping):
            add(flag, pairs(value))
        elif isinstance(value, bool):
            words += [f"--{flag}"] if value else ["--no-tune"] * (key == "tune")
        elif value is not None:
            add(flag, value if isinstance(value, list | tuple) else [value])
    return words


def how(options: Mapping[str, Any]) -> str:
    """Options as a message quotes them."""
    python = ", ".join(f"{key}={value!r}" for key, value in with_columns(options).items())
    return f"{shlex.join(as_flags(options))} ({python} in Python)"
