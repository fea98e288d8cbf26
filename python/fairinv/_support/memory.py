"""Refusing what cannot fit, before it starts."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

# For each version of Linux's control groups: its folder, the limit, the use, and the cache that it can drop.
_CONTROL_GROUPS = {
    "": ("", "memory.max", "memory.current", "file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
}


def memory_limit() -> int:
    """The bytes that this process can still take, under the tightest of the limits on it."""
    import psutil

    limits: list[int] = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (allowed := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append(allowed - taken)
        limits += left_in_control_groups(Path("/"), used.rss)
    return max(min(limits), 0)


def left_in_control_groups(root: Path, resident: int) -> Iterator[int]:
    """What each group around this process has left. A scheduler such as Slurm limits an outer one."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, name in (line.split(":", 2) for line in lines):
        for version in _CONTROL_GROUPS.keys() & controllers.split(","):
            mount, limit, usage, cache = _CONTROL_GROUPS[version]
            own = Path(name.lstrip("/"))
            for folder in (root / "sys/fs/cgroup" / mount / group for group in (own, *own.parents)):
                try:
                    allowed = int((folder / limit).read_text())
                except (OSError, ValueError):
                    continue
                try:
                    counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                    used = int((folder / usage).read_text()) - int(counts[cache])
                except (OSError, ValueError, KeyError):
                    used = 0
                yield allowed - max(used, resident)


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
