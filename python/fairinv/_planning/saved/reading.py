"""From the keys of plan.json to a plan's types. A field that is not named here is read from its own name."""

from __future__ import annotations

import itertools
import math

from ..._core import CARD_ROWS
from ..._records.notes import remark, warning
from ..._records.options import options_from_json
from ..._support.checks import LARGEST
from ..._support.entries import AT_LEAST_ONE, POSITIVE, SHARE, Entry, one_of
from ..schema import (
    About,
    Backtest,
    Contents,
    Figures,
    GoodsPlan,
    LossGoal,
    Outcome,
    Outcomes,
    Overall,
    Range,
    RecordSummary,
    Remedies,
    Replay,
    Rivals,
    Rule,
    Settings,
    SeveralPlans,
    ShortGoal,
    Step,
    Store,
    TradeOff,
    WalkForward,
    WhatIf,
)
from .limits import LIMITS, PERIOD
from .versions import FORMAT, FORMAT_VERSION, Json
from .writing import rule_kind, to_json

#: The two forms in which a pair of rations is saved agree to this relative error.
_AGREEMENT = 1e-9
#: A period's rations must be this many times below `LARGEST`, since the card's example stocks several
#: periods' worth.
_FLOAT_MARGIN = 100


def from_json(data: Json) -> Contents:
    """``data`` has been `migrated`. An entry that is wrong raises `BadEntry`."""
    plan = Entry(data, LIMITS)
    contents = _read_contents(plan)
    # Some entries have no type, such as the options for reading, and they too must be fit to save again.
    plan.require_finite()
    if data["format_version"] == FORMAT_VERSION:
        # A field's default is for older plans, and must not stand in for a key that was deleted.
        plan.require_keys_of(to_json(contents))
    return contents


def part_for(data: Json, goods: str) -> Json:
    """The plan of one of several goods, which is a whole plan.json of its own."""
    part: Json = data["goods"][goods]
    return part


def _read_contents(data: Entry) -> Contents:
    if "goods" not in data and "unplanned" not in data:
        return _read_plan(data)
    goods = {name: _read_plan(plan) for name, plan in data["goods"].members().items()}
    if not goods:
        data["goods"].refuse("the plan of at least one kind of goods")
    unplanned = {name: warning(why) for name, why in data["unplanned"].read(dict[str, str]).items()}
    return data.build(SeveralPlans, **vars(_read_about(data)), goods=goods, unplanned=unplanned)


def _read_about(data: Entry) -> About:
    # The plan of each of several goods has these too.
    data["format"].read(str, one_of([FORMAT]))
    data["format_version"].read(int, AT_LEAST_ONE)
    record = data["record"].with_defaults(whole=None)
    with record["options"].blamed():
        options = options_from_json(record["options"].mapping())
    summary = record.build(RecordSummary, period=data["period"].read(str, PERIOD), options=options)
    if (summary.first is None) != (summary.last is None):
        record["last"].refuse("dates for both first and last, or null for both")
    return data.build(
        About,
        record=summary,
        notes=[*map(remark, data["notes"].read(list[str]))],
        warnings=[*map(warning, data["warnings"].read(list[str]))],
    )


def _read_plan(data: Entry) -> GoodsPlan:
    about = _read_about(data)
    capacity = data["capacity"].read(float, POSITIVE)
    settings = data["settings"]
    store = settings.build(Store)
    if "received" in data:
        outcomes = data["received"].build(Outcomes)
    else:
        outcomes = _implied_outcomes(data, about.record)
    plan = data.with_defaults(name=None).build(
        GoodsPlan,
        **vars(about),
        store=store,
        capacity=capacity,
        rule=_read_own_rule(data["rule"], store, capacity),
        band_was_chosen=data["rule"]["delta_was_chosen"].read(bool),
        settings=settings.build(Settings, band=_read_band(settings["delta"])),
        loss_goal=data["goal"].read(LossGoal | None),
        short_goal=data["short_goal"].unless_null(_read_short_goal),
        forecast=_read_forecasts(data["forecast"]),
        backtest=data["backtest"].unless_null(_read_backtest),
        walk_forward=data["walk_forward"].unless_null(_read_walk),
        trade_off=_read_trade_off(data["trade_off"]),
        outcomes=outcomes,
    )
    _check_guide(data, plan)
    if plan.loss_goal and plan.loss_goal.found == "delta" and math.isinf(plan.settings.band):
        settings["delta"].refuse('a number, since goal.found is "delta"')
    if plan.rule.most * plan.record.demand / plan.record.periods > LARGEST / _FLOAT_MARGIN:
        data["rule"].refuse(
            f"rations of which {data['record']['demand'].path} needs far less than {LARGEST:g}"
        )
    return plan


