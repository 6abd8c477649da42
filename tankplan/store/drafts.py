"""Solved problems, with all that is needed to solve them again. A draft becomes a plan when it is committed."""

from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, Row, insert, select

from planning import Plan, Problem, Result
from tankplan.errors import InputError
from tankplan.store import documents
from tankplan.store.depots import Store
from tankplan.store.schema import drafts, forecasts

_ROADS = ("cost", "travel_time")


@dataclass(frozen=True)
class Origin:
    """How a plan came about. Either `warm_from` or `cold_reason` is set."""

    forecast_id: int
    fingerprint: str
    hindsight: bool
    seed: int
    time_limit: float
    engine: str
    version: str
    warm_from: date | None
    cold_reason: str | None
    fallback_reason: str | None
    made_at: datetime

    @classmethod
    def of(cls, row: Row[Any]) -> "Origin":
        return cls(**{field.name: getattr(row, field.name) for field in fields(cls)})

    @property
    def start(self) -> str:
        return f"warm, from the plan of {self.warm_from}" if self.warm_from else f"cold: {self.cold_reason}"


@dataclass(frozen=True)
class Draft:
    day: date
    origin: Origin
    problem: Problem
    warm_start: Plan | None
    result: Result
    legs: list[list[float]]  # km, for each route of day 1, from the depot and back to it


def add_draft(store: Store, draft: Draft) -> int:
    problem = draft.problem.to_dict()
    roads = {name: problem.pop(name) for name in _ROADS if name in problem}
    with store.write() as connection:
        statement = insert(drafts).values(
            **vars(draft.origin),
            roads=documents.put(connection, roads),
            problem=documents.put(connection, problem),
            result=documents.put(connection, draft.result.to_dict()),
            warm_start=documents.put(connection, draft.warm_start.to_dict()) if draft.warm_start else None,
            legs=draft.legs,
        )
        return connection.execute(statement.returning(drafts.c.id)).scalar_one()


def get_draft(store: Store, draft_id: int) -> Draft:
    with store.read() as connection:
        row = _row(connection, store, draft_id)
        problem = documents.get(connection, row.problem) | documents.get(connection, row.roads)
        result = documents.get(connection, row.result)
        warm_start = Plan.from_dict(documents.get(connection, row.warm_start)) if row.warm_start else None
    return Draft(row.day, Origin.of(row), Problem.from_dict(problem), warm_start, Result.from_dict(result), row.legs)


def archived_plan(store: Store, draft_id: int) -> Plan:
    """The whole horizon that a night planned. Raises `Damaged`."""
    with store.read() as connection:
        return Plan.from_dict(documents.get(connection, _row(connection, store, draft_id).result))


def is_intact(connection: Connection, store: Store, draft_id: int) -> bool:
    row = _row(connection, store, draft_id)
    return documents.intact(connection, row.result, row.problem, row.roads, row.warm_start, row.outlook)


def latest_draft(store: Store, day: date) -> tuple[int, Origin] | None:
    query = select(drafts).join(forecasts).where(forecasts.c.depot_id == store.depot_id, forecasts.c.day == day)
    with store.read() as connection:
        row = connection.execute(query.order_by(drafts.c.id.desc())).first()
    return None if row is None else (row.id, Origin.of(row))


def _row(connection: Connection, store: Store, draft_id: int) -> Row[Any]:
    query = (
        select(drafts, forecasts.c.day, forecasts.c.outlook)
        .join(forecasts)
        .where(forecasts.c.depot_id == store.depot_id)
    )
    row = connection.execute(query.where(drafts.c.id == draft_id)).first()
    if row is None:
        raise InputError(f"{store.depot_name} has no draft {draft_id}")
    return row
