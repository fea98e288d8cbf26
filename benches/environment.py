"""Prints the speed of the vector environment beside the same step in NumPy: ``python
benches/environment.py``."""

import gymnasium
import numpy as np
from timing import row, typical_times

STORES = 1024
PERIODS = 1000
CAPACITY = 20.0
RATIONS = np.ones((STORES, 1))


def in_fairinv():
    envs = gymnasium.make_vec("fairinv.gym:fairinv/Store-v0", STORES, capacity=CAPACITY, horizon=PERIODS)
    envs.reset(seed=0)
    return sum(envs.step(RATIONS)[1] for _ in range(PERIODS)).mean()


def in_numpy():
    """The Normal model alone, with no check of the actions and no info."""
    generator = np.random.default_rng(0)
    stock = np.full((STORES, 1), CAPACITY / 2)
    total = 0
    for _ in range(PERIODS):
        supply, demand = np.maximum(generator.normal(5, 1, (2, STORES, 1)), 0)
        balance = stock + supply - demand * RATIONS
        stock = np.minimum(np.maximum(balance, 0), CAPACITY)
        total = total - np.abs(balance - stock)[:, 0]
    return total.mean()


def main():
    np.testing.assert_allclose(in_fairinv(), in_numpy(), rtol=0.05)
    row(f"{STORES:,} stores", "million steps a second")
    row("---", "---")
    for name, seconds in zip(
        ("fairinv.gym", "NumPy"), typical_times([in_fairinv, in_numpy], 11), strict=True
    ):
        row(name, f"{STORES * PERIODS / seconds / 1e6:.0f}")


if __name__ == "__main__":
    main()
