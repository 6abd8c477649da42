"""One annealing walk, as Python sees it."""

import time

import numpy as np

from planning.network import Network
from planning.schedule import Schedule, Shift, Trip, Visit
from planning.search.annealing import START, Walk, adopt, anneal, load
from planning.search.mix import mix_for
from planning.search.pace import PACE
from planning.search.scratch import new_scratch
from planning.search.state import NOWHERE, STOP, State, new_state
from planning.search.tables import Records, Tables

_NO_NODES = np.zeros(0, np.int64)
# Set by hand.
_MISSES_A_PART = 4  # the highest price of overload, in dearest misses, so that overloading never pays at that price
_CLOSED_ROAD = 10  # usual round trips a stop. A longer trip uses a road that is priced as closed
_LEAST_OF_FIXED_COST = 0.01  # a stop counts for this share of a truck's day at least


class Walker:
    def __init__(self, network: Network, tables: Tables, random: np.random.Generator, start: Schedule | None) -> None:
        self.tables, self.random, self.iterations = tables, random, 0
        self.seconds = 0.0
        self.seen: list[Schedule] = []
        pace = np.zeros(1, PACE)
        pace["highest_price"] = _MISSES_A_PART * _dearest_miss(network)
        now, kept, best = (new_state(tables) for _ in range(3))
        self.walk = Walk(tables, now, kept, best, new_scratch(tables), pace, mix_for(network, tables))
        self._load(start or Schedule.idle(network))
        if start is None:
            anneal(self.walk, self._first_come(), _NO_NODES, 0, 0.0, self._seed())
        if now.totals["overload"][0] or now.totals["late"][0]:  # a start may be that; a best plan may not
            best.totals["cost"] = np.inf
        self.scale = self._cost_of_a_stop(network)
        usual_drop = np.median(tables.node_days["most"][1:][tables.node_days["open"][1:] > 0])
        pace["usual_price"] = self.scale / max(1.0, float(usual_drop))
        pace["price"] = pace["highest_price" if self.runs_short else "usual_price"]

    def _wanting(self) -> Records:
        """The nodes with unmet demand, overflow or a late order."""
        items = self.tables.items
        return items["node"][self.walk.kept.item_cost - items["least"] >= self.tables.overflow_price]

    @property
    def runs_short(self) -> bool:
        return len(self._wanting()) > 0

    def _seed(self) -> int:
        return int(self.random.integers(2**32))

    def _load(self, start: Schedule) -> None:
        trips, stops, first_window = [], [], self.tables.nodes["first_window"]
        for day, shifts in enumerate(start.shifts):
            for shift in shifts:
                for number, trip in enumerate(shift.trips):
                    stops += [(node, first_window[node] + window, 0.0) for node, window in trip]
                    trips.append((day, shift.kind, number == 0, len(stops)))
        deliver, order_days = (np.array(part, np.int64, order="C") for part in (start.deliver, start.order_days))
        load(self.walk, np.array(trips, START), np.array(stops, STOP), deliver, order_days)

    def _first_come(self) -> Records:
        """The nodes at random, but those that can wait beyond the horizon last, when there are trips to join."""
        items, nodes = self.tables.items, self.random.permutation(np.arange(1, len(self.tables.nodes)))
        can_wait = (items["lasts"] == self.tables.horizon) & (items["has_orders"] == 0)
        node_can_wait = np.logical_and.reduceat(can_wait, self.tables.nodes["first_item"])
        return nodes[np.argsort(node_can_wait[nodes], kind="stable")]

    def _cost_of_a_stop(self, network: Network) -> float:
        """The size of a typical change in cost, from which temperatures and prices take their unit."""
        now, kinds = self.walk.now, self.tables.kinds
        round_trip = np.median((network.distance[0] + network.distance[:, 0])[1:])
        on_open_roads = now.trips["length"] <= _CLOSED_ROAD * round_trip * now.trips["size"]
        trips, shifts = now.trips[(now.trips["size"] > 0) & on_open_roads], now.shifts[now.shifts["trips"] > 0]
        if len(trips):
            driving = (kinds["distance_cost"][now.shifts["kind"][trips["shift"]]] * trips["length"]).sum()
            wages = (kinds["time_cost"][shifts["kind"]] * shifts["paid"]).sum()
            per_stop = (driving + wages) / trips["size"].sum()
        else:
            per_stop = kinds["distance_cost"].mean() * round_trip / 2
        per_unit = max(network.weight[1:].mean(), np.abs(network.holding[1:]).mean())
        return float(max(per_stop, per_unit, _LEAST_OF_FIXED_COST * kinds["fixed_cost"].mean(), 1e-9))

    @property
    def warm_temperature(self) -> float:
        return float(self.walk.mix["warm_temperature"][0])

    @property
    def best_cost(self) -> float:
        return float(self.walk.best.totals["cost"][0])

    @property
    def cost(self) -> float:
        totals = self.walk.kept.totals[0]
        return float(totals["cost"] + self.walk.pace["price"][0] * totals["overload"])

    def step(self, iterations: int, temperature: float) -> None:
        started = time.perf_counter()
        anneal(self.walk, _NO_NODES, self._wanting(), iterations, temperature, self._seed())
        self.iterations += iterations
        self.seconds += time.perf_counter() - started

    @property
    def speed(self) -> float:
        return self.iterations / max(self.seconds, 1e-6)

    def follow(self, other: "Walker") -> None:
        """Go on from where the other stands."""
        adopt(self.walk, other.walk.kept)
        self.walk.pace["price"] = other.walk.pace["price"]

    def return_to_best(self) -> None:
        adopt(self.walk, self.walk.best)

    def best(self) -> Schedule:
        return self._schedule(self.walk.best)

    def current(self) -> Schedule:
        """Where the walk stands. Its trucks may be overloaded."""
        return self._schedule(self.walk.kept)

    def _schedule(self, state: State) -> Schedule:
        tables = self.tables
        first_window, sizes, following = tables.nodes["first_window"], state.trips["size"], state.trips["next"]

        def trip_of(trip: int) -> Trip:
            stops = state.stops[trip, 1 : sizes[trip] + 1]
            return tuple(map(Visit, stops["node"].tolist(), (stops["window"] - first_window[stops["node"]]).tolist()))

        shifts: list[list[Shift]] = [[] for _ in range(tables.horizon)]
        for day, kind, trip in state.shifts[state.shifts["trips"] > 0][["day", "kind", "first"]].tolist():
            trips = []
            while trip != NOWHERE:
                trips.append(trip_of(trip))
                trip = following[trip]
            shifts[day].append(Shift(kind, tuple(trips)))
        order_days, (items, days) = np.full(len(tables.orders), tables.horizon), np.nonzero(state.lines["order"] >= 0)
        order_days[state.lines["order"][items, days]] = days
        collect = (state.lines["quantity"] + state.lines["surplus"]) * tables.items["counts_empties"][:, None]
        return Schedule(shifts, state.lines["quantity"].astype(np.int64), order_days, collect.astype(np.int64))


def _dearest_miss(network: Network) -> float:
    """The most that can hang on the last bit of room in a truck: a smallest drop, or a whole order."""
    return float(
        max(network.lost_price.max() * max(1.0, network.min_drop.max()), network.late_price[:, -1].max(initial=0))
    )
