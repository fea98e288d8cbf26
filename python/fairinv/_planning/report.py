"""A plan as HTML: the report with its charts inside it, and the ration card."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import jinja2

from .._records.history import one_kind
from . import sentences, wording
from .charts import plan_charts
from .units import amount, each, in_packs

if TYPE_CHECKING:
    from .._records.history import History

_HOUSEHOLDS = range(1, 9)


@functools.cache
def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("fairinv._planning", "")
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    ).get_template(name)


def chapters(data: dict[str, Any], history: History | None) -> list[dict[str, Any]]:
    """The plan's sections and charts, and then those of each of its goods."""
    found = [
        {
            "name": None,
            "sections": wording.sections(data),
            "charts": {} if "goods" in data else plan_charts(data, history),
        }
    ]
    for name, one in data.get("goods", {}).items():
        own = history and one_kind(history, name)
        found.append({"name": name, "sections": wording.sections(one), "charts": plan_charts(one, own)})
    return found


def render_report(data: dict[str, Any], history: History | None) -> str:
    return _template("report.html").render(chapters=chapters(data, history), data=data)


def render_card(data: dict[str, Any]) -> str:
    goods, rows = data.get("goods", {data.get("name", ""): data}), []
    for name, one in goods.items():
        rule, pack = one["rule"], one["settings"]["pack"]
        ends = {"low": rule["low"], "high": rule["high"]}
        rows.append(
            {
                "name": name,
                "switch": amount(one, rule["switch_at"], 4),
                "varies": rule["delta"] > 0,
                "fixed": sentences.ration(one, one["fixed"]) if sentences.fixed_comes_first(one) else None,
                "measure": f"packs of {amount(one, pack, 6)}" if in_packs(one, 1) else one["unit"]["shown"],
                **{end: sentences.ration(one, value) for end, value in ends.items()},
                "households": {
                    end: [
                        f"{round(size * value / pack):,}"
                        if pack
                        else amount(one, size * value, 4 if one["settings"]["tune"] else 3, False)
                        for size in _HOUSEHOLDS
                    ]
                    for end, value in ends.items()
                },
            }
        )
    settings = [one["settings"] for one in goods.values()]
    return _template("card.html").render(
        data=data,
        rows=rows,
        each=each(data),
        sizes=_HOUSEHOLDS if data["record"]["demand_is"] == "people" else (),
        perishes=any(one["shelf_life"] for one in settings),
        shares=settings[0]["shortfall"] == "share",
    )
