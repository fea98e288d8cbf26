"""Plans with a ladder, followed day by day with a queue of dated lots that shares no code with them."""

import json
import pickle
from collections import deque
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from fairinv._cli import main
from helpers import real_record

FRESH = {"capacity": 1200, "shelf_life": 5, "pack": 0.5, "shortfall": "share", "ladder": True}
DAYS = 280


def made_up(supply=1.0, demand=1.0, columns=("kg", "people")):
    draws, dates = np.random.default_rng(0), np.datetime64("2024-01-01") + np.arange(DAYS)
    series = supply * draws.gamma(0.8, 150, DAYS), draws.poisson(30 * demand, DAYS) * 1.0
    return fi.History(dates, *series, [], "day", columns, ())


def stirling():
    files = "stirling-community-food-tonnes.csv", "stirling-community-food-footfall.csv"
    return fi.read_history(*map(real_record, files), where="io-direction=in")


def followed(plan, history, life, opening=0.0, wait=lambda day: 1, whole=None):
    """Each day's ration and closing stock, and all that was thrown away."""
    lots, rations, stocks, thrown = deque([[life, opening]]), [], [], 0.0

    def take(amount):
        left = amount
        while lots and left > 0:
            taken = min(left, lots[0][1])
            left, lots[0][1] = left - taken, lots[0][1] - taken
            if not lots[0][1]:
                lots.popleft()
        return max(amount, 0) - max(left, 0)

    for day, (supply, heads) in enumerate(zip(history.supply, history.demand, strict=True)):
        stock = sum(lot[1] for lot in lots)
        lots.append([day + life, supply])
        expiring = sum(lot[1] for lot in lots if lot[0] <= day + wait(day))
        rations.append(plan.allocate(stock, supply, heads, expiring))
        take(min(rations[-1] * heads, (stock + supply + 1e-9) // whole * whole if whole else np.inf))
        thrown += take(sum(lot[1] for lot in lots if lot[0] <= day + 1))
        thrown += take(sum(lot[1] for lot in lots) - plan.capacity)
        stocks.append(sum(lot[1] for lot in lots))
    return np.array(rations), np.array(stocks), thrown


@pytest.mark.filterwarnings("ignore:with shelf_life")
@pytest.mark.parametrize(
    ("record", "room", "pack"), [(stirling, 2.5, 0.0005), (made_up, 500, 0.5), (made_up, 500, None)]
)
def test_allocate_with_a_queue_agrees_with_the_policy_and_throws_little_away(record, room, pack):
    history = record()
    plan = fi.plan(history, **{**FRESH, "capacity": room, "pack": pack})
    _, stocks, thrown = followed(plan, history, 5)
    path = fi.replay(
        history.supply, history.demand, room, plan.policy, shelf_life=5, shortfall="share", initial_fill=0
    )
    np.testing.assert_allclose(stocks, path.stock, atol=1e-8 * room)
    assert thrown == pytest.approx((path.overflows + path.spoilages).sum())
    assert thrown < 0.05 * history.supply.sum()
    assert plan.data["received"]["forecast"]["rule"]["thrown_share"] < 0.05


def test_the_replay_counts_what_will_not_last_until_the_next_opening():
    history = made_up(demand=3.5 * np.isin(np.arange(DAYS) % 7, (1, 5)))
    plan = fi.plan(history, **FRESH)
    assert "Tuesdays and Saturdays" in plan.to_card()
    rule = plan.data["rule"]
    usual = history.supply.sum() / history.demand.sum()
    resting = min(rule["switches"][np.searchsorted(rule["rations"], usual) - 1], 4 * history.supply.mean())
    waits = {1: 4, 5: 3}
    _, stocks, _ = followed(plan, history, 5, resting, lambda day: waits.get(day % 7, 1), 0.5)
    # The store opens with no more than it ends with.
    opening = min(resting, stocks[-1])
    rations, stocks, thrown = followed(plan, history, 5, opening, lambda day: waits.get(day % 7, 1), 0.5)
    seen = plan.data["replayed"]["rule"]
    assert (seen["waste"] + seen["spoilage"]) * DAYS == pytest.approx(thrown)
    served = np.minimum(history.demand, (np.append(opening, stocks[:-1]) + history.supply) // 0.5)
    welfare = (served @ np.sqrt(rations) / history.demand.sum()) ** 2
    assert plan.data["received"]["replayed"]["rule"]["welfare"] == pytest.approx(welfare)


@pytest.mark.parametrize(
    "asked", [{}, {"pack": 5}, {"pack": None}, {"shortfall": "buy"}, {"ladder": False}, {"shelf_life": None}]
)
def test_a_plans_replay_gives_its_own_figures(asked):
    history = made_up(demand=3.5 * np.isin(np.arange(DAYS) % 7, (1, 5)))
    plan = fi.plan(history, **FRESH | asked)
    path = plan.replay(history)
    losses = plan.data["replayed"]["rule"]
    received = plan.data["received"]["replayed"]["rule"]
    found = path.overflow, path.spoilage, path.stockout, path.short_visits
    assert found == pytest.approx([losses[key] for key in ("waste", "spoilage", "purchases", "short_visits")])
    assert (path.received.nothing, path.received.welfare()) == pytest.approx(
        (received["nothing"], received["welfare"])
    )
    assert path.stock[-1] >= path.initial_stock - 1e-6
    assert pickle.loads(pickle.dumps(path)).policy == plan.policy


def test_a_ladder_beats_its_rivals_on_fresh_draws():
    history = made_up()
    ladder, two = (fi.plan(history, **{**FRESH, "ladder": flag}) for flag in (True, False))
    policies = [ladder.policy, two.policy, fi.Static(two.data["fixed"]), fi.Greedy()]
    grid = fi.run_grid(
        history.model(shelf_life=5, shortfall="share"), 1200, policies=policies, received=True, seed=5
    )
    best, *others = grid.received.welfare()[0]
    assert best > 1.02 * max(others)
    assert ladder.data["received"]["forecast"]["rule"]["welfare"] == pytest.approx(best, rel=0.02)
    assert "--ladder" in str(two) and "--ladder" not in str(ladder)


@pytest.mark.parametrize(
    ("asked", "band", "most"),
    [
        ({}, np.inf, None),
        ({"delta": 2}, 2, None),
        ({"max_ration": 5}, np.inf, 5),
        ({"shortfall": "buy", "delta": 1.5}, 1.5, None),
    ],
)
def test_every_amount_is_whole_packs_within_the_limits(asked, band, most):
    plan = fi.plan(made_up(), **FRESH | asked)
    amounts = {
        plan.allocate(stock, 0, 10, share * stock) for stock in range(130, 3000, 7) for share in (0, 0.1, 1)
    }
    assert all(amount % 0.5 == 0 for amount in amounts) and len(amounts) > 1
    most = most or 3 * made_up().supply.sum() / made_up().demand.sum()
    assert min(amounts) > 0 and max(amounts) - min(amounts) <= band and max(amounts) <= most
    assert len({plan.allocate(stock) for stock in range(5000)}) <= 8


def test_with_fewer_packs_than_people_it_is_one_each_and_the_rest_are_counted(folder, capsys):
    plan = fi.plan(made_up(), 1200, pack=5, shortfall="share", ladder=True)
    assert plan.allocate(12, 0, 30) == 5 and plan.allocate(4, 0, 30) == 0
    expected = plan.data["received"]["forecast"]["rule"]
    assert expected["short_visits"] >= expected["nothing"] == pytest.approx(1 - 120 / 30 / 5, abs=0.06)
    plan.save("plan")
    assert main(["allocate", "plan", "--stock", "12", "--demand", "30"]) == 0
    assert "28 people will get none" in capsys.readouterr().out


def test_a_ration_of_nothing_counts_as_short():
    expected = fi.plan(made_up(), 1200, pack=5, shortfall="share").data["received"]["forecast"]["rule"]
    assert expected["short_visits"] >= expected["nothing"] > 0.1


def test_limits_are_kept():
    free = fi.plan(made_up(), **FRESH | {"capacity": 300}).data["received"]["forecast"]["rule"]
    for limit, figure in (("max_short", "short_visits"), ("max_loss", "thrown_share")):
        plan = fi.plan(made_up(), **FRESH | {"capacity": 300, limit: 0.85 * free[figure]})
        assert plan.data["received"]["forecast"]["rule"][figure] <= 0.85 * free[figure]
    roomy = fi.plan(made_up(), **FRESH | {"capacity": None, "max_loss": 0.02})
    assert roomy.data["forecast"]["rule"]["thrown_share"]["expected"] <= 0.02 and roomy.capacity < 1200


def test_the_plan_warns_where_guessing_the_head_count_matters():
    lumpy = made_up(demand=np.random.default_rng(1).gamma(0.5, 2, DAYS))
    assert "hard to guess" in " ".join(fi.plan(lumpy, **FRESH).warnings)
    assert "hard to guess" not in " ".join(fi.plan(made_up(), **FRESH | {"shelf_life": 9}).warnings)


def test_nothing_later_reaches_an_earlier_ladder():
    changed = made_up(supply=np.where(np.arange(DAYS) >= 2 * DAYS // 3, 3, 1))
    first, second = (fi.plan(history, **FRESH).data["backtest"] for history in (made_up(), changed))
    assert [first[key] for key in ("rations", "switches")] == [second[key] for key in ("rations", "switches")]


def test_a_saved_ladder_is_the_same_plan(folder, capsys):
    plan = fi.plan(made_up(), **FRESH)
    plan.save("plan")
    loaded = fi.load_plan("plan")
    assert (loaded.policy, str(loaded), loaded.to_card()) == (plan.policy, str(plan), plan.to_card())
    assert main(["allocate", "plan", "--stock", "400", "--demand", "30", "--expiring", "290", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["allocation"] == 9.5
    later = replace(made_up(), dates=made_up().dates + DAYS)
    assert (
        not loaded.check(later)["plan_again"]
        and loaded.check(replace(later, supply=2 * later.supply))["plan_again"]
    )
    plan.data["rule"]["switches"].reverse()
    (folder / "plan/plan.json").write_text(plan.to_json())
    with pytest.raises(ValueError, match="rule.switches.*rising order"):
        fi.load_plan("plan")


@pytest.mark.parametrize(
    ("unit", "one", "many"), [("tins", "1 tin", "2 tins"), ("boxes", "1 box", "2 boxes")]
)
def test_counted_goods_are_whole_and_spelt_right(unit, one, many):
    history = made_up(supply=0.5, columns=(unit, "people"))
    card = fi.plan(
        replace(history, supply=history.supply.round()), 600, shortfall="share", ladder=True
    ).to_card()
    assert f">{one}<" in card and f">{many}<" in card and f">1 {unit}" not in card


def test_the_card_warns_of_a_short_record_and_advises_what_the_report_does():
    history = made_up()
    short = replace(history, dates=history.dates[:42], supply=history.supply[:42], demand=history.demand[:42])
    assert "The record is short" in fi.plan(short, **FRESH).to_card()
    even = fi.plan(replace(history, supply=4 * history.demand), 900, 1)
    assert (
        "fixed ration of 4 kg" in even.to_html()
        and ">4 kg<" in even.to_card()
        and "3.5 kg" not in even.to_card()
    )


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"max_ration": 0.2}, "less than one pack"),
        ({"tune": False}, "forbids the search"),
        ({"max_ration": -1}, "max_ration"),
    ],
)
def test_impossible_ladders_name_the_fix(asked, message):
    with pytest.raises(ValueError, match=message):
        fi.plan(made_up(), **FRESH | asked)


def test_more_cannot_expire_than_is_on_hand():
    with pytest.raises(ValueError, match="expiring=11 is more than is on hand"):
        fi.plan(made_up(), **FRESH).allocate(5, 5, 3, expiring=11)
