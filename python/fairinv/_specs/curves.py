"""The form that the policy of greatest welfare has."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Floats, brief, series
from .bands import PolicyTraits, Terms
from .opening import Opening
from .policies import Policy
from .registry import register


@register
@dataclass(frozen=True, repr=False, init=False, eq=False)
class _Curves(Policy):
    """For each regime and phase, a rising curve of closing stocks and rations.

    The policy picks the point of the curve at which the closing stock and all the rations add up to what
    is on hand.

    Attributes:
        knots: Regimes by phases by knots of (closing stock as a share of the capacity, ration).
    """

    knots: Floats

    def __init__(self, knots: ArrayLike) -> None:
        shape = np.shape(knots)
        if len(shape) != 4 or shape[-1] != 2:
            raise ValueError(f"knots has shape {shape}; take this policy from fairinv.optimal_policy")
        table = series("knots", np.ravel(knots), 0).reshape(shape)
        if (np.diff(table, axis=2) < 0).any() or table[..., 0].max() > 1:
            raise ValueError(
                f"knots={brief(knots)} does not rise within the store; take this policy from "
                "fairinv.optimal_policy"
            )
        vars(self).update(knots=table)

    def _terms(self) -> Terms:
        return Terms(PolicyTraits("curves", is_own=True, is_free=True), curves=self.knots)

    def _ration(self, opening: Opening) -> Floats:
        on_hand, demand, capacity, regime = np.broadcast_arrays(
            opening.stock - opening.empty + opening.supply,
            opening.demand.sum(axis=0),
            opening.resource_capacity,
            np.minimum(opening.regime, len(self.knots) - 1),
        )
        curves = self.knots[:, opening.period % self.knots.shape[1]]
        last = curves.shape[1] - 1

        def needed(knot: Any) -> Floats:
            return np.asarray(curves[regime, knot, 0] * capacity + demand * curves[regime, knot, 1])

        # A binary search for the last knot that what is on hand covers.
        below = np.zeros(on_hand.shape, np.intp)
        for bit in reversed(range(last.bit_length())):
            trial = np.minimum(below + 2**bit, last)
            below = np.where(needed(trial) <= on_hand, trial, below)
        above = np.minimum(below + 1, last)
        with np.errstate(all="ignore"):
            along = (on_hand - needed(below)) / (needed(above) - needed(below))
            rations = np.select(
                [demand <= 0, on_hand < needed(0), below == last],
                [
                    0.0,
                    np.maximum(on_hand, 0) / demand,
                    (on_hand - curves[regime, last, 0] * capacity) / demand,
                ],
                curves[regime, below, 1] + along * (curves[regime, above, 1] - curves[regime, below, 1]),
            )
        return rations[:, None]

    def _arguments(self) -> dict[str, Any]:
        return {"knots": self.knots.tolist()}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.knots,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Curves) and np.array_equal(self.knots, other.knots)

    def __hash__(self) -> int:
        return hash(self.knots.tobytes())

    def _label(self, digits: int) -> str:
        regimes, phases = self.knots.shape[:2]
        counts = [
            f"{count} {name}" for name, count in (("regimes", regimes), ("phases", phases)) if count > 1
        ]
        return f"<{', '.join(['policy of greatest welfare', *counts])}>"


def policy_of_curves(knots: Floats) -> Policy:
    return _Curves(knots)
