"""What a skilled Numba user would write for each workload.

Draws are shared by all cells, replications run on all threads, and the loop over cells is innermost so that
LLVM vectorises it. Each keeps five statistics: overflow, stockout, empty, full and crossings.
"""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from formulas import FORMULAS

compiled = numba.njit(parallel=True, fastmath=True)


@numba.njit(inline="always")
def _one(condition):
    return 1.0 if condition else 0.0


@compiled
def _many_cells(capacity, center, width, supply, demand):
    """Bang-Bang totals, as (replications, statistics, cells)."""
    cells = len(capacity)
    totals = np.zeros((len(supply), 5, cells))
    for run in numba.prange(len(supply)):
        # Arrays of the thread's own, which LLVM can see do not overlap.
        middle = capacity / 2
        stock = capacity / 2
        low = center - width / 2
        high = center + width / 2
        overflow = np.zeros(cells)
        stockout = np.zeros(cells)
        empty = np.zeros(cells)
        full = np.zeros(cells)
        crossed = np.zeros(cells)
        for period in range(supply.shape[1]):
            donated = supply[run, period]
            people = demand[run, period]
            for cell in range(cells):
                less = low[cell]
                more = high[cell]
                was_above = stock[cell] >= middle[cell]
                balance = stock[cell] + donated - people * (more if was_above else less)
                kept = min(max(balance, 0.0), capacity[cell])
                stock[cell] = kept
                overflow[cell] += max(balance - capacity[cell], 0.0)
                stockout[cell] += max(-balance, 0.0)
                empty[cell] += _one(balance <= 0)
                full[cell] += _one(balance >= capacity[cell])
                crossed[cell] += _one(was_above != (kept >= middle[cell]))
        totals[run, 0] = overflow
        totals[run, 1] = stockout
        totals[run, 2] = empty
        totals[run, 3] = full
        totals[run, 4] = crossed
    return totals


def _cells(capacities, deltas, center):
    cell_capacities, widths = (axis.ravel() for axis in np.meshgrid(capacities, deltas, indexing="ij"))
    return cell_capacities, center, widths


def single_resource(scenario, capacities, deltas, horizon, replications):
    """Rates per period, as (replications, statistics, cells)."""
    generator = np.random.default_rng(0)
    shape = (replications, horizon)
    if scenario == "poisson_exponential":
        supply = generator.exponential(5, shape)
        demand = generator.poisson(5, shape).astype(float)
    else:
        means = 5 if scenario == "normal" else 3 + np.arange(horizon) % 5
        supply, demand = (np.maximum(generator.standard_normal(shape) + means, 0) for _ in range(2))
    return _many_cells(*_cells(capacities, deltas, 1.0), supply, demand) / horizon


def _five_steps(stock, inverse_capacity, width, supply, demand, last, surplus):
    """The ladder's allocation.

    Its steps are evenly spaced, so it is fastest to count the thresholds reached.
    """
    share = stock * inverse_capacity
    reached = _one(share >= 0.2) + _one(share >= 0.4) + _one(share >= 0.6) + _one(share >= 0.8)
    return 1 + width * (0.25 * reached - 0.5)


def _five_steps_on_hand(stock, inverse_capacity, width, supply, demand, last, surplus):
    share = (stock + supply) * inverse_capacity
    reached = _one(share >= 0.2) + _one(share >= 0.4) + _one(share >= 0.6) + _one(share >= 0.8)
    return 1 + width * (0.25 * reached - 0.5)


def _with_policy(function, crossed_at, remembers=False):
    """The loop of `_many_cells` with a rule compiled in. ``crossed_at`` is a share of the capacity."""
    policy = numba.njit(function, inline="always", fastmath=True, error_model="numpy")

    @compiled
    def many_cells(capacity, parameter, supply, demand):
        cells = len(capacity)
        totals = np.zeros((len(supply), 5, cells))
        for run in numba.prange(len(supply)):
            middle = capacity * crossed_at
            stock = capacity / 2
            inverse_capacity = 1 / capacity
            own = parameter.copy()
            last = np.ones(cells)
            overflow = np.zeros(cells)
            stockout = np.zeros(cells)
            empty = np.zeros(cells)
            full = np.zeros(cells)
            crossed = np.zeros(cells)
            for period in range(supply.shape[1]):
                donated = supply[run, period]
                people = demand[run, period]
                for cell in range(cells):
                    opening = stock[cell]
                    most = capacity[cell]
                    surplus = max(opening + donated - most, 0.0)
                    before = last[cell]
                    ration = policy(
                        opening, inverse_capacity[cell], own[cell], donated, people, before, surplus
                    )
                    if remembers:
                        last[cell] = ration if people > 0 else before
                    balance = opening + donated - people * ration
                    kept = min(max(balance, 0.0), most)
                    stock[cell] = kept
                    overflow[cell] += max(balance - most, 0.0)
                    stockout[cell] += max(-balance, 0.0)
                    empty[cell] += _one(balance <= 0)
                    full[cell] += _one(balance >= most)
                    crossed[cell] += _one((opening >= middle[cell]) != (kept >= middle[cell]))
            totals[run, 0] = overflow
            totals[run, 1] = stockout
            totals[run, 2] = empty
            totals[run, 3] = full
            totals[run, 4] = crossed
        return totals

    return many_cells


_OWN_POLICIES = {
    "ladder": _with_policy(_five_steps, 0.4),
    "ladder_on_hand": _with_policy(_five_steps_on_hand, 0.4),
    **{name: _with_policy(rule.function, 0.5, "last" in rule.text) for name, rule in FORMULAS.items()},
}


