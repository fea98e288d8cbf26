"""Compares what people get under four rules, planned on the first half of a record and run on the second.

    python benches/ladders.py "FILE [DEMAND_FILE] [options of fairinv read]" ...

Made-up records are always measured too. Each rule is followed by a queue of dated lots that is kept here, and
shares no code with the planner's own tests. A figure is the welfare as a share of the supply per visit.
"""

import argparse
import shlex
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import fairinv as fi
import numpy as np
from fairinv._cli import records
from scipy import stats

#: Capacity in periods of mean supply, and shelf life.
STORES = [(12, 7), (14, 5), (20, None)]
POLICIES = ("ladder", "two rations", "fixed", "everything")
#: The length of the made-up records.
DAYS = 728
#: The days on which a card is compared with the optimal policy. Both this and `DAYS` are whole weeks.
LATER_DAYS = 7000
#: The capacities of that comparison, in periods of mean supply.
KEEPING_STORES = (4, 8, 20)
#: The optimal policy's tolerance. What its policy loses is far less, being of second order.
OPTIMUM_RTOL = 1e-2
#: A guessed demand is the mean of this many of the latest open days.
GUESSED_FROM = 7
#: A difference in welfare of less than this share of the supply per visit is a draw.
DRAW = 0.005


class Morning(NamedTuple):
    stock: float
    supply: float
    demand: float
    expiring: float


def made_up() -> Iterator[tuple[str, fi.History]]:
    days = np.arange(DAYS)
    draws = np.random.default_rng(0)
    along = days / DAYS
    flat = np.ones(DAYS)
    later = days >= DAYS // 2
    kinds = {
        "steady": (flat, flat),
        "supply rises": (0.4 + 1.6 * along, flat),
        "supply falls": (1.6 - 1.2 * along, flat),
        "demand rises": (flat, 0.5 + 1.5 * along),
        "demand jumps": (flat, 1 + later),
        "supply in lumps": (6.0 * (draws.random(DAYS) < 1 / 6), flat),
        "demand in lumps": (flat, draws.gamma(0.5, 2, DAYS)),
        "open twice a week": (flat, 3.5 * np.isin(days % 7, (1, 5))),
    }
    for name, (supply, demand) in kinds.items():
        series = supply * draws.gamma(1.5, 80, DAYS), draws.poisson(30 * demand) * 1.0
        dates = np.datetime64("2024-01-01") + days
        yield f"made-up: {name}", fi.History(dates, *series, [], "day", ("kg", "people"), ())


def part(history: fi.History, start: int, end: int) -> fi.History:
    dates = None
    if history.dates is not None:
        dates = history.dates[start:end]
    return replace(history, dates=dates, supply=history.supply[start:end], demand=history.demand[start:end])


def welfare(
    later: fi.History, plan: fi.Plan, ration_for: Callable[[Morning], float], guessing: bool
) -> float:
    """The squared mean square root of what a visit gets, as a share of the supply per visit.

    Visitors are served in turn until the shelf is empty. If ``guessing``, the ration is set from recent
    demand.
    """
    settings = plan.data["settings"]
    life = settings["shelf_life"] or np.inf
    opening_days = settings["opening_days"]
    lots: deque[list[float]] = deque()
    recent: deque[float] = deque(maxlen=GUESSED_FROM)
    roots = 0.0

    def take(amount: float) -> None:
        while lots and amount > 0:
            taken = min(amount, lots[0][1])
            amount = amount - taken
            lots[0][1] = lots[0][1] - taken
            if not lots[0][1]:
                lots.popleft()

    for day, (supply, demand) in enumerate(zip(later.supply, later.demand, strict=True)):
        stock = min(sum(lot[1] for lot in lots), plan.capacity)
        lots.append([day + life, supply])
        if demand:
            wait = 1
            while opening_days and (later.dates[day].item().weekday() + wait) % 7 not in opening_days:
                wait += 1
            expiring = min(sum(lot[1] for lot in lots if lot[0] <= day + wait), stock + supply)
            expected = float(np.mean(recent)) if guessing and recent else demand
            ration = min(ration_for(Morning(stock, supply, expected, expiring)), (stock + supply) / expected)
            served = min(demand, (stock + supply) / ration) if ration else 0
            roots += served * np.sqrt(ration)
            take(served * ration)
            recent.append(demand)
        take(sum(lot[1] for lot in lots if lot[0] <= day + 1))
        take(sum(lot[1] for lot in lots) - plan.capacity)
    return (roots / later.demand.sum()) ** 2 / (later.supply.sum() / later.demand.sum())


def compare(history: fi.History, capacity_in_periods: float, life: int | None) -> np.ndarray:
    """The welfare on the record's second half, as (demand known or guessed, policies)."""
    half = len(history.demand) // 2
    known = part(history, 0, half)
    later = part(history, half, 2 * half)
    asked = {
        "capacity": capacity_in_periods * known.supply.mean(),
        "shelf_life": life,
        "shortfall": "share",
        "progress": False,
    }
    ladder = fi.plan(known, **asked, ladder=True)
    two = fi.plan(known, **asked)
    policies = [
        lambda morning: ladder.allocate(*morning),
        lambda morning: two.allocate(*morning),
        lambda morning: two.data["fixed"],
        lambda morning: np.inf,
    ]
    return np.array(
        [[welfare(later, ladder, policy, guessing) for policy in policies] for guessing in (False, True)]
    )


