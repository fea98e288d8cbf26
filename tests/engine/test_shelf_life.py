"""Goods that expire, and stores that cannot buy."""

import warnings
from collections import deque
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
import strategies
from fairinv._cli import main
from helpers import RENEWAL, assert_same, assert_within_error, reference, rows
from hypothesis import given
from hypothesis import strategies as st

SHELF = reference("shelf_life")


@pytest.mark.parametrize("row", rows(reference("shelf_life_traces")))
def test_replay_matches_dated_lots_and_linear_programming(row):
    trace = reference("traces").query("scenario == @row.scenario")
    rule = (fi.Target if row.policy == "target" else fi.BangBang)(row.delta, 1, row.threshold)
    bought, shared, bound = (
        fi.replay(
            trace.supply, trace.demand, row.capacity, policy, shelf_life=row.shelf_life, shortfall=shortfall
        )
        for policy, shortfall in ((rule, "buy"), (rule, "share"), (fi.Hindsight(row.delta, 1), "buy"))
    )
    for path in (bought, shared):
        found = path.overflow, path.spoilage, path.stockout
        np.testing.assert_allclose(found, (row.overflow, row.spoilage, row.stockout), 0, 1e-9)
    found = shared.short_visits, shared.envy, bound.inefficiency, bought.short_visits
    np.testing.assert_allclose(
        found, (row.short_visits, row.shared_envy, row.hindsight_inefficiency, 0), 0, 1e-9
    )


@pytest.mark.parametrize("row", rows(SHELF))
def test_the_long_run(row):
    model = replace(getattr(fi.paper, row.scenario), shelf_life=row.shelf_life)
    result = fi.run_grid(
        model,
        row.capacity,
        policies=fi.BangBang(row.delta, None, row.threshold),
        horizon=100_000,
        warmup=5000,
    )
    for name in ("overflow", "spoilage", "stockout"):
        assert_within_error(result, name, getattr(row, name), getattr(row, f"{name}_se"))


def dated_lots(path, life):
    """Overflow, spoilage, stockout and stock by period, from a queue of [last period, amount]."""
    lots, found = deque([[life - 1, path.initial_stock]]), []

    def take(amount):
        while lots and amount > 0:
            taken = min(lots[0][1], amount)
            lots[0][1], amount = lots[0][1] - taken, amount - taken
            if not lots[0][1]:
                lots.popleft()
        return amount

    for period, (donation, due) in enumerate(zip(path.supply, path.demand * path.allocation, strict=True)):
        lots.append([period + life - 1, donation])
        lacking, expired = take(due), 0
        while lots and lots[0][0] <= period:
            expired += lots.popleft()[1]
        excess = max(sum(amount for _, amount in lots) - path.capacity, 0)
        take(excess)
        found.append((excess, expired, lacking, sum(amount for _, amount in lots)))
    return np.transpose(found)


