"""From what a pantry has to its card, in a real browser."""

import shutil

import numpy as np
from driving import DAYS, FORMS, downloaded, enter, finish, press, upload
from playwright.sync_api import expect


def test_donations_only(page, folder):
    upload(page, shutil.copy(FORMS / "donations-only.csv", "."))
    page.get_by_label("About how many people come in a usual week?").fill("140")
    enter(page, demand_quiet=200)
    press(page, "Use my guess")
    expect(page.locator("#guess-problem")).to_contain_text("A quiet week cannot have more")
    enter(page, demand_quiet=100)
    press(page, "Use my guess")
    assert finish(page, folder)["record"]["guessed"] == ["demand"]
    expect(page.locator("#cards")).to_contain_text("rests on a guess")


def test_no_file(page, folder):
    press(page, "I have no records")
    with page.expect_download() as download:
        page.get_by_role("link", name="blank workbook").click()
    assert download.value.path().read_bytes().startswith(b"PK")
    enter(page, supply_amount="600 lbs", demand_amount=90)
    press(page, "Use my guess")
    data = finish(page, folder)
    assert (data["unit"]["shown"], round(data["record"]["supply"] / data["record"]["periods"])) == (
        "lbs",
        600,
    )


def test_a_demand_for_each_of_the_goods(page, folder):
    upload(page, shutil.copy(FORMS / "per-good-demand.csv", "."))
    press(page, "Each Product has its own demand")
    expect(page.locator("#reading")).to_contain_text("23,605 asked for")
    assert finish(page, folder)["record"]["per_goods"]
    press(page, "Work out today")
    enter(page, stock_1=10, demand_1=40)
    expect(page.locator("#answer-1 strong")).to_have_text("25%")


def test_an_encoding_can_be_chosen(page, folder):
    rows = [f"{day},{name},{day.day + 5},{day.day % 5 + 1}" for day in DAYS for name in ("Čaj", "Sol")]
    (folder / "a.csv").write_text("\n".join(["Date,Item,Donated kg,Visitors", *rows]), "cp1250")
    upload(page, "a.csv")
    page.get_by_text("Change how it is read").click()
    page.get_by_label("Text encoding").select_option("Central European")
    expect(page.locator("#previews")).to_contain_text("Čaj")


def test_thirty_goods_pasted_values_and_cancelling(page, folder):
    names, draws = (
        [f"Item {letter}{number} kg" for letter in "abc" for number in range(10)],
        np.random.default_rng(0),
    )
    rows = [",".join(map(str, [day, *draws.integers(0, 60, 30), draws.integers(20, 40)])) for day in DAYS]
    (folder / "a.csv").write_text("\n".join([",".join(["Date", *names, "Visitors"]), *rows]))
    upload(page, "a.csv")
    press(page, "Each of those columns is a kind of goods")
    press(page, "These totals look right")
    enter(page, life_all=9, capacity_all=400)
    page.locator("#pack-all").evaluate(
        """(box, text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text", text);
            box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, cancelable: true }));
        }""",
        "item a2 kg\t250 g\t77\r\nItem a0 kg\t\t88\r\n",
    )
    expect(page.locator("#pack-2-meaning")).to_have_text("= 0.25 kg")
    press(page, "Make my plan")
    first = downloaded(page, folder)
    goods = [*first["goods"].values()]
    assert [one["capacity"] for one in goods[:3:2]] == [88, 77] and {
        one["settings"]["shelf_life"] for one in goods
    } == {9}

    page.locator("#try-goods").select_option("Item b3 kg")
    enter(page, try_capacity=50)
    press(page, "Try it beside my plan")
    expect(page.locator("#what-if-result h4")).to_have_text(["Item b3 kg"])
    page.locator("#try-goods").select_option("All goods")
    press(page, "Try it beside my plan")
    press(page, "Cancel the what-if")
    expect(page.locator("#what-if-result")).to_be_empty()

    press(page, "Your store")
    enter(page, life_all=4)
    press(page, "Make my plan")
    page.get_by_role("button", name="Cancel", exact=True).click()
    expect(page.locator("#status")).to_contain_text("your last plan")
    expect(page.locator("#command")).to_contain_text("a0 kg=9")
    expect(page.get_by_role("button", name="Print the cards")).to_be_visible()
