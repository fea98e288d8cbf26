"""The solver's rival: Nyström's method with a Gauss-Legendre rule on each half of the store, in NumPy.

It is for Bang-Bang with a switch at half full and uncensored Normal draws, and gives only the two losses.
"""

import functools

import numpy as np
from scipy import linalg, special

gauss = functools.cache(np.polynomial.legendre.leggauss)


def losses(capacity, delta, mean=5.0):
    """The long-run overflow and stockout per period of one cell."""
    order = 8 + int(0.64 * capacity)
    nodes, weights = gauss(order)
    quarter = capacity / 4
    inner = np.concatenate([(nodes + 1) * quarter, (nodes + 3) * quarter])
    states = np.concatenate([inner, [0.0, capacity]])
    rations = 1 + np.where(states < capacity / 2, -delta, delta) / 2
    centers = states + mean * (1 - rations)
    spreads = np.sqrt(1 + rations**2)

    probabilities = np.empty((len(states), len(states)))
    z_scores = (inner - centers[:, None]) / spreads[:, None]
    probabilities[:, :-2] = (
        np.exp(-0.5 * z_scores**2) * (np.tile(weights, 2) * quarter / np.sqrt(2 * np.pi)) / spreads[:, None]
    )
    past = np.array([centers - capacity, -centers]) / spreads
    probabilities[:, -1], probabilities[:, -2] = special.ndtr(past)

    # Each diagonal entry is the probability of leaving, and the mass just above the switch is pinned at 1.
    np.fill_diagonal(probabilities, 0)
    system = -probabilities.T
    np.fill_diagonal(system, probabilities.sum(axis=1))
    system[order] = 0
    pinned = np.zeros(len(states))
    system[order, order] = pinned[order] = 1
    shares = linalg.solve(system, pinned, check_finite=False, overwrite_a=True)
    excess = spreads * (np.exp(-0.5 * past**2) / np.sqrt(2 * np.pi) + past * special.ndtr(past))
    return excess @ shares / shares.sum()


def solve_grid(capacities, deltas, mean=5.0):
    """Overflow and stockout, as (capacities, deltas, 2)."""
    return np.array([[losses(capacity, delta, mean) for delta in deltas] for capacity in capacities])
