"""A plan's figures in plain words. The terminal, the report and the app show the same sections."""

from __future__ import annotations

from ..._records.notes import Note
from ..._support.rounding import significant
from ..._support.sentences import Words, count, sentence
from ..evaluate.guide import has_a_sheet
from ..schema import Contents, GoodsPlan, RecordSummary, SeveralPlans
from .advice import the_advice, the_verdict
from .amounts import (
    ALL_DIGITS,
    amount,
    counted_as,
    demand_in_words,
    each,
    figure,
    people,
    per_visit,
    plural,
    ration,
    ration_for_whom,
    singular,
    visits,
    whole_percent,
)
from .conclusion import conclusion, wins
from .fairness import who_gets_what
from .layout import Part, Section, listed
from .limits import has_plenty_of_room
from .rule_text import FOR_A_LADDER, rule_paragraphs, whole_ones
from .tables import (
    VERY_UNCERTAIN,
    band_table,
    capacity_table,
    forecast_table,
    goods_table,
    has_own_costs,
    outcome_table,
)
from .troubles import trouble_with

#: A summary stays on one page with this many warnings about particular goods. More are folded.
_WARNINGS_SHOWN = 3
_FAIRNESS = "Who gets what"


def sections(contents: Contents) -> list[Section]:
    if isinstance(contents, SeveralPlans):
        found = _summary(contents)
    else:
        found = _one_kind(contents)
    first = Section("conclusion", "In short", [conclusion(contents)])
    return [first, *(section for section in found if section.parts)]


def _sentences(notes: list[Note]) -> list[Words]:
    return [note.sentence for note in notes]


def _other_warnings(plan: GoodsPlan) -> list[Words]:
    """Without the one that the conclusion has given."""
    warnings = _sentences(plan.warnings)
    if trouble := trouble_with(plan):
        return [words for words in warnings if str(words) != str(trouble.in_full)]
    return warnings


def _lead_title(record: RecordSummary) -> str:
    if record.orders:
        return "How orders are filled"
    return "What people get"


def _one_kind(plan: GoodsPlan) -> list[Section]:
    period = plan.record.period
    return [
        Section("forecast", f"{_lead_title(plan.record)}: the forecast", _forecast(plan)),
        Section("rule", "The rule", rule_paragraphs(plan)),
        Section("warnings", "Take care", listed(_other_warnings(plan))),
        Section("fairness", _FAIRNESS, who_gets_what(plan), folded=not plan.store.guided),
        Section("verdict", f"The test on {period}s that the rule never saw", _tests(plan)),
        Section("replay", "The replay of your own record", _replay(plan), folded=True),
        Section("trade_off", _trade_off_title(plan), _trade_off(plan), folded=True),
        Section("record", "The records, and how to read the figures", _about(plan), folded=True),
    ]


def _summary(plans: SeveralPlans) -> list[Section]:
    goods = plans.goods
    record = plans.record
    period = plans.record.period
    rules: list[Words] = [f"{name}: {the_advice(plan)}" for name, plan in goods.items()]
    by = f"Go by each one's stock at the start of the {period}."
    if any(plan.store.ladder for plan in goods.values()):
        by = "Go by what is on hand once today's goods are in. The card has each rule as a table."
    first = next(iter(goods.values()))
    if has_a_sheet(first):
        by = "The amounts go by the count, once that day's donations are in. The card has each as a table."
    elif any(plan.store.review is not None for plan in goods.values()):
        by = "Go by what is on hand on the day of the count. The card has that day, and each rule as a table."
    unplanned: list[Words] = [
        sentence(f"{name}: ", why.sentence, ".") for name, why in plans.unplanned.items()
    ]
    common, particular = _warnings_by_goods(plans)
    if len(particular) <= _WARNINGS_SHOWN:
        common = [*common, *particular]
        particular = []
    if record.per_goods:
        whom = ", each with its own orders"
    else:
        whom = f" for {people(counted_as(first), record.demand)}"
    about = f"{_span(record)}: {count(len(goods) + len(plans.unplanned), 'kind')} of goods{whom}."
    return [
        Section(
            "forecast",
            f"{_lead_title(record)}: the forecast",
            [goods_table(plans), *_supply_of_the_only_one(plans), *_wins(plans), *_ladders_would(plans)],
        ),
        Section("unplanned", "Goods with no rule", listed(unplanned)),
        Section("warnings", "Take care", listed([*common, *_sentences(plans.warnings)])),
        Section(
            "warnings",
            f"{count(len(particular), 'warning')} about particular goods",
            listed(particular),
            True,
        ),
        Section("fairness", _FAIRNESS, who_gets_what(plans), folded=not first.store.guided),
        Section("rules", "The rules", [rules, by], folded=True),
        Section("record", "The records", [about, *listed(_sentences(plans.notes))], folded=True),
    ]


