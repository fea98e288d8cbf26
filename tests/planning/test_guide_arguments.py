"""What households and groups make of the other arguments of a plan."""

from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest

SHARES = {1: 0.5, 2: 0.5}
GROUPS = {"Protein": ["Beans", "Tuna"]}


@pytest.fixture
def history(folder):
    rows = [f"2025-01-{day:02},{10 + day % 2 * 20},{day % 3 * 30},20" for day in range(1, 31)]
    (folder / "a.csv").write_text("\n".join(["Date,Beans,Tuna,People", *rows]))
    return fi.read_history("a.csv", goods=["Beans", "Tuna"])


def test_counted_goods_are_never_split_for_households(history):
    households = fi.Households(SHARES)
    for groups, name in ((None, "Tuna"), (GROUPS, "Protein")):
        plan = fi.plan(history, 500, 0.5, households=households, groups=groups)
        assert plan.guide({name: 200}).to_pandas().to_numpy().dtype.kind == "i"
    with pytest.raises(ValueError, match="less than one pack"):
        fi.plan(history, 500, max_ration=0.5, households=households)


def test_the_least_cap_goes_by_the_weight_of_the_smallest_household(history):
    households = fi.Households(SHARES, {1: 10, 2: 20})
    plan = fi.plan(history, 500, max_ration=0.1, pack=1, households=households, shortfall="share")
    assert plan.guide({"Tuna": 400}).to_pandas().to_numpy().tolist() == [[1, 2]]


def test_a_record_of_households_that_is_taken_for_people_gets_a_warning(history):
    def warnings(heading, counted):
        own = replace(history, columns=(history.columns[0], heading))
        plan = fi.plan(own, 500, households=fi.Households(SHARES, counted=counted), groups=GROUPS)
        return sum("--counted households" in warning for warning in plan.warnings)

    assert warnings("Families", "people") == 1
    assert warnings("Families", "households") == warnings("People", "people") == 0


def test_a_group_lasts_no_longer_than_any_member(history):
    plan = fi.plan(history, 500, groups=GROUPS, shelf_life={"Protein": 30, "Beans": 3})
    assert plan.goods["Protein"].data["settings"]["shelf_life"] == 3
    with pytest.raises((TypeError, ValueError), match=r"shelf_life\['Beans'\]"):
        fi.plan(history, 500, groups=GROUPS, shelf_life={"Beans": "long", "Tuna": 3})


def test_a_group_called_after_a_member_does_not_take_its_pack(history):
    plan = fi.plan(history, 500, groups={"Beans": ["Beans", "Tuna"]}, pack={"Beans": 0.5})
    assert plan.goods["Beans"].data["record"]["supply"] == np.sum(history.supply / [0.5, 1])


def test_what_comes_after_the_last_opening_is_not_set_out_before_it(history):
    weekdays = np.array([date.weekday() for date in history.dates.tolist()])
    supply = np.full_like(history.supply, 2)
    open_twice = replace(history, supply=supply, demand=np.where(weekdays < 2, 50.0, 0))
    plan = fi.plan(open_twice, 500, shortfall="share", review="Monday")
    # Monday finds six days' gifts, and Tuesday brings one more: 14 for two openings.
    assert plan.guide({"Tuna": 12}).set_out == {"Tuna": 7}
