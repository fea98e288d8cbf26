"""Text files in other scripts, the limit on their cells, and the clean table that is written from them."""

from pathlib import Path

import fairinv as fi
import openpyxl
import pytest
from fairinv._cli import main
from made_up import DAYS, GIVEN, PEOPLE, warnings, write

pytestmark = pytest.mark.usefixtures("folder")


def with_goods(names, encoding="utf-8"):
    return write("Date,Item,kg,people", DAYS, names * 20, GIVEN, PEOPLE, encoding=encoding)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ("米", "野菜", "缶詰")),
        ("cp932", ("パン", "牛乳", "たまご")),
        ("cp874", ("นม", "ปลา")),
        ("gbk", ("大米", "面粉", "食用油")),
        ("big5", ("白米", "麵粉", "罐頭")),
        ("cp949", ("쌀", "라면", "김치")),
        ("koi8_r", ("Рис", "Мука", "Сахар")),
    ],
)
def test_names_in_another_script_are_read_with_a_warning(encoding, names):
    history = fi.read_history(with_goods(names, encoding), goods="Item")
    assert history.goods == names
    assert "--encoding" in warnings(history)


def test_names_that_may_be_misread_are_never_silent():
    assert "--encoding" in warnings(fi.read_history(with_goods(("醤油", "味噌"), "euc_jp"), goods="Item"))


@pytest.mark.parametrize(
    "text", [("," * 9999 + "1\n") * 5001, "a," * 9999 + "b\n" + "1,2\n" * 5001], ids=["full", "ragged"]
)
def test_the_limit_on_cells_holds_for_text(text):
    Path("a.csv").write_text(text)
    with pytest.raises(ValueError, match="too large.*50,000,000 cells"):
        fi.read_history("a.csv")


def test_the_clean_table_is_a_workbook_if_it_is_named_as_one():
    assert main(["read", with_goods(("=Rice", "Oil")), "--goods", "Item", "--out", "clean.XLSX"]) == 0
    header, *rows = openpyxl.load_workbook("clean.XLSX").active.rows
    assert {cell.data_type for cell in header} == {"s"}
    assert [row[0].value.date() for row in rows] == DAYS
    assert [row[1].value + row[2].value for row in rows] == GIVEN


def test_the_clean_table_is_not_written_under_the_name_of_another_format(capsys):
    assert main(["read", with_goods(("Rice",)), "--out", "clean.ods"]) != 0
    assert ".csv or .xlsx" in capsys.readouterr().err
    assert not Path("clean.ods").exists()
