"""The policy of greatest welfare, from the core's solutions of finer and finer relaxations of the model."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._core import optimal_welfare
from ..._specs.curves import policy_of_curves
from ..._specs.distribution import support_of
from ..._specs.models import Layout
from ..._specs.policies import Policy
from ..._specs.regimes import NO_REGIMES, distributions_by_period
from ..._support.checks import Floats
from ..._support.progress import Report
from .outcomes import Cells, outcomes_of

#: The cells of each distribution, in each relaxation.
_CELL_COUNTS = (8, 16, 32, 64, 128, 256)
ROUNDS = len(_CELL_COUNTS)
#: The share of rtol that the core's two bounds may differ by. The rest is for the relaxation.
_CORE_SHARE = 0.4
#: The first relaxation raises every donation to this multiple of rtol, in units of the mean supply or of the
#: capacity if that is less. The value of an empty store is then finite, and so is its slope.
_FIRST_LEAST_SUPPLY = 0.01
#: That least donation is at first large enough for its utility to be no lower than minus this.
_LARGEST_DISUTILITY = 1e7
#: Below this many least donations, the policy keeps a fixed share of what is on hand, so never runs out.
_RESERVE = 32
#: The greatest aversion that floating point can handle, where a period may bring nothing.
_MOST_AVERSION_WITHOUT_SUPPLY = 3
#: The same where every period brings something.
_MOST_AVERSION = 20


class Problem(NamedTuple):
    """What the core reads, by name. The mean supply and the mean demand are the units."""

    #: Phases by regimes by outcomes of (supply, demand, probability).
    outcomes: list[list[list[list[float]]]]
    transition: list[list[float]]
    capacity: float
    aversion: float
    finest: float
    rtol: float


class Found(NamedTuple):
    policy: Policy
    value: float
    bound: float


def greatest_welfare(
    layout: Layout, capacity: float, aversion: float, rtol: float, threads: int | None, report: Report | None
) -> Found:
    """Doubles the cells, and lowers the least donation, until the answer settles."""
    regimes = layout.regimes or NO_REGIMES
    stages = distributions_by_period((*layout.supply, *layout.demand), regimes)
    smallest_supply = min(support_of(supply)[0] for phase in stages for supply, _ in phase)
    _require_moderate(aversion, smallest_supply)
    units = np.array([layout.mean_supply.item() or 1.0, layout.mean_demand.item()])
    ration = float(layout.proportional.item())
    size = capacity / float(units[0])
    least_supply = _FIRST_LEAST_SUPPLY * rtol * min(size, 1)
    if aversion > 1 and smallest_supply == 0:
        least_supply = max(least_supply, _LARGEST_DISUTILITY ** (1 / (1 - aversion)) * min(size, 1))

    answers: list[float] = []
    # Nobody can do better than to hand out all the supply in equal rations.
    bound = 1.0
    for done, count in enumerate(_CELL_COUNTS, 1):
        cells = functools.cache(functools.partial(outcomes_of, count=count, aversion=aversion, capacity=size))
        by_stage = [[cells(*sources) for sources in phase] for phase in stages]
        is_raised = smallest_supply < least_supply * units[0]
        outcomes = [[_table(own, units, least_supply) for own in phase] for phase in by_stage]
        problem = Problem(
            outcomes, regimes.transition.tolist(), size, aversion, least_supply, _CORE_SHARE * rtol
        )
        curves, lower, upper = optimal_welfare(problem, threads)
        bound = min(bound, upper)
        lower = min(lower, bound)
        answers.append((lower + bound) / 2)
        is_exact = not is_raised and all(own.is_exact for phase in by_stage for own in phase)
        error = 0.0 if is_exact else _error_left(answers, bound - lower, aversion)
        value = max(lower - error, 0.0)
        if report is not None:
            report(done)
        if bound <= value * (1 + rtol) or error <= (bound - lower) / 4 or done == ROUNDS:
            break
        least_supply /= 4
    knots = np.array(curves).swapaxes(0, 1)
    if is_raised and aversion > 0:
        knots = _with_reserve(knots, _RESERVE * least_supply)
    return Found(policy_of_curves(knots / [size, 1] * [1, ration]), value * ration, bound * ration)


def _error_left(answers: list[float], noise: float, aversion: float) -> float:
    """How far the last of the rounds' answers may be from their limit.

    A round usually cuts the error to a quarter, so the last change exceeds what is left. An unbounded utility
    can make it slower, and then the changes are summed as a geometric series.
    """
    changes = np.abs(np.diff(answers)).tolist()
    if len(changes) < (2 if aversion >= 1 else 1):
        return math.inf
    if len(changes) == 1 or changes[-1] <= max(noise, changes[-2] / 3):
        return float(changes[-1])
    if changes[-1] >= changes[-2]:
        return math.inf
    return float(2 * changes[-1] ** 2 / (changes[-2] - changes[-1]))


def _require_moderate(aversion: float, smallest_supply: float) -> None:
    most = _MOST_AVERSION if smallest_supply > 0 else _MOST_AVERSION_WITHOUT_SUPPLY
    if aversion > most:
        where = "" if smallest_supply > 0 else ", where a period may bring next to nothing"
        raise ValueError(
            f"aversion={aversion:g} gives the smallest rations too much weight for the range of floating "
            f"point{where}; use aversion <= {most}, or tune a family of policies with fairinv.optimize"
        )


def _table(cells: Cells, units: Floats, least_supply: float) -> list[list[float]]:
    amounts = np.maximum(cells.means / units, [least_supply, 0])
    table: list[list[float]] = np.column_stack([amounts, cells.probabilities]).tolist()
    return table


def _with_reserve(knots: Floats, reserve: float) -> Floats:
    """Replaces the start of each curve by a straight line from the origin.

    The relaxed policy counts on the least donation, and would hand out its last unit.
    """
    first = min(int(np.searchsorted(knots[0, 0, :, 0], reserve)), knots.shape[2] - 1)
    return np.concatenate([np.zeros_like(knots[:, :, :1]), knots[:, :, first:]], axis=2)
