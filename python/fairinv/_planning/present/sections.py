"""A plan's figures in plain words. The terminal, the report and the app show the same sections."""

from __future__ import annotations

from ..._records.notes import Note
from ..._support.sentences import Words, count, sentence
from ..schema import Backtest, Contents, GoodsPlan, RecordSummary, SeveralPlans, WhatIf
from .advice import fixed_comes_first, the_fixed_ration, the_rule, the_verdict
from .amounts import amount, distinct, each, figure, people, percent
from .layout import Part, Section, listed
from .rule_text import rule_paragraphs
from .tables import backtest_table, forecast_table, goods_table, trade_off_table, walk_table


def sections(contents: Contents) -> list[Section]:
    found = _summary(contents) if isinstance(contents, SeveralPlans) else _one_kind(contents)
    return [section for section in found if section.parts]


def _sentences(notes: list[Note]) -> list[Words]:
    return [note.sentence for note in notes]


def _one_kind(plan: GoodsPlan) -> list[Section]:
    # Plans of the first format were never tested in this way.
    verdict: list[Part] = [the_verdict(plan)] if plan.settings.steady_coverage else []
    return [
        Section("verdict", "The verdict", verdict),
        Section("rule", "The rule", rule_paragraphs(plan)),
        Section("warnings", "Take care", listed(_sentences(plan.warnings))),
        Section("backtest", "Tests on records that the rule never saw", _tests(plan)),
        Section("forecast", "What to expect", _forecast(plan)),
        Section("trade_off", "What more room or a wider band would buy", _trade_off(plan)),
        Section("record", "The records", [_record(plan), *listed(_sentences(plan.notes))]),
    ]


def _summary(plans: SeveralPlans) -> list[Section]:
    goods, record, period = plans.goods, plans.record, plans.record.period
    wins = sum(bool(plan.walk_forward and plan.walk_forward.verdict == "better") for plan in goods.values())
    verdict = (
        f"On {period}s that they had not seen, plans like these beat a fixed ration for {wins} of "
        f"{len(goods)} goods."
    )
    rules: list[Words] = [f"{name}: {_rule_in_brief(plan)}" for name, plan in goods.items()]
    unplanned: list[Words] = [
        sentence(f"{name}: ", why.sentence, ".") for name, why in plans.unplanned.items()
    ]
    cares = [sentence(f"{name}: ", note.sentence) for name, plan in goods.items() for note in plan.warnings]
    losses: list[Part] = ["As shares of each one's own supply, with the costliest first.", goods_table(plans)]
    about = (
        f"{_span(record)}: {count(len(goods) + len(plans.unplanned), 'kind')} of goods for "
        f"{people(record.demand_is, record.demand)}. The forecast reshuffles all goods together, so a bad "
        f"{period} is bad for all."
    )
    return [
        Section("verdict", "The verdict", [verdict]),
        Section("rules", "The rules", [rules, f"Go by each one's stock at the start of the {period}."]),
        Section("unplanned", "Goods with no rule", listed(unplanned)),
        Section("losses", "Where the losses are", losses),
        Section("warnings", "Take care", listed([*cares, *_sentences(plans.warnings)])),
        Section("record", "The records", [about, *listed(_sentences(plans.notes))]),
    ]


def _rule_in_brief(plan: GoodsPlan) -> str:
    if fixed_comes_first(plan):
        return (
            f"{the_fixed_ration(plan)} Two rations did no better on unseen periods. They would be: "
            f"{the_rule(plan)}"
        )
    return the_rule(plan)


def _tests(plan: GoodsPlan) -> list[Part]:
    parts: list[Part] = []
    if plan.walk_forward:
        parts += [
            "At each of these dates a plan was made from the records before it alone, and run until the "
            "next, with the stock carried over. The fixed ration was planned in the same way.",
            walk_table(plan, plan.walk_forward),
        ]
    if not plan.backtest:
        return [*parts, "The record has too little in its earlier or its later part for a backtest."]
    return [*parts, _backtest(plan, plan.backtest), backtest_table(plan, plan.backtest)]


