"""Plans made at earlier dates, and what they lost on the periods that followed."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._records.dates import Days
from .choice import Choice, Chooser
from .outcomes import over_legs, replayed, simulated, walked
from .ranges import Straying, excess, outlook, ratio_error
from .store import Ration, Record, Store, opening_stock
from .tuning import clean

#: The record is cut into this many parts, and a plan is made after each but the first.
PARTS = 9


def rivals(choice: Choice) -> dict[str, Ration | None]:
    return {"rule": choice.rule, "fixed": choice.fixed, "everything": None}


def described(choice: Choice) -> dict[str, float]:
    low, high, switch = choice.rule
    plain = not (choice.chooser.store.tune or choice.chooser.store.pack)
    return {
        "center": choice.chooser.center if plain else (low + high) / 2,
        "delta": choice.band if plain else clean(high - low),
        "threshold": switch / choice.capacity,
        "low": low,
        "high": high,
        "switch_at": switch,
    }


class Evidence:
    def __init__(self, store: Store, record: Record, dates: Days | None, advance: Callable[[], None]) -> None:
        self.store, self.record, self.dates, self.choices = store, record, dates, dict[int, Choice]()
        periods = len(record)
        self.cut = 2 * periods // 3
        parts = PARTS if periods >= 45 else 6 if periods >= 18 else 3
        for cut in (part * periods // parts for part in range(2, parts)):
            known = record.until(cut)
            if cut >= 6 and known.supply.any() and known.demand.any():
                # The backtest's is the very plan that the first two thirds would have been given.
                self.choices[cut] = Chooser(store, known, 1000 if cut == self.cut else 200).choose(
                    or_nearest=True
                )
            advance()
        self.cuts = [*self.choices]
        self.model = store.model(record)
        self.legs = {
            rival: self._walk(operator.attrgetter("capacity", rival))
            for rival in ("rule", "fixed")
            if self.cuts
        }
        #: For each leg, the mean share lost, and the mean and the spread of its square root.
        self.forecasts: dict[str, list[tuple[float, float, float]]] = {rival: [] for rival in self.legs}
        for (cut, choice), end in zip(self.choices.items(), self._ends(), strict=True):
            run = replace(choice.chooser.run, horizon=end - cut, replications=200, warmup=500)
            shares = simulated(choice.chooser.model, choice.capacity, [choice.rule, choice.fixed], run)[
                "loss_share"
            ][0]
            for rival, values in zip(self.legs, shares, strict=True):
                self.forecasts[rival].append(
                    (float(values.mean()), float(np.sqrt(values).mean()), float(np.sqrt(values).std()))
                )

    def _ends(self) -> list[int]:
        return [*self.cuts[1:], len(self.record)][: len(self.cuts)]

    def _date(self, index: int) -> str | None:
        return None if self.dates is None else str(self.dates[index])

    def _walk(self, use: Callable[[Choice], tuple[float, Ration]], every: int = 1) -> list[dict[str, float]]:
        return walked(
            self.store,
            self.model,
            self.record,
            [(cut, *use(self.choices[cut])) for cut in self.cuts[::every]],
        )

    def _overall(self, legs: list[dict[str, float]]) -> dict[str, float]:
        return over_legs(legs, len(self.record) - self.cuts[0])

    def straying(self, rival: str, until: int, periods: int) -> Straying:
        """From the legs that had ended by then, for a stretch of that many periods."""
        # Over several legs, errors partly cancel: less than if they were independent, as changes last.
        kept = (
            min((len(self.record) - self.cuts[0]) / len(self.cuts) / periods, 1) ** 0.125 if self.cuts else 1
        )
        ratios: list[tuple[float, float]] = []
        losses: list[tuple[float, float]] = []
        for cut, end, leg, (_, middle, spread) in zip(
            self.cuts, self._ends(), self.legs.get(rival, ()), self.forecasts.get(rival, ()), strict=False
        ):
            if end <= until and leg["supply"] and leg["demand"]:
                chooser = self.choices[cut].chooser
                ratios.append(
                    (
                        math.log(leg["supply"] / leg["demand"] / chooser.center),
                        ratio_error(chooser) * math.sqrt(1 + cut / (end - cut)),
                    )
                )
                losses.append(
                    (
                        math.sqrt(leg["loss"] / max(leg["supply"], chooser.center * leg["demand"])) - middle,
                        spread * math.sqrt(1 + (end - cut) / cut),
                    )
                )
        return Straying(
            *(
                kept * excess([pair[0] for pair in pairs], [pair[1] for pair in pairs])
                for pairs in (ratios, losses)
            )
        )

    def backtest(self) -> dict[str, Any] | None:
        cut, record = self.cut, self.record
        supply, demand = record.supply[cut:], record.demand[cut:]
        if cut not in self.choices or not supply.any() or not demand.any():
            return None
        choice = self.choices[cut]
        results = {
            name: self._on_last_third(choice.capacity, ration) for name, ration in rivals(choice).items()
        }
        forecast = outlook(
            choice.chooser, choice.capacity, choice.rule, self.straying("rule", cut, len(supply)), len(supply)
        )["loss_share"]
        return {
            "earlier_periods": cut,
            "later_periods": len(supply),
            "later_first": self._date(cut),
            **described(choice),
            "capacity": choice.capacity,
            "block_length": choice.chooser.model.supply.block_length,
            "earlier_center": choice.chooser.center,
            "later_center": float(supply.sum() / demand.sum()),
            "results": results,
            "forecast": forecast,
            "held": bool(results["rule"]["loss_share"] <= forecast["high"] + 1e-3),
        }

    def _on_last_third(self, capacity: float, ration: Ration | None) -> dict[str, Any]:
        cut, record = self.cut, self.record
        opening = opening_stock(capacity, self.store.shelf_life, record.supply[:cut].mean())
        return replayed(
            self.choices[cut].chooser.model,
            record.supply[cut:],
            record.demand[cut:],
            capacity,
            ration,
            opening,
        )

    def walk_forward(self, test: dict[str, Any] | None) -> dict[str, Any] | None:
        if not self.cuts or not self.record.supply[self.cuts[0] :].any():
            return None
        results = {rival: self._overall(legs) for rival, legs in self.legs.items()}
        rule, fixed = results["rule"]["cost"], results["fixed"]["cost"]
        slack = 1e-3 * self.choices[self.cuts[-1]].chooser.tuner.worth
        last_rule, last_fixed = (test["results"][rival]["cost"] if test else 0 for rival in ("rule", "fixed"))
        lately = slack * self.record.supply[self.cut :].mean() / self.record.supply.mean()
        wins, lately_worse = rule < 0.98 * fixed - slack, last_rule > 1.05 * last_fixed + 10 * lately

        def helps(change: Callable[[Choice], tuple[float, Ration]]) -> dict[str, Any]:
            found = self._overall(self._walk(change))
            last = self._on_last_third(*change(self.choices[self.cut]))["cost"] if test else 0
            return {
                **found,
                "helps": bool(
                    found["cost"] < 0.95 * min(rule, fixed) - slack and last <= min(last_rule, last_fixed)
                ),
            }

        length = (len(self.record) - self.cuts[0]) / len(self.cuts)
        costs = {
            every: self._overall(self._walk(lambda choice: (choice.capacity, choice.rule), every))["cost"]
            for every in {1, min(2, len(self.cuts)), min(4, len(self.cuts))}
        }
        rarest = max(
            every
            for every in costs
            if all(
                costs[oftener] <= 1.1 * min(costs.values()) + 2 * slack
                for oftener in costs
                if 1 < oftener <= every
            )
        )
        steps = [
            {
                "known_periods": cut,
                "periods": end - cut,
                "first": self._date(cut),
                "capacity": choice.capacity,
                "block_length": choice.chooser.model.supply.block_length,
                "rule": described(choice),
                "fixed": choice.fixed.low,
                "expected": self.forecasts["rule"][index][0],
                "loss_share": {
                    rival: legs[index]["loss"] / legs[index]["supply"] if legs[index]["supply"] else None
                    for rival, legs in self.legs.items()
                },
            }
            for index, ((cut, choice), end) in enumerate(zip(self.choices.items(), self._ends(), strict=True))
        ]
        return {
            "periods": len(self.record) - self.cuts[0],
            "steps": steps,
            "results": results,
            "verdict": "mixed" if wins and lately_worse else "better" if wins else "no_better",
            "plan_again_every": round(rarest * length),
            "wider_band": helps(_wider),
            "more_room": helps(_roomier),
        }


def _wider(choice: Choice) -> tuple[float, Ration]:
    chooser = choice.chooser
    band = max(1.5 * choice.band, choice.band + (chooser.store.pack or 0.1 * chooser.center))
    return choice.capacity, _quickly(chooser, choice.capacity, min(band, 2 * chooser.center))


def _roomier(choice: Choice) -> tuple[float, Ration]:
    return 2 * choice.capacity, _quickly(choice.chooser, 2 * choice.capacity, choice.band)


def _quickly(chooser: Chooser, capacity: float, band: float) -> Ration:
    return (
        chooser.tuner.best(capacity, [band], 1)[0].ration
        if chooser.store.tune
        else chooser.plain(capacity, band)
    )
