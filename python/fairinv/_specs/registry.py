"""The one list of the kinds of distribution, model and policy that a file or a command line may name."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

_KINDS: dict[str, type[Spec]] = {}
_Kind = TypeVar("_Kind", bound="type[Spec]")


class Spec:
    """A frozen value that describes a problem."""

    def _arguments(self) -> dict[str, Any]:
        """What its class must be called with to make it again."""
        this: Any = self
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(this)}

    def _saved_form(self) -> dict[str, Any]:
        name = next(kind.__name__ for kind in type(self).__mro__ if kind in _KINDS.values())
        return {"class": name, "arguments": self._arguments()}


def register(kind: _Kind) -> _Kind:
    """Lets saved files and the command line call this class by its name."""
    _KINDS[kind.__name__] = kind
    return kind


def registered(*bases: type[Spec]) -> Mapping[str, Any]:
    """The registered subclasses of any of these bases, by name."""
    return {name: kind for name, kind in _KINDS.items() if issubclass(kind, bases)}


def saved_form(spec: Spec) -> dict[str, Any]:
    """Its entry in a saved file, with any "arguments" still to be encoded."""
    return spec._saved_form()
