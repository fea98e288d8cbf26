"""Plans for goods that expire, whole packs, stores that cannot buy, and several goods."""

import itertools
import json
import shlex
from collections import deque
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from fairinv._cli import main
from helpers import HERE, real_record

FRESH = {"capacity": 900, "delta": 2, "shelf_life": 6, "pack": 0.5, "shortfall": "share"}


def steady(periods=270, seed=0):
    draws = np.random.default_rng(seed)
    dates = np.datetime64("2024-01-01") + np.arange(periods)
    return fi.History(
        dates,
        draws.gamma(1.5, 80, periods),
        draws.poisson(30, periods) * 1.0,
        [],
        "day",
        ("kg", "people"),
        (),
    )


def scaled_from(history, cut, factor):
    return replace(
        history, supply=np.where(np.arange(len(history.supply)) >= cut, factor, 1) * history.supply
    )


@pytest.mark.filterwarnings("ignore:with shelf_life")
@pytest.mark.parametrize(("life", "room", "pack"), [(3, 4, 5e-4), (7, 1, 1e-3), (14, 4, 5e-4)])
def test_on_stirling_the_rule_is_near_the_best_on_the_record(life, room, pack):
    files = "stirling-community-food-tonnes.csv", "stirling-community-food-footfall.csv"
    history = fi.read_history(*map(real_record, files), where="io-direction=in")
    plan, mean = fi.plan(history, room, 0.002, shelf_life=life, pack=pack), history.supply.mean()

    def loss(policy):
        fill = min(0.5, (life - 1) * mean / 2 / room)
        return (
            fi.replay(
                history.supply, history.demand, room, policy, shelf_life=life, initial_fill=fill
            ).inefficiency
            / mean
        )

    rules = itertools.product(np.arange(0.001, 0.004, pack), np.geomspace(0.05, 0.9, 25) / room)
    forecast = plan.data["forecast"]["rule"]["loss_share"]
    assert (
        forecast["low"]
        < loss(plan.policy)
        < min(
            1.12 * min(loss(fi.BangBang(0.002, low + 0.001, level)) for low, level in rules), forecast["high"]
        )
    )


def test_rations_are_whole_packs_in_the_band_and_follow_the_costs():
    dear, cheap = (fi.plan(steady(), **FRESH, stockout_cost=cost) for cost in (10, 0.1))
    for plan in (dear, cheap):
        low, high = plan.allocate(0), plan.allocate(900)
        assert low % 0.5 == high % 0.5 == 0 and 0 < high - low <= 2
    forecasts = [plan.data["forecast"]["rule"] for plan in (dear, cheap)]
    assert forecasts[0]["purchases"]["expected"] < forecasts[1]["purchases"]["expected"] / 3
    parts = sum(forecasts[0][name]["expected"] for name in ("waste", "spoilage", "purchases"))
    assert forecasts[0]["loss_share"]["expected"] == pytest.approx(parts / steady().supply.mean())


def test_a_limit_on_short_visits_is_met_on_fresh_draws_or_says_what_would():
    plan = fi.plan(steady(), **FRESH, max_short=0.01)
    model = steady().model(shelf_life=6, shortfall="share")
    assert 0.001 < fi.run_grid(model, 900, policies=[plan.policy], seed=9).short_visits.item() <= 0.01
    gappy = replace(steady(), supply=steady().supply * (np.arange(270) % 4 == 0) * 4)
    hopeless = fi.plan(gappy, **{**FRESH, "shelf_life": 2}, max_short=0.01)
    assert not hopeless.data["short_goal"]["met"] and "a shelf life of" in " ".join(hopeless.warnings)


@pytest.mark.parametrize(
    "asked", [FRESH, {"delta": 2, "max_loss": 0.05}, {"capacity": 700, "max_loss": 0.1, "tune": True}]
)
def test_nothing_later_reaches_a_choice(asked):
    plans = [
        fi.plan(record, **asked).data
        for record in (steady(), scaled_from(steady(), 180, 1 + 0.9 * np.sin(np.arange(270) / 5)))
    ]
    chosen = [
        (
            [
                [step[name] for name in ("rule", "fixed", "capacity", "block_length")]
                for step in data["walk_forward"]["steps"]
                if step["known_periods"] <= 180
            ],
            [data["backtest"][name] for name in ("low", "high", "switch_at", "capacity", "forecast")],
        )
        for data in plans
    ]
    assert chosen[0] == chosen[1] and len(chosen[0][0]) == 5
    early = fi.plan(
        replace(steady(), supply=steady().supply[:180], demand=steady().demand[:180], dates=None), **asked
    )
    assert early.data["rule"]["low"] == plans[0]["backtest"]["low"]


