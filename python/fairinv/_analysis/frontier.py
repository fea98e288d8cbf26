"""Inefficiency against the envy budget, for the simple rules, the best ones, and a bound."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.request import default_deltas, make_grid
from .._engine.solver import SMALLEST
from .._results.frontier import Frontier
from .._specs.models import AnyModel, Layout
from .._specs.policies import BangBang, Hindsight, Policy, Static, Target
from .._specs.regimes import NO_REGIMES, cycle_in
from .._support.checks import AccuracyWarning, flag, number, series, warn
from .._support.seeds import Seed
from .band_search import best_rule
from .optimal import optimal_policy
from .scoring import Scorer, search_progress
from .simulation import run_grid

#: About how many policies one search scores, for the progress bar.
_EVALUATIONS = 35
#: How near to its bound the optimal policy must be, unless the caller gives rtol.
_OPTIMAL_RTOL = 1e-3


def frontier(
    model: AnyModel,
    capacity: float,
    deltas: ArrayLike | None = None,
    *,
    horizon: int = 50_000,
    replications: int = 64,
    seed: Seed = 0,
    threads: int | None = None,
    tune: bool = False,
    rtol: float | None = None,
    progress: bool | None = None,
) -> Frontier:
    """Compares `Static`, `BangBang`, the best `Target`, and `Hindsight` in that Target's band, at each delta.

    For a model with cycles or regimes that the solver takes, it adds `optimal_policy`.

    `Hindsight` bounds only the rules with that centre. It is left out for shared storage, and for shortfalls
    shared in packs.

    Args:
        model: Supply, demand and costs.
        capacity: The paper's M.
        deltas: The envy budgets Δ. By default six, from 0 to half the proportional ration.
        horizon: The periods in each replication, where it must simulate. A fifth as many warm it up.
        replications: Independent paths, where it must simulate.
        seed: Of those paths.
        threads: By default every CPU that the process may use.
        tune: Adds the best `BangBang`, which is the fair rival of the best `Target`.
        rtol: The relative error allowed in each rule's inefficiency, as in `optimize`. With it, rules whose
            losses are too rare to simulate are tuned and scored on estimates, which can take minutes.
        progress: Whether to show a bar. By default only for long runs in a terminal or notebook.

    Returns:
        Each rule's inefficiency at each delta.

    Examples:
        >>> import fairinv as fi
        >>> fi.frontier(fi.paper.normal, 10, [0.2], horizon=2000).inefficiency["bang_bang"].round(3)
        array([0.035])
    """
    scorer = Scorer(model, horizon, replications, seed, threads, rtol)
    capacity = number("capacity", capacity, positive=True)
    if deltas is None:
        deltas = np.linspace(0, default_deltas(scorer.layout)[-1], 6)
    else:
        deltas = series("deltas", deltas, 0)
    policies = {
        "static": (Static(),) * len(deltas),
        "bang_bang": make_grid(model, capacity, deltas, None).policies,
    }
    families: dict[str, type[Policy]] = {"target": Target}
    if flag("tune", tune):
        families = {"tuned_bang_bang": BangBang, **families}
    with search_progress(scorer, progress, _EVALUATIONS * len(families) * len(deltas), "tuning"):
        for name, family in families.items():
            policies[name] = tuple(_tuned(scorer, capacity, delta, family) for delta in deltas.tolist())
    if scorer.exact and _has_stages(scorer.layout):
        rtol = scorer.rtol or _OPTIMAL_RTOL
        policies["optimal"] = tuple(
            optimal_policy(model, capacity, delta, rtol=rtol, threads=threads, progress=progress).policy
            for delta in deltas.tolist()
        )
    if not scorer.layout.shared and not scorer.layout.has_packs:
        policies["hindsight"] = tuple(
            Hindsight(rule.delta, rule.center) for rule in policies["target"] if isinstance(rule, Target)
        )
    everything = [policy for column in policies.values() for policy in column]
    settings = {**scorer.run.settings(), "seed": scorer.fresh_seed}
    simulation = run_grid(
        model, capacity, policies=everything, threads=threads, progress=progress, **settings
    )
    values = simulation.inefficiency[0].copy()
    errors = simulation.inefficiency_se[0].copy()
    weak = simulation.weak()[0].copy()
    rules = [policy for policy in everything if not isinstance(policy, Hindsight)]
    if scorer.exact:
        scores = scorer.score(capacity, rules, scorer.solver_rtol)
        values[: len(rules)] = scores.total[0]
        errors[: len(rules)] = scores.error[0]
        weak[: len(rules)] = False
    elif scorer.rtol:
        estimate = functools.cache(lambda rule: scorer.estimate(capacity, rule, fresh=True))
        for place, rule in enumerate(rules):
            if not errors[place] < scorer.rtol * values[place]:
                values[place], errors[place], weak[place] = estimate(rule)
    if scorer.rtol and (errors > np.maximum(scorer.rtol * values, SMALLEST))[: len(rules)].any():
        warn(
            f"rtol={scorer.rtol:g} was not met for every rule; the result's error has each one's",
            AccuracyWarning,
        )

    def by_rule(array: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return dict(zip(policies, array.reshape(len(policies), -1), strict=True))

    return Frontier(capacity, deltas, policies, by_rule(values), by_rule(errors), simulation, by_rule(weak))


def _has_stages(layout: Layout) -> bool:
    """Whether there is a phase or a regime for a policy to see. If not, the best `Target` is optimal."""
    regimes = layout.regimes or NO_REGIMES
    return len(regimes.stationary) > 1 or any(
        len(cycle_in(source, 0)) > 1 for source in layout.supply + layout.demand
    )


def _tuned(scorer: Scorer, capacity: float, delta: float, family: type[Policy]) -> Policy:
    best = best_rule(scorer, capacity, delta, family, estimate_if_rare=bool(scorer.rtol))
    if best.is_cut_short:
        warn(f"the search for the best {family.__name__} at delta={delta:g} did not settle", AccuracyWarning)
    return best.policy
