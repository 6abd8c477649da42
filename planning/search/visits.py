"""Planning one node afresh: its orders first, then each stock in turn, all sharing the same stops."""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.dice import chance, draw
from planning.search.empties import draw_kept_empties
from planning.search.labels import book, plan_stock
from planning.search.offers import find_offers, offer_anyway
from planning.search.scratch import Scratch
from planning.search.state import NO_DAY, NOWHERE, State, note_node
from planning.search.stocks import add_units, measure_supply, reprice, set_order, unplan
from planning.search.tables import Flags, Records, Tables
from planning.search.trips import add_stop, retime

# These keep the choices varied, and were set by hand.
_ANY_CARRIER = 0.3  # the chance that an item may take a truck which cannot bring the node's other items
_URGENT_LEADS = 0.7  # that the stock which runs out first chooses the days
_SHARED_DETOUR = 0.6  # that it reckons with only its own share of each detour
_STRAY_ORDER = 0.5  # that, in a move that blinks, an order which bears on others goes to any day
_COMPANIONS_SHARE = 0.7  # the most of a truck's room that is left to a stop yet to come


@kernel
def _list_offers(
    tables: Tables, state: State, scratch: Scratch, node: int, welcome: Flags, price: float, must: int, banned: int
) -> None:
    for day in range(tables.horizon):
        today = tables.node_days[node, day]
        scratch.offered[day] = 0
        if today.open and day != banned and not scratch.booked[day].lines:
            # Only a truck that carries them all is sure to be able to fetch the empties.
            kinds = tables.carries_all[node] if today.pickup else welcome
            scratch.offered[day] = find_offers(tables, state, scratch, node, day, kinds, 0.0, today.most, price)
            if day == must and not scratch.offered[day]:
                scratch.offered[day] = offer_anyway(tables, state, scratch, node, day, kinds)


@inline
def _expect_a_companion(tables: Tables, scratch: Scratch, whim: float) -> None:
    """On each day with chance `whim`, reckon with a stop yet to come that shares the trip and takes some room."""
    for day in range(tables.horizon):
        if scratch.offered[day] and chance(whim):
            offer = scratch.offers[day, 0]
            offer.detour *= np.random.random()
            offer.free = np.floor(offer.free * (1 - _COMPANIONS_SHARE * np.random.random()))


@kernel
def _fits_site(tables: Tables, state: State, item: int, day: int, order: int, unaided: bool) -> bool:
    """Whether the stock could take the order on that day beside its other orders: `unaided`, or after other visits."""
    stock = tables.items[item]
    level, crowd = stock.level, stock.level + stock.empty
    for today in range(tables.horizon):
        served, demand = order if today == day else state.lines[item, today].order, tables.days[item, today].demand
        if served != NOWHERE:
            gain = tables.orders[served].quantity - tables.orders[served].collect
            level, crowd = level + tables.orders[served].quantity, crowd + gain
            if level > tables.days[item, today].top:
                return False
            lacks_empties = crowd < max(0.0, level - demand * stock.same_day_empties)
            if unaided and stock.cylinders and (lacks_empties or (gain > 0 and crowd > stock.room)):
                return False
        level = max(0.0, level - demand)
    return True


@inline
def _stay(tables: Tables, item: int, day: int, quantity: float) -> float:
    """What it changes in holding costs that an order for no stock leaves the depot on that day."""
    days_left = 0 if tables.items[item].managed else tables.horizon - day
    return tables.days[item, day].holding * quantity * days_left


@inline
def _cheapest_ride(
    tables: Tables, scratch: Scratch, item: int, day: int, space: float, price: float
) -> tuple[float, int]:
    """The cost of bringing that much on the day, by the stop already booked or else by an offer, and that offer."""
    booked, least, taken = scratch.booked[day], np.inf, 0
    if booked.lines:
        overload = min(space, max(0.0, space - booked.free))
        return price * overload if tables.carries[item, booked.kind] else np.inf, taken
    for index in range(scratch.offered[day]):
        offer = scratch.offers[day, index]
        cost = offer.detour + price * max(0.0, space - offer.free)
        if cost < least:
            least, taken = cost, index
    return least, taken


@kernel
def _plan_order(tables: Tables, state: State, scratch: Scratch, item: int, order: int, price: float, must: int) -> None:
    """Book the order on its cheapest day, unless leaving it open costs less."""
    stock, asked = tables.items[item], tables.orders[order]
    space = stock.size * max(asked.quantity, asked.collect)
    # A stock's order takes the place of that day's delivery, which no price here knows of.
    strays = (stock.managed or tables.scarce) and scratch.mood[0].blink > 0 and chance(_STRAY_ORDER)
    best = np.random.random() if strays else tables.late_price[order, tables.horizon]
    best_day, best_offer = NO_DAY, NOWHERE
    if tables.scarce:
        measure_supply(tables, state, scratch, stock.product)
    for day in range(tables.horizon):
        is_free = state.lines[item, day].order == NOWHERE
        if tables.late_price[order, day] == np.inf or not is_free or asked.quantity > scratch.supply[day]:
            continue
        if stock.managed and not _fits_site(tables, state, item, day, order, not strays):
            continue
        ride, offer = _cheapest_ride(tables, scratch, item, day, space, price)
        if ride == np.inf:
            continue
        true_cost = ride + tables.late_price[order, day] + _stay(tables, item, day, asked.quantity)
        cost = np.random.random() if strays else true_cost
        if day == must:
            cost = -np.inf
        if cost < best:
            best, best_day, best_offer = cost, day, offer
    if best_day != NO_DAY:
        set_order(tables, state, item, best_day, order)
        book(scratch, best_day, best_offer, space)


