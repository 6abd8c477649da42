"""Changes to routes, each keeping the totals up to date, and the places where a stop could go."""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.state import MOST_OFFERS, NOWHERE, Journal, State, note_route, note_site
from planning.search.tables import Records, Tables

_FEW_ROUTES, _NEARBY_STOPS = 8, 10


@inline
def draw(count: int) -> int:
    return int(np.random.random() * count)


@inline
def chance(probability: float) -> bool:
    return np.random.random() < probability


@inline
def overload(tables: Tables, load: float) -> float:
    return max(0.0, load - tables.truck)


@inline
def add_load(tables: Tables, state: State, route: int, amount: float) -> None:
    truck = state.routes[route]
    state.totals[0].overload += overload(tables, truck.load + amount) - overload(tables, truck.load)
    truck.load += amount


@inline
def _add_cost(state: State, route: int, amount: float) -> None:
    state.routes[route].cost += amount
    state.totals[0].cost += amount


@inline
def weight(tables: Tables, state: State, node: int, day: int) -> float:
    return state.visits[node, day].quantity + tables.days[node, day].pickup


@inline
def position_of(state: State, route: int, node: int) -> int:
    position = 1
    while state.stops[route, position].node != node:
        position += 1
    return position


@inline
def _retime(tables: Tables, state: State, route: int) -> None:
    if not tables.timed:
        return
    stops, end = state.stops[route], state.routes[route].size + 1
    clock, late = tables.sites[0].early, False
    stops[0].leave = clock
    for position in range(1, end + 1):
        site = tables.sites[stops[position].node]
        clock = max(site.early, clock + tables.time[stops[position - 1].node, stops[position].node])
        late |= clock > site.late
        clock += site.service
        stops[position].leave = clock
    clock = tables.sites[0].late
    stops[end].latest = clock
    for position in range(end - 1, 0, -1):
        site = tables.sites[stops[position].node]
        clock = min(site.late, clock - tables.time[stops[position].node, stops[position + 1].node] - site.service)
        stops[position].latest = clock
    state.totals[0].late += late - state.routes[route].late
    state.routes[route].late = late


@inline
def _mark_in_use(tables: Tables, state: State, route: int, day: int) -> None:
    state.in_use[day] = max(state.in_use[day], route - day * tables.vehicles + 1)


@kernel
def add_stop(tables: Tables, state: State, journal: Journal, node: int, day: int, route: int, after: int) -> None:
    """Put the stop behind position `after`, with the quantity that its visit holds."""
    note_route(journal, route)
    note_site(journal, node)
    stops = state.stops[route]
    for position in range(state.routes[route].size + 1, after, -1):
        stops[position + 1] = stops[position]
    out, back = tables.cost_in[node, stops[after].node], tables.cost[node, stops[after + 2].node]
    _add_cost(state, route, out + back - stops[after].leg)
    stops[after].leg, stops[after + 1].leg, stops[after + 1].node = out, back, node
    state.routes[route].size += 1
    state.visits[node, day].route = route
    add_load(tables, state, route, weight(tables, state, node, day))
    _mark_in_use(tables, state, route, day)
    _retime(tables, state, route)


@kernel
def drop_stop(tables: Tables, state: State, journal: Journal, node: int, day: int) -> None:
    """Take the stop off its route. Its visit keeps the quantity."""
    route = state.visits[node, day].route
    note_route(journal, route)
    note_site(journal, node)
    stops, at = state.stops[route], position_of(state, route, node)
    leg = tables.cost[stops[at - 1].node, stops[at + 1].node]
    _add_cost(state, route, leg - stops[at - 1].leg - stops[at].leg)
    stops[at - 1].leg = leg
    for position in range(at, state.routes[route].size + 1):
        stops[position] = stops[position + 1]
    state.routes[route].size -= 1
    state.visits[node, day].route = NOWHERE
    add_load(tables, state, route, -weight(tables, state, node, day))
    _retime(tables, state, route)


