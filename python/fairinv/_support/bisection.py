"""The least value that meets a goal."""

from __future__ import annotations

from collections.abc import Callable, Iterable


def least_meeting(
    meets: Callable[[list[float]], Iterable[bool]],
    values: list[float],
    closer: Callable[[float, float], list[float]],
) -> float | None:
    """Finds the first of the increasing ``values`` that meets the goal, and refines the bracket below it.

    ``closer`` turns a bracket into the values to try next, or into none when it is narrow enough. ``meets``
    may judge them all at once, or lazily. The answer is None if no value meets the goal.
    """
    least = None
    while (
        first := next((index for index, met in enumerate(meets(values) if values else ()) if met), None)
    ) is not None:
        least = values[first]
        values = closer(values[max(first - 1, 0)], least)
    return least
