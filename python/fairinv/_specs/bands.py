"""Policies as plain numbers: a kind of rule, its thresholds, and its rations for each resource."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.checks import LARGEST, Floats
from .expression import Program
from .levels import middles_of, require_regimes, schedule_of
from .mappings import in_order
from .market import equilibrium
from .models import Layout


class PolicyTraits(NamedTuple):
    """What the rest of the package needs to know of a kind of policy."""

    #: Its name in the core.
    name: str
    solvable: bool = False
    #: It picks the ration in its band that brings the closing stock nearest to its level, as Target does.
    targets_level: bool = False
    #: It divides all that is on hand equally, with no band, as Greedy does.
    shares_all: bool = False
    #: It is the Hindsight bound, which has losses and no other statistic.
    is_bound: bool = False
    #: It is a function of the user's.
    is_custom: bool = False
    #: It is a ladder, a formula or a function, so its band does not say all that it does.
    is_own: bool = False
    #: Its rations are not known before it runs.
    is_free: bool = False
    #: Its thresholds are for the stock after today's donation.
    on_hand: bool = False


class Expression(NamedTuple):
    program: Program
    #: The values of its constants after the centre.
    numbers: tuple[float, ...]


class Terms(NamedTuple):
    """One policy, before a model fills in its centre."""

    traits: PolicyTraits
    #: Each of these three is one number, or one for each resource. A level may be a `Periodic` or a
    #: `ByRegime` in place of a number.
    delta: Any = 0.0
    center: Any = None
    level: Any = 0.5
    #: What the policy calls its centre.
    center_name: str = "center"
    #: A ladder's, in place of the two ends of a band and the level between them.
    steps: tuple[float, ...] = ()
    thresholds: tuple[float, ...] = ()
    expression: Expression | None = None
    #: For a policy of greatest welfare: regimes by phases by knots of (closing share, ration).
    curves: Floats | None = None


class Bands(NamedTuple):
    """The policies of a grid, with their centres filled in from the model."""

    terms: tuple[Terms, ...]
    #: Policies by resources: the threshold, a ladder's middle threshold, or the target level, as a share of
    #: the resource's capacity. It is the mean of one that goes by the phase or the regime.
    levels: Floats
    #: Policies by resources by bundles by rungs. There is one bundle for all, or one for each type. A band is
    #: two rungs, a formula's are its centre, and the top rung repeats up to the length of the longest ladder.
    rations: Floats

    @property
    def traits(self) -> tuple[PolicyTraits, ...]:
        return tuple(terms.traits for terms in self.terms)

    @property
    def low(self) -> Floats:
        """The least ration, as policies by resources by bundles."""
        return np.asarray(self.rations.min(axis=-1))

    @property
    def high(self) -> Floats:
        return np.asarray(self.rations.max(axis=-1))

    def thresholds(self, resource: int) -> Floats:
        """Policies by the places between rungs. It is NaN where a rung repeats."""
        table = np.full((len(self.terms), self.rations.shape[-1] - 1), np.nan)
        table[:, 0] = self.levels[:, resource]
        for row, terms in zip(table, self.terms, strict=True):
            if terms.thresholds:
                row[: len(terms.thresholds)] = terms.thresholds
        return table

    def schedule(self, column: int) -> Floats | None:
        """A policy's levels as resources by regimes by phases, or None if they never change."""
        table = schedule_of(self.terms[column].level)
        if table is None:
            return None
        return np.broadcast_to(table, (self.levels.shape[1], *table.shape[1:]))

    def own_schedule(self, column: int, resource: int) -> Floats | None:
        """One resource's levels as regimes by the phases of its own cycle, or None if they never change."""
        level = self.terms[column].level
        if isinstance(level, tuple):
            level = level[resource]
        table = schedule_of(level)
        if table is None:
            return None
        return np.asarray(table[0])

    @property
    def is_scheduled(self) -> NDArray[np.bool_]:
        """For each policy, whether a level changes with the phase or the regime."""
        return np.array([schedule_of(terms.level) is not None for terms in self.terms])

    @property
    def cycles(self) -> NDArray[np.int64]:
        """For each policy, the periods after which its levels repeat."""
        return np.array([_cycle_of(terms) for terms in self.terms], np.int64)

    def take(self, index: Any) -> Bands:
        terms = tuple(self.terms[place] for place in np.arange(len(self.terms))[index])
        return Bands(terms, self.levels[index], self.rations[index])

    def having(self, trait: str) -> NDArray[np.bool_]:
        """For each policy, that flag of its `PolicyTraits`."""
        return np.array([getattr(terms.traits, trait) for terms in self.terms], dtype=bool)


def _cycle_of(terms: Terms) -> int:
    if terms.curves is not None:
        return int(terms.curves.shape[1])
    table = schedule_of(terms.level)
    if table is None:
        return 1
    return int(table.shape[-1])


