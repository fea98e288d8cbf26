"""Rules of the user's own that the kernel runs: a ladder of rations, and a formula."""

from __future__ import annotations

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import FORMULA_VARIABLES
from .._support.checks import Floats, brief, flag, number, series, warn
from .bands import Expression, PolicyTraits, Terms
from .expression import FUNCTIONS, Program, compile_text
from .opening import Opening
from .policies import Amount, Policy, one_or_each
from .registry import register

#: The solver tabulates a distribution for each step, so their number is bounded.
MOST_STEPS = 256

#: Variables that a parameter may override, since formulas older than they are could use these names.
_OVERRIDABLE = ("regime", "resource_capacity", "total_stock")


@register
@dataclass(frozen=True, repr=False)
class Ladder(Policy):
    """``center + steps[i]``, where i counts the ``thresholds`` that the stock has reached. A tie goes up.

    Attributes:
        steps: What is added to the centre on each rung, from the emptiest up. There may be up to 256.
        thresholds: Increasing shares of the capacity M, one fewer than the steps.
        center: One number, one for each resource, or None for mean supply over mean demand.
        on_hand: Whether it goes by the stock after today's donation, and not the opening one. A threshold may
            then pass 1.

    Examples:
        >>> import fairinv as fi
        >>> ladder = fi.Ladder([-0.25, 0, 0.5], [0.3, 0.7], center=1)
        >>> ladder.allocate(stock=[2, 3, 9], supply=0, demand=3, capacity=10)
        array([0.75, 1.  , 1.5 ])
    """

    steps: Sequence[float]
    thresholds: Sequence[float]
    center: Amount = None
    on_hand: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        flag("on_hand", self.on_hand)
        steps = series("steps", self.steps).tolist()
        none = isinstance(self.thresholds, list | tuple | np.ndarray) and np.shape(self.thresholds) == (0,)
        thresholds = [] if none else series("thresholds", self.thresholds, 0).tolist()
        if len(steps) > MOST_STEPS:
            raise ValueError(f"steps has {len(steps):,} entries; use at most {MOST_STEPS}, or a Formula")
        if len(thresholds) != len(steps) - 1:
            raise ValueError(
                f"thresholds={brief(thresholds)} has {len(thresholds)} entries for {len(steps)} steps; "
                f"give {len(steps) - 1}, one between each two steps"
            )
        if (np.diff(thresholds) <= 0).any():
            raise ValueError(f"thresholds={brief(thresholds)} is not increasing; put each above the last")
        if thresholds and thresholds[-1] > 1 and not self.on_hand:
            raise ValueError(
                f"thresholds={brief(thresholds)} passes 1, which the opening stock never does; give "
                "shares of the capacity, such as 0.5, or pass on_hand=True"
            )
        vars(self).update(steps=tuple(steps), thresholds=tuple(thresholds), on_hand=bool(self.on_hand))

    @property
    def delta(self) -> float:
        """The envy budget Δ: the spread of its steps."""
        return max(self.steps) - min(self.steps)

    def _terms(self) -> Terms:
        steps = self.steps
        thresholds = self.thresholds
        if not thresholds:
            # A single rung is run as two equal rungs, as Static is.
            steps = [*steps] * 2
            thresholds = [0.5]
        on_hand = self.on_hand and bool(self.thresholds)
        return Terms(
            PolicyTraits("bang_bang", solvable=not on_hand, is_own=True, on_hand=on_hand),
            center=self.center,
            level=min(thresholds[(len(thresholds) - 1) // 2], 1.0),
            steps=tuple(steps),
            thresholds=tuple(thresholds),
        )

    def _ration(self, opening: Opening) -> Floats:
        stock = opening.stock + opening.supply if self.on_hand else opening.stock
        rung = np.zeros(stock.shape, np.intp)
        for threshold in self.thresholds:
            rung += stock >= opening.empty + threshold * opening.resource_capacity - opening.tolerance
        by_resource = zip(opening.rations, rung, strict=True)
        return np.stack([rations[:, rungs] for rations, rungs in by_resource])


@register
@dataclass(frozen=True, repr=False, init=False)
class Formula(Policy):
    """The ration as an expression in Python's syntax. It is compiled for the kernel, and never run by Python.

    It may use ``t``, ``stock``, ``supply``, ``demand``, ``capacity``, ``resource_capacity``,
    ``total_stock``, ``center``, ``last``, ``surplus``, ``regime`` and its parameters. The guide
    to policies defines these, and lists the operators and the functions.

    Attributes:
        text: The expression, of at most 2,000 characters, nested at most 100 deep.
        parameters: A number for each other name, passed as keywords. ``center`` may be one for each resource.

    Examples:
        >>> import fairinv as fi
        >>> ramp = fi.Formula("center + k * (stock / capacity - 0.5)", k=0.5, center=1)
        >>> ramp.allocate(stock=2.5, supply=0, demand=4, capacity=10)
        0.875
    """

    text: str
    _parameters: tuple[tuple[str, Any], ...]

    def __init__(self, /, text: str, **parameters: float | Sequence[float] | None) -> None:
        if not isinstance(text, str):
            raise TypeError(
                f"text={brief(text)} is not a string; write the formula in quotes, or use Custom for a "
                "function"
            )
        checked: dict[str, Any] = {}
        for name, value in sorted(parameters.items()):
            if (name in FORMULA_VARIABLES and name not in _OVERRIDABLE) or name in FUNCTIONS:
                raise ValueError(
                    f"{name}={brief(value)} has a name that formulas use; call it something else"
                )
            if name != "center":
                checked[name] = number(name, value)
            elif value is not None:
                checked[name] = one_or_each(name, value)
        vars(self).update(text=str(text), _parameters=tuple(checked.items()))
        for name in checked.keys() - set(self._program().constants):
            if difflib.get_close_matches(name.lower(), ["center"], cutoff=0.8):
                warn(f"{name}={checked[name]:g} is not used by the formula; did you mean center=?")

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The numbers by name."""
        return dict(self._parameters)

    def _program(self) -> Program:
        return compile_text(self.text, frozenset(self.parameters) - {"center"})

    def _terms(self) -> Terms:
        program = self._program()
        parameters = self.parameters
        numbers = tuple(parameters[one] if isinstance(one, str) else one for one in program.constants[1:])
        traits = PolicyTraits("formula", is_own=True, is_free=True)
        return Terms(traits, center=parameters.get("center"), expression=Expression(program, numbers))

    def _needs_center(self, last_is_given: bool) -> bool:
        return self._program().reads("center") or (self._program().reads("last") and not last_is_given)

    def _ration(self, opening: Opening) -> Floats:
        expression = self._terms().expression
        total_demand = opening.demand.sum(axis=0)
        assert expression is not None
        # The expression is evaluated on arrays of resources by bundles by replications by cells.
        variables = {
            "t": opening.period,
            "stock": opening.shown_stock[:, None],
            "supply": opening.supply[:, None],
            "demand": total_demand,
            "last": opening.last,
            "surplus": opening.surplus[:, None],
            "regime": opening.regime,
            "total_stock": opening.shown_stock.sum(axis=0),
            "capacity": opening.capacity,
            "resource_capacity": opening.resource_capacity,
        }
        centers = opening.rations[:, :, :1, None]
        constants: list[Any] = [centers, *expression.numbers]
        found = expression.program.evaluate(
            [np.asarray(variables[name]) for name in FORMULA_VARIABLES], constants
        )
        amounts = np.broadcast_to(found, (*centers.shape[:2], *opening.stock.shape[1:]))
        valid = (amounts >= 0) & (amounts < np.inf)
        if (wrong := ~valid & (total_demand > 0)).any():
            raise ValueError(
                f"{self!r} gave the ration {amounts[wrong][0]} in period t={opening.period}; a formula must "
                "give a finite amount of at least 0 whenever anyone comes, so bound it with max() or clip()"
            )
        return np.where(valid, amounts, 0.0)

    def _arguments(self) -> dict[str, Any]:
        return {"text": self.text, **self.parameters}

    def _label(self, digits: int) -> str:
        shown = (f"{name}={self._shown(value, digits)}" for name, value in self._parameters)
        return f"Formula({', '.join([repr(self.text), *shown])})"
