"""Policies as plain numbers: a kind of rule, a level, and a band of allocations for each resource."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._checks import LARGEST, Floats
from ._market import equilibrium
from ._models import Layout
from ._policies import GREEDY, HINDSIGHT, Policy, Static


class Bands(NamedTuple):
    rules: NDArray[np.uint8]
    #: The threshold or the target level, as a share of the room.
    levels: Floats
    #: Policies by resources by bundles. There is one bundle for all, or one for each type.
    low: Floats
    high: Floats

    def take(self, index: Any) -> Bands:
        return Bands(self.rules[index], self.levels[index], self.low[index], self.high[index])


def bands_of(layout: Layout, policies: Sequence[Policy]) -> Bands:
    proportional = layout.proportional
    rules = np.array([policy._rule for policy in policies], dtype=np.uint8)
    levels = np.array([getattr(policy, "threshold", getattr(policy, "level", 0.5)) for policy in policies])
    deltas = np.array([getattr(policy, "delta", 0.0) for policy in policies])
    centers = np.tile(proportional, (len(policies), 1))
    for index, policy in enumerate(policies):
        name = "allocation" if isinstance(policy, Static) else "center"
        center = getattr(policy, name, None)
        if isinstance(center, tuple) and len(center) != len(proportional):
            raise ValueError(
                f"{name}={center} has {len(center)} entries for {len(proportional)} resources; "
                "give one number, or one for each resource"
            )
        if center is not None:
            centers[index] = center
    if layout.shared and (rules == HINDSIGHT).any():
        raise ValueError(
            "policies has Hindsight, which bounds one store at a time; use storage='partitioned'"
        )
    if not centers.max() <= LARGEST:
        raise ValueError(f"demand is so small that the center is {centers.max():g}; change its units")

    if layout.eisenberg_gale:
        # A centre of the user's own rescales every type's amount of that resource.
        bundles = equilibrium(layout).allocation.T
        shares = np.divide(
            bundles, proportional[:, None], out=np.ones_like(bundles), where=proportional[:, None] > 0
        )
        centers = centers[:, :, None] * shares
    else:
        _require_room_below(layout, centers, deltas)
        centers = centers[:, :, None]
    half = deltas[:, None, None] / 2
    low, high = np.maximum(centers - half, 0), centers + half
    # Not infinity: with nobody there, zero heads times the band's top must still be zero.
    low[rules == GREEDY], high[rules == GREEDY] = 0, sys.float_info.max
    return Bands(rules, levels, low, high)


def _require_room_below(layout: Layout, centers: Floats, deltas: Floats) -> None:
    too_wide = deltas > 2 * centers.min(axis=1) * (1 + 1e-12)
    if too_wide.any():
        index = int(too_wide.argmax())
        center = float(centers[index].min())
        which = f" of {layout.resources[centers[index].argmin()]!r}" if layout.resources else ""
        raise ValueError(
            f"delta={float(deltas[index])} would make the low allocation{which} negative "
            f"(center is {center}); use delta <= {2 * center}"
        )
