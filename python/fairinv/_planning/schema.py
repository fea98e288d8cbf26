"""All that a plan holds. Amounts are in the unit of the records, and losses are for one period."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeAlias, TypeVar

from .._records.notes import Note
from .._records.options import Options
from .._support.checks import Floats

Value = TypeVar("Value")
Other = TypeVar("Other")
Amount = TypeVar("Amount", float, Floats)

#: What the demand counts. "other" is something such as doses or water.
DemandKind: TypeAlias = Literal["people", "households", "visits", "other"]
#: How the rule did against a fixed ration. "mixed" is better overall, and worse lately.
Verdict: TypeAlias = Literal["better", "mixed", "no_better"]

#: A capacity counts as unlimited if it holds this many times the record's total supply.
PLENTY_OF_RECORDS = 10
#: What a record's demand may count, where there are households.
COUNTED = ("people", "households")
#: Not from `calendar`, whose names follow the computer's language.
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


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
    #: Whether the demand is in the unit of the goods, so that a ration is the share of an order that is
    #: filled.
    orders: bool = False
    #: Whether each of the goods has a demand of its own.
    per_goods: bool = False
    #: Which of "supply" and "demand" were guessed, and not recorded.
    guessed: tuple[str, ...] = ()
    #: The mean demand of the periods in which anyone came, and the most that came in during one period. Both
    #: are None for several goods together, and in plans of the first three formats.
    demand_when_open: float | None = None
    largest_supply: float | None = None

    @property
    def usual_supply(self) -> float:
        return self.supply / self.periods

    @property
    def supply_per_visit(self) -> float:
        return self.supply / self.demand

    @property
    def plenty_of_room(self) -> float:
        """The least capacity that counts as no limit in practice."""
        return PLENTY_OF_RECORDS * self.supply


@dataclass(frozen=True)
class HouseholdMix:
    """The sizes of household that come, each with its share of the visits and its weight."""

    sizes: tuple[int, ...]
    shares: tuple[float, ...]
    weights: tuple[float, ...]
    #: One of `COUNTED`.
    counted: str

    @property
    def mean_weight(self) -> float:
        return sum(share * weight for share, weight in zip(self.shares, self.weights, strict=True))

    @property
    def households_per_weight(self) -> float:
        return 1 / self.mean_weight

    @property
    def frequencies(self) -> tuple[float, ...]:
        """How many households of each size come for each unit of weight."""
        return tuple(share / self.mean_weight for share in self.shares)

    @property
    def weight_per_count(self) -> float:
        """The units of weight for each person, or household, that the record counts."""
        if self.counted == "households":
            return self.mean_weight
        return self.mean_weight / sum(
            share * size for share, size in zip(self.shares, self.sizes, strict=True)
        )


#: Without households, each of those who are counted gets one ration.
_ONE_EACH = HouseholdMix((1,), (1.0,), (1.0,), "people")


@dataclass(frozen=True)
class Member:
    """One of the goods in a group, and how much of it counts as one item."""

    name: str
    pack: float


@dataclass(frozen=True)
class Routine:
    """How a guide is followed, as the record shows the store's week. Demand is in units of weight."""

    #: What would be lost is divided among this demand.
    surplus_demand: float
    #: Scarce goods are spread over the openings. Each sets out the count and the usual ``inflow`` before the
    #: next count, divided by these ``openings``, or ``least_set_out`` if that is more.
    inflow: float
    openings: float
    least_set_out: float
    #: That limit holds only where it is less than this amount, which is one pack for each household.
    set_out_below: float


@dataclass(frozen=True)
class Store:
    """How one kind of goods is kept and handed out."""

    overflow_cost: float
    stockout_cost: float
    shelf_life: int | None
    shortfall: str
    pack: float | None
    #: Whether the rule goes by what is on hand, hands out what would be lost, and never splits a pack.
    ladder: bool = False
    #: As it was asked for. A ladder has one by default too, which is its rule's ``up_to``.
    max_ration: float | None = None
    #: The pack in which orders go out, in the unit of the goods. Unlike ``pack``, it does not restrict the
    #: ration, which is then a share of each order.
    order_pack: float | None = None
    #: Whether the staff follow a guide. They then count no heads, and give the posted amounts until the shelf
    #: is empty.
    guided: bool = False
    #: With households, a ration and the plan's demand are in units of weight.
    households: HouseholdMix | None = None
    #: The day of the week on which the shelf is counted, with Monday as 0, or None for every opening.
    review: int | None = None
    #: If these goods are a group, what is in it. Its amounts are then in items.
    members: tuple[Member, ...] = ()

    @property
    def mix(self) -> HouseholdMix:
        return self.households or _ONE_EACH

    @property
    def shares(self) -> bool:
        return self.shortfall == "share"

    @property
    def goes_by_welfare(self) -> bool:
        """Whether its rule is chosen for what people get. Its loss is then only what it throws away."""
        return self.ladder and self.shares

    def loss(self, overflow_and_spoilage: Amount, stockout: Amount) -> Amount:
        """What ``max_loss`` limits."""
        if self.goes_by_welfare:
            return overflow_and_spoilage
        return overflow_and_spoilage + stockout

    def cost(self, overflow_and_spoilage: Amount, stockout: Amount) -> Amount:
        return self.overflow_cost * overflow_and_spoilage + self.stockout_cost * stockout


