"""Which column is which, half a record, and a demand for each of the goods."""

import itertools
import json
import re

import fairinv as fi
import numpy as np
import openpyxl
import pytest
from fairinv._cli import main
from helpers import HERE
from made_up import DAYS, GIVEN, PEOPLE, read, totals, warnings, write

pytestmark = pytest.mark.usefixtures("folder")
HANDED = [7 * people + noise % 9 for people, noise in zip(PEOPLE, GIVEN, strict=True)]
CRATES = [round(kg / 12) for kg in GIVEN]


@pytest.mark.parametrize(
    ("header", "columns", "missing"),
    [
        ("Datum,Haushalte,Ausgegeben kg", [PEOPLE, GIVEN], "donations"),
        ("Date,Families,Lbs", [PEOPLE, HANDED], "donations"),
        ("Date,Household size,Food Pounds", [PEOPLE, HANDED], "donations"),
        ("Date,Family size,Lbs", [PEOPLE, GIVEN], "donations"),
        ("Date,Visitors", [PEOPLE], "donations"),
        ("Date,Donated kg,Crates", [GIVEN, PEOPLE], "visits"),
        ("Fecha,Donaciones kg,Bultos", [GIVEN, CRATES], "visits"),
        ("Date,Donor,Weight", [["a", "b"] * 20, GIVEN], "visits"),
        ("Date,Received,Closing stock", [GIVEN, PEOPLE], "visits"),
    ],
)
def test_a_missing_side_is_named_and_no_command_is_offered(header, columns, missing, capsys):
    with pytest.raises(ValueError, match=f"the {missing} .* missing.*-usual"):
        read(header, DAYS, *columns)
    assert main(["read", "a.csv"]) == 1 and "fairinv read" not in capsys.readouterr().out


def test_a_column_that_is_named_is_taken():
    history = read("Date,Donated kg,Crates", DAYS, GIVEN, CRATES, demand="Crates")
    assert totals(history) == (sum(GIVEN), sum(CRATES))


@pytest.mark.parametrize("order", [*itertools.permutations(range(5))][::17])
@pytest.mark.parametrize("newest_first", [False, True])
def test_a_stock_card_names_its_columns_by_its_arithmetic(order, newest_first):
    received, adjusted = np.array(GIVEN) * (np.arange(40) % 3 == 0), -2 * (np.arange(40) % 4 == 1)
    closing = 500 + (received - PEOPLE + adjusted).cumsum()
    columns = [np.append(500, closing[:-1]), received, np.array(PEOPLE), adjusted, closing]
    step = -1 if newest_first else 1
    history = read("Tarehe,aa,bb,cc,gg,ee", DAYS[::step], *(columns[index][::step] for index in order))
    assert totals(history) == (received.sum(), sum(PEOPLE))


def test_a_running_balance_does_so_too():
    balance = 3000 + (np.array(GIVEN) - 3 * np.array(PEOPLE)).cumsum()
    history = read("Tarehe,aa,bb,cc", DAYS, balance, 3 * np.array(PEOPLE), GIVEN)
    assert totals(history) == (sum(GIVEN), 3 * sum(PEOPLE))


def test_sites_that_were_added_together_are_named():
    history = read("Datum,Standort,Spenden,Besucher", np.repeat(DAYS, 2), ["Nord", "Süd"] * 20, GIVEN, PEOPLE)
    assert "2 different 'Standort' were added together" in warnings(history)
    assert not warnings(fi.read_history("a.csv", where="Standort=Nord"))


def test_a_row_of_data_is_never_shown_as_headings(capsys):
    write("unknown,Zebedee,walk-in,none", DAYS, ["Other"] * 40, ["walk-in"] * 40, PEOPLE)
    main(["read", "a.csv"])
    assert "Zebedee" not in "".join(capsys.readouterr())


@pytest.mark.parametrize(("period", "days"), [("day", 1), ("week", 7)])
def test_a_guess_has_its_mean_and_its_spread(period, days):
    dates = np.datetime64("2024-01-01") + np.arange(728)
    guess = fi.Usual(140, quiet=100, busy=200)
    history = read("Date,Donated kg", dates, itertools.cycle(GIVEN), demand=guess, period=period)
    assert history.demand.mean() == pytest.approx(20 * days) and "guess" in str(history)
    weeks = history.demand.reshape(104, -1).sum(axis=1)
    assert np.quantile(weeks, [0.1, 0.9]) == pytest.approx([100, 200], rel=0.03)
    assert (fi.read_history("a.csv", demand=guess, period=period).demand == history.demand).all()


def lopsided_guesses():
    """Each is the mean and the percentiles of some real series, so its figures can all be true."""
    draws = np.random.default_rng(0)
    yield fi.Usual(400, quiet=300, busy=800)
    yield fi.Usual(400, quiet=20, busy=410)
    for shapes in 10 ** draws.uniform(-0.5, 1, (60, 2)):
        series = draws.uniform(0, 200) + 1000 * draws.beta(*shapes, 2000)
        quiet, busy = np.quantile(series, [0.1, 0.9])
        yield fi.Usual(series.mean(), quiet=quiet, busy=busy)


