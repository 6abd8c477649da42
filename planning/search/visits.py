"""One customer's days, routes and quantities, chosen together by dynamic programming over stock levels."""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.dice import chance
from planning.search.offers import find_offers
from planning.search.routes import add_stop, drop_stop, spare_route
from planning.search.state import MOST_LABELS, NO_DAY, NOWHERE, Journal, Scratch, State, note_site
from planning.search.tables import Records, Tables


@inline
def end_of_day(tables: Tables, node: int, day: int, level: float) -> tuple[float, float]:
    """The level left after the day's demand, and what the day costs."""
    today = tables.days[node, day]
    left = max(0.0, level - today.demand)
    error = left - today.safety if tables.symmetric else min(0.0, left - today.safety)
    unmet = left - level + today.demand
    return left, today.holding * left + tables.sites[node].weight * error * error + today.lost * unmet


@inline
def stock_cost(tables: Tables, state: State, node: int, more_on: int, less_on: int, amount: float) -> float:
    """What the site's stock costs over the horizon, were `amount` moved from one day's delivery to another's."""
    level, total = tables.sites[node].level, 0.0
    for day in range(tables.horizon):
        visit = state.visits[node, day]
        level += visit.quantity + amount * ((day == more_on) - (day == less_on))
        if level > tables.days[node, day].top:
            return np.inf
        level, cost = end_of_day(tables, node, day, level)
        total += cost + tables.days[node, day].skip * (visit.route == NOWHERE)
    return total


@inline
def set_stock_cost(state: State, node: int, cost: float) -> None:
    state.totals[0].cost += cost - state.stock_cost[node]
    state.stock_cost[node] = cost


@inline
def reprice(tables: Tables, state: State, node: int) -> None:
    set_stock_cost(state, node, stock_cost(tables, state, node, NO_DAY, NO_DAY, 0.0))


@kernel
def unplan(tables: Tables, state: State, journal: Journal, node: int) -> None:
    """Take the customer out of every day. Until it is planned again, its stock counts at the least it could cost."""
    note_site(journal, node)
    for day in range(tables.horizon):
        if state.visits[node, day].route != NOWHERE:
            drop_stop(tables, state, journal, node, day)
        state.visits[node, day].quantity = 0.0
    set_stock_cost(state, node, tables.sites[node].least)


@inline
def measure_supply(tables: Tables, state: State, scratch: Scratch) -> float:
    """Note what more the depot could ship up to each day, and return the least of that."""
    shipped = 0.0
    for day in range(tables.horizon):
        for node in range(1, len(tables.sites)):
            shipped += state.visits[node, day].quantity
        scratch.supply[day] = tables.supply[day] - shipped
    for day in range(tables.horizon - 2, -1, -1):
        scratch.supply[day] = min(scratch.supply[day], scratch.supply[day + 1])
    return scratch.supply[0]


@inline
def _push(labels: Records, count: int, level: float, value: float, shipped: float, parent: int, offer: int) -> int:
    """Add a label, keeping the list by falling level with the cheapest at each."""
    at = count
    while at and labels[at - 1].level < level:
        at -= 1
    if at and labels[at - 1].level == level:
        at -= 1
        if labels[at].value <= value:
            return count
    else:
        for index in range(count, at, -1):
            labels[index] = labels[index - 1]
        count += 1
    label = labels[at]
    label.level, label.value, label.shipped, label.parent, label.offer = level, value, shipped, parent, offer
    return count


@inline
def _close_day(tables: Tables, node: int, day: int, labels: Records, count: int) -> int:
    """Pay for the day, and drop each label that a fuller one beats whatever comes."""
    for index in range(count):
        labels[index].level, cost = end_of_day(tables, node, day, labels[index].level)
        labels[index].value += cost
    regret, margin = tables.days[node, day].regret, 0.0
    while True:
        kept, bar = 0, np.inf
        for index in range(count):
            worth = labels[index].value + regret * labels[index].level
            if worth < bar - margin:
                labels[kept], bar = labels[index], worth
                kept += 1
        if kept <= MOST_LABELS:
            return kept
        count, margin = kept, max(2 * margin, 1e-3 * (labels[0].value + regret * labels[0].level - bar) / kept)


