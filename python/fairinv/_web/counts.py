"""The guide's form: a count for each group or kind of goods, and the sheet that those give."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from .._planning.evaluate.guide import has_a_sheet, name_of
from .._planning.plan import Plan, contents_of
from .._planning.present.troubles import trouble_with
from .._planning.schema import WEEKDAYS, Contents, GoodsPlan, each_kind
from .._support.rounding import clean
from . import typed
from .boxes import Box, box
from .forms import ShelfForm
from .typed import Understood
from .views import Json, box_view


class Counted(NamedTuple):
    #: What each box was taken to mean, by the name of its goods.
    boxes: dict[str, Json]
    #: The page to print. There is none until a count is in, or while a box is wrong.
    sheet: str | None


def guide_view(contents: Contents) -> Json | None:
    """What the page needs to ask for the counts, or None if the store has no households to serve."""
    plans = each_kind(contents)
    first = next(iter(plans.values()))
    goes_by_heads = contents.record.demand_is != "other" and first.store.ladder and not contents.record.orders
    if not (has_a_sheet(first) or goes_by_heads):
        return None
    return {
        "followed": has_a_sheet(first),
        "has_trouble": any(map(trouble_with, plans.values())),
        "rows": [_row_view(name, plan) for name, plan in plans.items()],
    }


def _row_view(name: str, plan: GoodsPlan) -> Json:
    store = plan.store
    return {
        "name": name,
        "unit": plan.unit.shown,
        "members": [member.name for member in store.members],
        "day": None if store.review is None else WEEKDAYS[store.review],
        "perishes": bool(store.shelf_life),
    }


def counted(plan: Plan, shelves: Mapping[str, Json]) -> Counted:
    """Goods with no count are left off the sheet."""
    amounts: dict[str, dict[str, float]] = {"stock": {}, "expiring": {}}
    views = {}
    is_sound = True
    for name, own in each_kind(contents_of(plan)).items():
        boxes = _boxes(own, ShelfForm.of(shelves.get(name, {})))
        views[name] = {key: box_view(found) for key, found in boxes.items()}
        for key, found in boxes.items():
            is_sound &= not isinstance(found, ValueError)
            if isinstance(found, Understood):
                amounts[key][name_of(own)] = clean(found.value / own.unit.factor)
    if not (is_sound and amounts["stock"]):
        return Counted(views, None)
    return Counted(views, plan.guide(amounts["stock"], amounts["expiring"] or None).to_html())


def _boxes(plan: GoodsPlan, form: ShelfForm) -> dict[str, Box]:
    stock = box(typed.amount, form.stock, plan.unit.shown)
    expiring = box(typed.amount, form.expiring, plan.unit.shown)
    if isinstance(expiring, Understood):
        if stock is None:
            stock = ValueError("Type all that is on the shelf")
        elif isinstance(stock, Understood) and expiring.value > stock.value:
            expiring = ValueError("That is more than is on the shelf")
    return {"stock": stock, "expiring": expiring}
