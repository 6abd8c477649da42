"""The night's forecast step: from readings and deliveries to each site's stock and coming demand."""

from dataclasses import dataclass
from datetime import date, datetime

OUTLOOK_DAYS = 35


@dataclass(frozen=True)
class SiteOutlook:
    """One customer at the start of the planned day, in the unit of its capacity. Entry 0 is that day."""

    customer: str
    full: float
    empty: float | None  # None for a bulk tank
    stock_sigma: float  # the error of `full`: above zero when it is projected, not read
    mean: tuple[float, ...]
    sigma: tuple[float, ...]  # the error of each single day's mean
    model: str
    fallback: bool = False
    flags: tuple[str, ...] = ()
    last_reading: datetime | None = None


@dataclass(frozen=True)
class Outlook:
    """Sites are in the order of the depot's customers."""

    day: date
    sites: tuple[SiteOutlook, ...]
