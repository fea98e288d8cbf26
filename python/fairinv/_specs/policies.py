"""The rules for the ration. They are frozen, comparable and picklable values."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.checks import Floats, brief, number, series, warn
from .bands import PolicyTraits, Terms
from .custom_calls import Caller, Init, State, keywords_of, require_matching_state, warn_of_missed_keywords
from .levels import Level, checked_levels
from .mappings import is_labelled, labelled_numbers
from .models import AnyModel
from .opening import Opening, Today, allocate_once, spread_over_band
from .processes import Periodic
from .regimes import ByRegime
from .registry import Spec, register

#: An amount per person: one for all resources, one for each, or None for mean supply over mean demand.
Amount: TypeAlias = float | Sequence[float] | None
#: One number for all resources, or one for each, in order or by name.
PerResource: TypeAlias = float | Sequence[float] | Mapping[str, float]


def one_or_each(name: str, value: Any) -> float | tuple[float, ...]:
    """One number from 0 up, or a tuple of them with one for each resource."""
    if not isinstance(value, list | tuple) and getattr(value, "ndim", 0) == 0:
        return number(name, value, 0)
    entries = series(name, value, 0).tolist()
    return tuple(number(f"{name}[{index}]", entry, 0) for index, entry in enumerate(entries))


@dataclass(frozen=True, repr=False)
class Policy(Spec):
    """What every policy offers."""

    def _terms(self) -> Terms:
        """The policy as plain numbers, for the engines."""
        raise NotImplementedError

    def _ration(self, opening: Opening) -> Floats:
        """The amount per person in NumPy, as resources by bundles by replications by cells."""
        raise NotImplementedError

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in ("threshold", "level"):
                value = checked_levels(name, value)
            elif name == "delta" and is_labelled(value):
                value = labelled_numbers(name, value)
            elif name == "delta" or (name in ("center", "allocation") and value is not None):
                value = one_or_each(name, value)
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
        last: ArrayLike | None = None,
        expiring: ArrayLike = 0,
        regime: int = 0,
        state: State | None = None,
    ) -> float | Floats:
        """Today's amount per person, given the opening stock, today's donation and today's head count.

        Args:
            stock: The paper's S, before today's donation.
            supply: Today's donation B.
            demand: Today's head count N. With a `MultiModel`, pass one for each type, and one stock and
                supply for each resource.
            capacity: The paper's M.
            model: Needed if the centre was left to it.
            t: The period, from 0, for a `Periodic` level, a `Formula` or a `Custom`.
            last: For a `Formula`, the ration of the latest period in which anyone came. By default the
                centre. With a `MultiModel`, pass one for each resource, or types by resources.
            expiring: For ``surplus``, how much of what is on hand expires tonight.
            regime: Today's regime, from 0, for a level that is `ByRegime`, a `Formula` or a `Custom`.
            state: For a `Custom` with ``init``, a dict that is updated in place. An empty one is filled by
                ``init``, so pass the same one in every period. By default the state starts afresh.

        Returns:
            The paper's A. It is a number for numbers, an array for arrays, and types by resources for a
            `MultiModel`.

        Examples:
            >>> import fairinv as fi
            >>> fi.BangBang(0.5).allocate(8, 0, 3, 10, model=fi.Model(fi.Poisson(6), fi.Poisson(3)))
            2.25
        """
        terms = self._terms()
        if terms.traits.is_bound:
            raise TypeError(f"{self!r} is a bound that needs the future, not a rule; allocate with Target")
        if model is None and terms.center is None and self._needs_center(last is not None):
            raise ValueError(
                f"{self!r} leaves its center to a model; pass model=, or give the policy a center"
            )
        if not isinstance(state, dict | None):
            raise TypeError(f"state={brief(state)} is not a dict; pass an empty one in the first period")
        today = Today(stock, supply, demand, expiring, last)
        return allocate_once(terms, self._ration, today, capacity, model, t, regime, state)

    def _needs_center(self, last_is_given: bool) -> bool:
        return hasattr(self, "delta")

    def __repr__(self) -> str:
        return self._label(12)

    def _label(self, digits: int) -> str:
        values = ((field, getattr(self, field.name)) for field in fields(self))
        shown = (
            f"{field.name}={self._shown(value, digits)}" for field, value in values if value != field.default
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    @staticmethod
    def _shown(value: Any, digits: int) -> str:
        if isinstance(value, Periodic | ByRegime):
            entries = ", ".join(Policy._shown(entry, digits) for entry in value.distributions)
            return f"{type(value).__name__}([{entries}])"
        if isinstance(value, tuple) and not all(isinstance(entry, float) for entry in value):
            entries = ", ".join(Policy._shown(entry, digits) for entry in value)
            return f"({entries}{',' * (len(value) == 1)})"
        if isinstance(value, tuple):
            return repr(tuple(float(f"{entry:.{digits}g}") for entry in value))
        if isinstance(value, Mapping):
            return repr({name: float(f"{entry:.{digits}g}") for name, entry in value.items()})
        if isinstance(value, float):
            return f"{value:.{digits}g}"
        return repr(value)


@register
@dataclass(frozen=True, repr=False)
class Static(Policy):
    """The same ``allocation`` for everyone, always. By default the proportional rule.

    Attributes:
        allocation: The paper's A: one number, one for each resource, or None for mean supply over mean
            demand.

    Examples:
        >>> import fairinv as fi
        >>> fi.Static(2).allocate(stock=3, supply=0, demand=4, capacity=10)
        2.0
    """

    allocation: Amount = None

    @property
    def delta(self) -> float:
        """The envy budget, which is 0."""
        return 0.0

    def _terms(self) -> Terms:
        return Terms(
            PolicyTraits("bang_bang", solvable=True), center=self.allocation, center_name="allocation"
        )

    def _ration(self, opening: Opening) -> Floats:
        return np.where(opening.above[:, None], opening.high, opening.low)


@register
@dataclass(frozen=True, repr=False)
class BangBang(Policy):
    """``center + delta/2`` from ``threshold`` of the capacity up, and ``center - delta/2`` below it.

    Attributes:
        delta: The envy budget Δ: the width of the band. It is one number, or a list or mapping by resource.
        center: The middle of the band: one number, one for each resource, or None for mean supply over mean
            demand.
        threshold: The opening stock at which it switches, as a share of the capacity M: one, or one for each
            resource. Each may be a `Periodic` or a `ByRegime` of shares.

    Examples:
        >>> import fairinv as fi
        >>> fi.BangBang(0.5, center=1).allocate(stock=[4, 5], supply=0, demand=3, capacity=10)
        array([0.75, 1.25])
    """

    delta: PerResource
    center: Amount = None
    threshold: Level | Sequence[Level] = 0.5

    def _terms(self) -> Terms:
        return Terms(PolicyTraits("bang_bang", solvable=True), self.delta, self.center, self.threshold)

    def _ration(self, opening: Opening) -> Floats:
        return np.where(opening.above[:, None], opening.high, opening.low)


@register
@dataclass(frozen=True, repr=False)
class Target(Policy):
    """What would leave the stock at ``level`` of the capacity, clipped to ``center ± delta/2``.

    Attributes:
        delta: The envy budget Δ: the width of the band. It is one number, or a list or mapping by resource.
        center: The middle of the band: one number, one for each resource, or None for mean supply over mean
            demand.
        level: The closing stock that it aims at, as a share of the capacity M: one, or one for each resource.
            Each may be a `Periodic` or a `ByRegime` of shares.

    Examples:
        >>> import fairinv as fi
        >>> fi.Target(1, center=1).allocate(stock=5, supply=5, demand=4, capacity=10)
        1.25
    """

    delta: PerResource
    center: Amount = None
    level: Level | Sequence[Level] = 0.5

    def _terms(self) -> Terms:
        return Terms(
            PolicyTraits("target", solvable=True, targets_level=True), self.delta, self.center, self.level
        )

    def _ration(self, opening: Opening) -> Floats:
        spare = (opening.stock - opening.level) + opening.supply
        return spread_over_band(spare, opening.low, opening.high, opening.demand)


@register
@dataclass(frozen=True, repr=False)
class Greedy(Policy):
    """All that is on hand, shared among those who came. Its envy is unbounded.

    Examples:
        >>> import fairinv as fi
        >>> fi.Greedy().allocate(stock=5, supply=5, demand=4, capacity=10)
        2.5
    """

    def _terms(self) -> Terms:
        return Terms(PolicyTraits("greedy", shares_all=True))

    def _ration(self, opening: Opening) -> Floats:
        on_hand = (opening.stock - opening.empty) + opening.supply
        return spread_over_band(on_hand, opening.low[:, :1], opening.high[:, :1], opening.demand)


@register
@dataclass(frozen=True, repr=False)
class Hindsight(Policy):
    """A bound, not a rule: the least cost of any allocations in ``center ± delta/2``, the future known.

    It holds for this centre only. A rule with the same Δ and another centre may cost less.

    Attributes:
        delta: The envy budget Δ: the width of the band. It is one number, or a list or mapping by resource.
        center: The middle of the band: one number, one for each resource, or None for mean supply over mean
            demand.

    Examples:
        >>> import fairinv as fi
        >>> fi.replay([0, 0, 6], [2, 2, 2], 4, fi.Hindsight(1, center=1)).inefficiency
        0.0
    """

    delta: PerResource
    center: Amount = None

    def _terms(self) -> Terms:
        return Terms(PolicyTraits("hindsight", is_bound=True), self.delta, self.center)


@dataclass(frozen=True, repr=False)
class Custom(Policy):
    """Your own rule: ``fn(t, stock, supply, demand, capacity)`` returns the amount per person.

    ``t`` counts periods from 0, warm-up included. The rest are read-only arrays of shape (replications,
    capacities). With a `MultiModel`, each has one more axis: resources for ``stock`` and ``supply``, types
    for ``demand``, and length 1 for ``capacity``. Then return an amount for each resource, or an array of
    shape (replications, capacities, types, resources). A fixed table of types by resources is
    ``table[None, None]``.

    A function with keyword-only parameters called ``regime`` or ``surplus`` is also given those. ``regime``
    is an integer array shaped like ``capacity``, and ``surplus`` is shaped like ``stock``.

    Attributes:
        fn: The function. It is called once a period.
        name: What tables and legends call it. By default the function's own name.
        init: For a rule with a state, ``init(shape)`` returns a dict of numeric arrays whose leading axes are
            that shape, (replications, capacities), with the same values for every store. ``fn`` is given it
            as ``state=``, and updates it in place. The engine can then split the state among workers, and
            clone it with a walker.

    Examples:
        >>> import fairinv as fi
        >>> ramp = fi.Custom(lambda t, stock, supply, demand, capacity: 0.5 + stock / capacity)
        >>> ramp.allocate(stock=2.5, supply=0, demand=4, capacity=10)
        0.75
    """

    fn: Callable[..., ArrayLike]
    name: str | None = None
    init: Init | None = None

    def __post_init__(self) -> None:
        if not callable(self.fn):
            raise TypeError(
                f"fn={brief(self.fn)} is not callable; pass fn(t, stock, supply, demand, capacity)"
            )
        if not isinstance(self.name, str | None) or self.name == "":
            raise TypeError(f"name={brief(self.name)} is not a label; pass a string such as 'ramp'")
        require_matching_state(self.fn, self.init)
        warn_of_missed_keywords(self.fn)

    def _terms(self) -> Terms:
        return Terms(PolicyTraits("custom", is_custom=True, is_own=True, is_free=True))

    def _ration(self, opening: Opening) -> Floats:
        resources, *grid = opening.stock.shape
        demand = opening.demand
        several = opening.several

        def shown(array: NDArray[Any]) -> NDArray[Any]:
            """With the axis of resources or types moved last, or dropped in a model of one resource."""
            array = np.broadcast_to(array, (len(array), *grid))
            return np.moveaxis(array, 0, -1) if several else array[0]

        arrays = map(shown, (opening.shown_stock, opening.supply, demand, opening.capacity[None, None]))
        call = Caller(self.fn, self.init, opening.state)
        answer = call(
            opening.period, *arrays, regime=shown(opening.regime[None]), surplus=shown(opening.surplus)
        )
        return self._amounts(
            answer, np.broadcast_to(demand, (len(demand), *grid)), opening.period, resources, several
        )

    def _amounts(self, answer: Any, demand: Floats, period: int, resources: int, several: bool) -> Floats:
        """Any answer as valid amounts: resources by bundles by the grid. ``demand`` is types by the grid."""
        grid = demand.shape[1:]
        if isinstance(answer, np.ndarray | list | tuple) or hasattr(answer, "shape"):
            self._check_shape(answer, grid, len(demand), resources if several else None, period)
        try:
            answer = np.asarray(answer).astype(float, casting="same_kind")
            if several and answer.ndim == 4:
                amounts = np.broadcast_to(answer, (*grid, len(demand), resources)).transpose(3, 2, 0, 1)
            elif several:
                amounts = np.moveaxis(np.broadcast_to(answer, (*grid, resources)), -1, 0)[:, None]
            else:
                amounts = np.broadcast_to(answer, grid)[None, None]
        except (TypeError, ValueError):
            found = f"shape {answer.shape}" if np.ndim(answer) else brief(answer)
            raise ValueError(f"{self!r} returned {found}; fn must return numbers shaped like stock") from None
        valid = (amounts >= 0) & (amounts < np.inf)
        if valid.all():
            return amounts
        # Dividing by a head count of zero is natural, and harmless: nobody receives the result.
        wrong = ~valid & ((demand if amounts.shape[1] > 1 else demand.sum(axis=0)) > 0)
        if wrong.any():
            raise ValueError(
                f"{self!r} returned the allocation {amounts[wrong][0]} at t={period}; "
                "fn must return finite amounts of at least 0"
            )
        return np.where(valid, amounts, 0.0)

    def _check_shape(
        self, answer: Any, grid: tuple[int, ...], types: int, resources: int | None, period: int
    ) -> None:
        """Refuses, or warns of, an answer that broadcasting could misread.

        An answer with fewer axes than ``stock`` is repeated along the leading ones. That goes wrong in
        silence when an axis of types or replications happens to have the length of another.
        """
        try:
            shape = np.shape(answer)
        except ValueError:
            return
        if resources and types > 1 and len(shape) < 4 and shape != (*grid, resources) and types in shape[:-1]:
            raise ValueError(
                f"{self!r} returned shape {shape}, which is ambiguous: its axis of {types} could be the "
                "types. For a table of types by resources return table[None, None], and otherwise an array "
                "shaped like stock"
            )
        if resources:
            is_ambiguous = shape == grid and shape[1] == resources
        else:
            # One axis, when there are as many replications as capacities.
            is_ambiguous = len(shape) == 1 and grid == (shape[0], shape[0])
        if is_ambiguous and shape[-1] > 1 and period == 0:
            last = "resources" if resources else "capacities"
            warn(
                f"{self!r} returned shape {shape}, which is ambiguous; its last axis is taken to be the "
                f"{last}. Return an array shaped like stock to be sure"
            )

    def _saved_form(self) -> dict[str, Any]:
        return {"custom": self.name or getattr(self.fn, "__name__", type(self.fn).__name__)}

    def _label(self, digits: int) -> str:
        return f"Custom({self._saved_form()['custom']})"


def terms_of(policy: Policy) -> Terms:
    return policy._terms()


def ration_of(policy: Policy, opening: Opening) -> Floats:
    return policy._ration(opening)


def calls_of(policy: Policy, resources: int, several: bool) -> tuple[Any, Any] | None:
    """For a `Custom`: its function, and a validator for answers that are not plain, valid arrays."""
    if not isinstance(policy, Custom):
        return None

    def checked(answer: Any, demand: Floats, period: int) -> Floats:
        by_type = demand.transpose(2, 0, 1) if several else demand[None]
        return np.ascontiguousarray(
            policy._amounts(answer, by_type, period, resources, several).transpose(2, 3, 1, 0)
        )

    caller = Caller(policy.fn, policy.init)
    if policy.init is None and not caller.needs_regime:
        # The core's own keywords will do, which saves a call in every period.
        return policy.fn, checked
    return caller, checked


def reads_regime(policy: Policy) -> bool:
    """Whether it is a formula or a function that is told the regime."""
    if isinstance(policy, Custom):
        return "regime" in keywords_of(policy.fn)
    expression = policy._terms().expression
    return expression is not None and expression.program.reads("regime")


def label_of(policy: Policy) -> str:
    """Its name for a legend or a table, with few digits."""
    return policy._label(4)


def as_policy(name: str, value: Any) -> Policy:
    if not isinstance(value, Policy) or type(value) is Policy:
        raise TypeError(
            f"{name}={brief(value)} is not a policy; use one such as fairinv.BangBang(0.2), "
            "fairinv.Formula(text) or fairinv.Custom(fn)"
        )
    return value
