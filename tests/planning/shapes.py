"""Made-up records of many shapes, each with the store that it is planned for."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import fairinv as fi
import numpy as np

FIRST_DAY = np.datetime64("2024-01-01")


class Shape(NamedTuple):
    days: int
    supply: Callable
    demand: Callable
    capacity: float
    options: dict = {}


def gifts(mean, shape=1.5):
    return lambda draws, days: draws.gamma(shape, mean / shape, days)


def trucks(mean, every):
    return lambda draws, days: gifts(mean * every, 3)(draws, days) * (draws.random(days) < 1 / every)


def visitors(mean):
    return lambda draws, days: draws.poisson(mean, days)


def first_saturdays(draws, days):
    dates = (FIRST_DAY + np.arange(days)).tolist()
    return draws.poisson(200, days) * np.array([date.weekday() == 5 and date.day <= 7 for date in dates])


def two_days_a_week(draws, days):
    return draws.poisson(100, days) * np.isin(np.arange(days) % 7, (1, 5))


SHAPES = {
    "short": Shape(28, gifts(100, 8), visitors(40), 2000),
    "constant": Shape(365, lambda _, days: np.full(days, 100), lambda _, days: np.full(days, 50), 2000),
    "steady": Shape(365, gifts(100, 8), visitors(40), 2000),
    "ordinary": Shape(365, gifts(120), visitors(45), 900, {"shelf_life": 7}),
    "plentiful": Shape(365, gifts(200, 4), visitors(30), 1000, {"max_ration": 2}),
    "scarce": Shape(365, visitors(5), visitors(30), 200, {"pack": 1}),
    "lumpy": Shape(730, trucks(100, 20), visitors(30), 8000),
    "monthly": Shape(730, gifts(50), first_saturdays, 3000),
    "twice a week": Shape(364, gifts(100), two_days_a_week, 800, {"shelf_life": 10}),
    "tiny room": Shape(365, gifts(120), visitors(45), 5),
    "huge room": Shape(365, gifts(120), visitors(45), 1e9),
}


def record(name, seed=0, days=None):
    shape = SHAPES[name]
    days = days or shape.days
    draws = np.random.default_rng(seed)
    supply = shape.supply(draws, days) * 1.0
    demand = shape.demand(draws, days) * 1.0
    return fi.History(FIRST_DAY + np.arange(days), supply, demand, [], "day", ("kg", "people"), ())


@functools.cache
def planned(name, seed=0, **changes):
    shape = SHAPES[name]
    asked = {"capacity": shape.capacity, "ladder": True, "shortfall": "share", **shape.options, **changes}
    return fi.plan(record(name, seed), **asked, progress=False)