def _check_guide(data: Entry, plan: GoodsPlan) -> None:
    settings = data["settings"]
    store = plan.store
    if store.guided and not plan.settings.routine:
        settings.get("routine").refuse("the routine that the plan was saved with, since it follows a guide")
    if store.guided and not store.ladder:
        settings["guided"].refuse("false, since the rule is not a ladder")
    if not store.guided and (store.households or store.review is not None or plan.settings.routine):
        settings.get("guided").refuse("true, since the plan has households, a review or a routine")
    if not (mix := store.households):
        return
    households = settings["households"]
    if not mix.sizes or any(larger != size + 1 for size, larger in itertools.pairwise(mix.sizes)):
        households["sizes"].refuse("at least one size, each one more than the one before")
    by_size = [households["shares"], households["weights"]]
    if plan.breakdown:
        by_size.append(data["breakdown"]["by_size"])
    for entry in by_size:
        if len(entry.value) != len(mix.sizes):
            entry.refuse(f"a list of {len(mix.sizes)}, one for each of {households['sizes'].path}")
    if abs(sum(mix.shares) - 1) > _AGREEMENT:
        households["shares"].refuse("shares that add up to 1")
    if any(larger < weight for weight, larger in itertools.pairwise(mix.weights)):
        households["weights"].refuse("weights of which each is at least the one before")


def _read_band(band: Entry) -> float:
    if band.value is None:
        return math.inf
    return float(band.read(float))


def _read_trade_off(data: Entry) -> TradeOff:
    found = data.build(TradeOff, deltas=[*map(_read_band, data["deltas"].elements())])
    for axis in (data["capacities"], data["deltas"]):
        if not axis.value:
            axis.refuse("a list of at least one")
    for table in (data["loss_share"], data.get("outcomes")):
        if table.value is None:
            continue
        if len(table.value) != len(found.capacities):
            table.refuse(f"{len(found.capacities)} rows, one for each of {data['capacities'].path}")
        for row in table.elements():
            if len(row.value) != len(found.deltas):
                row.refuse(f"a list of {len(found.deltas)}, one for each of {data['deltas'].path}")
    return found


def _implied_outcomes(data: Entry, record: RecordSummary) -> Outcomes:
    """As much as the figures of the first two formats tell. They did not count a ration of nothing as
    short."""

    def expected(figures: Figures[Range]) -> Outcome:
        parts = figures.thrown_share, figures.purchases, figures.short_visits, figures.cost
        return Outcome(*(part.expected for part in parts))

    def seen(replay: Replay) -> Outcome:
        thrown = replay.waste + replay.spoilage
        supply = record.usual_supply
        if replay.loss_share and thrown + replay.purchases:
            supply = (thrown + replay.purchases) / replay.loss_share
        return Outcome(min(thrown / supply, 1), replay.purchases, replay.short_visits, replay.cost)

    test = data["backtest"].unless_null(_read_backtest)
    return Outcomes(
        forecast=_read_forecasts(data["forecast"]).map(expected),
        replayed=data["replayed"].read(Rivals[Replay]).map(seen),
        unseen=test.results.map(seen) if test else None,
        guessed=None,
        unseen_periods=test.later_periods if test else 0,
    )


