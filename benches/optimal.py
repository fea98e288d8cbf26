"""Times `optimal_policy` at M = 100, against the paper's default grid and against value iteration in NumPy.

    python benches/optimal.py

The rivals know the shape of the optimal policy, so they search over no rations. Each is timed on the
coarsest of its grids that comes within rtol of the answer, and finding that grid is free. The rival for
cost is given the best centre, and works with values, so it cannot see losses below about 1e-12.
"""

import itertools
from dataclasses import replace
from functools import partial

import fairinv as fi
import numpy as np
from scipy import signal, stats
from timing import row, typical_times

CAPACITY = 100
DELTA = 0.1
RTOL = 1e-3
#: The supply and the demand of the paper's two models with independent periods.
SOURCES = {
    "normal": (stats.norm(5, 1), stats.norm(5, 1)),
    "poisson_exponential": (stats.expon(0, 5), stats.poisson(5)),
}
#: The rivals drop tails of less than this probability.
TAIL = 1e-13
#: The rival for cost cannot tell gains this close apart.
ROUNDING = 1e-12


def atoms(source, count):
    """Values and probabilities. A density is cut into equal slices, and censored at zero."""
    if hasattr(source, "pmf"):
        values = np.arange(source.isf(TAIL) + 1)
        return values, source.pmf(values)
    edges = np.linspace(max(source.ppf(TAIL), 0), source.isf(TAIL), count + 1)
    return np.append(0, (edges[1:] + edges[:-1]) / 2), np.diff(source.cdf(edges), prepend=0)


def on_lattice(source, factor, step):
    """The probabilities of 0, 1, 2, ... steps of ``factor`` times a draw."""
    if not hasattr(source, "pmf"):
        edges = (np.arange(factor * source.isf(TAIL) / step + 1) + 0.5) * step / factor
        return np.diff(source.cdf(edges), prepend=0)
    values, probabilities = atoms(source, 0)
    below, along = np.divmod(factor * values / step, 1)
    places = np.append(below, below + 1).astype(int)
    return np.bincount(places, np.append(probabilities * (1 - along), probabilities * along))


def least_cost(supply, demand, center, cells):
    """Relative value iteration, in which each expectation is a convolution."""
    step = CAPACITY / cells
    arriving = on_lattice(supply, 1, step)
    low, high = (on_lattice(demand, center + side * DELTA / 2, step) for side in (-1, 1))
    low = np.pad(low, (0, len(high) - len(low)))
    low, high = (np.convolve(arriving[::-1], leaving) for leaving in (low, high))
    fall = len(low) - len(arriving)
    balances = np.arange(-fall, cells + len(arriving))
    stocks = balances.clip(0, cells)
    losses = abs(balances - stocks) * step
    convolve = partial(signal.convolve, mode="valid", method=signal.choose_conv_method(losses, low, "valid"))
    values = np.zeros(cells + 1)
    while True:
        costs = losses + values[stocks]
        level = costs.argmin()
        least = costs[level]
        above = (costs - least) * (np.arange(len(costs)) > level)
        updated = least + convolve(above, high) + convolve(costs - least - above, low)
        gains = updated - values
        if np.ptp(gains) <= RTOL * gains.min() + ROUNDING:
            return gains.mean()
        values = updated - updated.min()


def greatest_welfare(supply, demand, cells):
    """Relative value iteration on an endogenous grid, at aversion 0.5."""
    arriving = on_lattice(supply, 1, CAPACITY / cells)
    people, probabilities = atoms(demand, 24)
    people = np.maximum(people[probabilities > 1e-7], 1e-12)[:, None]
    probabilities = probabilities[probabilities > 1e-7] / probabilities[probabilities > 1e-7].sum()
    stocks = np.linspace(0, CAPACITY, cells + 1)
    on_hand = np.arange(cells + len(arriving)) * CAPACITY / cells
    values = CAPACITY * np.sqrt(0.5 + stocks / CAPACITY)
    while True:
        rations = (2 * np.gradient(values, stocks).clip(1e-9)) ** -2
        closing = np.array([np.interp(on_hand, needed, stocks) for needed in stocks + people * rations])
        best = np.sqrt(people * (on_hand - closing).clip(0)) + np.interp(closing, stocks, values)
        updated = np.correlate(probabilities @ best, arriving, "valid")
        gains = (updated - values) / (probabilities @ people)
        if np.ptp(gains) <= RTOL * gains.min() / 2:
            return gains.mean() ** 2
        values = updated - updated[0]


def coarsest(rival, best):
    """The rival on the first grid whose answer is within rtol of ours."""
    for cells in (round(100 * 2 ** (power / 2)) for power in itertools.count()):
        if abs(rival(cells) - (best.value + best.bound) / 2) <= RTOL * best.value:
            return partial(rival, cells)
        if cells > 20_000:
            raise AssertionError(f"value iteration does not agree with {best}")


def main():
    row("model", "objective", "seconds", "default grids", "NumPy seconds", "times as fast")
    row(*["---"] * 6)
    for name in ("normal", "poisson_exponential", "seasonal"):
        model = getattr(fi.paper, name)
        center = fi.optimal_policy(model, CAPACITY, DELTA).policy.center
        calls = {
            "cost, free centre": partial(fi.optimal_policy, model, CAPACITY, DELTA),
            "cost, given centre": partial(fi.optimal_policy, model, CAPACITY, DELTA, center=center),
            "welfare": partial(
                fi.optimal_policy, replace(model, shortfall="share"), CAPACITY, objective="welfare"
            ),
        }
        rivals = {}
        if name in SOURCES:
            rivals["cost, given centre"] = partial(least_cost, *SOURCES[name], center)
            rivals["welfare"] = partial(greatest_welfare, *SOURCES[name])
        for label, call in calls.items():
            ours, grid = typical_times([call, partial(fi.run_grid, progress=False)], 3)
            compared = ["", ""]
            if label in rivals:
                (theirs,) = typical_times([coarsest(rivals[label], call())], 3)
                compared = [f"{theirs:.3f}", f"{theirs / ours:.1f}"]
            row(name, label, f"{ours:.3f}", f"{ours / grid:.1f}", *compared)


if __name__ == "__main__":
    main()
