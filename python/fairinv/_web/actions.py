"""What the page can ask for."""

from __future__ import annotations

import functools
import json
import re
import time
from dataclasses import asdict
from typing import NamedTuple

from .._planning.plan import Plan, contents_of, parse_plan
from .._planning.planner import Made, make_plan
from .._planning.samples import SAMPLE, SAMPLE_OF_GOODS, SAMPLE_OF_PANTRY, pantry_sample, sample
from .._planning.schema import each_kind
from .._records.files.sheet import InMemory
from .._records.history import History, reading_of
from .._records.layout.opening import read_tables
from .._records.options import Role, options_from_json, options_to_json
from .._records.reader import read_files
from .._records.values.units import factor_between, unit_in
from . import plenty, typed
from .boxes import box
from .command import command_for
from .counts import counted
from .daily import answer_view, daily_view
from .forms import ShelfForm, StoreForm, arguments_of, form_for, groups_in, guess_of, understood
from .jobs import Job
from .memory import Memory
from .sizes import SizesForm, understood_sizes, usual_weight
from .views import Json, box_view, comparison_view, plan_view, reading_view, refusal, sheet_view

#: A plan.json opens with a brace, after any byte-order mark, in UTF-8, UTF-16 or UTF-32.
_OPENS_LIKE_A_PLAN = re.compile(rb"[\xef\xbb\xbf\xff\xfe\x00\s]*\{")
#: What the made-up pantry would type.
_PANTRY_FORM = StoreForm(
    all={"capacity": "1000"},
    goods={
        **{name: {"group": "Protein"} for name in ("Beans", "Tuna")},
        **{name: {"group": "Grains"} for name in ("Rice", "Pasta")},
    },
    sizes=asdict(SizesForm(visits=("40%", "25%", "15%", "10%", "10%"))),
    review="Tuesday",
)


class _CachedHistory(NamedTuple):
    history: History
    made: Made


class _TabState(NamedTuple):
    """All that one tab has entered. Messages can arrive out of order, so each has a sequence number."""

    number: int
    state: Json


