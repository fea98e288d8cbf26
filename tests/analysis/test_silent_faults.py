"""Inputs that once gave a wrong number in silence, or a stall. Each expected value comes from outside the
code."""

from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

N, C, P = fi.Normal, fi.Constant, fi.Periodic
RARE_FLOOD = stats.Mixture(
    [stats.Normal(mu=5, sigma=1), stats.Normal(mu=50000, sigma=1)], weights=[1 - 5e-7, 5e-7]
)
HISTOGRAM = stats.rv_histogram(([1 - 5e-7, 0, 5e-7], [3, 7, 50000, 50001]), density=False)


def test_envy_counts_only_rations_that_somebody_gets():
    model = fi.Model(P([C(10), C(0)]), P([C(0), fi.Poisson(10)]))
    assert fi.solve_grid(model, 8, 0.4).envy.item() == 0
    # The solver does not know which of Target's rations are given on days with visitors, and must not guess.
    assert np.isnan(fi.solve_grid(model, 8, policies=fi.Target(0.4, level=0.9)).envy.item())


def test_bundles_are_made_of_rations_that_fall_on_the_same_day():
    supply = {"a": P([C(10), C(0)]), "b": P([C(0), C(10)])}
    model = fi.MultiModel(supply, {"x": C(5)}, [[1, 1]], storage="partitioned")
    exact, simulated = fi.solve_grid(model, 10, 0.2), fi.run_grid(model, 10, 0.2, horizon=100, warmup=100)
    assert exact.envy.item() == pytest.approx(0, abs=1e-12)
    assert exact.counterfactual_envy == pytest.approx(simulated.counterfactual_envy, abs=1e-9)


def random_model(generator):
    def law(mean):
        laws = [C(0), C(mean), fi.Poisson(mean), fi.Discrete([0, 2 * mean], [0.5, 0.5]), fi.Exponential(mean)]
        return laws[generator.integers(len(laws))]

    def source(mean):
        cycle = P(
            [fi.Poisson(mean) if generator.random() < 0.5 else C(mean), law(mean)][
                :: generator.choice([1, -1])
            ]
        )
        return fi.ByRegime([cycle, law(mean)]) if transition and generator.random() < 0.6 else cycle

    transition = [None, None, [[0.7, 0.3], [0.5, 0.5]], [[0.2, 0.8], [1, 0]]][generator.integers(4)]
    if generator.random() < 0.5:
        return fi.Model(source(4), source(2), transition=transition)
    supply, demand = (
        {"a": source(4), "b": source(6) if generator.random() < 0.5 else P([C(6), C(0), law(9)])},
        {"x": source(2), "y": source(1)},
    )
    return fi.MultiModel(supply, demand, [[2, 1], [1, 3]], storage="partitioned", transition=transition)


@pytest.mark.filterwarnings("ignore::fairinv.AccuracyWarning")
@pytest.mark.parametrize("seed", range(40))
def test_every_statistic_of_the_solver_agrees_with_simulation(seed):
    model = random_model(np.random.default_rng(seed))
    rules = [fi.BangBang(1, 1.5), fi.Target(1, 1.5), fi.Ladder([-1, 0, 1], [0.3, 0.7], 2)]
    exact = fi.solve_grid(model, 8, policies=rules, rtol=1e-2)
    seen = fi.run_grid(model, 8, policies=rules, horizon=20_000, replications=30, warmup=2000, seed=seed)
    assert np.isfinite(exact.inefficiency).all() and np.isfinite(seen.inefficiency).all()
    assert not seen.weak().any()
    compared = []
    for by in (None, "resource", "type") if seen.types else (None,):
        truth, found = exact.to_pandas(by), seen.to_pandas(by)
        for name in truth.columns[3:].intersection(found.columns).drop(by or [], errors="ignore"):
            known = (truth[name].notna() & found[name].notna()).to_numpy()
            allowed = np.full(len(truth), 1e-9)
            if f"{name}_se" in found:
                known = known & ~seen.weak(name, by).ravel()
                allowed = 5 * found[f"{name}_se"] + truth[f"{name}_error"] + 1e-3 * abs(truth[name]) + 1e-9
            assert (abs(truth[name] - found[name]) <= allowed)[known].all(), (name, by, model)
            compared.extend(known)
    # A store that never fills, or never empties, has no passage times to compare.
    passes_between_boundaries = np.isfinite(seen.cycle_length).all()
    assert np.mean(compared) >= (0.65 if passes_between_boundaries else 0.25)


