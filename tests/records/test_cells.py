"""Units, sums and slips in cells, and the encodings of names."""

from pathlib import Path

import fairinv as fi
import numpy as np
import pytest
from made_up import DAYS, GIVEN, PEOPLE, changed, read, totals, warnings, write

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(
    ("heading", "cells", "amounts"),
    [
        ("Weight (kg)", ["500 g", "2", "1.5kg", "1 lb"], [0.5, 2, 1.5, 0.45359237]),
        ("Weight (lbs)", ["8 oz", "2 lb", "3 lbs", "4"], [0.5, 2, 3, 4]),
        ("Weight", ["2 lb", "3 lbs", "0", "0", "0"], [2, 3, 0, 0, 0]),
        ("Weight", ["2 kg", "3 kg", "250 g"], [2, 3, 0.25]),
        ("Weight", ["200+25+17", "=1.5 + 2", "7"], [242, 3.5, 7]),
    ],
)
def test_cells_are_brought_to_one_unit_and_sums_are_added(heading, cells, amounts):
    assert read(f"Date,{heading},people", DAYS, cells, PEOPLE).supply == pytest.approx(amounts)


def test_a_column_of_units_converts_and_rows_with_no_amount_say_nothing():
    history = read("Date,Qty,Unit,people", DAYS, [2, 500, 0, 1], ["kg", "g", "boxes", "kg"], PEOPLE)
    assert history.supply.tolist() == [2, 0.5, 0, 1]


def test_months_typed_as_numbers_and_sizes_as_headings():
    months = [f"{2023 + index // 12}{index % 12 + 1:02}" for index in range(20)]
    history = read("Okres,2,4,6,8,Donated,Clients", months, *[PEOPLE] * 4, GIVEN, PEOPLE)
    assert (history.period, str(history.dates[0]), history.supply.tolist()) == (
        "month",
        "2023-01-01",
        GIVEN[:20],
    )


@pytest.mark.parametrize(
    ("date", "amount"), [("2025-02-31", 5), ("16/01/0025", 5), ("2025-01-16", "3 or 4"), ("2052-01-16", 5)]
)
def test_a_slip_stops_only_a_reading_that_needs_its_row(date, amount):
    with pytest.raises(ValueError, match="row 5.*--leave-out"):
        read("Date,supply,demand", changed(DAYS, row_3=date), changed(GIVEN, row_3=amount), PEOPLE)
    assert fi.read_history("a.csv", start=DAYS[6], end=DAYS[-1]).supply.tolist() == GIVEN[6:]
    assert fi.read_history("a.csv", leave_out=True).supply.sum() == sum(GIVEN) - GIVEN[3]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ("Těstoviny", "Rýže", "Mléko")),
        ("cp1252", ("Crème", "Pâtes", "Café")),
        ("cp1252", ("Käse", "Brötchen", "Öl")),
        ("cp1251", ("Рис", "Мука", "Масло")),
        ("cp850", ("Käse", "Brötchen", "Müsli")),
    ],
)
def test_goods_keep_their_names_in_a_legacy_code_page(encoding, names):
    write("Date,Item,kg,people", np.repeat(DAYS, 3), names * 13, GIVEN, PEOPLE, encoding=encoding)
    history = fi.read_history("a.csv", goods="Item")
    assert history.goods == names and "encoding" in " ".join(history.notes)


def test_names_that_two_code_pages_could_give_are_a_warning():
    write("Date,Item,kg,people", DAYS, ["Čaj", "Sol"] * 20, GIVEN, PEOPLE, encoding="cp1250")
    assert "--encoding" in warnings(fi.read_history("a.csv", goods="Item"))


@pytest.mark.parametrize("stray", [b"\xe4", b"\x84", "ä".encode() + b"\xff"])
def test_a_stray_byte_does_not_split_an_item(stray):
    path = Path(write("Date,Item,kg,people", DAYS, ["Käse", "Öl"] * 20, GIVEN, PEOPLE))
    path.write_bytes(path.read_bytes().replace("ä".encode(), stray, 1))
    history = fi.read_history(path, goods="Item")
    assert (history.goods, totals(history)[0]) == (("Käse", "Öl"), [sum(GIVEN[::2]), sum(GIVEN[1::2])])
