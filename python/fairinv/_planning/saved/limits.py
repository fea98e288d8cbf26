"""What the fields of a saved plan must satisfy, where their types do not say it."""

from __future__ import annotations

import numpy as np

from ..._records.usual import DAYS_IN
from ..._specs.models import SHORTFALLS
from ..._support.entries import AT_LEAST_ONE, POSITIVE, SHARE, Limit, Limits, one_of
from .. import schema


def _is_date(text: str) -> bool:
    try:
        return text[:1].isdigit() and not np.isnat(np.datetime64(text))
    except ValueError:
        return False


_DATE = Limit('a date such as "2024-12-31"', _is_date)
_WEEKDAY = Limit("a whole number from 0 for Monday to 6 for Sunday", lambda day: 0 <= day <= 6)
#: A record without dates goes by "period".
PERIOD = one_of([*DAYS_IN, "period"])

LIMITS: Limits = {
    schema.Unit: {"factor": POSITIVE},
    schema.RecordSummary: {
        "periods": AT_LEAST_ONE,
        "first": _DATE,
        "last": _DATE,
        "supply": POSITIVE,
        "demand": POSITIVE,
        "guessed": one_of(["supply", "demand"]),
        "demand_when_open": POSITIVE,
        "largest_supply": POSITIVE,
    },
    schema.Store: {
        "shelf_life": AT_LEAST_ONE,
        "shortfall": one_of(SHORTFALLS),
        "pack": POSITIVE,
        "max_ration": POSITIVE,
        "order_pack": POSITIVE,
        "review": _WEEKDAY,
    },
    schema.HouseholdMix: {
        "sizes": AT_LEAST_ONE,
        "shares": SHARE,
        "weights": POSITIVE,
        "counted": one_of(schema.COUNTED),
    },
    schema.Member: {"pack": POSITIVE},
    schema.Routine: {"surplus_demand": POSITIVE, "openings": AT_LEAST_ONE},
    schema.Settings: {
        "max_short": SHARE,
        "block_length": AT_LEAST_ONE,
        "coverage": SHARE,
        "steady_coverage": SHARE,
        "opening_days": _WEEKDAY,
    },
    schema.Figures: {"short_visits": SHARE},
    schema.Outcome: {"short_visits": SHARE, "nothing": SHARE},
    schema.Replay: {"short_visits": SHARE},
    schema.Backtest: {"earlier_periods": AT_LEAST_ONE, "later_periods": AT_LEAST_ONE, "later_first": _DATE},
    schema.Step: {"known_periods": AT_LEAST_ONE, "periods": AT_LEAST_ONE, "first": _DATE},
    schema.Overall: {"short_visits": SHARE},
    schema.WalkForward: {"periods": AT_LEAST_ONE, "plan_again_every": AT_LEAST_ONE},
    schema.LossGoal: {"max_loss": SHARE},
    schema.Remedies: {"fewest": SHARE, "pack_needed": POSITIVE, "shelf_life_needed": AT_LEAST_ONE},
    schema.ShortGoal: {"max_short": SHARE},
    schema.TradeOff: {"capacities": POSITIVE},
}
