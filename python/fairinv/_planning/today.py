"""One period under a plan."""

from __future__ import annotations

from typing import Any

from .text import printable
from .units import amount, figure


def today(
    data: dict[str, Any], ration: float, stock: float, supply: float, demand: float
) -> tuple[dict[str, float], str]:
    """One period under the rule, as figures and in words."""
    balance = stock + supply - demand * ration
    closing = min(max(balance, 0), data["capacity"])
    figures = {
        "allocation": ration,
        "total": demand * ration,
        "closing_stock": closing,
        "waste": max(balance - closing, 0),
        "purchases": max(closing - balance, 0),
    }

    def show(value: float) -> str:
        shown = f" ({amount(data, value, 6)})" if data["unit"]["factor"] != 1 else ""
        return f"{figure(value, 6)} {data['unit']['records']}{shown}"

    lines = [f"Give each person {show(ration)}."]
    if supply or demand:
        lines.append(
            f"That is {show(figures['total'])} for {figure(demand, 6)} people, "
            f"and leaves {show(closing)} in the store."
        )
        lines += [
            f"{label} {show(figures[name])}."
            for name, label in (("purchases", "You need to buy in"), ("waste", "There is no room for"))
            if figures[name]
        ]
    return figures, printable("\n".join(lines))
