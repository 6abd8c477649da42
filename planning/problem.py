"""One horizon's problem: validated on construction and immutable after it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

_LARGEST = 10**12  # sums of such numbers stay exact in a float


class InvalidProblem(ValueError):
    """The message names each faulty field."""


def _ordered(window: tuple[float, float]) -> tuple[float, float]:
    if window[0] > window[1]:
        raise ValueError(f"ends at {window[1]:g}, before it starts at {window[0]:g}")
    return window


def _square(rows: Any) -> NDArray[np.float64]:
    try:
        matrix = np.array(rows, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError("must be rows of numbers, all of one length") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError("must be a square table")
    if len(faults := np.argwhere(~((matrix >= 0) & (matrix <= _LARGEST)))):
        row, column = faults[0]
        raise ValueError(f"row {row}, column {column} is {matrix[row, column]:g}, not a number from 0 to {_LARGEST:g}")
    matrix.flags.writeable = False
    return matrix


Count = Annotated[int, Field(ge=0, le=_LARGEST)]
Amount = Annotated[float, Field(ge=0, le=_LARGEST)]
Window = Annotated[tuple[Amount, Amount], AfterValidator(_ordered)]
Matrix = Annotated[NDArray[np.float64], PlainValidator(_square), PlainSerializer(lambda matrix: matrix.tolist())]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Customer(_Part):
    """A site. Without `empty` it is a bulk tank, whose use leaves nothing to collect."""

    id: str = Field(min_length=1)
    capacity: Count
    full: Count
    demand: tuple[Count, ...]
    empty: Count | None = None
    minimum: Count = 0
    holding_cost: Amount = 0.0
    safety_stock: tuple[Amount, ...] | None = None
    tracking_weight: Amount = 0.0
    terminal_value: Amount = 0.0
    first_day_value: Amount = 0.0
    window: Window | None = None
    service_time: Amount = 0.0
    delivery_days: tuple[bool, ...] | None = None

    @model_validator(mode="after")
    def _minimum_fits(self) -> Self:
        if self.minimum > min(self.full, self.capacity):
            raise ValueError("minimum is above full or capacity")
        return self


class Depot(_Part):
    """Without `stock`, the depot's supply is unlimited and costs nothing to hold."""

    window: Window | None = None
    working_days: tuple[bool, ...] | None = None
    stock: Count | None = None
    production: Count = 0
    holding_cost: Amount = 0.0


class Fleet(_Part):
    vehicles: Count
    capacity: Count


class Problem(_Part):
    """Row and column 0 of `cost` and `travel_time` are the depot. Without `travel_time`, no window binds."""

    horizon: int = Field(ge=1, le=366)
    fleet: Fleet
    customers: tuple[Customer, ...]
    cost: Matrix
    travel_time: Matrix | None = None
    depot: Depot = Depot()
    alpha: float = Field(default=1.0, ge=0, le=1)
    capacity_rule: Literal["end_of_day", "on_delivery"] = "on_delivery"
    tracking: Literal["symmetric", "shortfall"] = "shortfall"

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        nodes = len(self.customers) + 1
        for name, matrix in (("cost", self.cost), ("travel_time", self.travel_time)):
            if matrix is not None and len(matrix) != nodes:
                raise ValueError(f"{name}: has {len(matrix)} rows, but the depot and the customers need {nodes}")
        daily: dict[str, tuple[float, ...] | None] = {"depot.working_days": self.depot.working_days}
        seen = set()
        for index, customer in enumerate(self.customers):
            if customer.id in seen:
                raise ValueError(f"customers[{index}].id: {customer.id!r} is a duplicate")
            seen.add(customer.id)
            for name in ("demand", "safety_stock", "delivery_days"):
                daily[f"customers[{index}].{name}"] = getattr(customer, name)
        for name, entries in daily.items():
            if entries is not None and len(entries) != self.horizon:
                raise ValueError(f"{name}: has {len(entries)} entries, but the horizon has {self.horizon} days")
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self.to_dict() == other.to_dict()

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Problem":
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InvalidProblem("; ".join(map(_describe, error.errors()[:5]))) from None


def _describe(fault: Mapping[str, Any]) -> str:
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]).lstrip(".")
    cause = "unknown field" if fault["type"] == "extra_forbidden" else fault["msg"].removeprefix("Value error, ")
    return f"{field}: {cause}" if field else cause
