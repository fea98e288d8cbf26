"""What arrives each period, and what a loss costs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core import TIE_TOLERANCE
from .._support.checks import LARGEST, Floats, brief, choice, integer, number
from .distribution import Distribution
from .mappings import FrozenMapping, in_order, is_several, numbers_by_resource, weight_table
from .processes import Resampled, as_distribution
from .regimes import Regimes, checked_transition, regimes_of, under
from .registry import Spec, register

SHORTFALLS = ("buy", "share")
#: No run lasts this many periods, so a longer shelf life is cut to it. It fits the core's integers with room
#: to spare, and a float holds it exactly.
_LONGEST_SHELF_LIFE = 2**53


def checked_shelf_life(name: str, value: Any) -> int | None:
    try:
        if value is None:
            return None
        return min(integer(name, value, 1, int(LARGEST)), _LONGEST_SHELF_LIFE)
    except (ValueError, TypeError) as error:
        raise type(error)(
            f"{name}={brief(value)} is not a whole number of periods from 1 up; "
            "pass 1 for goods that last only the period they arrive in, or None for goods that keep"
        ) from None


def _checked_pack(name: str, value: Any) -> float | None:
    if value is None:
        return None
    try:
        return number(name, value, positive=True)
    except (ValueError, TypeError) as error:
        raise type(error)(
            f"{name}={brief(value)} is not the size of a pack; pass a positive amount in the units of the "
            "supply, or None for goods that can be divided freely"
        ) from None


def _one_or_by_resource(name: str, given: Any, resources: list[str], check: Callable[[str, Any], Any]) -> Any:
    """One checked value for all resources, or a mapping of them that leaves out those that are None."""
    if not is_several(given):
        return check(name, given)
    pairs = zip(resources, in_order(name, given, resources, "resource", partial=True), strict=True)
    values = {resource: check(f"{name}[{resource!r}]", value) for resource, value in pairs}
    return FrozenMapping({resource: value for resource, value in values.items() if value is not None})


def _for_each(given: Any, resources: Mapping[str, Any]) -> tuple[Any, ...]:
    """A value for each resource, from one for all or from a mapping in which absent means None."""
    if isinstance(given, Mapping):
        return tuple(map(given.get, resources))
    return (given,) * len(resources)


def proportional_ration(supply: Any, demand: Floats) -> Any:
    """The amount per person at which the people in ``demand``, all together, use up ``supply``."""
    return supply / float(demand.sum())


class Layout(NamedTuple):
    """Either kind of model as lists: the single-resource model has one resource and one type."""

    supply: tuple[Distribution, ...]
    demand: tuple[Distribution, ...]
    overflow_costs: Floats
    stockout_costs: Floats
    #: Types by resources. None for the single-resource model.
    weights: Floats | None = None
    resources: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    shared: bool = False
    eisenberg_gale: bool = False
    #: For each resource, in periods. None for one that keeps.
    shelf_lives: tuple[int | None, ...] = (None,)
    shares_shortfall: bool = False
    regimes: Regimes | None = None
    #: For each resource, or None if it divides freely. All are None unless shortfalls are shared.
    pack_sizes: tuple[float | None, ...] = (None,)

    @property
    def has_packs(self) -> bool:
        return any(self.pack_sizes)

    @property
    def perishes(self) -> bool:
        return any(self.shelf_lives)

    @property
    def mean_supply(self) -> Floats:
        return np.array([supply.mean() for supply in self.supply])

    @property
    def mean_demand(self) -> Floats:
        return np.array([demand.mean() for demand in self.demand])

    @property
    def proportional(self) -> Floats:
        """Each resource's mean supply over the mean number of people."""
        return np.asarray(proportional_ration(self.mean_supply, self.mean_demand))

    @property
    def flows(self) -> Floats:
        """Each resource's mean supply, which scales the tolerance for ties.

        Without supply it is huge, so that the capacity sets the tolerance.
        """
        return np.array([supply.mean() or 1e100 for supply in self.supply])

    def tolerances(self, resource_capacity: Any) -> Floats:
        """How near a stock must be to a level to tie with it, as resources by 1 by capacities."""
        tolerances: Floats = TIE_TOLERANCE * np.minimum(self.flows[:, None, None], resource_capacity)
        return tolerances

    @property
    def discard_order(self) -> list[list[int]]:
        """For shared storage, the resources in groups of equal overflow cost, cheapest first."""
        costs = self.overflow_costs
        if self.shared:
            return [np.flatnonzero(costs == cost).tolist() for cost in np.unique(costs)]
        return []

    def check(self) -> None:
        """Refuses a model in which nobody comes, or whose resampled records cannot be paired."""
        if self.mean_demand.sum() == 0:
            shown = ", ".join(map(repr, self.demand))
            raise ValueError(f"demand={shown} has a mean of zero, so nobody ever comes; use a positive mean")
        resampled = [source for source in self.supply + self.demand if isinstance(source, Resampled)]
        if len({(len(source.record), source.block_length) for source in resampled}) > 1:
            raise ValueError(
                "supply and demand are Resampled with different lengths or block_length; "
                "they are drawn in pairs, so give them the same"
            )


