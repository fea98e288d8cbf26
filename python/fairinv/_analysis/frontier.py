"""Inefficiency against the envy budget, for the simple rules, the best one, and the bound on them all."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._engine.request import default_deltas, make_grid
from .._results.frontier import Frontier
from .._specs.models import AnyModel
from .._specs.policies import BangBang, Hindsight, Static, Target
from .._support.checks import number, series
from .._support.seeds import Seed
from .optimize import best_rule
from .scoring import Scorer
from .simulation import run_grid


def frontier(
    model: AnyModel,
    capacity: float,
    deltas: ArrayLike | None = None,
    *,
    horizon: int = 50_000,
    replications: int = 64,
    seed: Seed = 0,
    threads: int | None = None,
) -> Frontier:
    """Compares `Static`, `BangBang`, the best `Target`, and `Hindsight` in that Target's band, at each delta.

    There is no hindsight bound for shared storage, or for shortfalls shared in packs.

    Args:
        model: Supply, demand and costs.
        capacity: The paper's M.
        deltas: The envy budgets Δ. By default six, from 0 to half the proportional ration.
        horizon: The periods in each replication, where it must simulate. A fifth as many warm it up.
        replications: Independent paths, where it must simulate.
        seed: Of those paths.
        threads: By default every CPU that the process may use.

    Returns:
        Each rule's inefficiency at each delta.

    Examples:
        >>> import fairinv as fi
        >>> fi.frontier(fi.paper.normal, 10, [0.2], horizon=2000).inefficiency["bang_bang"].round(3)
        array([0.035])
    """
    scorer = Scorer(model, horizon, replications, seed, threads)
    capacity = number("capacity", capacity, positive=True)
    if deltas is None:
        deltas = np.linspace(0, default_deltas(scorer.layout)[-1], 6)
    else:
        deltas = series("deltas", deltas, 0)
    policies = {
        "static": (Static(),) * len(deltas),
        "bang_bang": make_grid(model, capacity, deltas, None).policies,
    }
    policies["target"] = tuple(best_rule(scorer, capacity, delta, Target).policy for delta in deltas.tolist())
    if not scorer.layout.shared and not scorer.layout.has_packs:
        policies["hindsight"] = tuple(
            Hindsight(rule.delta, rule.center) for rule in policies["target"] if isinstance(rule, Target)
        )
    everything = [policy for column in policies.values() for policy in column]
    settings = {**scorer.run.settings(), "seed": (scorer.run.seed + 1) % 2**64}
    simulation = run_grid(model, capacity, policies=everything, threads=threads, **settings)
    values = simulation.inefficiency[0].copy()
    errors = simulation.inefficiency_se[0].copy()
    if scorer.exact:
        rules = [policy for policy in everything if isinstance(policy, Static | BangBang | Target)]
        scores = scorer.score(capacity, rules, 1e-4)
        values[: len(rules)] = scores.total[0]
        errors[: len(rules)] = scores.error[0]
    tables = (
        dict(zip(policies, array.reshape(len(policies), -1), strict=True)) for array in (values, errors)
    )
    return Frontier(capacity, deltas, policies, next(tables), next(tables), simulation)
