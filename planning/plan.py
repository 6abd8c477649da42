"""A plan, and what is known about it once it is solved and checked."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Stop:
    customer: str
    deliver: int
    collect: int = 0
    start: float = 0.0


@dataclass(frozen=True)
class Route:
    """One truck's day. `departs` and `returns` are the times at the depot."""

    stops: tuple[Stop, ...]
    departs: float = 0.0
    returns: float = 0.0


@dataclass(frozen=True)
class Plan:
    """The routes of each day of the horizon."""

    days: tuple[tuple[Route, ...], ...]

    def shifted(self, days: int = 1) -> "Plan":
        """The plan as seen that many days later, to warm-start a later night."""
        return Plan(self.days[days:])

    def to_dict(self) -> dict[str, Any]:
        return {
            "days": [
                {"routes": [{**vars(route), "stops": [vars(stop).copy() for stop in route.stops]} for route in routes]}
                for routes in self.days
            ]
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Plan":
        """Raise ValueError unless `data` has the shape that `to_dict` gives."""
        try:
            return cls(tuple(tuple(_route(route) for route in day["routes"]) for day in data["days"]))
        except KeyError as error:
            raise ValueError(f"not a plan: {error} is missing") from None
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise ValueError(f"not a plan: {error}") from None


def _route(data: Mapping[str, Any]) -> Route:
    stops = tuple(
        Stop(str(stop["customer"]), int(stop["deliver"]), int(stop.get("collect", 0)), float(stop.get("start", 0)))
        for stop in data["stops"]
    )
    return Route(stops, float(data.get("departs", 0)), float(data.get("returns", 0)))


@dataclass(frozen=True)
class Costs:
    """The parts of the objective, before alpha weighs them. `terminal` is the credit for stock's stated values."""

    transport: float
    holding: float
    tracking: float
    terminal: float


@dataclass(frozen=True)
class Shortage:
    """Demand that a plan leaves unmet. `day` counts from 1."""

    customer: str
    day: int
    amount: int
    reason: str


@dataclass(frozen=True)
class Result:
    """A checked plan. `bound` is a proven lower limit on the objective, where an engine has one."""

    plan: Plan
    objective: float
    costs: Costs
    shortages: tuple[Shortage, ...]
    status: Literal["optimal", "feasible"]
    engine: str
    warm_started: bool = False
    bound: float | None = None
    iterations: int = 0
    seconds: float = 0.0

    @property
    def gap(self) -> float | None:
        if self.bound is None:
            return None
        return max(0.0, self.objective - self.bound) / max(abs(self.objective), 1e-9)

    def to_dict(self) -> dict[str, Any]:
        figures = {name: value for name, value in vars(self).items() if name != "plan"}
        shortages = [asdict(shortage) for shortage in self.shortages]
        return {**figures, "gap": self.gap, "costs": asdict(self.costs), "shortages": shortages, **self.plan.to_dict()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        figures = {name: value for name, value in data.items() if name not in ("days", "gap", "costs", "shortages")}
        shortages = tuple(Shortage(**shortage) for shortage in data["shortages"])
        return cls(plan=Plan.from_dict(data), costs=Costs(**data["costs"]), shortages=shortages, **figures)
