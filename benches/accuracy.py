"""Prints the time to a standard error of 5%: ``python benches/accuracy.py``.

For ``run_grid`` and the Numba rival, the periods needed come from the variance that one long run shows. Where
losses are too rare for that, the variance is taken to be the same multiple of the loss as in a cell of the
same rule that can be seen. Times of more than a second are extrapolated from a shorter run.
"""

import math
from functools import partial

import fairinv as fi
import numba_rivals
import numpy as np
from timing import row, typical_times

RTOL = 0.05
ROUNDS = 7
REPLICATIONS = 64
#: The longest horizon that is timed, and that the variance is measured on.
LONGEST = 1_000_000
#: At this capacity, losses are frequent enough for a plain run to measure under every policy below.
SEEN_CAPACITY = 30
#: Pairs of capacity and delta that are timed one at a time.
CELLS = [(10, 0), (100, 0), (30, 0.2), (64, 0.2), (100, 0.2)]
#: The capacities and deltas of a grid with no rare losses.
COMMON = np.linspace(10, 30, 20), np.linspace(0, 0.2, 20)


def horizon_needed(capacities, deltas):
    """The horizon at which a plain run reaches `RTOL` in the worst of these cells."""
    exact = fi.solve_grid(None, capacities, deltas).inefficiency
    seen = capacities if exact.min() > 1e-4 else SEEN_CAPACITY
    long = fi.run_grid(None, seen, deltas, horizon=LONGEST, replications=REPLICATIONS, progress=False)
    variances = long.inefficiency_se**2 * LONGEST * exact / long.inefficiency
    return math.ceil((variances / (RTOL * exact) ** 2).max())


def compare(name, capacities, deltas):
    horizon = horizon_needed(capacities, deltas)
    timed = min(horizon, LONGEST)
    rival = partial(numba_rivals.single_resource, "normal", capacities, deltas)
    if np.ndim(capacities) == 0:
        rival = partial(numba_rivals.one_cell, float(capacities), float(deltas))
    calls = [
        partial(fi.estimate_grid, None, capacities, deltas, rtol=RTOL, progress=False),
        partial(
            fi.run_grid, None, capacities, deltas, horizon=timed, replications=REPLICATIONS, progress=False
        ),
        partial(rival, timed, REPLICATIONS),
    ]
    estimate = calls[0]()
    assert not estimate.weak().any()
    ours, *plain = typical_times(calls, ROUNDS)
    plain = np.array(plain) * horizon / timed
    note = " (extrapolated)" if timed < horizon else ""
    times = (f"{seconds:.2g}{note}" for seconds in plain)
    row(name, f"{estimate.inefficiency.min():.0e}", f"{ours:.2g}", *times, f"{plain[0] / ours:.2g}x")


def main():
    row("cells", "least loss", "estimate_grid (s)", "run_grid (s)", "Numba (s)", "against run_grid")
    row(*["---"] * 6)
    compare("400, with M up to 30 and Δ up to 0.2", *COMMON)
    for capacity, delta in CELLS:
        compare(f"M = {capacity}, Δ = {delta}", capacity, delta)
    calls = [partial(fi.estimate_grid, None, 100, 0.2, progress=False), partial(fi.run_grid, progress=False)]
    print(f"\nThe last costs {np.divide(*typical_times(calls, ROUNDS)):.1f} default grids.")


if __name__ == "__main__":
    main()