@register
@dataclass(frozen=True)
class Model(Spec):
    """One resource and one type of person.

    Attributes:
        supply: The paper's B, the donation in a period: a fairinv distribution or one from ``scipy.stats``.
        demand: The paper's N, the number of people in a period, likewise.
        overflow_cost: The paper's h, for each unit wasted.
        stockout_cost: The paper's b, for each unit of stockout.
        shelf_life: L: goods can be handed out in the period they arrive and the next L - 1. None for ever.
        shortfall: "buy" what is lacking, or "share" what is on hand equally.
        transition: For `ByRegime` sources: a square matrix whose row i is the distribution of the regime
            after i.
        pack: The size of a pack that cannot be split. A shared shortfall is then shared in whole packs, and
            the remainder stays in stock. It changes nothing when shortfalls are bought.

    Examples:
        >>> import fairinv as fi
        >>> fi.Model(fi.Exponential(5), fi.Poisson(5), stockout_cost=3).supply
        Exponential(5)
    """

    supply: Any
    demand: Any
    overflow_cost: float = 1.0
    stockout_cost: float = 1.0
    shelf_life: int | None = None
    shortfall: str = "buy"
    transition: Any = None
    pack: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "transition", checked_transition(self.transition))
        regimes = regimes_of(self.transition)
        object.__setattr__(self, "shelf_life", checked_shelf_life("shelf_life", self.shelf_life))
        object.__setattr__(self, "pack", _checked_pack("pack", self.pack))
        choice("shortfall", self.shortfall, SHORTFALLS)
        for name in ("supply", "demand"):
            object.__setattr__(self, name, under(regimes, name, as_distribution(name, getattr(self, name))))
        for name in ("overflow_cost", "stockout_cost"):
            object.__setattr__(self, name, number(name, getattr(self, name), 0))
        self._layout().check()

    def _layout(self) -> Layout:
        shares = self.shortfall == "share"
        return Layout(
            (self.supply,),
            (self.demand,),
            np.array([self.overflow_cost]),
            np.array([self.stockout_cost]),
            shelf_lives=(self.shelf_life,),
            pack_sizes=(self.pack if shares else None,),
            shares_shortfall=shares,
            regimes=regimes_of(self.transition),
        )


