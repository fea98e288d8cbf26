"""Ladders and formulas, against reference values, Custom and BangBang."""

import json
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from helpers import BERNOULLI, HERE, assert_same, assert_within_error, reference, rows

LADDERS = json.loads((HERE / "reference" / "ladders.json").read_text())
SHORT = {"horizon": 300, "replications": 3}
MODELS = [
    fi.paper.normal,
    replace(fi.paper.poisson_exponential, shelf_life=4, shortfall="share"),
    fi.Model(
        fi.ByRegime([fi.Normal(4, 1), fi.Normal(6, 1)]), fi.Poisson(5), transition=[[0.9, 0.1], [0.1, 0.9]]
    ),
    replace(fi.paper.food_bank, shelf_life={"rice": 3}),
    replace(fi.paper.food_bank, storage="partitioned", shortfall="share"),
]
pytestmark = pytest.mark.filterwarnings("ignore:.*shelf:UserWarning")


@pytest.mark.parametrize("case", LADDERS, ids=lambda case: f"{case['model']}-{len(case['steps'])}")
def test_ladders_match_the_reference(case):
    asked = getattr(fi.paper, case["model"]), case["capacity"]
    ladder = fi.Ladder(case["steps"], case["thresholds"])
    exact = fi.solve_grid(*asked, policies=ladder, received=True)
    simulated = fi.run_grid(*asked, policies=ladder, received=True, warmup=2000)
    for name in ("overflow", "stockout"):
        assert getattr(exact, name).item() == pytest.approx(case[name], rel=5e-4)
        assert_within_error(simulated, name, case[name], floor=2e-5)
    for name in ("mean", "sd", "gini"):
        assert getattr(exact.received, name).item() == pytest.approx(case[name], rel=5e-4)
        assert_within_error(simulated.received, name, case[name])
    assert exact.received.welfare().item() == pytest.approx(case["welfare"], rel=5e-4)
    assert abs(simulated.received.welfare() - case["welfare"]) < 4.5 * simulated.received.welfare_se()


@pytest.mark.parametrize("case", rows(reference("formula_traces")))
def test_formulas_match_the_reference_paths(case):
    series = reference("traces").query("scenario == @case.scenario")
    life = None if np.isnan(case.shelf_life) else int(case.shelf_life)
    path = fi.replay(
        series.supply,
        series.demand,
        case.capacity,
        fi.Formula(case.formula),
        shelf_life=life,
        shortfall=case.shortfall,
    )
    got = path.received
    found = {name: getattr(path, name) for name in ("overflow", "spoilage", "stockout")}
    found |= {name: getattr(got, name) for name in ("mean", "sd", "gini", "nothing")}
    found |= {"tenth": got.quantile(0.1), "median": got.quantile(0.5), "welfare": got.welfare()}
    assert found == pytest.approx({name: getattr(case, name) for name in found}, rel=1e-9, abs=1e-9)


