"""Awkward problems, each with its right answer from every engine."""

import pytest

from planning import check, solve
from tests.planning.problems import deliveries, problem, unmet


@pytest.fixture(params=["exact", "search", "auto"])
def solved(request):
    return lambda problem: solve(problem, engine=request.param, iterations=3000)


def test_one_way_costs_set_the_direction(solved):
    cost = [[0, 1, 50], [50, 0, 1], [1, 50, 0]]
    result = solved(problem({"demand": [2]}, {"demand": [2]}, cost=cost))
    assert [stop.customer for stop in result.plan.days[0][0].stops] == ["a", "b"]
    assert result.objective == 3


def test_a_customer_that_needs_nothing_is_a_short_cut(solved):
    cost = [[0, 100, 1], [1, 0, 100], [100, 1, 0]]
    result = solved(problem({"demand": [2]}, {"demand": [0], "full": 10}, cost=cost))
    assert result.objective == 3
    assert deliveries(result)[0]["b"] == 0


def test_a_window_reached_only_by_way_of_another_customer(solved):
    times = [[0, 9, 1], [1, 0, 9], [9, 1, 0]]
    sites = {"demand": [2], "window": [0, 3]}, {"demand": [0], "full": 10}
    result = solved(problem(*sites, travel_time=times, depot={"window": [0, 5]}))
    assert unmet(result) == []
    assert [(stop.customer, stop.start) for stop in result.plan.days[0][0].stops] == [("b", 1), ("a", 2)]


def test_a_truck_waits_for_a_window(solved):
    times = [[0, 1, 1], [1, 0, 1], [1, 1, 0]]
    sites = {"demand": [2], "window": [7, 8]}, {"demand": [2], "window": [2, 3], "service_time": 1}
    (route,) = solved(problem(*sites, travel_time=times)).plan.days[0]
    assert (route.departs, [stop.start for stop in route.stops], route.returns) == (1, [2, 7], 8)


@pytest.mark.parametrize("rule", ["on_delivery", "end_of_day"])
def test_a_site_over_capacity_is_cleared_on_the_first_day(solved, rule):
    crowded = problem({"demand": [1, 1], "full": 5, "empty": 9}, capacity_rule=rule)
    result = solved(crowded)
    assert check(crowded, result.plan).overflow == 0
    assert result.objective == 20


def test_an_overfull_tank_takes_nothing_until_it_has_drained(solved):
    result = solved(problem({"demand": [6, 6, 6], "full": 17, "holding_cost": 1}))
    assert deliveries(result) == [{}, {}, {"a": 1}]


def test_an_unreachable_window_leaves_only_that_customer_short(solved):
    times = [[0, 5, 1], [5, 0, 5], [1, 5, 0]]
    result = solved(problem({"demand": [2], "window": [0, 3]}, {"demand": [2]}, travel_time=times))
    assert unmet(result) == [("a", 1, 2)]
    assert "window" in result.shortages[0].reason


def test_demand_above_a_truck_is_delivered_ahead(solved):
    result = solved(problem({"demand": [0, 0, 25], "capacity": 40, "holding_cost": 1}))
    assert deliveries(result) == [{"a": 5}, {"a": 10}, {"a": 10}]


def test_demand_above_a_truck_is_not_split_between_trucks(solved):
    result = solved(problem({"demand": [14], "capacity": 40}, vehicles=2))
    assert unmet(result) == [("a", 1, 4)]
    assert "truck" in result.shortages[0].reason


def test_demand_above_the_site(solved):
    result = solved(problem({"demand": [14, 3], "empty": 10}, truck=30))
    assert unmet(result) == [("a", 1, 4)]
    assert "site's capacity" in result.shortages[0].reason


def test_the_end_of_day_rule_lets_more_than_the_site_pass_through(solved):
    result = solved(problem({"demand": [14], "empty": 10}, truck=30, capacity_rule="end_of_day"))
    assert unmet(result) == []


def test_a_full_fleet_serves_today_before_tomorrow(solved):
    cost = [[0, 1, 90], [1, 0, 90], [90, 90, 0]]
    result = solved(problem({"demand": [0, 20], "capacity": 20}, {"demand": [6, 0]}, cost=cost))
    assert unmet(result) == [("a", 2, 6)]


def test_zero_demand_needs_no_truck(solved):
    result = solved(problem({"demand": [0, 0]}))
    assert (result.objective, result.plan.days) == (0, ((), ()))


def test_no_vehicles(solved):
    result = solved(problem({"demand": [2, 2], "full": 3}, vehicles=0))
    assert unmet(result) == [("a", 2, 1)]
    assert (result.shortages[0].reason, result.status) == ("no vehicle is available", "optimal")


def test_no_customers(solved):
    nobody = problem({"demand": [1]}, customers=[], cost=[[0]])
    assert solved(nobody).plan.days == ((),)


def test_calendars_bring_deliveries_forward(solved):
    site = {"demand": [2, 2, 2, 2], "full": 4, "holding_cost": 1, "delivery_days": [True, True, False, True]}
    result = solved(problem(site, depot={"working_days": [True, False, True, False]}))
    assert deliveries(result) == [{"a": 4}, {}, {}, {}]


def test_the_depot_ships_only_what_it_has(solved):
    result = solved(problem({"demand": [5, 5]}, depot={"stock": 0, "production": 4}))
    assert unmet(result) == [("a", 1, 1), ("a", 2, 1)]
    assert result.shortages[0].reason == "the depot's stock runs out"


def test_a_bulk_tank_is_filled_to_the_litre(solved):
    tank = {"capacity": 50_000, "full": 9_000, "demand": [7_001] * 3, "safety_stock": [12_345] * 3}
    tank |= {"tracking_weight": 1}
    result = solved(problem(tank, truck=30_000, alpha=0.5, tracking="symmetric"))
    assert deliveries(result) == [{"a": 10_346}, {"a": 7_001}, {"a": 7_001}]


def test_a_terminal_value_fills_the_site(solved):
    assert deliveries(solved(problem({"demand": [2], "holding_cost": 1, "terminal_value": 2}))) == [{"a": 10}]


def test_a_first_day_value_brings_a_delivery_forward(solved):
    site = {"demand": [0, 2], "holding_cost": 1}
    assert deliveries(solved(problem(site))) == [{}, {"a": 2}]
    assert deliveries(solved(problem(site | {"first_day_value": 1.5}))) == [{"a": 2}, {}]


def test_trucks_collect_all_the_empties_they_have_room_for(solved):
    sites = ({"demand": [2], "capacity": 20, "empty": empty, "holding_cost": 1} for empty in (7, 9))
    (route,) = solved(problem(*sites)).plan.days[0]
    assert sum(stop.collect for stop in route.stops) == 10