def own_policy(name, capacities, parameters, horizon, replications):
    """On the Normal model. Rates per period, as (replications, statistics, cells)."""
    generator = np.random.default_rng(0)
    shape = (replications, horizon)
    supply, demand = (np.maximum(generator.standard_normal(shape) + 5, 0) for _ in range(2))
    cell_capacities, _, own = _cells(capacities, parameters, 1.0)
    return _OWN_POLICIES[name](cell_capacities, own, supply, demand) / horizon


@compiled
def _shared_store(capacity, center, width, supply, demand):
    """Five foods in one store.

    A branch-free sorting network finds the overflow level, so the loop vectorises.
    """
    cells = len(capacity)
    totals = np.zeros((len(supply), 5, cells))
    for run in numba.prange(len(supply)):
        middle = capacity / 10
        low = center - width / 2
        high = center + width / 2
        s0 = capacity / 10
        s1 = capacity / 10
        s2 = capacity / 10
        s3 = capacity / 10
        s4 = capacity / 10
        overflow = np.zeros(cells)
        stockout = np.zeros(cells)
        empty = np.zeros(cells)
        full = np.zeros(cells)
        crossed = np.zeros(cells)
        for period in range(supply.shape[1]):
            b0, b1, b2, b3, b4 = supply[run, period]
            people = demand[run, period]
            for cell in range(cells):
                half = middle[cell]
                less = people * low[cell]
                more = people * high[cell]
                most = capacity[cell]
                p0 = s0[cell]
                p1 = s1[cell]
                p2 = s2[cell]
                p3 = s3[cell]
                p4 = s4[cell]
                x0 = p0 + b0 - (more if p0 >= half else less)
                x1 = p1 + b1 - (more if p1 >= half else less)
                x2 = p2 + b2 - (more if p2 >= half else less)
                x3 = p3 + b3 - (more if p3 >= half else less)
                x4 = p4 + b4 - (more if p4 >= half else less)
                y0 = max(x0, 0.0)
                y1 = max(x1, 0.0)
                y2 = max(x2, 0.0)
                y3 = max(x3, 0.0)
                y4 = max(x4, 0.0)
                held = y0 + y1 + y2 + y3 + y4
                excess = max(held - most, 0.0)
                a = max(y0, y1)
                b = min(y0, y1)
                d = max(y3, y4)
                e = min(y3, y4)
                c = max(y2, e)
                e = min(y2, e)
                c, d = max(c, d), min(c, d)
                a, d = max(a, d), min(a, d)
                a, c = max(a, c), min(a, c)
                b = max(b, e)
                b, d = max(b, d), min(b, d)
                b, c = max(b, c), min(b, c)
                top = a - excess
                level = max(top, (top + b) / 2, (top + b + c) / 3, (top + b + c + d) / 4, (held - excess) / 5)
                y0 = min(y0, level)
                y1 = min(y1, level)
                y2 = min(y2, level)
                y3 = min(y3, level)
                y4 = min(y4, level)
                s0[cell] = y0
                s1[cell] = y1
                s2[cell] = y2
                s3[cell] = y3
                s4[cell] = y4
                overflow[cell] += excess
                stockout[cell] += held - (x0 + x1 + x2 + x3 + x4)
                full[cell] += _one(held >= most)
                empty[cell] += _one(x0 <= 0) + _one(x1 <= 0) + _one(x2 <= 0) + _one(x3 <= 0) + _one(x4 <= 0)
                crossed[cell] += (
                    _one((p0 >= half) != (y0 >= half))
                    + _one((p1 >= half) != (y1 >= half))
                    + _one((p2 >= half) != (y2 >= half))
                    + _one((p3 >= half) != (y3 >= half))
                    + _one((p4 >= half) != (y4 >= half))
                )
        totals[run, 0] = overflow
        totals[run, 1] = stockout
        totals[run, 2] = empty / 5
        totals[run, 3] = full
        totals[run, 4] = crossed / 5
    return totals


def food_bank(capacities, deltas, horizon, replications, center):
    generator = np.random.default_rng(0)
    shape = (replications, horizon)
    supply = np.maximum(generator.normal(5, 1, (*shape, 5)), 0)
    demand = sum(np.maximum(generator.normal(mean, 1, shape), 0) for mean in (1.25, 1.5, 2.25))
    return _shared_store(*_cells(capacities, deltas, center), supply, demand) / horizon


@numba.njit(nogil=True, fastmath=True)
def _paths(generator, capacity, delta, horizon, totals):
    for run in range(len(totals)):
        stock = capacity / 2
        overflow = 0.0
        stockout = 0.0
        empty = 0
        full = 0
        crossed = 0
        for _ in range(horizon):
            donated = max(5 + generator.standard_normal(), 0.0)
            people = max(5 + generator.standard_normal(), 0.0)
            was_above = stock >= capacity / 2
            balance = stock + donated - people * (1 - delta / 2 + delta * was_above)
            stock = min(max(balance, 0.0), capacity)
            overflow = overflow + max(balance - capacity, 0.0)
            stockout = stockout + max(-balance, 0.0)
            empty = empty + (balance <= 0)
            full = full + (balance >= capacity)
            crossed += was_above != (stock >= capacity / 2)
        totals[run, :, 0] = overflow, stockout, float(empty), float(full), float(crossed)


def one_cell(capacity, delta, horizon, replications):
    """Rates for one cell.

    Sampling dominates, so each thread draws as it goes, from NumPy's fastest generator.
    """
    totals = np.zeros((replications, 5, 1))
    threads = numba.get_num_threads()
    with ThreadPoolExecutor(threads) as pool:
        jobs = [
            pool.submit(_paths, np.random.Generator(np.random.SFC64(index)), capacity, delta, horizon, part)
            for index, part in enumerate(np.array_split(totals, threads))
        ]
        for job in jobs:
            job.result()
    return totals / horizon
