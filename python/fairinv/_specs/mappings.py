"""Values by resource or by type, from dicts, lists and DataFrames."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from .._support.checks import Floats, brief, number

_Value = TypeVar("_Value")


class FrozenMapping(Mapping[str, _Value]):
    """A read-only dict that can be hashed and pickled, and that NumPy reads as its values."""

    def __init__(self, items: Mapping[str, _Value]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> _Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array([np.asarray(value) for value in self.values()], dtype=dtype)


def is_several(given: Any) -> bool:
    return hasattr(given, "__len__") and not isinstance(given, str) and getattr(given, "ndim", 1) > 0


def is_labelled(given: Any) -> bool:
    """Whether it is a mapping, or a pandas Series whose index has names."""
    if hasattr(given, "index") and getattr(given, "ndim", None) == 1:
        return any(isinstance(label, str) for label in given.index)
    return isinstance(given, Mapping)


def labelled_numbers(name: str, given: Any) -> FrozenMapping[float]:
    """Numbers from 0 up by resource, before there is a model to check the names against."""
    labels = [label for label, _ in given.items()]
    if not labels or not all(isinstance(label, str) for label in labels):
        raise ValueError(f"{name}={brief(given)} does not name resources; map each one's name to a number")
    return numbers_by_resource(name, given, [*map(str, labels)])


def in_order(name: str, given: Any, names: list[str], kind: str, partial: bool = False) -> list[Any]:
    """One entry for each of ``names``, from entries that are labelled or already in that order.

    If it may be ``partial``, a label that is absent gives None.
    """
    if hasattr(given, "index") and hasattr(given, "to_numpy"):
        labelled = any(isinstance(label, str) for label in given.index)
        if labelled and given.index.has_duplicates:
            raise ValueError(
                f"{name} has the {kind} {given.index[given.index.duplicated()][0]!r} twice; keep one"
            )
        rows = [given.iloc[row] for row in range(len(given))]
        given = dict(zip(given.index, rows, strict=True)) if labelled else rows
    if isinstance(given, Mapping):
        if unknown := [key for key in given if key not in names]:
            raise ValueError(f"{name} has the {kind} {unknown[0]!r}, which the model lacks; use {names}")
        if not partial and (missing := [key for key in names if key not in given]):
            raise ValueError(f"{name} lacks the {kind} {missing[0]!r}; give an entry for each of {names}")
        return [given.get(key) for key in names]
    if not is_several(given):
        raise ValueError(
            f"{name}={brief(given)} has the wrong shape; give one entry for each {kind} in {names}"
        )
    if len(given) != len(names):
        raise ValueError(
            f"{name} has the wrong shape: {len(given)} entries for {len(names)} {kind}s; "
            f"give one for each of {names}"
        )
    return list(given)


def numbers_by_resource(name: str, given: Any, resources: list[str]) -> FrozenMapping[float]:
    pairs = zip(resources, in_order(name, given, resources, "resource"), strict=True)
    return FrozenMapping({resource: number(f"{name}[{resource!r}]", value, 0) for resource, value in pairs})


def weight_table(given: Any, types: list[str], resources: list[str]) -> FrozenMapping[FrozenMapping[float]]:
    table = {}
    for kind, row in zip(types, in_order("weights", given, types, "type"), strict=True):
        table[kind] = numbers_by_resource(f"weights[{kind!r}]", row, resources)
        if not any(table[kind].values()):
            raise ValueError(f"weights[{kind!r}] is all zero, so that type values nothing; make one positive")
    return FrozenMapping(table)
