from collections.abc import Callable, Sequence
from typing import Any, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Totals: TypeAlias = tuple[dict[str, _Floats], dict[str, _Floats], list[tuple[_Floats, NDArray[np.uint64]]]]

__all__ = [
    "CARD_ROWS",
    "COUNTER_SERIES",
    "COUNTER_TOTALS",
    "EXACT_FIELDS",
    "FORMULA_VARIABLES",
    "OPTIMIZED",
    "PACK_TOLERANCE",
    "TIE_TOLERANCE",
    "VERSION",
    "Counter",
    "Episodes",
    "Simulator",
    "Solver",
    "machine",
    "optimal_levels",
    "optimal_welfare",
    "serve_once",
]

VERSION: str
OPTIMIZED: bool
TIE_TOLERANCE: float

PACK_TOLERANCE: float
CARD_ROWS: int

COUNTER_SERIES: list[str]
COUNTER_TOTALS: list[str]
EXACT_FIELDS: list[str]
FORMULA_VARIABLES: list[str]

def optimal_levels(problem: Any, threads: int | None) -> tuple[list[float], float, list[float], bool]: ...
def optimal_welfare(problem: Any, threads: int | None) -> tuple[list[Any], float, float]: ...
def machine(simd: str) -> tuple[str, list[str], int]: ...
def serve_once(
    handling: Any, rule: Sequence[float], stock: float, supply: float, demand: float, lasting: float
) -> list[float]: ...

@final
class Counter:
    def __new__(cls, spec: Any) -> Self: ...
    def totals(self, rules: _Floats, resamples: Any, detail: str, simd: str) -> _Floats: ...
    def drawn(self, seed: int, count: int) -> NDArray[np.uintp]: ...
    def trace(
        self,
        places: NDArray[np.uintp],
        expected: _Floats,
        starts: Sequence[int],
        rules: _Floats,
        opening: float,
    ) -> _Floats: ...

@final
class Simulator:
    def __new__(
        cls,
        sources: Sequence[Sequence[Any]],
        regimes: tuple[Sequence[Sequence[float]], Sequence[float]] | None,
        flows: Sequence[float],
        weights: Sequence[float],
        discard_order: Sequence[Sequence[int]],
        shelf_lives: Sequence[int | None],
        shares_shortfall: bool,
        pack_sizes: Sequence[float | None],
        recorded_regimes: Sequence[int],
    ) -> Self: ...
    def run(
        self, job: Any, threads: int | None, progress: Callable[[int], None] | None, custom: Any
    ) -> _Totals: ...
    def mix(self, job: Any, goal: Any, tests_drift: bool, custom: Any) -> tuple[int | None, float]: ...
    def split(
        self,
        job: Any,
        cells: Sequence[int],
        goal: Any,
        threads: int | None,
        progress: Callable[[int], None] | None,
        custom: Any,
    ) -> list[tuple[list[tuple[Any, ...]], float]]: ...
    def trace(self, job: Any, custom: Any) -> tuple[_Totals, dict[str, Any]]: ...
    def episodes(
        self, job: Any, overflow_costs: Sequence[float], stockout_costs: Sequence[float]
    ) -> Episodes: ...
    def stream(
        self,
        seed: int,
        replications: tuple[int, int],
        periods: int,
        block: int,
        consume: Callable[[_Floats], None],
    ) -> None: ...

@final
class Episodes:
    def observe(self) -> dict[str, NDArray[Any]]: ...
    def step(
        self, rations: _Floats
    ) -> tuple[dict[str, NDArray[Any]], _Floats, dict[str, _Floats]] | None: ...

@final
class Solver:
    def __new__(
        cls,
        marginals: Sequence[Any],
        phases: Sequence[Sequence[Sequence[int]]],
        transition: Sequence[Sequence[float]],
        stationary: Sequence[float],
        flow: float,
        rtol: float,
    ) -> Self: ...
    def solve(
        self, cells: Any, memory: float, threads: int | None, progress: Callable[[int], None] | None
    ) -> tuple[_Floats, _Floats]: ...
    def distribution(self, cells: Any, memory: float) -> list[_Floats]: ...
