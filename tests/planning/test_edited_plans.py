"""An edited plan.json is refused with an error that names the entry, or else it works."""

import dataclasses
import json
import math
import os

import fairinv as fi
import pytest
from fairinv._planning import saved
from fairinv._planning.plan import contents_of, parse_plan
from fairinv._planning.saved.limits import LIMITS
from helpers import HERE
from mutations import DELETED, VALUES, at, edited, places

PLANS = [HERE / "fixtures/plan-v1.json", *sorted(HERE.glob("fixtures/saved-*/*-plan.json"))]
#: Set it to try every value at every entry, which takes many minutes.
EVERY_EDIT = bool(os.environ.get("FAIRINV_EVERY_EDIT"))
#: The report's charts are slow, so it is drawn only after one edit in this many.
REPORT_EVERY = 97


def released(name):
    return json.loads((HERE / f"fixtures/saved-0.3.0/{name}-plan.json").read_text("utf-8"))


def as_saved_today(name):
    return saved.to_json(contents_of(fi.Plan(released(name))))


def refusal(document, place, value):
    with pytest.raises(ValueError, match="as it stands") as caught:
        parse_plan(edited(document, place, value).encode(), "plan.json")
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "place", "value", "message"),
    [
        ("guessed", "settings.shortfall", "Share", 'settings.shortfall is "Share"; use "buy" or "share"'),
        ("guessed", "settings.pack", -1, "settings.pack is -1; use a number above 0"),
        ("guessed", "record.supply", 0, "record.supply is 0; use a number above 0"),
        ("guessed", "capacity", "500", 'capacity is "500"; use a number above 0'),
        ("guessed", "capacity", True, "capacity is true; use a number"),
        ("guessed", "fixed", math.nan, "fixed is NaN; use a number from 0"),
        ("guessed", "rule.up_to", math.inf, "rule.up_to is Infinity; use a number from 0"),
        ("guessed", "settings.shelf_life", 2.5, "settings.shelf_life is 2.5; use a whole number from 1 up"),
        ("guessed", "settings.ladder", "false", 'settings.ladder is "false"; use true or false'),
        ("guessed", "settings.ladder", False, "it and settings.ladder disagree"),
        ("guessed", "settings.opening_days", [7], "settings.opening_days[0] is 7; use a whole number from 0"),
        ("guessed", "rule.switches", [3, 2, 9], "rule.switches is [3, 2, 9]; use amounts in rising order"),
        ("guessed", "rule.rations", [1, 2], "rule.rations is [1, 2]; use a list of 4, one more than rule.sw"),
        ("guessed", "period", "Week", 'period is "Week"; use "day" or "week"'),
        ("guessed", "record.last", "2025-02-30", 'record.last is "2025-02-30"; use a date such as'),
        ("guessed", "record.options.demand.amount", -1, "record.options is not valid: amount=-1"),
        ("guessed", "forecast.rule.short_visits.high", 2, "short_visits.high is 2; use a number from 0 to 1"),
        ("guessed", "trade_off.loss_share", [[0]], "trade_off.loss_share is [[0]]; use 5 rows"),
        ("guessed", "unit.factor", DELETED, "unit.factor is missing"),
        ("guessed", "settings.max_ration", DELETED, "settings.max_ration is missing"),
        ("two-ration", "rule.low", 0.01, "rule.low is 0.01; use center - delta / 2, which is"),
        ("orders", "goods", {}, "goods is {}; use the plan of at least one"),
    ],
)
def test_a_refusal_names_the_entry_its_value_and_what_would_do(name, place, value, message):
    assert message in refusal(as_saved_today(name), place.split("."), value)


def test_a_refusal_names_the_goods():
    data = released("orders")
    name = [*data["goods"]][-1]
    message = refusal(data, ["goods", name, "capacity"], -1)
    assert name in message and "capacity is -1" in message


def test_an_edit_that_makes_sense_is_followed():
    plan = parse_plan(edited(released("guessed"), ["rule", "rations", 0], 2).encode(), "plan.json")
    assert plan.allocate(stock=100, demand=10) == 2


def test_every_limit_is_of_a_field():
    for kind, limits in LIMITS.items():
        assert set(limits) <= {field.name for field in dataclasses.fields(kind)}


@pytest.mark.parametrize("path", PLANS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_all_that_a_plan_holds_is_saved(path):
    contents = contents_of(fi.load_plan(path))
    assert contents_of(parse_plan(json.dumps(saved.to_json(contents)).encode(), "plan.json")) == contents


def edits(data):
    """Each entry gets one value, and those that the counter goes by get them all. Rows that repeat the
    form of the first are left out."""
    first_goods = next(iter(data.get("goods", ())), None)
    for index, place in enumerate(places(data)):
        is_repeat = "trade_off" in place or "steps" in place
        is_repeat = is_repeat and any(isinstance(key, int) and key > 0 for key in place)
        is_repeat |= place[0] == "goods" and place[1:2] != (first_goods,)
        is_followed = place[0] in ("rule", "settings", "record", "unit", "capacity", "fixed")
        if EVERY_EDIT or (is_followed and data.get("record", {}).get("guessed")):
            yield from ((place, value) for value in VALUES)
        elif not is_repeat:
            yield place, VALUES[index % len(VALUES)]


@pytest.mark.parametrize("path", PLANS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_any_edit_is_refused_by_name_or_leaves_a_plan_that_works(path):
    data = json.loads(path.read_text("utf-8"))
    faults = []
    for index, (place, value) in enumerate(edits(data)):
        try:
            plan = parse_plan(edited(data, place, value).encode(), "plan.json")
        except ValueError as error:
            if "as it stands" not in str(error) and "upgrade" not in str(error):
                faults.append((place, value, str(error)))
            continue
        is_number = type(at(data, place)) in (int, float) and "options" not in place
        is_nonsense = value in ("Share", -1, math.inf, [], {}) or value is math.nan
        # A rule that was only tested is saved with a threshold, which nothing reads.
        if is_number and is_nonsense and place[-1] != "threshold":
            faults.append((place, value, "was accepted"))
        try:
            assert repr(plan) and plan.to_card() and plan.to_json()
            if EVERY_EDIT or index % REPORT_EVERY == 0:
                assert plan.to_html()
            for own in plan.goods.values() or [plan]:
                assert 0 <= own.allocate(stock=0, supply=40, demand=10) < math.inf
        except Exception as error:
            faults.append((place, value, repr(error)))
    assert not faults, "\n".join(map(str, faults))
