"""One stock's days and quantities, chosen together by dynamic programming over its levels.

A label is one way to get through the days so far: the level that it leaves, its cost, and the offer that it took last.
Each day, the `known` labels of the day before are extended by no delivery, and by three kinds of delivery that stay
under the level `top`. The function for each kind returns how many labels the day has by then.
"""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.dice import chance
from planning.search.scratch import MOST_LABELS, Scratch
from planning.search.state import NOWHERE, State
from planning.search.stocks import add_units, end_of_day, measure_supply
from planning.search.tables import Records, Tables

# Set by hand.
_HOLDS_BACK_SUPPLY = 0.3  # the chance of that, or the first stock to be planned would always take all that there is
_FIRST_MARGIN = 1e-3  # of the mean step between labels. Where there are too many, closer ones count as equal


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
def _close_day(tables: Tables, stock: Records, today: Records, labels: Records, count: int, is_last: bool) -> int:
    """Pay for the day, and drop each label that a fuller one beats whatever comes."""
    for index in range(count):
        labels[index].level, cost = end_of_day(tables, stock, today, labels[index].level)
        labels[index].value += cost
    # A fuller stock may have no room for its smallest drop, so on a small problem it beats nothing.
    if tables.small and (stock.min_drop or tables.scarce) and count <= MOST_LABELS and not is_last:
        return count
    margin = 0.0
    while True:
        kept, bar = 0, np.inf
        for index in range(count):
            worth = labels[index].value + today.regret * labels[index].level
            if worth < bar - margin:
                labels[kept], bar = labels[index], worth
                kept += 1
        if kept <= MOST_LABELS:
            return kept
        spread = labels[0].value + today.regret * labels[0].level - bar
        count, margin = kept, max(2 * margin, _FIRST_MARGIN * spread / kept)


@inline
def _fill_to_targets(
    tables: Tables, scratch: Scratch, item: int, day: int, known: int, offered: int, top: float, price: float
) -> int:
    """The cheapest way to each target level, even if it overloads the truck."""
    today, terms, supply = tables.days[item, day], scratch.terms, scratch.supply[day]
    old, new, count = scratch.labels[day], scratch.labels[day + 1], known
    least = max(1.0, tables.items[item].min_drop)
    for index in range(today.first_target, today.end_target):
        target, best, parent, taken = min(top, tables.targets[index]), np.inf, NOWHERE, NOWHERE
        for label in range(known - 1, -1, -1):
            quantity = target - old[label].level
            if quantity < least:
                break
            if quantity <= min(today.most, supply - old[label].shipped):
                for offer in range(offered):
                    value = old[label].value + terms[offer].detour + price * max(0.0, quantity - terms[offer].free)
                    if value < best:
                        best, parent, taken = value, label, offer
        if parent != NOWHERE:
            shipped = old[parent].shipped + target - old[parent].level
            count = _push(new, count, target, best, shipped, parent, taken)
    return count


@inline
def _bring_a_truckful(
    tables: Tables, scratch: Scratch, item: int, day: int, known: int, offered: int, top: float, count: int
) -> int:
    """All that each offer's truck has room for, where that does not fill the stock."""
    terms, supply, least = scratch.terms, scratch.supply[day], max(1.0, tables.items[item].min_drop)
    old, new = scratch.labels[day], scratch.labels[day + 1]
    for offer in range(offered):
        for label in range(known - 1, -1, -1):
            quantity = min(np.floor(terms[offer].free), supply - old[label].shipped)
            level, shipped = old[label].level + quantity, old[label].shipped + quantity
            if level >= top:
                break
            if quantity >= least:
                count = _push(new, count, level, old[label].value + terms[offer].detour, shipped, label, offer)
    return count


@inline
def _bring_the_least(
    tables: Tables,
    scratch: Scratch,
    item: int,
    day: int,
    known: int,
    offered: int,
    top: float,
    price: float,
    count: int,
) -> int:
    """The stock's smallest drop, if it has one, by the nearest offer with room for it."""
    terms, least, offer = scratch.terms, tables.items[item].min_drop, 0
    if not 1 < least <= tables.days[item, day].most:
        return count
    while offer < offered - 1 and terms[offer].free < least:
        offer += 1
    cost = terms[offer].detour + price * max(0.0, least - terms[offer].free)
    old, new = scratch.labels[day], scratch.labels[day + 1]
    for label in range(known):
        level, shipped = old[label].level + least, old[label].shipped + least
        if level <= top and shipped <= scratch.supply[day]:
            count = _push(new, count, level, old[label].value + cost, shipped, label, offer)
    return count


