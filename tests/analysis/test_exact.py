"""The exact solver against reference values, closed forms and simulation."""

from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from fairinv._specs.models import layout_of
from helpers import BERNOULLI, RENEWAL, assert_same, assert_within_error, reference, rows
from scipy import stats

LONG_RUN = reference("exact").query("horizon == inf")
SAMPLES = np.random.default_rng(0).gamma(2, 2, 200)


@pytest.mark.parametrize(("scenario", "policy"), LONG_RUN.groupby(["scenario", "policy"]).groups)
def test_reference_values(scenario, policy):
    table, rule = (
        LONG_RUN.query("scenario == @scenario and policy == @policy"),
        fi.Target if policy == "target" else fi.BangBang,
    )
    result = fi.solve_grid(
        getattr(fi.paper, scenario), table.capacity.unique(), policies=map(rule, table.delta.unique())
    )
    for name in ("overflow", "stockout"):
        np.testing.assert_allclose(getattr(result, name).ravel(), table[name], rtol=2e-4)


@pytest.mark.parametrize("row", rows(reference("bernoulli")))
def test_lattice_inputs_are_solved_on_their_lattice(row):
    result = fi.solve_grid(BERNOULLI, row.capacity, row.delta)
    for name in ("overflow", "stockout", *RENEWAL):
        assert getattr(result, name).item() == pytest.approx(getattr(row, name), rel=1e-7)


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("beta", [2, 1e-6, 1e9])
def test_laplace_closed_form(rtol, beta):
    result = fi.solve_grid(
        fi.Model(fi.Exponential(beta), fi.Exponential(beta)), beta * np.array([0.5, 5, 30]), 0, rtol=rtol
    )
    for losses in (result.overflow, result.stockout):
        np.testing.assert_allclose(losses[:, 0], beta**2 / (result.capacities + 2 * beta), rtol=rtol)


def test_accuracy_is_relative_down_to_1e_minus_250():
    # A walk of steps of 1, up with chance 0.1, has a geometric stationary law.
    result = fi.solve_grid(
        fi.Model(fi.Discrete([0, 2], [0.9, 0.1]), fi.Constant(1)), 260, policies=fi.Static(1)
    )
    assert result.overflow.item() == pytest.approx(0.1 * 8 / 9 * 9.0**-260, rel=1e-9, abs=0)
    loose, tight = (fi.solve_grid(None, 1000, 0.5, rtol=rtol).overflow.item() for rtol in (1e-2, 1e-4))
    assert 0 < tight < 1e-200 and loose == pytest.approx(tight, rel=1e-2, abs=0)


MODELS = {
    "gamma": fi.Model(stats.gamma(0.7, scale=6), stats.gamma(3, scale=1.5), 2, 0.5),
    "lognormal": fi.Model(stats.lognorm(0.8, scale=3), stats.nbinom(3, 0.4)),
    "empirical": fi.Model(fi.Empirical(SAMPLES), fi.Normal(4, 1)),
    "periodic": fi.Model(
        fi.Periodic([fi.Exponential(3), fi.Normal(6, 1)]), fi.Periodic([fi.Normal(3, 1), fi.Poisson(5)])
    ),
    "censored": fi.Model(fi.Normal(1, 2), fi.Normal(1, 1)),
    "pareto": fi.Model(stats.pareto(3.5, scale=3), stats.uniform(2, 4)),
    "counts": fi.Model(fi.Poisson(5), fi.Poisson(5)),
    "wide counts": fi.Model(stats.nbinom(5, 1e-3), fi.Poisson(1e6)),
    "partitioned": replace(fi.paper.food_bank, storage="partitioned", overflow_cost=[1, 2, 3, 4, 5]),
}


@pytest.mark.parametrize("name", MODELS)
def test_it_agrees_with_simulation_and_its_error_covers_a_tighter_solve(name):
    model, layout = MODELS[name], layout_of(MODELS[name])
    delta, capacity = 0.2 * layout.proportional[0], 3 * layout.mean_supply.sum()
    rules = [fi.Static(), fi.BangBang(delta, threshold=0.4), fi.Target(delta, level=0.6)]
    loose, tight = (fi.solve_grid(model, capacity, policies=rules, rtol=rtol) for rtol in (3e-3, 3e-5))
    simulated = fi.run_grid(model, capacity, policies=rules, horizon=50_000, replications=40, warmup=500)
    for statistic in ("inefficiency", "overflow", "stockout", "cycle_length_sd", *RENEWAL):
        assert_within_error(simulated, statistic, getattr(tight, statistic))
    for loss in ("overflow", "stockout"):
        assert (abs(getattr(loose, loss) - getattr(tight, loss)) <= getattr(loose, f"{loss}_error")).all()
    np.testing.assert_allclose(tight.envy, simulated.envy, atol=1e-9)


