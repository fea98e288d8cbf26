"""Regimes and pairs, against reference values and the models that they reduce to."""

import json
import pickle
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from fairinv._cli import main
from helpers import HERE, RENEWAL, assert_same, assert_within_error
from lattice_chain import long_run
from scipy import stats

CASES = json.loads((HERE / "reference" / "regimes.json").read_text())
STICKY = [[0.9, 0.1], [0.2, 0.8]]
RULES = [fi.Static(), fi.BangBang(0.3), fi.Target(0.3)]


def model_of(case):
    supply, demand = (
        fi.ByRegime([getattr(fi, name)(*rest) for name, *rest in case[key]]) for key in ("supply", "demand")
    )
    return fi.Model(supply, demand, transition=case["transition"])


SPELLS, DROUGHTS = model_of(CASES[0]), model_of(CASES[2])


def assert_same_long_run(first, second, capacity=12):
    first, second = (fi.solve_grid(model, capacity, policies=RULES, rtol=1e-6) for model in (first, second))
    for name in ("overflow", "stockout", "cycle_length_sd", *RENEWAL):
        np.testing.assert_allclose(getattr(first, name), getattr(second, name), rtol=1e-5, err_msg=name)


@pytest.mark.parametrize("case", CASES)
def test_reference_values(case):
    for row in case["values"]:
        arguments = {
            "capacities": row["capacity"],
            "policies": (fi.Target if row["policy"] == "target" else fi.BangBang)(row["delta"]),
        }
        exact, simulated = (
            fi.solve_grid(model_of(case), **arguments),
            fi.run_grid(model_of(case), **arguments, warmup=1000),
        )
        for name in ("overflow", "stockout"):
            assert getattr(exact, name).item() == pytest.approx(row[name], rel=5e-4, abs=0)
            if row[name] > 1e-4:
                assert_within_error(simulated, name, row[name])
        for name in RENEWAL if row["capacity"] == 20 else ():
            assert_within_error(simulated, name, getattr(exact, name))


@pytest.mark.parametrize("plain", [fi.paper.normal, fi.paper.poisson_exponential, fi.paper.seasonal])
def test_identical_regimes_give_the_plain_model(plain):
    twins = fi.Model(fi.ByRegime([plain.supply] * 2), fi.ByRegime([plain.demand] * 2), transition=STICKY)
    assert_same(*(fi.run_grid(model, 12, policies=RULES, horizon=500) for model in (twins, plain)))
    assert_same_long_run(twins, plain)


def test_identical_rows_give_the_mixture():
    supply = fi.ByRegime([stats.uniform(0, 4), stats.uniform(4, 8)])
    mixture = stats.rv_histogram(([0.3, 0.7], [0, 4, 12]), density=False)
    assert_same_long_run(
        fi.Model(supply, fi.Normal(5, 1), transition=[[0.3, 0.7]] * 2), fi.Model(mixture, fi.Normal(5, 1))
    )


@pytest.mark.parametrize("laws", [fi.paper.seasonal.supply.distributions, [fi.Poisson(3), fi.Poisson(7)]])
def test_a_deterministic_cycle_gives_periodic(laws):
    turn = np.roll(np.eye(len(laws)), 1, axis=1)
    assert_same_long_run(
        fi.Model(fi.ByRegime(laws), fi.ByRegime(laws), transition=turn),
        fi.Model(fi.Periodic(laws), fi.Periodic(laws)),
    )


def test_sticky_and_rare_regimes_keep_their_digits():
    laws, rule = [fi.Normal(5, 1), fi.Normal(4.8, 1)], fi.BangBang(0.4, 1)
    alone = np.array(
        [fi.solve_grid(fi.Model(law, fi.Normal(5, 1)), 60, policies=rule).stockout.item() for law in laws]
    )
    for leave in ([1e-9, 1e-9], [1e-13, 1e-9]):
        model = fi.Model(
            fi.ByRegime(laws),
            fi.Normal(5, 1),
            transition=[[1 - leave[0], leave[0]], [leave[1], 1 - leave[1]]],
        )
        assert fi.solve_grid(model, 60, policies=rule).stockout.item() == pytest.approx(
            alone @ leave[::-1] / sum(leave), rel=1e-4, abs=0
        )


def test_fifty_regimes():
    ring = 0.8 * np.eye(50) + 0.2 * np.roll(np.eye(50), 1, axis=1)
    model = fi.Model(
        fi.ByRegime([fi.Normal(mean, 1) for mean in np.linspace(4, 6, 50)]), fi.Constant(5), transition=ring
    )
    assert_within_error(
        fi.run_grid(model, 8, 0.2, warmup=100), "overflow", fi.solve_grid(model, 8, 0.2).overflow
    )


