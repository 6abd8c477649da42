"""The places where a stop could go on one day, each priced from summaries and without walking its shift."""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.dice import chance
from planning.search.scratch import MOST_OFFERS, Scratch
from planning.search.spans import hours_of, read_span, span_from_returning, span_until_leaving, visit_span
from planning.search.state import NOWHERE, State
from planning.search.tables import Flags, Records, Tables
from planning.search.trips import idle_shift
from planning.summaries import TOLERANCE, Span, join_spans, least_paid_time

# On a day of more shifts than this, nine searches in ten look only at the trips of so many nearest stops.
# Set by hand.
_FEW_SHIFTS, _NEARBY_STOPS, _NEARBY_ONLY = 8, 10, 0.9


@kernel
def _best_window(
    tables: Tables, node: int, kind: Records, before: Span, out: float, back: float, after: Span
) -> tuple[float, int]:
    """The least paid time of a shift with the node between two spans, and its window. Of equals, the roomiest."""
    least, slack, best = np.inf, 0.0, NOWHERE
    for window in range(tables.nodes[node].first_window, tables.nodes[node].end_window):
        shift = join_spans(join_spans(before, out, visit_span(tables, node, window)), back, after)
        paid = least_paid_time(shift, hours_of(kind))
        if paid < least or (paid == least and shift.latest - shift.earliest > slack):
            least, slack, best = paid, shift.latest - shift.earliest, window
    return least, best


@kernel
def _shortest_detour(tables: Tables, state: State, node: int, trip: int, limit: float) -> tuple[float, int, int]:
    """What `_cheapest_place` comes to where time is no object. The search spends a fifth of its time in this loop."""
    rate = tables.kinds[state.shifts[state.trips[trip].shift].kind].distance_cost
    stops, distance_in, distance_out = state.stops[trip], tables.distance_in[node], tables.distance[node]
    shortest, place = np.inf, NOWHERE
    for position in range(state.trips[trip].size + 1):
        detour = distance_in[stops[position].node] + distance_out[stops[position + 1].node] - stops[position].leg
        if detour < shortest:
            shortest, place = detour, position
    return rate * shortest, place if rate * shortest < limit else NOWHERE, tables.nodes[node].first_window


@kernel
def _cheapest_place(
    tables: Tables, state: State, node: int, trip: int, limit: float, blink: float
) -> tuple[float, int, int]:
    """The least cost below `limit` of a place on the trip that keeps its shift on time, its position and window."""
    stops, site, shift = state.stops[trip], tables.nodes[node], state.shifts[state.trips[trip].shift]
    kind, distance_in, distance_out = tables.kinds[shift.kind], tables.distance_in[node], tables.distance[node]
    place, window, first_window = NOWHERE, site.first_window, tables.windows[site.first_window]
    needs_spans = kind.minds_time or site.end_window - site.first_window > 1
    for position in range(state.trips[trip].size + 1):
        here, there = stops[position], stops[position + 1]
        cost, kept = kind.distance_cost * (distance_in[here.node] + distance_out[there.node] - here.leg), window
        if cost >= limit:
            continue
        if tables.timed:
            before, after = state.before[trip, position], state.after[trip, position + 1]
            out, back = tables.time_in[node, here.node], tables.time[node, there.node]
            leaves = before.earliest + before.duration - before.lateness
            if leaves - site.service > site.closes + TOLERANCE:  # and so it is at every later place
                break
            start = max(first_window.early, leaves + out)
            if start > site.closes + TOLERANCE or start + site.service + back > after.latest + TOLERANCE:
                continue
            if needs_spans:
                busy = before.busy + out + site.service + back + after.busy
                if cost + kind.time_cost * (busy - shift.least) >= limit:
                    continue
                paid, kept = _best_window(tables, node, kind, read_span(before), out, back, read_span(after))
                cost += kind.time_cost * (paid - shift.least)
                if paid == np.inf or cost >= limit:
                    continue
        if not (blink and chance(blink)):
            limit, place, window = cost, position, kept
    return limit, place, window


