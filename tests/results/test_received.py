"""What people receive. The reference values are checked with the ladders and formulas that they are for."""

from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest

SHARING = replace(fi.paper.poisson_exponential, shortfall="share")


def figures(received):
    return np.array(
        [
            received.mean,
            received.sd,
            received.welfare(),
            received.welfare(1),
            *map(received.quantile, (0, 0.1, 0.5, 0.99, 1)),
        ]
    )


@pytest.mark.parametrize(
    ("model", "rule"),
    [
        (fi.paper.normal, fi.BangBang(0.3)),
        (fi.paper.normal, fi.Target(0.3)),
        (fi.paper.normal, fi.Formula("0.001 * stock / capacity")),
        (fi.paper.poisson_exponential, fi.Greedy()),
        (SHARING, fi.Static(3)),
        (fi.Model(fi.Bernoulli(0.3), fi.Poisson(1), shortfall="share"), fi.BangBang(0.2, 0.5)),
        (SHARING, fi.Custom(lambda t, stock, supply, demand, capacity: stock / capacity)),
        (replace(fi.paper.food_bank, shortfall="share", baseline="eisenberg_gale"), fi.BangBang(0.3)),
    ],
)
def test_one_replication_agrees_with_its_path(model, rule):
    settings = {"horizon": 3000, "warmup": 70}
    path = fi.simulate(model, 12, rule, **settings).received
    grid = fi.run_grid(model, 12, policies=rule, replications=1, received=True, **settings).received
    for name in ("mean", "sd", "nothing"):
        np.testing.assert_allclose(getattr(grid, name)[0, 0], getattr(path, name), 1e-9)
    assert (abs(figures(grid)[:, 0, 0] - figures(path)) <= 0.002 * path.mean).all()
    np.testing.assert_allclose(grid.gini[0, 0], path.gini, atol=0.002)
    assert np.isnan(grid.gini_se).all()


def test_the_measures_of_a_path_worked_by_hand():
    received = fi.replay([0, 3, 9, 5], [1, 3, 1, 0], 9, fi.Greedy(), initial_fill=0).received
    assert (received.mean, received.nothing) == pytest.approx((2.4, 0.2))
    assert received.gini == pytest.approx((3 * 1 + 9 + 3 * 8) / 25 / 2.4)
    assert [received.quantile(q) for q in (0, 0.2, 0.21, 0.8, 0.81)] == [0, 0, 1, 1, 9]
    assert [received.welfare(a) for a in (0, 0.5, 1, 3)] == pytest.approx([2.4, 1.2**2, 0, 0])


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_units_do_not_matter(unit):
    def run(unit):
        model = fi.Model(fi.Normal(5 * unit, unit), fi.Normal(5, 1), shortfall="share")
        received = fi.run_grid(
            model, 9 * unit, policies=fi.Target(0.3 * unit), horizon=500, received=True
        ).received
        return np.array([*figures(received), received.welfare(200)]) / unit

    np.testing.assert_allclose(run(unit), run(1), atol=0.004)


def test_standard_errors_cover_the_truth():
    def run(**settings):
        got = fi.run_grid(SHARING, 15, policies=fi.Target(0.8), warmup=50, received=True, **settings).received
        values = [got.mean, got.sd, got.gini, got.welfare(), got.quantile(0.5)]
        return np.ravel(values), np.ravel(
            [got.mean_se, got.sd_se, got.gini_se, got.welfare_se(), got.quantile_se(0.5)]
        )

    truth, _ = run(horizon=100_000, seed=1000)
    values, errors = np.array(
        [run(horizon=300, replications=32, seed=seed) for seed in range(200)]
    ).transpose(1, 0, 2)
    assert ((abs(values - truth) <= 2 * errors).mean(axis=0) >= 0.89).all()
    np.testing.assert_allclose(errors.mean(axis=0), values.std(axis=0), rtol=0.2)


def test_the_solver_weighs_each_season_by_its_own_crowd():
    model = fi.Model(
        fi.Periodic([fi.Normal(9, 1), fi.Normal(1, 1)]), fi.Periodic([fi.Poisson(1), fi.Poisson(9)])
    )
    exact = fi.solve_grid(model, 16, 0.5, received=True).received
    simulated = fi.run_grid(model, 16, 0.5, warmup=100, received=True).received
    assert abs(exact.mean - simulated.mean) < 4.5 * simulated.mean_se


def test_what_cannot_be_given_says_what_to_use():
    with pytest.raises(AttributeError, match="received=True"):
        _ = fi.run_grid(None, 10, 0, horizon=10).received
    partitioned = replace(fi.paper.food_bank, storage="partitioned")
    for model, rule in ((SHARING, fi.Static()), (None, fi.Target(0.1)), (partitioned, fi.BangBang(0.1))):
        with pytest.raises(ValueError, match="run_grid"):
            fi.solve_grid(model, 10, policies=rule, received=True)
    bound = fi.run_grid(
        None, 10, policies=[fi.Hindsight(0.1), fi.Static()], horizon=10, received=True
    ).received
    assert np.isnan(figures(bound)[:, 0, 0]).all()
    assert (bound.sd[0, 1], bound.gini[0, 1]) == (0, 0)
    assert np.isnan(fi.simulate(fi.paper.normal, 10, fi.Hindsight(0.1), horizon=10).received.mean)


def test_asking_changes_no_other_figure_and_reaches_the_tables():
    plain, asked = (
        fi.run_grid(fi.paper.food_bank, 50, [0, 0.2], horizon=200, received=flag) for flag in (False, True)
    )
    assert asked.to_pandas()[plain.to_pandas().columns].equals(plain.to_pandas())
    np.testing.assert_allclose(asked.received.mean, asked.by_type["utility"])
    np.testing.assert_array_equal(asked.to_pandas("type")["received_gini"], asked.received.gini.ravel())
    assert asked.to_xarray()["received_welfare"].dims == ("capacity", "policy", "type")
    assert len(asked.received.plot().lines) == 6


@pytest.mark.parametrize("warmup", [0, 300])
def test_a_cell_that_shares_its_path_with_other_capacities_gives_its_own_bits(warmup):
    rules, capacities = [fi.Target(0.1), fi.Target(0.4), fi.Greedy()], np.linspace(10, 120, 60)
    run = {"policies": rules, "horizon": 3000, "replications": 3, "warmup": warmup, "received": True}
    whole = fi.run_grid(None, capacities, **run).received
    for row in (0, 11, 25, 59):
        alone = fi.run_grid(None, capacities[row], **run).received
        for measure in ("mean", "sd", "gini", "nothing"):
            assert getattr(whole, measure)[row].tolist() == getattr(alone, measure)[0].tolist()


def test_a_large_grid_has_the_histograms_of_its_capacities_run_alone():
    # So many formulas are counted two capacities at a time, which makes three blocks.
    policies = [fi.Formula(f"clip(1 + {slope / 1000} * (stock - 5), 0.5, 1.5)") for slope in range(10, 40)]
    capacities = [8, 10, 12, 14, 16]
    settings = {"policies": policies, "horizon": 300, "replications": 16, "received": True}
    whole = fi.run_grid(capacities=capacities, **settings)
    for row, capacity in enumerate(capacities):
        alone = fi.run_grid(capacities=[capacity], **settings)
        np.testing.assert_array_equal(whole.overflow[row], alone.overflow[0])
        for name in ("mean", "gini", "gini_se"):
            np.testing.assert_array_equal(
                getattr(whole.received, name)[row], getattr(alone.received, name)[0]
            )