@kernel
def _top_before_orders(tables: Tables, state: State, item: int, day: int) -> float:
    """The highest level that still leaves room, and empties, for the orders served on later days."""
    stock, top, drained = tables.items[item], tables.days[item, day].top, 0.0
    same_day = tables.days[item, day].demand * stock.same_day_empties
    for later in range(day + 1, tables.horizon):
        drained += tables.days[item, later - 1].demand - state.lines[item, later - 1].quantity
        if state.lines[item, later].order != NOWHERE:
            asked, then = tables.orders[state.lines[item, later].order], tables.days[item, later]
            top = min(top, then.top - asked.quantity + drained)
            emptied = drained + then.demand * stock.same_day_empties
            if asked.collect > emptied:
                top = min(top, max(stock.room, stock.level + stock.empty) - asked.collect + emptied)
            if stock.cylinders and asked.quantity > asked.collect:
                top = min(top, stock.room - asked.quantity + asked.collect + same_day)
    return top


@inline
def _list_terms(tables: Tables, scratch: Scratch, item: int, day: int, space_share: float, detour_share: float) -> int:
    """On a day when the node has a stop, only that is on offer, with no detour."""
    booked, units = scratch.booked[day], space_share / tables.items[item].size
    if booked.lines:
        scratch.terms[0].detour, scratch.terms[0].free = 0.0, max(0.0, booked.free) * units
        return 1 if tables.carries[item, booked.kind] else 0
    for index in range(scratch.offered[day]):
        offer, terms = scratch.offers[day, index], scratch.terms[index]
        terms.detour, terms.free = offer.detour * detour_share, offer.free * units
    return scratch.offered[day]


@inline
def book(scratch: Scratch, day: int, offer: int, space: float) -> None:
    """Add a line to the day's stop, which takes that offer if it is the first."""
    booked = scratch.booked[day]
    if booked.lines == 0:
        scratch.booked[day] = scratch.offers[day, offer]
        booked.lines = 0
    booked.lines += 1
    booked.free -= space


@kernel
def plan_stock(
    tables: Tables,
    state: State,
    scratch: Scratch,
    item: int,
    price: float,
    must: int,
    space_share: float,
    detour_share: float,
) -> None:
    """Book the cheapest deliveries for a stock that has none but its orders, with a stop on day `must`.

    It reckons with those shares of each offer's room and detour, and leaves the rest to stocks still to be planned.
    """
    stock, labels = tables.items[item], scratch.labels
    unit_price = price * stock.size  # of overload
    if tables.scarce:
        measure_supply(tables, state, scratch, stock.product)
        share = np.random.random() if chance(_HOLDS_BACK_SUPPLY) else 1.0
        for day in range(tables.horizon):
            scratch.supply[day] = np.floor(share * scratch.supply[day])
    known = _push(labels[0], 0, stock.level, 0.0, 0.0, NOWHERE, NOWHERE)
    for day in range(tables.horizon):
        today, line, old, new = tables.days[item, day], state.lines[item, day], labels[day], labels[day + 1]
        is_open = today.open and line.order == NOWHERE
        offered = _list_terms(tables, scratch, item, day, space_share, detour_share) if is_open else 0
        # A stop that delivers nothing can still pay: as a short cut, or to fetch a crowded site's empties.
        stops_anyway = offered and (day == must or scratch.terms[0].detour < today.skip)
        for index in range(known):
            new[index] = old[index]
            new[index].parent, new[index].offer = index, 0 if stops_anyway else NOWHERE
            new[index].level += line.quantity
            new[index].value += scratch.terms[0].detour if stops_anyway else today.skip
        if offered:
            top = _top_before_orders(tables, state, item, day) if stock.has_orders else today.top
            count = _fill_to_targets(tables, scratch, item, day, known, offered, top, unit_price)
            count = _bring_a_truckful(tables, scratch, item, day, known, offered, top, count)
            known = _bring_the_least(tables, scratch, item, day, known, offered, top, unit_price, count)
        known = _close_day(tables, stock, today, new, known, day == tables.horizon - 1)

    chosen = known - 1  # values fall along the list, as nothing is regretted after the last day
    for day in range(tables.horizon - 1, -1, -1):
        label = labels[day + 1, chosen]
        chosen = label.parent
        if label.offer != NOWHERE:
            quantity = label.shipped - labels[day, chosen].shipped
            add_units(tables, state, item, day, quantity)
            book(scratch, day, label.offer, stock.size * quantity)
