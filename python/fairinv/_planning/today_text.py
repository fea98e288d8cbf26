"""What to do today, in words."""

from __future__ import annotations

import math
from typing import Any

from .._records.words import count
from .plan import Plan
from .text import printable
from .today import by_name, today
from .units import amount, each, figure, in_packs, people


def told(
    plan: Plan, stock: Any, supply: Any, demand: Any, shown_only: bool = False
) -> tuple[dict[str, Any], str]:
    """One period under the rule, as figures and in words."""
    data = plan.data
    if "goods" in data:
        parts = {
            name: told(plan.goods[name], *amounts, demand)
            for name, amounts in by_name(data, stock, supply).items()
        }
        return {"goods": {name: part[0] for name, part in parts.items()}}, printable(
            "\n\n".join(f"{name}\n{part[1]}" for name, part in parts.items())
        )
    figures = today(data, plan.allocate(stock), stock, supply, demand)
    pack = data["settings"]["pack"]

    def show(value: float) -> str:
        if shown_only:
            return amount(data, value, 4)
        shown = f" ({amount(data, value, 6)})" if data["unit"]["factor"] != 1 else ""
        return f"{figure(value, 6)} {data['unit']['records']}{shown}"

    lines = [
        f"Give {each(data)} "
        f"{show(figures['allocation'])}{in_packs(data, figures['allocation']) * (not figures['shortfall'])}."
    ]
    if figures["shortfall"]:
        lines.append(
            f"That is an equal share of all there is: the ration of {show(figures['ration'])} would "
            f"take {show(figures['shortfall'])} more."
        )
        if pack:
            whole = math.floor(figures["allocation"] / pack + 1e-9)
            lines.append(
                f"If packs cannot be split, give {count(whole, 'pack')} each, and "
                f"{math.floor((figures['total'] - whole * pack * demand) / pack + 1e-9):,} are left over."
            )
    elif supply or demand:
        lines.append(
            f"That is {show(figures['total'])} for {people(data, demand)}, and leaves "
            f"{show(figures['closing_stock'])} in the store."
        )
        lines += [
            f"{label} {show(figures[name])}."
            for name, label in (("purchases", "You need to buy in"), ("waste", "There is no room for"))
            if figures[name]
        ]
    return figures, printable("\n".join(lines))
