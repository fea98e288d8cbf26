"""From upload to download, in a real browser."""

import datetime
import json
import shlex
import shutil

import openpyxl
import pytest
from fairinv._cli import main
from helpers import HERE
from playwright.sync_api import expect

FORMS = HERE / "records/forms"
DAYS = [datetime.date(2025, 1, 13) + datetime.timedelta(day) for day in range(60)]
expect.set_options(timeout=30_000)


@pytest.fixture
def page(new_page, folder):
    return new_page()


def upload(page, *names):
    page.locator("#file").set_input_files([*names])


def press(page, name):
    page.get_by_role("button", name=name).click()


def finish(page, folder, **fields):
    """Makes the plan, and checks that the command on the page writes the very files that it offers."""
    press(page, "These totals look right")
    for name, value in fields.items():
        page.locator("#" + name.replace("_", "-")).fill(str(value))
    press(page, "Make my plan")
    return downloaded(page, folder)


def downloaded(page, folder):
    expect(page.get_by_text("The plan is up to date")).to_be_visible()
    assert main(shlex.split(page.locator("#command").inner_text())[1:]) == 0
    for name in ("report.html", "card.html", "plan.json"):
        with page.expect_download() as download:
            page.locator(f'a[download="{name}"]').click()
        assert download.value.path().read_bytes() == (folder / "plan" / name).read_bytes(), name
    return json.loads((folder / "plan/plan.json").read_text())


def test_a_clean_ledger_what_if_going_back_and_the_daily_view(page, new_page, folder):
    main(["sample"])
    upload(page, "made-up-ledger.csv")
    first = finish(page, folder, capacity_0=800, life_0=7, pack_0=0.5, band_0=1)
    page.locator("#try-band-0").fill("2")
    expect(page.locator("#command")).to_contain_text("--delta 2")
    data = downloaded(page, folder)
    assert (first["rule"]["delta"], data["rule"]["delta"], data["settings"]["shelf_life"]) == (1, 2, 7)
    page.go_back()
    expect(page.get_by_label("Shelf life")).to_have_value("7")
    expect(page.locator("#band-0")).to_have_value("2")

    other = new_page()
    upload(other, "plan/plan.json")
    other.get_by_label("Stock, kg").fill("790")
    expect(other.locator("#answer-0")).to_contain_text(f"Give each person {data['rule']['high']:g} kg")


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


def test_several_goods_whose_names_stay_text_and_cancelling(page, folder):
    main(["sample", "--goods"])
    nasty = "<img src=x onerror=alert(1)>"
    (folder / "<b>.csv").write_text((folder / "made-up-goods.csv").read_text().replace("Milk", nasty))
    upload(page, "<b>.csv")
    press(page, "Each item is a kind of goods")
    press(page, "These totals look right")
    page.get_by_label("We cannot buy").check()
    press(page, "Make my plan")
    press(page, "Cancel")
    expect(page.locator("#result")).to_be_empty()
    press(page, "Make the plan again")
    data = downloaded(page, folder)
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
