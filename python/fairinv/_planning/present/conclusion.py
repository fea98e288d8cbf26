"""What a plan comes to, in two sentences. Any serious harm is said first."""

from __future__ import annotations

from ..._support.sentences import Words, count, sentence
from ..evaluate.guide import has_a_sheet
from ..schema import Contents, GoodsPlan, SeveralPlans
from .advice import advised_outcome, fixed_clearly_won, posted, the_verdict
from .amounts import amount, each, give, per_visit, ration, visits, whole_percent
from .guide_words import what_households_get, when_to_count
from .troubles import is_scarce, leaves_many_with_nothing, scarcity, throws_away_much, trouble_with

#: Where less than this share of what is ordered comes in, that is given as the reason for a low ration.
_SCARCE = 0.8
#: A usual ration of this many times the supply per visit would mislead, unless the supply stood beside it.
_ABOVE_THE_SUPPLY = 1.05


def conclusion(contents: Contents) -> Words:
    if isinstance(contents, SeveralPlans):
        only = _the_only_one(contents)
        if not only or trouble_with(only):
            return _for_several(contents)
        contents = only
    if trouble := trouble_with(contents):
        return trouble.in_full
    if is_scarce(contents):
        return scarcity(contents)
    return f"{_what_to_expect(contents)} {the_verdict(contents)}"


def _the_only_one(plans: SeveralPlans) -> GoodsPlan | None:
    first, *others = plans.goods.values()
    if others or plans.unplanned:
        return None
    return first


def _what_to_expect(plan: GoodsPlan) -> str:
    outcome = advised_outcome(plan)
    record = plan.record
    if has_a_sheet(plan):
        start = f"Count {when_to_count(plan)} and follow the guide, by which {what_households_get(plan)}"
    elif not plan.advised.varies:
        start = give(plan, f"a fixed ration of {ration(plan, plan.advised.least)}")
        if record.orders:
            start = give(plan, ration(plan, plan.advised.least))
    elif outcome.usual is None:
        start = "Follow the card"
    elif record.orders:
        start = f"Follow the card, which usually fills {per_visit(plan, outcome.usual)} of each order"
    else:
        start = f"Follow the card, which usually gives {each(plan)} {per_visit(plan, outcome.usual)}"
    is_above_the_supply = (outcome.usual or 0) > _ABOVE_THE_SUPPLY * record.supply_per_visit
    if record.orders and record.supply_per_visit < _SCARCE:
        start += f" (only {whole_percent(record.supply_per_visit)} of what is ordered comes in)"
    elif plan.store.shares and is_above_the_supply and not has_a_sheet(plan):
        start += (
            f" (but less at other times, as only {per_visit(plan, record.supply_per_visit)} each comes in)"
        )
    lacking = _going_short(plan, outcome.short_visits)
    if not plan.store.shares:
        lacking = f"to buy in {amount(plan, outcome.lacking, 2)} a {record.period}"
        if whole_percent(outcome.lacking / record.usual_supply) in ("none", "under 1%"):
            lacking = "to buy in little or nothing"
    expect = ". Expect" if has_a_sheet(plan) else ", and expect"
    return (
        f"{start}{expect} {whole_percent(outcome.thrown_share)} of what comes in to be thrown away, and "
        f"{lacking}."
    )


def _going_short(plan: GoodsPlan, share: float) -> str:
    some = f"{whole_percent(share)} of".replace("none of", "no")
    return f"{some} {visits(plan)} to get less than the {posted(plan)} says"


def _for_several(plans: SeveralPlans) -> Words:
    goods = plans.goods
    troubles = {name: trouble for name, plan in goods.items() if (trouble := trouble_with(plan))}
    if not troubles:
        return " ".join(filter(None, [_what_to_expect_of_all(plans), _scarce_goods(plans), wins(plans)]))
    worst = max(troubles, key=lambda name: troubles[name].size)
    start = f"For {worst}, this plan"
    if len(troubles) > 1:
        harms = []
        if wasted := sum(map(throws_away_much, goods.values())):
            harms.append(f"throws away much of {_some_of(wasted, len(goods))}")
        if lacking := sum(map(leaves_many_with_nothing, goods.values())):
            harms.append(f"often has nothing to give of {_some_of(lacking, len(goods))}")
        start = f"This plan {', and '.join(harms)}: for {worst}, the worst, it"
    worst_first = sentence(f"{start} {troubles[worst].harm}. ", troubles[worst].remedy)
    if scarce := _scarce_goods(plans):
        return sentence(worst_first, " ", scarce)
    return worst_first


def _scarce_goods(plans: SeveralPlans) -> str | None:
    scarce = {name: plan for name, plan in plans.goods.items() if is_scarce(plan)}
    if not scarce:
        return None
    nothing = sorted(advised_outcome(plan).nothing or 0 for plan in scarce.values())
    shares = " to ".join(dict.fromkeys(map(whole_percent, (nothing[0], nothing[-1]))))
    return (
        f"Too little comes in of {', '.join(scarce)} for everyone, so the guide says how many to set out "
        f"each day, and {shares} of visits will get none."
    )


def _some_of(some: int, goods: int) -> str:
    if some == goods:
        return f"all {goods} goods"
    return f"{some} of the {goods} goods"


def _what_to_expect_of_all(plans: SeveralPlans) -> str:
    """Scarce goods have a sentence of their own."""
    goods = [plan for plan in plans.goods.values() if not is_scarce(plan)]
    if not goods:
        return "Follow the guide."
    first = goods[0]
    outcomes = [advised_outcome(plan) for plan in goods]
    start = "Follow the guide" if has_a_sheet(first) else "Follow the cards"
    if plans.unplanned:
        missing = "it has no row" if has_a_sheet(first) else "there is none"
        start += f" ({missing} for {count(len(plans.unplanned), 'kind')} of goods)"
    usual = sorted(outcome.usual for outcome in outcomes if outcome.usual is not None)
    if first.record.orders and usual:
        shares = dict.fromkeys(f"{share:.0%}" for share in (usual[0], usual[-1]))
        start += f", which usually fill {' to '.join(shares)} of each order"
    thrown = whole_percent(max(outcome.thrown_share for outcome in outcomes))
    if first.store.shares:
        lacking = _going_short(first, max(outcome.short_visits for outcome in outcomes))
    else:
        bought = max(advised_outcome(plan).lacking / plan.record.usual_supply for plan in goods)
        lacking = f"to buy in {whole_percent(bought)} on top of it"
    aside = "" if len(goods) == len(plans.goods) else ", scarce ones aside,"
    return (
        f"{start}, and for the goods that fare worst{aside} expect {thrown} of what comes in to be thrown "
        f"away, and {lacking}."
    )


def wins(plans: SeveralPlans) -> str:
    """How the plans for several goods did against a fixed ration."""
    goods = plans.goods.values()
    walks = [plan.walk_forward for plan in goods if plan.walk_forward]
    if plans.record.guessed or not walks or len(goods) == 1:
        return the_verdict(next(iter(goods)))
    won = sum(walk.verdict == "better" for walk in walks)
    text = (
        f"On {plans.record.period}s that they had not seen, plans like these beat a fixed ration for {won} "
        f"of {len(goods)} goods"
    )
    if lost := sum(map(fixed_clearly_won, goods)):
        text += f", and clearly lost to one for {lost}"
    return f"{text}."
