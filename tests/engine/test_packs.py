"""Shortfalls that are shared in whole packs. All records here are made up."""

import pickle
from collections import deque
from dataclasses import dataclass, field, replace
from fractions import Fraction

import fairinv as fi
import numpy as np
import pytest
from fairinv._cli import main
from helpers import assert_same

CAPACITY = 12
#: It hands out 1 below a quarter of the capacity, and 2 from there up.
RULE = fi.BangBang(1, center=1.5, threshold=0.25)
PANTRY = fi.Model(fi.Exponential(5), fi.Poisson(5), shortfall="share", pack=0.7)
FOODS = fi.MultiModel(
    {"rice": fi.Exponential(5), "milk": fi.Poisson(3), "oil": fi.Normal(2, 2)},
    {"small": fi.Poisson(3), "large": fi.Normal(2, 2)},
    [[3, 1, 1], [1, 2, 3]],
    shortfall="share",
    pack={"rice": 0.4, "milk": 1},
)


@dataclass
class Queue:
    """What a store of dated lots did, in exact fractions, with a list of what each person got."""

    stock: list = field(default_factory=list)
    overflows: list = field(default_factory=list)
    stockouts: list = field(default_factory=list)
    spoilages: list = field(default_factory=list)
    gifts: list = field(default_factory=list)

    def floats(self, name):
        return np.array(getattr(self, name), float)


def take(lots, amount):
    """Removes an amount from the oldest lots."""
    while amount:
        part = min(amount, lots[0][1])
        lots[0][1] -= part
        amount -= part
        if not lots[0][1]:
            lots.popleft()