@pytest.mark.parametrize("model", [fi.paper.poisson_exponential, BERNOULLI])
@pytest.mark.parametrize("level", [0, 1])
def test_a_threshold_on_a_boundary(model, level):
    rules = [fi.BangBang(0.2, threshold=level), fi.Target(0.2, level=level)]
    exact, simulated = (
        fi.solve_grid(model, 6, policies=rules),
        fi.run_grid(model, 6, policies=rules, warmup=200),
    )
    for name in ("overflow", "stockout", "full_fraction", "empty_fraction", "crossing_rate"):
        assert_within_error(simulated, name, getattr(exact, name))


@pytest.mark.parametrize(
    ("supply", "policy", "expected"),
    [
        (fi.Constant(5), fi.Static(), (0, 0, 0, 0)),
        (fi.Normal(5, 0), fi.BangBang(0.3), (0, 0, 0, 0)),
        (fi.Constant(5), fi.Static(0.9), (0.5, 0, 1, 0)),
        (fi.Poisson(0), fi.Static(1), (0, 5, 0, 1)),
        (stats.uniform(0, 4), fi.Static(1), (0, 3, 0, 1)),
        (stats.uniform(4.9, 0.2), fi.BangBang(0.2), (0, 0, 0, 0)),
        (fi.Periodic([fi.Constant(value) for value in (np.pi, np.e, 2**0.5)]), fi.Static(), (0, 0, 0, 0)),
        (
            fi.Periodic([fi.Constant(30), fi.Constant(0), fi.Constant(0)]),
            fi.Static(),
            (10 / 3, 10 / 3, 1 / 3, 2 / 3),
        ),
    ],
)
def test_degenerate_chains_get_the_answer_for_their_start(supply, policy, expected):
    result = fi.solve_grid(fi.Model(supply, fi.Constant(5)), 10, policies=policy)
    found = [
        getattr(result, name).item() for name in ("overflow", "stockout", "full_fraction", "empty_fraction")
    ]
    assert found == pytest.approx(expected, rel=1e-7, abs=0)


def test_threads_and_other_cells_change_no_bit():
    whole = fi.solve_grid(fi.paper.poisson_exponential, [10, 30], [0.1, 0.3], threads=2)
    assert_same(fi.solve_grid(fi.paper.poisson_exponential, [10, 30], [0.1, 0.3], threads=1), whole)
    assert fi.solve_grid(fi.paper.poisson_exponential, 10, 0.3).overflow == whole.overflow[0, 1]


def test_an_rtol_out_of_reach_warns_and_reports_what_was_reached():
    with pytest.warns(fi.AccuracyWarning, match="rtol=1e-14"):
        result = fi.solve_grid(None, 3, 0.2, rtol=1e-14)
    assert 1e-14 < (result.overflow_error / result.overflow).item() < 1e-8


@pytest.mark.parametrize(
    "arguments",
    [
        {"model": fi.paper.food_bank},
        {"policies": fi.Greedy()},
        {"policies": fi.Hindsight(0.1)},
        {"policies": fi.Custom(print)},
        {"model": fi.Model(fi.Resampled([1, 2], 2), fi.Constant(1))},
    ],
)
def test_what_it_cannot_solve_points_to_run_grid(arguments):
    with pytest.raises(ValueError, match="run_grid"):
        fi.solve_grid(**arguments)


def test_the_stationary_distribution():
    # For Laplace steps it is flat inside, and each boundary holds as much as a stretch of β.
    law = fi.stationary_distribution(fi.Model(fi.Exponential(2), fi.Exponential(2)), 10, fi.Static())
    assert law.probability.sum() == pytest.approx(1) and law.mean() == pytest.approx(5)
    np.testing.assert_allclose(law.density[1:-1], 1 / 14, rtol=2e-3)
    np.testing.assert_allclose(law.probability[[0, -1]], 2 / 14, rtol=2e-3)
    np.testing.assert_allclose(fi.stationary_distribution(BERNOULLI, 4, fi.Static()).probability, 1 / 9)
    assert law.plot().get_yscale() == "log"
