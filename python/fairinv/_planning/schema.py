"""All that a plan holds. Amounts are in the unit of the records, and losses are for one period."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, Literal, TypeAlias, TypeVar

from .._records.notes import Note
from .._records.options import Options

Value = TypeVar("Value")
Other = TypeVar("Other")

#: What the demand counts. "other" is something such as doses or water.
DemandKind: TypeAlias = Literal["people", "households", "visits", "other"]
#: How the rule did against a fixed ration. "mixed" is better overall, and worse lately.
Verdict: TypeAlias = Literal["better", "mixed", "no_better"]


@dataclass(frozen=True)
class Unit:
    records: str
    shown: str
    #: How many of the unit that is shown are in one of the records'.
    factor: float


@dataclass(frozen=True)
class RecordSummary:
    period: str
    files: list[str]
    periods: int
    first: str | None
    last: str | None
    #: Those that read newer records in the same way.
    options: Options
    #: The headings of the supply and of the demand.
    columns: list[str]
    supply: float
    demand: float
    demand_is: DemandKind
    #: Whether every delivery is a whole number. It is None for several goods together.
    whole: bool | None

    @property
    def usual_supply(self) -> float:
        return self.supply / self.periods

    @property
    def supply_per_visit(self) -> float:
        return self.supply / self.demand


@dataclass(frozen=True)
class Store:
    """How one kind of goods is kept and handed out."""

    overflow_cost: float
    stockout_cost: float
    shelf_life: int | None
    shortfall: str
    pack: float | None

    @property
    def shares(self) -> bool:
        return self.shortfall == "share"

    def opening_stock(self, capacity: float, usual_supply: float) -> float:
        """Half the room, or half of what the shelf life lets the store hold."""
        if self.shelf_life is None:
            return capacity / 2
        return float(min(capacity, (self.shelf_life - 1) * usual_supply) / 2)


@dataclass(frozen=True)
class Rule:
    """Give ``rations[i]``, where i counts the ``switches`` that the stock has reached."""

    rations: tuple[float, ...]
    switches: tuple[float, ...]
    #: The middle and the spread of the rations as they were chosen, which rounding cannot give back.
    center: float
    delta: float

    @classmethod
    def of(cls, rations: tuple[float, ...], switches: tuple[float, ...]) -> Rule:
        least, most = min(rations), max(rations)
        return cls(rations, switches, (least + most) / 2, most - least)

    @classmethod
    def fixed(cls, ration: float) -> Rule:
        return cls.of((ration, ration), (0.0,))

    @property
    def least(self) -> float:
        return min(self.rations)

    @property
    def most(self) -> float:
        return max(self.rations)

    @property
    def varies(self) -> bool:
        return self.delta > 0


@dataclass(frozen=True)
class Settings:
    seed: int
    max_short: float | None
    tune: bool
    #: The widest gap that was allowed between two rations.
    band: float
    block_length: int
    #: The shares of later stretches that such ranges held: of real records, and of steady made-up ones.
    coverage: float
    steady_coverage: float | None
    #: The relative standard error of the record's supply per visit.
    ratio_error: float | None


@dataclass(frozen=True)
class Rivals(Generic[Value]):
    """One value for the rule, one for a fixed ration, and one for handing out everything."""

    rule: Value
    fixed: Value
    everything: Value

    def __iter__(self) -> Iterator[Value]:
        return iter((self.rule, self.fixed, self.everything))

    def map(self, change: Callable[[Value], Other]) -> Rivals[Other]:
        return Rivals(*map(change, self))


@dataclass(frozen=True)
class Duel(Generic[Value]):
    """One value for the rule, and one for a fixed ration."""

    rule: Value
    fixed: Value

    def map(self, change: Callable[[Value], Other]) -> Duel[Other]:
        return Duel(change(self.rule), change(self.fixed))


@dataclass(frozen=True)
class Range:
    expected: float
    low: float
    high: float


@dataclass(frozen=True)
class Figures(Generic[Value]):
    """What a rule loses on resampled records. Shares are of the supply."""

    #: What does not fit.
    waste: Value
    spoilage: Value
    #: What is bought in or, in a store that shares, is lacking.
    purchases: Value
    short_visits: Value
    waste_share: Value
    spoilage_share: Value
    purchases_share: Value
    loss_share: Value
    cost: Value


@dataclass(frozen=True)
class Replay:
    """What a rule loses on a record as it happened."""

    waste: float
    spoilage: float
    purchases: float
    loss_share: float
    cost: float
    least_ration: float
    most_ration: float
    short_visits: float
    ration_when_short: float | None


@dataclass(frozen=True)
class Backtest:
    """One plan, made from the first two thirds of the record and kept for the rest."""

    earlier_periods: int
    later_periods: int
    later_first: str | None
    rule: Rule
    capacity: float
    block_length: int | None
    #: The supply per visit in each part.
    earlier_center: float
    later_center: float
    results: Rivals[Replay]
    #: Its range for the share lost, and whether that held. The first format had neither, nor a block length.
    forecast: Range | None
    held: bool | None


@dataclass(frozen=True)
class Step:
    """One plan of the walk forward."""

    known_periods: int
    periods: int
    first: str | None
    capacity: float
    block_length: int
    rule: Rule
    fixed: float
    #: The share that it expected to lose, and those that were lost. With no supply there is no share.
    expected: float
    loss_share: Duel[float | None]


@dataclass(frozen=True)
class Overall:
    """The losses over all the steps."""

    loss_share: float
    cost: float
    short_visits: float


@dataclass(frozen=True)
class WhatIf:
    result: Overall
    helps: bool


@dataclass(frozen=True)
class WalkForward:
    """Plans made at several dates, each run on the periods up to the next."""

    periods: int
    steps: list[Step]
    results: Duel[Overall]
    verdict: Verdict
    plan_again_every: int
    wider_band: WhatIf
    more_room: WhatIf


@dataclass(frozen=True)
class LossGoal:
    max_loss: float
    #: Which was searched for, to meet it.
    found: Literal["capacity", "delta"] | None
    met: bool
    #: If both were given, what each would have to be. None is out of reach.
    capacity_needed: float | None = None
    delta_needed: float | None = None


@dataclass(frozen=True)
class Remedies:
    """Changes that would each meet a limit on short visits."""

    #: The fewest short visits of any rule in the store as it is.
    fewest: float
    tuning_would: bool
    capacity_needed: float | None
    pack_needed: float | None
    shelf_life_needed: int | None


@dataclass(frozen=True)
class ShortGoal:
    max_short: float
    #: None if it is met.
    remedies: Remedies | None


@dataclass(frozen=True)
class Tuning:
    """What a search would bring a plain rule's losses down to."""

    cost: float
    loss_share: float