@inline
def _deliver(
    tables: Tables, scratch: Scratch, node: int, day: int, known: int, offered: int, price: float, count: int
) -> int:
    """Extend yesterday's labels by a delivery: up to a target level, or of all that a truck has room for."""
    today, offers, supply = tables.days[node, day], scratch.offers[day], scratch.supply[day]
    old, new = scratch.labels[day], scratch.labels[day + 1]
    truck = tables.truck - today.pickup
    for index in range(today.first_target, today.last_target):
        target, best, parent, taken = tables.targets[index], np.inf, NOWHERE, NOWHERE
        for label in range(known - 1, -1, -1):
            quantity = target - old[label].level
            if quantity <= 0:
                break
            if quantity <= min(truck, supply - old[label].shipped):
                for offer in range(offered):
                    value = old[label].value + offers[offer].detour + price * max(0.0, quantity - offers[offer].free)
                    if value < best:
                        best, parent, taken = value, label, offer
        if parent != NOWHERE:
            count = _push(new, count, target, best, old[parent].shipped + target - old[parent].level, parent, taken)
    for offer in range(offered):
        for label in range(known - 1, -1, -1):
            quantity = min(offers[offer].free, supply - old[label].shipped)
            if old[label].level + quantity >= today.top:
                break
            if quantity > 0:
                value = old[label].value + offers[offer].detour
                count = _push(
                    new, count, old[label].level + quantity, value, old[label].shipped + quantity, label, offer
                )
    return count


@inline
def _offer_anyway(tables: Tables, state: State, day: int, offers: Records) -> int:
    """A truck of its own, though late: where travel times break the triangle inequality, a next stop may mend it."""
    offers[0].route, offers[0].position = spare_route(tables, state, day), 0
    offers[0].detour, offers[0].free = 0.0, tables.truck
    return offers[0].route != NOWHERE


@kernel
def plan_visits(
    tables: Tables,
    state: State,
    journal: Journal,
    scratch: Scratch,
    node: int,
    price: float,
    must: int,
    banned: int,
    whim: float,
) -> None:
    """Plan a customer that has no visits, with one on day `must` and none on day `banned`.

    On each day with chance `whim`, it reckons with a companion yet to come, who shares the trip and takes some room.
    """
    if tables.scarce:
        measure_supply(tables, state, scratch)
        share = np.random.random() if chance(0.3) else 1.0  # or the first to be planned would always take it all
        for day in range(tables.horizon):
            scratch.supply[day] = np.floor(share * scratch.supply[day])
    labels = scratch.labels
    known = _push(labels[0], 0, tables.sites[node].level, 0.0, 0.0, NOWHERE, NOWHERE)
    for day in range(tables.horizon):
        today, offers, old, new = tables.days[node, day], scratch.offers[day], labels[day], labels[day + 1]
        most, offered = min(tables.truck, today.top - old[known - 1].level), 0
        if today.open and day != banned:
            offered = find_offers(tables, state, node, day, most, price, offers)
            if day == must and not offered:
                offered = _offer_anyway(tables, state, day, offers)
            if offered and whim and chance(whim):
                offers[0].detour *= np.random.random()
                offers[0].free = np.floor(offers[0].free * (1 - 0.7 * np.random.random()))
        # A stop that delivers nothing can still pay: as a short cut, or to fetch a crowded site's empties.
        idle = 0 if offered and (day == must or offers[0].detour < today.skip) else NOWHERE
        for index in range(known):
            new[index] = old[index]
            new[index].parent, new[index].offer = index, idle
            new[index].value += today.skip if idle == NOWHERE else offers[0].detour
        if offered:
            known = _deliver(tables, scratch, node, day, known, offered, price, known)
        known = _close_day(tables, node, day, new, known)

    chosen = known - 1  # values fall along the list, as nothing is regretted after the last day
    for day in range(tables.horizon - 1, -1, -1):
        label = labels[day + 1, chosen]
        chosen = label.parent
        if label.offer != NOWHERE:
            offer = scratch.offers[day, label.offer]
            state.visits[node, day].quantity = label.shipped - labels[day, chosen].shipped
            add_stop(tables, state, journal, node, day, offer.route, offer.position)
    note_site(journal, node)
    reprice(tables, state, node)


@inline
def plan_afresh(tables: Tables, state: State, journal: Journal, scratch: Scratch, node: int, price: float) -> None:
    unplan(tables, state, journal, node)
    plan_visits(tables, state, journal, scratch, node, price, NO_DAY, NO_DAY, 0.0)
