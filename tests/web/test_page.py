"""From upload to download, in a real browser."""

import json
import shutil

import openpyxl
import pytest
from driving import DAYS, FORMS, downloaded, enter, finish, press, upload
from fairinv._cli import main
from playwright.sync_api import expect


def test_typed_amounts_a_what_if_and_the_daily_view(page, folder):
    main(["sample"])
    upload(page, "made-up-ledger.csv")
    press(page, "These totals look right")
    enter(page, capacity_0="1,500", life_0="1 week", pack_0="500g")
    press(page, "Make my plan")
    expect(page.locator("#capacity-0-meaning")).to_contain_text("Type 1500 or 1.5")
    expect(page.locator("#pack-0-meaning")).to_have_text("= 0.5 kg")
    enter(page, capacity_0="800,5")
    press(page, "Make my plan")
    first = downloaded(page, folder)
    assert (
        first["capacity"],
        first["settings"]["shelf_life"],
        first["settings"]["pack"],
        first["rule"]["kind"],
    ) == (800.5, 7, 0.5, "ladder")

    enter(page, try_capacity=200)
    press(page, "Try it beside my plan")
    expect(page.locator("#what-if-result")).to_contain_text("800.5 kg200 kg")
    assert downloaded(page, folder) == first
    press(page, "Make this my plan")
    expect(page.locator("#command")).to_contain_text("--capacity 200")

    press(page, "Work out today")
    enter(page, people=30, stock_0=900, expiring_0="1,5")
    expect(page.locator("#answer-0 strong")).to_have_text("11.5 kg (23 packs)")


def test_a_reload_at_each_step_loses_nothing_and_no_other_tab_sees_it(page, new_page, folder):
    def reload():
        page.wait_for_timeout(200)
        page.reload()

    main(["sample"])
    upload(page, "made-up-ledger.csv")
    expect(page.locator("#reading")).to_contain_text("38,715 kg")
    reload()
    press(page, "These totals look right")
    enter(page, capacity_0=800)
    reload()
    expect(page.locator("#capacity-0")).to_have_value("800")
    press(page, "Make my plan")
    first = downloaded(page, folder)
    reload()
    assert downloaded(page, folder) == first
    press(page, "Work out today")
    enter(page, people=30, stock_0=15)
    reload()
    expect(page.locator("#answer-0 strong")).to_have_text("0.5 kg")
    assert page.evaluate("JSON.stringify([sessionStorage, localStorage]).length") < 60
    expect(new_page().locator("#loaded")).to_be_hidden()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_saved_plan_and_newer_records_are_a_drop_and_a_click(page, new_page, folder, encoding):
    main(["sample", "--goods"])
    words = (
        "plan made-up-goods.csv --goods item --capacity 600 --capacity Tins=3000 --shelf-life Milk=7 "
        "--pack Milk=0.125 --ladder --out old"
    )
    main(words.split())
    text = (folder / "old/plan.json").read_text("utf-8")
    (folder / "plan.json").write_text(text, encoding)
    upload(page, "plan.json", "made-up-goods.csv")
    press(page, "Plan again with my saved settings")
    assert downloaded(page, folder)["goods"] == json.loads(text)["goods"]
    other = new_page()
    upload(other, "plan.json")
    enter(other, people=40, stock_1=80)
    expect(other.locator("#answer-1 strong")).to_contain_text(" l")


def test_two_files_with_a_filter_in_the_unit_that_people_weigh(page, folder):
    rows = [
        f"{day},{site},{(day.day * 37 % 90 + 10 + extra) / 1000}"
        for day in DAYS
        for site, extra in (("A", 9), ("B", 0))
    ]
    (folder / "in.csv").write_text("\n".join(["Date,Site,tonnes", *rows]))
    (folder / "visits.csv").write_text(
        "\n".join(["Date,People", *(f"{day},{day.day % 7 + 9}" for day in DAYS)])
    )
    upload(page, "visits.csv", "in.csv")
    page.get_by_text("Change how it is read").click()
    page.locator("#supply-by").select_option("By Site")
    page.get_by_label("Where Site is").select_option("B")
    total = sum(day.day * 37 % 90 + 10 for day in DAYS)
    expect(page.locator("#reading")).to_contain_text(f"{total:,} kg")
    data = finish(page, folder, capacity_0=300)
    assert (data["capacity"], data["record"]["supply"]) == (0.3, pytest.approx(total / 1000))


