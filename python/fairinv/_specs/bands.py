"""Policies as plain numbers: a kind of rule, a level, and a band of allocations for each resource."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import LARGEST, Floats
from .market import equilibrium
from .models import Layout


class Rule(NamedTuple):
    """What the rest of the package needs to know of a kind of policy."""

    #: Its name in the core's src/rule.rs.
    name: str
    solvable: bool = False
    #: It moves within its band, toward its level.
    steers: bool = False
    #: It shares all that is on hand by head, with no band.
    shares_all: bool = False
    #: It is the least cost of a band with the future known, so it has losses and no other statistic.
    is_bound: bool = False
    #: It is a function of the user's.
    is_custom: bool = False


class Terms(NamedTuple):
    """One policy, before a model fills in its centre."""

    rule: Rule
    delta: float = 0.0
    center: Any = None
    level: float = 0.5
    #: What the policy calls its centre.
    center_name: str = "center"


class Bands(NamedTuple):
    rules: tuple[Rule, ...]
    #: The threshold or the target level, as a share of the room.
    levels: Floats
    #: Policies by resources by bundles. There is one bundle for all, or one for each type.
    low: Floats
    high: Floats

    def take(self, index: Any) -> Bands:
        rules = tuple(self.rules[place] for place in np.arange(len(self.rules))[index])
        return Bands(rules, self.levels[index], self.low[index], self.high[index])

    def having(self, trait: str) -> NDArray[np.bool_]:
        """For each policy, that flag of its `Rule`."""
        return np.array([getattr(rule, trait) for rule in self.rules], dtype=bool)


def bands_of(layout: Layout, policies: Sequence[Terms]) -> Bands:
    proportional, rules = layout.proportional, tuple(terms.rule for terms in policies)
    levels = np.array([terms.level for terms in policies])
    deltas = np.array([terms.delta for terms in policies])
    centers = np.tile(proportional, (len(policies), 1))
    for index, (*_, center, _, name) in enumerate(policies):
        if isinstance(center, tuple) and len(center) != len(proportional):
            raise ValueError(
                f"{name}={center} has {len(center)} entries for {len(proportional)} resources; "
                "give one number, or one for each resource"
            )
        if center is not None:
            centers[index] = center
    if layout.shared and any(rule.is_bound for rule in rules):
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
    unbounded = [rule.shares_all for rule in rules]
    low[unbounded], high[unbounded] = 0, sys.float_info.max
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
