"""A plan in plain Python: it repairs a warm start or builds one greedily, with no compiler or solver to fail."""

from collections.abc import Sequence

import numpy as np

from planning.dispatch import Drop, Schedule, Tour
from planning.network import Floats, Network
from planning.plan import Plan, Route

_FLEET_SHARE = 0.85  # of the trucks' space that is promised to filling sites up; packing wastes the rest


def quick_schedule(network: Network, warm_start: Plan | None = None) -> Schedule:
    """Keep what still works of the warm start, and add whoever cannot wait for their next delivery day."""
    level, shipped, schedule = network.level.copy(), 0, []
    for day in range(network.days):
        loading = _Loading(network, day, level, network.supply[day] - shipped)
        need = _need(network, day, level)
        due = (need > 0) | (network.pickup[:, day] > 0)
        if warm_start and day < len(warm_start.days):
            loading.keep(warm_start.days[day])
        else:
            due |= _need(network, day, level - network.safety[:, day]) > 0
        # Those who would be dry today go first, and the farthest first, so that routes grow inwards.
        order = np.lexsort((-network.problem.cost[0], level >= network.demand[:, day]))
        loading.serve([node for node in order.tolist() if due[node] and network.open[node, day]], need)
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
    """One day's trucks as they are filled. `extra` is space that a stop hopes for, but yields to another's need."""

    def __init__(self, network: Network, day: int, level: Floats, supply: float) -> None:
        self.network, self.supply, self.day = network, supply, day
        self.space = np.minimum(network.top[:, day] - level, network.truck)
        self.routes: list[list[int]] = []
        self.deliver: dict[int, int] = {}
        self.extra: dict[int, float] = {}

    def tours(self) -> list[Tour]:
        return [[Drop(node, self.deliver[node]) for node in route] for route in self.routes]

    def keep(self, archived: Sequence[Route]) -> None:
        network = self.network
        for route in archived[: network.vehicles]:
            known = {network.node.get(stop.customer, 0): stop.deliver for stop in route.stops}
            nodes = [node for node in known if node and network.open[node, self.day] and node not in self.deliver]
            while nodes and network.starts(nodes) is None:
                nodes.remove(next(node for at, node in enumerate(nodes, 1) if network.starts(nodes[:at]) is None))
            if nodes:
                self.routes.append(nodes)
                self.deliver.update(dict.fromkeys(nodes, 0))
                for node in nodes:
                    self._raise_to(nodes, node, known[node])
                for node in [node for node in nodes if known[node] and not self.deliver[node]]:
                    self._remove(nodes, node)

    def serve(self, due: Sequence[int], needs: Floats) -> None:
        needs = needs.clip(0, self.space)
        new = [node for node in due if node not in self.deliver]
        spare = (
            _FLEET_SHARE * self.network.vehicles * self.network.truck - sum(self.deliver.values()) - needs[new].sum()
        )
        share = np.clip(spare / max(1, (self.space - needs)[new].sum()), 0, 1)
        for node in due:
            need = int(needs[node])
            if route := next((route for route in self.routes if node in route), None):
                self._raise_to(route, node, need)
                if self.deliver[node] >= need or not self._remove(route, node):
                    continue
            extra = share * (self.space[node] - need)
            worthwhile = min(self.space[node], self.supply) > 0 or self.network.pickup[node, self.day]
            if worthwhile and (route := self._insert(node, need, extra)):
                self.deliver[node], self.extra[node] = 0, extra
                self._raise_to(route, node, need)
        for route in list(self.routes):
            self._top_up(route)

    def _top_up(self, route: list[int]) -> None:
        added = [node for node in route if node in self.extra]
        for node in added:
            self._raise_to(route, node, self.deliver[node] + int(self.extra[node]))
        for node in added:
            self._raise_to(route, node, self.network.truck)
            if not self.deliver[node] and not self.network.pickup[node, self.day]:
                self._remove(route, node)

    def _free(self, route: Sequence[int]) -> int:
        return self.network.truck - sum(self.deliver[node] for node in route)

    def _raise_to(self, route: Sequence[int], node: int, amount: int) -> None:
        more = int(max(0, min(min(amount, self.space[node]) - self.deliver[node], self._free(route), self.supply)))
        self.deliver[node] += more
        self.supply -= more

    def _remove(self, route: list[int], node: int) -> bool:
        """Take the stop out, unless the route needs it as a short cut."""
        rest = [other for other in route if other != node]
        if rest and self.network.starts(rest) is None:
            return False
        route.remove(node)
        self.routes = [route for route in self.routes if route]
        self.supply += self.deliver.pop(node)
        return True

    def _insert(self, node: int, need: int, extra: float) -> list[int] | None:
        """Put the stop where most of its need fits, then half of its extra, and among those places at the cheapest."""
        cost, places = self.network.problem.cost, []
        spare: list[list[int]] = [[]] if len(self.routes) < self.network.vehicles else []
        for route in self.routes + spare:
            if (free := self._free(route)) > 0:
                cramped = free - sum(self.extra.get(other, 0) for other in route) < need + extra / 2
                path = np.array([0, *route, 0])
                detours = (cost[path[:-1], node] + cost[node, path[1:]] - cost[path[:-1], path[1:]]).tolist()
                places += [(max(0, need - free), cramped, detour, at, route) for at, detour in enumerate(detours)]
        for *_, at, route in sorted(places, key=lambda place: place[:3]):
            if self.network.starts([*route[:at], node, *route[at:]]) is not None:
                if not route:
                    self.routes.append(route)
                route.insert(at, node)
                return route
        return None