def test_the_search_over_several_resources_goes_on_until_nothing_improves():
    costs = {"stockout_cost": [100, 1], "overflow_cost": [1, 100]}
    model = fi.MultiModel(
        {"a": N(5, 1), "b": N(5, 1)}, {"x": N(5, 1)}, [[1, 1]], storage="partitioned", **costs
    )
    by_hand = fi.solve_grid(model, 30, policies=fi.Target(0.2, [0.94, 1.06], 0.42)).inefficiency.item()
    assert fi.optimize(model, 30, 0.2).inefficiency <= by_hand < 0.116


@pytest.mark.parametrize(
    "supply",
    [RARE_FLOOD, HISTOGRAM, P([N(5, 1)] * 50 + [fi.Discrete([5, 5e6], [1 - 5e-7, 5e-7])] + [N(5, 1)] * 49)],
)
def test_a_flood_too_rare_to_be_drawn_is_marked(supply):
    assert (
        fi.run_grid(fi.Model(supply, N(5, 1)), 10, 0, warmup=1000, seed=1).why_weak().item() == "heavy tails"
    )


@pytest.mark.parametrize("capacities", [[100, 200, 300], [100, 200]])
def test_a_table_by_type_is_never_taken_for_one_by_capacity(capacities):
    bank = replace(fi.paper.food_bank, baseline="eisenberg_gale")
    table = np.asarray(fi.eisenberg_gale(bank).allocation)
    for short in (table, table[None]):
        with pytest.raises(ValueError, match=r"ambiguous.*table\[None, None\]"):
            fi.run_grid(bank, capacities, policies=fi.Custom(lambda *_, short=short: short), horizon=5)
    rules = [fi.Custom(lambda *_: table[None, None]), fi.Static()]
    own, static = fi.run_grid(bank, capacities, policies=rules, horizon=200).inefficiency.T
    assert own == pytest.approx(static)


def test_an_answer_that_could_be_by_replication_is_warned_of():
    with pytest.warns(UserWarning, match="taken to be the capacities"):
        fi.run_grid(None, [5, 6], policies=fi.Custom(lambda *_: np.ones(2)), horizon=3, replications=2)


@pytest.mark.parametrize("supply", [RARE_FLOOD, HISTOGRAM, stats.truncate(stats.Normal(mu=5, sigma=2), lb=1)])
def test_a_loaded_result_prints_and_plots_as_the_original(supply, tmp_path):
    result = fi.run_grid(fi.Model(supply, N(5, 1)), range(10, 60, 10), [0, 0.05, 0.1], horizon=2000)
    result.save(tmp_path / "saved")
    loaded = fi.load(tmp_path / "saved")
    assert repr(loaded) == repr(result)
    for name in ("inefficiency", "overflow", "cycle_length"):
        assert (loaded.why_weak(name) == result.why_weak(name)).all()
    assert len({len(each.plot(ax=Figure().subplots()).collections) for each in (loaded, result)}) == 1


def test_a_weak_figure_is_marked_wherever_it_is_shown():
    found = fi.frontier(fi.paper.normal, 1000, [0])
    assert [name for name, marks in found.weak.items() if marks.any()] == ["hindsight"]
    assert "*0.001" in repr(found) and found.to_pandas()["weak"].tolist() == [False, False, False, True]
    assert "weak estimate" in found.plot(ax=Figure().subplots()).get_legend_handles_labels()[1]
    grid = fi.run_grid(capacities=[10, 100], deltas=0)
    assert repr(grid).count("*") == 1 and grid.to_pandas()["weak"].tolist() == [False, True]
    assert fi.optimize(fi.paper.food_bank, 300, 0, family=fi.Static, horizon=500).weak


