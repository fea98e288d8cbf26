"""A plan as one HTML page, with its charts inside it."""

from __future__ import annotations

import base64
import io
from functools import partial
from importlib import resources
from typing import TYPE_CHECKING, Any

import jinja2
import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .._analysis.paths import replay
from .._specs.policies import BangBang, Static
from . import wording
from .text import printable

if TYPE_CHECKING:
    from .._records.history import History

_STYLE: Any = {
    # The browser draws the text, so a unit in any alphabet shows. A dollar sign in one is not mathematics.
    "svg.fonttype": "none",
    "text.parse_math": False,
    "text.usetex": False,
    "svg.hashsalt": "fairinv",
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_RULE, _FIXED = "#1b6ca8", "#b3b3b3"


def render(data: dict[str, Any], history: History | None) -> str:
    with matplotlib.rc_context(_STYLE):
        charts = {
            "trade_off": _chart(
                partial(_trade_off, data), "The expected loss for each band, in three sizes of store."
            )
        }
        if history is not None:
            charts["forecast"] = _chart(
                partial(_stock, data, history),
                "How full the store would have been over your record, starting half full.",
            )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(
        resources.files(__package__).joinpath("report.html").read_text("utf-8")
    )
    return template.render(sections=wording.sections(data), charts=charts, data=data)


def _chart(draw: Any, caption: str) -> dict[str, str]:
    figure = Figure((5.2, 3.1))
    ax = figure.add_axes((0.15, 0.17, 0.83, 0.71))
    draw(ax)
    ax.legend(loc="lower center", bbox_to_anchor=(0.45, 1), ncols=3, columnspacing=1, handlelength=1.2)
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    return {"svg": base64.b64encode(picture.getvalue()).decode(), "caption": caption}


def _stock(data: dict[str, Any], history: History, ax: Axes) -> None:
    unit, rule = data["unit"], BangBang(*(data["rule"][name] for name in ("delta", "center", "threshold")))
    every = slice(None, None, len(history.supply) // 3000 + 1)
    times = np.arange(1, len(history.supply) + 1) if history.dates is None else history.dates
    for policy, label, color in ((Static(), "Fixed ration", _FIXED), (rule, "This rule", _RULE)):
        stock = replay(history.supply, history.demand, data["capacity"], policy).stock
        ax.plot(times[every], stock[every] * unit["factor"], color=color, linewidth=1.3, label=label)
    ax.axhline(
        data["rule"]["switch_at"] * unit["factor"],
        color="0.3",
        linestyle="--",
        linewidth=0.8,
        label="Ration changes",
    )
    ax.set(
        ylabel=printable(f"Stock, {unit['shown']}"),
        ylim=np.array([-0.03, 1.03]) * data["capacity"] * unit["factor"],
    )
    if history.dates is None:
        ax.set_xlabel(history.period.capitalize())
    else:
        ticks = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
        ax.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]


def _trade_off(data: dict[str, Any], ax: Axes) -> None:
    table, factor = data["trade_off"], data["unit"]["factor"]
    for row, label, color in (
        (0, "Half the room", "#d08c3c"),
        (1, "This store", _RULE),
        (3, "Twice the room", "#4a9a6a"),
    ):
        ax.plot(np.array(table["deltas"]) * factor, table["loss_share"][row], color=color, label=label)
    here = data["rule"]["delta"] * factor, data["forecast"]["rule"]["loss_share"]["expected"]
    ax.plot(*here, "o", color=_RULE, clip_on=False)
    ax.annotate("this plan", here, (6, 5), textcoords="offset points", color=_RULE)
    ax.set(
        xlabel=printable(f"Band, {data['unit']['shown']} a person"),
        ylabel="Loss, share of supply",
        ylim=(0, None),
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
