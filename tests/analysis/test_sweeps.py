"""A sweep is the loop that a user would write, with rows, errors and warnings that name their model."""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import fairinv as fi
import numpy as np
import pandas as pd
import pytest

SHORT = {"horizon": 200, "replications": 6}
SMALL = {"capacities": [5, 10], "deltas": 0.2}


def noisy(sigma=1, cost=1, life=None):
    return fi.Model(fi.Normal(5, sigma), fi.Normal(5, 1), stockout_cost=cost, shelf_life=life)


@pytest.mark.parametrize(
    ("run", "arguments"),
    [
        (fi.run_grid, SMALL | SHORT),
        (fi.solve_grid, SMALL),
        (fi.estimate_grid, {"capacities": 5, "deltas": 0.2, "rtol": 0.2}),
        (fi.frontier, {"capacity": 5, "deltas": [0], **SHORT}),
    ],
)
def test_rows_are_those_of_a_loop_with_or_without_an_executor(run, arguments):
    values = {"sigma": np.array([0.5, 2]), "cost": [1, 3]}
    table = fi.sweep(noisy, values, run=run, **arguments)
    assert list(table.columns[:2]) == ["sigma", "cost"]
    groups = table.groupby(["sigma", "cost"], sort=False)
    assert [key for key, _ in groups] == [(0.5, 1), (0.5, 3), (2, 1), (2, 3)]
    for key, rows in groups:
        assert rows.iloc[:, 2:].reset_index(drop=True).equals(run(noisy(*key), **arguments).to_pandas())
    with ThreadPoolExecutor(2) as pool:
        assert fi.sweep(noisy, values, run=run, executor=pool, **arguments).equals(table)


def test_a_lambda_runs_in_another_process_and_its_warnings_come_back():
    def run(model):
        warnings.warn("too rough", fi.AccuracyWarning, stacklevel=1)
        return pd.DataFrame({"paid": [model.stockout_cost]}, index=pd.Index(["only"], name="row"))

    with ProcessPoolExecutor(1, get_context("spawn")) as pool, pytest.warns(fi.AccuracyWarning) as caught:
        table = fi.sweep(noisy, {"cost": [2, 3]}, run=lambda model: run(model), executor=pool)
    assert table.to_dict("list") == {"cost": [2, 3], "row": ["only", "only"], "paid": [2, 3]}
    assert sorted(str(each.message) for each in caught) == [
        "with cost=2: too rough",
        "with cost=3: too rough",
    ]


@pytest.mark.parametrize("seed", [None, np.random.default_rng(1)])
def test_every_model_gets_the_same_draws_and_the_whole_of_an_iterator(seed):
    policies = (fi.BangBang(delta) for delta in (0, 0.1))
    table = fi.sweep(noisy, {"cost": [1, 2]}, capacities=5, policies=policies, seed=seed, **SHORT)
    assert table.stockout[:2].tolist() == table.stockout[2:].tolist()


def test_a_warning_names_its_model_and_none_stays_none():
    with pytest.warns(UserWarning, match="^with life=2: with shelf_life=2") as caught:
        table = fi.sweep(noisy, {"life": [None, 2]}, capacities=100, deltas=0.2, **SHORT)
    assert [each.filename for each in caught] == [__file__]
    assert table.life.tolist() == [None, 2]


@pytest.mark.parametrize(
    ("make_model", "values", "arguments", "message"),
    [
        (noisy, {}, {}, "parameters is empty"),
        (noisy, [1, 2], {}, "does not map names"),
        (noisy, {"sigma": []}, {}, r"parameters\['sigma'\] is empty"),
        (noisy, {"sigma": 1}, {}, "put it in a list"),
        (noisy, {"sigma": [1, -1]}, {}, r"make_model\(sigma=-1\) failed: .*out of range"),
        (noisy, {"width": [1]}, {}, r"make_model\(width=1\) failed: .*width"),
        (lambda n: 1 / n, {"n": [0]}, {}, r"make_model\(n=0\) failed: ZeroDivisionError"),
        (lambda n: None, {"n": [1]}, {}, r"make_model\(n=1\) returned None"),
        (noisy(), {"n": [1]}, {}, "make_model=.* is not callable"),
        (lambda delta: noisy(), {"delta": [1]}, SMALL | SHORT, "'delta', which is also a column"),
        (noisy, {"sigma": [1]}, {"deltas": 9}, "the run with sigma=1 failed: delta=9"),
        (noisy, {"sigma": [1]}, {"run": "solve"}, "run='solve' is not callable"),
        (noisy, {"sigma": [1]}, {"run": lambda model: 3}, "run returned 3, which has no table"),
        (noisy, {"sigma": [1]}, {"run": lambda model: 3, "executor": 2}, "executor=2 cannot submit"),
        (noisy, {"sigma": [1]}, {"model": noisy()}, "leave it out"),
    ],
)
def test_bad_input_is_named(make_model, values, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fi.sweep(make_model, values, **arguments)


def test_a_missing_pandas_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        fi.sweep(noisy, {"sigma": [1]})


@pytest.mark.parametrize("run", [fi.optimize, fi.optimal_policy])
def test_a_best_policy_makes_one_row(run):
    def model(sigma):
        return fi.Model(fi.Normal(5, sigma), fi.Normal(5, 1))

    table = fi.sweep(model, {"sigma": [1, 2]}, run=run, capacity=10, delta=0.2)
    for row in table.itertuples():
        solved = fi.solve_grid(model(row.sigma), 10, policies=row.policy).inefficiency.item()
        assert row.value == pytest.approx(solved, rel=1e-3)
    assert len(table) == 2
