"""The page names its own fields in place of flags, and leaves the user's words alone."""

import json
import re

import pytest
from fairinv._web import typed
from test_guards import send


def ask(app, action, body):
    return json.loads(send(app, action, body).text)


def test_goods_keep_a_name_that_looks_like_an_option(app):
    rows = [f"2025-01-{day:02},delta capacity,{10 + day % 7},{5 + day % 3}" for day in range(1, 29)]
    file = ask(app, "upload?name=made-up.csv", "\n".join(["date,item,kg,people", *rows]))["id"]
    store = {"shortfall": "buy", "ladder": False, "all": {"capacity": "200"}}
    request = {"files": [file], "options": {"goods": "item"}, "store": store}
    job = ask(app, "plan", request)["job"]
    while "progress" in (answer := ask(app, "poll", {"job": job})):
        pass
    told = json.dumps(answer["chapters"])
    assert "delta capacity: Give" in told and "band room" not in told
    assert "You can set another" in told and "--delta" not in told
    assert not re.search(r"<(p|li)>[^<]*--[a-z]", send(app, f"plans/{job}/report.html").text)


def test_an_error_names_the_field(app):
    file = ask(app, "sample", {"goods": False})["id"]
    request = {"files": [file], "options": {}, "store": {"goods": {"": {"capacity": "0"}}}}
    assert ask(app, "plan", request)["error"].startswith("The room: It cannot be 0")


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1,5", "kg", 1.5),
        ("500g", "kg", 0.5),
        ("1 1/2", "kg", 1.5),
        ("2 000", "l", 2000),
        ("1 tin", "tins", 1),
        ("0.500", "kg", 0.5),
    ],
)
def test_a_typed_amount_is_converted(text, unit, value):
    assert typed.amount(text, unit).value == value


@pytest.mark.parametrize("text", ["1,500", "1.500", "3 l", "-2", "about 5", "1.2.3", "inf"])
def test_a_typed_amount_that_is_in_doubt_is_asked_about(text):
    with pytest.raises(ValueError, match="Type"):
        typed.amount(text, "kg")


@pytest.mark.parametrize(
    ("text", "period", "value"),
    [("2 weeks", "day", 14), ("10 days", "week", 1), ("1 yr", "month", 12), ("60d", "month", 2)],
)
def test_a_shelf_life_is_in_the_periods_of_the_records(text, period, value):
    assert typed.periods(text, period).value == value
