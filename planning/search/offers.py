"""The places where a stop could go on one day."""

import numpy as np

from planning.search.compiling import inline
from planning.search.dice import chance
from planning.search.state import MOST_OFFERS, NOWHERE, State
from planning.search.tables import Records, Tables

_FEW_ROUTES, _NEARBY_STOPS = 8, 10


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