def _wins(plans: SeveralPlans) -> list[Part]:
    """The conclusion gives them, unless it has worse news."""
    if any(map(trouble_with, plans.goods.values())):
        return [wins(plans)]
    return []


def _supply_of_the_only_one(plans: SeveralPlans) -> list[Part]:
    if len(plans.goods) > 1:
        return []
    return [_what_comes_in(plan) for plan in plans.goods.values()]


def _ladders_would(plans: SeveralPlans) -> list[Part]:
    names = [name for name, plan in plans.goods.items() if plan.ladder_would]
    if names:
        return [f"A ladder would do clearly better for {', '.join(names)}.", FOR_A_LADDER]
    return []


def _warnings_by_goods(plans: SeveralPlans) -> tuple[list[Words], list[Words]]:
    """Those that hold for all the goods, and the rest. Each is given once."""
    names: dict[Words, list[str]] = {}
    for name, plan in plans.goods.items():
        warnings = _sentences(plan.warnings)
        if len(plans.goods) == 1:
            warnings = _other_warnings(plan)
        if hint := whole_ones(plan):
            warnings.append(hint)
        for words in warnings:
            names.setdefault(words, []).append(name)
    common: list[Words] = [words for words, some in names.items() if len(some) == len(plans.goods)]
    return common, [
        sentence(f"{', '.join(some)}: ", words) for words, some in names.items() if words not in common
    ]


def _forecast(plan: GoodsPlan) -> list[Part]:
    basis = "your guess" if plan.record.guessed else "your record"
    text = f"If the future is like {basis}, expect this. Brackets show how low or high it may turn out."
    if plan.fixed_comes_first:
        text = f"We advise a fixed ration of {ration(plan, plan.fixed)}. {text}"
    table = forecast_table(plan)
    parts: list[Part] = [text, table, _what_comes_in(plan)]
    if plan.store.households:
        parts.append(f"The fixed ration is {ration_for_whom(plan, plan.fixed)}.")
    if any(VERY_UNCERTAIN in cell for row in table.rows for cell in row):
        parts.append(
            f"A figure is “{VERY_UNCERTAIN}” when it could turn out far better or far worse, so do not count "
            "on it."
        )
    return parts


def _what_comes_in(plan: GoodsPlan) -> str:
    """The figure that every ration is to be read against."""
    supply = plan.record.supply_per_visit
    if plan.record.orders:
        return f"On average, what comes in is {whole_percent(supply)} of what is ordered."
    return f"On average, what comes in is {per_visit(plan, supply)} for {each(plan)}."


def _tests(plan: GoodsPlan) -> list[Part]:
    outcomes = plan.outcomes
    period = plan.record.period
    # Plans of the first format were never tested at several dates.
    parts: list[Part] = [the_verdict(plan)] if plan.settings.steady_coverage else []
    if not outcomes.unseen:
        return parts
    how = "At several dates a plan was made from the earlier records alone, and followed until the next."
    if outcomes.unseen.rule.usual is None:
        how = (
            "One plan was made from the earlier records, and followed for the last "
            f"{count(outcomes.unseen_periods, period)}."
        )
    return [*parts, f"{how} This is what came of it.", outcome_table(plan, outcomes.unseen, outcomes.guessed)]


def _replay(plan: GoodsPlan) -> list[Part]:
    if plan.record.guessed:
        return []
    text = (
        "This is what each rule would have done on the very record that it was made from, so it is no test."
    )
    return [text, outcome_table(plan, plan.outcomes.replayed)]


