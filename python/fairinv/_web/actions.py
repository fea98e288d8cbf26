"""What the page can ask for. Files and plans are kept in memory, under names that only their own tab
knows."""

from __future__ import annotations

import datetime
import functools
import json
import re
import secrets
import shlex
import threading
import time
from typing import Any, TypeVar

from .._planning.charts import record_charts
from .._planning.plan import Plan, parse_plan
from .._planning.planner import make_plan, unit_for
from .._planning.report import chapters
from .._planning.samples import SAMPLE, SAMPLE_OF_GOODS, sample
from .._planning.sentences import the_rule
from .._planning.text import Table
from .._planning.today_text import told
from .._planning.tuning import clean
from .._planning.units import amount, each, people, who_comes
from .._records.history import History
from .._records.questions import as_flags, with_columns
from .._records.reader import read_history
from .._records.sheet import InMemory
from .._records.survey import column_kind
from .._records.table import read_tables
from .._support.rounding import significant
from .jobs import Job
from .plain_words import for_the_page, refusal

_Kept = TypeVar("_Kept")
_MOST_BYTES, _MOST_KEPT = 1_000_000_000, 200
#: The amounts that the page takes in the unit that it shows.
_AMOUNTS = ("capacity", "delta", "pack")
#: A first guess of the room, in periods of supply.
_USUAL_ROOM = {"day": 14, "week": 4, "period": 10}