def walked_with_a_queue(history, rules, opening):
    """All that was lost, and the closing stock."""
    start = min(rules)
    lots = deque([[start, opening]])
    lost = 0.0

    def take(amount):
        while lots and amount > 0:
            taken = min(amount, lots[0][1])
            amount, lots[0][1] = amount - taken, lots[0][1] - taken
            if not lots[0][1]:
                lots.popleft()
        return amount

    for day in range(start, 270):
        rule = rules[max(cut for cut in rules if cut <= day)]
        ration = rule["high" if sum(lot[1] for lot in lots) >= rule["switch_at"] else "low"]
        lots.append([day, history.supply[day]])
        lost += take(ration * history.demand[day])
        while lots and lots[0][0] <= day - 5:
            lost += lots.popleft()[1]
        over = max(sum(lot[1] for lot in lots) - 900, 0)
        lost += over - take(over)
    return lost, sum(lot[1] for lot in lots)


def test_the_walk_forward_equals_a_queue_of_dated_lots():
    history = steady()
    walk = fi.plan(history, **FRESH).data["walk_forward"]
    rules = {step["known_periods"]: step["rule"] for step in walk["steps"]}
    start = min(rules)
    resting = rules[start]["switch_at"]
    _, closing = walked_with_a_queue(history, rules, resting)
    lost, _ = walked_with_a_queue(history, rules, min(resting, closing))
    assert walk["results"]["rule"]["loss_share"] == pytest.approx(lost / history.supply[start:].sum())


@pytest.mark.parametrize("asked", [FRESH, {"capacity": 900}])
def test_held_and_check_tell_a_steady_store_from_a_changed_one(asked):
    plan, later = (
        fi.plan(steady(), **asked),
        replace(steady(120, 5), dates=np.datetime64("2025-01-01") + np.arange(120)),
    )
    assert (
        plan.data["backtest"]["held"]
        and not fi.plan(scaled_from(steady(), 180, 2.5), **asked).data["backtest"]["held"]
    )
    assert not plan.check(later)["plan_again"] and plan.check(scaled_from(later, 0, 1.6))["plan_again"]


def test_a_fixed_ration_comes_first_when_nothing_beats_it():
    even = replace(steady(), supply=4 * steady().demand)
    text = str(fi.plan(even, 900, 1))
    assert "no better than" in text and text.index("a fixed ration of 4 kg") < text.index("3.5 kg")


def test_what_tuning_would_save_is_told():
    assert "--tune" in str(fi.plan(steady(), 900, 2, stockout_cost=10))


def test_several_goods_from_the_sample_to_the_counter(folder, capsys):
    main(["sample", "--goods"])
    words = (
        "plan made-up-goods.csv --goods item --capacity 600 --capacity tins=3000 --shelf-life Milk=7 "
        "--pack Tins=1"
    )
    assert main([*words.split(), "--shortfall", "share", "--out", "plan"]) == 0
    assert "Honey: too few records" in capsys.readouterr().out
    plan = fi.load_plan("plan")
    assert {name: one.capacity for name, one in plan.goods.items()} == {
        "Vegetables": 600,
        "Milk": 600,
        "Tins": 3000,
    }
    assert main(shlex.split("allocate plan --stock Milk=6,Tins=2900 --supply Milk=4 --demand 40 --json")) == 0
    today = json.loads(capsys.readouterr().out)["goods"]
    assert (
        today["Milk"]["allocation"] == 0.25
        and today["Tins"]["allocation"] % 1 == 0 == today["Milk"]["purchases"]
    )
    assert main(["check", "plan", "made-up-goods.csv"]) == 0 and "still behaves" in capsys.readouterr().out
    assert "6 people" in (folder / "plan/card.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"pack": 3}, "wider than the band"),
        ({"shelf_life": 0.5}, "shorter than a day"),
        ({"capacity": {"Rice": 5}}, "not among the goods"),
        ({"shortfall": "buy", "max_short": 0.1}, "--shortfall share"),
    ],
)
def test_impossible_requests_name_the_fix(asked, message):
    with pytest.raises(ValueError, match=message):
        fi.plan(steady(), **{**FRESH, **asked})


def test_words_and_units():
    assert fi.plan(fi.read_history(HERE / "records/forms/supply-t.csv"), 500).data["unit"]["shown"] == "units"
    doses = str(fi.plan(replace(steady(), columns=("doses delivered", "doses given")), 900))
    assert "visits" not in doses and "person" not in doses
    tonnes = replace(steady(), supply=steady().supply / 1000, columns=("tonnes", "people"))
    assert "Costs are 0.3 for" in " ".join(str(fi.plan(tonnes, 0.9, unit="kg", overflow_cost=300)).split())


def test_a_version_1_plan_keeps_every_figure():
    def within(old, new):
        return (
            all(within(value, new[key]) for key, value in old.items())
            if isinstance(old, dict)
            else old == new
        )

    old, plan = (
        json.loads((HERE / "fixtures/plan-v1.json").read_text()),
        fi.load_plan(HERE / "fixtures/plan-v1.json"),
    )
    assert within({**old, "format_version": 2}, plan.data) and "750 kg" in plan.to_card()
    assert [plan.allocate(stock) for stock in (0, 1500)] == [old["rule"]["low"], old["rule"]["high"]]
