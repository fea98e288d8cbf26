"""Goods that stand in for each other, which are planned as one kind and counted in items."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._records.history import History, supply_of
from .._records.spelling import value_key
from .._support.checks import brief, number
from .._support.sentences import Flag, Keyword, Refusal
from .arguments import Arguments, goods_named
from .evaluate.grouping import Groups, grouped
from .measures import is_whole_things
from .schema import Member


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
        members = dict.fromkeys(goods_named(f"groups[{group!r}]", name, history.goods) for name in names)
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
    return next((value for key, value in given.items() if value_key(key) == value_key(name)), None)


def _pack_of(arguments: Arguments, history: History, group: str, name: str) -> float:
    pack: Any = arguments.pack
    if isinstance(pack, Mapping):
        own = _named(pack, name)
        pack = _named(pack, group) if own is None else own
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
    names = grouped(history, groups).goods

    def converted(argument: str, of_members: Callable[[str, dict[Member, Any]], Any], power: int = 0) -> Any:
        """One number for all goods is divided by the group's mean pack to this ``power``."""
        given = getattr(arguments, argument)
        if given is None:
            return None
        if not isinstance(given, Mapping):
            amount = number(argument, given, 0) if power else given
            found = dict.fromkeys(names, amount)
            if power:
                found |= {group: amount / _mean_pack(history, groups[group]) ** power for group in groups}
            return found
        members = {value_key(member.name) for own in groups.values() for member in own}
        found = {name: value for name, value in given.items() if value_key(name) not in members}
        for group, own in groups.items():
            values = {member: _named(given, member.name) for member in own}
            if _named(given, group) is not None:
                found[group] = _named(given, group)
            elif any(value is not None for value in values.values()):
                found[group] = of_members(group, values)
        return found

    def shortest(_: str, lives: dict[Member, Any]) -> Any:
        return min(life for life in lives.values() if life is not None)

    def total(group: str, capacities: dict[Member, Any]) -> float:
        if lacking := [member.name for member, capacity in capacities.items() if capacity is None]:
            raise Refusal(Keyword("capacity"), f" has none for {lacking[0]!r}; give it, or one for {group!r}")
        return sum(
            number(f"capacity[{own.name!r}]", value, 0) / own.pack for own, value in capacities.items()
        )

    def refused(argument: str) -> Callable[[str, dict[Member, Any]], Any]:
        def refuse(group: str, _: dict[Member, Any]) -> None:
            raise Refusal(Keyword(argument), f" names goods that are in {group!r}; name the group instead")

        return refuse

    packs = converted("pack", lambda *_: 1.0) or {}
    return replace(
        arguments,
        pack={name: pack for name, pack in packs.items() if value_key(name) not in map(value_key, groups)}
        | dict.fromkeys(groups, 1.0),
        shelf_life=converted("shelf_life", shortest),
        capacity=converted("capacity", total, 1),
        delta=converted("delta", refused("delta"), 1),
        max_ration=converted("max_ration", refused("max_ration"), 1),
        overflow_cost=converted("overflow_cost", refused("overflow_cost"), -1),
        stockout_cost=converted("stockout_cost", refused("stockout_cost"), -1),
        review=converted("review", refused("review")),
    )


def _mean_pack(history: History, members: tuple[Member, ...]) -> float:
    """How much is in an average item of what came in."""
    amounts = np.array([supply_of(history, member.name).sum() for member in members])
    packs = np.array([member.pack for member in members])
    if not amounts.any():
        return float(packs.mean())
    return float(amounts.sum() / (amounts / packs).sum())
