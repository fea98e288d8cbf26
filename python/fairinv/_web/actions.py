"""What the page can ask for. Files and plans are kept in memory, under names that only their own tab
knows."""

from __future__ import annotations

import functools
import json
import re
import secrets
import shlex
import threading
import time
from typing import TypeVar

from .._planning.evaluate.today import Shelf, day_under
from .._planning.plan import Plan, contents_of, parse_plan
from .._planning.planner import make_plan
from .._planning.present.amounts import amount
from .._planning.present.today import day_in_words
from .._planning.samples import SAMPLE, SAMPLE_OF_GOODS, sample
from .._planning.schema import GoodsPlan, each_kind
from .._records.files.sheet import InMemory
from .._records.history import History
from .._records.layout.opening import read_tables
from .._records.options import as_flags, options_from_json
from .._records.reader import read_files
from .._support.rounding import clean
from .forms import GoodsForm, ShelfForm, StoreForm, arguments_of
from .jobs import Job
from .views import Json, daily_view, plan_view, reading_view, refusal, sheet_view

_Kept = TypeVar("_Kept")
_MOST_BYTES, _MOST_KEPT = 1_000_000_000, 200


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

    def upload(self, name: str, content: bytes) -> Json:
        name = re.split(r"[\\/]", name.replace("\0", ""))[-1][:200].strip(". ") or "records"
        if content.lstrip()[:1] == b"{":
            plan = parse_plan(content, name)
            return {"name": name, "daily": daily_view(self._keep(self.plans, plan), plan)}
        file = InMemory(name, content)
        sheets = [*map(sheet_view, read_tables(file))]
        return {"id": self._keep(self.files, file), "name": name, "sheets": sheets}

    def sample(self, goods: bool) -> Json:
        return {
            **self.upload(SAMPLE_OF_GOODS if goods else SAMPLE, sample(goods)),
            "options": {"goods": "item"} if goods else {},
        }

    def forget(self, file: str) -> Json:
        with self.lock:
            self.files.pop(file, None)
        self._history.cache_clear()
        return {}

    def _read(self, files: tuple[str, ...], options: str) -> History:
        return read_files(
            [_found(self.files, file) for file in files], options_from_json(json.loads(options))
        )

    def read(self, files: list[str], options: Json) -> Json:
        return reading_view(self._history(tuple(files), json.dumps(options)))

    def plan(self, files: list[str], options: Json, store: Json, goods: dict[str, Json]) -> Json:
        history = self._history(tuple(files), json.dumps(options))
        forms = {name: GoodsForm.of(sent) for name, sent in goods.items()}
        arguments = arguments_of(history, StoreForm.of(store), forms)
        names = [_as_argument(_found(self.files, file).name) for file in files]
        flags = [*as_flags(options_from_json(options)), *as_flags(arguments.given())]
        command = shlex.join(["fairinv", "plan", *names, *flags, "--out", "plan"])
        return {
            "job": self._keep(self.jobs, Job(lambda report: make_plan(history, arguments, report), command))
        }

    def poll(self, job: str) -> Json:
        found = _found(self.jobs, job)
        found.thread.join(0.2)
        if found.error:
            return refusal(found.error)
        if not found.plan:
            return {"progress": found.progress}
        return {
            "job": job,
            "command": found.command,
            "daily": daily_view(job, found.plan),
            **plan_view(found.plan),
        }

    def cancel(self, job: str) -> Json:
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

    def today(self, plan: str, goods: dict[str, Json], demand: float | None) -> Json:
        plans = each_kind(contents_of(self._plan_named(plan)))
        forms = {name: ShelfForm.of(sent) for name, sent in goods.items()}
        return {
            "answers": {
                name: _today(_found(plans, name), form.stock, form.supply, demand or 0)
                for name, form in forms.items()
                if form.stock is not None
            }
        }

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


def _as_argument(name: str) -> str:
    """A file's name must not pass for a flag."""
    return f"./{name}" if name.startswith("-") else name


def _today(plan: GoodsPlan, stock: float, supply: float, demand: float) -> list[str]:
    shelf = Shelf(clean(stock / plan.unit.factor), clean(supply / plan.unit.factor), demand)
    try:
        return day_in_words(plan, day_under(plan, shelf), shelf, shown_only=True)
    except ValueError:
        return [f"Type amounts from 0 up, and a stock of at most the room, {amount(plan, plan.capacity, 6)}."]