def stationary_models() -> Iterator[tuple[str, fi.Model]]:
    """Made-up models of goods that keep, whose optimal policies can be found."""
    usual = stats.gamma(1.5, scale=80)
    people = fi.Poisson(30)
    nothing = fi.Constant(0)
    lumps = 6 * usual.ppf((np.arange(100) + 0.5) / 100)
    kinds = {
        "steady": (usual, people),
        "supply in lumps": (fi.Empirical([*lumps, *[0] * (5 * len(lumps))]), people),
        "demand in lumps": (usual, stats.nbinom(0.5, 0.5 / 30.5)),
        "open twice a week": (
            usual,
            fi.Periodic(fi.Poisson(105) if day in (1, 5) else nothing for day in range(7)),
        ),
        "a delivery a week": (fi.Periodic([stats.gamma(10, scale=84), *[nothing] * 6]), people),
    }
    for name, sources in kinds.items():
        yield name, fi.Model(*sources, shortfall="share")


def shares_of_optimum(model: fi.Model, capacity_in_periods: float) -> Iterator[float]:
    """A card's welfare over the optimal policy's, on the days after the record that it was planned on.

    The first card has the default `max_ration`. The second has none that binds, like the optimal policy.
    """
    capacity = capacity_in_periods * model.supply.mean()
    path = fi.simulate(model, capacity, fi.Greedy(), horizon=DAYS + LATER_DAYS)
    dates = np.datetime64("2024-01-01") + np.arange(DAYS + LATER_DAYS)
    history = fi.History(dates, path.supply, path.demand, [], "day", ("kg", "people"), ())
    later = part(history, DAYS, DAYS + LATER_DAYS)
    best = fi.optimal_policy(model, capacity, objective="welfare", rtol=OPTIMUM_RTOL, progress=False)
    optimum = fi.replay(later.supply, later.demand, capacity, best.policy, shortfall="share", initial_fill=0)
    supply_per_visit = later.supply.sum() / later.demand.sum()
    for cap in (None, later.supply.sum()):
        card = fi.plan(
            part(history, 0, DAYS), capacity, shortfall="share", ladder=True, max_ration=cap, progress=False
        )
        found = welfare(later, card, lambda morning, card=card: card.allocate(*morning), guessing=False)
        yield supply_per_visit * found / optimum.received.welfare()


def print_shares_of_optimum() -> None:
    print("\nThe card's share of the optimal welfare, for made-up goods that keep, by days of capacity.")
    print("The figure in brackets is with no cap on the ration.\n")
    print(
        f"| record | {' | '.join(map(str, KEEPING_STORES))} |\n" + "| --- " * (len(KEEPING_STORES) + 1) + "|"
    )
    for name, model in stationary_models():
        shares = (
            "{:.1%} ({:.1%})".format(*shares_of_optimum(model, capacity)) for capacity in KEEPING_STORES
        )
        print(f"| {name} | {' | '.join(shares)} |", flush=True)


def time_plans() -> None:
    draws = np.random.default_rng(0)
    steady = next(made_up())[1]
    goods = tuple(f"goods {number}" for number in range(30))
    several = replace(steady, supply=draws.gamma(1.5, 80, (DAYS, len(goods))), goods=goods)
    for label, history in (("one kind of goods", steady), ("thirty goods", several)):
        for ladder in (True, False):
            start = time.perf_counter()
            fi.plan(history, 900, shelf_life=7, shortfall="share", ladder=ladder, progress=False)
            print(f"{label}, {POLICIES[not ladder]}: {time.perf_counter() - start:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser()
    records.add_files(parser)
    records.add_reading(parser)
    real = [records.history_of(parser.parse_args(shlex.split(words))) for words in sys.argv[1:]]
    print(f"| record | {' | '.join(POLICIES)} |\n" + "| --- " * (len(POLICIES) + 1) + "|")
    cases = {}
    for name, history in [*((history.paths[0].name, history) for history in real), *made_up()]:
        found = {(name, *store): compare(history, *store) for store in STORES}
        known, guessed = np.mean([*found.values()], axis=0)
        print(f"| {name} | " + " | ".join(map("{:.2f} ({:.2f})".format, known, guessed)) + " |", flush=True)
        cases |= found
    for index, rival in enumerate(POLICIES[1:], 1):
        for row, demand in enumerate(("known", "guessed")):
            lost = {
                case: found[row, [0, index]].round(2)
                for case, found in cases.items()
                if found[row, index] > found[row, 0] + DRAW
            }
            print(
                f"\nWith the head count {demand}, the ladder loses to {rival} in {len(lost)} of {len(cases)} "
                "cases."
            )
            for case, figures in lost.items():
                print(f"- {case}: {figures}")
    print_shares_of_optimum()
    time_plans()


if __name__ == "__main__":
    main()
