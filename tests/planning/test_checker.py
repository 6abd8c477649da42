import pytest

from planning import BrokenRule, Costs, check
from tests.planning.problems import plan, problem

A = {"demand": [3, 3], "full": 2, "empty": 8, "window": [2, 4], "service_time": 1, "holding_cost": 1}
B = {"demand": [1, 1], "full": 1, "empty": 9, "delivery_days": [True, False], "safety_stock": [2, 2]}
TWO_SITES = problem(
    A | {"terminal_value": 4},
    B | {"tracking_weight": 6},
    alpha=0.5,
    travel_time=[[0, 2, 2], [2, 0, 2], [2, 2, 0]],
    depot={"window": [1, 9]},
)


def test_costs_are_those_worked_out_by_hand():
    audit = check(TWO_SITES, plan([[("a", 5, 5, 3), ("b", 2, 2, 6)]], []))
    assert audit.costs == Costs(transport=30, holding=5, tracking=3, terminal=4)
    assert audit.objective == 0.5 * (30 + 5 - 4) + 0.5 * 3
    assert (audit.full, audit.empty) == ({"a": (4, 1), "b": (2, 1)}, {"a": (6, 9), "b": (8, 9)})


def test_unmet_demand_is_lost_and_listed():
    audit = check(TWO_SITES, plan([], []))
    assert [(s.customer, s.day, s.amount) for s in audit.shortages] == [("a", 1, 1), ("a", 2, 3), ("b", 2, 1)]


@pytest.mark.parametrize(
    ("days", "rule"),
    [
        (([],), "does not cover the horizon"),
        (([[("a", 1, 1, 3)], [("b", 1, 1, 3)]], []), "more routes than vehicles"),
        (([[("a", 6, 6, 3), ("b", 5, 5, 6)]], []), "overloaded at the depot"),
        (([[("a", 1, 8, 3), ("b", 5, 5, 6)]], []), "overloaded on leaving"),
        (([[("z", 1, 1, 3)]], []), "no such customer"),
        (([[("a", -1, 0, 3)]], []), "not a count"),
        (([[("a", 0.5, 1, 3)]], []), "not a count"),
        (([[("a", 1, 1, 2.5)]], []), "before the truck arrives"),
        (([[("a", 1, 1, 3), ("b", 1, 1, 5.5)]], []), "before the truck arrives"),
        (([[("a", 1, 1, 4.5)]], []), "outside the window"),
        (([[("b", 1, 1, 7.5)]], []), "back after the depot closes"),
        (([[("b", 1, 1, 3), ("b", 1, 1, 3)]], []), "visited twice"),
        (([], [[("b", 1, 1, 3)]]), "not a delivery day"),
        (([[("a", 2, 1, 3)]], []), "over the site's capacity"),
        (([[("a", 2, 9, 3)]], []), "empties that are not there"),
    ],
)
def test_each_rule_can_be_broken(days, rule):
    with pytest.raises(BrokenRule, match=rule):
        check(TWO_SITES, plan(*days))


@pytest.mark.parametrize(
    ("depot", "rule"), [({"working_days": [False]}, "depot is closed"), ({"stock": 1, "production": 1}, "runs short")]
)
def test_the_depot_has_rules_too(depot, rule):
    with pytest.raises(BrokenRule, match=rule):
        check(problem({"demand": [3]}, depot=depot), plan([[("a", 3)]]))


def test_a_crowded_site_may_swap_but_not_gain():
    crowded = problem({"demand": [3], "empty": 14})
    assert check(crowded, plan([[("a", 3, 3)]])).overflow == 4
    with pytest.raises(BrokenRule, match="capacity"):
        check(crowded, plan([[("a", 3, 2)]]))
