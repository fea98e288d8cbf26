"""Goods that stand in for each other, which are planned as one kind and counted in items."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._records.history import History, supply_of
from .._records.spelling import value_key
from .._support.checks import brief, number
from .._support.rounding import clean
from .._support.sentences import Flag, Keyword, Refusal
from .arguments import Arguments, goods_named, shelf_life_in_periods
from .evaluate.grouping import Groups
from .measures import is_whole_things
from .schema import Member

#: Where there are groups, a mapping by goods may have this key, for all that it does not name.
THE_REST = None


def checked_groups(arguments: Arguments, history: History) -> Groups:
    """Each group's members, as the history spells them, with their packs."""
    given = arguments.groups
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(
            f"groups={brief(given)} is not a mapping; pass one such as {{'Protein': ['Beans', 'Tuna']}}"
        )
    group_of: dict[str, str] = {}
    groups = {}
    for group, names in given.items():
        if not isinstance(group, str) or not group.strip():
            raise TypeError(f"groups has the name {brief(group)}; name each group, as in 'Protein'")
        if isinstance(names, str) or not isinstance(names, Sequence | set | frozenset) or not names:
            raise TypeError(
                f"groups[{group!r}]={brief(names)} is not a list of goods; pass ['Beans', 'Tuna']"
            )
        members = dict.fromkeys(goods_named("groups", name, history.goods, f"[{group!r}]") for name in names)
        for name in members:
            if group_of.setdefault(name, group) != group:
                raise Refusal(
                    Keyword("groups"),
                    f" puts {name!r} in both {group_of[name]!r} and {group!r}; keep it in one",
                )
        groups[group] = tuple(Member(name, _pack_of(arguments, history, group, name)) for name in members)
    _check_names(groups, [name for name in history.goods if name not in group_of], group_of)
    return groups


def _check_names(groups: Groups, others: list[str], group_of: dict[str, str]) -> None:
    """A name must say what it means, since stock is given by the name of a group or of goods."""
    owners = {value_key(name): name for name in others} | {
        value_key(name): own for name, own in group_of.items()
    }
    for group in groups:
        is_other_goods = value_key(group) in map(value_key, others)
        if is_other_goods or owners.setdefault(value_key(group), group) != group:
            raise Refusal(
                Keyword("groups"),
                f" has a group called {group!r}, and so are other goods or another group; give it another "
                "name",
            )


def _named(given: Mapping[str, Any], name: str) -> Any:
    for key, value in given.items():
        if key is not THE_REST and value_key(key) == value_key(name):
            return value
    return None


def _pack_of(arguments: Arguments, history: History, group: str, name: str) -> float:
    packs = _as_mapping(arguments.pack)
    pack = _named(packs, name)
    # A group may be called after one of its members, whose pack is not that of the others.
    if pack is None and value_key(group) not in map(value_key, history.goods):
        pack = _named(packs, group)
    if pack is None:
        pack = packs.get(THE_REST)
    if pack is not None:
        return number(f"pack[{name!r}]", pack, 0, positive=True)
    if is_whole_things(history, name):
        return 1.0
    raise Refusal(
        f"the group {group!r} is counted in items, but {name!r} is weighed or measured, and has no pack; say "
        "how much is in one with ",
        Flag("pack", f"{name}=0.5"),
    )


def for_groups(arguments: Arguments, history: History, groups: Groups) -> Arguments:
    """The same arguments, by the names of `grouped`. What they say of a group is in items."""
    if not groups:
        return arguments
    converter = _Converter(arguments, history, groups)
    return replace(
        arguments,
        pack=converter.by_name("pack", lambda *_: 1.0),
        shelf_life=converter.by_name("shelf_life", converter.shortest_life),
        capacity=converter.by_name("capacity", converter.total_capacity),
        delta=converter.by_name("delta", converter.amount),
        max_ration=converter.by_name("max_ration", converter.amount),
        overflow_cost=converter.by_name("overflow_cost", converter.cost),
        stockout_cost=converter.by_name("stockout_cost", converter.cost),
        review=converter.by_name("review", converter.review),
    )


class _Given(NamedTuple):
    """What one argument says that bears on one group."""

    argument: str
    group: str
    #: Under the group's own name, in items.
    own: Any
    #: Under its members' names, and for all goods that are not named. Both are in the unit of the records.
    members: dict[Member, Any]
    rest: Any

    def refuse_members(self) -> None:
        for member, value in self.members.items():
            if value is not None and value_key(member.name) != value_key(self.group):
                raise Refusal(
                    Keyword(self.argument),
                    f" names {member.name!r}, which is in {self.group!r}; name the group instead",
                )


@dataclass(frozen=True)
class _Converter:
    """Works out each group's value of an argument."""

    arguments: Arguments
    history: History
    groups: Groups

    def by_name(self, argument: str, of_group: Callable[[_Given], Any]) -> dict[str, Any]:
        given = _as_mapping(getattr(self.arguments, argument))
        rest = given.get(THE_REST)
        covered = {value_key(member.name) for own in self.groups.values() for member in own}
        covered |= {*map(value_key, self.groups)}
        found = dict.fromkeys(self.history.goods, rest) | {
            name: value for name, value in given.items() if name is not THE_REST
        }
        found = {name: value for name, value in found.items() if value_key(name) not in covered}
        for group, own in self.groups.items():
            members = {member: _named(given, member.name) for member in own}
            found[group] = of_group(_Given(argument, group, _named(given, group), members, rest))
        return {name: value for name, value in found.items() if value is not None}

    def shortest_life(self, given: _Given) -> int | None:
        default = given.rest if given.own is None else given.own
        lives = [
            shelf_life_in_periods(
                f"[{member.name!r}]", default if life is None else life, self.history.period
            )
            for member, life in given.members.items()
        ]
        return min(filter(None, lives), default=None)

    def total_capacity(self, given: _Given) -> Any:
        if given.own is not None:
            return given.own
        if all(capacity is None for capacity in given.members.values()):
            items = self.amount(given)
            # Part of an item takes no room. Less than one is left for the planner to refuse.
            return items and (math.floor(clean(items)) or items)
        total = 0.0
        for member, own in given.members.items():
            capacity = given.rest if own is None else own
            if capacity is None:
                raise Refusal(
                    Keyword("capacity"), f" has none for {member.name!r}; give it, or one for {given.group!r}"
                )
            total += number(f"capacity[{member.name!r}]", capacity, 0) / member.pack
        return total

    def amount(self, given: _Given) -> Any:
        return self._scaled(given, 1 / _mean_pack(self.history, self.groups[given.group]))

    def cost(self, given: _Given) -> Any:
        return self._scaled(given, _mean_pack(self.history, self.groups[given.group]))

    def review(self, given: _Given) -> Any:
        given.refuse_members()
        named = map(value_key, filter(None, _as_mapping(self.arguments.review)))
        # A group that is named with None is counted at every opening.
        return given.own if value_key(given.group) in named else given.rest

    def _scaled(self, given: _Given, factor: float) -> Any:
        given.refuse_members()
        if given.own is not None or given.rest is None:
            return given.own
        return number(given.argument, given.rest, 0) * factor


def _as_mapping(given: Any) -> Mapping[Any, Any]:
    if isinstance(given, Mapping):
        return given
    return {THE_REST: given}


def _mean_pack(history: History, members: tuple[Member, ...]) -> float:
    """How much is in an average item of what came in."""
    amounts = np.array([supply_of(history, member.name).sum() for member in members])
    packs = np.array([member.pack for member in members])
    if not amounts.any():
        return float(packs.mean())
    return float(amounts.sum() / (amounts / packs).sum())
