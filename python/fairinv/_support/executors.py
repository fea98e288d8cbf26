"""Shares pieces of a grid out over a ``concurrent.futures`` executor or a Dask client."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .checks import brief


def cut(length: int, pieces: int) -> list[slice]:
    """At most ``pieces`` consecutive slices of nearly equal length, which cover ``range(length)``."""
    edges = np.linspace(0, length, min(pieces, length) + 1).astype(int).tolist()
    return [slice(start, stop) for start, stop in zip(edges, edges[1:], strict=False)]


def cut_cells(shape: tuple[int, int], pieces: int) -> list[tuple[slice, slice]]:
    """About ``pieces`` rectangles of (capacities, policies)."""
    columns = cut(shape[1], pieces)
    return [(rows, part) for rows in cut(shape[0], -(-pieces // len(columns))) for part in columns]


def gather(
    executor: Any, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[tuple[int, Any]]:
    """Yields (index, result) as tasks finish. On an error or Ctrl-C, tasks not yet started are cancelled."""
    if not callable(getattr(executor, "submit", None)) or isinstance(executor, type):
        raise TypeError(
            f"executor={brief(executor)} cannot submit tasks; pass a concurrent.futures.Executor or a "
            "Dask Client"
        )
    pending: dict[int, Any] = {}
    try:
        for index, task in enumerate(tasks):
            # Wrapped, so that Dask neither looks inside the arguments nor merges tasks that look alike.
            pending[index] = executor.submit(_Call(function, task), **_options(executor))
        while pending:
            # Polling is the one way to wait that both kinds of future have, and it lets Ctrl-C through.
            time.sleep(0.005)
            for index in [index for index, future in pending.items() if future.done()]:
                yield index, pending.pop(index).result()
    finally:
        for future in pending.values():
            future.cancel()


def _options(executor: Any) -> dict[str, Any]:
    """What ``submit`` needs beside the task. Dask would otherwise cache tasks by their arguments."""
    if hasattr(executor, "scheduler_info"):
        return {"pure": False}
    return {}


class _Call:
    __name__ = "fairinv"

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function = function
        self.arguments = arguments

    def __call__(self) -> Any:
        return self.function(*self.arguments)
