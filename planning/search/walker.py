"""One annealing walk, as Python sees it."""

import time

import numpy as np

from planning.dispatch import Drop, Schedule
from planning.network import Network
from planning.search.annealing import PACE, Walk, adopt, anneal, load
from planning.search.state import State, new_journal, new_scratch, new_state
from planning.search.tables import Tables


class Walker:
    def __init__(self, network: Network, tables: Tables, random: np.random.Generator, start: Schedule | None) -> None:
        self.tables, self.random, self.iterations = tables, random, 0
        self.seconds = 0.0
        self.seen: list[Schedule] = []
        pace = np.zeros(1, PACE)
        pace["highest_price"] = 4 * network.lost_price[0]
        now, kept, best = (new_state(tables) for _ in range(3))
        self.walk = Walk(now, kept, best, new_journal(tables), new_scratch(tables), pace)
        tours: list[list[int]] = [[] for _ in now.routes]
        for day, today in enumerate(start or ()):
            for route, tour in enumerate(today, day * tables.vehicles):
                tours[route] = [drop.node for drop in tour]
                now.visits["quantity"][tours[route], day] = [drop.deliver for drop in tour]
        nodes = np.array([node for tour in tours for node in tour], np.int64)
        to_plan = random.permutation(np.array(() if start else network.customers, np.int64))
        load(tables, self.walk, nodes, np.cumsum([0, *map(len, tours)]), to_plan, int(random.integers(2**32)))
        if now.totals["overload"][0] or now.totals["late"][0]:  # a start may be that; a best plan may not
            best.totals["cost"] = np.inf
        self.scale = self._cost_of_a_stop(network)
        pace["usual_price"] = self.scale / max(1.0, float(np.median(network.top[1:].clip(max=network.truck))))
        runs_short = (now.stock_cost - tables.sites["least"]).max() >= network.overflow_price
        pace["price"] = pace["highest_price" if runs_short else "usual_price"]

    def _cost_of_a_stop(self, network: Network) -> float:
        """The size of a typical change in cost, from which temperatures and prices take their unit."""
        routes = self.walk.now.routes
        round_trip = np.median((network.cost[0] + network.cost[:, 0])[1:])
        routes = routes[routes["cost"] <= 10 * round_trip * routes["size"]]  # dearer ones use a road priced as closed
        travel = routes["cost"].sum() / routes["size"].sum() if routes["size"].any() else round_trip / 2
        return float(max(travel, network.weight[1:].mean(), np.abs(network.holding[1:]).mean(), 1e-9))

    @property
    def best_cost(self) -> float:
        return float(self.walk.best.totals["cost"][0])

    @property
    def cost(self) -> float:
        totals = self.walk.kept.totals[0]
        return float(totals["cost"] + self.walk.pace["price"][0] * totals["overload"])

    def step(self, iterations: int, temperature: float) -> None:
        started = time.perf_counter()
        anneal(self.tables, self.walk, iterations, temperature, int(self.random.integers(2**32)))
        self.iterations += iterations
        self.seconds += time.perf_counter() - started

    @property
    def speed(self) -> float:
        return self.iterations / max(self.seconds, 1e-6)

    def follow(self, other: "Walker") -> None:
        """Go on from where the other stands."""
        adopt(other.walk.kept, self.walk)
        self.walk.pace["price"] = other.walk.pace["price"]

    def return_to_best(self) -> None:
        adopt(self.walk.best, self.walk)

    def best(self) -> Schedule:
        return self._schedule(self.walk.best)

    def current(self) -> Schedule:
        """Where the walk stands. Its trucks may be overloaded."""
        return self._schedule(self.walk.kept)

    def _schedule(self, state: State) -> Schedule:
        schedule: Schedule = [[] for _ in range(self.tables.horizon)]
        for route in np.flatnonzero(state.routes["size"]):
            day = route // self.tables.vehicles
            nodes = state.stops["node"][route, 1 : state.routes["size"][route] + 1]
            quantities = state.visits["quantity"][nodes, day].astype(int)
            schedule[day].append(list(map(Drop, nodes.tolist(), quantities.tolist())))
        return schedule
