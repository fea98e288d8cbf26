"""A plan that throws away much, or leaves many with nothing: why, and what would help.

The cause is worked out from the plan's saved figures alone, so that a plan that was loaded can give it too.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from ..._support.sentences import Flag, ForTyping, Sentence, Words, count, joined, sentence
from ..evaluate.example import periods_between_openings, usual_demand
from ..schema import GoodsPlan, Outcome
from .advice import advised_outcome
from .amounts import amount, as_set, counts_packs, each, per_visit, visits, whole_percent
from .limits import THE_CAP, has_plenty_of_room, room

#: A plan is in trouble if it is forecast to throw away this share of the supply.
_MUCH_THROWN = 0.1
#: Or if it is forecast to leave this share of the visits with nothing.
_MANY_WITH_NOTHING = 0.05
#: A cause is named if it alone explains this share of the harm.
_EXPLAINS = 0.5
#: A change helps if it leaves at most this share of the harm.
_HELPS = 0.8
#: A store opens seldom if it does so at most once in this many periods.
_SELDOM = 2
#: A higher cap is no remedy if sharing out the largest delivery would take more than this many times the cap.
_MOST_TIMES_THE_CAP = 10

_LADDER = ForTyping("a ladder (--ladder)", "a ladder")


class _Cause(NamedTuple):
    #: It follows "because".
    reason: str
    #: It follows "It would help to".
    remedy: Words


class Trouble(NamedTuple):
    #: What the plan does and why, as in "throws away 30% of what comes in, because ...".
    harm: str
    #: A whole sentence.
    remedy: Sentence
    #: The shares that are thrown away and that get nothing, added, by which several goods are ranked.
    size: float

    @property
    def statement(self) -> str:
        return f"This plan {self.harm}."

    @property
    def in_full(self) -> Sentence:
        return sentence(self.statement, " ", self.remedy)


def throws_away_much(plan: GoodsPlan) -> bool:
    return advised_outcome(plan).thrown_share >= _MUCH_THROWN


def leaves_many_with_nothing(plan: GoodsPlan) -> bool:
    return _nothing(advised_outcome(plan)) >= _MANY_WITH_NOTHING and not is_scarce(plan)


def is_scarce(plan: GoodsPlan) -> bool:
    """Whether many get nothing chiefly because too little comes in, and the guide spreads what there is."""
    routine = plan.settings.routine
    nothing = _nothing(advised_outcome(plan))
    if not routine or not routine.set_out_below or nothing < _MANY_WITH_NOTHING:
        return False
    return 1 - share_with_one_pack(plan) >= _EXPLAINS * nothing


def share_with_one_pack(plan: GoodsPlan) -> float:
    """The share of the visits that the supply could give one pack. The plan must have packs."""
    return plan.record.supply_per_visit * plan.store.mix.mean_weight / (plan.store.pack or math.nan)


def scarcity(plan: GoodsPlan) -> str:
    """What `is_scarce` means for the planner."""
    one = amount(plan, plan.store.pack or 0)
    return (
        f"What comes in is enough to give {one} at only {whole_percent(share_with_one_pack(plan))} of "
        "visits, so the guide says how many to set out each day. Expect "
        f"{whole_percent(_nothing(advised_outcome(plan)))} of visits to get none."
    )


def trouble_with(plan: GoodsPlan) -> Trouble | None:
    outcome = advised_outcome(plan)
    harms: dict[str, list[str]] = {}
    remedies: dict[str, Words] = {}

    def add(harm: str, cause: _Cause) -> None:
        harms.setdefault(cause.reason, []).append(harm)
        remedies.setdefault(cause.reason, cause.remedy)

    if throws_away_much(plan):
        add(f"throws away {whole_percent(outcome.thrown_share)} of what comes in", _why_thrown_away(plan))
    if leaves_many_with_nothing(plan):
        add(f"leaves {whole_percent(_nothing(outcome))} of {visits(plan)} with nothing", _why_nothing(plan))
    if not harms:
        return None
    return Trouble(
        harm="; and it ".join(f"{' and '.join(some)}, because {reason}" for reason, some in harms.items()),
        remedy=sentence("It would help to ", joined("; and to ", remedies.values()), "."),
        size=outcome.thrown_share + _nothing(outcome),
    )


def _nothing(outcome: Outcome) -> float:
    return outcome.nothing or 0.0


def _thrown(outcome: Outcome) -> float:
    return outcome.thrown_share


def _why_thrown_away(plan: GoodsPlan) -> _Cause:
    rule = plan.advised
    if plan.store.max_ration and _leaves_the_surplus(plan, plan.store.max_ration):
        return _capped(plan, plan.store.max_ration)
    most = max(rule.most, rule.up_to)
    if _leaves_the_surplus(plan, most) and not _is_overwhelmed(plan):
        return _small_rations(plan, most)
    if _mostly_spoils(plan):
        return _short_life(plan)
    return _small_store(plan, _thrown, "{} would be thrown away")


def _why_nothing(plan: GoodsPlan) -> _Cause:
    supply = plan.record.supply_per_visit
    pack = plan.store.pack
    if pack and 1 - share_with_one_pack(plan) >= _EXPLAINS * _nothing(advised_outcome(plan)):
        return _large_packs(plan, pack)
    if plan.advised.least == 0:
        return _Cause(
            "its low ration is nothing", sentence("use ", _LADDER, ", which always gives something")
        )
    if _is_limited_by_shelf_life(plan):
        return _short_life(plan)
    if _is_overwhelmed(plan) or _larger_store(plan, _nothing):
        return _small_store(plan, _nothing, "{} would get nothing")
    if plan.advised.least > supply:
        return _Cause(
            f"the supply is only {per_visit(plan, supply)} for {each(plan)}, less than the smallest ration",
            "find more supplies, or buy some in",
        )
    return _Cause(
        "deliveries are so rare or uneven that the store runs empty between them",
        "arrange more regular deliveries, or buy some in for the gaps",
    )


def _leaves_the_surplus(plan: GoodsPlan, ration: float) -> bool:
    """Whether giving that much at every visit would still leave most of what is thrown away."""
    return 1 - ration / plan.record.supply_per_visit >= _EXPLAINS * advised_outcome(plan).thrown_share


def _mostly_spoils(plan: GoodsPlan) -> bool:
    figures = plan.forecast.rule
    if plan.fixed_comes_first:
        figures = plan.forecast.fixed
    return bool(plan.store.shelf_life) and figures.spoilage_share.expected > figures.waste_share.expected


def _is_limited_by_shelf_life(plan: GoodsPlan) -> bool:
    """Whether goods would go off before a full store was used up, so that more room is of no use."""
    life = plan.store.shelf_life
    if not life:
        return False
    keepable = (life - 1) * plan.record.usual_supply
    if not throws_away_much(plan):
        return keepable <= plan.capacity
    # More room may save what overflows and still leave the shelf empty between deliveries.
    largest = max(plan.trade_off.capacities, default=plan.capacity)
    return _mostly_spoils(plan) or (keepable <= largest and not _larger_store(plan, _nothing))


def _is_overwhelmed(plan: GoodsPlan) -> bool:
    """Whether one delivery, or what gathers between openings, is more than the store holds."""
    return max(plan.record.largest_supply or 0, _supply_between_openings(plan)) > plan.capacity


def _supply_between_openings(plan: GoodsPlan) -> float:
    return periods_between_openings(plan) * plan.record.usual_supply


def _capped(plan: GoodsPlan, cap: float) -> _Cause:
    supply = plan.record.supply_per_visit
    if plan.record.orders and cap >= 1 and supply > 1:
        return _Cause(
            f"{whole_percent(supply - 1)} more comes in than is ordered",
            "take in less, or pass the rest on to another store",
        )
    return _Cause(
        f"the supply is {per_visit(plan, supply)} for {each(plan)}, and the most that you allow is "
        f"{as_set(plan, cap)}",
        sentence("raise ", THE_CAP, ", or pass the rest on to another store"),
    )


def _small_rations(plan: GoodsPlan, most: float) -> _Cause:
    remedy: Words = "pass the rest on to another store"
    if plan.short_goal:
        remedy = sentence("allow a looser ", Flag("max_short"), ", which lets the rations be larger")
    elif not plan.store.ladder:
        remedy = sentence("use ", _LADDER, ", which hands out what would be lost")
    return _Cause(
        f"the supply is {per_visit(plan, plan.record.supply_per_visit)} for {each(plan)}, and the largest "
        f"ration is {as_set(plan, most)}",
        remedy,
    )


def _large_packs(plan: GoodsPlan, pack: float) -> _Cause:
    supply = f"the supply is only {per_visit(plan, plan.record.supply_per_visit)} for {each(plan)}"
    if counts_packs(plan):
        return _Cause(f"{supply}, and one pack is {amount(plan, pack)}", "split the packs into smaller ones")
    return _Cause(
        f"{supply}, and the least that can be given is {amount(plan, pack)}",
        "find more supplies, or give smaller amounts if the goods can be split",
    )


def _short_life(plan: GoodsPlan) -> _Cause:
    life = plan.store.shelf_life or 0
    period = plan.record.period
    gap = periods_between_openings(plan)
    lasts = f"goods last only {count(life, period)}"
    if gap >= _SELDOM and gap > life:
        return _Cause(
            f"{lasts}, and you open about once in {count(round(gap), period)}",
            "open more often, or have goods delivered just before you open",
        )
    return _Cause(
        f"{lasts}, so a large delivery cannot be kept for the times when little comes in",
        sentence("get smaller deliveries more often, or make goods last longer", _or_hand_out_more(plan)),
    )


def _small_store(plan: GoodsPlan, harm: Callable[[Outcome], float], effect: str) -> _Cause:
    """``effect`` says what a larger store would do, with a place for the share."""
    record = plan.record
    if has_plenty_of_room(plan):
        return _Cause("more comes in than the rule hands out", "pass the rest on to another store")
    holds = f"the store has {room(plan, plan.capacity)}"
    reason = f"{holds}, which is too little to save the good times' supply for the lean times"
    other = "pass on what will not fit"
    gathered = _supply_between_openings(plan)
    if periods_between_openings(plan) >= _SELDOM and gathered > plan.capacity:
        reason = f"{holds}, and gets about {amount(plan, gathered, 2)} between one opening and the next"
        other = "open more often"
    elif record.largest_supply and record.largest_supply > plan.capacity:
        reason = f"{holds}, and one {record.period} can bring {amount(plan, record.largest_supply)}"
        other = "have large deliveries split up or passed on"
    remedy = f"{other}, or find far more room"
    if larger := _larger_store(plan, harm):
        capacity, left = larger
        outlook = f"with {room(plan, capacity)}, {effect.format(whole_percent(left))}"
        remedy = f"find more room ({outlook}), or {other}"
    return _Cause(reason, sentence(remedy, _or_hand_out_more(plan)))


def _larger_store(plan: GoodsPlan, harm: Callable[[Outcome], float]) -> tuple[float, float] | None:
    """The larger store of those compared that does least harm, and that harm, if it helps."""
    table = plan.trade_off
    band = plan.settings.band
    if plan.fixed_comes_first:
        band = 0.0
    if not table.outcomes or band not in table.deltas:
        return None
    column = table.deltas.index(band)
    harms = {
        capacity: harm(row[column])
        for capacity, row in zip(table.capacities, table.outcomes, strict=True)
        if capacity > plan.capacity and harm(row[column]) <= _HELPS * harm(advised_outcome(plan))
    }
    # Of stores that do alike to the nearest percent, the smallest comes first.
    return min(harms.items(), key=lambda found: round(found[1], 2), default=None)


def _or_hand_out_more(plan: GoodsPlan) -> Words:
    """The end of a remedy, if giving more in a glut is forecast to throw away less in the same store."""
    if not throws_away_much(plan):
        return ""
    helpful = _HELPS * _thrown(advised_outcome(plan))
    if plan.ladder_would and _thrown(plan.ladder_would) <= helpful:
        return sentence(", or use ", _LADDER, ", which hands out what would be lost")
    record = plan.record
    is_held_by_cap = plan.store.goes_by_welfare and math.isinf(plan.settings.band) and not record.orders
    largest_share = (record.largest_supply or math.inf) / usual_demand(plan)
    can_be_carried = largest_share <= _MOST_TIMES_THE_CAP * plan.rule.up_to
    if is_held_by_cap and can_be_carried and _thrown(plan.outcomes.forecast.everything) <= helpful:
        return sentence(", or raise ", THE_CAP, f" from {as_set(plan, plan.rule.up_to)}")
    return ""