@register
@dataclass(frozen=True)
class MultiModel(Spec):
    """Several resources and several types of people.

    Attributes:
        supply: The distribution of each resource's donation B, by name.
        demand: The distribution of each type's head count N, by name.
        weights: The paper's w: what a unit of each resource is worth to each type. A table with a row for
            each type, as nested lists, nested dicts or a DataFrame.
        storage: With "shared" only the total is limited, and the cheapest resources are discarded first, the
            fullest among equals. With "partitioned" each of the K resources has a capacity of M/K.
        baseline: "equal" for one bundle for all, or "eisenberg_gale" for a bundle for each type.
        overflow_cost: The paper's h: one number, or one for each resource as a dict or a list.
        stockout_cost: The paper's b, likewise.
        shelf_life: L, as in `Model`: one number, or a dict by resource in which absent means for ever.
        shortfall: "buy" what is lacking, or "share": every ration of that resource is cut in one proportion.
        transition: As in `Model`. All resources and types follow the one chain of regimes.
        pack: As in `Model`: one number, or a dict by resource in which absent means freely divisible.

    Examples:
        >>> import fairinv as fi
        >>> foods = {"rice": fi.Normal(6, 2), "meat": fi.Exponential(3)}
        >>> fi.MultiModel(foods, {"all": fi.Poisson(5)}, weights=[[2, 3]]).weights
        {'all': {'rice': 2.0, 'meat': 3.0}}
    """

    supply: Mapping[str, Any]
    demand: Mapping[str, Any]
    weights: Any
    storage: str = "shared"
    baseline: str = "equal"
    overflow_cost: float | Mapping[str, float] | Sequence[float] = 1.0
    stockout_cost: float | Mapping[str, float] | Sequence[float] = 1.0
    shelf_life: int | Mapping[str, int] | None = None
    shortfall: str = "buy"
    transition: Any = None
    pack: float | Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "transition", checked_transition(self.transition))
        regimes = regimes_of(self.transition)
        for name in ("supply", "demand"):
            object.__setattr__(self, name, _named_distributions(name, getattr(self, name), regimes))
        object.__setattr__(self, "weights", weight_table(self.weights, list(self.demand), list(self.supply)))
        choice("storage", self.storage, ("shared", "partitioned"))
        choice("baseline", self.baseline, ("equal", "eisenberg_gale"))
        for name in ("overflow_cost", "stockout_cost"):
            cost = getattr(self, name)
            if is_several(cost):
                cost = numbers_by_resource(name, cost, list(self.supply))
            else:
                cost = number(name, cost, 0)
            object.__setattr__(self, name, cost)
        for name, check in (("shelf_life", checked_shelf_life), ("pack", _checked_pack)):
            value = _one_or_by_resource(name, getattr(self, name), list(self.supply), check)
            object.__setattr__(self, name, value)
        choice("shortfall", self.shortfall, SHORTFALLS)
        self._layout().check()

    def _layout(self) -> Layout:
        count = len(self.supply)
        shares = self.shortfall == "share"
        return Layout(
            tuple(self.supply.values()),
            tuple(self.demand.values()),
            np.full(count, np.asarray(self.overflow_cost)),
            np.full(count, np.asarray(self.stockout_cost)),
            np.asarray(self.weights),
            tuple(self.supply),
            tuple(self.demand),
            shared=self.storage == "shared" and count > 1,
            eisenberg_gale=self.baseline == "eisenberg_gale",
            shelf_lives=_for_each(self.shelf_life, self.supply),
            pack_sizes=_for_each(self.pack if shares else None, self.supply),
            shares_shortfall=shares,
            regimes=regimes_of(self.transition),
        )


AnyModel: TypeAlias = Model | MultiModel


def layout_of(model: Any) -> Layout:
    if not isinstance(model, Model | MultiModel):
        raise TypeError(f"model={brief(model)} is not a model; pass a fairinv.Model or fairinv.MultiModel")
    return model._layout()


def _named_distributions(name: str, given: Any, regimes: Regimes | None) -> FrozenMapping[Distribution]:
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise TypeError(f"{name}={brief(given)} is not a dict by name; pass {{'name': distribution, ...}}")
    if not given:
        raise ValueError(f"{name} is empty; name at least one distribution")
    labels = {key: f"{name}[{key!r}]" for key in given}
    return FrozenMapping(
        {key: under(regimes, label, as_distribution(label, given[key])) for key, label in labels.items()}
    )
