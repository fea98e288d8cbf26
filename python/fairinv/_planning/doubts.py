"""Why a plan's advice may be weak."""

from __future__ import annotations

from typing import Any

from .units import amount, percent


def doubts(data: dict[str, Any]) -> list[str]:
    found, record, test, period = [], data["record"], data["backtest"], data["period"]
    if test and abs(test["later_center"] - test["center"]) > max(test["delta"] / 2, 0.02 * test["center"]):
        found.append(
            f"Supply per person has drifted, from {amount(data, test['center'])} in the earlier part of "
            "the record to "
            f"{amount(data, test['later_center'])} in the later part. That is more than half the band, "
            "so the rule can "
            "lose its advantage. Widen the band, and plan again as new records come in."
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
