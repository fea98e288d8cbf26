"""The format of plan.json, and how an older one is brought up to it."""

from __future__ import annotations

import copy
from typing import Any

FORMAT, FORMAT_VERSION = "fairinv-plan", 2


def migrated(data: dict[str, Any]) -> dict[str, Any]:
    """Version 1 was for goods that keep and shortfalls that are bought. What it never worked out is None."""
    if data["format_version"] >= FORMAT_VERSION:
        return data
    data = copy.deepcopy(data)
    rule, test = data["rule"], data["backtest"]
    data |= {
        "format_version": FORMAT_VERSION,
        "fixed": rule["center"],
        **dict.fromkeys(("short_goal", "tuning", "walk_forward")),
    }
    data["record"] |= {
        "demand_is": "people",
        "whole": False,
        "options": dict(zip(("supply", "demand"), data["record"]["columns"], strict=True)),
    }
    data["settings"] |= {
        "shortfall": "buy",
        "tune": False,
        "delta": rule["delta"],
        **dict.fromkeys(("shelf_life", "max_short", "pack", "steady_coverage", "ratio_error")),
    }
    for figures in data["forecast"].values():
        figures |= {
            name: dict.fromkeys(("expected", "low", "high"), 0.0)
            for name in ("spoilage", "spoilage_share", "short_visits")
        }
    for figures in [*data["replayed"].values(), *(test["results"].values() if test else ())]:
        figures |= {"spoilage": 0.0, "short_visits": 0.0, "ration_when_short": None}
    if test:
        test |= {
            "held": None,
            "forecast": None,
            "earlier_center": test["center"],
            "capacity": data["capacity"],
            "threshold": 0.5,
            "switch_at": rule["switch_at"],
        }
        test |= {
            "low": max(test["center"] - test["delta"] / 2, 0),
            "high": test["center"] + test["delta"] / 2,
        }
    return data
