"""The text format of the 12th DIMACS challenge's inventory routing track."""

import numpy as np

from planning.problem import InvalidProblem, Problem

_HEADER = "nodes days capacity vehicles"
_DEPOT = "id x y stock production holding"
_CUSTOMER = "id x y stock maximum minimum demand holding"


def parse_dimacs(text: str) -> Problem:
    lines = [(number, line.split()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    if len(lines) < 2:
        raise InvalidProblem(f"expected a line of '{_HEADER}', then the depot and the customers")
    header, depot = _fields(*lines[0], _HEADER), _fields(*lines[1], _DEPOT)
    sites = [_fields(*line, _CUSTOMER) for line in lines[2:]]
    if header["nodes"] != len(sites) + 1:
        raise InvalidProblem(f"line {lines[0][0]}: nodes is {header['nodes']:g}, but {len(sites) + 1} are listed")
    if header["days"] not in range(1, 367):
        raise InvalidProblem(f"line {lines[0][0]}: days must be a whole number from 1 to 366")
    x, y = (np.array([place[axis] for place in (depot, *sites)]) for axis in "xy")
    customers = [
        {
            "id": words[0],
            "full": site["stock"],
            "capacity": site["maximum"],
            "minimum": site["minimum"],
            "demand": [site["demand"]] * int(header["days"]),
            "holding_cost": site["holding"],
        }
        for (_, words), site in zip(lines[2:], sites, strict=True)
    ]
    return Problem.from_dict(
        {
            "horizon": header["days"],
            "fleet": {"vehicles": header["vehicles"], "capacity": header["capacity"]},
            "depot": {"stock": depot["stock"], "production": depot["production"], "holding_cost": depot["holding"]},
            "customers": customers,
            "cost": np.floor(np.hypot(x[:, None] - x, y[:, None] - y) + 0.5),
        }
    )


def _fields(number: int, words: list[str], names: str) -> dict[str, float]:
    if len(words) != len(names.split()):
        raise InvalidProblem(f"line {number}: expected '{names}', but found {len(words)} values")
    fields = {}
    for name, word in zip(names.split(), words, strict=True):
        try:
            fields[name] = float(word)
        except ValueError:
            raise InvalidProblem(f"line {number}: {name} is {word!r}, not a number") from None
    return fields
