"""What must hold on every path: the same bits, conservation, and agreement with NumPy."""

import dataclasses

import fairinv as fi
import numpy as np
import pytest
import strategies
from helpers import BERNOULLI, RENEWAL, assert_same
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

ANY_MODEL = strategies.models | strategies.multi_models()
PERISHABLE = [
    dataclasses.replace(fi.paper.normal, shelf_life=7),
    dataclasses.replace(fi.paper.poisson_exponential, shelf_life=300, shortfall="share"),
    dataclasses.replace(fi.paper.food_bank, shelf_life={"meat": 2, "rice": 5}, shortfall="share"),
]
RULES = [fi.Static(), fi.BangBang(0.2), fi.Target(0.3, level=0.4), fi.Greedy()]


@given(ANY_MODEL, st.data())
def test_rust_and_numpy_agree_on_the_same_draws(model, data):
    arguments = {
        "capacities": data.draw(st.lists(strategies.capacities, min_size=1, max_size=3)),
        "policies": data.draw(st.lists(strategies.policies(model), min_size=1, max_size=3)),
        "horizon": data.draw(st.integers(1, 200)),
        "warmup": data.draw(st.sampled_from([0, 70])),
        "initial_fill": data.draw(strategies.tenths(0, 1)),
        "replications": 3,
    }
    assert_same(fi.run_grid(model, **arguments), fi.reference.run_grid(model, **arguments), 1e-7, 1e-6)


@pytest.mark.parametrize("policies", [RULES, RULES[:2]])
@pytest.mark.parametrize(
    "model",
    [fi.paper.normal, fi.paper.seasonal, fi.paper.poisson_exponential, fi.paper.food_bank, *PERISHABLE],
)
def test_one_seed_gives_the_same_bits_at_every_simd_level_and_thread_count(model, policies, monkeypatch):
    def run(threads):
        return fi.run_grid(
            model, np.linspace(5, 90, 11), policies=policies, horizon=3001, replications=11, threads=threads
        )

    expected = run(1)
    for threads, level in enumerate(fi.build_info()["simd_available"], 2):
        monkeypatch.setenv("FAIRINV_SIMD", level)
        assert fi.build_info()["simd"] == level
        assert_same(run(threads), expected)


@pytest.mark.parametrize("model", [fi.paper.seasonal, fi.paper.food_bank, *PERISHABLE])
def test_a_cell_does_not_depend_on_the_rest_of_the_grid(model):
    settings = {"horizon": 2000, "replications": 40, "warmup": 33}
    whole = fi.run_grid(model, np.arange(10, 30), policies=RULES, **settings).to_pandas()
    for column, policy in enumerate(RULES):
        alone = fi.run_grid(model, 12, policies=policy, **settings).to_pandas()
        assert alone.iloc[0].equals(whole.iloc[2 * len(RULES) + column])


@pytest.mark.parametrize("model", [fi.paper.normal, fi.paper.seasonal, BERNOULLI])
@pytest.mark.parametrize("start", [{}, {"warmup": 300, "initial_fill": 0.3}])
def test_capacities_that_share_a_path_for_a_while_each_get_their_own_numbers(model, start):
    level = start.get("initial_fill", 0.5)
    rules = [fi.Static(), fi.BangBang(0.05, None, level), fi.Target(0.1, None, level), fi.BangBang(0.2)]
    capacities, settings = np.geomspace(2, 400, 70).round(), {"horizon": 3000, "replications": 4, **start}
    together = fi.run_grid(model, capacities, policies=rules, **settings).to_pandas()
    assert (together.boundary_hits == 0).any() and (together.boundary_hits > 0).any()
    for row in range(0, 70, 3):
        alone = fi.run_grid(model, capacities[row], policies=rules, **settings).to_pandas()
        assert alone.equals(together.iloc[4 * row : 4 * row + 4].reset_index(drop=True))


@pytest.mark.parametrize("baseline", ["equal", "eisenberg_gale"])
@pytest.mark.parametrize("storage", ["shared", "partitioned"])
def test_rust_and_numpy_agree_long_after_envy_has_settled(baseline, storage):
    model = dataclasses.replace(fi.paper.food_bank, baseline=baseline, storage=storage)
    arguments = {"capacities": [10, 40], "deltas": [0, 0.3], "horizon": 2000, "replications": 3}
    assert_same(fi.run_grid(model, **arguments), fi.reference.run_grid(model, **arguments), 1e-9, 1e-9)


@given(ANY_MODEL, strategies.capacities, st.data())
def test_simulate_gives_the_path_that_the_grid_counted_and_it_conserves_stock(model, capacity, data):
    policy, settings = (
        data.draw(strategies.policies(model)),
        {"horizon": 300, "seed": 5, "warmup": data.draw(st.sampled_from([0, 9]))},
    )
    path, grid = (
        fi.simulate(model, capacity, policy, replication=2, **settings),
        fi.run_grid(model, capacity, policies=policy, replications=5, **settings),
    )
    for name in ("inefficiency", "overflow", "stockout", "spoilage", "short_visits", "envy", *RENEWAL):
        np.testing.assert_array_equal(getattr(path, name), grid.per_replication(name)[0, 0, 2], name)

    several = isinstance(model, fi.MultiModel)
    given = (
        np.einsum("pt,ptr->pr", path.demand, path.allocation) if several else path.demand * path.allocation
    )
    change = np.diff(path.stock, axis=0, prepend=[path.initial_stock])
    bought = path.stockouts * (model.shortfall == "buy")
    np.testing.assert_allclose(
        path.supply + bought, given + path.overflows + path.spoilages + change, atol=1e-6
    )
    assert path.overflows.sum() / 300 == pytest.approx(path.overflow, abs=1e-12)
    assert path.stock.min() >= 0 and path.stock.reshape(300, -1).sum(axis=1).max() <= capacity * (1 + 1e-9)
    if not isinstance(policy, fi.Hindsight):
        assert len(path.cycle_lengths) == path.cycles


