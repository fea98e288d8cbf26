"""A box of a form: what was typed in it, and what that is understood to mean."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self, TypeAlias

from .typed import Understood

#: A box's meaning, what is wrong with it, or None if it is empty.
Box: TypeAlias = Understood | ValueError | None

#: Words that clear a box for one kind of goods, overriding the row for all.
_NOTHING = ("none", "no", "any", "keeps", "never", "-", "–")


@dataclass(frozen=True)
class Form:
    @classmethod
    def of(cls, sent: Mapping[str, Any]) -> Self:
        """Builds the form from the page's object, ignoring nulls and unknown keys."""
        return cls(**{box.name: sent[box.name] for box in fields(cls) if sent.get(box.name) is not None})


def box(read: Callable[..., Understood], text: object, *more: object) -> Box:
    """Parses a box's text with ``read``.

    An error is returned, not raised, so that each box can show its own.
    """
    if not str(text).strip() or str(text).strip().casefold() in _NOTHING:
        return None
    try:
        return read(str(text), *more)
    except ValueError as error:
        return error


def value_in(found: Box, label: str) -> float | None:
    """A box's number, or None if it is empty. It raises the box's error under that ``label``."""
    if isinstance(found, ValueError):
        raise ValueError(f"{label}: {found}")
    return found.value if found else None
