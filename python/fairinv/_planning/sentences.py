"""The rule and the verdict, each in a sentence. The report, the card and the terminal share them."""

from __future__ import annotations

import math
from typing import Any

from .._records.words import count
from .units import amount, each, in_packs, percent


def ration(data: dict[str, Any], value: float) -> str:
    """With enough digits that the two rations differ as they should."""
    rule, settings = data["rule"], data["settings"]
    digits = min(max(3, 2 + math.ceil(math.log10(rule["high"] / rule["delta"]))), 8) if rule["delta"] else 3
    return amount(data, value, 8 if settings["tune"] or settings["pack"] else digits) + in_packs(data, value)


def the_rule(data: dict[str, Any]) -> str:
    rule = data["rule"]
    if rule["delta"] == 0:
        return f"Give {each(data)} {ration(data, rule['low'])}, however much is in the store."
    return (
        f"Give {each(data)} {ration(data, rule['low'])} while the store holds under "
        f"{amount(data, rule['switch_at'], 4)}, otherwise {ration(data, rule['high'])}."
    )


def fixed_comes_first(data: dict[str, Any]) -> bool:
    return bool(
        data["rule"]["delta"] and data["walk_forward"] and data["walk_forward"]["verdict"] != "better"
    )


def the_fixed_ration(data: dict[str, Any]) -> str:
    return f"Give {each(data)} a fixed ration of {ration(data, data['fixed'])}, however much is in the store."


def the_verdict(data: dict[str, Any]) -> str:
    if not (walk := data["walk_forward"]):
        return "The record is too short to test the rule on periods that it has not seen."
    rule, fixed = (walk["results"][rival] for rival in ("rule", "fixed"))
    unseen = (
        f"On {count(walk['periods'], data['period'])} that they had not seen, plans like this lost "
        f"{percent(rule['loss_share'])} of supply"
    )
    if not any(step["rule"]["delta"] for step in walk["steps"]):
        return f"{unseen}, with a fixed ration."
    weighed = " once your costs are counted" * (
        data["settings"]["overflow_cost"] != data["settings"]["stockout_cost"]
    )
    against = f"{unseen} and a fixed ration {percent(fixed['loss_share'])}"
    if walk["verdict"] == "mixed":
        last = data["backtest"]["results"]
        return (
            f"{against}, but on the last third the fixed ration did better "
            f"({percent(last['fixed']['loss_share'])} against {percent(last['rule']['loss_share'])}), "
            f"so the rule does not reliably beat it."
        )
    return (
        f"{against}, so the rule {'beats' if walk['verdict'] == 'better' else 'does no better than'} a "
        f"fixed ration{weighed}."
    )


def when_to_plan_again(data: dict[str, Any]) -> str:
    walk = data["walk_forward"]
    often = (
        f"about every {count(walk['plan_again_every'], data['period'])}"
        if walk
        else "as more records come in"
    )
    return f"Plan again {often}, or when `fairinv check` says so."
