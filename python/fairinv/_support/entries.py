"""Reads the JSON of a saved file as the types of dataclasses, or says which entry is wrong and what would do.

A number must be finite and not negative, unless its field is given another `Limit`.
"""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, dataclass, field, fields, is_dataclass, replace
from types import NoneType, UnionType
from typing import Any, Literal, NoReturn, TypeAlias, TypeVar, Union, get_args, get_origin, get_type_hints

from .checks import LARGEST

_Kind = TypeVar("_Kind")

#: How far rounding error may have taken a computed figure outside its range.
_ROUNDING = 1e-9
#: A message quotes at most this many characters of a value.
_LONGEST_QUOTE = 60


class BadEntry(ValueError):
    """Its message names the entry, its value and what would do."""


@dataclass(frozen=True)
class Limit:
    """What a value of the right type must also satisfy."""

    #: It completes the sentence "use ...".
    wanted: str
    holds: Callable[[Any], bool]


def one_of(options: Collection[object]) -> Limit:
    return Limit(" or ".join(map(_quoted, options)), lambda value: value in options)


AMOUNT = Limit(f"a number from 0 to {LARGEST:g}", lambda value: -_ROUNDING <= value <= LARGEST)
POSITIVE = Limit(f"a number above 0, up to {LARGEST:g}", lambda value: 1 / LARGEST <= value <= LARGEST)
SHARE = Limit("a number from 0 to 1", lambda value: -_ROUNDING <= value <= 1 + _ROUNDING)
COUNT = Limit("a whole number from 0 up", lambda value: 0 <= value <= LARGEST)
AT_LEAST_ONE = Limit("a whole number from 1 up", lambda value: 1 <= value <= LARGEST)

#: By dataclass and field. The limit of a list or of a nested dataclass applies to the values in it.
Limits: TypeAlias = Mapping[type, Mapping[str, Limit]]

_USUAL_LIMITS: dict[type, Limit] = {
    float: AMOUNT,
    int: COUNT,
    bool: Limit("true or false", lambda value: True),
    str: Limit("text in quotation marks", lambda value: True),
}


