"""The distribution guide, followed one household at a time by a server that shares no code with the plan."""

import functools
import pickle
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from helpers import HERE
from shapes import SHAPES, planned, record

SHARES = {1: 0.38, 2: 0.22, 3: 0.14, 4: 0.12, 5: 0.08, 6: 0.06}
HOUSEHOLDS = fi.Households(SHARES)
GROUPS = {"Protein": ["Beans", "Tuna", "Nut butter"], "Grains": ["Rice", "Pasta"]}
MEMBERS = {**GROUPS, "Oil": ["Oil"]}
TUESDAY = 1
CAPACITY = 3000


@functools.cache
def halves():
    history = fi.read_history(next(HERE.glob("**/pantry.csv")), goods=sum(MEMBERS.values(), []))
    parts = slice(len(history.demand) // 2), slice(len(history.demand) // 2, None)
    return [
        replace(history, dates=history.dates[part], supply=history.supply[part], demand=history.demand[part])
        for part in parts
    ]


@functools.cache
def pantry(review="Tuesday"):
    return fi.plan(
        halves()[0], CAPACITY, shortfall="share", households=HOUSEHOLDS, groups=GROUPS, review=review
    )


def households_among(people, draws):
    sizes = []
    while people > 0:
        sizes.append(min(draws.choice([*SHARES], p=[*SHARES.values()]), people))
        people -= sizes[-1]
    return sizes


@functools.cache
def served(name):
    """The weekday, the weight and the packs of each household of the second half, all the supply, and
    the closing stock."""
    later = halves()[1]
    supply = later.supply[:, [later.goods.index(member) for member in MEMBERS[name]]].sum(axis=1)
    draws = np.random.default_rng(0)
    stock = 0
    visits = []
    for date, donated, people in zip(later.dates.tolist(), supply, later.demand, strict=True):
        stock += donated
        if date.weekday() == TUESDAY:
            guide = pantry().guide({name: stock})
            cells = guide.to_pandas().loc[name]
        on_table = min(stock, guide.set_out.get(name, stock))
        for size in households_among(int(people), draws):
            packs = min(cells[size], on_table)
            on_table -= packs
            stock -= packs
            visits.append((date.weekday(), (1 + size) / 2, packs))
        stock = min(stock, CAPACITY)
    return *np.transpose(visits), supply.sum(), stock


@pytest.mark.parametrize(
    ("name", "trial", "gap"), [("Protein", 0.97, 0.1), ("Grains", 0.96, 0.1), ("Oil", 0.34, 0.3)]
)
def test_households_served_by_the_guide_alone_do_as_well_as_the_trial(name, trial, gap):
    weekdays, weights, packs, supply, closing_stock = served(name)
    welfare = (np.sqrt(packs * weights).sum() / weights.sum()) ** 2
    assert welfare / (supply / weights.sum()) >= 0.97 * trial
    by_weekday = [
        packs[weekdays == day].sum() / weights[weekdays == day].sum() for day in np.unique(weekdays)
    ]
    assert max(by_weekday) / min(by_weekday) - 1 < gap

    own = pantry().goods[name]
    expected = own.data["received"]["forecast"]["rule"]
    # The second half has two fifths less oil for each visit than the first, which no forecast could know.
    if name != "Oil":
        per_weight = own.data["record"]["supply"] / own.data["record"]["demand"]
        # The forecast is of a running store, but this one opened empty and had to build up its stock.
        used = (supply - closing_stock) / weights.sum()
        assert expected["welfare"] / per_weight == pytest.approx(welfare / used, abs=0.01)
    replayed = own.replay(halves()[1]).received
    assert replayed.nothing == pytest.approx(np.average(packs == 0, weights=weights), abs=0.03)


def test_cells_are_whole_and_rise_with_the_size_and_the_stock():
    tables = np.array(
        [pantry().guide(dict.fromkeys(MEMBERS, stock)).to_pandas() for stock in range(0, 4000, 97)]
    )
    assert tables.dtype.kind == "i" and tables.min() == 1
    assert (np.diff(tables, axis=0) >= 0).all() and (np.diff(tables, axis=2) >= 0).all()
    table = pantry().guide({"Beans": 300, "tuna": 400, "Oil": 50}).to_pandas()
    assert [*table.index] == ["Protein", "Oil"] and [*table.columns] == [*SHARES]
    assert table.equals(pantry().guide({"Protein": 700, "Oil": 50}).to_pandas())


def test_scarce_goods_are_spread_over_the_openings():
    assert pantry().guide({"Oil": 45, "Protein": 900}).set_out == {"Oil": 15}


def test_what_will_not_last_goes_out_on_the_day():
    usual, more = (
        pantry().guide({"Grains": 900}, {"Grains": lost}).to_pandas().to_numpy() for lost in (0, 800)
    )
    assert (more > usual).all()


def test_the_plan_picks_the_day_of_the_truck_and_knows_what_a_weekly_count_costs():
    data = pantry("weekly").goods["Protein"].data
    assert data == pantry().goods["Protein"].data and data["settings"]["review"] == TUESDAY
    daily = data["breakdown"]["with_daily_count"]["welfare"]
    assert data["received"]["forecast"]["rule"]["welfare"] == pytest.approx(daily, rel=0.03)


def test_a_guide_survives_saving_and_checking(folder):
    stock = {"Protein": 700, "Grains": 1200, "Oil": 30}
    pantry().save("plan")
    for twin in (fi.load_plan("plan"), pickle.loads(pickle.dumps(pantry()))):
        assert twin.guide(stock).to_pandas().equals(pantry().guide(stock).to_pandas())
        assert not twin.check(halves()[1])["plan_again"]


def test_without_households_amounts_go_by_heads():
    plan = planned("ordinary", pack=0.5)
    cells = plan.guide(500).to_pandas().iloc[0]
    assert cells.to_dict() == {size: size * plan.allocate(500) / 0.5 for size in range(1, 7)}


@pytest.mark.parametrize("name", [name for name in SHAPES if name not in ("constant", "steady")])
def test_the_properties_of_plans_hold_under_a_guide(name):
    asked = {"households": HOUSEHOLDS, "review": "weekly", "pack": SHAPES[name].options.get("pack", 0.5)}
    plan = planned(name, **asked)
    summary = plan.data["record"]
    received = plan.data["received"]
    assert summary["demand"] == pytest.approx(record(name).demand.sum() * 1.74 / 2.48)
    for outcomes in (received["forecast"], received["replayed"]):
        assert outcomes["rule"]["welfare"] <= 1.01 * summary["supply"] / summary["demand"]
    forecast = received["forecast"]
    assert forecast["rule"]["welfare"] >= 0.99 * forecast["fixed"]["welfare"]
    roomier = planned(name, **asked, capacity=10 * SHAPES[name].capacity).data["received"]["forecast"]
    assert roomier["rule"]["welfare"] >= 0.99 * forecast["rule"]["welfare"]
    if name == "plentiful":
        assert forecast["rule"]["welfare"] == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"groups": {"A": ["Beans", "Tuna"], "B": ["tuna"]}}, "'Tuna' in both 'A' and 'B'"),
        ({"groups": {"A": ["Beens"]}}, "did you mean 'Beans'"),
        ({"groups": {"Rice": ["Beans"]}}, "another name"),
        ({"groups": {"A": "Beans"}}, "not a list of goods"),
        ({"groups": GROUPS, "max_ration": {"Beans": 3}}, "name the group instead"),
        ({"review": "Someday"}, "not a day of the week"),
        ({"households": SHARES}, "not a Households"),
    ],
)
def test_bad_arguments_name_the_fix(asked, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fi.plan(halves()[0], CAPACITY, **asked)


def test_bad_records_and_households_name_the_fix():
    first = halves()[0]
    with pytest.raises(ValueError, match="'Beans' is weighed or measured, and has no pack"):
        fi.plan(replace(first, supply=first.supply * 0.37), CAPACITY, groups=GROUPS)
    with pytest.raises(ValueError, match="needs records of single days"):
        fi.plan(replace(first, period="month"), CAPACITY, review="Tuesday")
    with pytest.raises(ValueError, match="add up to 0.7"):
        fi.Households({1: 0.4, 2: 0.3})
    with pytest.raises(ValueError, match="larger household less"):
        fi.Households({1: 0.5, 2: 0.5}, {1: 2, 2: 1})
