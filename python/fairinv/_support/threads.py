"""Runs independent pieces of work on threads, while the caller's thread reports progress and hears Ctrl-C."""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

Result = TypeVar("Result")

#: The seconds between two looks at the work.
_INTERVAL = 0.05


class _Stopped(BaseException):
    """Unwinds a piece of work that is no longer wanted."""


def side_by_side(
    pieces: Sequence[Callable[[Callable[[], None]], Result]], threads: int, report: Callable[[int], None]
) -> list[Result]:
    """The results, in order. Each piece is given a function to call after each of its stages, and ``report``
    hears how many stages are done. If it or a piece raises, the others stop at their next stage."""
    stages: list[None] = []
    stopped = threading.Event()

    def advance() -> None:
        if stopped.is_set():
            raise _Stopped
        stages.append(None)

    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(contextvars.copy_context().run, piece, advance) for piece in pieces]
            while True:
                done, pending = wait(futures, _INTERVAL, FIRST_EXCEPTION)
                report(len(stages))
                if not pending or any(future.exception() for future in done):
                    # Earlier pieces are waited for, so that the error does not depend on which was quicker.
                    return [future.result() for future in futures]
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)