@dataclass(frozen=True)
class TradeOff:
    capacities: list[float]
    deltas: list[float]
    #: A row for each capacity.
    loss_share: list[list[float]]


@dataclass(frozen=True)
class About:
    """What every plan says of itself and of its records."""

    #: Of fairinv.
    version: str
    record: RecordSummary
    notes: list[Note]
    warnings: list[Note]


@dataclass(frozen=True)
class GoodsPlan(About):
    """The plan for one kind of goods."""

    #: It has one if the records have several goods.
    name: str | None
    unit: Unit
    store: Store
    capacity: float
    rule: Rule
    band_was_chosen: bool
    #: The best fixed ration.
    fixed: float
    settings: Settings
    loss_goal: LossGoal | None
    short_goal: ShortGoal | None
    tuning: Tuning | None
    forecast: Rivals[Figures[Range]]
    replayed: Rivals[Replay]
    backtest: Backtest | None
    walk_forward: WalkForward | None
    trade_off: TradeOff


@dataclass(frozen=True)
class SeveralPlans(About):
    goods: dict[str, GoodsPlan]
    #: Why each of the other goods has no plan.
    unplanned: dict[str, Note]


Contents: TypeAlias = GoodsPlan | SeveralPlans


def each_kind(contents: Contents) -> dict[str, GoodsPlan]:
    """The plans by the name of their goods. A lone kind may have the name ""."""
    if isinstance(contents, SeveralPlans):
        return contents.goods
    return {contents.name or "": contents}
