"""The problem in the form that the kernels read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planning.network import Floats, Network
from planning.search.targets import regret, target_levels
from planning.summaries import Hours

Records = Any  # a structured array: Numba reads its fields as attributes, which NumPy's types cannot express
Flags = NDArray[np.bool_]

_NEIGHBOURS = 80  # of a node, among which a move looks. Set by hand
_MOST_PLACES = 2_000_000  # for stops on all trips together, which keeps a timed walk under 700 MB
_ALWAYS_ROOM = 50  # stops on a trip
_SMALL = 150  # up to this many levels over all stocks, there is time to get every quantity exactly right


def record(floats: str = "", integers: str = "") -> np.dtype[Any]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


# A pair named first_... and end_... is a range of rows in another table.
# appetite: the truck space that it takes over the horizon. closes: the end of its last window.
NODE = record("service closes appetite", "site first_item end_item first_window end_window")
# most: the space that it could take. pickup: the space of a crowded site's surplus empties.
# fetches: whether a stop may take on more than it hands over.
NODE_DAY = record("most pickup", "open fetches")
WINDOW = record("early late")
# least: a floor under its cost. lasts: the days until it wants a delivery.
ITEM = record(
    "level empty room weight least size min_drop appetite lasts",
    "node product managed cylinders same_day_empties counts_empties has_orders first_order end_order",
)
# lost: the price of a unit of unmet demand. skip: the price of no visit. most: what the largest truck holds.
ITEM_DAY = record("demand top safety holding lost skip regret most", "open first_target end_target")
ORDER = record("quantity collect")
# minds_time: whether being on time at each stop is not all that counts.
KIND = record("capacity distance_cost time_cost fixed_cost reload_time " + " ".join(Hours._fields), "trips minds_time")


class Tables(NamedTuple):
    distance: Floats
    distance_in: Floats  # transposed, so that both legs of a detour read along a row
    time: Floats
    time_in: Floats
    near: NDArray[np.int32]
    nodes: Records
    node_days: Records
    windows: Records
    items: Records
    days: Records  # by item and day
    targets: Floats
    orders: Records
    late_price: Floats  # by order and day, with one more column for never
    kinds: Records
    trucks: NDArray[np.int64]  # by day and kind
    carries: Flags  # by item and kind
    carries_all: Flags  # by node and kind
    supply: Floats
    sizes: Floats
    overflow_price: float
    opens: float  # when the first truck may leave
    closes: float
    horizon: int
    shifts: int  # the most on one day
    trips: int  # the most in one shift
    most_stops: int  # on one trip
    timed: bool
    symmetric: bool
    scarce: bool
    small: bool
    shared_stops: bool  # whether a site with several windows has several calls
    choosy: bool  # whether some truck may not carry some item


def tabulate(network: Network, most_of_a_kind: int, longest_trip: int) -> Tables:
    """There is room for `longest_trip` stops on a trip in any case."""
    kinds, small = network.kinds, bool(network.top[network.managed].max(axis=1).sum() <= _SMALL)
    trucks = np.array([min(len(kind.trucks), most_of_a_kind) * np.array(kind.days) for kind in kinds], np.int64).T
    opens, closes = min(kind.hours.starts for kind in kinds), max(kind.hours.ends for kind in kinds)
    targets, counts = target_levels(network, every_level=small)
    counts_empties = _counts_empties(network, small)
    late_price, items = _late_price(network), _items(network, counts_empties)
    shifts, trips = int(trucks.sum(axis=1).max()), min(max(kind.trips for kind in kinds), len(network.nodes))
    all_trips = network.days * shifts * trips
    # An item that no truck carries is never on board, and so keeps no truck away from its node.
    harmless = network.carries | ~network.carries.any(axis=1, keepdims=True)
    return Tables(
        *_both_ways(network.distance),
        *_both_ways(network.time),
        near=_neighbours(network),
        nodes=_nodes(network, items["appetite"]),
        node_days=_node_days(network, counts_empties),
        windows=np.array([window for windows in network.windows for window in windows], WINDOW),
        items=items,
        days=_item_days(network, counts),
        targets=targets,
        orders=np.array([(order.quantity, order.collect) for order in network.orders], ORDER),
        late_price=late_price,
        kinds=_kinds(network, opens, closes),
        trucks=trucks.copy(),
        carries=network.carries,
        carries_all=np.logical_and.reduceat(harmless, network.first_item[:-1]),
        supply=network.supply,
        sizes=np.unique(network.size[network.managed]),
        overflow_price=network.overflow_price,
        opens=float(opens),
        closes=float(closes),
        horizon=network.days,
        shifts=shifts,
        trips=trips,
        most_stops=max(
            longest_trip, min(_most_stops(network, closes - opens), max(_ALWAYS_ROOM, _MOST_PLACES // all_trips))
        ),
        timed=network.timed,
        symmetric=network.symmetric,
        scarce=network.scarce,
        small=small,
        shared_stops=any(len(network.windows[node]) > 1 for node in np.flatnonzero(np.diff(network.site) == 0)),
        choosy=not network.carries[1:].all(),
    )


def _both_ways(matrix: Floats) -> tuple[Floats, Floats]:
    forth, back = matrix.view(), matrix.view() if np.array_equal(matrix, matrix.T) else matrix.T.copy()
    forth.flags.writeable = back.flags.writeable = False  # always, or Numba would compile for each case
    return forth, back


def _neighbours(network: Network) -> NDArray[np.int32]:
    """Each node itself, then the others by distance."""
    distance = np.minimum(network.distance, network.distance.T)[:, 1:]
    np.fill_diagonal(distance[1:], -1)
    count = min(_NEIGHBOURS, distance.shape[1])
    nearest = np.sort(np.argpartition(distance, count - 1, axis=1)[:, :count], axis=1)
    order = np.argsort(np.take_along_axis(distance, nearest, axis=1), axis=1, kind="stable")
    return (np.take_along_axis(nearest, order, axis=1) + 1).astype(np.int32)


def _by_node(network: Network, by_item: Floats) -> Floats:
    return np.add.reduceat(by_item, network.first_item[:-1])


def _nodes(network: Network, appetite: Floats) -> Records:
    nodes, windows = np.zeros(len(network.site), NODE), np.cumsum([0, *map(len, network.windows)])
    nodes["service"], nodes["site"], nodes["appetite"] = network.service, network.site, _by_node(network, appetite)
    nodes["closes"] = [max(late for _, late in windows) for windows in network.windows]
    nodes["first_item"], nodes["end_item"] = network.first_item[:-1], network.first_item[1:]
    nodes["first_window"], nodes["end_window"] = windows[:-1], windows[1:]
    return nodes


def _node_days(network: Network, counts_empties: Flags) -> Records:
    units = np.minimum(network.largest_load, network.top - np.maximum(0, network.undisturbed))
    np.maximum.at(units, network.item_of, np.array([order.collect for order in network.orders])[:, None])
    days = np.zeros((len(network.site), network.days), NODE_DAY)
    days["most"] = _by_node(network, network.size[:, None] * units)
    days["pickup"] = _by_node(network, (network.size * ~counts_empties)[:, None] * network.pickup)
    days["open"] = _by_node(network, network.open.astype(float)) > 0
    returns_more = np.zeros(len(network.size))
    returns_more[network.item_of] = [order.collect > order.quantity for order in network.orders]
    days["fetches"] = days["pickup"] + _by_node(network, returns_more + counts_empties)[:, None] > 0
    return days


def _counts_empties(network: Network, small: bool) -> Flags:
    """The stocks that do not simply swap one for one; see `planning.search.empties`."""
    fetches = bool(network.excess.any()) or any(order.collect > order.quantity for order in network.orders)
    return network.cylinders & (network.has_orders | (small and fetches))


def _items(network: Network, counts_empties: Flags) -> Records:
    items = np.zeros(len(network.size), ITEM)
    for name in ("level", "empty", "room", "weight", "size", "min_drop", "product", "managed", "cylinders"):
        items[name] = getattr(network, name)
    items["node"], items["same_day_empties"] = network.node_of, network.same_day_empties
    items["counts_empties"] = counts_empties
    items["first_order"], items["end_order"] = network.first_order[:-1], network.first_order[1:]
    items["has_orders"] = network.has_orders
    items["least"] = (np.minimum(0, network.holding) * np.maximum(0, network.top - network.demand)).sum(axis=1)
    items["appetite"] = network.size * np.where(network.managed, network.demand.sum(axis=1) + 0.5, network.room)
    items["lasts"] = (network.undisturbed - network.demand >= network.safety.clip(min=0)).cumprod(axis=1).sum(axis=1)
    return items


def _item_days(network: Network, targets: NDArray[np.int64]) -> Records:
    days = np.zeros(network.demand.shape, ITEM_DAY)
    for name in ("demand", "top", "safety", "holding", "open"):
        days[name] = getattr(network, name)
    days["lost"], days["regret"], days["most"] = network.lost_price, regret(network), network.largest_load
    days["skip"] = network.pickup * network.overflow_price
    days["end_target"] = targets.cumsum().reshape(targets.shape)
    days["first_target"] = days["end_target"] - targets
    return days


def _late_price(network: Network) -> Floats:
    """Infinite on days that cannot be, and less what no plan avoids, which would only cost precision."""
    prices = network.late_price.copy()
    for price, order, item in zip(prices, network.orders, network.item_of, strict=True):
        fits = network.open[item] & (network.largest_load[item] >= max(order.quantity, order.collect))
        price[:-1][~fits | (0 < order.quantity < network.min_drop[item])] = np.inf
        if order.collect and network.managed[item] and not network.cylinders[item]:
            price[:-1] = np.inf
    return prices - prices.min(axis=1, keepdims=True)


def _kinds(network: Network, opens: float, closes: float) -> Records:
    rows = [
        (
            *(kind.capacity, kind.distance_cost, kind.time_cost, kind.fixed_cost, kind.reload_time),
            *kind.hours,
            min(kind.trips, len(network.nodes)),
            kind.minds_duration or (kind.hours.starts, kind.hours.ends) != (opens, closes),
        )
        for kind in network.kinds
    ]
    return np.array(rows, KIND)


def _most_stops(network: Network, longest: float) -> int:
    """Memory grows with this, so it is cut to the stops whose service alone would fill the day."""
    _, first, calls = np.unique(network.site[1:], return_index=True, return_counts=True)
    sites = np.searchsorted(np.sort(network.service[1:][first]).cumsum(), longest, side="right") + 1
    return int(min(len(network.nodes), np.sort(calls)[::-1][:sites].sum() + 1))
