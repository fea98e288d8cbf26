"""From a pantry's file to the guide that it posts, in a real browser."""

import csv
import json
import shutil
from collections import Counter

import fairinv as fi
import pytest
from driving import DAYS, FORMS, downloaded, enter, plenty_of_room, press, upload
from fairinv._cli import main
from fairinv._web.forms import StoreForm, arguments_of
from fairinv._web.sizes import recorded_visits
from playwright.sync_api import expect

GOODS = ["Beans", "Tuna", "Nut butter", "Rice", "Pasta", "Oil"]
COUNTS = {"Protein": 700, "Grains": 1200, "Oil": 45}


def expect_the_sheet_of(page, plan, counts):
    for index, amount in enumerate(counts.values()):
        enter(page, **{f"count_{index}": amount})
    expect(page.locator("#print-guide")).to_be_enabled()
    with page.expect_download() as download:
        page.get_by_role("link", name="Save the guide").click()
    assert download.value.path().read_text("utf-8") == plan.guide(counts).to_html()
    expect(page.frame_locator("#sheet iframe").locator("table").first).to_contain_text([*counts][-1])


def test_from_the_pantrys_file_to_its_guide(page, new_page, folder):
    upload(page, shutil.copy(FORMS / "pantry.csv", "."))
    press(page, "Each of those columns is a kind of goods")
    press(page, "These totals look right")
    enter(page, size_1="38%", size_2="22%", size_3="14%", size_4="12%", size_5="8%")
    expect(page.locator("#size-5-meaning")).to_contain_text("add up to 94%")
    enter(page, size_6="6%", weight_6=4, capacity_all=1000, life_5=10)
    enter(page, group_0="Protein", group_1="protein", group_2="Protein", group_3="Grains", group_4="Grains")
    page.get_by_label("We will count").select_option("Once a week, on the best day")
    expect(page.locator("#count-days")).to_have_text("Each time you open: Oil. On Tuesdays: Protein, Grains.")
    page.wait_for_timeout(200)
    page.reload()
    press(page, "Make my plan")
    first = downloaded(page, folder)

    plan = fi.plan(
        fi.read_history("pantry.csv", goods=GOODS),
        {"Protein": 3000, "Grains": 2000, "Oil": 1000},
        shortfall="share",
        shelf_life={"Oil": 10},
        households=fi.Households(
            {1: 0.38, 2: 0.22, 3: 0.14, 4: 0.12, 5: 0.08, 6: 0.06}, {1: 1, 2: 1.5, 3: 2, 4: 2.5, 5: 3, 6: 4}
        ),
        groups={"Protein": GOODS[:3], "Grains": GOODS[3:5]},
        review={"Protein": "Tuesday", "Grains": "Tuesday"},
    )
    expect_the_sheet_of(page, plan, COUNTS)
    page.frame_locator("#sheet iframe").locator("body").evaluate(
        "() => { window.print = () => (parent.printed = document.body.innerText); }"
    )
    press(page, "Print the guide")
    assert "Protein" in page.evaluate("printed")
    enter(page, count_0="lots")
    expect(page.locator("#count-0-meaning")).to_contain_text("not a number")
    expect(page.locator("#print-guide")).to_be_disabled()

    page.locator("#try-goods").select_option("Grains")
    enter(page, try_capacity=300)
    press(page, "Try it beside my plan")
    expect(page.locator("#what-if-result h4")).to_have_text(["Grains"])

    next_week = new_page()
    upload(next_week, "plan/plan.json")
    expect_the_sheet_of(next_week, plan, COUNTS | {"Protein": 90})
    upload(next_week, "pantry.csv")
    press(next_week, "Your records")
    press(next_week, "Plan again with my saved settings")
    assert downloaded(next_week, folder)["goods"] == first["goods"]


