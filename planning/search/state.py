"""A plan under search, and the journal that lets a move be kept or undone in the time it took to make."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from planning.search.compiling import inline, kernel
from planning.search.tables import Records, Tables, record

# A plain -1 would be a type of its own to Numba, which would compile each function that is given one twice.
NOWHERE = NO_DAY = cast(int, np.int64(-1))
MOST_LABELS = 64
MOST_OFFERS = 4

# leg: the cost to the next stop. leave: the earliest departure. latest: the latest start that keeps the rest on time.
STOP = np.dtype([("node", "u4"), ("leg", "f8"), ("leave", "f8"), ("latest", "f8")], align=True)
ROUTE = record("load cost", "size late")
VISIT = record("quantity", "route")
TOTALS = record("cost overload", "late")
CHANGES = record(integers="routes sites")
OFFER = record("detour free", "route position")
ARC = record("cost", "tail head node")
MARK = record("distance", "arc")
LABEL = record("level value shipped", "parent offer")


class State(NamedTuple):
    """Route `day * vehicles + truck` holds the depot, its stops, and the depot again."""

    stops: Records
    routes: Records
    visits: Records
    stock_cost: NDArray[np.float64]
    in_use: NDArray[np.int64]  # per day, no truck from this number on has had a stop
    totals: Records


class Journal(NamedTuple):
    """The routes and sites that the move under way has changed."""

    count: Records
    routes: NDArray[np.int64]
    sites: NDArray[np.int64]
    has_route: NDArray[np.bool_]
    has_site: NDArray[np.bool_]


class Scratch(NamedTuple):
    removed: NDArray[np.int64]
    keys: NDArray[np.float64]
    nodes: NDArray[np.int64]
    offers: Records
    labels: Records
    arcs: Records
    marks: Records
    supply: NDArray[np.float64]


def new_state(tables: Tables) -> State:
    nodes, routes = len(tables.sites), tables.horizon * tables.vehicles
    visits = np.zeros((nodes, tables.horizon), VISIT)
    visits["route"] = NOWHERE
    return State(
        stops=np.zeros((routes, nodes + 1), STOP),
        routes=np.zeros(routes, ROUTE),
        visits=visits,
        stock_cost=np.zeros(nodes),
        in_use=np.zeros(tables.horizon, np.int64),
        totals=np.zeros(1, TOTALS),
    )


def new_journal(tables: Tables) -> Journal:
    sizes = tables.horizon * tables.vehicles, len(tables.sites)
    routes, sites = (np.zeros(size, np.int64) for size in sizes)
    return Journal(np.zeros(1, CHANGES), routes, sites, routes > 0, sites > 0)


def new_scratch(tables: Tables) -> Scratch:
    nodes = len(tables.sites)
    most_targets = (tables.days["last_target"] - tables.days["first_target"]).max()
    return Scratch(
        removed=np.zeros(nodes, np.int64),
        keys=np.zeros(nodes),
        nodes=np.zeros(2 * nodes, np.int64),
        offers=np.zeros((tables.horizon, MOST_OFFERS + 1), OFFER),
        labels=np.zeros((tables.horizon + 1, MOST_LABELS * (MOST_OFFERS + 2) + most_targets), LABEL),
        arcs=np.zeros(4 * nodes * tables.horizon * tables.small + 1, ARC),
        marks=np.zeros(tables.horizon * tables.vehicles + 1, MARK),
        supply=np.full(tables.horizon, np.inf),
    )


@inline
def note_route(journal: Journal, route: int) -> None:
    if not journal.has_route[route]:
        journal.has_route[route] = True
        journal.routes[journal.count[0].routes] = route
        journal.count[0].routes += 1


@inline
def note_site(journal: Journal, node: int) -> None:
    if not journal.has_site[node]:
        journal.has_site[node] = True
        journal.sites[journal.count[0].sites] = node
        journal.count[0].sites += 1


@inline
def _copy_route(source: State, target: State, route: int) -> None:
    target.routes[route] = source.routes[route]
    for position in range(source.routes[route].size + 2):
        target.stops[route, position] = source.stops[route, position]


@inline
def _copy_site(source: State, target: State, node: int) -> None:
    target.stock_cost[node] = source.stock_cost[node]
    for day in range(source.visits.shape[1]):
        target.visits[node, day] = source.visits[node, day]


@inline
def _copy_totals(source: State, target: State) -> None:
    target.totals[0] = source.totals[0]
    for day in range(len(source.in_use)):
        target.in_use[day] = source.in_use[day]


@kernel
def copy_changes(source: State, target: State, journal: Journal) -> None:
    """Copy what the journal lists, and clear it."""
    for index in range(journal.count[0].routes):
        _copy_route(source, target, journal.routes[index])
        journal.has_route[journal.routes[index]] = False
    for index in range(journal.count[0].sites):
        _copy_site(source, target, journal.sites[index])
        journal.has_site[journal.sites[index]] = False
    journal.count[0].routes = journal.count[0].sites = 0
    _copy_totals(source, target)


@kernel
def copy_state(source: State, target: State) -> None:
    for route in range(len(source.routes)):
        _copy_route(source, target, route)
    for node in range(len(source.stock_cost)):
        _copy_site(source, target, node)
    _copy_totals(source, target)
