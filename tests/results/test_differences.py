"""Differences, intervals and plots of every statistic, against the solver and the spread over seeds."""

import fairinv as fi
import numpy as np
import pytest
from matplotlib.figure import Figure

RECEIVED = [f"received_{name}" for name in ("mean", "sd", "gini", "nothing", "tenth", "median", "welfare")]
SHORT = {"horizon": 300, "replications": 32, "warmup": 100}
PANTRY = fi.Model(fi.Poisson(2), fi.Poisson(2), shortfall="share")


def noisy(sigma):
    return fi.Model(fi.Normal(5, sigma), fi.Normal(5, 1))


@pytest.fixture(scope="module")
def pairs():
    return [
        [fi.run_grid(noisy(sigma), 8, [0.2, 0.3], seed=seed, received=True, **SHORT) for sigma in (1.1, 1)]
        for seed in range(60)
    ]


@pytest.mark.parametrize("name", ["inefficiency", "full_fraction", "received_mean", "received_welfare"])
def test_errors_cover_the_solver_and_pairing_cuts_them(pairs, name):
    exact = [fi.solve_grid(noisy(sigma), 8, [0.2, 0.3], received=True) for sigma in (1.1, 1)]
    truth = [result.to_pandas()[name].to_numpy() for result in exact]
    means, errors = np.moveaxis([rough.difference_from(calm, name) for rough, calm in pairs], 1, 0)
    assert 0.75 < np.sqrt((((means - (truth[0] - truth[1])) / errors) ** 2).mean()) < 1.3
    unpaired = np.hypot(*(result.to_pandas()[f"{name}_se"].to_numpy() for result in pairs[0]))
    assert (errors[0] < 0.6 * unpaired).all()
    means, errors = np.moveaxis([rough.difference(0, 1, name) for rough, _ in pairs], 1, 0)
    assert 0.7 < np.sqrt((((means - (truth[0][0] - truth[0][1])) / errors) ** 2).mean()) < 1.35
    low, high = np.moveaxis([rough.interval(name) for rough, _ in pairs], 1, 0)
    assert ((low <= truth[0]) & (truth[0] <= high)).mean() > 0.87
    low, high = exact[0].interval(name)
    assert ((low <= truth[0]) & (truth[0] <= high) & (high - low < 1e-3)).all()


def test_errors_of_received_figures_match_the_spread_over_seeds():
    rules = [fi.Formula("0.5 + stock / capacity"), fi.Formula("0.4 + 1.2 * stock / capacity")]
    results = [
        fi.run_grid(PANTRY, 8, policies=rules, seed=seed, received=True, **SHORT) for seed in range(40)
    ]
    for name in [*RECEIVED, "short_visits"]:
        means, errors = np.moveaxis([result.difference(0, 1, name) for result in results], 1, 0)
        assert means[0] == pytest.approx(-np.diff(results[0].to_pandas()[name]))
        ratio = means.std() / np.sqrt((errors**2).mean())
        # A quantile's error includes the width of its bin, which does not vary with the seed.
        least = 0 if name.endswith(("tenth", "median")) else 0.65
        assert least <= ratio < 1.4, name


@pytest.mark.parametrize("change", [{"seed": 1}, {"replications": 8}, {"horizon": 100}])
def test_other_settings_get_the_unpaired_error_and_say_so(change):
    first = fi.run_grid(noisy(1), 8, 0.2, **SHORT)
    second = fi.run_grid(noisy(2), 8, 0.2, **SHORT | change)
    with pytest.warns(UserWarning, match=f"cannot be paired, since .*{next(iter(change))}=.*unpaired"):
        gap = first.difference_from(second)
    assert gap.mean == first.inefficiency - second.inefficiency
    assert gap.se == np.hypot(first.inefficiency_se, second.inefficiency_se)


def test_solved_and_estimated_results_are_unpaired():
    solved = fi.solve_grid(noisy(1), 5, 0.2)
    estimated = fi.estimate_grid(noisy(1), 5, 0.2, rtol=0.2)
    with pytest.warns(UserWarning, match="was solved"):
        assert solved.difference_from(solved).se == 2 * solved.inefficiency_error
    with pytest.warns(UserWarning, match="is an estimate"):
        gap = estimated.difference_from(solved)
    assert gap.se == np.hypot(estimated.inefficiency_se, solved.inefficiency_error)


