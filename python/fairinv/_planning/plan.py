"""A ration rule for a store, with what to expect of it."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._records.history import History, one_kind
from .._specs.own_rules import Formula
from .._specs.policies import BangBang
from .._support.checks import warn
from .._support.entries import BadEntry
from .._support.files import PathLike, as_path, write_all
from .._support.sentences import without_direction_marks
from . import saved
from .evaluate.assessment import StockPaths, stock_paths
from .evaluate.checking import check, check_alike, record_of
from .evaluate.grouping import as_planned
from .evaluate.guide import rows_for
from .evaluate.today import Shelf, day_under, policy_of, ration_in_table, shelves_by_name
from .evaluate.trajectories import check_goods_named, trajectory_of
from .guide import Guide
from .present.checks import check_as_json
from .present.layout import as_text
from .present.sections import sections
from .saved.folder import CARD, PLAN, REPORT, stale_pages, with_fingerprint
from .schema import Contents, GoodsPlan, SeveralPlans, each_kind
from .search.request import Record

#: The most bytes of a plan.json that are read.
LARGEST_PLAN = 50_000_000
#: The attribute that caches a plan's typed contents. It is not a dataclass field, since those are public.
_CONTENTS = "_contents"


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` returns. Printing it gives the advice in plain words.

    Attributes:
        data: Every figure, as in plan.json, in the units of the records.
        history: The records, or None for a plan that was loaded.

    Examples:
        >>> import fairinv as fi, pathlib
        >>> _ = pathlib.Path("made-up.csv").write_text("kg,people\\n" + "40,10\\n20,10\\n" * 9)
        >>> fi.plan(fi.read_history("made-up.csv"), capacity=50, delta=1).policy.center
        3.0
    """

    data: dict[str, Any]
    history: History | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds plain data, which has a format and migrations."""
        return {"data": self.data, "history": self.history}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, data=saved.migrated(state["data"]))

    @property
    def goods(self) -> dict[str, Plan]:
        """The plan of each kind of goods, if there are several. Those with too few records have none."""
        contents = contents_of(self)
        found = {}
        if isinstance(contents, SeveralPlans):
            history = self.history and as_planned(contents, self.history)
            for name, plan in contents.goods.items():
                found[name] = Plan(saved.part_for(self.data, name), history and one_kind(history, name))
                vars(found[name])[_CONTENTS] = plan
        return found

    def _single(self, what: str) -> GoodsPlan:
        contents = contents_of(self)
        if isinstance(contents, SeveralPlans):
            first = next(iter(contents.goods))
            raise ValueError(
                f"this plan has a {what} for each of its goods; use plan.goods[{first!r}].{what}"
            )
        return contents

    @property
    def capacity(self) -> float:
        """The store's room, in the unit of the records."""
        return self._single("capacity").capacity

    @property
    def policy(self) -> BangBang | Formula:
        """The rule, for `simulate`, `replay` or `run_grid`.

        A ladder is a `Formula`. It knows no calendar, so it hands out only what would be lost tonight.
        `Plan.replay` follows the card exactly. With ``households`` its ration and demand are for units of
        weight. It knows nothing of their rounding, of what is set out, or of a weekly count.
        """
        return policy_of(self._single("policy"))

    @property
    def warnings(self) -> list[str]:
        """Why the advice may be weak, if it is."""
        contents = contents_of(self)
        found = [str(note.sentence) for note in contents.warnings]
        if isinstance(contents, SeveralPlans):
            found += [
                f"{without_direction_marks(name)}: {note.sentence}"
                for name, plan in contents.goods.items()
                for note in plan.warnings
            ]
            found += [
                f"{without_direction_marks(name)}: {why.sentence}" for name, why in contents.unplanned.items()
            ]
        return found

    def allocate(self, stock: Any, supply: Any = 0, demand: Any = 0, expiring: Any = 0) -> Any:
        """Today's amount per person.

        Two rations go by the opening ``stock``. A ladder goes by that and today's ``supply``, and gives more
        if goods would be lost: ``expiring`` is the part of both that will not last until the store next
        opens. A store that shares its shortfalls gives less if there is too little for ``demand``. With fewer
        packs than people, a ladder gives one each while they last. For several goods, pass mappings by name,
        and get one back.

        With ``households`` it is the mean for one unit of weight, and ``demand`` is as the records count it.
        A group's amount is in items. Under a weekly count it is what a count today would give: see `guide`.
        """
        contents = contents_of(self)
        given = Shelf(stock, supply, demand, expiring)
        if isinstance(contents, GoodsPlan):
            return _allocation(contents, given)
        shelves = shelves_by_name(contents, given)
        return {name: _allocation(contents.goods[name], shelf) for name, shelf in shelves.items()}

    def guide(self, stock: Any, expiring: Any = None) -> Guide:
        """The sheet to post: what each size of household gets of each group or kind of goods.

        Args:
            stock: All that is on hand after the day's donations: one amount, or a mapping by the name of a
                group or of goods. A group is counted in items, and its members in the unit of the records.
            expiring: Likewise, the part of it that will not last until the store next opens. A guide that
                hands that out is for the day alone.

        Returns:
            The guide. Without ``households`` its sizes are 1 to 6, and amounts go by heads.
        """
        return Guide(tuple(rows_for(contents_of(self), stock, expiring)))

    def replay(self, history: History) -> Any:
        """The rule on these records, period by period, with the plan's packs and the days on which it opens.

        On the plan's own records it gives the plan's replayed figures. As there, the store opens with a stock
        that it does not run down, and ``short_visits`` counts those who get less than the rule says, or
        nothing.

        Returns:
            A `Trajectory`. For several goods, a dict of them by name.
        """
        contents = contents_of(self)
        check_alike(contents, history)
        history = as_planned(contents, history)
        check_goods_named(contents, history)
        found = {}
        for name, own in each_kind(contents).items():
            if history.goods:
                record = record_of(history, name)
            else:
                record = Record.of(history, "")
            found[name] = trajectory_of(own, record)
        if isinstance(contents, SeveralPlans):
            return found
        return found.popitem()[1]

    def check(self, history: History) -> dict[str, Any]:
        """Whether the store still behaves as planned in newer records: ``plan_again``, and the ``advice``."""
        return check_as_json(contents_of(self), check(contents_of(self), history))

    def to_json(self) -> str:
        """The text of plan.json."""
        return json.dumps(self.data, indent=2, allow_nan=False) + "\n"

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from .present.report import render_report

        return with_fingerprint(render_report(contents_of(self), stocks_of(self)), self.data)

    def to_card(self) -> str:
        """The ration card for the counter, as a page to print."""
        from .present.card import render_card

        return with_fingerprint(render_card(contents_of(self)), self.data)

    def save(self, folder: PathLike) -> list[Path]:
        """Writes plan.json, report.html and card.html into ``folder``, whole or not at all.

        It returns the paths of the first two.
        """
        # The pages go first: if the process is killed, their fingerprints show that plan.json is not theirs.
        texts = {REPORT: self.to_html(), CARD: self.to_card(), PLAN: self.to_json()}
        files = {name: text.encode(errors="replace") for name, text in texts.items()}
        report, _, plan = write_all(folder, files, self.history.paths if self.history else ())
        return [plan, report]

    def __repr__(self) -> str:
        return as_text(sections(contents_of(self)))


