"""The columns of each kind of table, and how to find them in a header."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import lru_cache

from tankplan.depot import FileFormat
from tankplan.files.folder import MB

_ALIASES = {
    "customer": ("customer_id",),
    "name": ("customer_name",),
    "latitude": ("lat",),
    "longitude": ("lon", "lng", "long"),
    "timestamp": ("datetime",),
    "empty": ("empties",),
    "level_pct": ("level_percent", "level_percentage"),
}


@dataclass(frozen=True)
class Layout:
    """A header needs every `required` column and any one of `either`. A `feed` is a file that may still grow."""

    required: tuple[str, ...]
    either: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    max_bytes: int = 1024 * MB
    feed: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.either + self.optional

    def without(self, column: str) -> "Layout":
        return replace(self, required=tuple(name for name in self.required if name != column))

    def missing(self, found: Iterable[str]) -> list[str]:
        present = set(found)
        if present & {"date", "time"}:
            present.add("timestamp")
        lacking = [name for name in self.required if name not in present]
        return lacking + ([" or ".join(self.either)] if self.either and not present & set(self.either) else [])


_SITE_NUMBERS = ("service_minutes", "holding_cost", "safety_stock", "nominal_demand")
CUSTOMERS = Layout(
    ("customer", "latitude", "longitude", "capacity"),
    optional=("name", "window_start", "window_end", "days", *_SITE_NUMBERS),
    numbers=("latitude", "longitude", "capacity", *_SITE_NUMBERS),
    max_bytes=10 * MB,
)
TRAVEL = Layout(("from", "to"), either=("km", "minutes"), numbers=("km", "minutes"), max_bytes=256 * MB)
DEMAND = Layout(("customer", "date", "demand"), numbers=("demand",), max_bytes=256 * MB)
READINGS = Layout(
    ("customer", "timestamp"),
    either=("full", "level_pct"),
    optional=("empty", "date", "time"),
    numbers=("full", "empty", "level_pct"),
    feed=True,
)
DELIVERIES = Layout(
    ("customer", "date", "delivered"), optional=("collected",), numbers=("delivered", "collected"), feed=True
)
ALL_COLUMNS = frozenset(name for kind in (CUSTOMERS, TRAVEL, DEMAND, READINGS, DELIVERIES) for name in kind.columns)


@lru_cache(maxsize=1024)
def squash(heading: str) -> str:
    """`Level %`, `levelPct` and `LEVEL_PCT` are one heading."""
    return re.sub(r"[\W_]", "", heading.casefold().replace("%", "pct"))


def locate(headings: Sequence[str], layout: Layout, file_format: FileFormat) -> Mapping[str, list[int]]:
    """Where each column stands. A vendor's name for it wins over ours, and ours over an alias."""
    exact = [squash(heading) for heading in headings]
    unitless = [squash(re.sub(r"[(\[].*[)\]]", "", heading)) for heading in headings]
    vendor = {name: squash(heading) for name, heading in file_format.columns.items()}
    places = {}
    for name in layout.columns:
        ours = [key for key in map(squash, (name, *_ALIASES.get(name, ()))) if key not in vendor.values()]
        for key in [vendor[name], *ours] if name in vendor else ours:
            keys = exact if key in exact else unitless
            if key in keys:
                places[name] = [index for index, heading in enumerate(keys) if heading == key]
                break
    return places


def did_you_mean(word: str, choices: Iterable[str], cutoff: float = 0.7) -> str:
    """A clause to end a message with, or nothing."""
    by_key = {squash(choice): choice for choice in choices}
    close = get_close_matches(squash(word[:100]), by_key, n=1, cutoff=cutoff)
    return f"; did you mean {by_key[close[0]]!r}?" if close else ""
