"""A progress bar that appears only when somebody is watching a long run."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from .checks import brief

#: A bar that was not asked for appears only once a run has taken this long.
_PATIENCE_SECONDS = 1.0


@contextmanager
def progress_bar(progress: bool | None, total: float, label: str) -> Iterator[Callable[[int], None] | None]:
    """Yields a function to call with the work done so far, or None if no bar is wanted."""
    if progress not in (None, True, False):
        raise TypeError(f"progress={brief(progress)} is not a flag; pass True, False or None")
    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not (watched if progress is None else progress):
        yield None
        return
    due = time.monotonic() + (0 if progress else _PATIENCE_SECONDS)
    bar: Any = None

    def report(done: int) -> None:
        nonlocal bar
        if bar is None and time.monotonic() >= due:
            bar = _open(float(total), float(done), label, keep=bool(progress))
        if bar is not None:
            bar.update(done - bar.n)

    try:
        report(0)
        yield report
        if bar is not None:
            bar.update(bar.total - bar.n)
    finally:
        if bar is not None:
            bar.close()


def _open(total: float, done: float, label: str, keep: bool) -> Any:
    from tqdm import tqdm

    # The text bar works in notebooks too, with no widgets to install. Its monitor thread would outlive it.
    quiet = type("Bar", (tqdm,), {"monitor_interval": 0})
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    return quiet(total=total, initial=done, desc=label, leave=keep, bar_format=layout)


Report: TypeAlias = Callable[[int], None]


def counting_from(done: int, report: Report | None) -> Report | None:
    """The report for a part of the work, which starts when ``done`` is behind it."""
    if report is None:
        return None
    return lambda work: report(done + work)
