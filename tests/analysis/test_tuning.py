"""Tuning any family, for either objective, and where losses are rare."""

from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from fairinv._analysis import scoring

NORMAL = fi.paper.normal
SHARING = fi.Model(fi.Exponential(5), fi.Poisson(5), shortfall="share")
SHORT = {"horizon": 2000, "replications": 16}
LINE = "center + k * (stock / capacity - 0.5)"


def test_a_function_family_finds_the_best_target():
    model = replace(NORMAL, stockout_cost=5)
    over = {"center": (0.5, 1.5), "level": (0, 1)}
    best = fi.optimize(model, 15, family=lambda center, level: fi.Target(0.2, center, level), over=over)
    assert best.method == "exact"
    assert best.policy == fi.Target(0.2, **best.parameters)
    assert best.value == pytest.approx(fi.optimize(model, 15, 0.2).value, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "family"),
    [
        (NORMAL, LINE),
        (replace(NORMAL, shortfall="share"), fi.Formula(LINE, k=0.9)),
        (replace(fi.paper.food_bank, storage="partitioned"), "center + k * (5 * stock / capacity - 0.5)"),
    ],
)
def test_the_best_line_is_as_steep_as_the_envy_budget_allows(model, family):
    best = fi.optimize(model, 10, 0.2, family=family, over={"k": (0, 1)}, horizon=500, replications=16)
    # From an empty store to a full one, the line rises by k.
    assert best.parameters["k"] == pytest.approx(0.2, rel=0.01)


def test_the_best_welfare_beats_a_sweep_on_other_draws():
    text = "k * (stock + supply) / max(demand, 1)"
    best = fi.optimize(
        SHARING, 30, family=text, over={"k": (0, 1)}, objective="welfare", aversion=0.8, **SHORT
    )
    rules = [best.policy, *(fi.Formula(text, k=k) for k in np.linspace(0.1, 1, 10))]
    swept = fi.run_grid(SHARING, 30, policies=rules, seed=7, received=True).received.welfare(0.8)[0]
    assert swept[0] > 0.999 * swept.max()
    assert best.value == best.welfare == pytest.approx(swept[0], abs=4 * best.error)


def test_a_loss_too_rare_to_simulate_is_tuned_as_the_solver_would():
    # A shelf life that never binds hides the model from the solver, which still knows the truth.
    best = fi.optimize(replace(NORMAL, shelf_life=40), 40, 0.4, family=fi.BangBang, center=1)
    truth = fi.solve_grid(NORMAL, 40, policies=best.policy).inefficiency.item()
    assert best.method == "estimate"
    assert best.value == pytest.approx(truth, abs=4 * best.error)
    assert truth < 1.15 * fi.optimize(NORMAL, 40, 0.4, family=fi.BangBang, center=1).value


def test_a_search_that_runs_out_of_effort_warns(monkeypatch):
    monkeypatch.setattr(scoring, "_SEARCH_BUDGET", 1)
    with pytest.warns(fi.AccuracyWarning, match="before it settled"):
        fi.optimize(replace(NORMAL, shelf_life=40), 40, 0.4, family=fi.BangBang, **SHORT)


def test_rtol_sets_the_error_of_simulated_figures():
    model = replace(NORMAL, shelf_life=4)
    settings = {"horizon": 300, "replications": 8, "rtol": 0.01}
    best = fi.optimize(model, 10, 0.2, **settings)
    assert 0 < best.error <= 0.01 * best.value
    curves = fi.frontier(model, 10, [0.2], **settings)
    assert 0 < curves.error["bang_bang"] <= 0.01 * curves.inefficiency["bang_bang"]
    delta = fi.min_delta(model, 10, 0.06, **settings)
    assert fi.run_grid(model, 10, delta).inefficiency == pytest.approx(0.06, rel=0.04)


@pytest.mark.parametrize(
    "search",
    [
        lambda **how: fi.optimize(NORMAL, 5, 0.2, **how),
        lambda **how: fi.frontier(NORMAL, 5, [0.2], horizon=100, **how),
        lambda **how: fi.min_capacity(NORMAL, 0.2, 0.1, **how),
        lambda **how: fi.min_delta(NORMAL, 10, 0.1, **how),
    ],
)
def test_every_search_shows_progress_and_checks_rtol(search, capsys):
    search(progress=True, rtol=1e-3)
    assert "100%" in capsys.readouterr().err
    with pytest.raises(ValueError, match="rtol=0"):
        search(rtol=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "delta is missing"),
        ({"family": fi.Formula(LINE, k=1)}, "over="),
        ({"family": LINE, "over": {"k": (1, 0)}}, "low < high"),
        ({"family": LINE, "over": {"k": 1}}, "pair of bounds"),
        ({"family": LINE, "over": {"k": (0, 1), "z": (0, 1)}}, "'z'.*not a parameter"),
        ({"family": lambda k: k, "over": {"k": (0, 1)}}, "not a policy"),
        ({"family": lambda k: fi.Static(k), "over": {"z": (0, 1)}}, "cannot be called with z"),
        ({"family": LINE, "over": {"k": (0.5, 1)}, "delta": 0.1}, "least is 0.5"),
        ({"delta": 0.1, "objective": "welfare"}, "shortfall='share'"),
    ],
)
def test_bad_arguments_name_the_fix(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fi.optimize(NORMAL, 5, horizon=200, replications=4, **arguments)


def test_the_frontier_sets_tuned_against_tuned_and_says_what_hindsight_bounds():
    found = fi.frontier(NORMAL, 100, [0.5], horizon=100, tune=True)
    assert found.inefficiency["tuned_bang_bang"] / found.inefficiency["target"] == pytest.approx(
        7.7, abs=0.05
    )
    assert "same centre" in repr(found)
    assert "centre" in found.plot().lines[-1].get_label()


def test_the_frontier_has_the_optimal_policy_only_where_there_is_a_calendar_to_see():
    delivery = fi.Periodic([fi.Normal(15, 2), fi.Constant(0), fi.Constant(0)])
    found = fi.frontier(fi.Model(delivery, fi.Normal(5, 1)), 18, [0.4], horizon=3000)
    gain = found.difference("target", "optimal")
    assert gain.mean > 5 * gain.se
    assert abs(found.inefficiency["target"] - found.inefficiency["optimal"] - gain.mean) <= 4 * gain.se
    assert "optimal" not in fi.frontier(NORMAL, 5, [0.2], horizon=100).policies