class Actions:
    """The app's state, and a method for each request. The page can call those in `BY_MESSAGE` by name."""

    BY_MESSAGE = (
        "sample",
        "pantry",
        "forget",
        "guess",
        "read",
        "understand",
        "plan",
        "poll",
        "cancel",
        "today",
        "guide",
        "keep",
        "restore",
    )

    def __init__(self) -> None:
        self.files: Memory[InMemory] = Memory(lambda file: len(file.content))
        self.jobs: Memory[Job] = Memory()
        self.plans: Memory[Plan] = Memory()
        self.sheets: Memory[str] = Memory(len)
        self.tabs: Memory[_TabState] = Memory()
        self._records = functools.lru_cache(8)(self._read)
        self._preview = functools.lru_cache(8)(self._sheets)

    def keep(self, tab: str, number: int, state: Json) -> Json:
        """Stores a tab's entries for a reload, unless a later message has already arrived."""
        if number > (self.tabs.get(tab) or _TabState(0, {})).number:
            self.tabs.keep(_TabState(number, state), tab)
        return {}

    def restore(self, tab: str) -> Json:
        return {"state": (self.tabs.get(tab) or _TabState(0, {})).state}

    def upload(self, name: str, content: bytes) -> Json:
        """Keeps a file of records in memory and lists its headings, or opens a saved plan."""
        name = re.split(r"[\\/]", name.replace("\0", ""))[-1][:200].strip(". ") or "records"
        if _OPENS_LIKE_A_PLAN.match(content):
            return self._saved_plan(parse_plan(content, name))
        key = self.files.keep(InMemory(name, content))
        try:
            return {
                "id": key,
                "name": name,
                "headings": [sheet["headings"] for sheet in self._preview(key, None)],
            }
        except Exception:
            self.files.forget(key)
            raise

    def _saved_plan(self, plan: Plan) -> Json:
        contents = contents_of(plan)
        saved = {"store": asdict(form_for(contents)), "options": options_to_json(contents.record.options)}
        return {"daily": daily_view(self.plans.keep(plan), plan), "saved": saved}

    def sample(self, goods: bool) -> Json:
        return {
            **self.upload(SAMPLE_OF_GOODS if goods else SAMPLE, sample(goods)),
            "options": {"goods": "item"} if goods else {},
        }

    def pantry(self) -> Json:
        """The made-up pantry, with its form filled in."""
        file = self.upload(SAMPLE_OF_PANTRY, pantry_sample())
        return {**file, "options": {"goods": "item"}, "store": asdict(_PANTRY_FORM)}

    def forget(self, file: str) -> Json:
        self.files.forget(file)
        self._records.cache_clear()
        self._preview.cache_clear()
        return {}

    def guess(self, role: Role, texts: dict[str, str]) -> Json:
        usual, unit = guess_of(role, texts)
        return {"usual": asdict(usual), "unit": unit}

    def _sheets(self, file: str, encoding: str | None) -> list[Json]:
        return [*map(sheet_view, read_tables(self.files[file], encoding=encoding))]

    def _read(self, files: tuple[str, ...], options: str) -> _CachedHistory:
        return _CachedHistory(
            read_files([self.files[file] for file in files], options_from_json(json.loads(options))), {}
        )

    def read(self, files: list[str], options: Json, unit: str | None = None) -> Json:
        """How the files are understood. A refusal comes with the first rows too, to help the user choose."""
        previews = [self._preview(file, None) for file in files]
        try:
            previews = [self._preview(file, options.get("encoding")) for file in files]
            history = self._records(tuple(files), json.dumps(options)).history
            _check_unit_of_guess(history, unit)
        except ValueError as error:
            return {**refusal(error), "previews": previews}
        return {**reading_view(history, unit), "previews": previews}

    def understand(self, files: list[str], options: Json, store: Json) -> Json:
        """What each box of the store's form was taken to mean, or what is wrong with it."""
        form = StoreForm.of(store)
        history = self._records(tuple(files), json.dumps(options)).history
        rows = understood(history, form)
        groups = groups_in(history, form)
        sizes = understood_sizes(SizesForm.of(form.sizes))
        return {
            "goods": {
                name: {key: box_view(found) for key, found in row.items()} for name, row in rows.items()
            },
            "groups": [
                {"name": group, "members": names}
                for group, names in groups.items()
                if group in rows and group not in history.goods
            ],
            "sizes": [
                {"visits": box_view(visits), "weight": box_view(weight), "usual": usual_weight(size)}
                for size, (visits, weight) in enumerate(zip(*sizes, strict=True), 1)
            ],
            "max_short": box_view(box(typed.share, form.max_short)),
        }

    def plan(self, files: list[str], options: Json, store: Json) -> Json:
        """Starts a plan in the background, and gives the name of its job."""
        history, made = self._records(tuple(files), json.dumps(options))
        arguments = arguments_of(history, StoreForm.of(store))
        command = command_for(
            [self.files[file].name for file in files], options_from_json(options), arguments
        )
        arguments = plenty.with_plenty_as_amounts(arguments, history)
        return {
            "job": self.jobs.keep(Job(lambda report: make_plan(history, arguments, report, made), command))
        }

    def poll(self, job: str, beside: str | None = None) -> Json:
        """A job's progress, error or plan. With ``beside``, it gives only a comparison with that plan."""
        found = self.jobs[job]
        found.thread.join(0.2)
        if found.error:
            return refusal(found.error)
        if not found.plan:
            return {"progress": found.progress}
        if beside:
            return {"comparisons": comparison_view(self._plan_named(beside), found.plan)}
        return {"command": found.command, "daily": daily_view(job, found.plan), **plan_view(found.plan)}

    def cancel(self, job: str) -> Json:
        self.jobs[job].cancelled = True
        return {}

    def _plan_named(self, name: str) -> Plan:
        job = self.jobs.get(name)
        return job.plan if job and job.plan else self.plans[name]

    def download(self, job: str, name: str) -> bytes:
        plan = self._plan_named(job)
        makers = {"plan.json": plan.to_json, "report.html": plan.to_html, "card.html": plan.to_card}
        if name not in makers:
            raise ValueError(f"a plan has no {name}")
        return makers[name]().encode(errors="replace")

    def today(self, plan: str, goods: dict[str, Json], demand: str = "") -> Json:
        """Today's ration for each of the goods, from what was typed at the counter."""
        plans = each_kind(contents_of(self._plan_named(plan)))
        shelves = {name: ShelfForm.of({"demand": demand} | goods.get(name, {})) for name in plans}
        return {"answers": {name: answer_view(plans[name], shelf) for name, shelf in shelves.items()}}

    def guide(self, plan: str, goods: dict[str, Json]) -> Json:
        """What the counts were taken to mean, and the name of the sheet that they give."""
        boxes, sheet = counted(self._plan_named(plan), goods)
        return {"boxes": boxes, "sheet": sheet and self.sheets.keep(sheet)}

    def sheet(self, name: str) -> bytes:
        """A guide by its own name, or a plan's second page by the name of the plan."""
        return (self.sheets.get(name) or self._plan_named(name).to_card()).encode(errors="replace")

    def stop(self) -> None:
        """Cancels the jobs and waits briefly, since Python cannot exit cleanly while a thread is in the
        core."""
        jobs = self.jobs.values()
        deadline = time.monotonic() + 0.5
        for job in jobs:
            job.cancelled = True
        for job in jobs:
            job.thread.join(max(deadline - time.monotonic(), 0))


def _check_unit_of_guess(history: History, unit: str | None) -> None:
    own = unit_in(history.columns[0])
    if unit and own and "supply" in reading_of(history).guessed and factor_between(unit, own) != 1:
        raise ValueError(f"What went out is in {own}, so give your guess in {own} too, as in “300 {own}”")
