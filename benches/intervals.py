"""Prints how often 95% intervals hold the solver's value: ``python benches/intervals.py``."""

from dataclasses import replace

import fairinv as fi
import numpy as np
from scipy import stats
from timing import row

SEEDS = range(20)
NORMAL = fi.paper.normal
SPELLS = fi.Model(
    fi.ByRegime([fi.Normal(4.5, 1), fi.Normal(5.5, 1)]),
    fi.Normal(5, 1),
    transition=[[0.95, 0.05], [0.05, 0.95]],
)
MODELS = [
    NORMAL,
    fi.paper.poisson_exponential,
    fi.paper.seasonal,
    SPELLS,
    replace(NORMAL, stockout_cost=300),
    fi.Model(stats.lognorm(1.3, scale=2), fi.Normal(5, 1)),
    fi.Model(stats.pareto(2.5, scale=3), fi.Poisson(5)),
    fi.Model(fi.Discrete([0, 10], [0.5, 0.5]), fi.Constant(5)),
]
POLICIES = [fi.Static(), fi.Static(0.95), fi.BangBang(0.05), fi.BangBang(0.5), fi.Target(0.2)]
RUNS = [
    {},
    {"horizon": 3000, "replications": 50},
    {"horizon": 500, "replications": 30, "initial_fill": 1},
    {"horizon": 2000, "replications": 8, "warmup": 500},
    {"horizon": 200, "replications": 100, "warmup": 2000},
]
STATISTICS = ("inefficiency", "stockout", "full_fraction", "crossing_rate", "exit_time_full", "cycle_length")

LADDER = fi.Ladder(np.linspace(-0.2, 0.2, 5), [0.2, 0.4, 0.6, 0.8])
#: Models, capacities and policies whose losses run from 0.1 down to 1e-12.
RARE = [
    (NORMAL, [10, 30, 50], [fi.Static(), fi.BangBang(0.2), fi.BangBang(0.5), fi.Target(0.3), LADDER]),
    (NORMAL, 100, [fi.BangBang(0.05), fi.BangBang(0.2)]),
    (fi.paper.poisson_exponential, [100, 400, 700], fi.BangBang(0.5)),
    (fi.paper.seasonal, [40, 80], fi.BangBang(0.25)),
    (SPELLS, [60, 140], fi.BangBang(0.3)),
]


def report(name, cases, statistic="inefficiency"):
    """Prints the coverage of intervals not flagged as weak.

    ``cases`` pair a simulated result with the exact one.
    """
    held = []
    marked = []
    for found, exact in cases:
        (low, high) = found.interval(statistic)
        truth = getattr(exact, statistic)
        known = np.isfinite(low)
        held += [*((low <= truth) & (truth <= high))[known]]
        marked += [*found.weak(statistic)[known]]
    held = np.array(held)
    marked = np.array(marked)
    row(name, f"{len(held):,}", f"{1 - marked.mean():.0%}", f"{held[~marked].mean():.0%}")


def main():
    row("figure", "cells", "not marked", "of those, held")
    row(*["---"] * 4)
    cases = []
    for place, model in enumerate(MODELS):
        exact = fi.solve_grid(model, [3, 10, 25, 60], policies=POLICIES, rtol=1e-3)
        for number, run in enumerate(RUNS):
            for seed in SEEDS:
                found = fi.run_grid(
                    model, exact.capacities, policies=POLICIES, seed=[place, number, seed], **run
                )
                cases.append((found, exact))
    for statistic in STATISTICS:
        report(f"`run_grid`: `{statistic}`", cases, statistic)
    for name, grids in (("down to 1e-12", RARE), ("at 3e-22", [(NORMAL, 100, fi.BangBang(0.5))])):
        cases = []
        for model, capacities, policies in grids:
            exact = fi.solve_grid(model, capacities, policies=policies, rtol=1e-3)
            cases += [
                (fi.estimate_grid(model, capacities, policies=policies, seed=seed), exact) for seed in SEEDS
            ]
        report(f"`estimate_grid`, {name}", cases)


if __name__ == "__main__":
    main()
