"""The solver and the estimates under levels that go by the phase and the regime."""

import itertools
import json
import math
from pathlib import Path

import fairinv as fi
import numpy as np
import pytest
from scipy import stats

CASES = json.loads((Path(__file__).parents[1] / "reference" / "optimal.json").read_text())
SWITCH = [[0.9, 0.1], [0.3, 0.7]]
#: For each regime, the phases of a cycle, each with its values and their probabilities.
SUPPLY = [[([0, 3, 7], [0.3, 0.4, 0.3])], [([4, 9], [0.5, 0.5]), ([0, 2], [0.5, 0.5])]]
HEADS = [([1, 2], [0.5, 0.5]), ([0, 1, 3], [0.2, 0.4, 0.4])]
DISCRETE = fi.Model(
    fi.ByRegime([fi.Periodic([fi.Discrete(*phase) for phase in cycle]) for cycle in SUPPLY]),
    fi.ByRegime([fi.Discrete(*heads) for heads in HEADS]),
    transition=SWITCH,
)


def stationary(moves):
    """By GTH elimination, which keeps the digits of rare states."""
    moves = moves.copy()
    for last in range(len(moves) - 1, 0, -1):
        moves[:last, last] /= moves[last, :last].sum()
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last])
    weights = np.ones(len(moves))
    for state in range(1, len(moves)):
        weights[state] = weights[:state] @ moves[:state, state]
    return weights / weights.sum()


def explicit_chain(capacity, cycles, family):
    """`DISCRETE` under rations of 1 or 3, as a chain on (phase, regime, opening stock)."""
    phases = math.lcm(2, *map(len, cycles))
    middle = np.mean([np.mean(cycle) for cycle in cycles])
    shape = phases, 2, capacity + 1
    moves = np.zeros(shape * 2)
    rewards = {name: np.zeros(shape) for name in ("overflow", "stockout", "crossing_rate", "empty_fraction")}
    for state in np.ndindex(shape):
        phase, regime, stock = state
        level = cycles[regime][phase % len(cycles[regime])]
        supplies = zip(*SUPPLY[regime][phase % len(SUPPLY[regime])], strict=True)
        for (supply, first), (heads, second) in itertools.product(supplies, zip(*HEADS[regime], strict=True)):
            balance = stock + supply - heads * (3 if stock >= level else 1)
            if family is fi.Target:
                balance = min(max(level, stock + supply - 3 * heads), stock + supply - heads)
            after = min(max(balance, 0), capacity)
            moves[state][(phase + 1) % phases, :, after] += first * second * np.array(SWITCH[regime])
            crossed = (after >= middle) != (stock >= middle)
            found = max(balance - capacity, 0), max(-balance, 0), crossed, after == 0
            for reward, amount in zip(rewards.values(), found, strict=True):
                reward[state] += first * second * amount
    shares = stationary(moves.reshape(math.prod(shape), -1))
    return {name: shares @ reward.ravel() for name, reward in rewards.items()}, shares.reshape(shape)


@pytest.mark.parametrize("family", [fi.Target, fi.BangBang])
@pytest.mark.parametrize(
    ("capacity", "cycles"), [(12, [[9, 5, 3], [4]]), (10, [[0, 10], [10, 3]]), (100, [[60], [45, 52]])]
)
def test_a_lattice_matches_an_explicit_chain(family, capacity, cycles):
    policy = family(2, 2, fi.ByRegime([fi.Periodic(np.array(cycle) / capacity) for cycle in cycles]))
    expected, shares = explicit_chain(capacity, cycles, family)
    solved = fi.solve_grid(DISCRETE, capacity, policies=policy)
    for name, value in expected.items():
        assert getattr(solved, name).item() == pytest.approx(value, rel=1e-9, abs=0), name
    found = fi.stationary_distribution(DISCRETE, capacity, policy)
    assert found.probability @ found.stock == pytest.approx(shares.sum(axis=(0, 1)) @ np.arange(capacity + 1))


@pytest.mark.parametrize("case", [case for case in CASES if "levels" in case])
def test_the_reference_levels_earn_the_reference_value(case):
    kind = fi.ByRegime if "transition" in case else fi.Periodic
    model = fi.Model(
        kind([fi.Discrete(*each) for each in case["supply"]]),
        fi.Discrete(*case["demand"][0]),
        stockout_cost=case["stockout_cost"],
        transition=case.get("transition"),
    )
    policy = fi.Target(case["delta"], case["center"], kind(np.array(case["levels"]) / case["capacity"]))
    solved = fi.solve_grid(model, case["capacity"], policies=policy)
    assert solved.inefficiency.item() == pytest.approx(case["value"], rel=1e-6)


