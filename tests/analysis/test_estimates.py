"""estimate_grid against the solver, independent chains and long plain runs."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import fairinv as fi
import numpy as np
import pandas as pd
import pytest
from fairinv._cli import main
from fairinv._engine.kernel import simulate_totals
from fairinv._engine.request import make_grid, make_run
from helpers import HERE
from matplotlib.figure import Figure
from scipy import stats

NORMAL, BANK, N = fi.paper.normal, fi.paper.food_bank, fi.Normal
LOSSES = ("inefficiency", "overflow", "stockout", "spoilage")
SPELLS = fi.Model(fi.ByRegime([N(4.5, 1), N(5.5, 1)]), N(5, 1), transition=[[0.95, 0.05], [0.05, 0.95]])
RECORD = np.random.default_rng(0).gamma(5, 1, (2, 300))
PAIR = fi.MultiModel({"a": N(5, 1), "b": N(3, 1)}, {"x": N(2, 0.5), "y": fi.Poisson(3)}, [[2, 1], [1, 2]])


def assert_sound(result, truth, truth_error=0.0):
    assert not result.weak().any(), result.why_weak()
    assert (result.inefficiency_se <= result.settings["rtol"] * result.inefficiency).all()
    assert (abs(result.inefficiency - truth) < 4 * np.hypot(result.inefficiency_se, truth_error)).all()


@pytest.mark.parametrize("case", json.loads((HERE / "reference" / "rare.json").read_text()))
def test_each_loss_matches_the_chain_on_stock_and_donations(case):
    model = fi.Model(
        fi.Empirical(case["supply"]), fi.Empirical(case["demand"]), shelf_life=case["shelf_life"]
    )
    result = fi.estimate_grid(
        model, case["capacity"], policies=fi.BangBang(case["delta"], 1, case["threshold"])
    )
    assert_sound(result, sum(case[name] for name in LOSSES[1:]))
    for name in LOSSES[1:]:
        assert abs(getattr(result, name) - case[name]) <= 4 * getattr(result, f"{name}_se")


@pytest.mark.parametrize(
    ("model", "capacity", "rule"),
    [
        (NORMAL, [10, 100], [fi.Static(), fi.Static(0.9), fi.BangBang(0.2)]),
        (NORMAL, 100, fi.BangBang(0.5)),
        (NORMAL, 60, [fi.Target(0.2), fi.Ladder([-0.2, 0, 0.2], [0.3, 0.7])]),
        (fi.paper.poisson_exponential, 500, fi.BangBang(0.5)),
        (fi.paper.seasonal, 80, fi.BangBang(0.25)),
        (SPELLS, 140, fi.BangBang(0.3)),
        (fi.Model(fi.Periodic([N(35, 3)] + [fi.Constant(0)] * 6), N(5, 1)), 100, fi.BangBang(0.3)),
        (fi.Model(fi.Discrete([0, 0.2], [0.5, 0.5]), fi.Constant(1)), 6, fi.BangBang(0.1)),
        (replace(NORMAL, stockout_cost=1e9), 50, fi.BangBang(0.2, threshold=0.9)),
        (replace(PAIR, storage="partitioned"), 160, fi.BangBang(0.3)),
    ],
)
def test_it_matches_the_solver(model, capacity, rule):
    result, exact = (method(model, capacity, policies=rule) for method in (fi.estimate_grid, fi.solve_grid))
    assert_sound(result, exact.inefficiency)
    if result.resources:
        error = result.by_resource["stockout"] - exact.by_resource["stockout"]
        assert (abs(error) < 4 * result.by_resource["stockout_se"])[
            ~result.weak("stockout", "resource")
        ].all()


@pytest.mark.parametrize(
    ("model", "capacity", "rule"),
    [
        (BANK, 170, fi.BangBang(0.5)),
        (replace(PAIR, overflow_cost=[1, 3], baseline="eisenberg_gale"), 70, fi.BangBang(0.5)),
        (replace(PAIR, shelf_life=[None, 18]), 120, fi.Formula("center * (0.7 + 1.2 * stock / capacity)")),
        (fi.Model(*(fi.Resampled(series, 5) for series in RECORD)), 100, fi.BangBang(0.4)),
        (replace(NORMAL, shelf_life=9, shortfall="share"), 100, fi.BangBang(0.2, threshold=0.2)),
        (NORMAL, 22, fi.Hindsight(0.2)),
        (NORMAL, 26, fi.Formula("0.5 * last + 0.5 * (0.7 + 0.6 * stock / capacity) + 0.01 * surplus")),
    ],
)
def test_it_matches_a_long_plain_run_where_the_solver_cannot_go(model, capacity, rule):
    plain = fi.run_grid(model, capacity, policies=rule, horizon=500_000, warmup=2000, seed=7)
    assert 0 < plain.inefficiency_se < 0.15 * plain.inefficiency
    assert_sound(fi.estimate_grid(model, capacity, policies=rule), plain.inefficiency, plain.inefficiency_se)


def test_intervals_hold_over_seeds():
    truth, held = fi.solve_grid(NORMAL, [12, 30, 45], [0.1, 0.4]).inefficiency, []
    for seed in range(20):
        result = fi.estimate_grid(NORMAL, [12, 30, 45], [0.1, 0.4], rtol=0.1, seed=seed)
        low, high = result.interval()
        held += [*((low <= truth) & (truth <= high))[~result.weak()]]
    assert len(held) >= 0.9 * 120 and 0.9 <= np.mean(held) < 1


def test_a_function_is_split_unless_it_remembers():
    def two_rations(t, stock, supply, demand, capacity):
        return 0.8 + 0.4 * (stock >= capacity / 2)

    memory = {}

    def smoothed(t, *state):
        memory["last"] = (two_rations(t, *state) + (memory["last"] if t else 1)) / 2
        return memory["last"]

    assert_sound(
        fi.estimate_grid(NORMAL, 40, policies=fi.Custom(two_rations)),
        fi.solve_grid(NORMAL, 40, 0.4).inefficiency,
    )
    result = fi.estimate_grid(NORMAL, 60, policies=fi.Custom(smoothed), budget=500_000)
    assert result.inefficiency.item() == 0 and result.why_weak().item() == "out of budget"


def test_the_bits_depend_on_nothing_but_the_seed(monkeypatch):
    def estimate(capacities=(12, 30), **options):
        rules = [fi.BangBang(0.3, threshold=0.4), fi.Formula("0.7 + 0.6 * stock / capacity")]
        result = fi.estimate_grid(
            replace(SPELLS, shelf_life=9), capacities, policies=rules, rtol=0.2, **options
        )
        deep = fi.estimate_grid(NORMAL, 40, policies=rules, rtol=0.2, **options)
        return pd.concat([deep.to_pandas(), result.to_pandas().tail(2)], ignore_index=True).to_csv()

    first = estimate(threads=1)
    assert first == estimate(threads=3) == estimate(30) != estimate(seed=1)
    with ThreadPoolExecutor(2) as pool:
        assert first == estimate(executor=pool)
    for level in fi.build_info()["simd_available"]:
        monkeypatch.setenv("FAIRINV_SIMD", level)
        assert first == estimate()


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_units_do_not_matter(scale):
    result = fi.estimate_grid(fi.Model(N(5 * scale, scale), N(5, 1)), 60 * scale, 0.2 * scale)
    assert_sound(result, scale * fi.solve_grid(NORMAL, 60, 0.2).inefficiency)


@pytest.mark.parametrize("budget", [300_000, 1_000_000, 4_000_000])
def test_a_cell_keeps_to_its_budget_and_is_marked_when_it_runs_out(budget):
    result = fi.estimate_grid(NORMAL, [10, 300], [0, 0.2], budget=budget)
    assert (result.periods <= budget).all()
    assert result.why_weak().tolist() == [["", ""], ["out of budget"] * 2]


def test_a_leap_too_rare_to_be_drawn_is_marked():
    for supply in (stats.pareto(6, scale=25 / 6), fi.Discrete([4, 6, 500], [0.5, 0.5 - 1e-11, 1e-11])):
        result = fi.estimate_grid(fi.Model(supply, N(5, 1)), 200, 0.4, budget=10**8)
        assert result.why_weak().item() == "heavy tails"


def test_the_result_is_whole_through_a_file_and_a_pickle(tmp_path):
    result = fi.estimate_grid(PAIR, [20, 400], 0.3, budget=10**6)
    plain = fi.run_grid(PAIR, 20, 0.3, horizon=100)
    assert set(plain.to_pandas()) < set(result.to_pandas()) and np.isnan(result.envy).all()
    assert np.allclose(result.by_resource["inefficiency"].sum(axis=-1), result.inefficiency, atol=0)
    result.save(tmp_path / "saved")
    for again in (fi.load(tmp_path / "saved"), pickle.loads(pickle.dumps(result))):
        assert repr(again) == repr(result) and "out of budget" in repr(again)
        for by in (None, "resource", "type"):
            assert again.to_csv(by=by) == result.to_csv(by=by)
    assert result.plot(ax=Figure().subplots()).lines
    with pytest.raises(ValueError, match="an estimate has no replications"):
        result.per_replication()


@pytest.mark.parametrize(
    "arguments", [{"rtol": 0}, {"rtol": 1}, {"rtol": np.nan}, {"budget": 10}, {"threads": 0}]
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        fi.estimate_grid(NORMAL, 10, 0, **arguments)


def test_the_command_gives_the_same_figures(tmp_path, capsys):
    common = ["grid", "--capacity", "50", "--delta", "0.2", "--estimate"]
    assert not main([*common, "--rtol", "0.1", "--seed", "3", "--out", str(tmp_path / "out.csv")])
    expected = fi.estimate_grid(NORMAL, 50, 0.2, rtol=0.1, seed=3).inefficiency.item()
    assert float(pd.read_csv(tmp_path / "out.csv", dtype=str)["inefficiency"].item()) == expected
    assert main([*common, "--horizon", "5"]) and "no meaning with --estimate" in capsys.readouterr().err


def test_sizes_are_found_for_goals_too_small_to_see():
    # Nothing lasts this long in so small a store, so the solver knows the answer.
    lasting = replace(NORMAL, shelf_life=400)
    assert fi.min_capacity(lasting, 0.4, 1e-9) == pytest.approx(fi.min_capacity(NORMAL, 0.4, 1e-9), 0.015)
    assert fi.min_delta(lasting, 60, 1e-9) == pytest.approx(fi.min_delta(NORMAL, 60, 1e-9), 0.015)


@pytest.mark.parametrize("life", [None, 4])
@pytest.mark.parametrize("model", [NORMAL, BANK, replace(PAIR, storage="partitioned", shortfall="share")])
def test_counting_only_losses_loses_the_same_bits(model, life):
    rules = [fi.BangBang(0.2), fi.Target(0.2), fi.Greedy(), fi.Ladder([-0.1, 0, 0.1], [0.3, 0.7])]
    grid, run = (
        make_grid(replace(model, shelf_life=life), [5, 20, 90], None, rules),
        make_run(900, 3, 70, 0.5, 0),
    )
    full, lean = (simulate_totals(grid, replace(run, losses_only=flag), 1) for flag in (False, True))
    assert (
        np.array_equal(full.overflow_and_spoilage, lean.overflow_and_spoilage)
        and full.overflow_and_spoilage.any()
    )
    assert np.array_equal(full.stores["stockout"], lean.stores["stockout"])
