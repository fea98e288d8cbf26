"""The best rule, the least capacity or envy, and the frontier."""

import itertools
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from helpers import MDP


@pytest.mark.parametrize(
    ("name", "capacity", "delta", "coarse_search"),
    [
        ("normal", 20, 0.2, 2.0834e-3),
        ("normal", 50, 0.2, 1.1912e-6),
        ("normal", 100, 0.5, 1.5707e-27),
        ("poisson_exponential", 100, 0.5, 1.4003e-2),
    ],
)
def test_optimize_does_at_least_as_well_as_the_reference_search(name, capacity, delta, coarse_search):
    best = fi.optimize(getattr(fi.paper, name), capacity, delta)
    assert best.inefficiency <= coarse_search
    assert (
        best.inefficiency
        == fi.solve_grid(getattr(fi.paper, name), capacity, policies=best.policy).inefficiency
    )


def value_iteration(model, capacity, low, high):
    """The least average cost over every allocation that leaves a whole number in stock."""
    values, stocks = np.zeros(capacity + 1), np.arange(capacity + 1)
    outcomes = list(
        itertools.product(
            *(
                zip(law.values.astype(int), law.probabilities, strict=True)
                for law in (model.supply, model.demand)
            )
        )
    )
    for _ in range(20_000):
        updated = np.zeros_like(values)
        for (supply, p), (heads, q) in outcomes:
            balance = stocks[:, None] + supply - np.arange(heads * low, heads * high + 1)
            cost = model.overflow_cost * np.maximum(balance - capacity, 0) + model.stockout_cost * np.maximum(
                -balance, 0
            )
            updated += p * q * (cost + values[balance.clip(0, capacity)]).min(axis=1)
        if np.ptp(updated - values) < 1e-12:
            return (updated - values).mean()
        values = (updated + values) / 2 - updated[0]
    raise AssertionError("value iteration did not settle")


def test_the_best_target_equals_value_iteration_on_the_reference_mdp():
    best = fi.optimize(MDP, 60, 3, center=5.5)
    assert best.inefficiency == pytest.approx(1.57223913266, abs=1e-10) == value_iteration(MDP, 60, 4, 7)
    assert best.policy.level * 60 == pytest.approx(37)
    assert fi.optimize(MDP, 60, 3).inefficiency < best.inefficiency


@pytest.mark.parametrize("seed", range(8))
def test_the_best_target_equals_value_iteration_on_random_mdps(seed):
    generator = np.random.default_rng(seed)
    laws = (
        fi.Discrete(generator.choice(most, 3, replace=False), generator.dirichlet([3] * 3))
        for most in (20, 4)
    )
    model, capacity = fi.Model(*laws, *generator.uniform(0.5, 4, 2)), 2 * int(generator.integers(6, 100))
    low = int(model.supply.mean() / model.demand.mean())
    best = fi.optimize(model, capacity, 1, center=low + 0.5)
    assert best.inefficiency == pytest.approx(value_iteration(model, capacity, low, low + 1), abs=1e-9)


@pytest.mark.parametrize("family", [fi.Static, fi.BangBang])
def test_no_neighbour_beats_the_optimum_with_unequal_costs(family):
    model = replace(fi.paper.normal, stockout_cost=9)
    best = fi.optimize(model, 20, 0.2, family=family)
    if family is fi.Static:
        assert best.policy.allocation < 0.99
        rivals = [fi.Static(allocation) for allocation in np.linspace(0.9, 1.02, 13)]
    else:
        rivals = [
            fi.BangBang(0.2, center, level) for center in (0.96, 0.98, 1) for level in (0.4, 0.5, 0.6, 0.7)
        ]
    assert best.inefficiency <= fi.solve_grid(model, 20, policies=rivals).inefficiency.min() * 1.0005


def test_a_simulated_optimum_is_scored_on_fresh_draws():
    settings = {"horizon": 4000, "replications": 16}
    best = fi.optimize(fi.paper.food_bank, 50, 0.2, **settings)
    seen = fi.run_grid(
        fi.paper.food_bank, 50, policies=[best.policy, fi.BangBang(0.2)], warmup=800, **settings
    ).inefficiency[0]
    assert best.method == "simulation" and best.inefficiency < seen[1]
    assert 1e-9 < abs(best.inefficiency - seen[0]) < 6 * best.error


@pytest.mark.parametrize(
    ("model", "family", "delta", "capacity", "goal"),
    [
        (fi.paper.normal, fi.BangBang, 0.2, 50, 1e-6),
        (fi.paper.normal, fi.Target, 0.2, 100, 1e-15),
        (fi.paper.poisson_exponential, fi.BangBang, 0.4, 60, 0.2),
        (MDP, fi.Target, 3, 100, 1.0),
    ],
)
def test_the_least_capacity_and_delta_meet_the_goal_and_one_percent_less_does_not(
    model, family, delta, capacity, goal
):
    room, band = (
        fi.min_capacity(model, delta, goal, family=family),
        fi.min_delta(model, capacity, goal, family=family),
    )
    by_room = fi.solve_grid(model, [room, 0.99 * room], policies=family(delta)).inefficiency.ravel()
    by_band = fi.solve_grid(
        model, capacity, policies=[family(band), family(0.99 * band)]
    ).inefficiency.ravel()
    assert by_room[0] <= goal < by_room[1] and by_band[0] <= goal < by_band[1]


def test_tuning_needs_less_room_and_an_easy_goal_needs_nothing():
    model = replace(fi.paper.normal, stockout_cost=20)
    assert fi.min_capacity(model, 0.3, 0.05, tune=True) < 0.97 * fi.min_capacity(model, 0.3, 0.05)
    assert fi.min_delta(model, 50, 1) == fi.min_capacity(model, 0.2, 100) == 0


def test_an_unreachable_goal_gives_the_best_that_can_be_had():
    with pytest.raises(ValueError, match=r"the best is 0\.091"):
        fi.min_delta(fi.paper.normal, 5, 1e-6)
    with pytest.raises(ValueError, match="the best is .* as far as the search goes"):
        fi.min_capacity(fi.paper.food_bank, 0, 1e-12, horizon=2000, replications=4)


def test_the_frontier_is_ordered_and_its_differences_are_paired():
    result = fi.frontier(fi.paper.poisson_exponential, 40, [0.2, 0.5], horizon=10_000)
    assert (np.diff(list(result.inefficiency.values()), axis=0) < 0).all()
    gain = result.difference("bang_bang", "target")
    assert (
        abs(gain.mean - (result.inefficiency["bang_bang"] - result.inefficiency["target"])) < 4.5 * gain.se
    ).all()
    paired = result.simulation.difference(fi.BangBang(0.2), fi.Static())
    assert paired.se < result.simulation.inefficiency_se[0, 0] / 2
    assert len(result.to_pandas()) == 8 and len(result.plot().lines) == 4