@kernel
def _cheapest_new_trip(
    tables: Tables, state: State, node: int, shift: int, kind: Records, limit: float, blink: float
) -> tuple[float, int, int]:
    """The cost of a trip to the node alone if below `limit`, else infinity; the trip to go behind, and the window."""
    row, window = state.shifts[shift], tables.nodes[node].first_window
    driving = kind.distance_cost * (tables.distance_in[node, 0] + tables.distance[node, 0])
    best, place = np.inf, NOWHERE
    if driving >= limit or (blink and chance(blink)):
        return best, place, window
    if not tables.timed:
        return driving, place, window
    previous, following = NOWHERE, row.first
    for _ in range(row.trips + 1):
        before = span_until_leaving(tables, state, previous, kind.reload_time)
        after = span_from_returning(tables, state, following, kind.reload_time)
        paid, kept = _best_window(tables, node, kind, before, tables.time_in[node, 0], tables.time[node, 0], after)
        cost = driving + kind.time_cost * (paid - row.least)
        if paid < np.inf and cost < limit and (cost < best or (cost == best and chance(0.5))):
            best, place, window = cost, previous, kept
        if following != NOWHERE:
            previous, following = following, state.trips[following].next
    return best, place, window


@inline
def _list_trips(tables: Tables, state: State, scratch: Scratch, node: int, day: int) -> int:
    """The trips worth a look: on a busy day mostly just those of the nearest stops, the nearest first."""
    trips, count = scratch.candidates, 0
    if state.in_use[day] > _FEW_SHIFTS and chance(_NEARBY_ONLY):
        stops = 0
        for other in tables.near[node]:
            trip = state.visits[other, day].trip
            if trip != NOWHERE:
                at, trips[count] = 0, trip
                while trips[at] != trip:
                    at += 1
                count, stops = max(count, at + 1), stops + 1
                if stops == _NEARBY_STOPS:
                    break
    if count == 0:
        for shift in range(day * tables.shifts, day * tables.shifts + state.in_use[day]):
            trip = state.shifts[shift].first
            while trip != NOWHERE:
                trips[count], count, trip = trip, count + 1, state.trips[trip].next
    return count


@inline
def _room(space: float, pickup: float, most: float, price: float) -> tuple[float, float]:
    """What is free for deliveries beside the empties to fetch, and the price of those that do not fit."""
    return min(most, max(0.0, space - pickup)), price * min(pickup, max(0.0, pickup - space))


@kernel
def find_offers(
    tables: Tables,
    state: State,
    scratch: Scratch,
    node: int,
    day: int,
    welcome: Flags,
    least: float,
    most: float,
    price: float,
) -> int:
    """List the day's places for a stop of `least` to `most` space, by detour, each with more room than the one before.

    `welcome` says which kinds of truck will do. Overload costs `price`, which rules out a long way for a little room.
    """
    offers, pickup, blink = scratch.offers[day], tables.node_days[node, day].pickup, scratch.mood[0].blink
    first, count, limit = day * tables.shifts, 0, np.inf  # the limit is the best price so far for `most`
    for trip in scratch.candidates[: _list_trips(tables, state, scratch, node, day)]:
        row = state.trips[trip]
        kind = state.shifts[row.shift].kind
        free, toll = _room(row.capacity - row.load, pickup, most, price)
        longest_detour = limit - toll - price * max(0.0, least - free)
        # Only a short cut has a detour below 0, and only a small problem has time to look for those on full trucks.
        if welcome[kind] and row.size < tables.most_stops and (longest_detour > 0 or tables.small):
            if tables.timed or blink:
                detour, position, window = _cheapest_place(tables, state, node, trip, longest_detour, blink)
            else:
                detour, position, window = _shortest_detour(tables, state, node, trip, longest_detour)
            if position != NOWHERE:
                _write(offers[MOST_OFFERS], detour + toll, free, row.shift, trip, position, kind, window)
                count, limit = _rank(offers, count, price), min(limit, detour + toll + price * (most - free))
    for shift in range(first, first + state.in_use[day] * (tables.trips > 1)):
        kind = state.shifts[shift].kind
        if kind != NOWHERE and welcome[kind] and state.shifts[shift].trips < tables.kinds[kind].trips:
            count, limit = _offer_new_trip(tables, state, scratch, node, shift, kind, most, price, count, limit)
    round_trip = tables.distance_in[node, 0] + tables.distance[node, 0]
    for kind in range(len(tables.kinds)):
        truck = tables.kinds[kind]
        least_cost = truck.distance_cost * round_trip + truck.fixed_cost * scratch.mood[0].fixed_share
        if state.spare[day, kind] and welcome[kind] and least_cost < limit:
            shift = idle_shift(tables, state, day)
            count, limit = _offer_new_trip(tables, state, scratch, node, shift, kind, most, price, count, limit)
    return count


