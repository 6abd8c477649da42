"""The one place where the night's steps ask for the time. Tests replace `now`."""

from datetime import UTC, date, datetime, tzinfo
from pathlib import Path

from tankplan.files.settings import read_settings


def now() -> datetime:
    return datetime.now(UTC)


def today(zone: tzinfo) -> date:
    return now().astimezone(zone).date()


def today_at(folder: Path) -> date:
    return today(read_settings(folder / "depot.toml").timezone)