def random_expression(draw, depth):
    """The text of a formula, and the same in NumPy."""
    if depth == 0:
        leaf = draw.choice(["stock", "supply", "demand", "capacity", "t", "k", f"{draw.uniform(0.1, 3):.3f}"])
        return leaf, leaf
    forms = [
        *((f"({{0}} {sign} {{1}})",) * 2 for sign in "+-*"),
        ("({0} / (1 + abs({1})))",) * 2,
        ("min({0}, {1}, {2})", "np.minimum(np.minimum({0}, {1}), {2})"),
        ("max({0}, {1})", "np.maximum({0}, {1})"),
        ("({0} if {1} < {2} + 0.123 else {1})", "np.where({1} < {2} + 0.123, {0}, {1})"),
        (
            "where({0} > 1.1 and not {1} > 4.1, {2}, 1)",
            "np.where(np.greater({0}, 1.1) & np.less_equal({1}, 4.1), {2}, 1)",
        ),
        ("sqrt(abs({0}) + 1)", "np.sqrt(abs({0}) + 1)"),
        ("log(1 + abs({0}))", "np.log(1 + abs({0}))"),
        ("exp(-abs({0}))", "np.exp(-abs({0}))"),
        ("(1 + abs({0})) ** 0.7",) * 2,
        ("(t % 7 + floor(supply) - round(supply / 2))", "(t % 7 + np.floor(supply) - np.round(supply / 2))"),
    ]
    parts = [random_expression(draw, draw.randrange(depth)) for _ in range(3)]
    return tuple(
        f"({form.format(*own)})"
        for form, own in zip(draw.choice(forms), zip(*parts, strict=True), strict=True)
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_random_formula_is_the_same_rule_as_a_custom(seed):
    text, code = random_expression(random.Random(seed), 4)
    formula = fi.Formula(f"clip(1 + 0.02 * {text}, 0.7, 1.4)", k=0.37)
    function = eval(
        f"lambda t, stock, supply, demand, capacity, k=0.37: np.clip(1 + 0.02 * {code}, 0.7, 1.4) + 0 * stock"
    )
    model = MODELS[seed % 3]
    ours, theirs = (
        fi.run_grid(model, [7.3, 21], policies=rule, horizon=60, replications=3)
        for rule in (formula, fi.Custom(function))
    )
    for name in ("overflow", "stockout", "spoilage", "envy"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-7, 1e-10)


@pytest.mark.parametrize(
    "model", [*MODELS, BERNOULLI, replace(fi.paper.food_bank, baseline="eisenberg_gale")]
)
def test_a_ladder_of_two_steps_is_bang_bang(model):
    draw = np.random.default_rng(0)
    pairs = [(0.25, 0.5), *draw.uniform(0.05, 0.9, (3, 2)).tolist()]
    rules = [fi.BangBang(delta, threshold=share) for delta, share in pairs]
    expected = fi.run_grid(model, [10, 33], policies=rules, **SHORT)
    # A third step that repeats the second takes the general route through the kernel.
    for ladders in (
        [fi.Ladder([-delta / 2, delta / 2], [share]) for delta, share in pairs],
        [fi.Ladder([-delta / 2, delta / 2, delta / 2], [share, 0.95]) for delta, share in pairs],
    ):
        assert_same(fi.run_grid(model, [10, 33], policies=ladders, **SHORT), expected, 1e-9, 1e-11)


OWN = [
    fi.Ladder([-0.2, 0.1, 0, 0.3], [0.1, 0.25, 0.6]),
    fi.Ladder(np.linspace(-0.3, 0.3, 256), np.linspace(0.01, 1.2, 255), on_hand=True),
    fi.Formula("max(0.9 * last + 0.1 * center * (0.5 + stock / capacity), surplus / demand)"),
    *(fi.Formula("center * exp(k * (stock / capacity - 0.3))", k=k) for k in (0.2, 0.5)),
    fi.BangBang(0.1),
]


@pytest.mark.parametrize("model", MODELS)
def test_own_rules_match_the_numpy_reference(model):
    asked = {"model": model, "capacities": [11, 37], "policies": OWN, **SHORT, "horizon": 100}
    assert_same(fi.run_grid(**asked), fi.reference.run_grid(**asked), 1e-7, 1e-9)


@pytest.mark.parametrize("model", MODELS)
def test_own_rules_give_the_same_bits_however_they_are_run(model, monkeypatch, tmp_path):
    asked = {
        "model": model,
        "capacities": [11, 37],
        "policies": OWN,
        "received": True,
        **SHORT,
        "replications": 19,
    }
    first = fi.run_grid(**asked)
    with ThreadPoolExecutor(2) as executor:
        assert_same(fi.run_grid(**asked, executor=executor), first)
    for level in fi.build_info()["simd_available"]:
        monkeypatch.setenv("FAIRINV_SIMD", level)
        assert_same(fi.run_grid(**asked, threads=1), first)
    alone = fi.run_grid(**asked | {"capacities": 37, "policies": OWN[3]})
    np.testing.assert_array_equal(alone.received.gini[0, 0], first.received.gini[1, 3])
    first.save(tmp_path / "saved")
    loaded = fi.load(tmp_path / "saved")
    assert loaded.policies == pickle.loads(pickle.dumps(first)).policies == tuple(OWN)
    assert_same(loaded, first)


@pytest.mark.parametrize(
    ("model", "ladder"),
    [
        (fi.paper.normal, fi.Ladder([0.1, -0.2, 0.3, 0], [0.2, 0.5, 0.9])),
        (fi.paper.normal, fi.Ladder(np.linspace(-0.1, 0.1, 64), np.arange(1, 64) / 64)),
        (fi.paper.seasonal, fi.Ladder([-0.2, 0, 0.2], [0, 1])),
        (BERNOULLI, fi.Ladder([-0.25, 0, 0.25], [0.25, 0.75])),
        (fi.Model(fi.Poisson(5), fi.Poisson(5)), fi.Ladder([-0.25, 0, 0.5], [0.25, 0.75])),
        (MODELS[2], fi.Ladder([-0.2, 0, 0.2], [0.3, 0.6])),
    ],
)
def test_a_solved_ladder_agrees_with_simulation_and_keeps_its_error_bar(model, ladder):
    loose, tight = (
        fi.solve_grid(model, 8, policies=ladder, rtol=rtol, received=True) for rtol in (1e-2, 1e-6)
    )
    simulated = fi.run_grid(model, 8, policies=ladder, warmup=200, received=True)
    for name in ("overflow", "stockout", "crossing_rate"):
        assert_within_error(simulated, name, getattr(tight, name), floor=1e-6)
        allowed = getattr(loose, f"{name}_error") + getattr(tight, f"{name}_error")
        assert abs(getattr(loose, name) - getattr(tight, name)) <= allowed
    for name in ("mean", "sd"):
        assert_within_error(simulated.received, name, getattr(tight.received, name))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stok / 2", "stock"),
        ("stock.real", r"\^"),
        ("__import__('os')", "__import__"),
        ("1 +", r"\^"),
        ("1 + " * 600 + "1", "2,000"),
        ("-" * 300 + "1", "deep"),
        ("min(1)", "min"),
    ],
)
def test_a_bad_formula_is_refused_with_its_place(text, message):
    with pytest.raises(ValueError, match=message):
        fi.Formula(text)


