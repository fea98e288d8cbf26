"""The paper's results, seen in the product's numbers."""

import math

import fairinv as fi
import numpy as np
import pytest
from fairinv import theory
from helpers import BERNOULLI
from scipy import stats

BOUNDED = fi.Model(stats.uniform(2, 6), stats.randint(3, 8))


@pytest.mark.parametrize("policy", [fi.Static(), fi.BangBang(0.2)])
def test_proposition_1_brackets_the_losses(policy):
    result = fi.run_grid(BOUNDED, 12, policies=policy)
    bounds = theory.loss_bounds(BOUNDED, policy, result.full_fraction.item(), result.empty_fraction.item())
    for name in ("overflow", "stockout"):
        low, high = getattr(bounds, name)
        assert 0 < low < getattr(result, name).item() < high < math.inf


def test_proposition_1s_constant_is_the_mean_excess():
    assert theory.loss_bounds(BERNOULLI, fi.Static(), 1, 1).overflow == pytest.approx((0.25, 1))


def test_theorem_1_gives_the_boundary_fractions():
    result = fi.run_grid(fi.paper.poisson_exponential, [10, 30], [0, 0.3])
    found = theory.boundary_fractions(
        result.exit_time_full, result.exit_time_empty, result.return_prob_full, result.return_prob_empty
    )
    np.testing.assert_allclose(found, (result.full_fraction, result.empty_fraction), rtol=5e-3)


def test_the_proportional_rule_falls_as_one_over_capacity():
    result = fi.run_grid(None, [40, 80, 160], policies=fi.Static(), warmup=20_000, horizon=200_000)
    np.testing.assert_allclose(result.inefficiency[:, 0] * result.capacities, 2, rtol=0.08)


@pytest.mark.parametrize("allocation", [0.9, 1.1])
def test_other_static_rules_lose_their_drift_at_any_capacity(allocation):
    result = fi.run_grid(None, [50, 200], policies=fi.Static(allocation), warmup=2000)
    np.testing.assert_allclose(result.inefficiency, 0.5, rtol=0.02)


def test_bang_bang_decays_exponentially():
    result = fi.run_grid(None, [20, 30, 40, 50], 0.1, horizon=200_000)
    slopes = -np.diff(np.log(result.inefficiency[:, 0])) / 10
    np.testing.assert_allclose(slopes, theory.decay_rate(fi.paper.normal, fi.BangBang(0.1)), rtol=0.12)


def test_hindsight_decays_as_delta_times_capacity_on_theorem_5s_instance():
    result = fi.run_grid(
        BERNOULLI,
        [4, 8, 12, 16],
        policies=[fi.Hindsight(0.05), fi.Hindsight(0.1)],
        horizon=1_000_000,
        replications=32,
    )
    rates = -np.diff(np.log(result.inefficiency), axis=0) / 4 / result.deltas
    assert rates.min() > 3.5 and rates.max() < 6


@pytest.mark.parametrize(
    ("model", "policy", "capacity"),
    [
        (fi.paper.normal, fi.BangBang(0.3), 150),
        (fi.paper.normal, fi.Target(0.3, 1.02, 0.3), 200),
        (fi.paper.poisson_exponential, fi.BangBang(0.8), 350),
        (fi.paper.seasonal, fi.BangBang(0.3), 100),
        (BERNOULLI, fi.BangBang(0.1), 100),
        (fi.Model(fi.Normal(5, 1), fi.Normal(5, 1), stockout_cost=0), fi.Static(1.05), 100),
    ],
)
def test_the_slope_of_log_inefficiency_tends_to_the_decay_rate(model, policy, capacity):
    logs = np.log(
        fi.solve_grid(model, [capacity, capacity + 60], policies=policy, rtol=1e-3).inefficiency[:, 0]
    )
    assert (logs[0] - logs[1]) / 60 == pytest.approx(theory.decay_rate(model, policy), rel=5e-3)


def test_decay_rate_in_closed_form_and_at_its_extremes():
    # For Normal steps, θ = 2 |drift| / variance, and the boundary is half a store away.
    assert theory.decay_rate(fi.Model(fi.Normal(50, 2), fi.Constant(1)), fi.BangBang(1)) == pytest.approx(
        0.125
    )
    assert theory.decay_rate(fi.paper.normal, fi.Static()) == 0
    assert theory.decay_rate(BERNOULLI, fi.BangBang(1)) == math.inf


@pytest.mark.parametrize(
    "supply", [stats.pareto(3), stats.lognorm(0.1), stats.weibull_min(0.8), stats.zipf(4)]
)
def test_heavy_tails_have_no_decay_rate(supply):
    with pytest.raises(ValueError, match="heavy tail"):
        theory.decay_rate(fi.Model(supply, fi.Poisson(3)), fi.BangBang(0.1))


def test_birth_death_closed_forms():
    np.testing.assert_allclose(theory.birth_death(9), 0.1)
    ratio, law = 0.7 / 0.5, theory.birth_death(10, p=0.3, delta=0.1)
    assert law[0] == law[-1] == pytest.approx(1 / (2 * (ratio**5 - 1) / (ratio - 1) + ratio**5))


def test_theorem_4s_conditions_and_the_sufficient_delta():
    assert theory.drift_conditions(BERNOULLI, 0.1)
    assert not theory.drift_conditions(BERNOULLI, 0)
    assert tuple(theory.drift_conditions(fi.Model(stats.uniform(4, 2), fi.Constant(5)), 0.5)) == (
        True,
        False,
        False,
    )
    assert theory.sufficient_delta(BOUNDED) == pytest.approx(3 * 10 / (5 * 6.5))
    assert theory.drift_conditions(BOUNDED, theory.sufficient_delta(BOUNDED))
