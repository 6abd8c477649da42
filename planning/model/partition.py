"""Recombining for one day with fixed quantities: set partitioning, over thousands of shifts at once.

The matrix goes straight to HiGHS, as Pyomo would take longer to write it than HiGHS takes to solve it.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate, chain

import numpy as np
from scipy.sparse import csc_array

from planning.budget import Budget
from planning.model.columns import Column, Tariff, cheapest, shifts_in
from planning.model.highs import BRANCHING_ONLY, Matrices, branch, relaxation
from planning.network import Floats, Network
from planning.schedule import Schedule, Shift
from planning.summaries import join_loads, stop_load
from planning.timing import cost_of

_GATHERING_SHARE = 0.3  # of the time, at most
_SPARE_TRUCKS = 2  # with this many more than the best plan uses, a kind will hardly run out
_FIRST_COLUMNS = 300  # on two mixed fleets of 125 sites, these were settled at once and twice as many took seconds
_MOST_COLUMNS, _MOST_NODES = 600, 200  # what stands in for the clock where the budget is in iterations
# Once it has presolved a denser model, HiGHS 1.16 may not look at its clock for seconds. On twelve one-day instances
# it overran from 29,000 entries on, and found every gain below 17,000.
_MOST_PRESOLVED_ENTRIES = 20_000


class _Calls:
    """What a visit to each node involves."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.quantity = network.top[:, 0] - network.level
        collected = self.quantity * network.cylinders
        collected[network.item_of] = [order.collect for order in network.orders]
        self.loads = list(
            map(stop_load, self._by_node(network.size * self.quantity), self._by_node(network.size * collected))
        )
        saving = np.where(network.managed, network.lost_price[:, 0], -network.holding[:, 0]) * self.quantity
        saving[network.item_of] += network.late_price[:, 1] - network.late_price[:, 0]
        self.saving = saving  # by item, of serving it
        self.worth = np.array(self._by_node(saving))
        self.carried = np.logical_and.reduceat(network.carries, network.first_item[:-1])  # by node and kind

    def _by_node(self, values: Floats) -> list[float]:
        return list(np.bincount(self.network.node_of, values).tolist())

    def peak_load(self, shift: Shift) -> float:
        return max(reduce(join_loads, (self.loads[node] for node, _ in trip)).peak for trip in shift.trips)

    def missed(self, schedule: Schedule) -> float:
        """The price of what the schedule leaves undone."""
        network = self.network
        undone = 1 - schedule.deliver[:, 0] / np.maximum(1, self.quantity)
        undone[network.item_of] = schedule.order_days > 0
        return float(self.saving @ undone)

    def schedule(self, shifts: list[Shift]) -> Schedule:
        served = np.isin(self.network.node_of, [node for shift in shifts for node in shift.nodes])
        deliver = (self.quantity * served).astype(np.int64)[:, None]
        return Schedule([shifts], deliver, np.where(served[self.network.item_of], 0, 1))


def partition(network: Network, best: Schedule, others: Sequence[Schedule], budget: Budget, seed: int) -> Schedule:
    """The cheapest shifts that visit each node once, or else `best`."""
    calls, own = _Calls(network), [shift for _, shift in shifts_in(best)]
    columns = cheapest(_offers(calls, own, others, budget.part(_GATHERING_SHARE)))
    in_best = {Column(0, shift, 0.0).stops for shift in own}
    start = [index for index, column in enumerate(columns) if column.stops in in_best]
    if len(columns) == len(start):
        return best
    chosen = _choose(set_partitioning(calls, columns), len(columns), start, budget, seed)
    mixed = calls.schedule([columns[index].shift for index in chosen])

    def merit(schedule: Schedule) -> float:
        return calls.missed(schedule) + sum(cost_of(network, shift) for _, shift in shifts_in(schedule))

    return min(best, mixed, key=merit)


