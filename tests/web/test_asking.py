"""What the page asks for in place of guessing, and what it shows first."""

import json
import shutil

import pytest
from driving import DAYS, FORMS, downloaded, enter, finish, plenty_of_room, press, upload
from playwright.sync_api import expect


def write_lumpy(folder, demand="People"):
    rows = [f"{day},{2000 * (index % 10 == 0)},{20 + day.day % 7}" for index, day in enumerate(DAYS)]
    (folder / "a.csv").write_text("\n".join([f"Date,Donated kg,{demand}", *rows]))
    return "a.csv"


def test_the_room_is_asked_for_and_plenty_is_remembered(page, new_page, folder):
    upload(page, write_lumpy(folder))
    press(page, "These totals look right")
    press(page, "Make my plan")
    expect(page.locator("#capacity-0")).to_be_focused()
    expect(page.locator("#capacity-0-meaning")).to_contain_text("or choose plenty")
    plenty_of_room(page)
    press(page, "Make my plan")
    assert downloaded(page, folder)["capacity"] == 10 * 12_000
    expect(page.locator("#command")).to_contain_text("--capacity plenty")
    other = new_page()
    upload(other, "plan/plan.json", "a.csv")
    press(other, "See the settings")
    expect(other.locator("#capacity-0")).to_have_value("plenty")


def test_heavy_waste_comes_first_and_printing_unfolds_the_rest(page, folder):
    upload(page, write_lumpy(folder))
    finish(page, folder, capacity_0=200)
    expect(page.locator("#result > :first-child")).to_contain_text("This plan throws away")
    unfolded = "document.querySelectorAll('#rest details[open]').length"
    page.evaluate(f"addEventListener('beforeprint', () => (window.onPaper = {unfolded}))")
    page.pdf()
    assert page.evaluate("onPaper") == page.locator("#rest details").count() > 0 == page.evaluate(unfolded)
    page.evaluate("window.print = () => {}")
    for button, has_the_rest in (("Print the whole plan", True), ("Print the card", False)):
        page.emulate_media(media="screen")
        press(page, button)
        page.emulate_media(media="print")
        assert page.locator("#cards").is_visible() and page.locator("#rest").is_visible() == has_the_rest


@pytest.mark.parametrize(
    ("demand", "title"),
    [("People", "for one person"), ("Households", "for one household"), ("Ordered kg", "of an order")],
)
def test_the_most_is_for_whatever_is_counted(page, folder, demand, title):
    upload(page, write_lumpy(folder, demand))
    press(page, "These totals look right")
    page.get_by_text("More choices").click()
    expect(page.locator("#goods thead")).to_contain_text(f"Most {title}")


def test_orders_take_a_pack_and_a_largest_share(page, new_page, folder):
    upload(page, shutil.copy(FORMS / "per-good-demand.csv", "."))
    press(page, "Each Product has its own demand")
    press(page, "These totals look right")
    page.get_by_text("More choices").click()
    enter(page, capacity_all=900, pack_0="0.5", most_0=80)
    expect(page.locator("#pack-0-meaning")).to_contain_text("must be over 1")
    enter(page, pack_0=25)
    press(page, "Make my plan")
    first = next(iter(downloaded(page, folder)["goods"].values()))["settings"]
    assert (first["order_pack"], first["pack"], first["max_ration"]) == (25, None, 0.8)
    saved = json.loads((folder / "plan/plan.json").read_text())
    other = new_page()
    upload(other, "plan/plan.json", "per-good-demand.csv")
    press(other, "Plan again with my saved settings")
    assert downloaded(other, folder)["goods"] == saved["goods"]


def test_visits_only(page, folder):
    upload(page, shutil.copy(FORMS / "visits-only.csv", "."))
    expect(page.locator("#reading")).to_contain_text("The donations or deliveries seem to be missing")
    expect(page.get_by_role("button", name="I do not record this")).to_have_count(2)
    enter(page, supply_amount="900 lbs")
    press(page, "Use my guess")
    press(page, "These totals look right")
    press(page, "Clear the sizes")
    plenty_of_room(page)
    press(page, "Make my plan")
    record = downloaded(page, folder)["record"]
    assert (record["guessed"], record["demand"]) == (["supply"], 1674)


def test_either_side_can_be_declared_unrecorded_whatever_was_read(page, folder):
    upload(page, write_lumpy(folder))
    expect(page.locator("#reading")).to_contain_text("What we read")
    press(page, "I do not record this: What came in")
    enter(page, supply_amount=400, supply_quiet=390, supply_busy=2000)
    press(page, "Use my guess")
    expect(page.locator("#reading .warnings")).to_contain_text("cannot all be true")
    press(page, "I do not record this: Who came")
    enter(page, demand_amount=100)
    press(page, "Use my guess")
    record = finish(page, folder)["record"]
    assert (record["guessed"], record["supply"]) == (["demand"], 12_000)


def test_the_file_of_an_unrecorded_side_is_left_out(page, folder):
    (folder / "visits.csv").write_text("\n".join(["Date,People", *(f"{day},9" for day in DAYS)]))
    upload(page, write_lumpy(folder), "visits.csv")
    press(page, "I do not record this: What came in")
    enter(page, supply_amount=400)
    press(page, "Use my guess")
    assert finish(page, folder)["record"]["files"] == ["visits.csv"]