def bands_of(layout: Layout, policies: Sequence[Terms]) -> Bands:
    """Works out each policy's rations for this model, and refuses those that do not suit it."""
    proportional = layout.proportional
    levels, deltas, centers = np.empty((3, len(policies), len(proportional)))
    for index, terms in enumerate(policies):
        level_name = "level" if terms.traits.targets_level else "threshold"
        level = _fitting(level_name, terms.level, len(proportional))
        require_regimes(level_name, level, layout.regimes and len(layout.regimes.stationary))
        _require_curves_to_fit(layout, terms.curves)
        levels[index] = middles_of(level)
        deltas[index] = deltas_by_resource(layout, terms.delta)
        center = _fitting(terms.center_name, terms.center, len(proportional))
        centers[index] = proportional if center is None else center
    if layout.shared and any(terms.traits.is_bound for terms in policies):
        raise ValueError(
            "policies has Hindsight, which bounds one store at a time; use storage='partitioned'"
        )
    if layout.has_packs and any(terms.traits.is_bound for terms in policies):
        raise ValueError(
            "policies has Hindsight, whose bound is for goods that divide freely, and the model shares "
            "shortfalls in whole packs; use pack=None or shortfall='buy'"
        )
    if not centers.max() <= LARGEST:
        raise ValueError(f"demand is so small that the center is {centers.max():g}; change its units")
    steps = _steps(policies, deltas)
    if layout.eisenberg_gale:
        by_bundle = _by_type(layout, centers)
    else:
        _require_nonnegative_rations(layout, policies, centers, steps.min(axis=-1))
        by_bundle = centers[:, :, None]
    rations = np.maximum(by_bundle[..., None] + steps[:, :, None], 0)
    # The top is finite, so that zero demand times it is 0 and not NaN.
    unbounded = [terms.traits.shares_all for terms in policies]
    if any(unbounded):
        rations[unbounded, ..., 0] = 0
        rations[unbounded, ..., 1:] = sys.float_info.max
    return Bands(tuple(policies), levels, rations)


def deltas_by_resource(layout: Layout, delta: Any) -> Floats:
    """A policy's delta for each of the model's resources, in the model's order."""
    if not isinstance(delta, Mapping):
        return np.full(len(layout.supply), _fitting("delta", delta, len(layout.supply)))
    if not layout.resources:
        raise ValueError(f"delta={delta} names resources, which needs a MultiModel; give one number")
    return np.array(in_order("delta", delta, list(layout.resources), "resource"))


def _require_curves_to_fit(layout: Layout, curves: Floats | None) -> None:
    regimes = len(layout.regimes.stationary) if layout.regimes else 1
    if curves is not None and len(curves) not in (1, regimes):
        raise ValueError(
            f"policies has a policy of greatest welfare for {len(curves)} regimes, and the model has "
            f"{regimes}; use the model that it was found for, or call fairinv.optimal_policy on this one"
        )
    if curves is not None and layout.resources:
        raise ValueError(
            "policies has a policy of greatest welfare, which is for one resource and one type of person; "
            "use a Model, not a MultiModel"
        )


def _fitting(name: str, value: Any, resources: int) -> Any:
    """The value, once a tuple is known to have one entry for each resource."""
    if isinstance(value, tuple) and len(value) != resources:
        raise ValueError(
            f"{name}={value} has {len(value)} entries for {resources} resources; "
            "give one number, or one for each resource"
        )
    return value


def _steps(policies: Sequence[Terms], deltas: Floats) -> Floats:
    """What each rung adds to the centre, as policies by resources by rungs."""
    rungs = max(2, *(len(terms.steps) for terms in policies))
    steps = np.repeat(deltas[..., None] / 2, rungs, axis=-1)
    steps[..., 0] *= -1
    for index, terms in enumerate(policies):
        if terms.steps:
            steps[index] = terms.steps + terms.steps[-1:] * (rungs - len(terms.steps))
    return steps


def _by_type(layout: Layout, centers: Floats) -> Floats:
    """The Eisenberg-Gale centres, as policies by resources by types.

    A policy's own centre rescales every type's amount of that resource.
    """
    bundles = equilibrium(layout).allocation.T
    proportional = layout.proportional[:, None]
    shares = np.divide(bundles, proportional, out=np.ones_like(bundles), where=proportional > 0)
    return np.asarray(centers[:, :, None] * shares)


def _require_nonnegative_rations(
    layout: Layout, policies: Sequence[Terms], centers: Floats, lowest: Floats
) -> None:
    too_low = -lowest > centers * (1 + 1e-12)
    if not too_low.any():
        return
    index = int(too_low.any(axis=1).argmax())
    resource = int(np.where(too_low[index], centers[index], np.inf).argmin())
    terms = policies[index]
    center = float(centers[index, resource])
    which = f" of {layout.resources[resource]!r}" if layout.resources else ""
    problem = f"would make the low allocation{which} negative (center is {center})"
    if terms.steps:
        raise ValueError(f"steps has {min(terms.steps)}, which {problem}; use steps >= {-center}")
    each = ", or give each resource a delta of its own" if len(layout.resources) > 1 else ""
    raise ValueError(f"delta={terms.delta} {problem}; use delta <= {2 * center}{each}")
