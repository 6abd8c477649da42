"""Changes to routes, each keeping the totals up to date."""

from planning.search.compiling import inline, kernel
from planning.search.state import NOWHERE, Journal, State, note_route, note_site
from planning.search.tables import Records, Tables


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
