"""A plan as one page of HTML, with its charts inside it."""

from __future__ import annotations

from typing import NamedTuple

from ..evaluate.assessment import StockPaths
from ..schema import Contents, GoodsPlan
from .charts import plan_charts
from .layout import Section
from .page_words import for_the_page
from .sections import sections
from .svg import Chart
from .templates import template


class Chapter(NamedTuple):
    #: Of its goods, or None for the first chapter.
    name: str | None
    sections: list[Section]
    #: By the key of their sections.
    charts: dict[str, Chart]


def chapters(contents: Contents, stocks: dict[str, StockPaths]) -> list[Chapter]:
    """The plan's sections and charts, and then those of each of its goods."""
    if isinstance(contents, GoodsPlan):
        return [Chapter(None, sections(contents), plan_charts(contents, stocks.get(contents.name or "")))]
    found = [Chapter(None, sections(contents), {})]
    for name, plan in contents.goods.items():
        found.append(Chapter(name, sections(plan), plan_charts(plan, stocks.get(name))))
    return found


def render_report(contents: Contents, stocks: dict[str, StockPaths]) -> str:
    return template("report.html").render(
        chapters=chapters(contents, stocks), about=contents, worded=for_the_page
    )