def test_a_workbook_with_a_row_a_visit(page, folder):
    book = openpyxl.Workbook()
    for sheet, rows in (
        (book.active, [["Date", "Donated kg"], *([day, day.day * 37 % 90] for day in DAYS)]),
        (
            book.create_sheet("Visits"),
            [["Date", "Name"], *([day, "Made Up"] for day in DAYS for _ in range(3))],
        ),
    ):
        for row in rows:
            sheet.append(row)
    book.save("pantry.xlsx")
    upload(page, "pantry.xlsx")
    press(page, "Count the rows")
    press(page, "The sheet Visits")
    assert finish(page, folder)["record"]["demand"] == 180


def test_several_goods_whose_names_stay_text(page, folder):
    main(["sample", "--goods"])
    nasty = "<img src=x onerror=alert(1)>"
    (folder / "<b>.csv").write_text((folder / "made-up-goods.csv").read_text().replace("Milk", nasty))
    upload(page, "<b>.csv")
    press(page, "Each item is a kind of goods")
    data = finish(page, folder)
    assert nasty in data["goods"] and [*data["unplanned"]] == ["Honey"]
    assert page.locator('img[src="x"], h3 b').count() == 0


def test_an_ambiguous_date_is_asked_with_buttons_and_a_damaged_file_loses_nothing(page, folder):
    rows = [
        f"{day:02}/{month:02}/2025,{day * 37 % 90},{month + 9}" for month in (1, 2) for day in range(1, 13)
    ]
    (folder / "a.csv").write_text("\n".join(["Date,Donated kg,Visitors", *rows]))
    upload(page, "a.csv")
    page.get_by_role("button", name="Day first").press("Enter")
    expect(page.get_by_role("button", name="These totals look right")).to_be_focused()
    upload(page, FORMS / "damaged.xlsx")
    expect(page.get_by_role("alert").first).to_contain_text("damaged")
    assert finish(page, folder)["record"]["last"] == "2025-02-12"


def test_two_tabs_keep_their_own_files(page, new_page, folder):
    other = new_page()
    for tab, name in ((other, "blank-in-transaction.csv"), (page, "quarter-start-dates.csv")):
        upload(tab, shutil.copy(FORMS / name, "same.csv"))
        expect(tab.locator("#reading")).to_contain_text("What we read")
    assert finish(page, folder)["record"]["supply"] == 1182
    shutil.copy(FORMS / "blank-in-transaction.csv", "same.csv")
    assert finish(other, folder)["record"]["supply"] == 2961


def test_a_bad_file_does_not_stick_and_settings_do_not_leak(page, folder):
    (folder / "bad.csv").write_text("only,words\nin,here\n")
    upload(page, "bad.csv")
    expect(page.locator("#reading")).to_contain_text("could not be read")
    upload(page, shutil.copy(FORMS / "several-sites.csv", "."))
    assert finish(page, folder, capacity_0=777, life_0=3)["record"]["files"] == ["several-sites.csv"]
    press(page, "Your records")
    upload(page, "bad.csv")
    expect(page.locator("#refused")).to_contain_text("Your earlier records are still in use")
    upload(page, shutil.copy(FORMS / "numeric-headings.csv", "."))
    expect(page.locator("#reading")).to_contain_text("60,925")
    data = finish(page, folder)
    assert data["capacity"] != 777 and data["settings"]["shelf_life"] is None
