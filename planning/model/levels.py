"""A strengthening for small sites: stock as a path through whole levels, which gives each site's convex hull."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import pyomo.core as pyo

from planning.network import Network

Step = tuple[int, int, int, int]  # node, day, level in the morning, units delivered


def count_steps(network: Network, nodes: Sequence[int]) -> float:
    """About how many variables the paths would take."""
    top = network.top[list(nodes)] + 1
    return float((top * top.clip(max=2 * network.truck + 2)).sum() / 2)


def level_paths(model: pyo.ConcreteModel, network: Network) -> None:
    """One unit of flow runs through each site's (day, level) pairs, and its averages are the site's variables."""
    steps = _steps(model, network)
    every = [step for today in steps.values() for step in today]
    model.step = pyo.Var(every, bounds=(0, None))
    # Sums of steps get variables of their own, which keeps every other row short.
    model.ends_at = pyo.Var(sorted({(*step[:2], _left(network, step)) for step in every}), bounds=(0, 1))
    sizes = [(*at, size) for at in model.site_days for size in range(1, model.deliver[at].ub + 1)]
    model.gets_at_least = pyo.Var(sizes, bounds=(0, 1))
    model.level_paths = pyo.ConstraintList()
    add = model.level_paths.add
    ended: dict[int, pyo.Var] = {}
    for (node, day), today in steps.items():
        groups: list[dict[int, list[pyo.Var]]] = [defaultdict(list) for _ in range(3)]
        by_start, by_end, by_size = groups
        for step in today:
            for group in (by_start[step[2]], by_end[_left(network, step)], by_size[step[3]]):
                group.append(model.step[step])
        for level, share in (ended if day else {int(network.level[node]): 1}).items():
            add(sum(by_start[level]) == share)
        ended = {level: model.ends_at[node, day, level] for level in by_end}
        for level, share in ended.items():
            add(sum(by_end[level]) == share)
        gets = [model.gets_at_least[node, day, size] for size in range(1, model.deliver[node, day].ub + 1)]
        for size, (share, larger) in enumerate(pairwise([*gets, 0]), 1):
            add(sum(by_size[size]) + larger == share)
        add(model.full[node, day] == sum(level * share for level, share in ended.items()))
        add(model.tracking[node, day] >= sum(network.tracking(node, day, level) * ended[level] for level in ended))
        add(model.deliver[node, day] == sum(gets))
        add(model.visited[node, day] >= sum(gets[:1]))


def _left(network: Network, step: Step) -> int:
    node, day, level, delivered = step
    return max(0, level + delivered - int(network.demand[node, day]))


def _steps(model: pyo.ConcreteModel, network: Network) -> dict[tuple[int, int], list[Step]]:
    steps: dict[tuple[int, int], list[Step]] = {}
    for node, day in model.site_days:
        levels = {_left(network, step) for step in steps[node, day - 1]} if day else {int(network.level[node])}
        least = int(network.demand[node, day] - model.unmet[node, day].ub)
        steps[node, day] = [
            (node, day, level, delivered)
            for level in sorted(levels)
            for delivered in range(max(0, least - level), model.deliver[node, day].ub + 1)
            if level + delivered <= network.top[node, day]
        ]
    return steps


def shared_trucks(model: pyo.ConcreteModel, network: Network) -> None:
    """Two stops in a row cannot both get a quantity that leaves too little of the truck for the other."""
    model.shared_trucks = pyo.ConstraintList()
    gets = model.gets_at_least
    for one, two, day in model.arcs:
        if not (one and two) or (one > two and (two, one, day) in model.arcs):
            continue
        together = sum(model.drives[arc] for arc in ((one, two, day), (two, one, day)) if arc in model.arcs)
        visits = model.visited[one, day] + model.visited[two, day]
        for size in range(1, model.deliver[one, day].ub + 1):
            if (too_much := (two, day, network.truck - size + 1)) in gets:
                model.shared_trucks.add(gets[one, day, size] + gets[too_much] + together <= visits)


def step_premiums(model: pyo.ConcreteModel, network: Network, reduced_costs: pyo.ComponentMap) -> dict[Step, float]:
    """The least by which a plan that takes each step costs more than the relaxation: its cheapest whole path."""
    costs = {step: max(0.0, reduced_costs[flow]) for step, flow in model.step.items()}
    before: dict[tuple[int, ...], float] = {}
    after: dict[tuple[int, ...], float] = {}
    ends = {step: (step[0], step[1] + 1, _left(network, step)) for step in costs}
    for step, end in ends.items():
        before[end] = min(before.get(end, math.inf), before.get(step[:3], 0.0) + costs[step])

    def onward(step: Step) -> float:
        return costs[step] + after.get(ends[step], 0.0 if step[1] + 1 == network.days else math.inf)

    for step in reversed(ends):
        after[step[:3]] = min(after.get(step[:3], math.inf), onward(step))
    return {step: before.get(step[:3], 0.0) + onward(step) for step in costs}