def _trade_off_title(plan: GoodsPlan) -> str:
    if len(plan.trade_off.deltas) == 1:
        return "What more room would buy"
    return "What more room or a wider band would buy"


def _trade_off(plan: GoodsPlan) -> list[Part]:
    table = plan.trade_off
    if has_plenty_of_room(plan) and len(table.deltas) == 1:
        return ["You have plenty of room, so more would change nothing."]
    if table.outcomes and len(table.deltas) == 1:
        text = "The forecast for other sizes of store, each with a rule of its own. This plan is marked *."
        return [text, capacity_table(plan, table.outcomes)]
    what = "all losses, as a share of the supply, as an earlier release worked them out"
    if table.outcomes:
        if plan.store.shares:
            lacking = f"the {visits(plan)} that get less than the rule says"
        else:
            lacking = f"what is bought in each {plan.record.period}"
        what = f"what is thrown away, and in brackets {lacking}"
    columns = f", and a column for each size of store, in {plural(plan.unit.shown)}"
    if has_plenty_of_room(plan):
        columns = ""
    text = (
        f"The forecast of {what}. There is a row for each band, which is the gap between the smallest "
        f"ration and the largest{columns}. This plan is marked *."
    )
    return [text, band_table(plan)]


def _about(plan: GoodsPlan) -> list[Part]:
    store = plan.store
    unit = plan.unit
    meanings: list[Words] = [
        f"Half of all {visits(plan)} get the usual amount or more. What is thrown away is what goes off or "
        "does not fit, as a share of what comes in.",
        _what_ranges_mean(plan),
    ]
    if store.households:
        meanings.append(
            "Amounts for the average household are averages over all the sizes that come, so they need not "
            "be whole. In shares of visits, a larger household counts for more, as it does in the guide."
        )
    if store.shares:
        meanings.append(
            "To go short is to get less than the rule's table says, or nothing. The worth is the one equal "
            "ration that would do as much good, given that a little more matters most to those who get "
            "least."
        )
    if has_own_costs(plan):
        meanings.append(
            f"Costs are {figure(store.overflow_cost / unit.factor)} for what is thrown away and "
            f"{figure(store.stockout_cost / unit.factor)} for what is lacking, per {singular(unit.shown)}."
        )
    return [_record(plan), *listed(_sentences(plan.notes)), *meanings]


def _what_ranges_mean(plan: GoodsPlan) -> str:
    settings = plan.settings
    if plan.record.guessed:
        return "Ranges show only how stretches like your guess differ. They do not allow for a wrong guess."
    if not settings.steady_coverage:
        return (
            "Ranges show only how stretches like your record differ; plan again for ranges that allow for "
            "change."
        )
    tried = ""
    if plan.store.ladder:
        tried = ", which used simpler rules than this one"
    return (
        f"Ranges are for a stretch as long as your record. In our trials{tried}, what happened next fell "
        f"within them {settings.coverage:.0%} of the time for real records, and "
        f"{settings.steady_coverage:.0%} of the time for steady made-up ones."
    )


def _span(record: RecordSummary) -> str:
    if record.first:
        dates = f", {record.first} to {record.last}"
    else:
        dates = ""
    if record.files:
        source = f", from {' and '.join(record.files)}"
    else:
        source = ""
    return f"{count(record.periods, record.period)}{dates}{source}"


def _record(plan: GoodsPlan) -> str:
    record = plan.record
    store = plan.store
    length = plan.settings.block_length
    if length > 1:
        runs = f"runs of {length} {record.period}s"
    else:
        runs = f"single {record.period}s"
    if store.shelf_life:
        keeps = f"goods last {count(store.shelf_life, record.period)}"
    else:
        keeps = "nothing spoils"
    if store.shares:
        bought = "nothing can be"
    else:
        bought = "every shortfall is"
    demand = record.demand
    if store.households:
        demand = significant(demand / store.households.weight_per_count, ALL_DIGITS)
    return (
        f"{_span(record)}: a supply of {amount(plan, record.supply, 4)} for "
        f"{demand_in_words(plan, demand)}. The forecast reshuffles them in {runs}. It assumes "
        f"that {keeps}, and that {bought} bought in."
    )
