"""Rules that a researcher might write, each as a `Formula` and as the function that Numba compiles in.

Each has one parameter ``k``. The rivals get the reciprocal of the capacity, as a skilled user would arrange.
"""

import math
from collections.abc import Callable
from typing import NamedTuple


class Rule(NamedTuple):
    text: str
    #: Of (stock, 1 / capacity, k, supply, demand, last, surplus).
    function: Callable


FORMULAS = {
    "a clipped line": Rule(
        "clip(center + k * (stock / capacity - 0.5), 0.8, 1.2)",
        lambda stock, inverse, k, supply, demand, last, surplus: min(
            max(1 + k * (stock * inverse - 0.5), 0.8), 1.2
        ),
    ),
    "a line in what is on hand": Rule(
        "center + k * ((stock + supply) / capacity - 0.6)",
        lambda stock, inverse, k, supply, demand, last, surplus: 1 + k * ((stock + supply) * inverse - 0.6),
    ),
    "smoothing with last": Rule(
        "0.8 * last + 0.2 * (center + k * (stock / capacity - 0.5))",
        lambda stock, inverse, k, supply, demand, last, surplus: (
            0.8 * last + 0.2 * (1 + k * (stock * inverse - 0.5))
        ),
    ),
    "handing out the surplus": Rule(
        "max(center - 0.1 * k, surplus / max(demand, 1))",
        lambda stock, inverse, k, supply, demand, last, surplus: max(1 - 0.1 * k, surplus / max(demand, 1.0)),
    ),
    "two conditions": Rule(
        "center + 0.2 * k if stock > 0.6 * capacity else center - 0.2 * k if stock < 0.3 * capacity else "
        "center",
        lambda stock, inverse, k, supply, demand, last, surplus: (
            1 + 0.2 * k * (1.0 * (stock * inverse > 0.6) - 1.0 * (stock * inverse < 0.3))
        ),
    ),
    "a square root": Rule(
        "center + k * (sqrt(stock / capacity) - 0.7)",
        lambda stock, inverse, k, supply, demand, last, surplus: 1 + k * (math.sqrt(stock * inverse) - 0.7),
    ),
    "a cube": Rule(
        "center + 4 * k * (stock / capacity - 0.5) ** 3",
        lambda stock, inverse, k, supply, demand, last, surplus: 1 + 4 * k * (stock * inverse - 0.5) ** 3,
    ),
    "an exponential": Rule(
        "center * exp(k * (stock / capacity - 0.5))",
        lambda stock, inverse, k, supply, demand, last, surplus: math.exp(k * (stock * inverse - 0.5)),
    ),
    "a logarithm": Rule(
        "center + k * log(0.5 + stock / capacity)",
        lambda stock, inverse, k, supply, demand, last, surplus: 1 + k * math.log(0.5 + stock * inverse),
    ),
    "a power": Rule(
        "center * (0.5 + stock / capacity) ** k",
        lambda stock, inverse, k, supply, demand, last, surplus: (0.5 + stock * inverse) ** k,
    ),
}
