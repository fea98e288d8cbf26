"""The search for two rations and a switch that a person can weigh out, on draws of its own."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._engine.request import Run
from .._support.checks import Floats
from .outcomes import simulated
from .store import Ration, Record, Store

#: The middle of the two rations, as a share of the proportional ration; and the switch, of the usable room.
_CENTERS = np.array([0.05, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2])
_LEVELS = np.array([0.02, 0.06, 0.12, 0.2, 0.35, 0.5, 0.7, 0.9])
#: A saving of less than this share of the supply does not justify an odder rule.
_NEGLIGIBLE = 2e-4


class Found(NamedTuple):
    ration: Ration
    #: On the search's own draws, with a unit lost at the mean of the two costs as 1.
    cost_share: float
    meets_short: bool
    #: The fewest short visits of any rule tried.
    fewest_short: float


def round_step(largest: float, factor: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten, in the unit that is shown, that is no more."""
    power = 10.0 ** math.floor(math.log10(largest * factor) + 1e-9)
    return max(size for size in (1, 2, 5) if size * power <= largest * factor * (1 + 1e-8)) * power / factor


def clean(value: float) -> float:
    return float(f"{value:.12g}")


class Tuner:
    def __init__(self, store: Store, record: Record) -> None:
        self.store, self.center = store, record.center
        # Sharing changes no loss, and is slower to simulate.
        self.model = replace(store, shortfall="buy" if store.max_short is None else "share").model(record)
        self.worth = float(record.supply.mean()) * ((store.overflow_cost + store.stockout_cost) / 2 or 1)
        self.usable, width = math.inf, (store.shelf_life or 0) - 1
        if 0 <= width < len(record):
            running = np.append(0, record.supply.cumsum())
            self.usable = max(
                float(np.quantile(running[width:] - running[: len(running) - width], 0.9)),
                width * record.supply.mean(),
            )

    def step(self, band: float) -> float:
        finest = min(self.center / 40, band / 10) if band > 1e-6 * self.center else self.center / 100
        return self.store.pack or round_step(finest, self.store.factor)

    def best(self, capacity: float, bands: list[float], rounds: int = 4) -> list[Found]:
        """For each band, the best rule that fits in it. A coarse grid finds the valley, and finer ones its
        floor."""
        reach = min(capacity, self.usable) or 1e-3 * capacity
        steps = [self.step(band) for band in bands]
        widest = [
            math.floor(min(band, 4 * self.center + step) / step + 1e-9)
            for band, step in zip(bands, steps, strict=True)
        ]
        points = []
        for step, most in zip(steps, widest, strict=True):
            widths = [most] if len(bands) > 2 else [most, 2 * most / 3, most / 3, 0]
            grid = np.array([*itertools.product(_CENTERS * self.center / step, widths, _LEVELS)])
            points.append(np.column_stack([grid[:, 0] - grid[:, 1] / 2, grid[:, 1:]]))
        fewest = [math.inf] * len(bands)
        for index in range(rounds + 1):
            pools = [
                self._rations(some, step, most, reach, capacity)
                for some, step, most in zip(points, steps, widest, strict=True)
            ]
            periods = (600, 1500, 1500, 3000, 6000)[index] * (2 if self.store.max_short is not None else 1)
            warmup = int(np.clip(20 * reach / self.model.supply.mean(), 50, 2000))
            run = Run(max(periods, 2 * warmup), 16, warmup, 0.5, (self.store.seed + 1) % 2**64)
            figures = simulated(self.model, capacity, np.concatenate(pools), run)
            cuts = np.cumsum([len(pool) for pool in pools])[:-1]
            short = figures["short_visits"][0]
            # With room for the error of this estimate, so that fresh draws meet the limit too.
            shorts = np.split(short.mean(axis=1) + 3 * short.std(axis=1, ddof=1) / 4, cuts)
            costs = np.split(figures["cost"][0].mean(axis=1) / self.worth, cuts)
            found, points = [], []
            for place, (pool, cost, upper, step, most) in enumerate(
                zip(pools, costs, shorts, steps, widest, strict=True)
            ):
                fewest[place] = min(fewest[place], float(upper.min()))
                winner, meets = self._winner(
                    pool,
                    cost,
                    upper,
                    reach,
                    index < rounds and fewest[place] <= 1.3 * (self.store.max_short or 0),
                )
                low, high, switch = map(clean, pool[winner])
                found.append(
                    Found(
                        Ration(low, high, switch if high > low else capacity / 2),
                        float(cost[winner]),
                        meets,
                        fewest[place],
                    )
                )
                points.append(self._around(found[-1].ration, step, most, reach, 0.5**index))
        return found

    def _rations(self, points: Floats, step: float, most: int, reach: float, capacity: float) -> Floats:
        """Rows of (low, width) in steps and a level, as distinct rules that can be weighed out."""
        width = np.clip(points[:, 1].round(), 0, most)
        # A ration of nothing is never short, so it would meet any limit on short visits.
        least = (
            (width == 0)
            | (self.store.max_short is not None)
            | (self.store.pack is None and most * step < self.center)
        )
        low = np.maximum(points[:, 0].round(), least)
        shown = np.clip(points[:, 2], 1e-3, 1) * reach * self.store.factor
        digit = 10.0 ** (np.floor(np.log10(shown)) - 1)
        switch = np.minimum((shown / digit).round() * digit / self.store.factor, capacity)
        return np.unique(
            np.column_stack([low * step, (low + width) * step, np.where(width > 0, switch, reach / 2)]),
            axis=0,
        )

    def _winner(
        self, pool: Floats, cost: Floats, short: Floats, reach: float, persist: bool
    ) -> tuple[int, bool]:
        low, high, switch = pool.T
        oddness = (high - low + abs((low + high) / 2 - self.center)) / self.center + abs(switch / reach - 0.5)
        score = cost * np.where(low == 0, 1.03, 1) + _NEGLIGIBLE * oddness
        meets = short <= (math.inf if self.store.max_short is None else self.store.max_short)
        if not meets.any():
            # Unless the limit is nearly in reach, a token ration would help nobody.
            return int((short if persist else score).argmin()), False
        return int(np.where(meets, score, np.inf).argmin()), True

    def _around(self, ration: Ration, step: float, most: int, reach: float, scale: float) -> Floats:
        stride, width = max(0.06 * scale * self.center / step, 1), (ration.high - ration.low) / step
        lows = ration.low / step + stride * np.arange(-2, 3)
        widths = {min(width + change * max(stride, most * scale / 6), most) for change in (-1, 0, 1)}
        levels = min(ration.switch_at / reach, 1) * np.exp(0.3 * scale**0.75 * np.arange(-2, 3))
        return np.array([*itertools.product(lows, widths, levels)])
