"""Keeps a `Custom` rule with hidden state off executors, whose tasks would share or split that state."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any, TypeVar

from .._specs.policies import Custom
from .._support.executors import gather
from .._support.fingerprints import fingerprint
from .request import Grid

Result = TypeVar("Result")


class _NeedsWholeRunError(Exception):
    """A task's function changed its state, or failed on a part of the grid."""


def shared_out_or_local(
    grid: Grid, executor: Any, shared_out: Callable[[], Result], local: Callable[[], Result]
) -> Result:
    """Calls ``shared_out``, which must use `gather_cells`, unless only ``local`` is sure to be right."""
    if executor is None:
        return local()
    rules = _custom_rules(grid)
    if not rules:
        return shared_out()
    if isinstance(executor, ThreadPoolExecutor):
        # Threads would spoil the caller's own copy of any state, and Python runs only one of them at a time.
        return local()
    if isinstance(executor, ProcessPoolExecutor):
        _require_picklable(rules)
    before = _state_of(grid)
    try:
        return shared_out()
    except _NeedsWholeRunError:
        pass
    if _state_of(grid) != before:
        raise ValueError(
            f"{', '.join(map(repr, rules))} changed its own state, which the tasks of this executor share; "
            "keep the state with Custom(init=), or leave out executor="
        )
    return local()


def gather_cells(
    executor: Any, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[tuple[int, Any]]:
    """As `gather`, for tasks whose first argument is a part of a grid."""
    return gather(executor, _watched, [(function, *task) for task in tasks])


def _watched(function: Callable[..., Result], grid: Grid, *arguments: Any) -> Result:
    if not _custom_rules(grid):
        return function(grid, *arguments)
    before = _state_of(grid)
    try:
        result = function(grid, *arguments)
    except Exception as error:
        # It may hold arrays in the shape of the whole grid. Any real fault shows again in the local run.
        raise _NeedsWholeRunError from error
    if _state_of(grid) != before:
        raise _NeedsWholeRunError
    return result


def _custom_rules(grid: Grid) -> list[Custom]:
    return [policy for policy in grid.policies if isinstance(policy, Custom)]


def _state_of(grid: Grid) -> bytes:
    return fingerprint(rule.fn for rule in _custom_rules(grid))


def _require_picklable(rules: list[Custom]) -> None:
    for rule in rules:
        try:
            pickle.dumps(rule)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                f"{rule!r} cannot be sent to a process pool ({error}); define its function at the top level "
                "of a module, or leave out executor="
            ) from None