def deal(on_hand, people, pack):
    """Deals rounds of one pack each. A round that cannot be finished is dealt only if it is the first."""
    gifts = [0] * people
    while on_hand >= people * pack:
        gifts = [gift + pack for gift in gifts]
        on_hand -= people * pack
    if not gifts[0]:
        for person in range(on_hand // pack):
            gifts[person] = pack
    return gifts


def run_queue(supply, demand, pack, life=None):
    pack = Fraction(str(pack))
    lots = deque([[0, Fraction(CAPACITY, 2)]])
    queue = Queue()

    def held():
        return sum(amount for _, amount in lots)

    for day, (donation, people) in enumerate(zip(supply.tolist(), demand.tolist(), strict=True)):
        ration = 2 if held() >= CAPACITY / 4 else 1
        lots.append([day, Fraction(str(donation))])
        gifts = [ration] * people
        if ration * people > held():
            gifts = deal(held(), people, pack)
        take(lots, sum(gifts))
        expired = sum(amount for arrived, amount in lots if life and day - arrived >= life - 1)
        take(lots, expired)
        overflow = max(held() - CAPACITY, 0)
        take(lots, overflow)
        queue.stock.append(held())
        queue.overflows.append(overflow)
        queue.stockouts.append(ration * people - sum(gifts))
        queue.spoilages.append(expired)
        queue.gifts.append(gifts)
    return queue


def record(seed):
    """Donations in tenths, so that what is on hand is often exactly a whole number of packs."""
    generator = np.random.default_rng(seed)
    supply = (generator.exponential(7, 200) * (generator.random(200) < 0.7)).round(1)
    return supply, generator.poisson(4, 200)


def repeating(values):
    return fi.Periodic([fi.Constant(value) for value in values])


each_store = pytest.mark.parametrize(
    ("pack", "life"), [(0.1, None), (0.3, 2), (0.5, None), (1, 1), (1, 4), (2.5, None), (15, None), (15, 3)]
)


@each_store
def test_the_reference_matches_a_queue_of_lots(pack, life):
    supply, demand = record(1)
    queue = run_queue(supply, demand, pack, life)
    model = fi.Model(repeating(supply), repeating(demand), shelf_life=life, shortfall="share", pack=pack)
    result = fi.reference.run_grid(
        model, CAPACITY, policies=RULE, horizon=len(supply), replications=1, sampler="numpy"
    )
    is_short = queue.floats("stockouts") > 0
    expected = {
        "overflow": queue.floats("overflows").mean(),
        "stockout": queue.floats("stockouts").mean(),
        "spoilage": queue.floats("spoilages").mean(),
        "short_visits": demand[is_short].sum() / demand.sum(),
        "empty_fraction": (is_short | (queue.floats("stock") == 0)).mean(),
        "envy": float(np.ptp(sum(queue.gifts, []))),
    }
    assert {name: getattr(result, name).item() for name in expected} == pytest.approx(expected, abs=1e-9)


@each_store
def test_replay_matches_a_queue_of_lots(pack, life):
    supply, demand = record(2)
    queue = run_queue(supply, demand, pack, life)
    path = fi.replay(supply, demand, CAPACITY, RULE, shelf_life=life, shortfall="share", pack=pack)
    for name in ("stock", "overflows", "stockouts", "spoilages"):
        np.testing.assert_allclose(getattr(path, name), queue.floats(name), 0, 1e-9, err_msg=name)
    handed_out = [float(sum(gifts)) for gifts in queue.gifts]
    np.testing.assert_allclose(path.allocation * path.served * demand, handed_out, 0, 1e-9)
    gifts = np.array(sum(queue.gifts, []), float)
    found = path.received.mean, path.received.sd, path.received.nothing, path.envy
    assert found == pytest.approx((gifts.mean(), gifts.std(), (gifts == 0).mean(), np.ptp(gifts)))
    is_short = queue.floats("stockouts") > 0
    assert path.short_visits == pytest.approx(demand[is_short].sum() / demand.sum())
    assert path.empty_fraction == pytest.approx((is_short | (queue.floats("stock") == 0)).mean())
    assert len(path.cycle_lengths) == path.cycles


def two_goods():
    """Each has the capacity of the queue. Returns their supplies, the demand and each visit's utility."""
    rice, demand = record(3)
    milk, _ = record(4)
    gifts = [sum(run_queue(supply, demand, pack).gifts, []) for supply, pack in ((rice, 0.8), (milk, 2))]
    return {"rice": rice, "milk": milk}, demand, np.array([1, 3]) @ np.array(gifts, float)


TWO_GOODS = {
    "weights": [[1, 3]],
    "storage": "partitioned",
    "shortfall": "share",
    "pack": {"rice": 0.8, "milk": 2},
}


def test_the_reference_hands_every_resource_along_one_queue():
    supplies, demand, utilities = two_goods()
    sources = {name: repeating(supply) for name, supply in supplies.items()}
    model = fi.MultiModel(sources, {"all": repeating(demand)}, **TWO_GOODS)
    result = fi.reference.run_grid(
        model, 2 * CAPACITY, policies=RULE, horizon=len(demand), replications=1, sampler="numpy"
    )
    assert result.by_type["utility"].item() == pytest.approx(utilities.mean())
    assert result.envy.item() == pytest.approx(np.ptp(utilities))


def test_replay_hands_every_resource_along_one_queue():
    supplies, demand, utilities = two_goods()
    path = fi.replay(supplies, {"all": demand}, 2 * CAPACITY, RULE, **TWO_GOODS)
    found = np.concatenate([path.received.mean, path.received.sd, path.received.nothing])
    np.testing.assert_allclose(found, [utilities.mean(), utilities.std(), (utilities == 0).mean()])
    assert path.by_type["utility"].item() == pytest.approx(utilities.mean())
    assert "served[all, milk]" in path.to_pandas()


@pytest.mark.parametrize(
    "model",
    [PANTRY, replace(PANTRY, shelf_life=3), FOODS, replace(FOODS, shelf_life=3, storage="partitioned")],
)
def test_what_comes_in_is_handed_out_lost_or_kept(model):
    path = fi.simulate(model, 8, fi.Static(1.2), horizon=500)
    demand = path.demand.reshape(500, -1, 1)
    handed_out = ((path.allocation * path.served).reshape(*demand.shape[:2], -1) * demand).sum(axis=1)
    flows = (path.supply - path.overflows - path.spoilages).reshape(500, -1) - handed_out
    np.testing.assert_allclose(
        path.initial_stock + flows.cumsum(axis=0), path.stock.reshape(500, -1), 0, 1e-7
    )
    np.testing.assert_allclose(
        handed_out + path.stockouts.reshape(500, -1) - 1.2 * demand.sum(axis=1), 0, 0, 1e-7
    )
    assert ((path.served > 0) & (path.served < 1)).any()


@pytest.mark.parametrize(
    "model",
    [
        PANTRY,
        replace(PANTRY, shelf_life=3),
        replace(PANTRY, demand=fi.Normal(3, 3), pack=9),
        FOODS,
        replace(FOODS, storage="partitioned", pack=0.5),
        replace(FOODS, baseline="eisenberg_gale"),
        replace(FOODS, shelf_life={"milk": 2}, baseline="eisenberg_gale", storage="partitioned"),
    ],
)
def test_the_kernel_matches_the_reference(model):
    policies = [
        fi.Static(),
        fi.BangBang(0.3),
        fi.Target(0.3),
        fi.Greedy(),
        fi.Ladder([-0.1, 0, 0.3], [0.2, 0.6]),
        fi.Formula("center + stock / capacity"),
        fi.Custom(lambda t, stock, supply, demand, capacity: 0.6 + stock / capacity),
    ]
    arguments = {"capacities": [5.5, 20], "policies": policies, "horizon": 150, "replications": 3}
    assert_same(fi.run_grid(model, **arguments), fi.reference.run_grid(model, **arguments), 1e-7, 1e-9)


def test_a_grid_counts_those_who_get_nothing_as_its_path_does():
    for model in (PANTRY, FOODS):
        grid = fi.run_grid(model, 6, policies=fi.Static(1.5), horizon=400, replications=1, received=True)
        path = fi.simulate(model, 6, fi.Static(1.5), horizon=400)
        for name in ("mean", "sd", "nothing"):
            np.testing.assert_allclose(getattr(grid.received, name)[0, 0], getattr(path.received, name), 1e-6)


def test_an_estimate_follows_the_remainder():
    estimate = fi.estimate_grid(PANTRY, 10, 0.2, rtol=0.01)
    plain = fi.run_grid(PANTRY, 10, 0.2, warmup=100)
    assert abs(estimate.stockout - plain.stockout) < 4.5 * np.hypot(estimate.stockout_se, plain.stockout_se)


def test_a_pack_changes_nothing_in_a_store_that_buys():
    buying = replace(PANTRY, shortfall="buy")
    for run in (fi.solve_grid, lambda *arguments: fi.run_grid(*arguments, horizon=100)):
        assert_same(run(buying, 10, 0.2), run(replace(buying, pack=None), 10, 0.2))
    path = fi.simulate(buying, 10, fi.Hindsight(0.2), horizon=50)
    assert path.served.tolist() == [1] * 50
    assert "served" not in path.to_pandas()


def test_what_cannot_follow_packs_says_so():
    with pytest.raises(ValueError, match="whole packs.*pack=None, or fairinv.run_grid"):
        fi.solve_grid(PANTRY, 10, 0.2)
    with pytest.raises(ValueError, match="Hindsight.*whole packs; use pack=None"):
        fi.run_grid(PANTRY, 10, policies=fi.Hindsight(0.2))
    with pytest.raises(ValueError, match="pack=0.7.*use pack=None"):
        fi.theory.loss_bounds(PANTRY, fi.Static(), 0.1, 0.1)


def test_a_frontier_with_packs_has_no_hindsight_bound():
    found = fi.frontier(PANTRY, 10, [0.2], horizon=50, replications=4)
    assert list(found.policies) == ["static", "bang_bang", "target"]


@pytest.mark.parametrize("pack", [0, -1, float("nan"), float("inf"), "5", True, [1]])
def test_a_bad_pack_is_named(pack):
    with pytest.raises((ValueError, TypeError), match="pack=.*is not the size of a pack"):
        replace(PANTRY, pack=pack)


def test_packs_by_resource():
    assert replace(FOODS, pack=[0.4, 1, None]) == FOODS
    with pytest.raises(ValueError, match="pack has the resource 'tea'"):
        replace(FOODS, pack={"tea": 1})
    with pytest.raises(ValueError, match=r"pack\['oil'\]=0"):
        replace(FOODS, pack={"oil": 0})


@pytest.mark.parametrize("model", [PANTRY, FOODS])
def test_packs_are_kept_in_files_and_pickles(model, folder):
    result = fi.reference.run_grid(model, 10, 0.2, horizon=20, replications=2, sampler="numpy")
    result.save("packs.fairinv")
    assert fi.load("packs.fairinv").model == model == pickle.loads(pickle.dumps(model))
    assert f"pack={model.pack}" in repr(model)


def test_the_command_line_takes_packs(folder):
    flags = "--model food_bank --pack 2,rice=0.5 --capacities 20 --deltas 0 --horizon 20 --save a.fairinv"
    assert main(["grid", *flags.split()]) == 0
    assert fi.load("a.fairinv").model.pack == dict.fromkeys(fi.paper.food_bank.supply, 2) | {"rice": 0.5}
