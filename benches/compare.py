"""Prints fairinv beside the NumPy reference and Numba, and how it scales: ``python benches/compare.py``."""

import argparse
import os
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial

import accuracy
import environment
import fairinv as fi
import numpy as np
import nystrom_rival
from fairinv._engine.kernel import simulate_totals
from fairinv._engine.request import make_grid, make_run
from formulas import FORMULAS
from threadpoolctl import threadpool_limits
from timing import row, typical_times
from workloads import (
    CAPACITIES,
    HORIZON,
    NUMPY_SHORTENING,
    REPLICATIONS,
    TWO_REGIMES,
    WORKLOADS,
    ramp,
    ramp_alone,
)


def at_level(level, call):
    """Makes the call with the kernels held to one SIMD level."""
    os.environ["FAIRINV_SIMD"] = level
    try:
        return call()
    finally:
        del os.environ["FAIRINV_SIMD"]


def against_rivals(with_numpy, rounds):
    """Prints each workload's time in NumPy, Numba and fairinv, after checking that they agree."""
    levels = [level for level in fi.build_info()["simd_available"] if level != "scalar"] or ["scalar"]
    row(
        "workload",
        "NumPy",
        "Numba",
        *(f"fairinv {level}" for level in levels),
        "against NumPy",
        "against Numba",
    )
    row(*["---"] * (5 + len(levels)))
    of_formulas = []
    for name, workload in WORKLOADS.items():
        start = time.perf_counter()
        reference = workload.numpy() if with_numpy else None
        numpy = NUMPY_SHORTENING * (time.perf_counter() - start)
        if with_numpy:
            workload.check_numpy(reference)
        # This also compiles the rival, before any timing.
        workload.check_numba(workload.numba())
        numba, *ours = typical_times(
            [workload.numba, *(partial(at_level, level, workload.fairinv) for level in levels)], rounds
        )
        ratios = ", ".join(f"{numba / seconds:.1f}x" for seconds in ours)
        row(
            name,
            f"{numpy:.1f} s" if with_numpy else "-",
            *(f"{seconds:.3f} s" for seconds in (numba, *ours)),
            f"{numpy / ours[0]:.0f}x" if with_numpy else "-",
            ratios,
        )
        if name in FORMULAS:
            of_formulas.append(numba / ours[0])
    mean = np.exp(np.mean(np.log(of_formulas)))
    print(
        f"\nFormulas: {min(of_formulas):.2f}x to {max(of_formulas):.2f}x, and {mean:.2f}x in geometric mean."
    )


def totals_of(model, losses_only):
    run = replace(make_run(HORIZON, REPLICATIONS, 0, 0.5, 0), losses_only=losses_only)
    return simulate_totals(make_grid(model, None, None, None), run, None)


def plan_thirty_goods():
    """Ladders from two years of made-up days."""
    draws = np.random.default_rng(0)
    dates = np.datetime64("2024-01-01") + np.arange(728)
    goods = tuple(f"goods {number}" for number in range(30))
    series = draws.gamma(1.5, 80, (len(dates), len(goods))), draws.poisson(30, len(dates)) * 1.0
    history = fi.History(dates, *series, [], "day", ("kg", "people"), (), goods)
    fi.plan(history, 900, shelf_life=7, shortfall="share", ladder=True, progress=False)


def scaling(rounds):
    """Prints the ratio of times for pairs of calls that differ in one setting."""
    run = partial(fi.run_grid, progress=False)
    solve = partial(fi.solve_grid, progress=False)
    large = partial(
        run, None, np.linspace(10, 100, 100), np.linspace(0, 0.5, 100), horizon=100_000, replications=1
    )
    low_switch = [fi.BangBang(delta, threshold=0.15) for delta in np.linspace(0, 0.5, 20)]
    pairs = {
        "one thread over two": (partial(run, threads=1), partial(run, threads=2)),
        "the same, for one replication of 10,000 cells": (
            partial(large, threads=1),
            partial(large, threads=2),
        ),
        "ten times the horizon": (partial(run, horizon=100_000), run),
        "ten times the replications": (partial(run, replications=1000), run),
        "ten times the cells": (partial(run, None, np.linspace(10, 100, 200)), run),
        **{
            f"a shelf life of {life} over none": (
                partial(run, replace(fi.paper.normal, shelf_life=life), policies=low_switch),
                partial(run, policies=low_switch),
            )
            for life in (7, 365)
        },
        "a shelf life of 7 over the default grid": (
            partial(run, replace(fi.paper.normal, shelf_life=7), policies=low_switch),
            run,
        ),
        "simulating two regimes over none": (partial(run, TWO_REGIMES), run),
        "solving two regimes over none": (partial(solve, TWO_REGIMES), solve),
        "a Custom grid over its function alone": (partial(run, policies=fi.Custom(ramp)), ramp_alone),
        **{
            f"counting only losses over every statistic, for {name}": (
                partial(totals_of, getattr(fi.paper, name), losses_only=True),
                partial(totals_of, getattr(fi.paper, name), losses_only=False),
            )
            for name in ("normal", "poisson_exponential", "food_bank")
        },
        "received=True over the plain grid, for Bang-Bang": (partial(run, received=True), run),
        **{
            f"the same for {name}": (
                partial(run, policies=policies, received=True),
                partial(run, policies=policies),
            )
            for name, policies in (
                ("Target", [fi.Target(delta) for delta in np.linspace(0, 0.5, 20)]),
                ("the formula", WORKLOADS["a clipped line"].arguments["policies"]),
                ("the ladder", WORKLOADS["ladder"].arguments["policies"]),
            )
        },
        "a plan for thirty goods over the default grid": (plan_thirty_goods, run),
        "solver, ten times the capacity": (partial(solve, None, 1000), partial(solve, None, 100)),
        "import fairinv over import numpy": tuple(
            partial(subprocess.run, [sys.executable, "-c", f"import {name}"], check=True)
            for name in ("fairinv", "numpy")
        ),
    }
    row("comparison", "ratio of times")
    row("---", "---")
    for name, calls in pairs.items():
        row(name, f"{np.divide(*typical_times(calls, rounds)):.2f}")
    print(
        "\nA tiny call takes "
        f"{1e3 * typical_times([partial(run, None, 20, 0.1, horizon=10, replications=1)], 300)[0]:.2f} ms."
    )


@threadpool_limits.wrap(1)
def solver(rounds):
    """Prints the solver's time beside that of the Nyström rival, on one thread."""
    names = "normal", "poisson_exponential", "seasonal"
    rival, *ours = typical_times(
        [partial(nystrom_rival.solve_grid, CAPACITIES, np.linspace(0, 0.5, 20))]
        + [partial(fi.solve_grid, getattr(fi.paper, name), threads=1, progress=False) for name in names],
        rounds,
    )
    row("400 cells on one thread", "time", "over the rival's")
    row("---", "---", "---")
    for name, seconds in zip(("Nyström rival, normal", *names), (rival, *ours), strict=True):
        row(name, f"{seconds:.3f} s", f"{seconds / rival:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--no-numpy", action="store_true", help="skip the NumPy reference, which takes a minute"
    )
    parser.add_argument("--rounds", type=int, default=11)
    options = parser.parse_args()
    print(fi.build_info(), end="\n\n")
    against_rivals(not options.no_numpy, options.rounds)
    print()
    accuracy.main()
    print()
    solver(options.rounds)
    print()
    environment.main()
    print()
    scaling(options.rounds)
