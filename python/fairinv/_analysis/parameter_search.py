"""The search of any family's parameters: a quasi-random scan in one grid, and then SciPy's COBYQA."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._engine.request import make_grid
from .._engine.solver import SMALLEST
from .._specs.policies import Policy
from .._support.checks import Floats
from .families import Family
from .scoring import Cost, Scorer, Tuned

#: The logarithm of what is minimised, for each of some policies.
Objective = Callable[[Sequence[Policy]], Floats]

#: The scan has at least this many points for each parameter.
_SCANNED = 32
#: As many, where each point is an estimate of a rare loss.
_SCANNED_IF_RARE = 4
#: The last trust radius, as a share of each parameter's range.
_RESOLUTION = 1e-4
#: The same for estimates, whose noise hides anything finer.
_RESOLUTION_IF_RARE = 5e-3
#: The most evaluations of one local search, for each parameter.
_MOST_EVALUATIONS = 100
#: Local searches start from this many of the best points, since a family may have several valleys.
_STARTS = 3
#: All but the first of those stop when the trust radius has shrunk to this share, unless they lead.
_ROUGH = 0.1
#: The solver's tolerance during the search.
_SEARCH_RTOL = 1e-3
#: Envy may pass the budget by this share, which is rounding.
_ENVY_ROUNDING = 1e-9
#: The first step back inside the envy budget is the whole way, halved this many times.
_HALVINGS = 12


class Found(NamedTuple):
    point: Floats
    is_cut_short: bool


def least_inefficiency(
    scorer: Scorer, capacity: float, family: Family, delta: float | None
) -> tuple[Tuned, Floats]:
    """The best policy and its point. It tunes on estimates if plain simulation cannot see the losses."""

    def plain(policies: Sequence[Policy]) -> Floats:
        return _logarithm(scorer.score(capacity, policies, _SEARCH_RTOL).total[0])

    search = _Search(scorer, capacity, family, delta, plain)
    found = search.run(_scan(family), _RESOLUTION, _STARTS)
    policy = family.policy_at(found.point)
    costs = [scorer.score(capacity, [policy], scorer.solver_rtol, fresh) for fresh in (False, True)]
    seen, cost = (Cost(scores.total.item(), scores.error.item()) for scores in costs)
    if _is_solved(scorer, capacity, [policy]):
        return Tuned(policy, cost, "exact", found.is_cut_short), found.point
    if not (scorer.is_too_rare(seen) or scorer.is_too_rare(cost)):
        return Tuned(policy, cost, "simulation", found.is_cut_short), found.point

    estimator = scorer.estimating()
    # Plain simulation has ruled out the points with common losses, and cannot rank the others.
    rare = search.points_below(float(np.log(scorer.least_seen())))
    starts = _spread_out(rare, _SCANNED_IF_RARE * len(family.names))
    search = _Search(
        scorer,
        capacity,
        family,
        delta,
        lambda policies: _logarithm(estimator.score(capacity, policies).total[0]),
    )
    found = search.run(starts, _RESOLUTION_IF_RARE, 1, lambda: estimator.is_spent)
    policy = family.policy_at(found.point)
    return Tuned(
        policy, scorer.estimate(capacity, policy, fresh=True), "estimate", found.is_cut_short
    ), found.point


def most_welfare(
    scorer: Scorer, capacity: float, family: Family, delta: float | None, aversion: float
) -> Found:
    def objective(policies: Sequence[Policy]) -> Floats:
        welfare = scorer.simulate_received(capacity, policies).received.welfare(aversion)[0]
        return -_logarithm(np.nan_to_num(pooled_welfare(scorer, welfare, aversion)))

    return _Search(scorer, capacity, family, delta, objective).run(_scan(family), _RESOLUTION, _STARTS)


def pooled_welfare(scorer: Scorer, welfare: Floats, aversion: float) -> Floats:
    """The welfare of all visits together, from that of each type on a last axis, if the model has types."""
    from scipy.stats import pmean

    if not scorer.layout.types:
        return welfare
    visits = scorer.layout.mean_demand
    with np.errstate(divide="ignore"):
        return np.asarray(pmean(welfare[..., visits > 0], 1 - aversion, axis=-1, weights=visits[visits > 0]))


def _is_solved(scorer: Scorer, capacity: float, policies: Sequence[Policy]) -> bool:
    return scorer.exact and bool(
        make_grid(scorer.model, capacity, None, policies).bands.having("solvable").all()
    )


def _logarithm(values: Floats) -> Floats:
    """Rare losses vary by orders of magnitude, so it is their logarithm that a quadratic can follow."""
    return np.log(np.maximum(values, SMALLEST))


def _scan(family: Family) -> Floats:
    from scipy.stats.qmc import Sobol

    dimensions = len(family.names)
    return np.asarray(
        Sobol(dimensions, scramble=False).random_base2((_SCANNED * dimensions - 1).bit_length())
    )


def _spread_out(points: Floats, count: int) -> Floats:
    """The point nearest to the middle of these, and then each time the farthest from those chosen."""
    chosen = [int(np.linalg.norm(points - (points.min(axis=0) + points.max(axis=0)) / 2, axis=1).argmin())]
    for _ in range(count - 1):
        chosen.append(int(np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1).argmax()))
    return points[list(dict.fromkeys(chosen))]


class _Trial(NamedTuple):
    #: The envy beyond the budget, as a share of the proportional ration. It is negative within the budget.
    excess: float
    value: float

    def rank(self) -> tuple[float, float]:
        return max(self.excess, 0), self.value


class _Search:
    """Every point tried so far, and the way to better ones."""

    def __init__(
        self, scorer: Scorer, capacity: float, family: Family, delta: float | None, objective: Objective
    ) -> None:
        self.scorer = scorer
        self.capacity = capacity
        self.family = family
        self.delta = delta
        self.objective = objective
        self.ration = float(scorer.layout.proportional.max()) or 1.0
        self.trials: dict[tuple[float, ...], _Trial] = {}

    def run(
        self, scan: Floats, resolution: float, starts: int, is_spent: Callable[[], bool] = lambda: False
    ) -> Found:
        self._try(scan)
        radius = min(0.25, 0.5 * len(scan) ** (-1 / scan.shape[1]))
        first, *others = self._ranked()[:starts]
        is_settled = self._descend(np.array(first), radius, resolution, is_spent)
        settled_at = self._ranked()[0]
        for other in others:
            self._descend(np.array(other), radius, radius * _ROUGH, is_spent)
        if (leader := self._ranked()[0]) != settled_at:
            is_settled = self._descend(np.array(leader), radius * _ROUGH, resolution, is_spent)
        best = self._ranked()[0]
        if (excess := self.trials[best].excess) > 0:
            raise ValueError(
                f"delta={self.delta:g} is less than the envy of every rule tried, of which the least is "
                f"{(self.delta or 0) + excess * self.ration:.4g}; clip the rations to a band, widen the "
                "bounds in over, or leave delta out"
            )
        return Found(np.array(best), not is_settled)

    def points_below(self, value: float) -> Floats:
        """The points within the envy budget whose objective is at most ``value``, or else the best."""
        value = max(value, self.trials[self._ranked()[0]].value)
        return np.array([point for point, trial in self.trials.items() if trial.rank() <= (0, value)])

    def _ranked(self) -> list[tuple[float, ...]]:
        return sorted(self.trials, key=lambda point: self.trials[point].rank())

    def _try(self, points: Floats) -> list[_Trial]:
        keys = [tuple(point) for point in points.tolist()]
        if untried := [key for key in keys if key not in self.trials]:
            policies = [self.family.policy_at(np.array(key)) for key in untried]
            excess = np.zeros(len(policies))
            if self.delta is not None:
                excess = (
                    self.scorer.envy(self.capacity, policies) - self.delta
                ) / self.ration - _ENVY_ROUNDING
            trials = map(_Trial, excess.tolist(), self.objective(policies).tolist())
            self.trials.update(zip(untried, trials, strict=True))
        return [self.trials[key] for key in keys]

    def _descend(self, start: Floats, radius: float, resolution: float, is_spent: Callable[[], bool]) -> bool:
        """One local search. Returns whether it settled."""
        from scipy.optimize import NonlinearConstraint, minimize

        def trial(point: Floats) -> _Trial:
            return self._try(point[None])[0]

        def stop_if_spent(_: Floats) -> None:
            if is_spent():
                raise StopIteration

        constraints = []
        if self.delta is not None:
            constraints.append(NonlinearConstraint(lambda point: trial(point).excess, -np.inf, 0))
        result = minimize(
            lambda point: trial(point).value,
            start,
            method="COBYQA",
            bounds=[(0, 1)] * len(start),
            constraints=constraints,
            callback=stop_if_spent,
            options={
                "initial_tr_radius": radius,
                "final_tr_radius": resolution,
                "maxfev": _MOST_EVALUATIONS * len(start),
            },
        )
        # COBYQA may end just outside a constraint, so step back towards the best point that is inside.
        inside = np.array(self._ranked()[0])
        outside = result.x
        if trial(outside).excess > 0 >= trial(inside).excess and trial(outside).value < trial(inside).value:
            for halvings in range(_HALVINGS, 0, -1):
                if trial(outside + (inside - outside) / 2**halvings).excess <= 0:
                    break
        return result.nfev < _MOST_EVALUATIONS * len(start) and not is_spent()
