"""What a plan says, on made-up records in which the cause of each trouble is known."""

import functools
import html
import math
import re
from dataclasses import replace

import fairinv as fi
import numpy as np
import pytest
from fairinv._planning.plan import contents_of, plan_holding
from fairinv._planning.present import card
from fairinv._planning.present.page_words import for_the_page
from fairinv._planning.present.plan_warnings import plan_warnings
from fairinv._planning.present.sections import sections
from fairinv._planning.schema import Range, Rule, each_kind
from helpers import HERE

DAYS = 84
DAY = np.arange(DAYS)
GIFTS = np.random.default_rng(0).gamma(6, 100 / 6, DAYS).round(1)
PEOPLE = np.random.default_rng(1).poisson(52, DAYS) * 1.0
FORTNIGHTLY = np.where(DAY % 14 == 0, 14 * GIFTS, 0)
MONTHLY_CROWD = np.where(DAY % 28 == 5, 200.0, 0)
SHARING = {"ladder": True, "shortfall": "share"}
ORDERS = ("received kg", "ordered kg")
OLD_PLANS = sorted(HERE.glob("fixtures/**/*plan*.json"))


def made_up(supply=GIFTS, demand=PEOPLE, columns=("kg", "people"), goods=()):
    return fi.History(np.datetime64("2024-01-01") + DAY, supply, demand, [], "day", columns, (), goods)


def two_goods(name):
    lumpy = np.where(DAY % 10 == 0, 20 * GIFTS, 0)
    return made_up(np.column_stack([GIFTS, lumpy]), columns=("goods", "people"), goods=("Rice", name))


PLANS = {
    "ordinary": lambda: fi.plan(made_up(), 600, **SHARING),
    "small room": lambda: fi.plan(made_up(FORTNIGHTLY), 300, **SHARING),
    "shelf life": lambda: fi.plan(made_up(FORTNIGHTLY), 5000, shelf_life=2, **SHARING),
    "cap": lambda: fi.plan(made_up(), 400, max_ration=0.8, **SHARING),
    "large packs": lambda: fi.plan(made_up(), 600, pack=5, **SHARING),
    "monthly": lambda: fi.plan(made_up(demand=MONTHLY_CROWD), 600, **SHARING),
    "monthly, fresh": lambda: fi.plan(made_up(demand=MONTHLY_CROWD), 5000, shelf_life=4, **SHARING),
    "few orders": lambda: fi.plan(made_up(demand=PEOPLE, columns=ORDERS), 400, max_ration=1, **SHARING),
    "many orders": lambda: fi.plan(made_up(demand=15 * PEOPLE, columns=ORDERS), 600, pack=25, **SHARING),
    "pounds": lambda: fi.plan(made_up(), 617, pack=0.25, unit="lb", **SHARING),
    "two rations": lambda: fi.plan(made_up(), 60, 1),
    "plenty": lambda: fi.plan(made_up(), 7_654_321, max_ration=20, **SHARING),
    "several": lambda: fi.plan(two_goods("Milk\u202e\u200f"), 400, **SHARING),
}


@functools.cache
def planned(name):
    if name in OLD_PLANS:
        return fi.load_plan(name)
    return PLANS[name]()


def changed(name, **changes):
    return plan_holding(replace(contents_of(planned(name)), **changes), None)


def conclusion(plan):
    first = sections(contents_of(plan))[0]
    assert first.key == "conclusion"
    return " ".join(map(for_the_page, first.parts))


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S)).split())


def all_that_is_said(plan):
    return " ".join([*str(plan).split(), text_of(plan.to_html()), text_of(plan.to_card())])


