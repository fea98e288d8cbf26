"""A ration rule for a store, with what to expect of it."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._specs.policies import BangBang
from .._support.checks import number
from .._support.files import PathLike, as_path, write_all
from . import wording
from .text import as_text

if TYPE_CHECKING:
    from .._records.history import History

FORMAT, FORMAT_VERSION = "fairinv-plan", 1
_LARGEST_FILE = 10_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` returns. Printing it gives the advice in plain words."""

    #: Every figure, as in plan.json, in the units of the records.
    data: dict[str, Any]
    #: The records, or None for a plan that was loaded.
    history: History | None = None

    @property
    def capacity(self) -> float:
        return number("capacity", self.data["capacity"], positive=True)

    @property
    def policy(self) -> BangBang:
        rule = self.data["rule"]
        return BangBang(rule["delta"], number("center", rule["center"]), rule["threshold"])

    @property
    def warnings(self) -> list[str]:
        """Why the advice may be weak, if it is."""
        return list(self.data["warnings"])

    def allocate(self, stock: float, supply: float = 0, demand: float = 0) -> float:
        """Today's amount per person. It depends on the opening ``stock`` alone."""
        return float(self.policy.allocate(number("stock", stock, 0), supply, demand, self.capacity))

    def to_json(self) -> str:
        return json.dumps(self.data, indent=2, allow_nan=False) + "\n"

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from .report import render

        return render(self.data, self.history)

    def save(self, folder: PathLike) -> list[Path]:
        """Writes plan.json and report.html into ``folder``, whole or not at all, and returns their paths."""
        files = {"plan.json": self.to_json().encode(), "report.html": self.to_html().encode(errors="replace")}
        return write_all(folder, files, self.history.paths if self.history else ())

    def __repr__(self) -> str:
        return as_text(wording.sections(self.data))


def load_plan(path: PathLike) -> Plan:
    """Reads a plan.json, or the one in a folder that `Plan.save` wrote."""
    path = as_path("path", path)
    with (path / "plan.json" if path.is_dir() else path).open("rb") as file:
        content = file.read(_LARGEST_FILE)
    try:
        data = json.loads(content)
        if data["format"] != FORMAT:
            raise ValueError("it has another format")
        if data["format_version"] <= FORMAT_VERSION:
            loaded = Plan(data)
            rule, given = data["rule"], [loaded.allocate(stock) for stock in (0, loaded.capacity)]
            stated = [rule["low"], rule["high"], rule["switch_at"]]
            if rule["kind"] != "bang_bang" or not np.allclose(
                [*given, loaded.policy.threshold * loaded.capacity], stated, 1e-9, 0
            ):
                raise ValueError("the parts of its rule disagree")
            wording.sections(data)
            return loaded
    except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"path={str(path)!r} is not a fairinv plan, or is damaged or cut short ({error}); "
            "make it again with fairinv plan --out"
        ) from None
    raise ValueError(
        f"path={str(path)!r} has format version {data['format_version']}, "
        f"newer than the version {FORMAT_VERSION} "
        "that this fairinv reads; upgrade fairinv"
    )
