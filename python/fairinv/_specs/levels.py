"""Levels and thresholds that go by the phase of a cycle and by the regime."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Floats, brief, number, series
from .distribution import Distribution
from .processes import Periodic, holds_numbers
from .regimes import ByRegime

#: One resource's level, as a share of its capacity.
Level: TypeAlias = float | Periodic | ByRegime
#: The most pairs of a regime and a phase in one policy. The core keeps a vector of levels for each.
_MOST_STAGES = 1_000_000


def checked_levels(name: str, value: Any) -> Level | tuple[Level, ...]:
    """One level, or a tuple of them with one for each resource."""
    if not isinstance(value, list | tuple) and getattr(value, "ndim", 0) == 0:
        return _checked_level(name, value)
    if not any(isinstance(entry, Distribution) for entry in value):
        value = series(name, value, 0).tolist()
    return tuple(_checked_level(f"{name}[{index}]", entry) for index, entry in enumerate(value))


def _checked_level(name: str, value: Any) -> Level:
    if not isinstance(value, Periodic | ByRegime):
        return number(name, value, 0, 1)
    if not holds_numbers(value):
        raise TypeError(
            f"{name}={brief(value)} holds distributions; give shares of the capacity, as in "
            f"{type(value).__name__}([0.7, 0.3])"
        )
    for cycle in _cycles(value):
        for share in cycle:
            if not 0 <= share <= 1:
                raise ValueError(
                    f"{name}={brief(value)} has {share:g}, which is out of range; use shares of the "
                    "capacity, from 0 to 1"
                )
    return value


def _cycles(level: Any) -> list[tuple[float, ...]]:
    """The shares of each period of its cycle, for each regime that it tells apart."""
    if isinstance(level, ByRegime):
        return [_cycles(entry)[0] for entry in level.distributions]
    if isinstance(level, Periodic):
        shares: Any = level.distributions
        return [shares]
    return [(level,)]


def _each(levels: Any) -> tuple[Any, ...]:
    if isinstance(levels, tuple):
        return levels
    return (levels,)


def regimes_in(levels: Any) -> int | None:
    """The number of regimes of the first level that goes by them, or None."""
    return next((len(level.distributions) for level in _each(levels) if isinstance(level, ByRegime)), None)


def require_regimes(name: str, levels: Any, regimes: int | None) -> None:
    """Refuses a level by regime unless it has one entry for each of the model's ``regimes``."""
    for level in _each(levels):
        count = regimes_in(level)
        if count is None or count == regimes:
            continue
        if regimes is None:
            raise ValueError(
                f"{name}={brief(level)} goes by the regime, and the model has no regimes; give the model a "
                "transition (in replay, pass regime=), or use a number or a Periodic"
            )
        raise ValueError(
            f"{name}={brief(level)} has {count} regimes and the model has {regimes}; give one entry for each"
        )


def middles_of(levels: Any) -> list[float]:
    """Each level's plain mean over the phases and the regimes. Crossings are counted there."""
    return [*map(_middle_of, _each(levels))]


def _middle_of(level: Level) -> float:
    if not isinstance(level, Distribution):
        return level
    cycles = _cycles(level)
    mean = math.fsum(math.fsum(cycle) / len(cycle) for cycle in cycles) / len(cycles)
    # Rounding must not move the mean of equal shares.
    return min(max(mean, min(map(min, cycles))), max(map(max, cycles)))


def schedule_of(levels: Any) -> Floats | None:
    """The shares as levels by regimes by phases, or None if no level ever changes.

    There is one row of regimes unless a level goes by them, and the phases cover every level's cycle.
    """
    if not any(isinstance(level, Distribution) for level in _each(levels)):
        return None
    by_level = [_cycles(level) for level in _each(levels)]
    regimes = max(map(len, by_level))
    phases = math.lcm(*(len(cycle) for cycles in by_level for cycle in cycles))
    if regimes * phases > _MOST_STAGES:
        raise ValueError(
            f"the levels {brief(levels)} repeat only every {phases:,} periods; use cycles whose common "
            f"length is at most {_MOST_STAGES // regimes:,}"
        )
    table = np.empty((len(by_level), regimes, phases))
    for rows, cycles in zip(table, by_level, strict=True):
        rows[:] = [np.tile(cycle, phases // len(cycle)) for cycle in cycles]
    if (table == table[:, :1, :1]).all():
        return None
    return table


def along(levels: Any, regimes: NDArray[np.intp]) -> Any:
    """The levels with each `ByRegime` replaced by its share in each period of a known path of regimes."""
    if isinstance(levels, tuple):
        return tuple(along(level, regimes) for level in levels)
    if not isinstance(levels, ByRegime):
        return levels
    cycles = _cycles(levels)
    if regimes.max() >= len(cycles):
        raise ValueError(
            f"regime has {regimes.max()}, and {brief(levels)} has {len(cycles)} regimes; number them "
            f"from 0 to {len(cycles) - 1}"
        )
    return Periodic(cycles[regime][t % len(cycles[regime])] for t, regime in enumerate(regimes.tolist()))


def levels_at(schedule: Floats, period: Any, regime: Any) -> Floats:
    """Each resource's share in these periods and regimes, which may be arrays."""
    _, regimes, phases = schedule.shape
    return np.asarray(schedule[:, regime % regimes, period % phases])