@kernel
def _offer_new_trip(
    tables: Tables,
    state: State,
    scratch: Scratch,
    node: int,
    shift: int,
    kind: int,
    most: float,
    price: float,
    count: int,
    limit: float,
) -> tuple[int, float]:
    truck, day, mood = tables.kinds[kind], state.shifts[shift].day, scratch.mood[0]
    free, toll = _room(truck.capacity, tables.node_days[node, day].pickup, most, price)
    if state.shifts[shift].trips == 0:
        toll += mood.fixed_share * truck.fixed_cost
    cost, previous, window = _cheapest_new_trip(tables, state, node, shift, truck, limit - toll, mood.blink)
    if cost == np.inf:
        return count, limit
    _write(scratch.offers[day, MOST_OFFERS], cost + toll, free, shift, NOWHERE, previous, kind, window)
    return _rank(scratch.offers[day], count, price), min(limit, cost + toll + price * (most - free))


@kernel
def offer_anyway(tables: Tables, state: State, scratch: Scratch, node: int, day: int, welcome: Flags) -> int:
    """A truck of its own, though late: where travel times break the triangle inequality, a next stop may mend it."""
    count, site = 0, tables.nodes[node]
    for kind in range(len(tables.kinds)):
        if state.spare[day, kind] and welcome[kind] and (count == 0 or chance(0.5)):
            window = site.first_window + int(np.random.random() * (site.end_window - site.first_window))
            shift, count = idle_shift(tables, state, day), 1
            _write(scratch.offers[day, 0], 0.0, tables.kinds[kind].capacity, shift, NOWHERE, NOWHERE, kind, window)
    return count


@inline
def _write(
    offer: Records, detour: float, free: float, shift: int, trip: int, position: int, kind: int, window: int
) -> None:
    offer.detour, offer.free, offer.shift, offer.trip = detour, free, shift, trip
    offer.position, offer.kind, offer.window = position, kind, window


@inline
def _beats(offer: Records, other: Records, price: float) -> bool:
    """Whether it is no dearer at any quantity, even overloaded by what only the other has room for."""
    return bool(offer.detour + price * max(0.0, other.free - offer.free) <= other.detour)


@inline
def _rank(offers: Records, count: int, price: float) -> int:
    """Sort the offer in the last row into the first `count`, dropping any that another beats."""
    new = offers[MOST_OFFERS]
    for old in offers[:count]:
        if _beats(old, new, price):
            return count
    kept = 0
    for index in range(count):
        if not _beats(new, offers[index], price):
            offers[kept] = offers[index]
            kept += 1
    if kept == MOST_OFFERS:  # the roomiest always stays, and the one before it goes
        kept -= 1
        if new.detour < offers[kept].detour:
            if new.detour >= offers[kept - 1].detour:
                return MOST_OFFERS
            offers[kept - 1] = offers[kept]
    at = kept
    while at and offers[at - 1].detour > new.detour:
        offers[at] = offers[at - 1]
        at -= 1
    offers[at] = new
    return kept + 1
