"""Plans, their report, and today's ration, on the made-up ledger."""

import json
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from fairinv._cli import main
from helpers import HERE

LEDGER = "made-up-ledger.csv"


@pytest.fixture
def history(folder, capsys):
    assert main(["sample"]) == 0 and "made up" in capsys.readouterr().out
    return fi.read_history(LEDGER)


def test_from_records_to_todays_ration(history, folder, capsys):
    assert main(["plan", LEDGER, "--capacity", "1500", "--delta", "2", "--out", "plan", "--json"]) == 0
    data, center = json.loads(capsys.readouterr().out), history.supply.sum() / history.demand.sum()
    assert data == json.loads((folder / "plan/plan.json").read_text())
    assert (data["rule"]["low"], data["rule"]["high"]) == pytest.approx((center - 1, center + 1))
    losses = [data["forecast"][rival]["loss_share"] for rival in ("everything", "rule", "fixed")]
    assert (
        losses[0]["expected"]
        <= losses[1]["low"]
        < losses[1]["expected"]
        < losses[2]["expected"]
        < losses[2]["high"]
    )

    for stock, ration in ((749, center - 1), (750, center + 1)):
        assert (
            main(
                [
                    "allocate",
                    "plan/plan.json",
                    "--stock",
                    str(stock),
                    "--supply",
                    "10",
                    "--demand",
                    "300",
                    "--json",
                ]
            )
            == 0
        )
        today = json.loads(capsys.readouterr().out)
        assert (today["allocation"], today["purchases"]) == pytest.approx((ration, 300 * ration - stock - 10))
    assert main(["allocate", "plan/plan.json", "--stock", "9999"]) == 1


def test_the_backtest_never_sees_the_later_part_and_drift_is_flagged(history):
    later = np.arange(len(history.supply)) >= 2 * len(history.supply) // 3
    drifted = replace(history, supply=np.where(later, 2, 1) * history.supply)
    usual, changed = (fi.plan(record, 1500) for record in (history, drifted))
    test = changed.data["backtest"]
    assert [test[name] for name in ("center", "delta")] == [
        usual.data["backtest"][name] for name in ("center", "delta")
    ]
    path = fi.replay(
        drifted.supply[later], drifted.demand[later], 1500, fi.BangBang(test["delta"], test["center"])
    )
    assert test["results"]["rule"]["cost"] == pytest.approx(path.inefficiency, rel=1e-12)
    assert "drifted" in changed.warnings[0] and not usual.warnings
    assert "chosen for you" in str(usual) and usual.policy.delta > 0


def test_a_short_record_is_flagged(history):
    short = replace(history, dates=history.dates[:20], supply=history.supply[:20], demand=history.demand[:20])
    assert any("short" in warning for warning in fi.plan(short, 500, 1).warnings)


@pytest.mark.parametrize(("given", "found"), [({"capacity": 800}, "delta"), ({"delta": 2}, "capacity")])
def test_max_loss_finds_the_least_that_will_do(history, given, found):
    plan = fi.plan(history, max_loss=0.05, **given)
    less = fi.plan(
        history, **given, **{found: 0.97 * {"delta": plan.policy.delta, "capacity": plan.capacity}[found]}
    )
    assert (
        plan.data["forecast"]["rule"]["loss_share"]["expected"]
        <= 0.05
        < less.data["forecast"]["rule"]["loss_share"]["expected"]
    )


def test_a_goal_out_of_reach_says_what_can_be_had(history):
    with pytest.raises(ValueError, match="the best is"):
        fi.plan(history, 50, max_loss=0.01)
    assert "does not keep" in str(fi.plan(history, 400, 1, max_loss=0.05))


def test_a_unit_is_converted_only_from_a_known_one(history):
    assert "under 0.75 tonnes" in str(fi.plan(history, 1500, 2, unit="tonnes"))
    assert "under 750 boxes" in str(fi.plan(history, 1500, 2, unit="boxes"))


def test_text_from_files_stays_text_and_the_report_needs_no_other_file(history):
    nasty = "<script>alert(1)</script> $x^$ \x1b[2J"
    plan = fi.plan(replace(history, notes=[nasty]), 1500, 2, unit=nasty)
    page = plan.to_html()
    assert "<script" not in page and "&lt;script&gt;" in page and "\x1b" not in str(plan)
    assert page.count('src="data:') == page.count("src=") == 2 and "href" not in page


def test_an_input_is_never_overwritten_and_nothing_is_half_written(history, folder):
    records = (folder / LEDGER).rename("plan.json").read_bytes()
    assert main(["plan", "plan.json", "--capacity", "1500", "--out", "."]) == 1
    (folder / "out/report.html").mkdir(parents=True)
    assert main(["plan", "plan.json", "--capacity", "1500", "--out", "out"]) == 1
    assert (folder / "plan.json").read_bytes() == records
    assert sorted(path.name for path in folder.rglob("*")) == ["out", "plan.json", "report.html"]


def test_a_version_1_plan_still_opens():
    plan = fi.load_plan(HERE / "fixtures/plan-v1.json")
    assert plan.capacity == 1500 and plan.allocate(750) - plan.allocate(749) == pytest.approx(2)
    assert "750 kg" in plan.to_html()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 99', "upgrade"),
        ("fairinv-plan", "other", "not a fairinv plan"),
        ('"capacity": 1500', '"capacity": 900', "disagree"),
        ("\n}", "", "cut short"),
    ],
)
def test_a_newer_foreign_or_damaged_plan_is_refused(folder, old, new, message):
    (folder / "plan.json").write_text((HERE / "fixtures/plan-v1.json").read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        fi.load_plan("plan.json")


def test_a_replay_says_when_the_history_lacks_the_plans_goods(tmp_path):
    def stocking(*goods):
        rows = [f"2024-01-{day:02},{name},6,3" for day in range(1, 21) for name in goods]
        path = tmp_path / "made-up.csv"
        path.write_text("\n".join(["date,item,kg,people", *rows]))
        return fi.read_history(path, goods="item")

    plan = fi.plan(stocking("Rice", "Beans"), 30, 0.5, tune=False)
    with pytest.warns(UserWarning, match=r"plan's goods \['Beans'\]"):
        paths = plan.replay(stocking("rice", "Oil"))
    assert paths["Beans"].stockout > paths["Rice"].stockout
    with pytest.raises(ValueError, match="does not name the plan's goods"):
        plan.replay(stocking("Salt", "Oil"))
