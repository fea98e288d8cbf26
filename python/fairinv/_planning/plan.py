"""A ration rule for a store, with what to expect of it."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._records.history import one_kind
from .._specs.policies import BangBang
from .._support.checks import number
from .._support.files import PathLike, as_path, write_all
from . import wording
from .saved import FORMAT, FORMAT_VERSION, migrated
from .text import as_text
from .today import by_name, today

if TYPE_CHECKING:
    from .._records.history import History

LARGEST_PLAN = 50_000_000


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

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, data=migrated(state["data"]))

    @property
    def goods(self) -> dict[str, Plan]:
        """The plan of each kind of goods, if there are several. Those with too few records have none."""

        return {
            name: Plan(data, self.history and one_kind(self.history, name))
            for name, data in self.data.get("goods", {}).items()
        }

    def _single(self, what: str) -> dict[str, Any]:
        if "goods" in self.data:
            raise ValueError(
                f"this plan has a {what} for each of its goods; use "
                f"plan.goods[{next(iter(self.data['goods']))!r}].{what}"
            )
        return self.data

    @property
    def capacity(self) -> float:
        """The store's room, in the unit of the records."""
        return number("capacity", self._single("capacity")["capacity"], positive=True)

    @property
    def policy(self) -> BangBang:
        """The rule, for `simulate`, `replay` or `run_grid`."""
        rule = self._single("policy")["rule"]
        return BangBang(rule["delta"], number("center", rule["center"]), rule["threshold"])

    @property
    def warnings(self) -> list[str]:
        """Why the advice may be weak, if it is."""
        each = [
            f"{name}: {text}"
            for name, data in self.data.get("goods", {}).items()
            for text in data["warnings"]
        ]
        return [
            *self.data["warnings"],
            *each,
            *(f"{name}: {why}" for name, why in self.data.get("unplanned", {}).items()),
        ]

    def allocate(self, stock: Any, supply: Any = 0, demand: float = 0) -> Any:
        """Today's amount per person, which the opening ``stock`` sets.

        A store that shares its shortfalls gives less if the stock and ``supply`` do not cover ``demand``. For
        several goods, pass mappings by name, and get one back.
        """
        if "goods" in self.data:
            return {
                name: self.goods[name].allocate(*amounts, demand)
                for name, amounts in by_name(self.data, stock, supply).items()
            }
        if isinstance(stock, Mapping):
            raise ValueError("stock is given by name, but this plan has one kind of goods; pass one number")
        rule = self.data["rule"]
        due = float(self.policy.allocate(number("stock", stock, 0), supply, demand, self.capacity))
        # The stated rations are exact multiples of a pack, which a centre and half a band need not give.
        due = min(rule["low"], rule["high"], key=lambda ration: abs(ration - due))
        sharing = self.data["settings"]["shortfall"] == "share"
        return today(self.data, due, stock, supply, demand)["allocation"] if sharing else due

    def check(self, history: History) -> dict[str, Any]:
        """Whether the store still behaves as planned in newer records: ``plan_again``, and the ``advice``."""
        from .checking import check

        return check(self.data, history)

    def to_json(self) -> str:
        """The text of plan.json."""
        return json.dumps(self.data, indent=2, allow_nan=False) + "\n"

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from .report import render_report

        return render_report(self.data, self.history)

    def to_card(self) -> str:
        """The ration card for the counter, as a page to print."""
        from .report import render_card

        return render_card(self.data)

    def save(self, folder: PathLike) -> list[Path]:
        """Writes plan.json, report.html and card.html into ``folder``, whole or not at all.

        It returns the paths of the first two.
        """
        texts = {"plan.json": self.to_json(), "report.html": self.to_html(), "card.html": self.to_card()}
        files = {name: text.encode(errors="replace") for name, text in texts.items()}
        return write_all(folder, files, self.history.paths if self.history else ())[:2]

    def __repr__(self) -> str:
        return as_text(wording.sections(self.data))


def load_plan(path: PathLike) -> Plan:
    """Reads a saved plan.

    Args:
        path: A plan.json, or the folder that `Plan.save` wrote.

    Returns:
        The plan, without its records.

    Examples:
        >>> import fairinv as fi, pathlib
        >>> _ = pathlib.Path("made-up.csv").write_text("kg,people\\n" + "40,10\\n20,10\\n" * 9)
        >>> _ = fi.plan(fi.read_history("made-up.csv"), capacity=50, delta=1).save("plan")
        >>> fi.load_plan("plan").allocate(stock=10)
        2.5
    """
    path = as_path("path", path)
    with (path / "plan.json" if path.is_dir() else path).open("rb") as file:
        return parse_plan(file.read(LARGEST_PLAN), f"path={str(path)!r}")


def parse_plan(content: bytes, label: str) -> Plan:
    try:
        data = json.loads(content)
        if data["format"] != FORMAT:
            raise ValueError("it has another format")
        if data["format_version"] <= FORMAT_VERSION:
            loaded = Plan(migrated(data))
            for one in loaded.goods.values() or [loaded]:
                rule, policy = one.data["rule"], one.policy
                given = [
                    rule["center"] - policy.delta / 2,
                    rule["center"] + policy.delta / 2,
                    policy.threshold * one.capacity,
                ]
                if rule["kind"] != "bang_bang" or not np.allclose(
                    given, [rule["low"], rule["high"], rule["switch_at"]], 1e-9, 1e-9 * rule["high"]
                ):
                    raise ValueError("the parts of its rule disagree")
                wording.sections(one.data)
            wording.sections(loaded.data)
            return loaded
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"{label} is not a fairinv plan, or is damaged or cut short ({error}); make it again with "
            f"fairinv plan --out"
        ) from None
    raise ValueError(
        f"{label} has format version {data['format_version']}, newer than the version "
        f"{FORMAT_VERSION} that this fairinv reads; upgrade fairinv"
    )
