"""The rules for the ration. They are frozen, comparable and picklable values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from numpy.typing import ArrayLike

from ._checks import Floats, brief, number, series

if TYPE_CHECKING:
    from ._models import AnyModel

# The kinds of rule. The first four are the core's codes, where Static is Bang-Bang with no width.
BANG_BANG, TARGET, GREEDY, HINDSIGHT, CUSTOM = range(5)

#: An amount per person: one for all resources, one for each, or None for mean supply over mean demand.
Amount: TypeAlias = float | Sequence[float] | None


@dataclass(frozen=True, repr=False)
class Policy:
    """What every policy offers."""

    _rule: ClassVar[int] = BANG_BANG

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name == "delta":
                value = number(name, value, 0)
            elif name in ("threshold", "level"):
                value = number(name, value, 0, 1)
            elif name in ("center", "allocation") and value is not None:
                several = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
                value = tuple(series(name, value, 0).tolist()) if several else number(name, value, 0)
            object.__setattr__(self, name, value)

    def allocate(
        self,
        stock: ArrayLike,
        supply: ArrayLike,
        demand: ArrayLike,
        capacity: float,
        *,
        model: AnyModel | None = None,
        t: int = 0,
    ) -> float | Floats:
        """Today's amount per person, given the opening stock, today's donation and today's head count.

        Numbers give a number and arrays an array. ``model`` is needed if the centre was left to it. With a
        `MultiModel`, pass one stock and supply for each resource and one demand for each type, and get an
        array of types by resources. ``t`` is the period, which only `Custom` looks at.
        """
        from ._allocate import allocate

        return allocate(self, stock, supply, demand, capacity, model, t)

    def __repr__(self) -> str:
        return self._label(12)

    def _label(self, digits: int) -> str:
        values = ((field, getattr(self, field.name)) for field in fields(self))
        shown = (
            f"{field.name}={value:.{digits}g}" if isinstance(value, float) else f"{field.name}={value!r}"
            for field, value in values
            if value != field.default
        )
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, repr=False)
class Static(Policy):
    """The same ``allocation`` for everyone, always. By default the proportional rule."""

    allocation: Amount = None

    @property
    def delta(self) -> float:
        """The envy budget: none."""
        return 0.0


@dataclass(frozen=True, repr=False)
class BangBang(Policy):
    """``center + delta/2`` from ``threshold`` of the capacity up, and ``center - delta/2`` below it."""

    delta: float
    center: Amount = None
    threshold: float = 0.5


@dataclass(frozen=True, repr=False)
class Target(Policy):
    """What would leave the stock at ``level`` of the capacity, clipped to ``center ± delta/2``."""

    _rule = TARGET
    delta: float
    center: Amount = None
    level: float = 0.5


@dataclass(frozen=True, repr=False)
class Greedy(Policy):
    """All that is on hand, shared among those who came. Its envy is unbounded."""

    _rule = GREEDY


@dataclass(frozen=True, repr=False)
class Hindsight(Policy):
    """A bound, not a rule: the least cost of any allocations in ``center ± delta/2``, the future known."""

    _rule = HINDSIGHT
    delta: float
    center: Amount = None


@dataclass(frozen=True, repr=False)
class Custom(Policy):
    """Your own rule: ``fn(t, stock, supply, demand, capacity)`` returns the amount per person.

    ``t`` counts periods from 0, warm-up included. The rest are read-only arrays of shape (replications,
    capacities). With a `MultiModel`, each has one more axis: resources for ``stock`` and ``supply``, types
    for ``demand``, and length 1 for ``capacity``. Then return an amount for each resource, or an array of
    shape (replications, capacities, types, resources).
    """

    _rule = CUSTOM
    fn: Callable[..., ArrayLike]

    def __post_init__(self) -> None:
        if not callable(self.fn):
            raise TypeError(
                f"fn={brief(self.fn)} is not callable; pass fn(t, stock, supply, demand, capacity)"
            )

    def _label(self, digits: int) -> str:
        return f"Custom({getattr(self.fn, '__name__', type(self.fn).__name__)})"


def as_policy(name: str, value: Any) -> Policy:
    if not isinstance(value, Static | BangBang | Target | Greedy | Hindsight | Custom):
        raise TypeError(
            f"{name}={brief(value)} is not a policy; use one such as fairinv.BangBang(0.2), "
            "fairinv.Static() or fairinv.Custom(fn)"
        )
    return value
