"""What the app keeps while it runs. Nothing is written to disk, and a name is known only to its own tab."""

from __future__ import annotations

import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

Kept = TypeVar("Kept")

#: The limit on the total size of the values in one `Memory`.
_MOST_BYTES = 1_000_000_000
#: The limit on their number.
_MOST_KEPT = 200


class Memory(Generic[Kept]):
    """A thread-safe cache that drops the least recently used value when it is full."""

    def __init__(self, size_of: Callable[[Kept], int] = lambda _: 0) -> None:
        self._kept: OrderedDict[str, Kept] = OrderedDict()
        self._lock = threading.Lock()
        self._size_of = size_of

    def keep(self, value: Kept, name: str | None = None) -> str:
        """Stores a value, and returns its name. By default that is random and cannot be guessed."""
        name = name or secrets.token_hex(16)
        with self._lock:
            self._kept[name] = value
            self._kept.move_to_end(name)
            while len(self._kept) > _MOST_KEPT or sum(map(self._size_of, self._kept.values())) > _MOST_BYTES:
                self._kept.popitem(last=False)
        return name

    def get(self, name: str) -> Kept | None:
        with self._lock:
            if name in self._kept:
                self._kept.move_to_end(name)
            return self._kept.get(name)

    def __getitem__(self, name: str) -> Kept:
        if (found := self.get(name)) is None:
            raise ValueError("That is no longer in memory; add the file again")
        return found

    def forget(self, name: str) -> None:
        with self._lock:
            self._kept.pop(name, None)

    def values(self) -> list[Kept]:
        with self._lock:
            return [*self._kept.values()]