def number(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize("source", [*PLANS, *OLD_PLANS], ids=lambda source: getattr(source, "name", source))
def test_every_plan_opens_with_two_sentences_and_has_an_example_that_adds_up(source):
    plan = planned(source)
    assert len(re.findall(r"\.(?: |$)", conclusion(plan))) == 2
    assert str(plan).startswith("In short") and conclusion(plan) in text_of(plan.to_html())
    assert not re.search(r"\d\.\d*[1-9]\d{5}", all_that_is_said(plan))
    contents = contents_of(plan)
    for page, own in zip(card.pages(contents), each_kind(contents).values(), strict=True):
        usual = re.search(
            r"expect\D*([\d,.]+) .*\. (?:Give|Fill)\D*([\d,.]*\d)(%?).* takes ([\d,.]*\d)", page.example[0]
        )
        per = 100 if usual[3] else 1
        assert number(usual[1]) * number(usual[2]) / per == pytest.approx(number(usual[4]))
        if "÷" in page.example[-1]:
            found = re.search(r"(\S+) ÷ (\S+) is ([\d,.]*\d).*(?:Give|Fill)\D*([\d,.]*\d)", page.example[-1])
            lost, demand, quotient, given = map(number, found.groups())
            assert lost / demand * per == pytest.approx(quotient) and quotient == given
            assert given / per <= 1.01 * own.rule.up_to * own.unit.factor


@pytest.mark.parametrize(
    ("name", "harm", "cause", "remedy"),
    [
        ("small room", "with nothing", "room for 300 kg, and one day can bring", "more room"),
        ("shelf life", "with nothing", "goods last only 2 days", "smaller deliveries more often"),
        ("cap", "throws away", "the most that you allow is 0.8 kg", "raise the most for one person"),
        ("large packs", "with nothing", "one pack is 5 kg", "split the packs"),
        ("monthly", "throws away", "between one opening and the next", "open more often"),
        ("monthly, fresh", "throws away", "you open about once in 28 days", "open more often"),
        ("few orders", "throws away", "more comes in than is ordered", "pass the rest on"),
    ],
)
def test_a_trouble_comes_first_with_its_cause_and_what_would_help(name, harm, cause, remedy):
    plan = planned(name)
    statement, advice = conclusion(plan).split(". ")
    assert harm in statement and cause in statement and remedy in advice
    assert plan.warnings[0].startswith(statement) and statement in text_of(plan.to_card())
    assert " ".join(str(plan).split()).count(statement) == 1


def test_an_ordinary_plan_has_no_trouble_and_scarce_orders_say_how_little_is_filled():
    assert "because" not in conclusion(planned("ordinary"))
    assert not any("would help" in warning for warning in planned("ordinary").warnings)
    share = GIFTS.sum() / (15 * PEOPLE.sum())
    assert f"only {share:.0%} of what is ordered comes in" in conclusion(planned("many orders"))
    assert "Orders that get less than the rule says" in str(planned("many orders"))


def test_several_goods_lead_with_the_one_in_trouble():
    assert re.match("For Milk, this plan .*room for 400 units", conclusion(planned("several")))


def test_the_example_expects_those_who_come_when_the_pantry_is_open():
    assert "You expect 200 people" in planned("monthly").to_card()
    assert "you open on Saturdays" not in planned("monthly, fresh").to_card()


def test_the_example_keeps_nothing_back_if_nothing_lasts_until_the_next_opening():
    (page,) = card.pages(contents_of(planned("monthly, fresh")))
    (line,) = page.example
    assert re.search(r"have (\S+ kg) on hand.* takes \1", line)


def test_the_example_of_two_rations_gives_something():
    plan = changed("two rations", rule=Rule.of((0.0, 2.0), (30.0,), 0.0))
    assert "Give each person 2 kg" in card.pages(contents_of(plan))[0].example[0]


def test_a_usual_ration_above_the_supply_stands_beside_the_supply():
    supply = f"{GIFTS.sum() / PEOPLE.sum():.3g} kg"
    assert f"what comes in is {supply} for each person" in all_that_is_said(planned("ordinary"))
    outcomes = contents_of(planned("ordinary")).outcomes
    forecast = outcomes.forecast.map(lambda outcome: replace(outcome, usual=3.0))
    plan = changed("ordinary", outcomes=replace(outcomes, forecast=forecast))
    assert f"only {supply} each comes in" in conclusion(plan)


def test_a_list_of_one_kind_of_goods_says_its_trouble_once():
    plan = fi.plan(
        made_up(np.where(DAY % 7 == 0, 14 * GIFTS, 0)[:, None], columns=("goods", "people"), goods=("Rice",)),
        300,
        **SHARING,
    )
    said = " ".join(str(plan).split())
    assert said.count("It would help to") == 1 and "of 1 goods" not in said


def test_the_summary_of_counted_goods_says_how_to_get_whole_ones():
    counted = np.column_stack([GIFTS.round(), (GIFTS / 3).round()])
    plan = fi.plan(made_up(counted, columns=("goods", "people"), goods=("Tuna", "Oil")), 600, **SHARING)
    assert str(plan).count("cannot be split") == 1


def test_a_name_cannot_turn_the_sentence_after_it():
    assert not re.search("[\u202e\u200f]|Milk\\?", all_that_is_said(planned("several")))
    assert for_the_page("חלב טרי\u200f: 5 kg") == "\u2067חלב טרי\u2069: 5 kg"


def test_plenty_of_room_has_no_number_and_no_step_for_what_does_not_fit():
    said = all_that_is_said(planned("plenty"))
    assert "plenty of room" in said and "your room" not in said and "each size of store" not in said
    assert not re.search(r"\d,\d{3},\d{3}", said)


@pytest.mark.parametrize(("cap", "is_printed"), [(100.0, True), (1e6, False), (1e20, False)])
def test_a_cap_is_printed_only_if_it_can_be_reached(cap, is_printed):
    said = text_of(changed("ordinary", rule=Rule.of((1.5, 2.5), (300.0,), cap)).to_card())
    assert "give that instead" in said and ("instead, up to" in said) == is_printed


def test_orders_are_rounded_to_packs():
    said = text_of(planned("many orders").to_card())
    assert "Round each filled order to whole packs of 25 kg" in said
    filled, packs = re.search(r"that is ([\d,.]+) kg, so give (\d+) packs", said).groups()
    assert abs(number(filled) - 25 * int(packs)) <= 25 / 2


def test_one_huge_gift_is_warned_of_and_regular_large_deliveries_are_not():
    warnings = fi.plan(made_up(np.where(DAY == 30, 9000, GIFTS)), 600, 1).warnings
    assert any("One day brought 9,000 kg" in warning for warning in warnings)
    assert not any("brought" in warning for warning in planned("small room").warnings)


@pytest.mark.parametrize(("times", "is_warned"), [(1.01, False), (1.2, True)])
def test_a_fixed_ration_that_clearly_won_is_warned_of(times, is_warned):
    plan = contents_of(planned("ordinary"))
    unseen = plan.outcomes.unseen
    unseen = replace(unseen, fixed=replace(unseen.fixed, welfare=times * unseen.rule.welfare))
    found = plan_warnings(replace(plan, outcomes=replace(plan.outcomes, unseen=unseen)))
    assert any("a fixed ration did clearly better" in str(note) for note in found) == is_warned


def test_a_range_that_says_nothing_is_put_in_words():
    forecast = contents_of(planned("ordinary")).forecast
    wide = replace(forecast, rule=replace(forecast.rule, thrown_share=Range(0.243, 0, 1)))
    said = str(changed("ordinary", forecast=wide))
    assert "(very uncertain)" in said and "to 100.0%" not in said


def test_a_ladder_is_never_said_to_have_two_rations():
    settings = contents_of(planned("ordinary")).settings
    for band in (math.inf, 5.0):
        assert (
            "two rations"
            not in all_that_is_said(changed("ordinary", settings=replace(settings, band=band))).lower()
        )
