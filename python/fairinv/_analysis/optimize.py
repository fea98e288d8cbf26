"""The best rule of a family, for either objective."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace

import numpy as np

from .._engine.solver import SMALLEST
from .._specs.models import AnyModel
from .._specs.policies import Amount, BangBang, Policy, Static, Target
from .._support.checks import AccuracyWarning, brief, choice, number, warn
from .._support.seeds import Seed
from .band_search import best_rule
from .families import Family, band_family, family_over
from .parameter_search import least_inefficiency, most_welfare, pooled_welfare
from .scoring import Scorer, Tuned, checked_family, search_progress

#: About how many policies the search of a built-in family scores, for its progress bar.
_USUAL_EVALUATIONS = 150
#: The search of any other family scores about this many for each parameter.
_EVALUATIONS_BY_PARAMETER = 100
#: A search whose figure has a relative standard error above this could not rank nearby rules.
_NOISY = 0.15


@dataclass(frozen=True, repr=False)
class Optimum:
    """What `optimize` returns.

    Attributes:
        policy: The best rule found.
        inefficiency: Its long-run cost in a period.
        error: Of `value`: the solver's error estimate, or the standard error on fresh draws.
        method: "exact", "simulation", or "estimate" for the method of `estimate_grid`.
        weak: Whether the inefficiency is one that `GridResult.weak` would mark.
        welfare: Its long-run welfare, if that was the objective.
        parameters: The best value of each parameter in ``over``, if that was given.

    Examples:
        >>> import fairinv as fi
        >>> fi.optimize(fi.paper.normal, 10, 0.2, family=fi.BangBang).method
        'exact'
    """

    policy: Policy
    inefficiency: float
    error: float
    method: str
    weak: bool = False
    welfare: float | None = None
    parameters: Mapping[str, float] | None = field(default=None, hash=False)

    @property
    def value(self) -> float:
        """The objective's value: the welfare, or the inefficiency."""
        if self.welfare is None:
            return self.inefficiency
        return self.welfare

    def __repr__(self) -> str:
        values = ((own.name, getattr(self, own.name)) for own in fields(self))
        return f"Optimum({', '.join(f'{name}={value!r}' for name, value in values if value is not None)})"


def optimize(
    model: AnyModel,
    capacity: float,
    delta: float | None = None,
    *,
    family: Callable[..., Policy] | Policy | str = Target,
    center: Amount = None,
    horizon: int = 20_000,
    replications: int = 64,
    seed: Seed = 0,
    threads: int | None = None,
    over: Mapping[str, tuple[float, float]] | None = None,
    objective: str = "inefficiency",
    aversion: float = 0.5,
    rtol: float | None = None,
    progress: bool | None = None,
) -> Optimum:
    """The rule of ``family`` with the least long-run inefficiency, or the most welfare.

    It uses the exact solver where that applies. Otherwise it simulates, and turns to the method of
    `estimate_grid` if losses are too rare to see.

    Args:
        model: Supply, demand and costs.
        capacity: The paper's M.
        delta: The envy budget Δ. With ``over`` it may be left out. If it is given, rules with more envy are
            ruled out.
        family: It tunes the centre and the level of `Target`, the centre and the threshold of `BangBang`, or
            the allocation of `Static`. With ``over`` it may be a `Formula` or its text, another policy, or a
            function from the parameters to any policy.
        center: Fixes the band, so that only the rest is tuned.
        horizon: The periods in each replication, where it must simulate. A fifth as many warm it up.
        replications: Independent paths, where it must simulate.
        seed: Of those paths.
        threads: By default every CPU that the process may use.
        over: The parameters to tune, each with its bounds, as in ``{"k": (0, 1)}``.
        objective: "inefficiency", or "welfare" for ``received.welfare(aversion)`` in a store that shares.
        aversion: The aversion to inequality, for welfare.
        rtol: The relative error allowed in the value. By default it is 1e-4 for the solver and 0.05 for an
            estimate, and a simulation has what ``horizon`` gives.
        progress: Whether to show a bar. By default only for long runs in a terminal or notebook.

    Returns:
        The best policy found, with its value.

    Examples:
        >>> import fairinv as fi
        >>> round(fi.optimize(fi.paper.normal, capacity=20, delta=0.2).inefficiency, 4)
        0.0021
    """
    scorer = Scorer(model, horizon, replications, seed, threads, rtol)
    capacity = number("capacity", capacity, positive=True)
    aversion = number("aversion", aversion, 0)
    is_welfare = choice("objective", objective, ("inefficiency", "welfare")) == "welfare"
    if is_welfare and not scorer.layout.shares_shortfall:
        raise ValueError(
            "objective='welfare' has no best rule in a store that buys what it lacks, since a larger "
            "ration is always better; give the model shortfall='share'"
        )
    if delta is not None:
        delta = number("delta", delta, 0)
    if over is not None:
        own = family_over(family, over, delta, center)
        # A built-in band is as wide as delta for each resource, which is what delta means for it.
        budget = None if family in (Target, BangBang) and "delta" not in over else delta
        with search_progress(scorer, progress, _EVALUATIONS_BY_PARAMETER * len(own.names), "tuning"):
            if is_welfare:
                return _for_welfare(scorer, capacity, own, budget, aversion)
            tuned, point = least_inefficiency(scorer, capacity, own, budget)
            return replace(_for_inefficiency(scorer, capacity, tuned), parameters=own.parameters_at(point))
    if family not in (Target, BangBang, Static):
        raise TypeError(
            f"family={brief(family)} has no parameters to tune; name them, as in over={{'k': (0, 1)}}, "
            "or pass fairinv.Target, BangBang or Static"
        )
    built_in = checked_family(family)
    if delta is None and built_in is not Static:
        raise TypeError(
            f"delta is missing, and {built_in.__name__} needs an envy budget; pass one, such as 0.2"
        )
    with search_progress(scorer, progress, _USUAL_EVALUATIONS, "tuning"):
        if is_welfare:
            bands = band_family(built_in, scorer.layout, delta or 0.0, center)
            return replace(_for_welfare(scorer, capacity, bands, None, aversion), parameters=None)
        return _for_inefficiency(
            scorer, capacity, best_rule(scorer, capacity, delta or 0.0, built_in, center)
        )


