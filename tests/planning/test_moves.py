"""What each move of the search claims to change, against the checker's count of the whole plan."""

from random import Random

import numpy as np
import pytest

from benchmarks.tiny_problems import mixed_problem
from planning import Problem, check
from planning.dispatch import dispatch
from planning.network import Network
from planning.search.tables import tabulate
from planning.search.walker import Walker

MOVES = ("redate", "retruck", "rehouse", "relink", "replan", "refit", "repack")
STEPS = 60


def uncrowded(seed):
    """The search only estimates how soon a crowded site is cleared, so no site starts so."""
    data = mixed_problem(Random(seed), sites=9, days=3, trucks=3, most_items=16).to_dict()
    for stock in (stock for site in data["customers"] for stock in site.get("stocks", ())):
        stock["capacity"] = max(stock["capacity"], stock["full"] + stock.get("empty", 0))
    return Problem.from_dict(data)


def walker_for(network, move, seed):
    walker = Walker(network, tabulate(network, 100, 0), np.random.default_rng(seed), None)
    for name in MOVES:
        walker.walk.mix[name] = name == move
    walker.walk.mix["retruck"] *= len(network.kinds) > 1
    walker.walk.pace["price"] = walker.walk.pace["highest_price"]
    return walker


@pytest.mark.parametrize("move", [*MOVES, "reroute"])
def test_a_moves_claimed_change_of_cost_is_the_true_one(move):
    changes = 0
    for seed in range(12):
        network = Network(uncrowded(seed))
        walker, before = walker_for(network, move, seed), None
        for _ in range(STEPS):
            walker.step(1, 5 * walker.scale)
            totals = walker.walk.kept.totals[0]
            if totals["overload"]:
                continue
            # The walk also sums its cost afresh after a step, but only from the parts that the moves kept up.
            claimed, true = totals["cost"], network.merit(check(network.problem, dispatch(network, walker.current())))
            if before:
                assert claimed - before[0] == pytest.approx(true - before[1], abs=1e-4)
                changes += abs(true - before[1]) > 1e-4
            before = claimed, true
    assert changes > 15


@pytest.mark.parametrize("seed", range(12))
def test_a_long_walk_keeps_the_same_books_as_one_begun_where_it_stands(seed):
    network = Network(mixed_problem(Random(seed), sites=25, days=4, trucks=4, most_items=50))
    tables = tabulate(network, 100, 0)
    walker = Walker(network, tables, np.random.default_rng(seed), None)
    walker.step(3000, walker.scale / 3)
    for state, schedule in ((walker.walk.kept, walker.current()), (walker.walk.best, walker.best())):
        fresh = Walker(network, tables, np.random.default_rng(seed), schedule).walk.kept
        for name in ("cost", "overload"):
            assert state.totals[name] == pytest.approx(fresh.totals[name], rel=1e-9, abs=1e-6)
        assert (state.spare == fresh.spare).all()
