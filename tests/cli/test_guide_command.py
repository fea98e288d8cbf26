"""The distribution guide on the command line."""

import json
import shlex

import fairinv as fi
import pytest
from fairinv._cli import main

pytestmark = pytest.mark.usefixtures("folder")
READ = "plan a.csv --goods-column Beans --goods-column Tuna --goods-column Oil --shortfall share"
GROUP = "--group Protein=Beans,Tuna --pack Beans=0.5"


@pytest.fixture
def run(folder, capsys):
    rows = [f"2025-01-{day:02},{10.5 + day % 2 * 20},{day % 3 * 30},2,20" for day in range(1, 31)]
    (folder / "a.csv").write_text("\n".join(["Date,Beans,Tuna,Oil,People", *rows]))

    def run(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_the_flags_make_the_plan_that_python_does(run, folder):
    run(
        f"{READ} {GROUP} --capacity 900 --households 1=60%,2+=40% --weights 1=1,2=2 --counted households "
        "--review Protein=tue --out plan"
    )
    plan = fi.plan(
        fi.read_history("a.csv", goods=["Beans", "Tuna", "Oil"]),
        900,
        shortfall="share",
        pack={"Beans": 0.5},
        households=fi.Households({1: 0.6, 2: 0.4}, {1: 1, 2: 2}, "households"),
        groups={"Protein": ["Beans", "Tuna"]},
        review={"Protein": "Tuesday"},
    )
    assert fi.load_plan("plan").data["goods"] == json.loads(plan.to_json())["goods"]

    guide = plan.guide({"Protein": 500, "Oil": 21})
    found = json.loads(run("guide plan --stock Beans=100,Tuna=300,Oil=21 --json --out guide.html"))
    cells = guide.to_pandas().loc["Protein"].tolist()
    assert found == {"sizes": [1, 2], "cells": {"Protein": cells, "Oil": [1, 1]}, "set_out": {"Oil": 3}}
    assert (folder / "guide.html").read_text("utf-8") == guide.to_html()
    by_members = run("allocate plan --stock Beans=100,Tuna=300 --demand 20")
    assert by_members.startswith("Protein") and by_members == run(
        "allocate plan --stock Protein=500 --demand 20"
    )
    assert not json.loads(run("check plan a.csv --json"))["plan_again"]
    assert "--stock names 'Rice'" in run("guide plan --stock Rice=1")
    assert "--out plan/plan.json" in run("guide plan --stock Oil=1 --out plan/plan.json")


@pytest.mark.parametrize(
    ("words", "capacities"),
    [
        # 615 of beans are 1,230 items and 900 of tuna are 900, so 1,515 in the records' unit are 2,130 items.
        ("1515", [2130, 1515]),
        ("1515 --capacity Oil=50", [2130, 50]),
        ("50 --capacity Beans=100", [250, 50]),
        ("50 --capacity Protein=plenty", [21300, 50]),
        ("plenty --capacity Protein=70", [70, 600]),
    ],
)
def test_a_bare_value_is_for_the_rest_of_the_groups_too(run, words, capacities):
    found = json.loads(run(f"{READ} {GROUP} --capacity {words} --review Monday --review Oil=daily --json"))
    assert [own["capacity"] for own in found["goods"].values()] == capacities
    assert [own["settings"]["review"] for own in found["goods"].values()] == [0, None]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--households 1=40%,2=30%", "--households: shares={1: 0.4, 2: 0.3} add up to 0.7"),
        ("--households 40,60", "--households: '40' is not a size and a number"),
        ("--households 1=50,1=50", "the size 1 is given twice"),
        ("--households 1=50,2=50 --weights 1=1", "--weights: "),
        ("--weights 1=1", "--weights needs"),
        ("--group Beans,Tuna", "--group: 'Beans,Tuna' is not a group"),
        ("--group A=Tuna --group B=Tuna", "--group puts 'Tuna' in both"),
        ("--group A=Tunna", "--group['A'] names 'Tunna'"),
        ("--review Someday", "--review['Beans']='Someday' is not a day"),
        ("--review Monday,Friday", "one day of the week"),
    ],
)
def test_errors_name_the_flag(run, words, message):
    assert message in run(f"{READ} --capacity 900 {words}")


def test_the_commands_that_the_sample_offers_give_a_guide(run, folder):
    for line in run("sample --pantry").splitlines()[1:]:
        printed = run(line.removeprefix("fairinv "))
    assert "Protein" in printed and (folder / "guide.html").exists()
