"""From an engine's tours to a plan: start times, and the empties to collect."""

from collections.abc import Sequence
from typing import NamedTuple

from planning.network import Network
from planning.plan import Plan, Route, Stop


class Drop(NamedTuple):
    node: int
    deliver: int
    collect: int = 0  # at least this many, if they are there


Tour = list[Drop]
Schedule = list[list[Tour]]


def schedule_of(network: Network, plan: Plan) -> Schedule:
    """The tours of a plan for this network's problem."""
    return [
        [[Drop(network.node[stop.customer], stop.deliver, stop.collect) for stop in route.stops] for route in routes]
        for routes in plan.days
    ]


def dispatch(network: Network, schedule: Schedule) -> Plan:
    level, empty = network.level.copy(), network.empty.copy()
    days = []
    for day, tours in enumerate(schedule):
        demand, routes = network.demand[:, day], []
        for tour in filter(None, tours):
            there, needed, wanted = [], [], []
            for node, deliver, collect in tour:
                emptied = min(demand[node], level[node] + deliver) * network.same_day_empties[node]
                there.append(int(empty[node] + emptied))
                over = int(level[node] + deliver + empty[node] - network.room[node])
                needed.append(min(there[-1], max(collect, min(over, deliver))))
                wanted.append(min(there[-1], over))
            collects = _load_empties(network.truck, tour, needed, wanted, there)
            for drop, collect in zip(tour, collects, strict=True):
                level[drop.node] += drop.deliver
                empty[drop.node] -= collect
            routes.append(_timed(network, tour, collects))
        used = demand.clip(max=level)
        level -= used
        empty += used * network.cylinders
        days.append(tuple(sorted(routes, key=lambda route: route.departs)))
    return Plan(tuple(days))


def _load_empties(truck: int, tour: Tour, *wishes: Sequence[int]) -> list[int]:
    """Grant each list of wishes in turn, as far as the truck has room on every later leg."""
    free, room = truck - sum(drop.deliver for drop in tour), []
    for drop in tour:
        free += drop.deliver
        room.append(free)
    collects = [0] * len(tour)
    for wish in wishes:
        for stop, amount in enumerate(wish):
            if (more := min(amount - collects[stop], *room[stop:])) > 0:
                collects[stop] += more
                room[stop:] = [free - more for free in room[stop:]]
    return collects


def _timed(network: Network, tour: Tour, collects: Sequence[int]) -> Route:
    times = network.starts([drop.node for drop in tour])
    if times is None:
        raise RuntimeError("an engine returned a tour that misses a window")
    *starts, returns = (round(time, 8) for time in times)
    stops = tuple(
        Stop(network.problem.customers[drop.node - 1].id, drop.deliver, collect, start)
        for drop, collect, start in zip(tour, collects, starts, strict=True)
    )
    return Route(stops, departs=round(starts[0] - float(network.time[0, tour[0].node]), 8), returns=returns)