def test_a_ration_that_is_no_amount_names_its_period():
    with pytest.raises(ValueError, match="t=3"):
        fi.run_grid(policies=fi.Formula("2.5 - t"), **SHORT)
    with pytest.raises(ValueError, match="t=0"):
        fi.run_grid(policies=fi.Formula("9**9**9"), **SHORT)
    assert fi.replay([1, 1], [0, 1], 4, fi.Formula("1 / demand")).stockout == 0


def test_the_solver_says_what_to_use_for_rules_that_it_refuses():
    with pytest.raises(ValueError, match="Ladder"):
        fi.solve_grid(policies=fi.Formula("center"))
    with pytest.raises(ValueError, match="on_hand"):
        fi.solve_grid(policies=fi.Ladder([0, 0.1], [0.5], on_hand=True))


def test_allocate_takes_the_last_ration_and_what_expires():
    rule = fi.Formula("max(last, surplus / demand)", center=1)
    assert rule.allocate(stock=8, supply=0, demand=2, capacity=10, last=0.5) == 0.5
    assert rule.allocate(stock=8, supply=0, demand=2, capacity=10, expiring=6) == 3


def test_each_resource_may_have_its_own_band():
    supply, demand = {"rice": fi.Normal(50, 9), "salt": fi.Normal(0.5, 0.1)}, fi.Normal(5, 1)
    model = fi.MultiModel(supply, {"all": demand}, [[1, 1]], storage="partitioned")
    both = fi.solve_grid(model, 100, policies=fi.BangBang([2, 0.001], threshold=[0.4, 0.5]))
    rice = fi.solve_grid(fi.Model(supply["rice"], demand), 50, policies=fi.BangBang(2, threshold=0.4))
    assert both.by_resource["stockout"][0, 0, 0] == pytest.approx(rice.stockout.item())
    assert both.deltas.tolist() == [2]


def test_a_custom_rule_may_be_named():
    assert repr(fi.Custom(lambda *_: 1.0, name="steady")) == "Custom(steady)"


def test_a_straight_line_equals_its_function_whatever_shares_its_lanes():
    rules = [fi.Formula("clip(1 + (stock - 7.3) / width, 0.8, 1.2)", width=width) for width in (30, 0)]
    run = {"capacities": [12, 20], "horizon": 500, "replications": 4}
    both = fi.run_grid(policies=rules, **run).inefficiency
    assert both[:, 0].tolist() == fi.run_grid(policies=rules[0], **run).inefficiency[:, 0].tolist()
    twins = [
        fi.Custom(lambda t, stock, *_: np.clip(1 + (stock - 7.3) / 30, 0.8, 1.2)),
        fi.Custom(lambda t, stock, *_: np.where(stock > 7.3, 1.2, 0.8)),
    ]
    np.testing.assert_allclose(both, fi.run_grid(policies=twins, **run).inefficiency, rtol=1e-9)
