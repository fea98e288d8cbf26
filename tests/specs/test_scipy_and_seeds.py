"""What users of the scientific Python stack pass: SciPy's distributions, old and new, and NumPy's seeds."""

import pickle

import fairinv as fi
import numpy as np
import pytest
from helpers import assert_same
from scipy import stats

GAMMA = stats.make_distribution(stats.gamma)
PEOPLE = fi.Poisson(5)


def draws(law, count=100_000):
    return fi.simulate(fi.Model(law, fi.Constant(1)), 1, fi.Static(), horizon=count).supply


@pytest.mark.parametrize(
    ("variable", "classic"),
    [
        (stats.Normal(mu=5, sigma=2), fi.Normal(5, 2)),
        (2 * stats.Normal() + 5, fi.Normal(5, 2)),
        (stats.Uniform(a=2, b=7), stats.uniform(2, 5)),
        (GAMMA(a=2) * 3, stats.gamma(2, scale=3)),
        (stats.make_distribution(stats.weibull_min)(c=2) * 4 + 1, stats.weibull_min(2, 1, 4)),
        (stats.poisson_binom([0.5, 0.5], loc=1), fi.Discrete([1, 2, 3], [0.25, 0.5, 0.25])),
    ],
    ids=range(6),
)
def test_a_law_with_a_classic_twin_is_that_twin(variable, classic, folder):
    result = fi.run_grid(fi.Model(variable, PEOPLE), 20, 0.2, horizon=100)
    assert result.model == fi.Model(classic, PEOPLE)
    result.save("saved.fairinv")
    assert fi.load("saved.fairinv").model == result.model


@pytest.mark.parametrize(
    ("variable", "same", "mean"),
    [
        (stats.truncate(stats.Normal(mu=4, sigma=3), -2, 7), stats.truncnorm(-2, 1, 4, 3), None),
        (stats.exp(stats.Normal(mu=0, sigma=0.5)), stats.lognorm(0.5), None),
        (10 - GAMMA(a=1), stats.weibull_max(1, 10), None),
        (stats.Mixture([stats.Normal(mu=10), stats.Normal(mu=40, sigma=2)], weights=[0.9, 0.1]), None, 13),
        (stats.Mixture([stats.Uniform(a=-2, b=2), stats.Uniform(a=8, b=9)]), None, 4.5),
    ],
    ids=range(5),
)
def test_any_other_variable_is_drawn_solved_and_saved(variable, same, mean, folder):
    model = fi.Model(variable, PEOPLE)
    assert model.supply.mean() == pytest.approx(mean or fi.Model(same, PEOPLE).supply.mean(), rel=1e-7)
    exact, found = (
        fi.solve_grid(model, 15, 0.2, rtol=1e-3),
        fi.run_grid(model, 15, 0.2, horizon=2000, warmup=100),
    )
    assert abs(found.inefficiency - exact.inefficiency) < 4 * found.inefficiency_se
    if same:
        twin = fi.solve_grid(fi.Model(same, PEOPLE), 15, 0.2, rtol=1e-3)
        assert exact.inefficiency == pytest.approx(twin.inefficiency, rel=2e-3)
    assert_same(found, fi.run_grid(model, 15, 0.2, horizon=2000, warmup=100, threads=1))
    found.save("saved.fairinv")
    assert repr(fi.load("saved.fairinv").model) == repr(model) and "\n" not in repr(model)


def test_a_mixture_is_a_value():
    first, second = (
        fi.Model(stats.Mixture([stats.Normal(mu=3), stats.Normal(mu=mu)]), PEOPLE) for mu in (7, 8)
    )
    assert pickle.loads(pickle.dumps(first)) == first != second
    cut = fi.Model(stats.truncate(2 * stats.Normal(mu=3), 1, 9), PEOPLE)
    assert (draws(pickle.loads(pickle.dumps(cut)).supply, 99) == draws(cut.supply, 99)).all()


