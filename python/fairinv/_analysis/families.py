"""A family of policies with parameters to tune, from the arguments of `optimize`."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .._specs.models import Layout
from .._specs.own_rules import Formula
from .._specs.policies import Policy, Static, as_policy, terms_of
from .._support.checks import Floats, brief, number
from .scoring import rule_of_family

#: The search for welfare tries centres up to this many proportional rations above the least one.
_WIDEST_CENTER = 2.0


@dataclass(frozen=True, eq=False)
class Family:
    """Policies as points of the unit cube."""

    make: Callable[..., Any]
    names: tuple[str, ...]
    lows: Floats
    highs: Floats

    def parameters_at(self, point: Floats) -> dict[str, float]:
        values = np.clip(self.lows + point * (self.highs - self.lows), self.lows, self.highs)
        return dict(zip(self.names, values.tolist(), strict=True))

    def policy_at(self, point: Floats) -> Policy:
        parameters = self.parameters_at(point)
        shown = ", ".join(f"{name}={value:g}" for name, value in parameters.items())
        try:
            made = self.make(**parameters)
        except (TypeError, ValueError) as error:
            error.add_note(f"optimize was trying {shown}; check the names and the bounds in over")
            raise
        return as_policy(f"family({shown})", made)


def family_over(family: Any, over: Any, delta: float | None, center: Any) -> Family:
    """Checks a family and the bounds of its parameters."""
    if not isinstance(over, Mapping) or not over or not all(isinstance(name, str) for name in over):
        raise TypeError(f"over={brief(over)} does not name parameters; pass bounds such as {{'k': (0, 1)}}")
    bounds = np.array([_bounds(name, pair) for name, pair in over.items()])
    names = tuple(over)
    if center is not None and "center" in names:
        raise ValueError(f"center={brief(center)} fixes what over tunes; pass only one of them")
    fixed = {} if center is None else {"center": center}
    return Family(_maker(family, names, delta, fixed), names, bounds[:, 0], bounds[:, 1])


def band_family(family: type[Policy], layout: Layout, delta: float, center: Any) -> Family:
    """A built-in family by its level, and by one multiple of the proportional rations for its centres."""
    width = 0.0 if family is Static else delta

    def make(level: float, multiple: float = 0.0) -> Policy:
        if center is not None:
            return rule_of_family(family, width, center, level)
        centers = (width / 2 + multiple * layout.proportional).tolist()
        return rule_of_family(family, width, centers if len(centers) > 1 else centers[0], level)

    if center is not None:
        return Family(make, ("level",), np.zeros(1), np.ones(1))
    return Family(make, ("level", "multiple"), np.zeros(2), np.array([1, _WIDEST_CENTER]))


def _bounds(name: str, pair: Any) -> tuple[float, float]:
    label = f"over[{name!r}]"
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise TypeError(f"{label}={brief(pair)} is not a pair of bounds; pass (low, high)")
    low = number(f"{label}[0]", pair[0])
    high = number(f"{label}[1]", pair[1])
    if low >= high:
        raise ValueError(f"{label}={brief(pair)} leaves nothing to tune; pass (low, high) with low < high")
    return low, high


def _maker(
    family: Any, names: tuple[str, ...], delta: float | None, fixed: dict[str, Any]
) -> Callable[..., Any]:
    """The function from the parameters in ``names`` to a policy."""
    if isinstance(family, str):
        family = Formula(family, **dict.fromkeys(names, 0.0))
    if isinstance(family, Formula):
        expression = terms_of(family).expression
        assert expression is not None
        used = [name for name in expression.program.constants if isinstance(name, str)]
        _require_known(names, ["center", *used], "the formula")
        return functools.partial(Formula, family.text, **{**family.parameters, **fixed})
    if isinstance(family, Policy):
        _require_known((*names, *fixed), [field.name for field in fields(family)], repr(family))
        return functools.partial(replace, family, **fixed)
    if not callable(family):
        raise TypeError(
            f"family={brief(family)} is not a family of rules; pass a fairinv.Formula, or a function from "
            "the parameters in over to a policy"
        )
    is_class = inspect.isclass(family) and issubclass(family, Policy)
    if is_class and "delta" in inspect.signature(family).parameters and "delta" not in names:
        if delta is None:
            raise ValueError(
                f"delta is missing, and {family.__name__} needs it; pass delta, or put it in over"
            )
        fixed = {**fixed, "delta": delta}
    try:
        inspect.signature(family).bind(**fixed, **dict.fromkeys(names))
    except TypeError as error:
        raise TypeError(
            f"family={brief(family)} cannot be called with {', '.join([*names, *fixed])} ({error}); name its "
            "parameters in over"
        ) from None
    return functools.partial(family, **fixed)


def _require_known(names: tuple[str, ...], known: list[str], owner: str) -> None:
    for name in names:
        if name not in known:
            raise ValueError(
                f"over has {name!r}, which is not a parameter of {owner}; "
                f"use {' or '.join(dict.fromkeys(known))}"
            )
