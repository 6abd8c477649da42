"""Committed plans: append-only revisions of each day, one of which is the plan of record."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import pandas as pd
from sqlalchemy import Connection, Table, func, insert, select

from tankplan.errors import InputError
from tankplan.store.depots import Store
from tankplan.store.drafts import Draft, Origin, is_intact
from tankplan.store.forecasts import dated_frame
from tankplan.store.schema import drafts, revisions, routes, shortages, sites, stops


@dataclass(frozen=True)
class Revision:
    id: int
    day: date
    number: int
    draft_id: int
    live: bool
    of_record: bool
    status: str
    objective: float
    committed_at: datetime
    origin: Origin


@dataclass(frozen=True)
class PlannedStop:
    customer: str
    name: str
    start: str
    deliver: int
    collect: int
    km: float


@dataclass(frozen=True)
class PlannedRoute:
    truck: int
    departs: str
    returns: str
    km: float
    stops: tuple[PlannedStop, ...]

    @property
    def load(self) -> int:
        return sum(stop.deliver for stop in self.stops)


@dataclass(frozen=True)
class PlannedShortage:
    customer: str
    name: str
    day: date
    amount: int
    reason: str


@dataclass(frozen=True)
class DayPlan:
    """What goes out on a revision's day, and who runs short within its horizon. Times are HH:MM, local."""

    depot: str
    revision: Revision
    routes: tuple[PlannedRoute, ...]
    shortages: tuple[PlannedShortage, ...]

    @property
    def stops(self) -> list[PlannedStop]:
        return [stop for route in self.routes for stop in route.stops]

    @property
    def km(self) -> float:
        return round(sum(route.km for route in self.routes), 1)


def day_revisions(store: Store, day: date) -> list[Revision]:
    """Oldest first."""
    with store.read() as connection:
        return _revisions(connection, store, day)


def _revisions(connection: Connection, store: Store, day: date) -> list[Revision]:
    query = select(revisions, *(column for column in drafts.c if column.name not in ("id", "legs"))).join(drafts)
    query = query.where(revisions.c.depot_id == store.depot_id, revisions.c.day == day)
    rows = connection.execute(query.order_by(revisions.c.revision)).all()
    record = max(rows, key=lambda row: (row.live, row.revision), default=None)  # as the view plan_of_record has it
    return [
        Revision(
            id=row.id,
            day=day,
            number=row.revision,
            draft_id=row.draft_id,
            live=row.live,
            of_record=row is record,
            status=row.status,
            objective=row.objective,
            committed_at=row.committed_at,
            origin=Origin.of(row),
        )
        for row in rows
    ]


def get_revision(store: Store, day: date, number: int | None = None) -> Revision:
    """The plan of record, unless a number is given."""
    history = day_revisions(store, day)
    if not history:
        days = planned_days(store)
        hint = f"its plans run from {days[0]} to {days[-1]}" if days else "make one with `tankplan run`"
        raise InputError(f"{store.depot_name} has no plan for {day}: {hint}")
    for revision in history:
        if revision.of_record if number is None else revision.number == number:
            return revision
    raise InputError(f"{store.depot_name} has no revision {number} for {day}: the last is {history[-1].number}")


def planned_days(store: Store) -> list[date]:
    query = select(revisions.c.day).filter_by(depot_id=store.depot_id).distinct().order_by(revisions.c.day)
    with store.read() as connection:
        return list(connection.scalars(query))


def previous_plan(store: Store, day: date, *, live_only: bool) -> Revision | None:
    """The plan of record of the last day before `day` that has one, or has a live one."""
    query = select(func.max(revisions.c.day)).where(revisions.c.depot_id == store.depot_id, revisions.c.day < day)
    with store.read() as connection:
        last = connection.scalar(query.where(revisions.c.live) if live_only else query)
    return None if last is None else get_revision(store, last)


def standing(history: list[Revision], *, live: bool) -> list[Revision]:
    """The revisions that a new one has to differ from: the last live one, and in hindsight the last such too."""
    last = {revision.live: revision for revision in history}
    return [last[kind] for kind in ((True,) if live else (True, False)) if kind in last]


