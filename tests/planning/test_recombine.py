from random import Random

import numpy as np
import pytest

from benchmarks.tiny_problems import mixed_problem
from planning import check
from planning.budget import Budget
from planning.dispatch import dispatch
from planning.model.recombine import recombine
from planning.network import Network
from planning.quick import quick_schedule
from planning.schedule import Schedule, Shift, Visit
from tests.planning.problems import depot, keeps, stock

LINE = np.array([0, 10, 11, -10, -11])
ON_A_LINE = abs(LINE[:, None] - LINE)
either_model = pytest.mark.parametrize("capacity", [3, 9], ids=["fixed quantities", "open quantities"])


def schedule(network, *days):
    """A day is a list of shifts, each a kind of truck and the nodes of its one trip. Each item gets 3."""
    built = Schedule.idle(network)
    for day, shifts in enumerate(days):
        for kind, *nodes in shifts:
            built.shifts[day].append(Shift(kind, (tuple(map(Visit, nodes)),)))
            built.deliver[nodes, day] = 3
            built.order_days[np.isin(network.item_of, nodes)] = day
    return built


def mixed(network, best, *others):
    return check(network.problem, dispatch(network, recombine(network, best, others, Budget(iterations=1), 0)))


@either_model
def test_each_plans_better_half_is_taken(capacity):
    network = Network(depot(*[keeps(stock(3, capacity=capacity))] * 4, trucks=[{}] * 4, cost=ON_A_LINE))
    east, west = schedule(network, [(0, 1, 2), (0, 3), (0, 4)]), schedule(network, [(0, 1), (0, 2), (0, 3, 4)])
    assert network.has_fixed_quantities == (capacity == 3)
    assert mixed(network, east, west).objective == 44


def test_a_model_too_dense_to_presolve_gives_the_same_mix(monkeypatch):
    monkeypatch.setattr("planning.model.partition._MOST_PRESOLVED_ENTRIES", 0)
    network = Network(depot(*[keeps(stock(3, capacity=3))] * 4, trucks=[{}] * 4, cost=ON_A_LINE))
    east, west = schedule(network, [(0, 1, 2), (0, 3), (0, 4)]), schedule(network, [(0, 1), (0, 2), (0, 3, 4)])
    assert mixed(network, east, west).objective == 44


@either_model
def test_an_overloaded_shift_is_of_no_use(capacity):
    network = Network(depot(*[keeps(stock(3, capacity=capacity))] * 2, trucks=[{"capacity": 5}] * 2))
    audit = mixed(network, schedule(network, [(0, 1), (0, 2)]), schedule(network, [(0, 1, 2)]))
    assert (audit.objective, audit.shortages) == (40, ())


@either_model
@pytest.mark.parametrize(
    ("van", "cost"),
    [
        ({}, 20 + 70),
        ({"capacity": 2}, 140),
        ({"products": ["co2"]}, 140),
        ({"max_duration": 19}, 140),
        ({"days": [False]}, 140),
    ],
)
def test_a_shift_passes_to_a_cheaper_truck_if_it_fits_and_one_is_left(capacity, van, cost):
    trucks = [{"fixed_cost": 50}, {"fixed_cost": 50}, van]
    network = Network(depot(*[keeps(stock(3, capacity=capacity))] * 2, trucks=trucks, minutes=10))
    lorries = schedule(network, [(0, 1), (0, 2)])
    assert mixed(network, lorries, lorries).objective == cost


@either_model
def test_a_site_that_the_best_plan_left_out_is_served(capacity):
    network = Network(depot(*[keeps(stock(3, capacity=capacity))] * 2))
    assert mixed(network, schedule(network, [(0, 1)]), schedule(network, [(0, 1, 2)])).shortages == ()


def test_an_order_moves_to_the_day_of_a_trip_that_passes():
    network = Network(
        depot(keeps(stock(3, 0)), {}, orders=[{"customer": "b", "quantity": 3, "last_day": 2}], horizon=2)
    )
    audit = mixed(network, schedule(network, [(0, 1)], [(0, 2)]), schedule(network, [(0, 1, 2)], []))
    assert (audit.objective, audit.late_orders) == (30, ())


def test_quantities_are_whole_where_units_differ_in_size():
    site = keeps(stock(1, terminal_value=5), stock(1, product="co2"))
    network = Network(depot(site))
    start = quick_schedule(network)
    assert recombine(network, start, [start], Budget(iterations=1), 0).deliver[1:, 0].tolist() == [9, 1]


@pytest.mark.parametrize("seed", range(20))
def test_any_mix_can_be_driven_and_is_no_worse(seed):
    problem = mixed_problem(Random(seed), sites=6, days=1 + seed % 3, trucks=4, most_items=10)
    network, noise = Network(problem), np.random.default_rng(seed).uniform(0.3, 3, (3, *problem.cost.shape))
    others = [quick_schedule(Network(problem.model_copy(update={"cost": problem.cost * factor}))) for factor in noise]
    best = quick_schedule(network)
    assert network.merit(mixed(network, best, *others)) <= network.merit(check(problem, dispatch(network, best))) + 1e-6
