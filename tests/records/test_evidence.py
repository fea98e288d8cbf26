"""The reader takes a column or a row on evidence, and says so where it has none."""

import datetime

import fairinv as fi
import numpy as np
import openpyxl
import pytest
from made_up import DAYS, GIVEN, PEOPLE, START, changed, read, totals, warnings

pytestmark = pytest.mark.usefixtures("folder")
FEW = [given % 3 for given in GIVEN]
BOTH = (sum(GIVEN), sum(PEOPLE))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Date,Visitors,Pensioners", [PEOPLE, GIVEN]),
        ("Date,Visitors,Walk-in", [PEOPLE, GIVEN]),
        ("Date,Visitors,Wazee", [PEOPLE, FEW]),
        ("Date,Visitors,Wazee,Watoto", [PEOPLE, FEW, FEW[::-1]]),
        ("Date,Visitors,aa,bb,cc", [PEOPLE, 2 * np.array(PEOPLE), 3 * np.array(PEOPLE), PEOPLE[::-1]]),
    ],
)
def test_a_group_of_visitors_is_no_supply(header, columns):
    with pytest.raises(ValueError, match="donations or deliveries seem to be missing"):
        read(header, DAYS, *columns)


@pytest.mark.parametrize(
    ("header", "is_doubted"),
    [
        ("Rice,Visitors", True),
        ("Adult nappies,Visitors", True),
        ("Donated,Wageni", True),
        ("Kilos,Visitors", False),
    ],
)
def test_a_column_with_nothing_for_it_is_read_with_a_warning(header, is_doubted):
    history = read(f"Date,{header}", DAYS, GIVEN, PEOPLE)
    assert totals(history) == BOTH
    assert ("Nothing in a.csv says" in warnings(history)) == is_doubted


def read_sheets(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, columns in sheets.items():
        sheet = book.create_sheet(name)
        for row in [["Date", *columns], *zip(DAYS, *columns.values(), strict=True)]:
            sheet.append(row)
    book.save("a.xlsx")
    return fi.read_history("a.xlsx")


def test_every_sheet_is_looked_at():
    visits = {"Households": PEOPLE, "Pounds": GIVEN[::-1][1:] + [1]}
    assert totals(read_sheets(Visits=visits, Donations={"Weight": GIVEN})) == BOTH
    assert "[Truck] may hold it" in warnings(read_sheets(Log=visits, Truck={"Weight": GIVEN}))
    assert not warnings(read_sheets(Log=visits, Rota={"Volunteers": FEW}))


@pytest.mark.parametrize(
    ("heading", "came", "did_not"),
    [
        ("Status", "OK", "Pledged"),
        ("Stage", "Delivered", "Not yet delivered"),
        ("Arrived?", "Y", "N"),
        ("Cancelled", "", "x"),
        ("Estado", "Recibido", "Cancelado"),
    ],
)
def test_deliveries_that_never_came_stop_the_reading(heading, came, did_not):
    statuses = changed([came] * 40, row_3=did_not, row_9=did_not)
    with pytest.raises(ValueError, match="seem not to have happened") as asked:
        read(f"Date,Donated kg,Visitors,{heading}", DAYS, GIVEN, PEOPLE, statuses)
    only, every = (fi.read_history("a.csv", **answer.options) for answer in asked.value.answers)
    assert totals(only) == (sum(GIVEN) - GIVEN[3] - GIVEN[9], sum(PEOPLE))
    assert totals(every) == BOTH and not warnings(only)


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Status", ["A", "B"]),
        ("Collected", ["yes", "no"]),
        ("Payment", ["Received", "Pending"]),
        ("Notes", ["Zebedee", "cancelled"]),
    ],
)
def test_a_doubtful_status_is_a_warning_that_names_nobody(heading, values):
    history = read(f"Date,Donated kg,Visitors,{heading}", DAYS, GIVEN, PEOPLE, values * 20)
    assert totals(history) == BOTH and heading in warnings(history)
    assert "zebedee" not in str(history.describe()).lower()


def test_a_series_that_never_falls_is_doubted():
    rare = np.array(GIVEN) * (np.arange(40) % 5 == 0)
    with pytest.raises(ValueError, match="cumulative"):
        read("Date,Donated,Visitors", DAYS, rare.cumsum(), PEOPLE)
    for steps in (np.repeat([100, 120, 150, 160], 10), np.tile(rare[:20].cumsum(), 2)):
        assert "cumulative" in warnings(read("Date,Donated,Visitors", DAYS, steps, PEOPLE))
    for steady in (rare, np.repeat([100, 120], 20)):
        assert not warnings(read("Date,Donated,Visitors", DAYS, steady, PEOPLE))


@pytest.mark.parametrize(
    ("header", "scale", "is_far"),
    [
        ("Tins in,Tins out", 10, True),
        ("Tins in,Tins out", 1, False),
        ("Received tonnes,Issued kg", 0.001, False),
        ("Received tonnes,Issued kg", 1, True),
        ("Donated kg,Visitors", 0.001, True),
        ("Donated tonnes,Visitors", 0.001, False),
        ("Donated,Parcels given", 10, False),
    ],
)
def test_a_demand_far_from_the_supply_is_a_warning(header, scale, is_far):
    history = read(f"Date,{header}", DAYS, scale * np.array(GIVEN), PEOPLE, decimal=".")
    assert ("far apart" in warnings(history)) == is_far


@pytest.mark.parametrize("ditto", ["", "ditto"])
def test_lines_share_the_date_above_them(ditto):
    dates = [ditto if index % 2 else DAYS[index // 2] for index in range(40)]
    rows = [*zip(dates, GIVEN, PEOPLE, strict=True), ("", *BOTH)]
    rows.insert(7, ("", "", ""))
    history = read("Date,Donated kg,Visitors", *zip(*rows, strict=True))
    assert history.supply.tolist() == np.reshape(GIVEN, (20, 2)).sum(axis=1).tolist()
    assert "date above" in warnings(history)


def test_forgotten_dates_and_subtotals_do_not():
    with pytest.raises(ValueError, match="no date"):
        read("Date,Donated kg,Visitors", [day if day.day % 3 else "" for day in DAYS], GIVEN, PEOPLE)
    rows = []
    for week in range(10):
        first, second = GIVEN[2 * week :][:2]
        rows += [(START + datetime.timedelta(7 * week), first, 9), ("", second, ""), ("", first + second, "")]
    with pytest.raises(ValueError, match="no date"):
        read("Date,Donated kg,Visitors", *zip(*rows, strict=True))


@pytest.mark.parametrize("between", ["\n", "\r\n", "\t"])
def test_two_numbers_in_a_cell_are_not_one(between):
    with pytest.raises(ValueError, match="row 5"):
        read("Date,Donated kg,Visitors", DAYS, changed(GIVEN, row_3=f'"317{between}329"'), PEOPLE)
    assert fi.read_history("a.csv", leave_out=True).supply.sum() == sum(GIVEN) - GIVEN[3]