@dataclass(frozen=True)
class Rule:
    """Give ``rations[i]``, where i counts the ``switches`` that the stock has reached."""

    rations: tuple[float, ...]
    switches: tuple[float, ...]
    #: The middle and the spread of the rations as they were chosen, which rounding cannot give back.
    center: float
    delta: float
    #: The most that a visit gets of what would be lost. At 0 the rule does not hand that out.
    up_to: float = 0.0

    @classmethod
    def of(cls, rations: tuple[float, ...], switches: tuple[float, ...], up_to: float = 0.0) -> Rule:
        least = min(rations)
        most = max(rations)
        return cls(rations, switches, (least + most) / 2, most - least, up_to)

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
        return self.delta > 0 or self.hands_out_surplus

    @property
    def hands_out_surplus(self) -> bool:
        return self.up_to > self.least


@dataclass(frozen=True)
class Settings:
    seed: int
    max_short: float | None
    tune: bool
    #: The widest gap that was allowed between two rations. It is infinite if there was no limit.
    band: float
    block_length: int
    #: How often such ranges covered later periods of real records.
    coverage: float
    #: The same for made-up records that are stationary.
    steady_coverage: float | None
    #: The relative standard error of the record's supply per visit.
    ratio_error: float | None
    #: The days of the week on which the store opens, with Monday as 0, if it closes on any.
    opening_days: tuple[int, ...] = ()
    #: There is one if the store follows a guide.
    routine: Routine | None = None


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

    #: Overflow alone. Field names are the keys of plan.json.
    waste: Value
    spoilage: Value
    #: What is bought in or, in a store that shares, is lacking.
    purchases: Value
    short_visits: Value
    waste_share: Value
    spoilage_share: Value
    purchases_share: Value
    #: Overflow and spoilage together.
    thrown_share: Value
    loss_share: Value
    cost: Value


@dataclass(frozen=True)
class Outcome:
    """What people get under one rule, and what that takes. Plans of the first two formats lack some of it."""

    thrown_share: float
    #: What is bought in or, in a store that shares, is lacking.
    lacking: float
    #: The share of visits that get less than the rule's table says, or nothing.
    short_visits: float
    cost: float
    #: The median of what a visit gets, and the most that the worst-off tenth get.
    usual: float | None = None
    tenth: float | None = None
    #: The share of visits that get nothing.
    nothing: float | None = None
    #: The equal ration with the same mean utility, as `Received.welfare` has it by default.
    welfare: float | None = None


@dataclass(frozen=True)
class Outcomes:
    """What people get, as each of the ways of judging a rule has it."""

    forecast: Rivals[Outcome]
    #: On the record that the rule was made from.
    replayed: Rivals[Outcome]
    #: Under plans made at earlier dates, on the periods that followed; and the same with the head count
    #: guessed.
    unseen: Rivals[Outcome] | None
    guessed: Rivals[Outcome] | None
    unseen_periods: int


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
    #: A ladder has neither.
    wider_band: WhatIf | None
    more_room: WhatIf | None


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
    #: In the same rows, without their quantiles. Plans of the first two formats have none.
    outcomes: list[list[Outcome]] | None = None


@dataclass(frozen=True)
class Breakdown:
    """What people got when the rule was replayed on its own record."""

    #: The mean for each person or unit of weight, from Monday on. It is None on a day when nobody came, and
    #: there are none unless the periods are dated days.
    by_weekday: list[float | None]
    #: The mean for a household of each of the store's sizes, if it has any.
    by_size: list[float]
    #: Under a weekly count, the forecast if the shelf were counted at every opening.
    with_daily_count: Outcome | None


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
    outcomes: Outcomes
    #: The forecast for a ladder, if this rule is not one and one would do clearly better.
    ladder_would: Outcome | None = None
    #: Plans of the first three formats have none.
    breakdown: Breakdown | None = None

    @property
    def fixed_comes_first(self) -> bool:
        """Whether a fixed ration is advised over two. A ladder that lost to one has a warning instead."""
        lost = self.walk_forward is not None and self.walk_forward.verdict != "better"
        return lost and self.rule.varies and not self.store.ladder

    @property
    def advised(self) -> Rule:
        if self.fixed_comes_first:
            return Rule.fixed(self.fixed)
        return self.rule

    def as_advised(self) -> GoodsPlan:
        """For following the advice day by day. Its figures are still those of the plan's own rule."""
        return replace(self, rule=self.advised)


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
