"""A plan that is being made in the background."""

from __future__ import annotations

import threading
from collections.abc import Callable

from .._planning.plan import Plan


class _Cancelled(Exception):
    pass


class Job:
    """Runs ``work`` on a thread. Setting ``cancelled`` stops it at its next report of progress."""

    def __init__(self, work: Callable[[Callable[[float], None]], Plan], command: str) -> None:
        self.command = command
        self.progress = 0.0
        self.cancelled = False
        self.plan: Plan | None = None
        self.error: Exception | None = None
        self.thread = threading.Thread(target=self._run, args=[work], daemon=True)
        self.thread.start()

    def _report(self, share: float) -> None:
        if self.cancelled:
            raise _Cancelled
        self.progress = share

    def _run(self, work: Callable[[Callable[[float], None]], Plan]) -> None:
        try:
            self.plan = work(self._report)
        except _Cancelled:
            self.error = ValueError("It was cancelled")
        except Exception as error:
            self.error = error
