"""One day on a fleet that can serve every site, but only if the right large loads share trucks."""

import numpy as np
import pytest

from planning import Problem, check, solve
from planning.dispatch import dispatch
from planning.network import Network
from planning.search.tables import tabulate
from planning.search.walker import Walker

# Two of the three smallest must share a rigid, and the third go on the trailer with three that leave it room.
BULKY = [59, 63, 66, 75, 80, 85, 88, 90, 93, 95, 97, 100]
TRAILER, RIGID, VAN = 320, 130, 50


def tight_fleet(seed, rigids=7):
    random = np.random.default_rng(seed)
    loads = [*BULKY, *random.integers(1, 10, 60).tolist()]
    places = random.uniform(0, 100, (len(loads) + 1, 2))
    capacities = [TRAILER, *[RIGID] * rigids, *[VAN] * 8]
    return Problem.from_dict(
        {
            "horizon": 1,
            "trucks": [{"id": f"t{n}", "capacity": capacity} for n, capacity in enumerate(capacities)],
            "customers": [
                {"id": f"s{n}", "capacity": load, "full": 0, "demand": [load]} for n, load in enumerate(loads)
            ],
            "cost": np.linalg.norm(places[:, None] - places, axis=2).round().tolist(),
        }
    )


@pytest.mark.parametrize("seed", range(8))
def test_every_site_is_served(seed):
    assert solve(tight_fleet(seed), engine="search", iterations=150_000).shortages == ()


def test_a_repacks_claimed_cost_is_the_true_one():
    network = Network(tight_fleet(0, rigids=5))
    walker = Walker(network, tabulate(network, 100, 0), np.random.default_rng(0), None)
    walker.walk.mix["repack"] = 1
    costs = set()
    for _ in range(200):
        walker.step(1, 5 * walker.scale)
        totals = walker.walk.kept.totals[0]
        if not totals["overload"]:
            true = network.merit(check(network.problem, dispatch(network, walker.current())))
            costs.add(true)
            assert totals["cost"] == pytest.approx(true, abs=1e-4)
    assert len(costs) > 15
