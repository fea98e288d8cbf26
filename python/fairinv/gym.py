"""A store as a Gymnasium environment. Importing this module registers ``fairinv/Store-v0``.

Examples:
    >>> import gymnasium
    >>> import fairinv as fi
    >>> env = gymnasium.make("fairinv.gym:fairinv/Store-v0", model=fi.paper.normal, capacity=20, horizon=1000)
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step([1.0])
    >>> observation["stock"].shape, reward
    ((1,), 0.0)
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

try:
    import gymnasium
except ImportError:
    raise ImportError("fairinv.gym needs Gymnasium; run pip install 'fairinv[gym]'") from None

from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ._engine.episodes import Stores
from ._specs.models import AnyModel
from ._support.checks import Floats, brief, number

__all__ = ["StoreEnv", "StoreVectorEnv"]

#: By default the action space ends at this many proportional rations. Learning libraries need a finite end.
_PROPORTIONAL_RATIONS = 4

_LOSSES = ("overflow", "stockout", "spoilage")

_Observation = dict[str, Any]


def _observation_space(stores: Stores) -> spaces.Dict:
    layout = stores.layout
    resources = len(layout.supply)
    most = stores.capacity if layout.shared else stores.capacity / resources
    parts: dict[str, spaces.Space[Any]] = {
        "stock": spaces.Box(0, most, (resources,), np.float64),
        "supply": spaces.Box(0, np.inf, (resources,), np.float64),
        "demand": spaces.Box(0, np.inf, (len(layout.demand),), np.float64),
    }
    if stores.cycle > 1:
        parts["phase"] = spaces.Discrete(stores.cycle)
    if layout.regimes:
        parts["regime"] = spaces.Discrete(len(layout.regimes.stationary))
    return spaces.Dict(parts)


def _action_space(stores: Stores, max_ration: float | None) -> spaces.Box:
    proportional = stores.layout.proportional
    if max_ration is None:
        high = _PROPORTIONAL_RATIONS * np.where(proportional > 0, proportional, 1)
    else:
        high = np.full(len(proportional), number("max_ration", max_ration, positive=True))
    return spaces.Box(np.zeros_like(high), high, dtype=np.float64)


def _require_no_rendering(render_mode: object) -> None:
    if render_mode is not None:
        raise ValueError(f"render_mode={brief(render_mode)} is not offered; leave it out")


def _require_no_options(options: dict[str, Any] | None) -> None:
    if options:
        raise ValueError(
            f"options={brief(options)} would have no effect: all stores are reset together, to initial_fill; "
            "leave it out"
        )


def _of_the_only_store(arrays: dict[str, NDArray[Any]]) -> dict[str, Any]:
    return {name: array[0] for name, array in arrays.items()}


class StoreEnv(gymnasium.Env[_Observation, ArrayLike]):
    """One store, which advances by one period at each step.

    An observation has the opening ``stock`` and the period's ``supply`` and ``demand``, and its ``phase`` and
    ``regime`` where the model has them. The action is the ration of each resource, or a table of types by
    resources. The reward is minus the period's cost, and ``info`` has the ``overflow``, ``stockout`` and
    ``spoilage`` of each resource.

    After ``reset(seed=s)`` the draws are those of ``simulate(..., seed=s)``. Each later ``reset()`` moves on
    to the next replication of that seed.

    Args:
        model: Supply, demand and costs. By default ``fairinv.paper.normal``.
        capacity: The paper's M.
        horizon: The periods after which an episode is truncated.
        initial_fill: The starting stock, as a share of the capacity.
        max_ration: The upper end of ``action_space``, by default four times the proportional ration. It only
            guides an agent: a larger ration is accepted too.
        render_mode: There is none. Learning libraries pass None.
    """

    def __init__(
        self,
        model: AnyModel | None = None,
        capacity: float = 20,
        horizon: int = 1000,
        *,
        initial_fill: float = 0.5,
        max_ration: float | None = None,
        render_mode: None = None,
    ) -> None:
        _require_no_rendering(render_mode)
        self._stores = Stores(model, capacity, horizon, initial_fill, None)
        self.observation_space = _observation_space(self._stores)
        self.action_space = _action_space(self._stores, max_ration)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_Observation, dict[str, Any]]:
        """Starts an episode."""
        _require_no_options(options)
        observation = self._stores.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        return _of_the_only_store(observation), {}

    def step(self, action: ArrayLike) -> tuple[_Observation, float, bool, bool, dict[str, Any]]:
        """Hands out that ration for one period."""
        observation, rewards, losses = self._stores.step(action)
        is_truncated = self._stores.is_over
        return (
            _of_the_only_store(observation),
            rewards.item(),
            False,
            is_truncated,
            _of_the_only_store(losses),
        )


class StoreVectorEnv(VectorEnv[_Observation, Any, Any]):
    """Many stores that the core steps together. Every array of `StoreEnv` gains a first axis of stores.

    After ``reset(seed=s)``, store ``i`` has the draws of ``simulate(..., seed=s, replication=i)``. The step
    after a truncation ignores its actions and starts the next replications, as is usual in Gymnasium.

    Args:
        num_envs: The number of stores. The other arguments are those of `StoreEnv`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        model: AnyModel | None = None,
        capacity: float = 20,
        horizon: int = 1000,
        *,
        initial_fill: float = 0.5,
        max_ration: float | None = None,
        render_mode: None = None,
    ) -> None:
        _require_no_rendering(render_mode)
        self._stores = Stores(model, capacity, horizon, initial_fill, num_envs)
        self.num_envs = self._stores.count
        # Gymnasium's wrappers expect a mask beside each entry of info, which says which stores have it.
        self._masks = {f"_{loss}": np.broadcast_to(True, self.num_envs) for loss in _LOSSES}
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.single_observation_space = _observation_space(self._stores)
        self.single_action_space = _action_space(self._stores, max_ration)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[_Observation, dict[str, Any]]:
        """Starts an episode in every store."""
        _require_no_options(options)
        observation = self._stores.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        return observation, {}

    def step(
        self, actions: Any
    ) -> tuple[_Observation, Floats, NDArray[np.bool_], NDArray[np.bool_], dict[str, Any]]:
        """Hands out each store's ration for one period."""
        terminated = np.zeros(self.num_envs, bool)
        if self._stores.is_over:
            return self._stores.reset(None), np.zeros(self.num_envs), terminated, terminated.copy(), {}
        observation, rewards, losses = self._stores.step(actions)
        truncated = ~terminated if self._stores.is_over else terminated.copy()
        return observation, rewards, terminated, truncated, losses | self._masks


gymnasium.register(
    "fairinv/Store-v0", entry_point="fairinv.gym:StoreEnv", vector_entry_point="fairinv.gym:StoreVectorEnv"
)
