"""What differs between two revisions of a day."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tankplan.store import DayPlan, Draft

# These follow from the forecast, where one new reading can move every customer a little.
_DERIVED = ("demand", "safety_stock", "tracking_weight", "terminal_value", "first_day_value")


@dataclass(frozen=True)
class Change:
    customer: str  # empty for what concerns the whole depot
    what: str
    before: str
    after: str


def of_stops(before: DayPlan, after: DayPlan) -> list[Change]:
    old, new = _visits(before), _visits(after)
    changes = []
    for customer in sorted(old | new):
        if old.get(customer) != new.get(customer):
            what = "added" if customer not in old else "dropped" if customer not in new else "changed"
            changes.append(Change(customer, what, old.get(customer, "-"), new.get(customer, "-")))
    return changes


def _visits(plan: DayPlan) -> dict[str, str]:
    return {
        stop.customer: f"truck {route.truck} at {stop.start}, {stop.deliver} full, {stop.collect} empty"
        for route in plan.routes
        for stop in route.stops
    }


def of_inputs(before: Draft, after: Draft) -> list[Change]:
    """What differs between the two problems and the options they were solved with, likely causes first."""
    (old, old_sites), (new, new_sites) = _inputs(before), _inputs(after)
    changes = _differences("", old, new)
    for customer in sorted(old_sites | new_sites):
        if customer in old_sites and customer in new_sites:
            changes += _differences(customer, old_sites[customer], new_sites[customer])
        else:
            changes.append(Change(customer, "customer added" if customer in new_sites else "customer removed", "", ""))
    return sorted(changes, key=lambda change: change.what in _DERIVED)


def _inputs(draft: Draft) -> tuple[dict[str, Any], dict[str, Any]]:
    depot = draft.problem.to_dict()
    sites = {site["id"]: site for site in depot.pop("customers")}
    return depot | {"seed": draft.origin.seed, "time_limit": draft.origin.time_limit}, sites


def _differences(customer: str, old: dict[str, Any], new: dict[str, Any]) -> list[Change]:
    differing = (key for key in old | new if old.get(key) != new.get(key))
    return [Change(customer, key, _brief(old.get(key)), _brief(new.get(key))) for key in differing]


def _brief(value: Any) -> str:
    match value:
        case None:
            return "-"
        case float():
            return f"{round(value, 2):.10g}"
        case dict():
            return ", ".join(f"{key} {_brief(part)}" for key, part in value.items())
        case [list(), *_]:
            return f"{len(value)} places, sum {np.array(value).sum():,.1f}"
        case list():
            return " ".join(map(_brief, value))
    return str(value)
