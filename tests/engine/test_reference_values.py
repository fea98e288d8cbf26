"""Simulation against the independent values in reference/."""

from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from helpers import BERNOULLI, RENEWAL, assert_within_error, reference, rows

EXACT = reference("exact")


@pytest.mark.parametrize("row", rows(EXACT[EXACT.horizon == 10_000]))
def test_the_papers_horizon(row):
    result = fi.run_grid(getattr(fi.paper, row.scenario), row.capacity, row.delta, replications=400)
    for name in ("overflow", "stockout"):
        assert_within_error(result, name, getattr(row, name))


@pytest.mark.parametrize("row", rows(EXACT[(EXACT.policy == "target") & (EXACT.overflow > 1e-4)]))
def test_target_where_simulation_can_see_it(row):
    result = fi.run_grid(
        getattr(fi.paper, row.scenario),
        row.capacity,
        policies=fi.Target(row.delta),
        warmup=1000,
        horizon=40_000,
    )
    for name in ("overflow", "stockout"):
        assert_within_error(result, name, getattr(row, name))


@pytest.mark.parametrize("row", rows(reference("bernoulli")))
def test_every_renewal_statistic_on_theorem_5s_instance(row):
    result = fi.run_grid(BERNOULLI, row.capacity, row.delta, horizon=400_000, replications=64, warmup=10_000)
    for name in ("overflow", "stockout", *RENEWAL):
        assert_within_error(result, name, getattr(row, name))


@pytest.mark.parametrize("storage", ["shared", "partitioned"])
def test_food_bank(storage):
    table = reference("food_bank").query("storage == @storage").sort_values(["capacity", "delta"])
    model = replace(fi.paper.food_bank, storage=storage)
    result = fi.run_grid(
        model, table.capacity.unique(), table.delta.unique(), horizon=50_000, replications=32, warmup=2000
    )
    for name in ("overflow", "stockout"):
        assert_within_error(
            result, name, *(table[column].to_numpy().reshape(3, 3) for column in (name, f"{name}_se"))
        )


@pytest.mark.parametrize("row", rows(reference("trace_results")))
def test_replay_matches_the_authors_simulator_and_linear_programming(row):
    trace = reference("traces").query("scenario == @row.scenario")
    path, bound = (
        fi.replay(trace.supply, trace.demand, row.capacity, rule(row.delta, center=1))
        for rule in (fi.BangBang, fi.Hindsight)
    )
    found = path.overflow, path.stockout, bound.inefficiency
    np.testing.assert_allclose(
        found, (row.overflow, row.stockout, row.hindsight_inefficiency), rtol=0, atol=1e-9
    )


def test_the_default_call_is_the_papers_grid():
    result = fi.run_grid()
    np.testing.assert_array_equal(result.capacities, np.linspace(10, 100, 20))
    np.testing.assert_array_equal(result.deltas, np.linspace(0, 0.5, 20))
    assert result.per_replication().shape == (20, 20, 100)
    assert result.settings["horizon"] == 10_000
    assert fi.build_info()["optimized"]
