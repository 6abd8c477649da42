"""A plan in plain Python: it repairs a warm start or builds one greedily, with no compiler or solver to fail."""

from collections.abc import Sequence

import numpy as np

from planning.dispatch import Drop, Schedule, Tour
from planning.network import Floats, Network
from planning.plan import Plan, Route


def quick_schedule(network: Network, warm_start: Plan | None = None) -> Schedule:
    """Keep what still works of the warm start, and add whoever cannot wait for their next delivery day."""
    level, shipped, schedule = network.level.copy(), 0, []
    for day in range(network.days):
        loading = _Loading(network, day, level, network.supply[day] - shipped)
        archived = warm_start.days[day] if warm_start and day < len(warm_start.days) else None
        loading.keep(archived or ())
        need = _need(network, day, level)
        for node in sorted(network.customers, key=lambda node: level[node] - network.demand[node, day]):
            if need[node] > 0 or (day == 0 and network.excess[node] > 0 and network.empty[node] > 0):
                loading.serve(node, int(need[node]))
        if archived is None:
            for node in np.flatnonzero(_need(network, day, level - network.safety[:, day]) > 0).tolist():
                loading.serve(node, int(np.ceil(max(1, need[node], network.safety[node, day] - level[node]))))
        loading.top_up()
        for node, amount in loading.deliver.items():
            level[node] += amount
            shipped += amount
        level = np.maximum(0, level - network.demand[:, day])
        schedule.append(loading.tours())
    return schedule


def _need(network: Network, day: int, level: Floats) -> Floats:
    """What each site must get today to last, if every later delivery day brings a full truck."""
    need = np.zeros_like(level)
    for later in range(network.days - 1, day, -1):
        need = np.maximum(0, need + network.demand[:, later] - network.truck * network.open[:, later])
    return need + network.demand[:, day] - level


class _Loading:
    """One day's trucks as they are filled."""

    def __init__(self, network: Network, day: int, level: Floats, supply: float) -> None:
        self.network, self.supply = network, supply
        self.open = network.open[:, day]
        self.space = network.top[:, day] - level
        self.routes: list[list[int]] = []
        self.deliver: dict[int, int] = {}
        self.added: set[int] = set()

    def tours(self) -> list[Tour]:
        return [[Drop(node, self.deliver[node]) for node in route] for route in self.routes]

    def keep(self, archived: Sequence[Route]) -> None:
        for route in archived[: self.network.vehicles]:
            known = {self.network.node.get(stop.customer, 0): stop.deliver for stop in route.stops}
            nodes = [node for node in known if node and self.open[node] and node not in self.deliver]
            while nodes and self.network.starts(nodes) is None:
                nodes.remove(self._latest(nodes))
            if nodes:
                self.routes.append(nodes)
                self.deliver.update(dict.fromkeys(nodes, 0))
                for node in nodes:
                    self._raise_to(nodes, node, known[node])

    def serve(self, node: int, amount: int) -> None:
        if not node or not self.open[node]:
            return
        route = next((route for route in self.routes if node in route), None)
        if route is None:
            amount = int(max(0, min(amount, self.space[node], self.supply, self.network.truck)))
            if not (amount or self.network.excess[node]) or (route := self._insert(node, amount)) is None:
                return
            self.deliver[node] = 0
            self.added.add(node)
        self._raise_to(route, node, amount)

    def top_up(self) -> None:
        for route in self.routes:
            for node in route:
                if node in self.added:
                    self._raise_to(route, node, self.network.truck)

    def _latest(self, nodes: list[int]) -> int:
        """The first stop that the route cannot serve in time."""
        return next(node for index, node in enumerate(nodes) if self.network.starts(nodes[: index + 1]) is None)

    def _free(self, route: Sequence[int]) -> int:
        return self.network.truck - sum(self.deliver[node] for node in route)

    def _raise_to(self, route: Sequence[int], node: int, amount: int) -> None:
        more = int(max(0, min(min(amount, self.space[node]) - self.deliver[node], self._free(route), self.supply)))
        self.deliver[node] += more
        self.supply -= more

    def _insert(self, node: int, amount: int) -> list[int] | None:
        """Put the stop where most of the amount fits, and among those places at the cheapest."""
        cost, places = self.network.cost, []
        spare: list[list[int]] = [[]] if len(self.routes) < self.network.vehicles else []
        for route in self.routes + spare:
            if (free := self._free(route)) > 0 or not amount:
                path = np.array([0, *route, 0])
                detours = cost[path[:-1], node] + cost[node, path[1:]] - cost[path[:-1], path[1:]]
                places += [(max(0, amount - free), detour, index, route) for index, detour in enumerate(detours)]
        for _, _, index, route in sorted(places, key=lambda place: place[:2]):
            if self.network.starts([*route[:index], node, *route[index:]]) is not None:
                if not route:
                    self.routes.append(route)
                route.insert(index, node)
                return route
        return None
