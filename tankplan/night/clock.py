"""The one place where the night's steps ask for the time. Tests replace `now`."""

from datetime import UTC, date, datetime

from tankplan.depot import Depot


def now() -> datetime:
    return datetime.now(UTC)


def today(depot: Depot) -> date:
    return now().astimezone(depot.timezone).date()