@given(strategies.models, strategies.capacities, st.sampled_from([1, 2, 3, 7, 64, 65, 257, 700]), st.data())
def test_the_moving_ceiling_is_a_queue_of_dated_lots(model, capacity, life, data):
    model = replace(model, shelf_life=life, shortfall="buy")
    policy = data.draw(strategies.policies(model) | st.just(fi.Custom(lambda t, stock, *_: 0.1 * stock)))
    path = fi.simulate(
        model,
        capacity * (1 + life // 9),
        policy,
        horizon=700,
        initial_fill=data.draw(strategies.tenths(0, 1)),
    )
    np.testing.assert_allclose(
        [path.overflows, path.spoilages, path.stockouts, path.stock], dated_lots(path, life), atol=1e-5
    )


def test_a_constant_donation_is_a_smaller_store_for_1e8_periods():
    settings = {"policies": fi.Static(0.05), "horizon": 10**8, "replications": 1, "warmup": 500}
    keeps = fi.Model(fi.Constant(0.1), fi.Poisson(2))
    small, expiring = (
        fi.run_grid(keeps, 0.6, **settings),
        fi.run_grid(replace(keeps, shelf_life=7), 1e9, **settings),
    )
    assert expiring.spoilage == pytest.approx(small.overflow, rel=1e-9) and expiring.overflow == 0
    for name in RENEWAL[:2] + RENEWAL[3:]:
        assert getattr(expiring, name) == getattr(small, name)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
def test_units_do_not_matter(scale):
    plain, scaled = (
        fi.run_grid(
            fi.Model(fi.Discrete([0, unit], [0.5, 0.5]), fi.Constant(1), 1, 1, 6, "share"),
            3 * unit,
            0.2 * unit,
        )
        for unit in (1, scale)
    )
    assert scaled.spoilage == pytest.approx(scale * plain.spoilage, rel=1e-9) and plain.spoilage > 0
    for name in ("short_visits", *RENEWAL):
        assert getattr(scaled, name) == getattr(plain, name)


def test_a_shelf_life_longer_than_the_run_changes_no_bit():
    assert_same(fi.run_grid(replace(fi.paper.normal, shelf_life=1e30), horizon=200), fi.run_grid(horizon=200))


@pytest.mark.parametrize("life", [0, -3, 2.5, np.inf, np.nan, "7", True])
def test_a_bad_shelf_life_is_named(life):
    for model, lives in ((fi.paper.normal, life), (fi.paper.food_bank, {"meat": life})):
        with pytest.raises((ValueError, TypeError), match="shelf_life.*whole number of periods"):
            replace(model, shelf_life=lives)


def test_the_solver_refuses_a_shelf_life_and_leaves_shared_envy_unknown():
    with pytest.raises(ValueError, match="shelf_life.*run_grid"):
        fi.solve_grid(replace(fi.paper.normal, shelf_life=3))
    result = fi.solve_grid(replace(fi.paper.normal, shortfall="share"), 10, 0.2)
    assert (
        result.stockout == fi.solve_grid(None, 10, 0.2).stockout
        and np.isnan([result.envy, result.short_visits]).all()
    )


def test_a_threshold_out_of_reach_is_warned_of_with_one_that_works():
    model = replace(fi.paper.normal, shelf_life=3)
    with pytest.warns(UserWarning, match="fixed low ration; try threshold=0.05 at capacity 100") as caught:
        fi.run_grid(model, [10, 100], 0.2, horizon=100)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        fi.run_grid(model, 100, policies=[fi.Static(), fi.BangBang(0.2, None, 0.05)], horizon=100)
        fi.run_grid(model, 15, 0.2, horizon=100)


@pytest.mark.parametrize("capacity", [100, 1e5])
def test_the_search_reaches_the_bottom_of_a_large_store(capacity):
    best = fi.optimize(replace(fi.paper.normal, shelf_life=3), capacity, 0.2, family=fi.BangBang)
    assert 4 < best.policy.threshold * capacity < 6.5 and best.inefficiency < 0.0307 + 3 * best.error


def test_sizing_finds_the_room_or_says_that_the_shelf_life_is_the_limit():
    model, settings = replace(fi.paper.normal, shelf_life=4), {"horizon": 10_000, "replications": 16}
    room = fi.min_capacity(model, 0.2, 0.02, **settings)
    assert fi.run_grid(model, room, 0.2).inefficiency == pytest.approx(0.02, rel=0.1)
    for tune in (False, True):
        with pytest.raises(ValueError, match="shelf life is the limit"):
            fi.min_capacity(model, 0.2, 1e-3, tune=tune, **settings)
    assert 0.1 < fi.min_delta(model, 100, 0.01, tune=True, **settings) < 0.3
    curves = fi.frontier(model, 15, [0.2], **settings).inefficiency
    assert curves["hindsight"] < curves["target"] < curves["bang_bang"] < curves["static"]


def test_the_command_line(folder):
    (folder / "study.toml").write_text(
        'model = "food_bank"\nshortfall = "share"\nhorizon = 50\nshelf_life = {meat = 2}\n'
    )
    assert main(["grid", "study.toml", "--save", "a"]) == 0
    assert fi.load("a").model == replace(fi.paper.food_bank, shelf_life={"meat": 2}, shortfall="share")
    assert (
        main(["grid", "study.toml", "--shelf-life", "9", "--shelf-life", "meat=2,rice=4", "--save", "a"]) == 0
    )
    assert [*fi.load("a").model.shelf_life.values()] == [9, 9, 9, 4, 2]
