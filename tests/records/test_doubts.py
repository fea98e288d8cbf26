"""What release 0.1.0 read right still reads, with a warning where there is a new doubt."""

import datetime

import fairinv as fi
import numpy as np
import pytest
from made_up import DAYS, GIVEN, PEOPLE, changed, read, totals, warnings, write

pytestmark = pytest.mark.usefixtures("folder")
BOTH = sum(GIVEN), sum(PEOPLE)


def test_unknown_periods_are_left_out_with_their_share():
    history = read("Date,supply,demand", DAYS, [5, "", "", 3] * 10, PEOPLE)
    assert history.supply.tolist() == [5, 3] * 10 and "20 days of 40 (50%)" in warnings(history)


def test_a_short_file_beside_a_long_one_gives_their_common_span(folder):
    (folder / write("Date,visitors", DAYS[:10], PEOPLE)).rename("b.csv")
    history = fi.read_history(write("Date,donated", DAYS, GIVEN), "b.csv")
    assert totals(history) == (sum(GIVEN[:10]), sum(PEOPLE[:10])) and "was left out" in warnings(history)


def test_a_growing_store_is_no_running_total():
    growing = (200 + np.cumsum(np.array(PEOPLE) // 5)).tolist()
    history = read("Date,supply,demand", DAYS, GIVEN, growing)
    assert history.demand.tolist() == growing and "cumulative" in warnings(history)
    with pytest.raises(ValueError, match="cumulative"):
        read("Date,supply,demand", DAYS, GIVEN, np.cumsum(PEOPLE))


@pytest.mark.parametrize(
    ("header", "columns", "doubt"),
    [
        ("Date,supply,visitors,Eaten", [["in", "out"] * 20], "both 'in' and 'out'"),
        ("Date,supply,visitors,Unit", [["tins", "jars"] * 20], "counted alike"),
    ],
)
def test_a_label_that_may_mean_something_else_is_a_warning(header, columns, doubt):
    history = read(header, DAYS, GIVEN, PEOPLE, *columns)
    assert totals(history) == BOTH and doubt in warnings(history)


def test_a_count_whose_heading_ends_like_an_identifier_may_be_named():
    assert totals(read("Date,supply,Orders by phone", DAYS, GIVEN, PEOPLE, demand="Orders by phone")) == BOTH


def test_a_lone_early_day_in_its_place_is_kept():
    history = read("Date,supply,demand", [datetime.date(2024, 6, 1), *DAYS[1:]], GIVEN, PEOPLE)
    assert totals(history) == BOTH and "check the year" in warnings(history)
    with pytest.raises(ValueError, match="correct the year"):
        read("Date,supply,demand", [datetime.date(2024, 1, 13), *DAYS[1:]], GIVEN, PEOPLE)


def test_an_undated_opening_balance_is_left_out():
    history = read(
        "Date,supply,demand",
        [*DAYS[:5], "", *DAYS[5:]],
        [*GIVEN[:5], 1500, *GIVEN[5:]],
        [*PEOPLE[:5], 0, *PEOPLE[5:]],
    )
    assert totals(history) == BOTH and "no date" in warnings(history)


def test_a_rise_is_spread_over_the_blanks_before_it():
    running = changed([10, 30, 0, 0, 90, 100, 0], row_2="", row_3="", row_6="")
    history = read("Date,in,demand", DAYS, running, PEOPLE, supply=fi.Column("in", cumulative=True))
    assert history.supply.tolist() == [10, 20, 20, 20, 20, 10]


def test_goods_with_a_column_each_may_be_running_totals():
    running = np.cumsum(GIVEN)
    history = read(
        "Date,a,b,demand",
        DAYS,
        running,
        2 * running,
        PEOPLE,
        goods=["a", "b"],
        supply=fi.Column(cumulative=True),
    )
    assert totals(history)[0] == [sum(GIVEN), 2 * sum(GIVEN)]