class Actions:
    BY_MESSAGE = ("sample", "forget", "read", "plan", "poll", "cancel", "today")

    def __init__(self) -> None:
        self.files: dict[str, InMemory] = {}
        self.jobs: dict[str, Job] = {}
        self.plans: dict[str, Plan] = {}
        self.lock = threading.Lock()
        self._history = functools.lru_cache(8)(self._read)

    def _keep(self, shelf: dict[str, _Kept], value: _Kept) -> str:
        name = secrets.token_hex(16)
        with self.lock:
            shelf[name] = value
            while len(shelf) > _MOST_KEPT:
                del shelf[next(iter(shelf))]
            while sum(len(file.content) for file in self.files.values()) > _MOST_BYTES:
                del self.files[next(iter(self.files))]
        return name

    def upload(self, name: str, content: bytes) -> dict[str, Any]:
        name = re.split(r"[\\/]", name.replace("\0", ""))[-1][:200].strip(". ") or "records"
        if content.lstrip()[:1] == b"{":
            plan = parse_plan(content, name)
            return {"name": name, "daily": _daily(self._keep(self.plans, plan), plan)}
        file = InMemory(name, content)
        sheets = [
            {
                "name": table.sheet.name,
                "label": table.label,
                "count": len(table.rows),
                "headings": table.names,
                "kinds": [column_kind(table, column) for column in range(len(table.names))],
                "rows": [[*map(_shown, row[: len(table.names)])] for row in table.rows[:6]],
                "values": [
                    [*map(_shown, table.labels(column)[1][:200])]
                    if column_kind(table, column) in ("text", "identifiers")
                    else []
                    for column in range(len(table.names))
                ],
            }
            for table in read_tables(file, (), None, [], [])
        ]
        return {"id": self._keep(self.files, file), "name": name, "sheets": sheets}

    def sample(self, goods: bool) -> dict[str, Any]:
        return {
            **self.upload(SAMPLE_OF_GOODS if goods else SAMPLE, sample(goods)),
            "options": {"goods": "item"} if goods else {},
        }

    def forget(self, file: str) -> dict[str, Any]:
        with self.lock:
            self.files.pop(file, None)
        self._history.cache_clear()
        return {}

    def _read(self, files: tuple[str, ...], options: str) -> History:
        given: list[Any] = [_found(self.files, file) for file in files]
        # Both are passed by position, so that no option can name a path.
        return read_history(given[0], given[1] if given[1:] else None, **with_columns(json.loads(options)))

    def read(self, files: list[str], options: dict[str, Any]) -> dict[str, Any]:
        history = self._history(tuple(files), json.dumps(options))
        goods = []
        for name, supply in zip(
            history.goods or [""], history.supply.reshape(len(history.demand), -1).T, strict=True
        ):
            unit = unit_for(history, name, None, True)
            usual = float(supply.mean()) * unit["factor"]
            goods.append(
                {
                    "name": name,
                    "unit": unit["shown"],
                    "total": usual * len(supply),
                    "usual": significant(usual, 3),
                    "ration": significant(usual * len(supply) / (history.demand.sum() or 1), 2),
                    "capacity": significant(usual * _USUAL_ROOM.get(history.period, 2), 1),
                }
            )
        reading, who = history.describe(), {"record": {"demand_is": who_comes(history)}}
        return {
            **reading,
            "notes": for_the_page(reading["notes"]),
            "charts": record_charts(history),
            "goods": goods,
            "each": each(who),
            "demand": people(who, reading["totals"]["demand"]),
        }

    def plan(
        self,
        files: list[str],
        options: dict[str, Any],
        store: dict[str, Any],
        goods: dict[str, dict[str, Any]],
    ) -> dict[str, Any]:
        history = self._history(tuple(files), json.dumps(options))
        given: dict[str, Any] = {}
        for argument in (*_AMOUNTS, "shelf_life"):
            values = {
                name: clean(
                    own[argument]
                    / (unit_for(history, name, None, True)["factor"] if argument in _AMOUNTS else 1)
                )
                for name, own in goods.items()
                if own.get(argument) is not None
            }
            if values:
                given[argument] = values if history.goods else values[""]
        if store.get("shortfall") == "share":
            given |= {"shortfall": "share"} | (
                {} if store.get("max_short") is None else {"max_short": clean(store["max_short"] / 100)}
            )
        given["tune"] = True
        names = [
            f"./{name}" if name.startswith("-") else name
            for name in (_found(self.files, file).name for file in files)
        ]
        command = shlex.join(
            ["fairinv", "plan", *names, *as_flags(options), *as_flags(given), "--out", "plan"]
        )
        return {"job": self._keep(self.jobs, Job(lambda report: make_plan(history, given, report), command))}

    def poll(self, job: str) -> dict[str, Any]:
        found = _found(self.jobs, job)
        found.thread.join(0.2)
        if found.error:
            return refusal(found.error)
        if not (plan := found.plan):
            return {"progress": found.progress}
        parts = [
            {
                **chapter,
                "sections": [
                    {
                        **section._asdict(),
                        "parts": [
                            part._asdict() if isinstance(part, Table) else for_the_page(part)
                            for part in section.parts
                        ],
                    }
                    for section in chapter["sections"]
                ],
            }
            for chapter in chapters(plan.data, plan.history)
        ]
        bands = {
            name: clean(data["settings"]["delta"] * data["unit"]["factor"])
            for name, data in plan.data.get("goods", {"": plan.data}).items()
        }
        return {
            "job": job,
            "chapters": parts,
            "command": found.command,
            "bands": bands,
            "daily": _daily(job, plan),
        }

    def cancel(self, job: str) -> dict[str, Any]:
        _found(self.jobs, job).cancelled = True
        return {}

    def _plan_named(self, name: str) -> Plan:
        job = self.jobs.get(name)
        return job.plan if job and job.plan else _found(self.plans, name)

    def download(self, job: str, name: str) -> bytes:
        plan = self._plan_named(job)
        make = _found(
            {"plan.json": plan.to_json, "report.html": plan.to_html, "card.html": plan.to_card}, name
        )
        return make().encode(errors="replace")

    def today(self, plan: str, goods: dict[str, dict[str, Any]], demand: float | None) -> dict[str, Any]:
        found = self._plan_named(plan)
        answers = {}
        for name, own in goods.items():
            one = found.goods[name] if found.goods else found
            if own.get("stock") is not None:
                stock, supply = (
                    clean((own.get(key) or 0) / one.data["unit"]["factor"]) for key in ("stock", "supply")
                )
                try:
                    answers[name] = told(one, stock, supply, demand or 0, shown_only=True)[1].split("\n")
                except ValueError:
                    answers[name] = [
                        f"Type amounts from 0 up, and a stock of at most the room, "
                        f"{amount(one.data, one.capacity, 6)}."
                    ]
        return {"answers": answers}

    def stop(self) -> None:
        """Python cannot shut down cleanly under a thread that is still in the core."""
        jobs, deadline = [*self.jobs.values()], time.monotonic() + 0.5
        for job in jobs:
            job.cancelled = True
        for job in jobs:
            job.thread.join(max(deadline - time.monotonic(), 0))


def _found(shelf: dict[str, _Kept], name: str) -> _Kept:
    if (found := shelf.get(name)) is None:
        raise ValueError("That is no longer in memory; add the file again")
    return found


def _shown(cell: Any) -> str:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    return f"{cell:.12g}" if isinstance(cell, float) else str(cell)[:200]


def _daily(name: str, plan: Plan) -> dict[str, Any]:
    goods = [
        {"name": kind, "unit": data["unit"]["shown"], "rule": the_rule(data)}
        for kind, data in plan.data.get("goods", {"": plan.data}).items()
    ]
    return {"plan": name, "goods": goods, "who": people(plan.data, 2).removeprefix("2 ")}
