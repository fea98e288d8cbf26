"""Why a plan's advice may be weak."""

from __future__ import annotations

import math
from typing import Any

from .units import amount, each, percent


def doubts(data: dict[str, Any]) -> list[str]:
    found, record, test, period = [], data["record"], data["backtest"], data["period"]
    walk, rule, settings = data["walk_forward"], data["rule"], data["settings"]
    if test and abs(test["later_center"] - test["earlier_center"]) > max(
        test["delta"] / 2,
        0.02 * test["center"],
        4.3 * settings["ratio_error"] * test["center"] * (test["delta"] == 0),
    ):
        fix = (
            "A wider band helped on unseen periods. Also plan"
            if walk and walk["wider_band"]["helps"]
            else "Plan"
        )
        found.append(
            f"The supply for {each(data)} has drifted, from {amount(data, test['earlier_center'])} in "
            f"the earlier part of the record to {amount(data, test['later_center'])} in the later "
            f"part. That is more than half the band, so the rule can lose its advantage. {fix} again "
            f"as new records come in."
        )
    if test and not test["held"]:
        found.append(
            f"A plan from the first two thirds of the record lost "
            f"{percent(test['results']['rule']['loss_share'])} on the rest, above its range, which "
            f"went up to {percent(test['forecast']['high'])}. This forecast may be too hopeful too."
        )
    if data["short_goal"] and not data["short_goal"]["met"]:
        found.append(_short_remedies(data))
    if rule["low"] == 0:
        found.append("The low ration is nothing. A smaller --pack or --delta avoids that.")
    elif settings["pack"] and settings["pack"] > 1.5 * data["record"]["supply"] / data["record"]["demand"]:
        found.append(
            f"One pack is more than comes in for {each(data)}, so the store will often run out. Split "
            f"the packs, and give a smaller --pack."
        )
    if settings["shelf_life"] == 1:
        found.append(
            f"With a shelf life of one {period} nothing is carried over, so the stock cannot guide "
            f"the ration. If goods last longer, use a shorter --period or a longer --shelf-life."
        )
    elif (
        settings["shelf_life"]
        and not settings["tune"]
        and rule["delta"]
        and rule["switch_at"] > 1.5 * settings["shelf_life"] * record["supply"] / record["periods"]
    ):
        found.append(
            "Goods expire before the stock reaches the switch, so this is in effect the low ration "
            "throughout. Use --tune."
        )
    if not test or record["periods"] < max(60, 8 * data["settings"]["block_length"]):
        found.append(
            f"The record is short for this purpose ({record['periods']:,} {period}s), "
            "so take these figures as rough."
        )
    elif data["capacity"] > record["supply"] / 4:
        found.append(
            "The record is short beside this store, which holds over a quarter of all its supply, "
            "so take these figures as rough."
        )
    forecast, seen = data["forecast"]["rule"]["loss_share"], data["replayed"]["rule"]["loss_share"]
    if seen > forecast["high"] + 1e-3:
        found.append(
            f"On the record itself the rule loses {percent(seen)}, above the forecast's range. "
            "Shortages last longer than the forecast allows; try a larger --block-length."
        )
    if data["capacity"] < record["supply"] / record["periods"] / 10:
        found.append(
            f"The capacity is under a tenth of one {period}'s supply. "
            f"Check that it is in {data['unit']['records']}, like the records."
        )
    return found


def _short_remedies(data: dict[str, Any]) -> str:
    goal = data["short_goal"]
    remedies = ["--tune"] * goal["tuning_would"]
    remedies += [
        f"{words} {amount(data, goal[name])}"
        for name, words in (("capacity_needed", "room for"), ("pack_needed", "packs of"))
        if goal[name]
    ]
    remedies += (
        [f"a shelf life of {goal['shelf_life_needed']} {data['period']}s"]
        if goal["shelf_life_needed"]
        else []
    )
    return (
        f"The limit of {100 * goal['max_short']:g}% short is not met: this rule leaves "
        f"{percent(data['forecast']['rule']['short_visits']['expected'])} short, and the smallest "
        f"rations would leave {percent(goal['fewest'])}. "
        + (
            f"It would be met with {', or with '.join(remedies)}."
            if remedies
            else "More room would not do it: it takes buying in, or steadier donations."
        )
        + f" Otherwise allow --max-short {math.ceil(110 * goal['fewest'])}%."
    )
