"""Times the solver over seeded, ordinary models, and lists the slowest: ``python
benches/solver_sweep.py``."""

import sys
import time
import warnings

import fairinv as fi
import numpy as np
from scipy import stats

CASES = 300
SHOWN = 10


def distribution(generator, mean):
    """A random distribution with about that mean."""
    spread = mean * generator.choice([0.04, 0.1, 0.2, 0.5])
    shape = (mean / spread) ** 2
    distributions = [
        fi.Normal(mean, spread),
        fi.Normal(mean, spread),
        fi.Exponential(mean),
        fi.Poisson(mean),
        fi.Constant(mean),
        stats.gamma(shape, scale=mean / shape),
        stats.lognorm(spread / mean, scale=mean),
        stats.uniform(mean - spread, 2 * spread),
        fi.Empirical(np.round(generator.gamma(shape, mean / shape, 60), 1)),
    ]
    return distributions[generator.integers(len(distributions))]


def case(seed):
    """A random model, capacity and policy."""
    generator = np.random.default_rng(seed)
    mean_supply = generator.choice([0.5, 5, 6.252203, 50])
    mean_demand = generator.choice([2, 5, 30])
    supply = distribution(generator, mean_supply)
    transition = None
    kind = generator.choice(["plain", "plain", "weekly", "regimes"])
    if kind == "weekly":
        supply = fi.Periodic([distribution(generator, 7 * mean_supply)] + [fi.Constant(0)] * 6)
    elif kind == "regimes":
        supply = fi.ByRegime([distribution(generator, factor * mean_supply) for factor in (0.7, 1.3)])
        transition = [[0.9, 0.1], [0.1, 0.9]]
    model = fi.Model(supply, distribution(generator, mean_demand), transition=transition)
    delta = generator.choice([0, 0.05, 0.2, 0.5, 1, 1.5, 1.9]) * model.supply.mean() / model.demand.mean()
    policy = (fi.BangBang, fi.BangBang, fi.Target)[generator.integers(3)](delta)
    return model, mean_supply * generator.choice([2, 8, 20, 40, 200]), policy


def timed(seed):
    model, capacity, policy = case(seed)
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = fi.solve_grid(model, capacity, policies=policy)
            outcome = f"{result.inefficiency.item():.1e}" + " (short of rtol)" * bool(caught)
        except MemoryError:
            outcome = "refused"
    text = f"seed {seed}: {model.supply!r}, {model.demand!r}, M={capacity:g}, {policy!r}: {outcome}"
    return time.perf_counter() - start, text


def main(seeds):
    found = sorted(map(timed, seeds), reverse=True)
    middle, most = np.quantile([seconds for seconds, _ in found], [0.5, 0.9])
    print(
        f"Of {len(found)} cells, half took under {middle:.2g} s, and nine in ten under {most:.2g} s. The "
        "slowest:"
    )
    for seconds, text in found[:SHOWN]:
        print(f"{seconds:6.1f} s  {text}")


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or range(CASES))
