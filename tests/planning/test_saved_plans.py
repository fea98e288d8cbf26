"""What plan.json keeps, and what is said of one that was edited."""

import json

import fairinv as fi
from fairinv._planning.plan import contents_of
from helpers import HERE

SAVED = HERE / "fixtures/saved-0.3.0"


def test_version_4_keeps_the_open_periods_the_largest_supply_and_the_pack_of_orders(folder):
    (folder / "made-up.csv").write_text("received kg,ordered kg\n" + "90,60\n0,0\n30,80\n" * 8)
    history = fi.read_history("made-up.csv", supply="received kg", demand="ordered kg")
    fi.plan(history, 200, pack=25).save("plan")
    data = json.loads((folder / "plan/plan.json").read_text())
    assert (data["format_version"], data["settings"]["order_pack"]) == (4, 25)
    loaded = contents_of(fi.load_plan("plan"))
    assert (loaded.record.demand_when_open, loaded.record.largest_supply) == (70, 90)
    assert (loaded.store.order_pack, loaded.store.pack) == (25, None)


def test_an_older_plan_has_none_of_them():
    old = contents_of(fi.load_plan(SAVED / "ladder-plan.json"))
    assert (old.record.demand_when_open, old.record.largest_supply, old.store.order_pack) == (None,) * 3