def _offers(calls: _Calls, own: Sequence[Shift], others: Sequence[Schedule], budget: Budget) -> Iterator[Column]:
    """Each shift on the trucks that can take it, from the cheapest up to the first of which there are plenty."""
    network, tariff, used = calls.network, Tariff(calls.network), Counter(shift.kind for shift in own)
    plenty = [len(kind.trucks) >= used[number] + _SPARE_TRUCKS for number, kind in enumerate(network.kinds)]
    met = dict.fromkeys(chain(own, (shift for other in others for _, shift in shifts_in(other))))
    for count, shift in enumerate(met):
        if count >= len(own) and not budget.seconds_left():
            return
        fitting = (tariff.capacity >= calls.peak_load(shift)) & calls.carried[shift.nodes].all(axis=0)
        untimed = tariff.untimed_costs(0, shift)
        kinds = np.flatnonzero(fitting & (untimed < np.inf)).tolist()
        costs = {kind: untimed.item(kind) + tariff.time_cost(shift, kind) for kind in kinds}
        enough = min((cost for kind, cost in costs.items() if plenty[kind]), default=math.inf)
        for kind, cost in costs.items():
            if cost < math.inf and (cost <= enough or (count < len(own) and kind == shift.kind)):
                yield Column(0, Shift(kind, shift.trips), cost)


def set_partitioning(calls: _Calls, columns: Sequence[Column]) -> Matrices:
    """A row for each node, which is visited once, and one for each kind, which has only so many trucks.

    After the shifts comes a column for each node, for leaving it out.
    """
    network, nodes = calls.network, len(calls.network.site)
    entries = [[*sorted(column.shift.nodes), nodes + column.shift.kind] for column in columns]
    entries += [[node] for node in range(nodes)]
    rows = np.fromiter(chain.from_iterable(entries), np.int32)
    starts = np.fromiter(accumulate(map(len, entries), initial=0), np.int32)
    matrix = csc_array((np.ones(len(rows)), rows, starts), shape=(nodes + len(network.kinds), len(entries)))
    cost = np.concatenate([[column.cost for column in columns], calls.worth])
    trucks = [len(kind.trucks) for kind in network.kinds]
    return Matrices(cost, 0.0, matrix, np.array([1.0] * nodes + [0.0] * len(trucks)), np.array([1.0] * nodes + trucks))


def _choose(whole: Matrices, shifts: int, start: Sequence[int], budget: Budget, seed: int) -> list[int]:
    """Branch over the columns with the lowest reduced costs, then over more, until no other could help."""
    chosen = np.zeros(len(whole.cost))
    chosen[start] = 1
    left_out = 1 - (whole.matrix @ chosen)[: len(chosen) - shifts]
    chosen[shifts:] = left_out
    zeros, ones = np.zeros_like(chosen), np.ones_like(chosen)
    floor, reduced_costs = relaxation(whole.load(zeros, ones * np.inf, budget, seed, presolve="off"))
    ranked, count = np.argsort(reduced_costs, kind="stable"), _FIRST_COLUMNS
    limits = {} if budget.iterations == math.inf else {"mip_max_nodes": _MOST_NODES}
    while floor > -math.inf and budget.seconds_left():
        useful = int(np.sum(np.array(reduced_costs) < whole.cost @ chosen - floor))
        kept = np.union1d(ranked[: min(count, useful)], np.flatnonzero(chosen))
        part = whole._replace(cost=whole.cost[kept], matrix=whole.matrix[:, kept])
        presolve = "choose" if part.matrix.nnz <= _MOST_PRESOLVED_ENTRIES else "off"
        highs = part.load(zeros[kept], ones[kept], budget, seed, presolve=presolve, **BRANCHING_ONLY, **limits)
        if branch(highs, range(len(kept)), dict(enumerate(chosen[kept]))).value < whole.cost @ chosen:
            chosen[kept] = np.round(highs.getSolution().col_value)
        if count >= useful or (limits and count >= _MOST_COLUMNS):
            break
        count *= 2
    return list(np.flatnonzero(chosen[:shifts]).tolist())