@dataclass(frozen=True)
class Entry:
    """A value of a JSON document, which knows its place there."""

    value: Any
    limits: Limits = field(default_factory=dict)
    #: Such as "rule.rations[2]". It is empty for the whole document.
    path: str = ""

    def __contains__(self, key: str) -> bool:
        return key in self.mapping()

    def __getitem__(self, key: str) -> Entry:
        if key not in self:
            self.refuse_missing(key)
        return self.get(key)

    def get(self, key: str) -> Entry:
        """The entry under a key, which is null if the key is absent."""
        return Entry(self.mapping().get(key), self.limits, self._path_to(key))

    def members(self) -> dict[str, Entry]:
        return {key: self[key] for key in self.mapping()}

    def elements(self) -> list[Entry]:
        if not isinstance(self.value, list | tuple):
            self.refuse("a list, in [ ]")
        return [Entry(item, self.limits, f"{self.path}[{index}]") for index, item in enumerate(self.value)]

    def unless_null(self, read: Callable[[Entry], _Kind]) -> _Kind | None:
        if self.value is None:
            return None
        return read(self)

    def refuse(self, wanted: str) -> NoReturn:
        raise BadEntry(f"{self.path or 'the whole file'} is {_quoted(self.value)}; use {wanted}")

    def refuse_missing(self, key: str) -> NoReturn:
        raise BadEntry(f"{self._path_to(key)} is missing; put it back")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Names this entry in the error of a constructor that checks its own arguments."""
        try:
            yield
        except BadEntry:
            raise
        except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError) as error:
            raise BadEntry(f"{self.path} is not valid: {error}") from None

    def read(self, kind: Any, limit: Limit | None = None) -> Any:
        """The value as a scalar, a Literal, a list, a tuple, a dict or a dataclass, or as one of them or
        None."""
        origin = get_origin(kind) or kind
        arguments = get_args(kind)
        if origin in (Union, UnionType):
            (present,) = set(arguments) - {NoneType}
            return self.unless_null(lambda entry: entry.read(present, limit))
        if origin is Literal:
            return self._scalar(type(arguments[0]), one_of(arguments))
        if origin in (list, tuple):
            return origin(item.read(arguments[0], limit) for item in self.elements())
        if origin is dict:
            return {key: item.read(arguments[1], limit) for key, item in self.members().items()}
        if is_dataclass(origin):
            return self._dataclass(kind, limit, {})
        return self._scalar(kind, limit or _USUAL_LIMITS[kind])

    def build(self, kind: type[_Kind], /, **given: Any) -> _Kind:
        """A dataclass. Each field that is not ``given`` is read from the key of its name, and may be absent
        if it has a default."""
        built: _Kind = self._dataclass(kind, None, given)
        return built

    def require_keys_of(self, complete: Any) -> None:
        """Refuses an entry that lacks a key of ``complete``, at any depth."""
        if isinstance(complete, dict):
            for key, part in complete.items():
                self[key].require_keys_of(part)
        elif isinstance(complete, list | tuple) and isinstance(self.value, list):
            for item, part in zip(self.elements(), complete, strict=False):
                item.require_keys_of(part)

    def require_finite(self) -> None:
        """Refuses NaN and Infinity at any depth. Python reads them, though JSON has neither."""
        if isinstance(self.value, float) and not math.isfinite(self.value):
            self.refuse("a finite number")
        elif isinstance(self.value, dict):
            for member in self.members().values():
                member.require_finite()
        elif isinstance(self.value, list):
            for item in self.elements():
                item.require_finite()

    def with_defaults(self, **defaults: Any) -> Entry:
        return replace(self, value=defaults | self.mapping())

    def mapping(self) -> dict[str, Any]:
        if not isinstance(self.value, dict):
            self.refuse("named entries, in { }")
        return self.value

    def _path_to(self, key: str) -> str:
        if not key.isidentifier():
            return f"{self.path}[{_quoted(key)}]"
        return f"{self.path}.{key}".removeprefix(".")

    def _dataclass(self, kind: Any, inherited: Limit | None, given: Mapping[str, Any]) -> Any:
        origin = get_origin(kind) or kind
        limits = self.limits.get(origin, {})
        values = dict(given)
        for own in fields(origin):
            is_required = own.default is MISSING and own.default_factory is MISSING
            if own.name not in given and (is_required or own.name in self):
                limit = limits.get(own.name, inherited)
                values[own.name] = self[own.name].read(_field_types(kind)[own.name], limit)
        return origin(**values)

    def _scalar(self, kind: type, limit: Limit) -> Any:
        if not _is_of(kind, self.value) or not limit.holds(self.value):
            self.refuse(limit.wanted)
        return kind(self.value)


def _is_of(kind: type, value: Any) -> bool:
    """JSON has one type of number, so 7 is a float and 7.0 is an int."""
    if kind not in (int, float):
        return isinstance(value, kind)
    if isinstance(value, float):
        return math.isfinite(value) and (kind is float or value.is_integer())
    return isinstance(value, int) and not isinstance(value, bool)


@functools.cache
def _field_types(kind: Any) -> dict[str, Any]:
    """For a generic dataclass such as ``Rivals[Range]``, with its type variables filled in."""
    origin = get_origin(kind) or kind
    filled = dict(zip(getattr(origin, "__parameters__", ()), get_args(kind), strict=False))
    return {name: filled.get(hint, hint) for name, hint in get_type_hints(origin).items()}


def _quoted(value: Any) -> str:
    """A value as the file spells it. Escapes keep control characters away from the terminal."""
    text = json.dumps(value, default=repr)
    if len(text) > _LONGEST_QUOTE:
        return text[:_LONGEST_QUOTE] + "..."
    return text
