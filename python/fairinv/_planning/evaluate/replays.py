"""What rules do on a record as it happened. None stands for handing out everything.

A store lives on its supply. It opens with the stock that its rule would hold or, if it would then end with
less, with the most that it does not run down. So nobody is credited with food that did not come in.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..schema import GoodsPlan, Rule
from ..search.openings import guessed_demand
from ..search.path import SamplePath
from ..search.request import Flow, Record
from ..search.simulator import Leg, Simulator

#: The opening stock is found to within this share of the supply of all the periods that are run.
_PRECISION = 1e-4
#: The stock has not fallen if it is down by no more than this share of a period's supply, which is rounding.
_ROUNDING = 1e-9


def simulator_for(plan: GoodsPlan, record: Record) -> Simulator:
    """The plan's store on any record, whose demand is in the plan's units."""
    return Simulator(plan.store, record, routine=plan.settings.routine)


def walked(simulator: Simulator, legs: Sequence[Leg], flow: Flow, guessing: bool = False) -> SamplePath:
    """Runs the legs one after another to the record's end, and carries the stock and its ages over.

    ``flow`` is that of the record that the first rule was made from.
    """
    demand = simulator.record.demand
    expected = guessed_demand(demand) if guessing else demand
    resting = simulator.resting_stock(legs[0].capacity, legs[0].rule, flow)
    path = _without_running_down(lambda opening: simulator.trace(expected, legs, opening), resting, flow)
    return replace(path, withheld=resting - path.opening)


def _without_running_down(run: Callable[[float], SamplePath], resting: float, flow: Flow) -> SamplePath:
    """The run from the largest opening stock, up to ``resting``, that ends with at least as much."""

    def keeps_its_stock(path: SamplePath) -> bool:
        return bool(path.series.stock[-1] >= path.opening - _ROUNDING * flow.supply)

    path = run(resting)
    if keeps_its_stock(path):
        return path
    # A store that ever fills or empties forgets how it opened, so its closing stock is usually the answer.
    high = float(path.series.stock[-1])
    path = run(high)
    if keeps_its_stock(path):
        return path
    best = run(0.0)
    precision = _PRECISION * flow.supply * len(best.supply)
    while high - best.opening > max(precision, _ROUNDING * high):
        path = run((best.opening + high) / 2)
        if keeps_its_stock(path):
            best = path
        else:
            high = path.opening
    return best


def replayed(simulator: Simulator, capacity: float, rule: Rule | None) -> SamplePath:
    """On the whole of the record that the rule was made from."""
    return walked(simulator, [Leg(0, capacity, rule)], simulator.record.flow)
