"""Stores that the core advances one period at a time, with rations from outside."""

from __future__ import annotations

import math
import secrets
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core import Episodes
from .._specs.policies import Custom
from .._specs.regimes import cycle_in
from .._support.checks import LARGEST, Floats, brief, integer
from .._support.memory import require_memory
from .kernel import job_of, simulator_of
from .request import make_cell, make_run

#: About what one store takes for each source: its generators, and 64 periods of draws in two layouts.
_BYTES_OF_SOURCE = 4000

Arrays = dict[str, NDArray[Any]]


def _from_outside(*_: Any) -> NoReturn:
    raise AssertionError("an episode's rations come from its actions")


class Stores:
    """``count`` stores side by side. With None there is one, whose actions have no axis of stores."""

    def __init__(self, model: Any, capacity: Any, horizon: Any, initial_fill: Any, count: Any) -> None:
        self._grid = make_cell(model, capacity, Custom(_from_outside))
        self.layout = self._grid.layout
        self.capacity = float(self._grid.capacities[0])
        self.count = 1 if count is None else integer("num_envs", count, 1)
        # Until a seed is given, episodes differ from run to run, as Gymnasium expects.
        self._run = make_run(horizon, self.count, 0, initial_fill, secrets.randbits(63))
        sources = self.layout.supply + self.layout.demand
        require_memory(self.count * len(sources) * _BYTES_OF_SOURCE, f"num_envs={self.count:,}", "use fewer")
        regimes = range(len(self.layout.regimes.stationary) if self.layout.regimes else 1)
        #: The periods after which every seasonal source starts again.
        self.cycle = math.lcm(*(len(cycle_in(source, regime)) for source in sources for regime in regimes))
        leading = () if count is None else (self.count,)
        resources = len(self.layout.supply)
        self._shapes = [(*leading, resources)]
        if self.layout.types:
            self._shapes.append((*leading, len(self.layout.demand), resources))
        if resources == 1:
            self._shapes.append(leading)
        self._episodes: Episodes | None = None
        self._period = 0

    def __getstate__(self) -> dict[str, Any]:
        # The core's generators cannot be copied, so a copy needs a reset.
        return {**vars(self), "_episodes": None, "_period": 0}

    @property
    def is_over(self) -> bool:
        return self._period >= self._run.horizon

    def reset(self, seed: Any) -> Arrays:
        """Starts the first replications of ``seed``, or with None the next ones of the same seed."""
        if isinstance(seed, list | tuple):
            raise TypeError(
                f"seed={brief(seed)} has a seed for each store; pass one int, whose replications the stores "
                "take"
            )
        if seed is not None:
            self._run = replace(self._run, seed=integer("seed", seed, 0, 2**64 - 1), first_replication=0)
        layout = self.layout
        self._episodes = simulator_of(layout).episodes(
            job_of(self._grid, self._run), layout.overflow_costs.tolist(), layout.stockout_costs.tolist()
        )
        self._run = replace(self._run, first_replication=self._run.first_replication + self.count)
        self._period = 0
        return self._with_phase(self._episodes.observe())

    def step(self, action: ArrayLike) -> tuple[Arrays, Floats, Arrays]:
        """The next observation, minus each store's cost, and the losses as stores by resources."""
        if self._episodes is None:
            raise RuntimeError(
                "no episode is under way, and a copy does not keep one; call reset() before step()"
            )
        rations = self._rations(action)
        # A larger ration could overflow. The core refuses one that is negative or NaN.
        transition = None if rations.max() > LARGEST else self._episodes.step(rations)
        if transition is None:
            wrong = rations[~((rations >= 0) & (rations <= LARGEST))][0]
            raise ValueError(
                f"action has the ration {wrong} at t={self._period}; give amounts from 0 to {LARGEST:g}"
            )
        self._period += 1
        observation, rewards, losses = transition
        return self._with_phase(observation), rewards, losses

    def _rations(self, action: ArrayLike) -> Floats:
        try:
            rations = np.asarray(action).astype(float, "C", casting="same_kind", copy=False)
        except (TypeError, ValueError):
            raise TypeError(
                f"action={brief(action)} is not an array of numbers; give one of shape {self._shapes[0]}"
            ) from None
        if rations.shape not in self._shapes:
            raise ValueError(
                f"action has shape {rations.shape}; give shape {self._shapes[0]}, with a ration for each "
                "resource"
            )
        return rations

    def _with_phase(self, observation: Arrays) -> Arrays:
        if self.cycle > 1:
            observation["phase"] = np.full(self.count, self._period % self.cycle, np.int64)
        return observation
