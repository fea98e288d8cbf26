"""Keeps Ctrl-C out of a short step that must not be left half done."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferring_interrupts() -> Iterator[None]:
    """A Ctrl-C that comes during the block takes effect when the block ends."""
    handler = signal.getsignal(signal.SIGINT)
    # Only the main thread is interrupted, and a handler that was set outside Python could not be put back.
    if threading.current_thread() is not threading.main_thread() or handler is None:
        yield
        return
    received: list[int] = []
    try:
        signal.signal(signal.SIGINT, lambda number, frame: received.append(number))
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            signal.raise_signal(signal.SIGINT)
