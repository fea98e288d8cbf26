"""What is printed for a plan with a guide: the sheet, the card for making it by hand, and the report."""

import html
import json
import re
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from fairinv._planning.evaluate.today import Shelf, day_under
from fairinv._planning.plan import contents_of
from fairinv._planning.present.today import day_in_words
from shapes import FIRST_DAY, planned, record
from test_guide import HOUSEHOLDS, halves, pantry, served


def rows_of(page):
    def text(cell):
        return html.unescape(re.sub("<[^>]*>", "", cell)).strip()

    rows = re.findall(r"<tr.*?</tr>", page, re.S)
    return [[*map(text, re.findall(r"<t[hd]\b[^>]*>(.*?)</t[hd]>", row, re.S))] for row in rows]


def words(plan):
    return " ".join(str(plan).split())


def ends(span):
    return [int(end.replace(",", "")) for end in re.findall(r"[\d,]+", span)]


def test_the_sheet_has_the_cells_the_members_and_what_to_set_out():
    guide = pantry().guide({"Protein": 1500, "Oil": 45})
    _, sizes, protein, oil = rows_of(guide.to_html())
    assert sizes == ["1", "2", "3", "4", "5", "6+"]
    cells = map(str, guide.to_pandas().loc["Protein"])
    assert protein == ["Protein pick any of: Beans, Tuna, Nut butter", *cells, ""]
    assert oil == ["Oil", *"111111", "15"]
    assert "set out 15 each day" in repr(guide) and "next count, on Tuesday" in repr(guide)


def test_sizes_that_get_the_same_share_a_column():
    guide = pantry().guide({"Protein": 200})
    _, sizes, protein = rows_of(guide.to_html())
    assert len(sizes) < 6
    for size, cell in guide.to_pandas().loc["Protein"].items():
        column = max(place for place, heading in enumerate(sizes) if ends(heading)[0] <= size)
        assert protein[1 + column] == str(cell)


def test_the_sheet_says_what_is_for_today_alone():
    assert "today alone" in pantry().guide({"Grains": 900}, {"Grains": 800}).to_html()
    assert "today alone" not in pantry().guide({"Grains": 900}, {"Grains": 1}).to_html()
    *_, usual, today = rows_of(pantry().guide({"Protein": 4500}).to_html())
    assert today[0] == "today only" and int(today[-1]) > int(usual[-1])


def test_names_stay_text_and_loose_goods_have_their_unit():
    name = "<b>Rice & co</b>"
    plan = fi.plan(replace(record("short"), columns=(name, "people")), 2000, households=HOUSEHOLDS, unit="kg")
    sheet = plan.guide(500).to_html()
    assert name not in sheet + plan.to_card()
    row = rows_of(sheet)[-1]
    assert row[0] == name and all(cell.endswith(" kg") for cell in row[1:])


@pytest.mark.parametrize("name", ["Protein", "Oil"])
def test_copying_from_the_card_gives_the_guide(name):
    section = re.search(rf"<h2>{name}</h2>.*?</section>", pantry().to_card(), re.S)[0]
    after = 0
    for span, *cells, extra in rows_of(section)[2:]:
        cells = [*map(int, cells)]
        if extra and max(cells) > 1:
            amount = {name: ends(extra)[0]}
            assert (pantry().guide(amount, amount).to_pandas().loc[name] >= cells).all()
        if counts := ends(span):
            assert counts[0] == after
            after = counts[-1] + 1
        for count in counts:
            assert [*pantry().guide({name: count}).to_pandas().loc[name]] == cells
    set_out = re.findall(r"<li>([^<]*): <b>(\d+)</b>", section)
    assert set_out
    for span, packs in set_out:
        for count in ends(span):
            assert abs(pantry().guide({name: count}).set_out[name] - int(packs)) <= 2
    assert not pantry().guide({name: ends(set_out[-1][0])[-1] + 1}).set_out


def test_the_report_speaks_of_households_and_counts_people_as_recorded():
    first = halves()[0]
    text = words(pantry().goods["Protein"])
    assert "each person" not in text + words(pantry()) + pantry().check(halves()[1])["advice"]
    assert f"for {first.demand.sum():,.0f} people" in text
    # The mean household has 2.48 people.
    supply = first.supply[:, :3].sum() / (first.demand.sum() / 2.48)
    assert f"what comes in is {supply:.2f} items for the average household" in text
    assert "Tuesday Thursday Saturday" in text and "Counting once a week" in text


def test_scarce_goods_are_not_blamed_on_the_plan():
    assert (served("Oil")[2] == 0).mean() > 0.3
    for plan in (pantry(), pantry().goods["Oil"]):
        assert "This plan leaves" not in words(plan)
        assert re.search(r"set out each day.*? \d+% of visits (will|to) get none", words(plan))


def test_a_gap_between_weekdays_is_warned_of_until_the_count_is_weekly():
    days = np.arange(364)
    supply = np.where(days % 7 == 1, 700.0, 0.0)
    history = fi.History(FIRST_DAY + days, supply, np.full(364, 50.0), [], "day", ("kg", "people"), ())

    def warned(**asked):
        plan = fi.plan(history, shortfall="share", ladder=True, **asked)
        return [text for text in plan.warnings if "day of the week matters" in text]

    (warning,) = warned(capacity=300)
    assert "on Tuesdays, and" in warning and "review" in warning
    assert not warned(capacity=2000, review="weekly")


def test_the_daily_view_gives_the_cells_of_the_guide():
    own = contents_of(pantry().goods["Oil"])
    shelf = Shelf(45, 0, 90)
    lines = day_in_words(own, day_under(own, shelf), shelf)
    assert lines[:2] == ["Give 1 unit to each household.", "Set out 15 today, and keep the rest."]
    assert "For 90 people, expect to hand out about 15 units." in lines


def test_orders_with_a_weekly_count_keep_their_card():
    history = record("steady")
    history = replace(history, demand=history.demand * 3, columns=("kg in", "kg ordered"))
    plan = fi.plan(history, 2000, shortfall="share", review="Monday")
    assert plan.data["record"]["orders"]
    for text in (words(plan), plan.to_card()):
        assert "every Monday" in text and "later orders get none" in text and "household" not in text


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("routine", None),
        ("guided", False),
        ("sizes", [1, 3, 2, 4, 5, 6]),
        ("shares", [0.5, 0.5]),
        ("shares", [0.5] * 6),
        ("weights", [6, 5, 4, 3, 2, 1]),
    ],
)
def test_an_edited_guide_that_does_not_fit_together_is_refused(folder, key, value):
    data = json.loads(planned("short", households=HOUSEHOLDS).to_json())
    settings = data["settings"]
    (settings if key in settings else settings["households"])[key] = value
    with open("plan.json", "w") as file:
        json.dump(data, file)
    with pytest.raises(ValueError, match=rf"settings\.(households\.)?{key} is"):
        fi.load_plan("plan.json")
