"""A forecast with ranges for a stretch that is still to come.

Resampling shows how stretches like the record differ from each other. The record is itself only one such
stretch, which doubles the variance; and the walk forward shows how far the store strays beyond that. Losses
are skewed, so ranges are worked out on their square roots.
"""

from __future__ import annotations

import math
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .choice import Chooser
from .outcomes import simulated
from .store import Ration

#: The shares of later stretches that the ranges held, from benches/plans.py. docs/plans.md has the method.
COVERAGE = {"real": 0.83, "steady": 0.94}
_TAIL = 0.05
_REACH = NormalDist().inv_cdf(1 - _TAIL)
_SPREAD = np.array([NormalDist().inv_cdf((rank + 0.5) / 8) for rank in range(8)])
_SPREAD /= _SPREAD.std()


class Straying(NamedTuple):
    """The standard deviations of a store's changes, beyond what resampling explains."""

    #: Of the logarithm of the supply per person.
    ratio: float = 0.0
    #: Of the square root of the share lost.
    loss: float = 0.0


def ratio_error(chooser: Chooser) -> float:
    """The relative standard error of the record's supply per person."""
    record, length = chooser.record, chooser.model.supply.block_length
    surplus = (record.supply - record.center * record.demand) / record.supply.mean()
    running = np.append(0, np.append(surplus, surplus[: length - 1]).cumsum())
    return math.sqrt(
        np.mean((running[length:] - running[:-length]) ** 2) / length / max(len(record) - length, 1)
    )


def excess(errors: list[float], allowed: list[float]) -> float:
    """What is left of the errors' variance after that which was allowed for, and after chance."""
    if not errors:
        return 0.0
    chance = 1 + math.sqrt(2 / len(errors))
    return math.sqrt(max(float(np.mean(np.square(errors)) - chance * np.mean(np.square(allowed))), 0))


def outlook(
    chooser: Chooser, capacity: float, ration: Ration | None, straying: Straying, periods: int | None = None
) -> dict[str, dict[str, float]]:
    """Each figure as ``expected``, ``low`` and ``high``, over ``periods`` or as long as the record."""
    model, run = chooser.model, replace(chooser.run, horizon=periods or chooser.run.horizon)
    usual = other = simulated(model, capacity, ration, run)
    if ration is not None:
        # More people for the same goods is the same as larger rations.
        scales = np.exp(_SPREAD * math.hypot(ratio_error(chooser), straying.ratio))
        few = replace(run, replications=max(run.replications // 4, 40))
        other = simulated(
            model,
            capacity,
            [(ration.low * scale, ration.high * scale, ration.switch_at) for scale in scales],
            few,
        )
    lost, mean_supply, found = float(usual["loss_share"].mean()), model.supply.mean(), {}
    sizes = {
        "cost": mean_supply * max(model.overflow_cost, model.stockout_cost),
        **dict.fromkeys(("waste", "spoilage", "purchases"), mean_supply),
    }
    for name, values in usual.items():
        expected, size = float(values.mean()), sizes.get(name, 1.0)
        low, middle, high = np.quantile(np.sqrt(values), [_TAIL, 0.5, 1 - _TAIL])
        lowest, highest = np.quantile(np.sqrt(other[name]), [_TAIL, 1 - _TAIL])
        # Each part of the loss strays in proportion to its share of it.
        stray = (
            _REACH
            * straying.loss
            * math.sqrt(
                min(expected / size / lost, 1) * size if lost and size else size * (name == "loss_share")
            )
        )
        widen = math.sqrt(1 + run.horizon / len(chooser.record))
        below = math.hypot(max(widen * (middle - low), middle - lowest), stray)
        above = math.hypot(max(widen * (high - middle), highest - middle), stray)
        top = min((middle + above) ** 2, 1 if name == "short_visits" else math.inf)
        found[name] = {
            "expected": expected,
            "low": float(min(max(middle - below, 0) ** 2, expected)),
            "high": float(max(top, expected)),
        }
    return found
