"""The view for the counter: today's ration for each of the goods."""

from __future__ import annotations

from .._planning.evaluate.today import Shelf, day_under
from .._planning.plan import Plan, contents_of
from .._planning.present.amounts import NOUNS, each, in_packs, per_visit
from .._planning.present.today import day_in_words
from .._planning.schema import GoodsPlan, each_kind
from .._support.rounding import clean
from . import typed
from .boxes import box, value_in
from .counts import guide_view
from .forms import ShelfForm
from .views import Json, box_view


def daily_view(key: str, plan: Plan) -> Json:
    """What the page needs to draw the counter's form for a plan."""
    contents = contents_of(plan)
    plans = each_kind(contents)
    first = next(iter(plans.values()))
    return {
        "plan": key,
        "goods": [
            {"name": name, "unit": own.unit.shown, "perishes": bool(own.store.shelf_life)}
            for name, own in plans.items()
        ],
        "who": NOUNS[contents.record.demand_is].several,
        "each": each(first),
        "orders": contents.record.orders,
        "ladder": first.store.ladder,
        "guide": guide_view(contents),
    }


def answer_view(planned: GoodsPlan, form: ShelfForm) -> Json:
    """Today's ration for one kind of goods. Like the card, it is the fixed ration where that was advised."""
    plan = planned.as_advised()
    unit = planned.unit
    boxes = {key: box(typed.amount, text, unit.shown) for key, text in vars(form).items()}
    if not plan.record.orders:
        boxes["demand"] = box(typed.amount, form.demand, NOUNS[plan.record.demand_is].several)
    answer: Json = {
        "boxes": {key: box_view(found) for key, found in boxes.items()},
        "ration": "",
        "lines": [],
    }
    if boxes["stock"] is None or any(isinstance(found, ValueError) for found in boxes.values()):
        return answer
    stock, supply, expiring = (
        clean((value_in(boxes[key], key) or 0) / unit.factor) for key in ("stock", "supply", "expiring")
    )
    demand = (value_in(boxes["demand"], "demand") or 0) / (unit.factor if plan.record.orders else 1)
    if expiring > clean(stock + supply):
        answer["boxes"]["expiring"] = box_view(ValueError("That is more than is on the shelf"))
        return answer
    # Stock above the capacity counts as if it had just come in.
    shelf = Shelf(min(stock, plan.capacity), supply + max(stock - plan.capacity, 0), demand, expiring)
    day = day_under(plan, shelf)
    packs = ""
    if plan.store.ladder or not day.shortfall:
        packs = in_packs(plan, day.allocation)
    return answer | {
        "ration": per_visit(plan, day.allocation, 4) + packs,
        "lines": day_in_words(plan, day, shelf, shown_only=True)[1:],
    }