def _backtest(plan: GoodsPlan, test: Backtest) -> str:
    rations = distinct(" or ", (amount(plan, given) for given in test.rule.rations))
    start = f", from {test.later_first}" if test.later_first else ""
    text = (
        f"For the backtest, one plan ({rations}) was made from the first "
        f"{count(test.earlier_periods, plan.record.period)}, and kept for the last "
        f"{test.later_periods:,}{start}."
    )
    if test.forecast:
        outcome = "stayed within" if test.held else "passed"
        text += f" Its loss {outcome} its forecast, of up to {percent(test.forecast.high)}."
    return text


def _forecast(plan: GoodsPlan) -> list[Part]:
    store, unit, forecast = plan.store, plan.unit, plan.forecast
    spoilage = "spoilage is what expires, " if store.shelf_life else ""
    lacking = (
        "the shortfall is what is missing from the rations"
        if store.shares
        else "purchases are what must be bought in"
    )
    one = "unit" if unit.shown == "units" else unit.shown.removesuffix("s")
    return [
        f"Waste is what does not fit in the store, {spoilage}and {lacking} when it runs out. Together they "
        f"come to {percent(forecast.rule.loss_share.expected)} of supply with this rule, and "
        f"{percent(forecast.fixed.loss_share.expected)} with a fixed ration.",
        forecast_table(plan),
        f"{_what_ranges_mean(plan)} Costs are {figure(store.overflow_cost / unit.factor)} for what is thrown "
        f"away and {figure(store.stockout_cost / unit.factor)} for what is lacking, per {one}. Handing out "
        f"everything loses little or nothing, but what {each(plan)} gets then depends on the "
        f"{plan.record.period}.",
    ]


def _what_ranges_mean(plan: GoodsPlan) -> str:
    settings = plan.settings
    if not settings.steady_coverage:
        return (
            "Ranges show only how stretches like your record differ; plan again for ranges that allow for "
            "change."
        )
    return (
        f"Ranges are for a stretch as long as your record. When tested, such ranges held the loss in "
        f"{settings.coverage:.0%} of later stretches of real records, and {settings.steady_coverage:.0%} of "
        f"made-up steady ones."
    )


def _trade_off(plan: GoodsPlan) -> list[Part]:
    parts: list[Part] = []
    if walk := plan.walk_forward:
        room, band = (
            _what_if("twice the room", walk.more_room),
            _what_if("a band half as wide again", walk.wider_band),
        )
        parts.append(f"{room} {band} Where the table disagrees, trust that.")
    return [
        *parts,
        f"The expected loss as a share of supply if the future is like the record, for each band (down) and "
        f"each size of store (across), in {plan.unit.shown}. This plan is marked *.",
        trade_off_table(plan),
    ]


def _what_if(change: str, found: WhatIf) -> str:
    if found.helps:
        return f"On unseen periods, {change} cut the loss to {percent(found.result.loss_share)}."
    return f"On unseen periods, {change} did not reliably help."


def _span(record: RecordSummary) -> str:
    dates = f", {record.first} to {record.last}" if record.first else ""
    return f"{count(record.periods, record.period)}{dates}, from {' and '.join(record.files)}"


def _record(plan: GoodsPlan) -> str:
    record, store, length = plan.record, plan.store, plan.settings.block_length
    runs = f"runs of {length} {record.period}s" if length > 1 else f"single {record.period}s"
    keeps = f"goods last {count(store.shelf_life, record.period)}" if store.shelf_life else "nothing spoils"
    bought = "nothing can be" if store.shares else "every shortfall is"
    return (
        f"{_span(record)}: a supply of {amount(plan, record.supply, 4)} for "
        f"{people(record.demand_is, record.demand)}. The forecast reshuffles them in {runs}. It assumes "
        f"that {keeps}, and that {bought} bought in."
    )
