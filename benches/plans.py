"""Measures how often a plan's range holds the loss that follows, and how often its rule beats a fixed ration.

    python benches/plans.py "FILE [DEMAND_FILE] [options of fairinv read]" ...

Each record is cut into pairs of segments of equal length. A plan is made from the first of a pair, for
several stores, and run on the second. Made-up steady records are always measured too.
"""

import argparse
import itertools
import shlex
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import fairinv as fi
import numpy as np
from fairinv._cli import records

#: Capacity in periods of mean supply, band as a share of the ration, and shelf life.
STORES = [(20, 0.5, None), (8, 0.25, None), (20, 0.5, 7)]


def part(history: fi.History, start: int, end: int) -> fi.History:
    dates = None
    if history.dates is not None:
        dates = history.dates[start:end]
    return replace(history, dates=dates, supply=history.supply[start:end], demand=history.demand[start:end])


def pairs(history: fi.History) -> Iterator[tuple[fi.History, fi.History]]:
    """Pairs of consecutive segments, each a half, a third or a quarter of the record."""
    periods = len(history.demand)
    for length, starts in ((periods // 2, 1), (periods // 3, 3), (periods // 4, 4)):
        for start in np.linspace(0, periods - 2 * length, starts).astype(int):
            yield part(history, start, start + length), part(history, start + length, start + 2 * length)


def steady(count: int) -> Iterator[tuple[fi.History, fi.History]]:
    """Pairs of segments from ``count`` made-up stationary records."""
    for seed in range(count):
        draws = np.random.default_rng(seed)
        length = (150, 365)[seed % 2]
        supply = draws.gamma((1, 2, 4)[seed % 3], 50, 2 * length)
        history = fi.History(
            None, supply, draws.poisson(30, 2 * length) * 1.0, [], "period", ("kg", "people"), ()
        )
        yield part(history, 0, length), part(history, length, 2 * length)


def loss_share(later: fi.History, capacity: float, policy: Any, life: int | None) -> float:
    """The loss as a share of the supply.

    A first pass sets the opening stock, so that none is gained for free.
    """
    fill = 0.0
    for _ in range(2):
        path = fi.replay(later.supply, later.demand, capacity, policy, shelf_life=life, initial_fill=fill)
        fill = path.stock[-1] / capacity
    return path.inefficiency / later.supply.mean()


def measure(name: str, segments: Iterator[tuple[fi.History, fi.History]]) -> list[Any]:
    """Plans on the first segment of each pair, tests on the second, and prints a row of the table."""
    found = []
    for (known, later), (capacity_in_periods, band, life) in itertools.product(segments, STORES):
        mean = known.supply.mean()
        plan = fi.plan(
            known,
            capacity_in_periods * mean,
            band * mean / known.demand.mean(),
            shelf_life=life,
            progress=False,
        )
        policy_loss = loss_share(later, plan.capacity, plan.policy, life)
        fixed_loss = loss_share(later, plan.capacity, fi.Static(plan.data["fixed"]), life)
        forecast = plan.data["forecast"]["rule"]["loss_share"]
        walk = plan.data["walk_forward"]
        found.append(
            (
                forecast["low"] <= policy_loss <= forecast["high"],
                policy_loss > forecast["high"],
                walk["verdict"] == "better",
                policy_loss < fixed_loss,
            )
        )
    show(name, found)
    return found


def show(name: str, found: list[Any]) -> None:
    print(
        f"| {name} | {len(found)} | " + " | ".join(f"{share:.0%}" for share in np.mean(found, axis=0)) + " |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser()
    records.add_files(parser)
    records.add_reading(parser)
    print("| records | stretches | in the range | above it | won the walk forward | won the later stretch |")
    print("| --- " * 6 + "|")
    real = []
    for words in sys.argv[1:]:
        history = records.history_of(parser.parse_args(shlex.split(words)))
        real += measure(history.paths[0].name, pairs(history))
    if real:
        show("all real", real)
    measure("made-up steady", steady(60))


if __name__ == "__main__":
    main()