@inline
def _lead_item(tables: Tables, first: int, end: int) -> int:
    lead = first + draw(end - first)
    if chance(_URGENT_LEADS):
        for item in range(first, end):
            if tables.items[item].lasts < tables.items[lead].lasts:
                lead = item
    return lead


@kernel
def _withdraw(tables: Tables, state: State, scratch: Scratch, item: int) -> None:
    """Take back the stock's deliveries, and free each day on which it was the only line."""
    for day in range(tables.horizon):
        line, booked = state.lines[item, day], scratch.booked[day]
        if line.quantity and line.order == NOWHERE:
            booked.free += tables.items[item].size * line.quantity
            booked.lines -= 1
            add_units(tables, state, item, day, -line.quantity)


@inline
def _count_stops(tables: Tables, scratch: Scratch) -> tuple[int, int]:
    """The days booked, and those of them with a single line."""
    stops = lone = 0
    for booked in scratch.booked[: tables.horizon]:
        stops += booked.lines > 0
        lone += booked.lines == 1
    return stops, lone


@inline
def _in_turn(site: Records, lead: int, turn: int) -> int:
    """The node's items, going round from the lead."""
    item = lead + turn
    return item if item < site.end_item else item - site.end_item + site.first_item


@inline
def _plan_orders(tables: Tables, state: State, scratch: Scratch, item: int, price: float, must: int) -> None:
    stock = tables.items[item]
    orders = stock.end_order - stock.first_order
    offset = draw(orders) if orders > 1 else 0
    for index in range(orders):
        order = stock.first_order + (offset + index) % orders
        _plan_order(tables, state, scratch, item, order, price, NO_DAY if stock.managed else must)


@inline
def _add_booked_stops(tables: Tables, state: State, scratch: Scratch, node: int) -> None:
    note_node(state, node)
    for day in range(tables.horizon):
        if scratch.booked[day].lines:
            add_stop(tables, state, node, day, scratch.booked[day])
    for item in range(tables.nodes[node].first_item, tables.nodes[node].end_item):
        draw_kept_empties(tables, state, item)
        reprice(tables, state, item)


@kernel
def plan_visits(
    tables: Tables, state: State, scratch: Scratch, node: int, price: float, must: int, banned: int, whim: float
) -> None:
    """Plan a node that has no visits, with one on day `must` and none on day `banned`."""
    site = tables.nodes[node]
    count = site.end_item - site.first_item
    lead = site.first_item if count == 1 else _lead_item(tables, site.first_item, site.end_item)
    for day in range(tables.horizon):
        scratch.booked[day].lines = 0
    each_alone = count > 1 and tables.choosy and chance(_ANY_CARRIER)
    if not each_alone:
        _list_offers(tables, state, scratch, node, tables.carries_all[node], price, must, banned)
        if whim:
            _expect_a_companion(tables, scratch, whim)

    appetite = 0.0
    for turn in range(count):
        item = _in_turn(site, lead, turn)
        stock = tables.items[item]
        appetite += stock.appetite * stock.managed
        if stock.has_orders:
            if each_alone:
                _list_offers(tables, state, scratch, node, tables.carries[item], price, must, banned)
            _plan_orders(tables, state, scratch, item, price, must)

    shares_detour, stops_after_lead = count > 1 and chance(_SHARED_DETOUR), 0
    for turn in range(count):
        item = _in_turn(site, lead, turn)
        if tables.items[item].managed:
            if each_alone:
                _list_offers(tables, state, scratch, node, tables.carries[item], price, must, banned)
            share = min(1.0, tables.items[item].appetite / appetite)
            plan_stock(tables, state, scratch, item, price, must, share, share if shares_detour else 1.0)
            appetite -= tables.items[item].appetite
        if turn == 0 and count > 1:
            stops_after_lead = _count_stops(tables, scratch)[0]

    # The lead chose blind. If the others came on other days, or did not come along, it chooses again.
    if count > 1 and tables.items[lead].managed and not each_alone:
        stops, lone = _count_stops(tables, scratch)
        if lone or stops > stops_after_lead:
            _withdraw(tables, state, scratch, lead)
            plan_stock(tables, state, scratch, lead, price, must, 1.0, 1.0)
    _add_booked_stops(tables, state, scratch, node)


@kernel
def plan_afresh(tables: Tables, state: State, scratch: Scratch, node: int, price: float) -> None:
    unplan(tables, state, node)
    retime(tables, state)
    plan_visits(tables, state, scratch, node, price, NO_DAY, NO_DAY, 0.0)
