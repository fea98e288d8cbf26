"""The page names its own fields in place of flags, and leaves the user's words alone."""

import json

from test_guards import send


def ask(app, action, body):
    return json.loads(send(app, action, body).text)


def test_goods_keep_a_name_that_looks_like_an_option(app):
    rows = [f"2025-01-{day:02},delta capacity,{10 + day % 7},{5 + day % 3}" for day in range(1, 29)]
    file = ask(app, "upload?name=made-up.csv", "\n".join(["date,item,kg,people", *rows]))["id"]
    request = {"files": [file], "options": {"goods": "item"}, "store": {}}
    job = ask(app, "plan", {**request, "goods": {"delta capacity": {"capacity": 40}}})["job"]
    while "progress" in (answer := ask(app, "poll", {"job": job})):
        pass
    told = json.dumps(answer["chapters"])
    assert "delta capacity: Give" in told and "band room" not in told
    assert "You can set another" in told and "--delta" not in told


def test_an_error_names_the_field(app):
    file = ask(app, "sample", {"goods": False})["id"]
    request = {"files": [file], "options": {}, "store": {}, "goods": {"": {"capacity": 0}}}
    assert ask(app, "plan", request)["error"].startswith("room=0 is not positive")
