"""An independent solver for whole-number inputs: SciPy's sparse LU on every stock from 0 to M."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg


def long_run(draws, capacity, low, high, level, steers):
    """``draws`` has rows of (supply, people, chance). Needs both boundaries to be reached."""
    stocks = np.arange(capacity + 1)
    moves, found = 0, dict.fromkeys(("overflow", "stockout", "crossing_rate"), 0)
    for supply, people, chance in draws:
        if steers:
            balance = np.clip(level, stocks + supply - people * high, stocks + supply - people * low)
        else:
            balance = stocks + supply - people * np.where(stocks >= level, high, low)
        after = np.clip(balance, 0, capacity)
        moves += sparse.csr_array((np.full(len(stocks), chance), (stocks, after)), shape=(len(stocks),) * 2)
        found["overflow"] += chance * np.maximum(balance - capacity, 0)
        found["stockout"] += chance * np.maximum(-balance, 0)
        found["crossing_rate"] += chance * ((after >= level) != (stocks >= level))
    kept = np.sort(csgraph.breadth_first_order(moves, 0, return_predecessors=False))
    if kept[-1] != capacity or 0 not in csgraph.breadth_first_order(
        moves, capacity, return_predecessors=False
    ):
        return None
    moves, identity = moves[kept][:, kept], sparse.eye_array(len(kept))
    from_ends = moves[[0, -1]].toarray()
    inside = linalg.splu((identity - moves).tocsc()[1:-1, 1:-1])
    visits = inside.solve(from_ends[:, 1:-1].T.copy(), "T").T
    ends = from_ends[:, [0, -1]] + visits @ moves[1:-1][:, [0, -1]].toarray()
    times, rates = 1 + visits.sum(axis=1), np.array([ends[1, 0], ends[0, 1]])
    rates /= rates @ times
    shares = np.r_[rates[0], rates @ visits, rates[1]]
    found = {name: shares @ values[kept] for name, values in found.items()}
    for index, side in enumerate(("empty", "full")):
        found |= {
            f"{side}_fraction": rates[index],
            f"exit_time_{side}": times[index],
            f"return_prob_{side}": ends[index, index],
        }

    # A cycle is the passage from M to 0 and then the one back, and the two are independent.
    mean = variance = 0
    for others, start in ((slice(1, None), -1), (slice(None, -1), 0)):
        passage = linalg.splu((identity - moves).tocsc()[others, others])
        first = passage.solve(np.ones(len(kept) - 1))
        mean, variance = (
            mean + first[start],
            variance + passage.solve(2 * first - 1)[start] - first[start] ** 2,
        )
    return found | {"cycle_length": mean, "cycle_length_sd": np.sqrt(max(variance, 0))}