@kernel
def set_route(tables: Tables, state: State, journal: Journal, route: int, nodes: Records) -> None:
    """Make the route visit `nodes`. The caller sees to the stops that it had."""
    note_route(journal, route)
    stops, day = state.stops[route], route // tables.vehicles
    cost = load = 0.0
    for position in range(len(nodes) + 1):
        node = nodes[position] if position < len(nodes) else 0
        stops[position + 1].node = node
        stops[position].leg = tables.cost[stops[position].node, node]
        cost += stops[position].leg
        load += weight(tables, state, node, day)
        if node and state.visits[node, day].route != route:
            note_site(journal, node)
            state.visits[node, day].route = route
    state.routes[route].size = len(nodes)
    _add_cost(state, route, cost - state.routes[route].cost)
    add_load(tables, state, route, load - state.routes[route].load)
    if len(nodes):
        _mark_in_use(tables, state, route, day)
    _retime(tables, state, route)


@inline
def spare_route(tables: Tables, state: State, day: int) -> int:
    for route in range(day * tables.vehicles, (day + 1) * tables.vehicles):
        if state.routes[route].size == 0:
            return route
    return NOWHERE


@inline
def _cheapest_place(tables: Tables, state: State, node: int, route: int, limit: float) -> tuple[float, int]:
    """The least detour below `limit` that keeps the route on time, and the position to go behind."""
    stops, site, place = state.stops[route], tables.sites[node], NOWHERE
    cost_in, cost_out = tables.cost_in[node], tables.cost[node]
    for position in range(state.routes[route].size + 1):
        here, there = stops[position], stops[position + 1]
        detour = cost_in[here.node] + cost_out[there.node] - here.leg
        if detour < limit:
            if tables.timed:
                start = max(site.early, here.leave + tables.time_in[node, here.node])
                if start > site.late or start + site.service + tables.time[node, there.node] > there.latest:
                    continue
            limit, place = detour, position
    return limit, place


@inline
def _nearby_routes(tables: Tables, state: State, node: int, day: int) -> int:
    """A bit for each route worth a look. On a day of many routes, mostly just those of the nearest customers."""
    routes = found = 0
    if state.in_use[day] > _FEW_ROUTES and chance(0.9):
        for other in tables.near[node]:
            route = state.visits[other, day].route
            if route != NOWHERE:
                routes |= 1 << (route & 63)
                found += 1
                if found == _NEARBY_STOPS:
                    break
    return routes if found else -1


@inline
def find_offers(tables: Tables, state: State, node: int, day: int, most: float, price: float, offers: Records) -> int:
    """List the day's places for a stop of up to `most` units, by detour, each with more room than the one before.

    A unit of overload costs `price`, which rules out a long detour for a little more room.
    """
    count, limit, seen_spare = 0, np.inf, False
    first, nearby = day * tables.vehicles, _nearby_routes(tables, state, node, day)
    for route in range(first, first + min(tables.vehicles, state.in_use[day] + 1)):
        if state.routes[route].size == 0:
            if seen_spare:
                continue
            seen_spare = True
        elif not nearby >> (route & 63) & 1:
            continue
        free = tables.truck - state.routes[route].load
        pickup = tables.days[node, day].pickup
        toll = price * min(pickup, max(0.0, pickup - free))
        free = min(most, max(0.0, free - pickup))
        detour, position = _cheapest_place(tables, state, node, route, limit - toll)
        if position != NOWHERE:
            detour += toll
            limit = min(limit, detour + price * (most - free))
            count = _rank(offers, count, detour, free, price, route, position)
    return count


@inline
def _rank(offers: Records, count: int, detour: float, free: float, price: float, route: int, position: int) -> int:
    for index in range(count):
        if offers[index].detour + price * max(0.0, free - offers[index].free) <= detour:
            return count
    kept = 0
    for index in range(count):
        if detour + price * max(0.0, offers[index].free - free) > offers[index].detour:
            offers[kept] = offers[index]
            kept += 1
    at = kept
    while at and offers[at - 1].detour > detour:
        offers[at] = offers[at - 1]
        at -= 1
    offers[at].detour, offers[at].free, offers[at].route, offers[at].position = detour, free, route, position
    if kept == MOST_OFFERS:  # the roomiest always stays
        offers[kept - 1] = offers[kept]
        return kept
    return kept + 1
