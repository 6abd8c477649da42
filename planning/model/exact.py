"""The exact engine: the whole model, solved group by group, with a proven bound."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pyomo.core as pyo
from scipy.sparse.csgraph import connected_components

from planning.budget import Budget
from planning.dispatch import Schedule
from planning.model import arcs, levels, stock
from planning.model.highs import BRANCHING_ONLY, Outcome, Program
from planning.network import Network

_MOST_STEPS = 40_000  # beyond this, level paths slow the relaxation more than they tighten it
_STEPS_A_SECOND = 10_000
_SLACK = 1e-6  # for the relaxation's rounding errors
_ARCS_A_SECOND = 3_000  # what can be built and presolved well within the time limit
_MOST_ARCS = 300_000


def solve_exactly(network: Network, start: Schedule, budget: Budget, seed: int) -> tuple[Schedule, float]:
    """Improve on `start`, and bound the merit of any plan from below."""
    schedule: Schedule = [[] for _ in range(network.days)]
    bound, groups = network.fixed_cost, _groups(network)
    for index, nodes in enumerate(groups):
        part = [[tour for tour in tours if tour[0].node in nodes] for tours in start]
        share = len(nodes) / sum(map(len, groups[index:]))
        part, part_bound = _solve_group(network, nodes, part, budget.part(share), seed)
        bound += part_bound
        for tours, more in zip(schedule, part, strict=True):
            tours += more
    return schedule, bound


def _groups(network: Network) -> list[list[int]]:
    """Customers that can share no route are separate problems, unless they compete for trucks or supply."""
    if network.vehicles < len(network.customers) or network.scarce:
        return [list(network.customers)]
    count, group = connected_components(arcs.possible_arcs(network)[1:, 1:], directed=False)
    return sorted(((np.flatnonzero(group == number) + 1).tolist() for number in range(count)), key=len)


def build_model(network: Network, nodes: Sequence[int], start: Schedule) -> pyo.ConcreteModel:
    model = stock.stock_model(network, nodes, start)
    stock.empty_balance(model, network)
    stock.site_capacity(model, network)
    arcs.add_routing(model, network, nodes)
    overflow = network.overflow_price * pyo.quicksum(model.overflow.values())
    model.merit = pyo.Objective(expr=arcs.travel_cost(model, network) + stock.stock_cost(model, network) + overflow)
    return model


def _solve_group(
    network: Network, nodes: Sequence[int], start: Schedule, budget: Budget, seed: int
) -> tuple[Schedule, float]:
    if (len(nodes) + 1) ** 2 * network.days > min(_MOST_ARCS, _ARCS_A_SECOND * budget.seconds_left()):
        return start, -math.inf
    model = build_model(network, nodes, start)
    arcs.set_start(model, start)
    small = levels.count_steps(network, nodes) <= min(_MOST_STEPS, _STEPS_A_SECOND * budget.seconds_left())
    best, bound = start, -math.inf
    for value, proven in (_widen_paths if small else _refine_chords)(model, network, budget, seed):
        best, bound = arcs.read_schedule(model, network) if value < math.inf else best, max(bound, proven)
    return best, bound


def _limits(budget: Budget) -> dict[str, float]:
    return {} if budget.iterations == math.inf else {"mip_max_nodes": int(min(budget.iterations, 10**9))}


def _refine_chords(model: pyo.ConcreteModel, network: Network, budget: Budget, seed: int) -> Iterator[Outcome]:
    """Solve again with more chords until the tracking cost of the solution is its true one."""
    while budget.seconds_left():
        outcome = Program(model, seed).optimise(budget, **_limits(budget))
        yield Outcome(outcome.value, min(outcome.bound, outcome.value) if outcome.value < math.inf else -math.inf)
        if outcome.value == math.inf or not stock.tighten_tracking(model, network):
            return


def _widen_paths(model: pyo.ConcreteModel, network: Network, budget: Budget, seed: int) -> Iterator[Outcome]:
    """Solve over the most promising level paths, then over more, until those left out are proven to cost more."""
    levels.level_paths(model, network)
    levels.shared_trucks(model, network)
    program = Program(model, seed)
    floor, reduced_costs = program.relax(budget)
    if floor == -math.inf:
        return
    yield Outcome(math.inf, floor - _SLACK * (1 + abs(floor)))
    premiums = levels.step_premiums(model, network, reduced_costs)
    ranked = [*sorted(premiums.values()), math.inf]
    count, value = len(ranked) // 25, math.inf
    while budget.seconds_left():
        margin = _SLACK * (1 + abs(floor))
        allowance = min(ranked[min(count, len(ranked) - 1)], value - floor) + margin
        for step, premium in premiums.items():
            model.step[step].setub(None if premium <= allowance + margin else 0)
        outcome = program.optimise(budget, **BRANCHING_ONLY, **_limits(budget))
        value, count = min(value, outcome.value), 3 * count + 1
        if outcome.bound == allowance == math.inf:  # only rounding can make the whole model infeasible
            return
        yield Outcome(outcome.value, min(outcome.bound, floor + allowance))
        if value <= floor + allowance:
            return