def test_a_boundary_that_is_never_reached_leaves_the_other_as_it_is():
    rule = fi.BangBang(1.9, threshold=0.98)
    far, near = fi.solve_grid(None, 1000, policies=rule), fi.solve_grid(None, 40, 1.9)
    for name in ("overflow", "full_fraction", "crossing_rate"):
        assert getattr(far, name) == pytest.approx(getattr(near, name), rel=2e-4, abs=0)
    assert far.stockout == 0 == far.empty_fraction and np.isnan(far.cycle_length)
    assert far.exit_time_full * far.full_fraction == pytest.approx(1)


def test_a_weekly_delivery_is_sized_and_a_small_resource_does_not_stall_the_search():
    weekly = fi.Model(P([N(35, 1)] + [C(0)] * 6), N(5, 0.2))
    seen = fi.run_grid(weekly, fi.min_capacity(weekly, 0.4, 0.01), 0.4, horizon=70_000, warmup=700)
    assert seen.inefficiency.item() == pytest.approx(0.01, rel=0.02)
    supply = {"rice": N(50, 10), "salt": N(0.5, 0.1)}
    with pytest.raises(ValueError, match="the best is 1.487"):
        fi.min_delta(fi.MultiModel(supply, {"x": N(5, 1)}, [[1, 1]], storage="partitioned"), 200, 0.5)


def test_stocks_near_a_lattice_are_sent_to_a_call_that_answers():
    model = fi.Model(fi.Poisson(6.252203), C(7))
    with pytest.warns(fi.AccuracyWarning, match=r"estimate_grid\(..., rtol=0.005\)"):
        fi.solve_grid(model, 25, 0.27)
    found, seen = (
        fi.estimate_grid(model, 25, 0.27, rtol=0.005),
        fi.run_grid(model, 25, 0.27, horizon=200_000, seed=1),
    )
    assert found.inefficiency == pytest.approx(seen.inefficiency, rel=0.02) and not found.weak().any()


@pytest.mark.parametrize(
    "law", [stats.norminvgauss(1.25, 0.5), stats.gausshyper(13.8, 3.1, 2.5, 5.2), stats.rel_breitwigner(36.5)]
)
def test_awkward_scipy_families_work_in_both_engines(law):
    model = fi.Model(law, N(5, 1))
    capacity = 2 * model.supply.mean()
    exact, seen = fi.solve_grid(model, capacity, 0), fi.run_grid(model, capacity, 0, horizon=3000, warmup=500)
    assert abs(seen.stockout - exact.stockout) < 4 * seen.stockout_se


@pytest.mark.parametrize("method", [fi.run_grid, fi.solve_grid])
def test_a_family_that_would_take_minutes_is_refused(method):
    with pytest.raises(ValueError, match="takes minutes.*Empirical"):
        method(fi.Model(stats.studentized_range(3, 10), N(5, 1)), 10, 0)


def test_a_float32_transition_is_accepted():
    rows = np.array([[0.9, 0.1], [0.3, 0.7]], np.float32)
    assert fi.Model(fi.ByRegime([C(6), C(2)]), C(5), transition=rows).supply.mean() == pytest.approx(5)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="it came with SciPy 1.16")
def test_the_newer_binomial_is_the_classic_one():
    assert fi.Model(stats.Binomial(n=10, p=0.5), C(5)) == fi.Model(stats.binom(10, 0.5), C(5))


def test_resources_and_types_have_intervals_and_marks():
    supply = {"a": N(5, 1), "b": N(0.5, 0.1)}
    model = fi.MultiModel(supply, {"x": N(2, 1), "y": N(3, 1)}, [[1, 2], [2, 1]], storage="partitioned")
    exact, held = fi.solve_grid(model, 20, 0.1), []
    for seed in range(20):
        seen = fi.run_grid(model, 20, 0.1, horizon=2000, warmup=500, seed=seed)
        assert seen.why_weak("stockout", by="resource").ravel().tolist()[1] == "nothing seen"
        for name, by, truth in (
            ("utility", None, exact.by_type),
            ("stockout", "resource", exact.by_resource),
        ):
            low, high = seen.interval(name, by=by)
            held += [*((low <= truth[name]) & (truth[name] <= high))[~seen.weak(name, by)]]
    assert len(held) >= 50 and np.mean(held) > 0.85