def _for_inefficiency(scorer: Scorer, capacity: float, tuned: Tuned) -> Optimum:
    """Brings the winner's figure to the accuracy asked for, and warns of whatever is in doubt."""
    policy, cost, method, is_cut_short = tuned
    if method == "simulation" and scorer.rtol and not cost.error <= scorer.rtol * cost.inefficiency:
        cost = scorer.estimate(capacity, policy, fresh=True)
        method = "estimate"
    elif method == "simulation":
        cost = cost._replace(is_weak=scorer.is_weak(capacity, policy))
    if is_cut_short:
        _warn_of_unsettled_search()
    if method == "exact":
        if cost.error > max((scorer.rtol or 10 * scorer.solver_rtol) * cost.inefficiency, SMALLEST):
            warn(f"the inefficiency is only known to within {cost.error:.2g}", AccuracyWarning)
    elif cost.inefficiency == 0:
        warn("the simulation saw no loss, so 0 only means too small to see; raise horizon", AccuracyWarning)
    elif cost.error > max(_NOISY, scorer.rtol or 0) * cost.inefficiency:
        warn(
            f"the inefficiency is only known to within {cost.error / cost.inefficiency:.0%}, so the "
            "rule may be tuned on noise; raise horizon",
            AccuracyWarning,
        )
    else:
        _warn_if_short(scorer, cost.inefficiency, cost.error)
    return Optimum(policy, cost.inefficiency, cost.error, method, cost.is_weak)


def _for_welfare(
    scorer: Scorer, capacity: float, family: Family, delta: float | None, aversion: float
) -> Optimum:
    found = most_welfare(scorer, capacity, family, delta, aversion)
    policy = family.policy_at(found.point)
    result = scorer.simulate_received(capacity, [policy], fresh=True)
    by_type = result.received.welfare(aversion)
    welfare = pooled_welfare(scorer, by_type, aversion).item()
    # The types share a store, so their errors are taken to move together.
    error = pooled_welfare(scorer, by_type + result.received.welfare_se(aversion), aversion).item() - welfare
    if np.isnan(welfare):
        raise ValueError(f"nobody received anything under {policy!r}; use a rule, and a model with demand")
    if welfare == 0:
        warn(
            f"the welfare is 0, since some visits get nothing; use an aversion below 1 in place "
            f"of {aversion:g}, or a family that never empties the store",
            AccuracyWarning,
        )
    if found.is_cut_short:
        _warn_of_unsettled_search()
    _warn_if_short(scorer, welfare, error)
    parameters = family.parameters_at(found.point)
    is_weak = bool(result.weak().item())
    return Optimum(policy, result.inefficiency.item(), error, "simulation", is_weak, welfare, parameters)


def _warn_of_unsettled_search() -> None:
    warn(
        "the search ended before it settled, so a better rule may be near; fix center, or tune fewer "
        "parameters within narrower bounds",
        AccuracyWarning,
    )


def _warn_if_short(scorer: Scorer, value: float, error: float) -> None:
    if scorer.rtol and error > scorer.rtol * value > 0:
        warn(
            f"rtol={scorer.rtol:g} was not met: the relative error is {error / value:.2g}; "
            "raise horizon or rtol",
            AccuracyWarning,
        )