def test_sizes_come_from_a_row_for_each_visit(page, folder):
    upload(page, shutil.copy(FORMS / "visits-only.csv", "."))
    enter(page, supply_amount="900 lbs")
    press(page, "Use my guess")
    press(page, "These totals look right")
    with open("visits-only.csv", newline="") as file:
        visits = Counter(row["Household size"] for row in csv.DictReader(file))
    for size, number in visits.items():
        expect(page.locator(f"#size-{size}")).to_have_value(str(number))
    press(page, "One for each household")
    plenty_of_room(page)
    press(page, "Make my plan")
    downloaded(page, folder)
    assert fi.load_plan("plan").guide(500).to_pandas().iloc[0].nunique() == 1
    expect(page.locator("#result > :first-child")).to_contain_text("The guide to post")


def test_a_group_of_weighed_goods_comes_back_from_a_saved_plan(page, folder):
    main(["sample", "--goods"])
    fi.plan(
        fi.read_history("made-up-goods.csv", goods="item"),
        {"Fresh": 900, "Tins": 3000},
        shortfall="share",
        pack={"Vegetables": 0.125, "Milk": 0.5},
        shelf_life={"Milk": 7},
        groups={"Fresh": ["Vegetables", "Milk"]},
        review={"Fresh": "Friday"},
    ).save("old")
    upload(page, "old/plan.json", "made-up-goods.csv")
    press(page, "Plan again with my saved settings")
    assert downloaded(page, folder)["goods"] == json.loads((folder / "old/plan.json").read_text())["goods"]


def test_a_store_that_fills_orders_is_asked_none_of_it(page, folder):
    upload(page, shutil.copy(FORMS / "per-good-demand.csv", "."))
    press(page, "Each Product has its own demand")
    press(page, "These totals look right")
    plenty_of_room(page)
    expect(page.locator("#households:visible, #counting:visible, #group-0")).to_have_count(0)
    press(page, "Make my plan")
    expect(page.locator("#cards")).to_be_visible()
    expect(page.locator("#guide")).to_be_hidden()


@pytest.mark.parametrize(
    ("store", "message"),
    [
        ({"sizes": {"visits": ["5", "few"]}}, "The households of 2: “few” is not a number"),
        ({"sizes": {"visits": ["5", "3"], "weights": ["2"]}}, "rations for a household of 2: Type 2 or more"),
        ({"goods": {"Milk": {"group": "Fresh"}}}, "The pack size of Milk: A group is counted in items"),
        ({"goods": {"Honey": {"group": "Tins"}}}, "The group of Honey: Some goods are called"),
        ({"goods": {"Tins": {"review": "soon"}}}, "The day of the count of Tins: “soon” is not a day"),
        ({"review": "Friday", "ladder": False}, "“Use just two rations” does not go with"),
    ],
)
def test_an_error_names_its_field(folder, store, message):
    main(["sample", "--goods"])
    history = fi.read_history("made-up-goods.csv", goods="item")
    with pytest.raises(ValueError, match=message):
        arguments_of(history, StoreForm.of({"all": {"capacity": "500"}} | store))


@pytest.mark.parametrize(
    ("headings", "rows", "demand", "visits"),
    [
        ("Name,Family size", ["A,1", "B,3", "C,12"], fi.Column(), [60, 0, 60, 0, 0, 0, 0, 60]),
        ("Adults,Children", ["1,0", "1,1", "2,0"], fi.Column(["Adults", "Children"]), [60, 120]),
        ("Site,Size of household", ["A,1", "B,2"], fi.Column("Size of household", where="Site=B"), [0, 60]),
        ("Site,People", ["A,12", "B,20", "C,9"], "People", []),
        ("Site,Households", ["A,1", "B,2", "C,3"], "Households", []),
        ("People", ["3"], "People", []),
    ],
)
def test_only_rows_that_are_visits_give_sizes(folder, headings, rows, demand, visits):
    lines = [f"{day},{row}" for day in DAYS for row in rows]
    (folder / "a.csv").write_text("\n".join([f"Date,{headings}", *lines]))
    assert recorded_visits(fi.read_history("a.csv", supply=fi.Usual(90), demand=demand)) == visits
