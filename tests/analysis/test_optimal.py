"""The optimal policy, against plain value iteration, closed forms, simulation and rival policies."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import fairinv as fi
import numpy as np
import pytest
from helpers import assert_same, assert_within_error
from scipy import special

CASES = json.loads((Path(__file__).parents[1] / "reference" / "optimal.json").read_text())
SPELLS = fi.Model(
    fi.ByRegime([fi.Periodic([fi.Exponential(9), fi.Constant(0), fi.Poisson(6)]), fi.Exponential(2)]),
    fi.Periodic([fi.Poisson(3), fi.Poisson(5)]),
    stockout_cost=2,
    shortfall="share",
    transition=[[0.9, 0.1], [0.3, 0.7]],
)


def model_of(case):
    def source(tables):
        if len(tables) == 1:
            return fi.Discrete(*tables[0])
        return (fi.ByRegime if "transition" in case else fi.Periodic)(fi.Discrete(*table) for table in tables)

    return fi.Model(
        source(case["supply"]),
        source(case["demand"]),
        stockout_cost=case.get("stockout_cost", 1),
        shortfall="share" if "objective" in case else "buy",
        transition=case.get("transition"),
    )


def simulate(model, capacity, policies):
    return fi.run_grid(
        model, capacity, policies=policies, horizon=21_000, warmup=420, replications=64, received=True
    )


@pytest.fixture(scope="module")
def generous():
    return fi.optimal_policy(SPELLS, 25, objective="welfare")


@pytest.mark.parametrize("case", [case for case in CASES if "levels" in case])
def test_the_least_cost_and_its_levels_match_value_iteration(case):
    model = model_of(case)
    best = fi.optimal_policy(model, case["capacity"], case["delta"], center=case["center"])
    assert best.value == pytest.approx(case["value"], rel=1e-5)
    assert best.value * (1 - 1e-3) <= best.bound <= case["value"] * (1 + 1e-6)
    assert np.multiply(best.policy.level.distributions, case["capacity"]) == pytest.approx(case["levels"])
    assert_within_error(simulate(model, case["capacity"], best.policy), "inefficiency", best.value)


@pytest.mark.parametrize("rtol", [1e-2, 1e-3, 1e-5])
@pytest.mark.parametrize("case", [case for case in CASES if "objective" in case])
def test_the_value_and_the_bound_enclose_the_greatest_welfare(case, rtol):
    best = fi.optimal_policy(model_of(case), case["capacity"], objective="welfare", rtol=rtol)
    assert best.value - 1e-5 <= case["value"] <= best.bound + 1e-5
    assert best.bound - best.value <= rtol * best.bound


@pytest.mark.parametrize("aversion", [0, 0.3, 0.5, 1, 1.5])
def test_without_room_to_store_the_welfare_is_that_of_handing_out_everything(aversion):
    model = fi.Model(fi.Exponential(6), fi.Constant(2), shortfall="share")
    truth = 3 * np.exp(-np.euler_gamma)
    if aversion != 1:
        truth = 3 * special.gamma(2 - aversion) ** (1 / (1 - aversion))
    best = fi.optimal_policy(model, 1e-9, objective="welfare", aversion=aversion, rtol=1e-2)
    assert best.value * (1 - 1e-8) <= truth <= best.bound * (1 + 1e-8)


@pytest.mark.parametrize("aversion", [0, 0.5, 1, 2])
def test_the_policy_earns_its_welfare(aversion):
    best = fi.optimal_policy(SPELLS, 25, objective="welfare", aversion=aversion, rtol=3e-3)
    received = simulate(SPELLS, 25, best.policy).received
    margin = 4 * received.welfare_se(aversion).item()
    assert best.value - margin <= received.welfare(aversion).item() <= best.bound + margin
    assert margin < 0.01 * best.value


def test_no_random_formula_beats_either_bound(generous):
    draws = np.random.default_rng(38)
    text = (
        "a + b * (stock + supply) / capacity + c * (t % 3 == 0) + d * (stock + supply - 12) / max(demand, 1)"
    )
    numbers = [
        dict(zip("abcd", row, strict=True))
        for row in draws.uniform([0.3, 0, -0.2, 0], [1, 0.8, 0.1, 0.1], (12, 4))
    ]
    free = simulate(SPELLS, 25, [fi.Formula(f"max({text}, 0)", **own) for own in numbers]).received
    assert 0.95 * generous.bound < (free.welfare() - 4 * free.welfare_se()).max() <= generous.bound

    thrifty = fi.optimal_policy(SPELLS, 25, 0.4)
    lows = draws.uniform(0.6, 1, len(numbers))
    banded = [
        fi.Formula(f"clip({text}, low, low + 0.4)", low=low, **own)
        for low, own in zip(lows, numbers, strict=True)
    ]
    result = simulate(SPELLS, 25, [thrifty.policy, *banded])
    costs = (result.inefficiency + 4 * result.inefficiency_se)[0]
    assert thrifty.bound <= costs[1:].min() < 1.3 * thrifty.bound
    assert abs(result.inefficiency[0, 0] - thrifty.value) < 4 * result.inefficiency_se[0, 0]


@pytest.mark.parametrize(
    ("model", "capacity", "delta"),
    [(fi.paper.normal, 20, 0.2), (fi.paper.normal, 100, 0.5), (fi.paper.poisson_exponential, 100, 0.5)],
)
def test_independent_periods_give_the_best_target(model, capacity, delta):
    best = fi.optimal_policy(model, capacity, delta)
    tuned = fi.optimize(model, capacity, delta)
    assert best.value == pytest.approx(tuned.inefficiency, rel=2e-3, abs=0)
    assert best.bound <= tuned.inefficiency
    assert best.policy.level == pytest.approx(tuned.policy.level, abs=0.01)


def test_partitioned_resources_are_each_at_their_own_optimum():
    supplies = {"rice": fi.Periodic([fi.Exponential(8), fi.Exponential(2)]), "oil": fi.Exponential(3)}
    model = fi.MultiModel(
        supplies, {"all": fi.Poisson(5)}, {"all": {"rice": 1, "oil": 1}}, storage="partitioned"
    )
    best = fi.optimal_policy(model, 40, {"oil": 0.1, "rice": 0.3})
    apart = [
        fi.optimal_policy(fi.Model(supply, fi.Poisson(5)), 20, delta).value
        for supply, delta in zip(supplies.values(), [0.3, 0.1], strict=True)
    ]
    assert best.value == pytest.approx(sum(apart), rel=1e-3)
    assert fi.solve_grid(model, 40, policies=best.policy).inefficiency.item() == pytest.approx(
        best.value, rel=1e-3
    )
    assert len(best.plot().lines) == 2


@pytest.mark.parametrize("asked", [{"objective": "welfare"}, {"delta": 0.4, "center": 1}])
def test_threads_change_no_bit_and_the_result_pickles_and_plots(asked):
    best = fi.optimal_policy(SPELLS, 25, **asked, rtol=1e-2, threads=1)
    assert best == fi.optimal_policy(SPELLS, 25, **asked, rtol=1e-2, threads=3)
    assert pickle.loads(pickle.dumps(best)) == best
    assert best.plot().lines and f"{best.bound:.6g}" in repr(best)


def test_the_welfare_policy_is_a_value_like_any_other(generous, folder):
    arguments = {"model": SPELLS, "capacities": [25, 12], "policies": [generous.policy, fi.Greedy()]}
    result = fi.run_grid(**arguments, horizon=200, replications=4)
    assert_same(fi.reference.run_grid(**arguments, horizon=200, replications=4), result, 1e-7, 1e-7)
    result.save("result")
    assert fi.load("result").policies == result.policies
    path = fi.simulate(SPELLS, 25, generous.policy, horizon=40)
    for t in np.flatnonzero(path.demand[1:]) + 1:
        today = path.stock[t - 1], path.supply[t], path.demand[t]
        assert generous.policy.allocate(*today, 25, t=t, regime=path.regime[t]) == pytest.approx(
            path.allocation[t]
        )
    estimate = fi.estimate_grid(SPELLS, 25, policies=generous.policy, rtol=0.05)
    simulated = simulate(SPELLS, 25, generous.policy).inefficiency.item()
    assert estimate.inefficiency.item() == pytest.approx(simulated, rel=0.2)
    with pytest.raises(ValueError, match="for 2 regimes, and the model has 1"):
        fi.run_grid(fi.paper.normal, 25, policies=generous.policy)


@pytest.mark.parametrize(
    ("model", "asked", "reason"),
    [
        (replace(SPELLS, shelf_life=3), {"delta": 0.2}, "shelf_life"),
        (replace(SPELLS, pack=1), {"objective": "welfare"}, "whole packs"),
        (replace(fi.paper.food_bank, storage="shared"), {"delta": 0.2}, "shared"),
        (replace(fi.paper.food_bank, storage="partitioned"), {"objective": "welfare"}, "MultiModel"),
        (fi.paper.normal, {"objective": "welfare"}, "shortfall='buy'"),
        (SPELLS, {"objective": "welfare", "delta": 0.2}, "sets a band"),
        (SPELLS, {"objective": "welfare", "aversion": 5}, "aversion <= 3"),
    ],
)
def test_a_refusal_says_why_and_points_to_optimize(model, asked, reason):
    with pytest.raises(ValueError, match=f"{reason}.*fairinv.optimize"):
        fi.optimal_policy(model, 20, **asked)