def test_a_loaded_result_is_still_paired(pairs, tmp_path):
    rough, calm = pairs[0]
    calm.save(tmp_path / "calm.fairinv")
    loaded = fi.load(tmp_path / "calm.fairinv")
    for name in ["inefficiency", *RECEIVED]:
        assert np.array_equal(rough.difference_from(loaded, name), rough.difference_from(calm, name))
        assert np.array_equal(loaded.weak(name), calm.weak(name))


def test_grids_that_do_not_match_are_named(pairs):
    result = pairs[0][0]
    plain = fi.run_grid(noisy(1), 8, [0.2, 0.3], **SHORT)
    bank = fi.run_grid(fi.paper.food_bank, 8, [0, 0.01], received=True, **SHORT)
    for other, name, message in (
        (fi.run_grid(noisy(1), 8, 0.2, **SHORT), "overflow", r"shape \(1, 1\) .* has \(1, 2\)"),
        (3, "overflow", "other=3 is not a GridResult"),
        (plain, "received_gini", "received=True"),
        (plain, "utility", "needs a MultiModel"),
        (plain, "recieved_gini", "did you mean 'received_gini'"),
        (bank, "received_mean", "the same types"),
    ):
        with pytest.raises((TypeError, ValueError), match=message):
            result.difference_from(other, name)
    with pytest.warns(UserWarning, match="other capacities"):
        result.difference_from(fi.run_grid(noisy(1), 9, [0.2, 0.3], **SHORT))
    with pytest.warns(UserWarning, match="in other places"):
        result.difference_from(fi.run_grid(noisy(1), 8, [0.3, 0.2], **SHORT))


def test_figures_by_type_have_an_axis_and_curves_of_types():
    rules = [fi.Static(), fi.BangBang(0.1), fi.Hindsight(0.1)]
    model = fi.MultiModel(
        {"rice": fi.Poisson(4), "beans": fi.Poisson(6)},
        {"young": fi.Poisson(2), "old": fi.Poisson(3)},
        weights=[[1, 2], [3, 1]],
        storage="partitioned",
    )
    result = fi.run_grid(model, [20, 30, 40], policies=rules, received=True, **SHORT)
    table = result.to_pandas(by="type")
    for name in ["utility", *RECEIVED]:
        values = table[name].to_numpy().reshape(3, 3, 2)
        gap = result.difference(1, 0, name)
        assert gap.mean == pytest.approx(values[:, 1] - values[:, 0])
        if not name.endswith(("tenth", "median")):
            # A fixed ration has no error of its own.
            assert gap.se == pytest.approx(table[f"{name}_se"].to_numpy().reshape(3, 3, 2)[:, 1], abs=1e-7)
        assert np.isnan(result.difference(1, 2, name).se).all()
        low, high = result.interval(name)
        assert ((low <= values) & (values <= high))[:, :2].all()
    for name in ("utility", "received_sd"):
        ax = result.plot(y=name, ax=Figure().subplots())
        drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
        values = table[name].to_numpy().reshape(3, 3, 2)
        assert np.array_equal(drawn["BangBang(delta=0.1), old"], values[:, 1, 1])
        assert np.array_equal(drawn["Static(), young"], values[:, 0, 0])
    solved = fi.solve_grid(model, [20, 30, 40], policies=rules[:2])
    gap = result.difference(1, 0, "utility")
    assert (abs(gap.mean - solved.difference(1, 0, "utility").mean) < 4 * gap.se).all()


def test_seeing_nobody_go_without_does_not_rule_it_out():
    result = fi.run_grid(PANTRY, 400, 0.5, received=True, **SHORT)
    assert result.received.nothing == 0 < result.interval("received_nothing").high
    assert result.why_weak("received_nothing") == "nothing seen"


def test_a_printed_result_shows_what_it_leaves_out():
    some = fi.run_grid(noisy(1), [1, 2, 3, 4, 5], np.linspace(0, 0.5, 6), **SHORT)
    assert repr(some).splitlines()[1].split()[3:] == ["1", "2", "...", "4", "5"]
    for text in (repr(some), some._repr_html_()):
        assert "showing 4 of 5 capacities and 5 of 6 policies" in text
    whole = repr(fi.run_grid(noisy(1), [1, 2, 3, 4], 0, **SHORT))
    assert "..." not in whole and "showing" not in whole
