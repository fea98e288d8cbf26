"""Bad input, odd containers, and extreme but legal parameters."""

import contextlib
import warnings

import fairinv as fi
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

NORMAL, ONE = fi.paper.normal, fi.Constant(1)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: fi.Normal(np.nan, 1), "mu=nan"),
        (lambda: fi.Normal(5, -1), "sigma=-1"),
        (lambda: fi.Poisson(np.inf), "mean=inf"),
        (lambda: fi.Discrete([1, 2], [0.5, 0.6]), "probabilities sum to 1.1"),
        (lambda: fi.Model(stats.cauchy(), ONE), "supply.*no finite mean"),
        (lambda: fi.Model(stats.gamma, ONE), "supply is not a frozen"),
        (lambda: fi.Model(5, ONE), "supply=5"),
        (lambda: fi.Model(ONE, fi.Poisson(0)), "demand.*mean of zero"),
        (lambda: fi.run_grid(capacities=[10, 0]), r"capacities\[1\]=0"),
        (lambda: fi.run_grid(capacities=[]), "capacities is empty"),
        (lambda: fi.run_grid(deltas=-0.1), "deltas=-0.1"),
        (lambda: fi.run_grid(deltas=2.5), "delta=2.5 would make the low allocation negative.*delta <= 2"),
        (lambda: fi.run_grid(deltas=0.1, policies=fi.Static()), "deltas.*policies"),
        (lambda: fi.run_grid(policies=[fi.Static]), r"policies\[0\]"),
        (lambda: fi.run_grid(horizon=0), "horizon=0"),
        (lambda: fi.run_grid(seed=-1), "seed=-1"),
        (lambda: fi.run_grid(executor="dask"), "executor='dask'"),
        (lambda: fi.run_grid(policies=fi.Custom(lambda *_: -1)), "allocation -1"),
        (lambda: fi.solve_grid(rtol=0), "rtol=0"),
        (lambda: fi.replay([1, 2], [1], 5, fi.Static()), "supply has 2 periods and demand has 1"),
        (lambda: fi.optimize(NORMAL, 10, 0.1, family=fi.Greedy), "family"),
        (lambda: fi.BangBang(0.1).allocate(1, 1, 1, 5), "model="),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises((ValueError, TypeError), match=named):
        call()


def test_an_unknown_simd_level_is_named(monkeypatch):
    monkeypatch.setenv("FAIRINV_SIMD", "avx9")
    with pytest.raises(ValueError, match="FAIRINV_SIMD=avx9.*scalar"):
        fi.run_grid()


@pytest.mark.parametrize(
    "axis",
    [
        range(10, 40, 10),
        pd.Series([10, 20, 30], index=[7, 2, 5]),
        np.arange(10, 35, 5)[::2],
        np.float32([10, 20, 30]),
    ],
)
def test_any_sequence_is_an_axis(axis):
    assert_same(
        fi.run_grid(None, axis, 0.1, horizon=50), fi.run_grid(None, [10.0, 20.0, 30.0], [0.1], horizon=50)
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda: fi.run_grid(replications=10**9),
        lambda: fi.simulate(NORMAL, 10, fi.Static(), horizon=10**12),
        lambda: fi.solve_grid(None, [10, 1e12], 0),
    ],
)
def test_a_request_that_cannot_fit_is_refused_with_its_size(call):
    with pytest.raises(MemoryError, match=r"need [\d,.]+ GB"):
        call()


def test_a_million_cells():
    settings = {"horizon": 64, "replications": 1}
    result = fi.run_grid(None, np.linspace(1, 10, 1000), np.linspace(0, 0.5, 1000), **settings)
    assert result.inefficiency[-1, -1] == fi.run_grid(None, 10, 0.5, **settings).inefficiency
    assert result.inefficiency[0, 0] == fi.run_grid(None, 1, 0, **settings).inefficiency > 0


def test_counts_and_sums_survive_more_than_2_to_the_32_periods():
    result = fi.run_grid(
        fi.Model(fi.Constant(0.3), ONE),
        1,
        policies=fi.Static(0.2),
        horizon=2**26 + 1,
        replications=64,
        initial_fill=1,
    )
    assert result.boundary_hits == 2**32 + 64 and result.overflow == pytest.approx(0.1, rel=1e-13)


@pytest.mark.parametrize(
    "engine", [lambda *cell, **rule: fi.run_grid(*cell, **rule, warmup=100), fi.solve_grid]
)
@pytest.mark.parametrize(
    ("supply", "capacity", "policy", "expected"),
    [
        (fi.Poisson(0), 10, fi.Static(1), 1),
        (fi.Poisson(1e-19), 10, fi.Static(1), 1),
        (fi.Poisson(1e12), 1, fi.Static(), 1e6 * (2 / np.pi) ** 0.5),
        (fi.Normal(5, 0), 10, fi.BangBang(0.5), 0),
        (fi.Normal(9, 1), 1e-9, fi.Static(), (2 / np.pi) ** 0.5),
        (fi.Normal(9, 1), 1e15, fi.BangBang(0.5), 0),
    ],
)
def test_extreme_parameters_give_right_answers(engine, supply, capacity, policy, expected):
    assert engine(fi.Model(supply, ONE), capacity, policies=policy).inefficiency.item() == pytest.approx(
        expected, rel=3e-3, abs=0
    )


def test_a_huge_store_keeps_the_precision_of_one_periods_flow():
    huge, large = (fi.run_grid(None, capacity, 0.1, replications=5) for capacity in (1e15, 1e4))
    assert huge.crossing_rate == large.crossing_rate > 0


EDGES = st.sampled_from([0, 1e-300, 1e-19, 1e-9, 0.3, 1, 2, 5, 7.5, 1e12, 1e99, 1e308, -1, np.nan, np.inf])
USUAL = st.sampled_from([0.3, 1, 2, 5]) | EDGES


@settings(max_examples=300)
@given(st.data())
def test_no_call_panics_or_returns_a_loss_that_is_not_a_number(data):
    def value():
        return data.draw(USUAL)

    def law():
        makers = [
            fi.Poisson,
            fi.Exponential,
            fi.Constant,
            fi.Bernoulli,
            lambda x: fi.Normal(x, value()),
            lambda x: fi.Empirical([x, value()]),
        ]
        return data.draw(st.sampled_from(makers))(value())

    def rule():
        return data.draw(st.sampled_from([fi.BangBang, fi.Target, fi.Hindsight]))(
            data.draw(st.just(0) | USUAL), data.draw(st.none() | USUAL)
        )

    calls = [
        lambda model: fi.run_grid(model, value(), policies=[rule(), fi.Greedy()], horizon=70, replications=2),
        lambda model: fi.simulate(model, value(), rule(), horizon=70),
        lambda model: fi.replay([value(), value()], [value(), value()], value(), rule()),
        lambda model: fi.solve_grid(model, value(), policies=rule(), rtol=0.1),
        lambda model: fi.run_grid(
            fi.MultiModel(
                {"a": law(), "b": model.supply}, {"x": law(), "y": model.demand}, [[1, value()], [value(), 1]]
            ),
            value(),
            0,
            horizon=70,
            replications=2,
        ),
    ]
    with contextlib.suppress(ValueError, MemoryError), warnings.catch_warnings():
        warnings.simplefilter("ignore", fi.AccuracyWarning)
        losses = np.asarray(data.draw(st.sampled_from(calls))(fi.Model(law(), law())).inefficiency)
        assert ((losses >= 0) & (losses < np.inf)).all()
