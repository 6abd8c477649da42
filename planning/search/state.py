"""A plan under search, and the journal that lets a move be kept or undone in the time it took to make."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planning.search.compiling import inline, integer, kernel
from planning.search.tables import Records, Tables, record
from planning.summaries import Span

NOWHERE = NO_DAY = integer(-1)
LEAST_GAIN = 1e-7  # a smaller change in cost is taken for rounding

# leg: the distance to the next stop. window: its row in the tables.
STOP = np.dtype([("node", "u4"), ("window", "u4"), ("leg", "f8")])
SPAN = record(" ".join(Span._fields))
# load: the most on board at once. fetchers: stops that may take on more than they hand over. next: the next trip.
TRIP = record("length delivered load capacity", "size fetchers shift next")
# least: the paid time that its span promises. paid: the same, until its breaks are placed.
SHIFT = record("cost length least paid", "day kind trips first late stale unplaced")
VISIT = record("delivered collected", "trip fetches")
# left and cost: of the day, as `reprice` last found them. surplus: empties collected beyond one for one.
# keeps: empties that the site should keep from that visit, as far as it can.
# one_more, one_less: the cost of taking a unit from the stock's next visit, or of leaving one to it; NaN until asked.
LINE = record("quantity left cost surplus keeps one_more one_less", "order")
BOUNDS = record("lowest highest")
TOTALS = record("cost overload", "late changed_shifts changed_nodes")


class State(NamedTuple):
    """Each day has `tables.shifts` shifts, which any truck can take, and each shift `tables.trips` trips.

    A trip's stops are the depot, its calls, and the depot again. Trips in use are chained from their shift's `first`.
    """

    stops: Records  # by trip and position
    before: Records  # the span from the shift's departure up to and with each stop
    after: Records  # the span from each stop to the shift's return
    trips: Records
    shifts: Records
    visits: Records  # by node and day, in truck space
    lines: Records  # by item and day
    item_cost: NDArray[np.float64]
    shipped: NDArray[np.float64]  # by product and day
    spare: NDArray[np.int64]  # trucks at home, by day and kind
    in_use: NDArray[np.int64]  # by day: no shift from this number on has had a stop
    totals: Records
    crowds: Records  # by day: working space for `settle_empties`
    # The journal: what the move under way has changed.
    changed_shifts: NDArray[np.int64]
    changed_nodes: NDArray[np.int64]
    shift_is_changed: NDArray[np.bool_]
    node_is_changed: NDArray[np.bool_]


def new_state(tables: Tables) -> State:
    nodes, shifts = len(tables.nodes), np.zeros(tables.horizon * tables.shifts, SHIFT)
    shifts["day"], shifts["kind"], shifts["first"] = np.arange(len(shifts)) // tables.shifts, NOWHERE, NOWHERE
    trips = np.zeros(len(shifts) * tables.trips, TRIP)
    trips["shift"], trips["next"] = np.arange(len(trips)) // tables.trips, NOWHERE
    visits, lines = np.zeros(tables.node_days.shape, VISIT), np.zeros(tables.days.shape, LINE)
    visits["trip"], lines["order"] = NOWHERE, NOWHERE
    visits["collected"], visits["fetches"] = tables.node_days["pickup"], tables.node_days["fetches"]
    places = len(trips), tables.most_stops + 2
    return State(
        stops=np.zeros(places, STOP),
        before=np.zeros(places if tables.timed else (1, 1), SPAN),
        after=np.zeros(places if tables.timed else (1, 1), SPAN),
        trips=trips,
        shifts=shifts,
        visits=visits,
        lines=lines,
        item_cost=np.zeros(len(tables.items)),
        shipped=np.zeros_like(tables.supply),
        spare=tables.trucks.copy(),
        in_use=np.zeros(tables.horizon, np.int64),
        totals=np.zeros(1, TOTALS),
        crowds=np.zeros(tables.horizon, BOUNDS),
        changed_shifts=np.zeros(len(shifts), np.int64),
        changed_nodes=np.zeros(nodes, np.int64),
        shift_is_changed=np.zeros(len(shifts), bool),
        node_is_changed=np.zeros(nodes, bool),
    )


@inline
def priced(state: State, price: float) -> float:
    """Its cost, with overload at that price."""
    return state.totals[0].cost + price * state.totals[0].overload


@inline
def note_shift(state: State, shift: int) -> None:
    if not state.shift_is_changed[shift]:
        state.shift_is_changed[shift] = True
        state.changed_shifts[state.totals[0].changed_shifts] = shift
        state.totals[0].changed_shifts += 1


@inline
def note_node(state: State, node: int) -> None:
    if not state.node_is_changed[node]:
        state.node_is_changed[node] = True
        state.changed_nodes[state.totals[0].changed_nodes] = node
        state.totals[0].changed_nodes += 1


@inline
def _copy_row(source: Records, target: Records, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@kernel
def _copy_shift(tables: Tables, source: State, target: State, shift: int) -> None:
    target.shifts[shift] = source.shifts[shift]
    for trip in range(shift * tables.trips, (shift + 1) * tables.trips):
        if source.trips[trip].size or target.trips[trip].size:
            target.trips[trip] = source.trips[trip]
            places = source.trips[trip].size + 2
            _copy_row(source.stops[trip], target.stops[trip], places)
            if tables.timed:
                _copy_row(source.before[trip], target.before[trip], places)
                _copy_row(source.after[trip], target.after[trip], places)


@inline
def _copy_day(source: State, target: State, day: int) -> None:
    target.in_use[day] = source.in_use[day]
    _copy_row(source.spare[day], target.spare[day], source.spare.shape[1])


@kernel
def _copy_node(tables: Tables, source: State, target: State, node: int) -> None:
    _copy_row(source.visits[node], target.visits[node], tables.horizon)
    for item in range(tables.nodes[node].first_item, tables.nodes[node].end_item):
        target.item_cost[item] = source.item_cost[item]
        _copy_row(source.lines[item], target.lines[item], tables.horizon)


@inline
def _copy_totals(tables: Tables, source: State, target: State) -> None:
    theirs, ours = source.totals[0], target.totals[0]
    ours.cost, ours.overload, ours.late = theirs.cost, theirs.overload, theirs.late
    for product in range(len(source.shipped) * tables.scarce):
        _copy_row(source.shipped[product], target.shipped[product], tables.horizon)


@kernel
def copy_changes(tables: Tables, source: State, target: State, journal: State) -> None:
    """Copy what the journal of either state lists, and clear it."""
    totals = journal.totals[0]
    for shift in journal.changed_shifts[: totals.changed_shifts]:
        _copy_shift(tables, source, target, shift)
        _copy_day(source, target, source.shifts[shift].day)
        journal.shift_is_changed[shift] = False
    for node in journal.changed_nodes[: totals.changed_nodes]:
        _copy_node(tables, source, target, node)
        journal.node_is_changed[node] = False
    totals.changed_shifts = totals.changed_nodes = 0
    _copy_totals(tables, source, target)


@kernel
def copy_state(tables: Tables, source: State, target: State) -> None:
    for day in range(tables.horizon):
        first = day * tables.shifts
        for shift in range(first, first + max(source.in_use[day], target.in_use[day])):
            _copy_shift(tables, source, target, shift)
        _copy_day(source, target, day)
    for node in range(len(tables.nodes)):
        _copy_node(tables, source, target, node)
    _copy_totals(tables, source, target)


@kernel
def pass_on_journal(source: State, target: State) -> None:
    """List in the target's journal all that the source's lists."""
    for shift in source.changed_shifts[: source.totals[0].changed_shifts]:
        note_shift(target, shift)
    for node in source.changed_nodes[: source.totals[0].changed_nodes]:
        note_node(target, node)
