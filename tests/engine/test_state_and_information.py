"""Rules that keep a state, or that see the regime, the surplus and the other resources."""

import functools
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest

REGIMES = fi.Model(
    fi.ByRegime([fi.Normal(6, 1), fi.Normal(4, 1)]), fi.Normal(5, 1), transition=[[0.9, 0.1], [0.1, 0.9]]
)
PARTITIONED = replace(fi.paper.food_bank, storage="partitioned")
SMALL = {"horizon": 200, "replications": 8}


def smoothing(t, stock, supply, demand, capacity, *, state):
    state["last"] = 0.5 * state["last"] + 0.5 * (0.8 + 0.4 * stock / capacity)
    state["calls"][..., 1] += 1
    assert (state["calls"] == [0, t + 1]).all()
    return state["last"]


def start(shape):
    return {"last": np.ones(shape), "calls": np.zeros((*shape, 2), int)}


SMOOTHING = fi.Custom(smoothing, init=start)
AS_FORMULA = fi.Formula("0.5 * last + 0.5 * (0.8 + 0.4 * stock / capacity)", center=1)
ALWAYS_SOMEONE = fi.Model(fi.Normal(5, 1), fi.Constant(5))


@pytest.mark.parametrize("run", [fi.run_grid, fi.reference.run_grid])
def test_a_state_gives_what_a_formula_with_last_gives(run):
    losses = run(ALWAYS_SOMEONE, [5, 9], policies=[SMOOTHING, AS_FORMULA], warmup=10, **SMALL).inefficiency
    assert losses.min() > 0
    np.testing.assert_allclose(losses[:, 0], losses[:, 1], rtol=1e-9)


def test_a_state_is_split_among_workers_with_the_same_bits():
    alone = fi.run_grid(None, [5, 9], policies=SMOOTHING, **SMALL)
    with ProcessPoolExecutor(1) as pool:
        shared = fi.run_grid(None, [5, 9], policies=SMOOTHING, executor=pool, **SMALL)
    np.testing.assert_array_equal(shared.inefficiency, alone.inefficiency)


def test_allocate_keeps_the_state_that_it_is_lent():
    state = {}
    assert SMOOTHING.allocate(10, 5, 5, 10, state=state) == pytest.approx(1.1)
    assert SMOOTHING.allocate(10, 5, 5, 10, t=1, state=state) == pytest.approx(1.15)
    assert SMOOTHING.allocate(10, 5, 5, 10) == pytest.approx(1.1)


def by_regime(t, stock, supply, demand, capacity, *, regime):
    return np.array([1.2, 0.8])[regime]


@pytest.mark.parametrize("policy", [fi.Custom(by_regime), fi.Formula("0.8 if regime == 1 else 1.2")])
def test_rules_see_the_regime(policy):
    path = fi.simulate(REGIMES, 20, policy, horizon=300, warmup=7)
    np.testing.assert_array_equal(path.allocation, np.where(path.regime, 0.8, 1.2))
    replayed = fi.replay(path.supply, path.demand, 20, policy, regime=path.regime)
    np.testing.assert_array_equal(replayed.allocation, path.allocation)
    assert policy.allocate(3, 5, 5, 20, regime=1) == 0.8
    for capacities in (20, np.linspace(5, 20, 40)):
        ours, theirs = (
            run(REGIMES, capacities, policies=policy, horizon=100, replications=40).inefficiency
            for run in (fi.run_grid, fi.reference.run_grid)
        )
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)


def spare(t, stock, supply, demand, capacity, *, surplus, regime):
    assert regime.shape == capacity.shape
    return 0.01 + 0.1 * surplus


@pytest.mark.parametrize("model", [fi.paper.normal, fi.paper.food_bank, PARTITIONED])
@pytest.mark.parametrize("shelf_life", [None, 1, 3])
@pytest.mark.parametrize("run", [fi.run_grid, fi.reference.run_grid])
def test_a_function_sees_the_surplus_that_a_formula_sees(model, shelf_life, run):
    policies = [fi.Custom(spare), fi.Formula("0.01 + 0.1 * surplus")]
    losses = run(
        replace(model, shelf_life=shelf_life), [10, 60], policies=policies, horizon=20, replications=2
    )
    np.testing.assert_allclose(losses.inefficiency[:, 0], losses.inefficiency[:, 1], rtol=1e-7)