@given(strategies.models, strategies.capacities, st.data())
def test_no_rule_in_the_band_beats_hindsight_on_any_path(model, capacity, data):
    rule = data.draw(strategies.policies(model, (fi.BangBang, fi.Target)))
    center = rule.center or model.supply.mean() / model.demand.mean()
    erratic = fi.Custom(lambda t, stock, *_: center + rule.delta / 2 * np.sin(t + 7 * stock))
    result = fi.run_grid(
        model,
        capacity,
        policies=[fi.Hindsight(rule.delta, center), rule, erratic],
        horizon=150,
        replications=6,
    )
    costs = result.per_replication()[0]
    assert (costs[0] <= costs[1:] + 1e-9).all()
    assert np.isnan(result.envy[0, 0]) and np.isnan(result.crossing_rate[0, 0])


@given(ANY_MODEL, strategies.capacities, st.data())
def test_allocate_returns_what_the_kernel_gave(model, capacity, data):
    policy = data.draw(strategies.policies(model, (fi.Static, fi.BangBang, fi.Target, fi.Greedy)))
    path = fi.simulate(dataclasses.replace(model, shortfall="buy"), capacity, policy, horizon=12)
    for period in range(1, 12):
        found = policy.allocate(
            path.stock[period - 1], path.supply[period], path.demand[period], capacity, model=model
        )
        np.testing.assert_allclose(found, path.allocation[period], rtol=1e-6, atol=1e-6)


def test_a_custom_rule_sees_the_same_draws_and_ties():
    mine = fi.Custom(lambda t, stock, supply, demand, capacity: np.where(stock >= capacity / 2, 0.55, 0.45))
    result = fi.run_grid(BERNOULLI, [4, 10], policies=[mine, fi.BangBang(0.1)], horizon=2000, replications=5)
    np.testing.assert_allclose(result.inefficiency[:, 0], result.inefficiency[:, 1], rtol=1e-9)
    np.testing.assert_array_equal(result.boundary_hits[:, 0], result.boundary_hits[:, 1])


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_units_do_not_matter(scale):
    plain, scaled = (
        fi.run_grid(fi.Model(fi.Discrete([0, unit], [0.5, 0.5]), fi.Constant(1)), 4 * unit, 0.1 * unit)
        for unit in (1, scale)
    )
    assert scaled.inefficiency == pytest.approx(scale * plain.inefficiency, rel=1e-9)
    for name in RENEWAL:
        assert getattr(scaled, name) == getattr(plain, name)


def test_nothing_seen_is_nan_and_periods_with_nobody_cause_no_envy():
    result = fi.run_grid(None, 100, 0.5, replications=3)
    assert (
        result.boundary_hits == 0
        and np.isnan([result.exit_time_full, result.return_prob_empty, result.cycle_length]).all()
    )
    assert fi.replay([0, 9, 0], [1, 0, 0], 4, fi.BangBang(0.5, center=1)).envy == 0


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(9, 1),
        stats.expon(1, 2),
        stats.gamma(0.4, scale=3),
        stats.lognorm(0.7, scale=2),
        stats.pareto(3),
        stats.beta(2, 5),
        stats.uniform(1, 2),
        stats.weibull_min(1.5),
        stats.poisson(7),
        stats.poisson(900),
        stats.nbinom(2.5, 0.3),
        stats.binom(30, 0.2),
        stats.logistic(1, 2),
        stats.geom(0.2),
    ],
    ids=lambda law: law.dist.name,
)
def test_draws_follow_their_distribution_censored_at_zero(law):
    model = fi.Model(law, fi.Constant(1))
    draws = fi.simulate(model, 1, fi.Static(), horizon=100_000).supply
    points = np.maximum(law.ppf(np.linspace(0.001, 0.999, 60)), 0)
    assert abs((draws[:, None] <= points).mean(axis=0) - law.cdf(points)).max() < 1.9 / len(draws) ** 0.5
    assert abs(draws.mean() - model.supply.mean()) < 4.5 * draws.std() / len(draws) ** 0.5


def test_normal_draws_are_independent_and_have_their_tails():
    scores = (
        fi.simulate(fi.Model(fi.Normal(20, 1), fi.Constant(1)), 1, fi.Static(), horizon=2_000_000).supply - 20
    )
    assert (abs(scores) > 3.5).sum() == pytest.approx(4e6 * stats.norm.sf(3.5), rel=0.13)
    for lag in (1, 2, 32, 64):
        for series in (scores, scores**2):
            assert abs(np.corrcoef(series[lag:], series[:-lag])[0, 1]) < 3e-3


def test_a_cycle_starts_with_its_first_distribution():
    model = fi.Model(fi.Periodic([fi.Constant(1), fi.Constant(2), fi.Constant(3)]), fi.Constant(1))
    assert fi.simulate(model, 5, fi.Static(), horizon=5).supply.tolist() == [1, 2, 3, 1, 2]