def test_the_kernel_agrees_with_numpy_for_several_resources_that_expire():
    supply = {
        "bread": DROUGHTS.supply,
        "tins": fi.ByRegime([fi.Periodic([fi.Constant(9), stats.logistic(3)]), fi.Constant(1)]),
    }
    model = fi.MultiModel(
        supply, {"all": DROUGHTS.demand}, [[1, 2]], shelf_life={"bread": 6}, transition=STICKY
    )
    arguments = {
        "capacities": [15, 30],
        "policies": [*RULES, fi.Greedy()],
        "horizon": 700,
        "replications": 30,
    }
    ours = fi.run_grid(model, **arguments, threads=1)
    assert_same(fi.run_grid(model, **arguments, threads=3), ours)
    assert_same(fi.reference.run_grid(model, **arguments), ours, 1e-7, 1e-9)
    other = fi.reference.run_grid(model, **arguments, sampler="numpy")
    assert (
        abs(other.inefficiency - ours.inefficiency)
        < 5 * np.hypot(other.inefficiency_se, ours.inefficiency_se)
    ).all()


def test_a_path_has_its_regimes():
    model = fi.Model(fi.ByRegime([fi.Constant(6), fi.Constant(3)]), fi.Poisson(5), transition=STICKY)
    path = fi.simulate(model, 20, fi.BangBang(0.2), horizon=20_000, warmup=70)
    assert (path.supply == 6 - 3 * path.regime).all() and (path.to_pandas().regime == path.regime).all()
    assert path.regime[1:][path.regime[:-1] == 0].mean() == pytest.approx(0.1, abs=0.01)
    assert "regime 1" in path.plot().get_legend_handles_labels()[1]
    law = fi.stationary_distribution(model, 20, fi.BangBang(0.2))
    for regime, part in enumerate(law.by_regime):
        assert part.share == pytest.approx([2 / 3, 1 / 3][regime])
        assert part.mean() == pytest.approx(path.stock[path.regime == regime].mean(), abs=0.5)


@pytest.mark.parametrize(
    "model", [SPELLS, DROUGHTS, fi.Model(fi.Resampled([0, 9, 6, 1], 1), fi.Resampled([2, 7, 3, 4], 1))]
)
def test_theory_gives_the_slope_and_the_constant(model):
    rate = fi.theory.decay_rate(model, fi.BangBang(0.5))
    rooms = 4 * np.round(np.array([8, 10]) / rate)
    losses = fi.solve_grid(model, rooms, 0.5).inefficiency[:, 0]
    assert np.log(losses[0] / losses[1]) / np.diff(rooms) == pytest.approx(rate, rel=1e-3)
    assert 2 * 50_000 * fi.solve_grid(model, 50_000, 0).overflow.item() == pytest.approx(
        fi.theory.long_run_variance(model), rel=3e-3
    )


def test_pairs_are_drawn_together():
    supply, demand = [0, 9, 6, 1], [2, 7, 3, 4]
    result = fi.solve_grid(fi.Model(fi.Resampled(supply, 1), fi.Resampled(demand, 1)), 10, 1)
    truth = long_run(
        [(2 * amount, heads, 0.25) for amount, heads in zip(supply, demand, strict=True)], 20, 1, 3, 10, False
    )
    assert result.overflow.item() == pytest.approx(truth["overflow"] / 2, rel=1e-9)


def test_searches_solve_them():
    assert fi.optimize(SPELLS, 20, 0.2).method == "exact"
    assert fi.min_capacity(SPELLS, 0.3, 1e-4) > 1.2 * fi.min_capacity(fi.paper.normal, 0.3, 1e-4)


def test_they_survive_files_and_pickles(tmp_path):
    (tmp_path / "study.toml").write_text(
        'supply = "ByRegime([Exponential(5.5), Exponential(3)])"\n'
        'demand = "ByRegime([Poisson(4.5), Poisson(7)])"\n'
        "transition = [[0.95, 0.05], [0.2, 0.8]]\ncapacities = 20\ndeltas = 0.2\nexact = true"
    )
    main(["grid", str(tmp_path / "study.toml"), "--save", str(tmp_path / "saved")])
    for model in (fi.load(tmp_path / "saved").model, pickle.loads(pickle.dumps(DROUGHTS))):
        assert model == DROUGHTS and model.supply.mean() == pytest.approx(5)
    assert replace(DROUGHTS, transition=[[0, 1], [1, 0]]).supply.mean() == 4.25


@pytest.mark.parametrize(
    ("transition", "message"),
    [
        (None, "needs a transition"),
        ([[0.5, 0.5], [1]], "row 1 has 1"),
        ([[0.5, 0.5], [0.3, 0.8]], "row 1 sums to 1.1"),
        ([[1.5, -0.5], [0, 1]], r"transition\[0\]\[0\]"),
        (np.eye(2), "regime 0 and regime 1"),
        (np.full((3, 3), 1 / 3), "regime 2 has no distribution"),
        (np.eye(101), "at most 100"),
    ],
)
def test_bad_chains_are_named(transition, message):
    with pytest.raises(ValueError, match=message):
        replace(SPELLS, transition=transition)