def plan_holding(contents: Contents, history: History) -> Plan:
    plan = Plan(saved.to_json(contents), history)
    vars(plan)[_CONTENTS] = contents
    return plan


def contents_of(plan: Plan) -> Contents:
    """Its data, as types."""
    if _CONTENTS not in vars(plan):
        vars(plan)[_CONTENTS] = saved.from_json(plan.data)
    contents: Contents = vars(plan)[_CONTENTS]
    return contents


def stocks_of(plan: Plan) -> dict[str, StockPaths]:
    """For each kind of goods, how full the store would have been. A plan that was loaded has none."""
    history = plan.history and as_planned(contents_of(plan), plan.history)
    found = {}
    if history:
        for name, own in each_kind(contents_of(plan)).items():
            found[name] = stock_paths(own, one_kind(history, name) if history.goods else history)
    return found


def _allocation(plan: GoodsPlan, shelf: Shelf) -> float:
    if plan.store.shares or plan.store.ladder:
        return day_under(plan, shelf).allocation
    return ration_in_table(plan, shelf)


def load_plan(path: PathLike) -> Plan:
    """Reads a saved plan.

    Args:
        path: A plan.json, or the folder that `Plan.save` wrote.

    Returns:
        The plan, without its records. It warns if the card or the report beside it is of another plan.

    Raises:
        ValueError: If an entry of the file is missing or wrong. The message names it.

    Examples:
        >>> import fairinv as fi, pathlib
        >>> _ = pathlib.Path("made-up.csv").write_text("kg,people\\n" + "40,10\\n20,10\\n" * 9)
        >>> _ = fi.plan(fi.read_history("made-up.csv"), capacity=50, delta=1).save("plan")
        >>> fi.load_plan("plan").allocate(stock=10)
        2.5
    """
    path = as_path("path", path)
    if path.is_dir():
        path /= PLAN
    with path.open("rb") as file:
        plan = parse_plan(file.read(LARGEST_PLAN), f"path={str(path)!r}")
    if path.name == PLAN and (stale := stale_pages(path.parent, plan.data)):
        folder = str(path.parent)
        warn(
            f"{path} does not match the {' and '.join(stale)} beside it: a save was cut short, or a file was "
            f"edited or replaced. Do not go by those pages. Make the plan again with fairinv plan --out, or "
            f"keep this one and rewrite its pages with fairinv.load_plan({folder!r}).save({folder!r})"
        )
    return plan


def parse_plan(content: bytes, label: str) -> Plan:
    try:
        plan = Plan(saved.migrated(json.loads(content)))
        # Telling all of it finds entries that are valid alone, and make no sense together.
        for own in each_kind(contents_of(plan)).values():
            policy_of(own)
            sections(own)
        repr(plan)
    except saved.NewerFormat as version:
        raise ValueError(
            f"{label} has format version {version}, newer than the version {saved.FORMAT_VERSION} that this "
            f"fairinv reads; upgrade fairinv"
        ) from None
    except BadEntry as error:
        raise ValueError(
            f"{label} is not a fairinv plan as it stands: {error}. Correct it, or make the plan again with "
            f"fairinv plan --out"
        ) from None
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"{label} is not a fairinv plan, or is damaged or cut short ({error}); make it again with "
            f"fairinv plan --out"
        ) from None
    return plan