@pytest.mark.parametrize(
    "supply", [fi.Normal(4, 2), fi.Periodic([stats.uniform(4, 8), fi.Constant(0)]), fi.Exponential(4)]
)
def test_panels_match_a_long_simulation(supply):
    model = fi.MultiModel(
        {"rice": fi.ByRegime([supply, fi.Normal(8, 1)])},
        {"people": fi.ByRegime([fi.Poisson(4), fi.Normal(7, 1)])},
        [[1]],
        storage="partitioned",
        transition=SWITCH,
    )
    levels = [fi.Periodic([0.8, 0.45, 0.3]), fi.ByRegime([fi.Periodic([1, 0.6]), 0])]
    policies = [family(0.6, 1, level) for family in (fi.Target, fi.BangBang) for level in levels]
    solved = fi.solve_grid(model, 16, policies=policies, rtol=1e-3)
    run = fi.run_grid(model, 16, policies=policies, horizon=60_000, warmup=600, replications=32, seed=1)
    for name in ("overflow", "stockout", "crossing_rate", "full_fraction", "empty_fraction"):
        assert (abs(getattr(solved, name) - getattr(run, name)) < 4.5 * getattr(run, f"{name}_se")).all(), (
            name
        )
    np.testing.assert_allclose(solved.envy, run.envy)
    np.testing.assert_allclose(solved.by_type["utility"][:, 2:], run.by_type["utility"][:, 2:], rtol=1e-3)


@pytest.mark.parametrize("family", [fi.Target, fi.BangBang])
def test_a_tiny_loss_keeps_its_digits(family):
    """Two identical regimes that alternate are a cycle of two periods, by another path through the solver."""
    normal = fi.Normal(5, 1)
    by_regime = fi.Model(fi.ByRegime([normal, normal]), normal, transition=[[0, 1], [1, 0]])
    coarse = fi.solve_grid(by_regime, 150, policies=family(0.5, 1, fi.ByRegime([0.45, 0.56])))
    fine = fi.solve_grid(fi.paper.normal, 150, policies=family(0.5, 1, fi.Periodic([0.45, 0.56])), rtol=1e-7)
    assert 0 < fine.inefficiency.item() < 1e-25
    assert abs(coarse.overflow - fine.overflow) <= coarse.overflow_error + fine.overflow_error
    assert abs(coarse.stockout - fine.stockout) <= coarse.stockout_error + fine.stockout_error


def test_each_resource_is_solved_with_its_own_levels():
    supply = fi.Poisson(5)
    model = fi.MultiModel({"a": supply, "b": supply}, {"people": supply}, [[1, 1]], storage="partitioned")
    levels = fi.Periodic([0.9, 0.1]), fi.Periodic([0.4, 0.5, 0.6])
    both = fi.solve_grid(model, 40, policies=fi.Target(0.4, 1, levels))
    alone = fi.solve_grid(fi.Model(supply, supply), 20, policies=[fi.Target(0.4, 1, each) for each in levels])
    np.testing.assert_allclose(both.by_resource["stockout"].ravel(), alone.stockout.ravel(), rtol=1e-9)


@pytest.mark.parametrize("capacity", [20, 130])
def test_an_estimate_matches_the_solver(capacity):
    level = fi.ByRegime([fi.Periodic([0.7, 0.6, 0.5, 0.4, 0.3, 0.6, 0.5]), 0.4])
    policies = [fi.Target(2, 2, level), fi.BangBang(2, 2, level)]
    solved = fi.solve_grid(DISCRETE, capacity, policies=policies)
    estimated = fi.estimate_grid(DISCRETE, capacity, policies=policies, rtol=0.1, seed=1)
    assert (abs(estimated.inefficiency - solved.inefficiency) < 4 * estimated.inefficiency_se).all()


def test_a_common_cycle_that_is_too_long_is_refused():
    with pytest.raises(ValueError, match="repeat together every 202 periods in each of 2 regimes"):
        fi.solve_grid(DISCRETE, 10, policies=fi.Target(2, 2, fi.Periodic(np.linspace(0, 1, 101))))
