"""A plan's figures in plain words. The terminal, the report and the app show the same sections."""

from __future__ import annotations

from typing import Any

from .._records.words import SIZES, count
from .sentences import fixed_comes_first, the_fixed_ration, the_rule, the_verdict, when_to_plan_again
from .tables import backtest_table, forecast_table, goods_table, trade_off_table, walk_table
from .text import Part, Section
from .units import amount, each, figure, people, percent


def sections(data: dict[str, Any]) -> list[Section]:
    if "goods" in data:
        return _summary(data)
    found = [
        Section("verdict", "The verdict", [the_verdict(data)] if data["settings"]["steady_coverage"] else []),
        Section("rule", "The rule", _rule(data)),
        Section("warnings", "Take care", [data["warnings"]] if data["warnings"] else []),
        Section("backtest", "Tests on records that the rule never saw", _tests(data)),
        Section("forecast", "What to expect", _forecast(data)),
        Section("trade_off", "What more room or a wider band would buy", _trade_off(data)),
        Section("record", "The records", _record(data)),
    ]
    return [section for section in found if section.parts]


def _summary(data: dict[str, Any]) -> list[Section]:
    goods = data["goods"]
    wins = sum(
        bool(one["walk_forward"]) and one["walk_forward"]["verdict"] == "better" for one in goods.values()
    )
    rules = [
        f"{name}: "
        + (
            f"{the_fixed_ration(one)} Two rations did no better on unseen periods. They would be: "
            * fixed_comes_first(one)
        )
        + the_rule(one)
        for name, one in goods.items()
    ]
    cares = [
        *(f"{name}: {text}" for name, one in goods.items() for text in one["warnings"]),
        *data["warnings"],
    ]
    found = [
        Section(
            "verdict",
            "The verdict",
            [
                f"On {data['period']}s that they had not seen, plans like these beat a fixed ration "
                f"for {wins} of {len(goods)} goods."
            ],
        ),
        Section(
            "rules", "The rules", [rules, f"Go by each one's stock at the start of the {data['period']}."]
        ),
        Section(
            "unplanned",
            "Goods with no rule",
            [[f"{name}: {why}." for name, why in data["unplanned"].items()]] * bool(data["unplanned"]),
        ),
        Section(
            "losses",
            "Where the losses are",
            ["As shares of each one's own supply, with the costliest first.", goods_table(data)],
        ),
        Section("warnings", "Take care", [cares] * bool(cares)),
        Section(
            "record",
            "The records",
            [
                f"{_span(data)}: {count(len(goods) + len(data['unplanned']), 'kind')} of goods for "
                f"{people(data, data['record']['demand'])}. The forecast reshuffles all goods "
                f"together, so a bad {data['period']} is bad for all.",
                *[data["notes"]] * bool(data["notes"]),
            ],
        ),
    ]
    return [section for section in found if section.parts]


def _rule(data: dict[str, Any]) -> list[Part]:
    rule, goal, unit, settings = data["rule"], data["goal"], data["unit"], data["settings"]
    room, band = amount(data, data["capacity"], 4), amount(data, rule["delta"])
    parts: list[Part] = [the_rule(data)]
    if fixed_comes_first(data):
        parts = [
            the_fixed_ration(data),
            f"That treats everyone alike, and nothing reliably beat it on unseen {data['period']}s. "
            f"Plan with --delta 0 to adopt it. The rule with two rations, which the figures below and "
            f"plan.json are for, is this. {the_rule(data)}",
        ]
    fresh = " Count only what is still good, and hand out the oldest first." * bool(settings["shelf_life"])
    parts.append(
        f"Go by the stock at the start of the {data['period']}.{fresh} The store has room for {room}, "
        f"and two rations differ by at most {band}: the band."
    )
    if settings["shortfall"] == "share":
        seen = data["replayed"]["rule"]
        got = (
            f" On the record they got {amount(data, seen['ration_when_short'])} on average, and "
            f"{amount(data, seen['least_ration'])} at the least."
            if seen["ration_when_short"] is not None
            else ""
        )
        limit = (
            f", within your limit of {100 * settings['max_short']:g}%"
            if data["short_goal"] and data["short_goal"]["met"]
            else ""
        )
        parts.append(
            f"When there is not enough, share what there is equally. The band does not hold then. "
            f"Expect {percent(data['forecast']['rule']['short_visits']['expected'])} of "
            f"{_visits(data)} to go short{limit}.{got}"
        )
    if rule["delta_was_chosen"]:
        parts.append(
            "This band was chosen for you, as the narrowest that gives most of the saving. Set "
            "another with --delta."
        )
    if goal:
        aim = f"losses within {100 * goal['max_loss']:g}% of supply"
        if goal["found"]:
            need = {"capacity": f"room for {room} with this band", "delta": f"a band of {band} in this store"}
            parts.append(f"To keep {aim}, you need {need[goal['found']]}.")
        else:
            needs = [
                f"{words} {amount(data, goal[name])}"
                for name, words in (("capacity_needed", "room for"), ("delta_needed", "a band of"))
                if goal[name] is not None
            ]
            parts.append(
                f"This {'keeps' if goal['met'] else 'does not keep'} {aim}."
                + f" That takes {', or else '.join(needs)}." * bool(needs)
            )
    if tuned := data["tuning"]:
        usual = data["forecast"]["rule"]
        parts.append(
            f"Searching for the best rations and switch (--tune, or tune=True) would save "
            f"{1 - tuned['cost'] / usual['cost']['expected']:.0%} of the expected cost, with a loss "
            f"of {percent(tuned['loss_share'])} in place of {percent(usual['loss_share']['expected'])}."
        )
    if (
        data["record"]["whole"]
        and not settings["pack"]
        and unit["records"].lower() not in SIZES
        and rule["low"] % 1
    ):
        parts.append(f"If {unit['shown']} cannot be split, --pack 1 gives whole ones.")
    if unit["factor"] != 1:
        parts.append(
            f"Amounts are shown in {unit['shown']}. The records, the options and plan.json are in "
            f"{unit['records']}."
        )
    return [*parts, when_to_plan_again(data)]