def add_revision(store: Store, draft_id: int, draft: Draft, *, live: bool, now: datetime) -> tuple[Revision, bool]:
    """Commit a draft in one transaction. Return the revision that stands for it, and whether that is new."""
    with store.write() as connection:
        history = _revisions(connection, store, draft.day)
        for revision in standing(history, live=live):
            if revision.origin.fingerprint == draft.origin.fingerprint:
                betters = revision.origin.fallback_reason and not draft.origin.fallback_reason
                if not betters and is_intact(connection, store, revision.draft_id):
                    return revision, False
            elif revision.live == live and revision.draft_id > draft_id:  # a slow or repeated commit
                return revision, False
        statement = insert(revisions).values(
            depot_id=store.depot_id,
            day=draft.day,
            revision=len(history) + 1,
            draft_id=draft_id,
            live=live,
            status=draft.result.status,
            objective=float(draft.result.objective),
            committed_at=now,
        )
        revision_id = connection.execute(statement.returning(revisions.c.id)).scalar_one()
        for table, rows in _plan_rows(draft).items():
            if rows:
                connection.execute(insert(table).values(revision_id=revision_id), rows)
        return _revisions(connection, store, draft.day)[-1], True


def _plan_rows(draft: Draft) -> dict[Table, list[dict[str, Any]]]:
    trucks = list(enumerate(zip(draft.result.plan.days[0], draft.legs, strict=True), start=1))
    return {
        routes: [
            {
                "truck": truck,
                "departs": clock(route.departs),
                "returns": clock(route.returns),
                "km": round(sum(legs), 2),
            }
            for truck, (route, legs) in trucks
        ],
        stops: [
            {**vars(stop), "truck": truck, "stop": index + 1, "start": clock(stop.start), "km": round(legs[index], 2)}
            for truck, (route, legs) in trucks
            for index, stop in enumerate(route.stops)
        ],
        shortages: [{**vars(short), "day": draft.day + timedelta(short.day - 1)} for short in draft.result.shortages],
    }


def clock(minutes: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(minutes), 60))


def day_plan(store: Store, revision: Revision) -> DayPlan:
    with store.read() as connection:
        named = select(sites.c.customer, sites.c.name).filter_by(forecast_id=revision.origin.forecast_id)
        names = {row.customer: row.name for row in connection.execute(named)}
        route_rows, stop_rows, short_rows = (
            connection.execute(select(table).filter_by(revision_id=revision.id).order_by(*table.primary_key)).all()
            for table in (routes, stops, shortages)
        )
    visits: dict[int, list[PlannedStop]] = {}
    for row in stop_rows:
        stop = PlannedStop(row.customer, names[row.customer], row.start, row.deliver, row.collect, row.km)
        visits.setdefault(row.truck, []).append(stop)
    trucks = [PlannedRoute(r.truck, r.departs, r.returns, r.km, tuple(visits.get(r.truck, ()))) for r in route_rows]
    short = [PlannedShortage(r.customer, names[r.customer], r.day, r.amount, r.reason) for r in short_rows]
    short.sort(key=lambda each: (each.day, each.customer))
    return DayPlan(store.depot_name, revision, tuple(trucks), tuple(short))


def planned_deliveries(store: Store, since: date, until: date, *, live_only: bool = True) -> pd.DataFrame:
    """The stops of the plans of record as a deliveries frame. Only live plans were ever driven."""
    rank = func.row_number().over(
        partition_by=revisions.c.day, order_by=(revisions.c.live.desc(), revisions.c.id.desc())
    )
    ours = (revisions.c.depot_id == store.depot_id) & revisions.c.day.between(since, until)
    ranked = select(revisions, rank.label("rank")).where(ours & revisions.c.live if live_only else ours).subquery()
    query = select(
        stops.c.customer,
        ranked.c.day.label("date"),
        stops.c.deliver.label("delivered"),
        stops.c.collect.label("collected"),
    ).join(ranked, (ranked.c.id == stops.c.revision_id) & (ranked.c.rank == 1))
    return dated_frame(store, query, "delivered", "collected")