def test_walkers_see_the_regime_and_the_surplus_and_are_cloned_with_their_state():
    def rule(t, stock, supply, demand, capacity, *, regime, surplus, state):
        state["last"] = 0.3 * state["last"] + 0.63 - 0.28 * regime + 0.42 * stock / capacity + 0.03 * surplus
        return state["last"]

    custom = fi.Custom(rule, init=lambda shape: {"last": np.ones(shape)})
    formula = fi.Formula("0.3 * last + 0.63 - 0.28 * regime + 0.42 * stock / capacity + 0.03 * surplus")
    model = replace(REGIMES, shelf_life=20)
    ours, theirs = (fi.estimate_grid(model, 36, policies=each, rtol=0.3) for each in (custom, formula))
    assert not ours.weak().any()
    assert 0 < theirs.inefficiency.item() < 1e-4
    error = np.hypot(ours.inefficiency_se, theirs.inefficiency_se).item()
    assert ours.inefficiency.item() == pytest.approx(theirs.inefficiency.item(), abs=4 * error)


def test_bang_bang_can_be_written_with_the_capacity_of_a_resource():
    formula = fi.Formula("center + (0.05 if stock >= resource_capacity / 2 else -0.05)")
    losses = fi.run_grid(PARTITIONED, 200, policies=[formula, fi.BangBang(0.1)], **SMALL).inefficiency
    assert losses[0, 0] == pytest.approx(losses[0, 1], rel=1e-9)


@pytest.mark.parametrize("model", [fi.paper.food_bank, PARTITIONED])
def test_total_stock_is_the_opening_stock_of_all_resources(model):
    path = fi.simulate(model, 100, fi.Formula("total_stock / 100"), horizon=50)
    np.testing.assert_allclose(path.allocation[1:, 0, -1], path.stock[:-1].sum(axis=1) / 100, atol=1e-12)


def test_a_parameter_wins_over_a_newer_variable():
    formula = fi.Formula(
        "regime + total_stock + resource_capacity", regime=1, total_stock=2, resource_capacity=4
    )
    assert (fi.simulate(REGIMES, 20, formula, horizon=5).allocation == 7).all()
    bound = functools.partial(lambda t, stock, supply, demand, capacity, surplus: surplus, surplus=0.5)
    assert (fi.simulate(REGIMES, 20, fi.Custom(bound), horizon=5).allocation == 0.5).all()


def adds_a_name(*_, state):
    state["new"] = 1
    return 1.0


@pytest.mark.parametrize(
    ("fn", "init", "message"),
    [
        (smoothing, None, "takes state, and init is None"),
        (by_regime, start, "no parameter called state"),
        (smoothing, 3, "init=3 is not callable"),
        (smoothing, np.zeros, "return a dict of numeric arrays"),
        (smoothing, lambda shape: {"last": np.zeros(3)}, r"'last' of shape \(3,\)"),
        (smoothing, lambda shape: start(shape) | {"last": np.ones(shape, int)}, "does not fit the array"),
        (adds_a_name, start, "make every array in init"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(fn, init, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fi.run_grid(None, 10, policies=fi.Custom(fn, init=init), **SMALL)


def test_a_regime_that_would_stay_zero_in_silence_gets_a_warning():
    with pytest.warns(UserWarning, match="not keyword-only"):
        fi.Custom(lambda t, stock, supply, demand, capacity, regime=0: 1 - 0.3 * regime)
    for policy in (fi.Custom(by_regime), fi.Formula("1 - 0.3 * regime")):
        with pytest.warns(UserWarning, match="pass regime="):
            fi.replay([1, 2], [1, 1], 5, policy)