def test_one_week_in_ten_is_beyond_each_of_the_figures_however_lopsided():
    # It starts and ends in midweek.
    write("Date,Donated kg", np.datetime64("2024-01-05") + np.arange(3 + 700 + 2), itertools.cycle(GIVEN))
    for guess in lopsided_guesses():
        alone = fi.read_history(None, supply=guess, demand=fi.Usual(9))
        daily = fi.read_history("a.csv", demand=guess)
        assert (alone.supply.mean(), 7 * daily.demand.mean()) == pytest.approx([guess.amount] * 2)
        assert "cannot" not in warnings(alone)
        for weeks in (alone.supply, daily.demand[3:-2].reshape(-1, 7).sum(axis=1)):
            beyond = (weeks < guess.quiet).mean(), (weeks > guess.busy).mean()
            assert beyond == pytest.approx([0.1, 0.1], abs=0.021) and weeks.min() >= 0, guess


@pytest.mark.parametrize(("quiet", "busy"), [(390, 2000), (400, 800), (0, 5000), (None, 9000)])
def test_figures_that_cannot_all_be_true_are_warned_of(quiet, busy):
    history = fi.read_history(None, supply=fi.Usual(400, quiet=quiet, busy=busy), demand=fi.Usual(9))
    told = re.search(r"cannot all be true.* and ([\d,]+) for a busy one", warnings(history))
    assert history.supply.mean() == pytest.approx(400)
    assert (history.supply > 0.995 * float(told[1].replace(",", ""))).mean() == pytest.approx(0.1, abs=0.01)


def test_a_plan_on_a_guess_says_so_and_claims_no_test(folder, capsys):
    words = (
        "plan --supply-usual 400 --demand-usual 100 --demand-busy 130 --capacity 900 --ladder --shortfall "
        "share --out p"
    )
    assert main(words.split()) == 0
    plan, printed = fi.load_plan("p"), capsys.readouterr().out
    assert all("guess" in text for text in (printed, plan.to_card(), plan.to_html()))
    assert "had not seen" not in printed and plan.data["walk_forward"] is plan.data["backtest"] is None
    weeks = np.datetime64("2025-01-06") + 7 * np.arange(40)
    assert main(["check", "p", write("Date,Donated", weeks, GIVEN)]) == 0
    assert "demand is still a guess" in " ".join(capsys.readouterr().out.split()).replace(
        "supply and the ", ""
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fi.Usual(10, quiet=11), "quiet=11"),
        (lambda: fi.Usual(10, "fortnight"), "per="),
        (lambda: fi.Usual(0), "amount"),
        (lambda: fi.read_history(None, supply=fi.Usual(3)), "path is missing"),
        (lambda: fi.read_history("a.csv", demand=fi.Column("out", per_goods=True)), "--goods"),
    ],
)
def test_an_impossible_request_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_the_blank_workbook_reads_with_no_options_once_it_is_filled():
    assert main(["sample", "--blank"]) == 0
    book = openpyxl.load_workbook("records.xlsx")
    for row in zip(DAYS, GIVEN, PEOPLE, strict=True):
        book.active.append(row)
    book.save("records.xlsx")
    assert totals(fi.read_history("records.xlsx")) == (sum(GIVEN), sum(PEOPLE))
    assert main(["sample", "--blank"]) == 1


def test_goods_with_a_column_each_have_their_own_demand():
    demand = fi.Column(["a out", "b out"], per_goods=True)
    history = read(
        "Date,a,a out,b,b out", DAYS, GIVEN, PEOPLE, CRATES, HANDED, goods=["a", "b"], demand=demand
    )
    assert totals(history) == ([sum(GIVEN), sum(CRATES)], [sum(PEOPLE), sum(HANDED)])


def test_a_ledger_of_movements_may_name_goods_that_only_go_out():
    items, ways = ["b", "a", "a", "c"] * 10, ["out", "in", "out", "out"] * 10
    options = {
        "supply": fi.Column("n", where="Way=in"),
        "demand": fi.Column("n", where="Way=out", per_goods=True),
    }
    history = read("Date,Item,Way,n", DAYS, items, ways, GIVEN, goods="Item", **options)
    assert history.describe()["totals"] == {
        "supply": {"a": sum(GIVEN[1::4]), "b": 0, "c": 0},
        "demand": {"a": sum(GIVEN[2::4]), "b": sum(GIVEN[::4]), "c": sum(GIVEN[3::4])},
    }


def test_each_product_is_planned_against_its_own_orders(capsys):
    path = str(HERE / "records/forms/per-good-demand.csv")
    assert "--demand-per-goods" in warnings(fi.read_history(path, goods="Product"))
    words = (
        "--goods Product --demand Dispensed --demand-per-goods --capacity 1500 --shortfall share --ladder "
        "--out p"
    )
    assert main(["plan", path, *words.split()]) == 0
    printed, plan = capsys.readouterr().out, fi.load_plan("p")
    assert "of each order" in printed and "each person" not in printed + plan.to_card()
    assert all(one.data["received"]["forecast"]["rule"]["usual"] > 0.8 for one in plan.goods.values())
    assert plan.allocate({"Rice": 1500, "Oil": 5}, demand={"Rice": 400, "Oil": 50}) == {"Rice": 1, "Oil": 0.1}
    assert main(["allocate", "p", "--stock", "Rice=1500", "--demand", "Rice=400", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["goods"]["Rice"]["total"] == 400
    assert main(["check", "p", path]) == 0 and "still behaves" in capsys.readouterr().out