@pytest.mark.parametrize(
    "law",
    [
        stats.Normal,
        stats.Normal(mu=[1, 2]),
        stats.Normal(sigma=-1),
        stats.make_distribution(stats.pareto)(b=0.5),
        stats.poisson_binom([0.5, 1.5]),
        stats.poisson(1e25),
        stats.geom(1e-20),
    ],
    ids=range(7),
)
def test_what_cannot_be_drawn_is_refused_by_name(law):
    with pytest.raises((TypeError, ValueError), match="supply"):
        fi.Model(law, PEOPLE)


@pytest.mark.parametrize(
    "law",
    [
        *(stats.binom(n, p) for n, p in [(7e14, 1e-14), (1e17, 1e-15), (1e14, 1 - 1e-13), (1e15, 1e-6)]),
        *(
            stats.binom(float(n), p)
            for n, p in [(2**64 - 2048, 0.5), (2**64, 1e-18), (2**64, 1e-9), (1e30, 0.3)]
        ),
        *(stats.beta(a, b) for a, b in [(1e18, 1e18), (2, 1e18), (0.5, 1e18), (1e-3, 1e-3), (1e10, 1e10)]),
        *(stats.gamma(shape) for shape in (0.01, 1e22)),
        stats.poisson(1e18),
        stats.nbinom(2, 1e-19),
    ],
    ids=lambda law: f"{law.dist.name}{law.args}",
)
def test_borrowed_samplers_have_their_moments_at_the_extremes(law):
    scores = (draws(law) - law.mean()) / law.std()
    for values in (scores, scores**2 - 1):
        assert abs(values.mean()) < 4 * values.std() / len(values) ** 0.5


@pytest.mark.parametrize(
    "make",
    [lambda: 2**100, lambda: np.random.SeedSequence(7), lambda: np.random.default_rng(7), lambda: [1, 2]],
)
def test_any_seed_repeats_and_is_recorded(make, folder):
    def run(seed):
        return fi.run_grid(None, 10, 0.1, horizon=100, seed=seed)

    result = run(make())
    assert_same(result, run(make()))
    result.save("saved.fairinv")
    assert_same(result, run(fi.load("saved.fairinv").settings["seed"]))
    assert all(result.inefficiency != run(other).inefficiency for other in (0, 7, 2**101, None))
    path = fi.simulate(fi.paper.normal, 10, fi.BangBang(0.1), horizon=100, seed=make())
    assert path.inefficiency == result.per_replication()[0, 0, 0]


def test_a_generator_moves_on_and_none_is_fresh():
    generator = np.random.default_rng(0)
    seeds = {
        fi.run_grid(None, 10, 0, horizon=1, seed=seed).settings["seed"] for seed in [generator, None] * 2
    }
    assert len(seeds) == 4


def test_a_plan_records_the_seed_that_it_used(folder):
    (folder / "made-up.csv").write_text("kg,people\n" + "90,10\n0,12\n12,11\n" * 20)
    history = fi.read_history("made-up.csv", supply="kg", demand="people")
    plan = fi.plan(history, 200, seed=np.random.default_rng(1))
    assert fi.plan(history, 200, seed=plan.data["settings"]["seed"]).to_json() == plan.to_json()


def test_several_goods_share_one_recorded_seed(folder):
    (folder / "made-up.csv").write_text("rice,milk,people\n" + "90,5,10\n0,40,12\n12,9,11\n" * 20)
    history = fi.read_history("made-up.csv", goods=["rice", "milk"], demand="people")
    plan = fi.plan(history, 200, tune=False, seed=np.random.default_rng(1))
    seed = plan.goods["rice"].data["settings"]["seed"]
    assert fi.plan(history, 200, tune=False, seed=seed).to_json() == plan.to_json()


@pytest.mark.parametrize("seed", ["7", 1.5, True, [1, -2], -(2**100)])
def test_a_bad_seed_is_named(seed):
    with pytest.raises((TypeError, ValueError), match="seed="):
        fi.run_grid(seed=seed)
