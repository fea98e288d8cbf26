"""Refusing what cannot fit, before it starts."""

from __future__ import annotations

from pathlib import Path


def memory_limit() -> int:
    """The bytes that this process can still take: free memory, or what its container has left."""
    import psutil

    limit: int = psutil.virtual_memory().available
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            allowed = int(Path("/sys/fs/cgroup", name).read_text())
        except (OSError, ValueError):
            continue
        limit = min(limit, allowed - psutil.Process().memory_info().rss)
    return max(limit, 0)


class _TooLarge(MemoryError, ValueError):
    """A request that cannot fit. It is both a lack of memory and a bad argument, so either catches it."""


def too_large(message: str) -> MemoryError:
    return _TooLarge(message)


def require_memory(size: float, what: str, fix: str) -> None:
    """Refuses a request before it starts. Small ones are not worth asking the system about."""
    if size > 2**27 and size > (limit := memory_limit()):
        raise too_large(
            f"{what} would need {size / 1e9:,.1f} GB of memory, and {limit / 1e9:,.1f} GB is free; {fix}"
        )