def _visits(data: dict[str, Any]) -> str:
    return "the demand" if data["record"]["demand_is"] == "other" else "visits"


def _tests(data: dict[str, Any]) -> list[Part]:
    walk, test, period = data["walk_forward"], data["backtest"], data["period"]
    parts: list[Part] = []
    if walk:
        parts += [
            "At each of these dates a plan was made from the records before it alone, and run until "
            "the next, with the stock carried over. The fixed ration was planned in the same way.",
            walk_table(data),
        ]
    if not test:
        return [*parts, "The record has too little in its earlier or its later part for a backtest."]
    start = f", from {test['later_first']}" if test["later_first"] else ""
    held = (
        ""
        if test["held"] is None
        else (
            f" Its loss {'stayed within' if test['held'] else 'passed'} its forecast, of up to "
            f"{percent(test['forecast']['high'])}."
        )
    )
    rations = " or ".join(dict.fromkeys(amount(data, test[end]) for end in ("low", "high")))
    return [
        *parts,
        f"For the backtest, one plan ({rations}) was made from the first "
        f"{count(test['earlier_periods'], period)}, and kept for the last "
        f"{test['later_periods']:,}{start}.{held}",
        backtest_table(data),
    ]


def _forecast(data: dict[str, Any]) -> list[Part]:
    settings, unit = data["settings"], data["unit"]
    rule, fixed = (percent(data["forecast"][rival]["loss_share"]["expected"]) for rival in ("rule", "fixed"))
    lacking = (
        "the shortfall is what is missing from the rations"
        if settings["shortfall"] == "share"
        else "purchases are what must be bought in"
    )
    ranges = (
        f"Ranges are for a stretch as long as your record. When tested, such ranges held the loss in "
        f"{settings['coverage']:.0%} of later stretches of real records, and "
        f"{settings['steady_coverage']:.0%} of made-up steady ones."
        if settings["steady_coverage"]
        else (
            "Ranges show only how stretches like your record differ; plan again for ranges that allow "
            "for change."
        )
    )
    waste, purchases = (
        figure(settings[name] / unit["factor"]) for name in ("overflow_cost", "stockout_cost")
    )
    return [
        f"Waste is what does not fit in the store, "
        f"{'spoilage is what expires, ' * bool(settings['shelf_life'])}and {lacking} when it runs "
        f"out. Together they come to {rule} of supply with this rule, and {fixed} with a fixed ration.",
        forecast_table(data),
        f"{ranges} Costs are {waste} for what is thrown away and {purchases} for what is lacking, per "
        f"{'unit' if unit['shown'] == 'units' else unit['shown'].removesuffix('s')}. Handing out "
        f"everything loses little or nothing, but what {each(data)} gets then depends on the "
        f"{data['period']}.",
    ]


def _trade_off(data: dict[str, Any]) -> list[Part]:
    advice = []
    for name, label in (
        (("more_room", "twice the room"), ("wider_band", "a band half as wide again"))
        if data["walk_forward"]
        else ()
    ):
        found = data["walk_forward"][name]
        advice.append(
            f"On unseen periods, {label} "
            + (
                f"cut the loss to {percent(found['loss_share'])}."
                if found["helps"]
                else "did not reliably help."
            )
        )
    return [
        *([" ".join(advice) + " Where the table disagrees, trust that."] if advice else []),
        f"The expected loss as a share of supply if the future is like the record, for each band "
        f"(down) and each size of store (across), in {data['unit']['shown']}. This plan is marked *.",
        trade_off_table(data),
    ]


def _span(data: dict[str, Any]) -> str:
    record = data["record"]
    return (
        count(record["periods"], data["period"])
        + f", {record['first']} to {record['last']}" * bool(record["first"])
        + f", from {' and '.join(record['files'])}"
    )


def _record(data: dict[str, Any]) -> list[Part]:
    record, period, settings = data["record"], data["period"], data["settings"]
    runs = (
        f"runs of {settings['block_length']} {period}s"
        if settings["block_length"] > 1
        else f"single {period}s"
    )
    keeps = (
        f"goods last {count(settings['shelf_life'], period)}" if settings["shelf_life"] else "nothing spoils"
    )
    return [
        f"{_span(data)}: a supply of {amount(data, record['supply'], 4)} for "
        f"{people(data, record['demand'])}. The forecast reshuffles them in {runs}. It assumes that "
        f"{keeps}, and that "
        f"{'nothing can be' if settings['shortfall'] == 'share' else 'every shortfall is'} bought in.",
        *([data["notes"]] if data["notes"] else []),
    ]