def _read_own_rule(data: Entry, store: Store, capacity: float) -> Rule:
    """The rule that is followed at the counter, which is checked more closely than those of the tests."""
    kind = data["kind"].read(str, one_of(["ladder", "bang_bang"]))
    if kind != rule_kind(store):
        data["kind"].refuse(f'"{rule_kind(store)}", or it and settings.ladder disagree')
    if not store.ladder:
        rule = _read_pair(data)
        _check_pair(data, rule, capacity)
        return rule
    rule = _read_ladder(data)
    data["rations"].read(list[float], POSITIVE)
    data["switches"].read(list[float], POSITIVE)
    if len(rule.rations) > CARD_ROWS:
        data["rations"].refuse(f"at most {CARD_ROWS} rations")
    if any(lower >= higher for lower, higher in itertools.pairwise(rule.switches)):
        data["switches"].refuse("amounts in rising order, each above the one before")
    return rule


def _check_pair(data: Entry, rule: Rule, capacity: float) -> None:
    """The rule is saved in two forms, and an edit by hand may have changed only one."""
    for key, formula, implied in (
        ("low", "center - delta / 2", rule.center - rule.delta / 2),
        ("high", "center + delta / 2", rule.center + rule.delta / 2),
        ("switch_at", "threshold * capacity", data["threshold"].read(float, SHARE) * capacity),
    ):
        if abs(implied - data[key].value) > _AGREEMENT * (data[key].value + rule.most):
            data[key].refuse(f"{formula}, which is {implied:.12g}, or the parts of the rule disagree")


def _read_rule(data: Entry) -> Rule:
    if "rations" in data or "switches" in data:
        return _read_ladder(data)
    return _read_pair(data)


def _read_ladder(data: Entry) -> Rule:
    rations = data["rations"].read(tuple[float, ...])
    switches = data["switches"].read(tuple[float, ...])
    if len(rations) != len(switches) + 1:
        data["rations"].refuse(f"a list of {len(switches) + 1}, one more than {data['switches'].path} has")
    return Rule.of(rations, switches, data["up_to"].read(float))


def _read_pair(data: Entry) -> Rule:
    return Rule(
        rations=(data["low"].read(float), data["high"].read(float)),
        switches=(data["switch_at"].read(float),),
        center=data["center"].read(float),
        delta=data["delta"].read(float),
    )


def _read_short_goal(data: Entry) -> ShortGoal:
    if data["met"].read(bool):
        return data.build(ShortGoal, remedies=None)
    return data.build(ShortGoal, remedies=data.build(Remedies))


def _read_forecasts(data: Entry) -> Rivals[Figures[Range]]:
    return Rivals(*(_read_forecast(data[rival]) for rival in ("rule", "fixed", "everything")))


def _read_forecast(data: Entry) -> Figures[Range]:
    """The first two formats have no ``thrown_share``."""
    waste = vars(data["waste_share"].build(Range))
    spoilage = vars(data["spoilage_share"].build(Range))
    thrown = {end: min(waste[end] + spoilage[end], 1) for end in waste}
    return data.with_defaults(thrown_share=thrown).build(Figures[Range])


def _read_backtest(data: Entry) -> Backtest:
    return data.with_defaults(block_length=None).build(
        Backtest, rule=_read_rule(data), capacity=data["capacity"].read(float, POSITIVE)
    )


def _read_walk(data: Entry) -> WalkForward:
    steps = [
        step.build(Step, rule=_read_rule(step["rule"]), capacity=step["capacity"].read(float, POSITIVE))
        for step in data["steps"].elements()
    ]
    if not steps:
        data["steps"].refuse("a list of at least one")
    return data.build(
        WalkForward,
        steps=steps,
        wider_band=data["wider_band"].unless_null(_read_what_if),
        more_room=data["more_room"].unless_null(_read_what_if),
    )


def _read_what_if(data: Entry) -> WhatIf:
    return data.build(WhatIf, result=data.build(Overall))
