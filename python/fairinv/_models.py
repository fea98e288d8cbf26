"""What arrives each period, and what a loss costs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ._checks import Floats, brief, choice, number
from ._core import TIE_TOLERANCE
from ._distribution import Distribution
from ._processes import Resampled, as_distribution
from ._registry import Spec, register

_Value = TypeVar("_Value")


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

    @property
    def mean_supply(self) -> Floats:
        return np.array([supply.mean() for supply in self.supply])

    @property
    def mean_demand(self) -> Floats:
        return np.array([demand.mean() for demand in self.demand])

    @property
    def proportional(self) -> Floats:
        """Each resource's mean supply over the mean number of people."""
        return self.mean_supply / float(self.mean_demand.sum())

    @property
    def flows(self) -> Floats:
        """The scale of a period's flow, for ties. Without supply, only the capacity sets one."""
        return np.array([supply.mean() or 1e100 for supply in self.supply])

    def tolerances(self, room: Any) -> Floats:
        """How near a stock must be to a level to be on it, as resources by 1 by rooms."""
        tolerances: Floats = TIE_TOLERANCE * np.minimum(self.flows[:, None, None], room)
        return tolerances

    @property
    def discard_order(self) -> list[list[int]]:
        """For shared storage, the resources in groups of equal overflow cost, cheapest first."""
        costs = self.overflow_costs
        return [np.flatnonzero(costs == cost).tolist() for cost in np.unique(costs)] if self.shared else []

    def check(self) -> None:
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

    ``supply`` is the paper's B, the donation in a period, and ``demand`` is N, the number of people. Each is
    a fairinv distribution or a frozen ``scipy.stats`` one. The costs per unit are the paper's h and b.
    """

    supply: Any
    demand: Any
    overflow_cost: float = 1.0
    stockout_cost: float = 1.0

    def __post_init__(self) -> None:
        for name in ("supply", "demand"):
            object.__setattr__(self, name, as_distribution(name, getattr(self, name)))
        for name in ("overflow_cost", "stockout_cost"):
            object.__setattr__(self, name, number(name, getattr(self, name), 0))
        self._layout().check()

    def _layout(self) -> Layout:
        costs = np.array([self.overflow_cost]), np.array([self.stockout_cost])
        return Layout((self.supply,), (self.demand,), *costs)


class FrozenMapping(Mapping[str, _Value]):
    """A read-only dict that can be hashed and pickled, and that NumPy reads as its values."""

    def __init__(self, items: Mapping[str, _Value]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> _Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array([np.asarray(value) for value in self.values()], dtype=dtype)


@register
@dataclass(frozen=True)
class MultiModel(Spec):
    """Several resources and several types of people.

    ``supply`` maps each resource to its distribution, and ``demand`` each type. ``weights`` is what a unit of
    each resource is worth to each type: a table with a row for each type, as nested lists, nested dicts or a
    DataFrame. A cost is one number, or one for each resource as a dict or a list.

    With ``storage="shared"`` only the total is limited, and the cheapest resources are discarded first,
    the fullest among equals. With ``"partitioned"`` each of the K resources has room for M/K.
    ``baseline`` is ``"equal"`` for one bundle for all, or ``"eisenberg_gale"`` for a bundle for each type.
    """

    supply: Mapping[str, Any]
    demand: Mapping[str, Any]
    weights: Any
    storage: str = "shared"
    baseline: str = "equal"
    overflow_cost: float | Mapping[str, float] | Sequence[float] = 1.0
    stockout_cost: float | Mapping[str, float] | Sequence[float] = 1.0

    def __post_init__(self) -> None:
        for name in ("supply", "demand"):
            object.__setattr__(self, name, _named_distributions(name, getattr(self, name)))
        object.__setattr__(self, "weights", _weight_table(self.weights, list(self.demand), list(self.supply)))
        choice("storage", self.storage, ("shared", "partitioned"))
        choice("baseline", self.baseline, ("equal", "eisenberg_gale"))
        for name in ("overflow_cost", "stockout_cost"):
            cost = getattr(self, name)
            several = hasattr(cost, "__len__") and not isinstance(cost, str) and getattr(cost, "ndim", 1) > 0
            cost = _by_resource(name, cost, list(self.supply)) if several else number(name, cost, 0)
            object.__setattr__(self, name, cost)
        self._layout().check()

    def _layout(self) -> Layout:
        count = len(self.supply)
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
        )


AnyModel: TypeAlias = Model | MultiModel


def layout_of(model: Any) -> Layout:
    if not isinstance(model, Model | MultiModel):
        raise TypeError(f"model={brief(model)} is not a model; pass a fairinv.Model or fairinv.MultiModel")
    return model._layout()


def _named_distributions(name: str, given: Any) -> FrozenMapping[Distribution]:
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise TypeError(f"{name}={brief(given)} is not a dict by name; pass {{'name': distribution, ...}}")
    if not given:
        raise ValueError(f"{name} is empty; name at least one distribution")
    return FrozenMapping({key: as_distribution(f"{name}[{key!r}]", item) for key, item in given.items()})


def _in_order(name: str, given: Any, names: list[str], kind: str) -> list[Any]:
    """One entry for each of ``names``, from entries that are labelled or already in that order."""
    if hasattr(given, "index") and hasattr(given, "to_numpy"):
        labelled = any(isinstance(label, str) for label in given.index)
        if labelled and given.index.has_duplicates:
            raise ValueError(
                f"{name} has the {kind} {given.index[given.index.duplicated()][0]!r} twice; keep one"
            )
        rows = [given.iloc[row] for row in range(len(given))]
        given = dict(zip(given.index, rows, strict=True)) if labelled else rows
    if isinstance(given, Mapping):
        if unknown := [key for key in given if key not in names]:
            raise ValueError(f"{name} has the {kind} {unknown[0]!r}, which the model lacks; use {names}")
        if missing := [key for key in names if key not in given]:
            raise ValueError(f"{name} lacks the {kind} {missing[0]!r}; give an entry for each of {names}")
        return [given[key] for key in names]
    if isinstance(given, str) or not hasattr(given, "__len__") or getattr(given, "ndim", 1) == 0:
        raise ValueError(
            f"{name}={brief(given)} has the wrong shape; give one entry for each {kind} in {names}"
        )
    if len(given) != len(names):
        raise ValueError(
            f"{name} has the wrong shape: {len(given)} entries for {len(names)} {kind}s; "
            f"give one for each of {names}"
        )
    return list(given)


def _by_resource(name: str, given: Any, resources: list[str]) -> FrozenMapping[float]:
    pairs = zip(resources, _in_order(name, given, resources, "resource"), strict=True)
    return FrozenMapping({resource: number(f"{name}[{resource!r}]", value, 0) for resource, value in pairs})


def _weight_table(given: Any, types: list[str], resources: list[str]) -> FrozenMapping[FrozenMapping[float]]:
    table = {}
    for kind, row in zip(types, _in_order("weights", given, types, "type"), strict=True):
        table[kind] = _by_resource(f"weights[{kind!r}]", row, resources)
        if not any(table[kind].values()):
            raise ValueError(f"weights[{kind!r}] is all zero, so that type values nothing; make one positive")
    return FrozenMapping(table)
