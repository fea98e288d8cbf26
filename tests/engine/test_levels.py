"""Levels and thresholds by phase and regime, in the simulators and at the edges of the package."""

import pickle

import fairinv as fi
import numpy as np
import pytest
from fairinv import reference
from fairinv._cli.specs import parse_call

WEEK = fi.Periodic([0.75, 0.5, 0.25])
BOTH = fi.ByRegime([fi.Periodic([1, 0.25]), WEEK])
SUPPLY = fi.ByRegime([fi.Poisson(4), fi.Periodic([fi.Poisson(12), fi.Constant(0)])])
SWITCH = [[0.9, 0.1], [0.2, 0.8]]
MODEL = fi.Model(SUPPLY, fi.Poisson(5), transition=SWITCH)


def several(**options):
    supply = {"rice": SUPPLY, "oil": fi.Exponential(5)}
    demand = {"small": fi.Poisson(2), "large": fi.Poisson(3)}
    return fi.MultiModel(supply, demand, [[1, 2], [2, 1]], transition=SWITCH, **options)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("model", "levels"),
    [
        (MODEL, [WEEK, BOTH, fi.ByRegime([0, 0.75]), 0.5]),
        (fi.Model(SUPPLY, fi.Poisson(5), transition=SWITCH, shelf_life=4, shortfall="share"), [BOTH]),
        (several(storage="partitioned"), [WEEK, (BOTH, 0.25)]),
        (several(storage="shared", baseline="eisenberg_gale"), [(WEEK, BOTH)]),
    ],
)
def test_the_kernel_agrees_with_numpy(model, levels):
    policies = [family(0.5, 1, level) for family in (fi.Target, fi.BangBang) for level in levels]
    options = {"policies": policies, "horizon": 300, "warmup": 5, "replications": 11, "seed": 3}
    ours = fi.run_grid(model, [12, 24], **options)
    theirs = reference.run_grid(model, [12, 24], **options)
    for name in ("overflow", "stockout", "spoilage", "envy", "crossing_rate", "full_fraction"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-9, 1e-12, err_msg=name)


@pytest.mark.parametrize("family", [fi.Target, fi.BangBang])
def test_a_path_follows_the_level_of_its_period_and_regime(family):
    policy = family(0.5, 1, BOTH)
    path = fi.simulate(MODEL, 16, policy, horizon=200, seed=1)
    opening = np.r_[path.initial_stock, path.stock[:-1]]
    for t in np.flatnonzero(path.demand):
        level = 16 * ([1, 0.25][t % 2], [0.75, 0.5, 0.25][t % 3])[path.regime[t]]
        expected = 1.25 if opening[t] >= level else 0.75
        if family is fi.Target:
            expected = np.clip((opening[t] + path.supply[t] - level) / path.demand[t], 0.75, 1.25)
        assert path.allocation[t] == pytest.approx(expected)
        today = opening[t], path.supply[t], path.demand[t], 16
        assert policy.allocate(*today, t=t, regime=path.regime[t]) == pytest.approx(expected)
    again = fi.replay(path.supply, path.demand, 16, policy, regime=path.regime)
    np.testing.assert_allclose(again.stock, path.stock)
    assert again.crossing_rate == path.crossing_rate
    assert again.policy == policy


def test_a_plot_draws_the_level_of_each_period():
    from matplotlib.figure import Figure

    path = fi.simulate(MODEL, 16, fi.Target(0.5, 1, WEEK), horizon=4, warmup=1, seed=1)
    lines = {line.get_label(): line for line in path.plot(ax=Figure().subplots()).lines}
    assert lines["level"].get_ydata().tolist() == [8, 4, 12, 8]


@pytest.mark.filterwarnings("ignore")
def test_levels_survive_files_pickles_and_text(tmp_path):
    policies = (fi.Target(0.5, 1, (BOTH, 0.25)), fi.BangBang(0.5, 1, fi.Periodic(np.arange(10) / 10)))
    fi.run_grid(several(), 20, policies=policies, horizon=30).save(tmp_path / "levels.fairinv")
    assert fi.load(tmp_path / "levels.fairinv").policies == policies
    assert pickle.loads(pickle.dumps(policies)) == policies
    assert tuple(parse_call("policy", repr(policy)) for policy in policies) == policies


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fi.Target(0.2, level=fi.Periodic([0.5, 1.5])), r"level=.* has 1.5.*from 0 to 1"),
        (lambda: fi.BangBang(0.2, threshold=[0.5, fi.ByRegime([-1, 0])]), r"threshold\[1\]=.* has -1"),
        (lambda: fi.Target(0.2, level=SUPPLY), "holds distributions"),
        (lambda: fi.Model(WEEK, fi.Poisson(5)), "supply=.* holds numbers"),
        (lambda: fi.simulate(fi.paper.normal, 9, fi.Target(0.2, level=BOTH)), "the model has no regimes"),
        (lambda: fi.simulate(MODEL, 9, fi.Target(0.2, level=fi.ByRegime([1, 1, 1]))), "3 regimes.* has 2"),
        (lambda: fi.Target(0.2, 1, BOTH).allocate(1, 1, 1, 9, regime=2), "regime=2"),
        (lambda: fi.replay([1, 1], [1, 1], 9, fi.Target(0.2, 1, BOTH)), "pass regime="),
        (lambda: fi.replay([1, 1], [1, 1], 9, fi.Target(0.2, 1, BOTH), regime=[0, 2]), "from 0 to 1"),
        (lambda: fi.theory.decay_rate(MODEL, fi.Target(0.2, 1, WEEK)), "a level that changes"),
    ],
)
def test_bad_levels_are_refused(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
