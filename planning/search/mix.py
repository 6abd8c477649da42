"""How often each move is made. No move is tried where it cannot help.

`rerouted`, `strings`, `redate`, `refit` and `retruck` were tried at one other value each, in a few noisy runs: on
mixed-fleet and DIMACS instances outside the benchmarks' samples, or on one night of two invented depots. The rest are
set by hand, or were tuned for equal trucks.

Where stock that is left has a value, as on a depot's night, every truck leaves full and the hard choice is which trips
to drive. The values for that case were chosen together, on twelve nights of three invented depots.
"""

import numpy as np

from planning.network import Network
from planning.search.tables import Records, Tables, record

# redate, then one of retruck, rehouse and relink, are the chances of those moves. What follows them, or stands alone,
# is a replan with chance `replan` and otherwise a reroute of about `rerouted` stops in up to `strings` strings.
# refit: the chance of choosing trucks anew afterwards. blink: that the move overlooks some places.
# whole_trip: that it takes out all of a trip. adjusts: whether quantities are worth shifting.
# feasible_share: of moves that should end without overload; 0.2 is from Vidal et al. (2012).
# space_value: what a part of truck space typically earns by filling a stock further, or 0.
# repack: the chance of that move while some node runs short. Chosen on X115-HVRP and invented fleets like it.
# warm_temperature: at which a walk sets out from last night's plan, in costs of a stop.
MIX = record(
    "redate retruck rehouse relink replan refit blink whole_trip feasible_share space_value warm_temperature repack",
    "rerouted strings adjusts",
)


def mix_for(network: Network, tables: Tables) -> Records:
    only_routes = network.has_fixed_quantities and not tables.small
    unlike_trucks, has_breaks = len(network.kinds) > 1, network.timed and network.problem.breaks is not None
    pays_by_the_day = any(kind.fixed_cost for kind in network.kinds)
    mix = np.zeros(1, MIX)
    mix["space_value"] = space_value = 0.0 if tables.small or only_routes else _space_value(network)
    if network.days > 1:
        mix["redate"] = 0.03 if space_value else 0.01 if tables.small or pays_by_the_day else 0.002
    mix["whole_trip"], mix["feasible_share"] = (0.04, 0.4) if space_value else (0.01, 0.2)
    mix["warm_temperature"] = 0.3 if space_value else 0.1  # a cool walk can hardly rearrange trucks that are all full
    mix["retruck"] = 0.04 * unlike_trucks
    mix["rehouse"] = (0.06 if tables.small else 0.03) * (unlike_trucks or tables.trips > 1)
    mix["relink"] = 0.15 if only_routes else 0.27
    mix["replan"] = 0.03 if only_routes else 0.45
    mix["repack"] = 0.25 * (only_routes and _packing_matters(network))
    mix["refit"] = 0.2 * unlike_trucks
    # A place may look cheapest and yet leave no room for a break, so then the next best must get its turn.
    mix["blink"] = 0.3 if tables.small else 0.1 if has_breaks or only_routes else 0.02
    mix["rerouted"], mix["strings"] = (10, 4) if only_routes else (7, 3)
    mix["adjusts"] = not only_routes
    return mix


def _packing_matters(network: Network) -> bool:
    """Whether one day's fixed loads might all fit the fleet, though some take over half of a truck."""
    loads = np.bincount(network.node_of, network.size * (network.top[:, 0] - network.level))
    space = sum(kind.capacity * kind.trips * len(kind.trucks) for kind in network.kinds)
    return bool(loads.sum() <= space and 2 * loads.max() > min(kind.capacity for kind in network.kinds))


def _space_value(network: Network) -> float:
    values = [stock.terminal_value / network.size[item] for item, stock in enumerate(network.stocks, 1)]
    of_stocks = np.array(values)[network.managed[1:]]
    return network.problem.alpha * float(np.median(of_stocks)) if len(of_stocks) else 0.0
