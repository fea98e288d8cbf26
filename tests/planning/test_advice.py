"""What must hold of the advice, whatever the shape of the record."""

from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from shapes import SHAPES, gifts, planned, record, visitors

every_shape = pytest.mark.parametrize("name", SHAPES)
#: A forecast is a mean over resampled records, whose supply differs from the record's by this much at most.
SAMPLING = 0.01


def forecast(plan):
    return plan.data["received"]["forecast"]["rule"]


def per_visit(history, start=0):
    return history.supply[start:].sum() / history.demand[start:].sum()


@every_shape
@pytest.mark.parametrize("ladder", [True, False])
def test_nobody_is_credited_with_more_than_comes_in(name, ladder):
    history = record(name)
    received = planned(name, ladder=ladder).data["received"]
    unseen_from = len(history.demand) - received["unseen_periods"]
    for rival in ("rule", "fixed", "everything"):
        assert received["forecast"][rival]["welfare"] <= per_visit(history) * (1 + SAMPLING)
        assert received["replayed"][rival]["welfare"] <= per_visit(history) * (1 + 1e-9)
        assert received["unseen"][rival]["welfare"] <= per_visit(history, unseen_from) * (1 + 1e-9)


def test_a_constant_record_gets_its_own_ratio_and_nobody_goes_short():
    plan = planned("constant")
    assert forecast(plan)["usual"] == 2 and forecast(plan)["short_visits"] == 0


@pytest.mark.parametrize("days", [21, 35, 60, 90])
def test_a_short_steady_record_keeps_a_ration_that_it_can_afford(days):
    history = record("steady", seed=days, days=days)
    plan = fi.plan(history, 2000, ladder=True, shortfall="share")
    assert plan.allocate(0) <= per_visit(history)
    assert forecast(plan)["short_visits"] < 0.05


def test_plenty_gets_the_full_ration():
    plan = planned("plentiful")
    assert [plan.allocate(stock, 0, 30) for stock in (300, 800, 1000)] == [2, 2, 2]
    assert forecast(plan)["welfare"] == pytest.approx(2, rel=0.005)


def test_twice_the_supply_fills_every_order():
    draws = np.random.default_rng(0)
    orders = np.column_stack([visitors(100)(draws, 365), visitors(20)(draws, 365)]) * 1.0
    supply = np.column_stack([gifts(200)(draws, 365), gifts(40)(draws, 365)])
    history = replace(record("steady"), supply=supply, demand=orders, goods=("rice", "oil"))
    plan = fi.plan(history, 3000, ladder=True, shortfall="share")
    for own, usual in zip(plan.goods.values(), (100, 20), strict=True):
        assert [own.allocate(days * usual, 0, usual) for days in (6, 12, 25)] == [1, 1, 1]


@every_shape
def test_every_row_is_sound_for_a_store_that_finds_itself_there(name):
    history = record(name)
    rule = planned(name).data["rule"]
    crowd = np.median(history.demand[history.demand > 0])
    assert 2 <= len(rule["rations"]) <= 8 or SHAPES[name].options
    assert np.all(np.diff(rule["rations"]) >= 0)
    assert np.all(np.array(rule["rations"][1:]) * crowd <= np.array(rule["switches"]) * (1 + 1e-9))
    full_shelf = SHAPES[name].capacity + history.supply.max()
    enough = min(0.95 * per_visit(history), SHAPES[name].options.get("max_ration", np.inf))
    assert planned(name).allocate(full_shelf, 0, crowd) >= enough


@pytest.mark.parametrize("name", ["steady", "ordinary", "lumpy", "tiny room"])
def test_a_cap_that_never_binds_changes_nothing(name):
    slack, slacker = (planned(name, max_ration=cap) for cap in (1e6, 1e20))
    assert forecast(slack) == forecast(slacker)
    assert forecast(slack)["welfare"] >= 0.995 * forecast(planned(name))["welfare"]
    assert forecast(slack)["short_visits"] <= forecast(planned(name))["short_visits"] + 0.02


@pytest.mark.parametrize("name", ["short", "steady", "ordinary", "scarce", "lumpy", "monthly"])
def test_more_room_makes_nothing_worse(name):
    capacities = SHAPES[name].capacity * np.array([0.1, 1, 10, 1e6])
    outcomes = [forecast(planned(name, capacity=capacity)) for capacity in capacities]
    for less, more in zip(outcomes, outcomes[1:], strict=False):
        assert more["welfare"] >= 0.99 * less["welfare"]
        assert more["thrown_share"] <= less["thrown_share"] + 0.01


def test_one_huge_gift_does_not_set_the_cap():
    history = record("ordinary")
    history.supply[100] = 1e6
    plan = fi.plan(history, 100, ladder=True, shortfall="share")
    assert plan.allocate(1e6, 0, 45) < 4 * per_visit(record("ordinary"))


def straight_lines(name):
    """A ration that is linear in what is on hand, with what would be lost handed out."""
    shape = SHAPES[name]
    usual = per_visit(record(name))
    cap = shape.options.get("max_ration", 1e9)
    text = "min(max(low + slope * (stock + supply), surplus / demand), cap)"
    slopes = usual / record(name).supply.mean() * np.geomspace(1e-3, 1, 13)
    lows = min(usual, cap) * np.linspace(0, 1, 11)
    return [fi.Formula(text, low=low, slope=slope, cap=cap) for low in lows for slope in slopes]


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "scarce"])
def test_on_fresh_draws_the_card_is_near_the_best_straight_line_or_warns(name):
    shape = SHAPES[name]
    plan = planned(name)
    fresh = record(name, seed=1, days=28 * 365)
    store = {"shortfall": "share", "shelf_life": shape.options.get("shelf_life"), "initial_fill": 0}

    def welfare(policy):
        return fi.replay(fresh.supply, fresh.demand, shape.capacity, policy, **store).received.welfare()

    is_near = welfare(plan.policy) >= 0.97 * max(map(welfare, straight_lines(name)))
    assert is_near or "thrown away" in " ".join(plan.warnings)
