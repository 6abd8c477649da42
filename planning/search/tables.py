"""The problem in the form that the kernels read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planning.network import TOLERANCE, Floats, Network

Records = Any  # a structured array: Numba reads its fields as attributes, which NumPy's types cannot express
NEIGHBOURS = 80
_SMALL = 150  # up to this many levels over all sites, there is time to get every quantity exactly right


def record(floats: str = "", integers: str = "") -> np.dtype[Any]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()])


# least: a floor under the site's stock cost. lost: the price of a unit of unmet demand. skip: the price of no visit.
SITE = record("early late service level weight total_demand least")
SITE_DAY = record("demand top safety holding lost pickup skip regret", "open first_target last_target")


class Tables(NamedTuple):
    cost: Floats
    cost_in: Floats  # transposed, so that both legs of a detour read along a row
    time: Floats
    time_in: Floats
    near: NDArray[np.int32]
    sites: Records
    days: Records
    targets: Floats
    supply: Floats
    truck: float
    horizon: int
    vehicles: int
    timed: bool
    symmetric: bool
    scarce: bool
    small: bool


def tabulate(network: Network, vehicles: int) -> Tables:
    sites, days = np.zeros(len(network.cost), SITE), np.zeros(network.demand.shape, SITE_DAY)
    sites["early"], sites["late"], sites["service"] = network.early, network.late + TOLERANCE / 2, network.service
    sites["level"], sites["weight"], sites["total_demand"] = network.level, network.weight, network.demand.sum(axis=1)
    sites["least"] = (np.minimum(0, network.holding) * np.maximum(0, network.top - network.demand)).sum(axis=1)
    for name in ("demand", "top", "safety", "holding", "open"):
        days[name] = getattr(network, name)
    days["lost"], days["regret"] = network.lost_price, _regret(network)
    days["pickup"], days["skip"] = network.pickup, network.pickup * network.overflow_price
    targets, counts = _targets(network)
    days["last_target"] = counts.cumsum().reshape(counts.shape)
    days["first_target"] = days["last_target"] - counts
    cost, time = network.cost.copy(), network.time.copy()
    cost[0, 0] = time[0, 0] = 0
    return Tables(
        *_both_ways(cost),
        *_both_ways(time),
        near=_neighbours(network),
        sites=sites,
        days=days,
        targets=targets,
        supply=network.supply,
        truck=float(network.truck),
        horizon=network.days,
        vehicles=vehicles,
        timed=network.timed,
        symmetric=network.symmetric,
        scarce=network.scarce,
        small=_is_small(network),
    )


def _is_small(network: Network) -> bool:
    return bool(network.top[1:].max(axis=1).sum() <= _SMALL)


def _both_ways(matrix: Floats) -> tuple[Floats, Floats]:
    return matrix, matrix if np.array_equal(matrix, matrix.T) else matrix.T.copy()


def _neighbours(network: Network) -> NDArray[np.int32]:
    """Each customer itself, then the others by distance."""
    cost = network.problem.cost
    distance = np.minimum(cost, cost.T)[:, 1:]
    np.fill_diagonal(distance[1:], -1)
    return (np.argsort(distance, axis=1, kind="stable")[:, :NEIGHBOURS] + 1).astype(np.int32)


def _regret(network: Network) -> Floats:
    """The most that one more unit at a day's end can cost on the days after it."""
    slope = network.holding.copy()
    if network.symmetric:
        slope += 2 * network.weight[:, None] * np.maximum(0, network.top - network.demand - network.safety)
    regret = np.zeros_like(slope)
    for day in range(network.days - 2, -1, -1):
        regret[:, day] = np.maximum(0, slope[:, day + 1] + regret[:, day + 1])
    return regret


def _targets(network: Network) -> tuple[Floats, NDArray[np.int64]]:
    """The levels worth filling a site to on each day, highest first, and how many each site and day has.

    Whatever the day of the next visit, the best level is either the one that makes the days until then cheapest,
    or, on a tight truck, the least that lasts. So their number follows the horizon and not the site's size.
    """
    top = network.top
    if _is_small(network):
        levels = np.minimum(top[:, :, None], np.arange(top.max() + 1))
    else:
        levels = np.repeat(top[:, :, None], 2 * network.days + 1, axis=2)
        for day in range(network.days):
            used = network.demand[:, day:].cumsum(axis=1)
            for span in range(1, network.days - day + 1):
                least = np.minimum(used[:, span - 1], top[:, day])
                levels[:, day, 2 * span - 1] = least
                levels[:, day, 2 * span] = _cheapest_level(network, day, used[:, :span], least)
    levels = -np.sort(-levels, axis=2)
    distinct = (np.diff(levels, axis=2, prepend=np.inf) != 0) & (levels > 0)
    return levels[distinct], distinct.sum(axis=2)


def _cheapest_level(network: Network, day: int, used: Floats, least: Floats) -> Floats:
    """Bisect, for all sites at once, for the level at which one more unit stops paying over the span."""
    span = slice(day, day + used.shape[1])
    low, high, holding = least, network.top[:, day], network.holding[:, span].sum(axis=1)
    while (low < high).any():
        middle = (low + high) // 2
        error = np.stack([middle[:, None] - used - network.safety[:, span] + more for more in (0, 1)])
        before, after = (error.clip(max=np.inf if network.symmetric else 0) ** 2).sum(axis=2)
        pays = (holding + network.weight * (after - before) < 0) & (low < high)
        low, high = np.where(pays, middle + 1, low), np.where(pays, high, middle)
    return low
