"""Distances and driving times: travel.csv where it has them, estimates elsewhere."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tankplan.files.folder import warn
from tankplan.files.table import Chunk, Table
from tankplan.files.values import quoted

EARTH_RADIUS_KM = 6371.0088
Matrix = NDArray[np.float64]


def great_circle_km(latitudes: ArrayLike, longitudes: ArrayLike) -> Matrix:
    lat, lon = np.radians(latitudes), np.radians(longitudes)
    across = np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    haversine = np.sin((lat[:, None] - lat) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def roads(table: Table | None, ids: Sequence[str], estimated_km: Matrix, speed_kmh: float) -> tuple[Matrix, Matrix]:
    """Kilometres and minutes. A leg not given is the way back if that is, and otherwise the estimate."""
    km, minutes = np.full_like(estimated_km, np.nan), np.full_like(estimated_km, np.nan)
    if table:
        _read_legs(table, ids, km, minutes)
    km = _filled(_filled(km, km.T), estimated_km)
    minutes = _filled(_filled(minutes, minutes.T), km / speed_kmh * 60)
    for matrix in (km, minutes):
        np.fill_diagonal(matrix, 0)
        matrix.flags.writeable = False
    return km, minutes


def _filled(matrix: Matrix, other: Matrix) -> Matrix:
    return np.where(np.isnan(matrix), other, matrix)


def _read_legs(table: Table, ids: Sequence[str], km: Matrix, minutes: Matrix) -> None:
    places = {name: place for place, name in enumerate(ids, 1)}
    unknown: set[str] = set()
    for chunk in table.chunks():
        origins, ends = (_places(chunk, column, places, unknown) for column in ("from", "to"))
        for column, matrix in (("km", km), ("minutes", minutes)):
            values = chunk.numbers(column, 0)
            given = (origins >= 0) & (ends >= 0) & ~np.isnan(values)
            legs = origins[given], ends[given]
            matrix[legs] = _filled(matrix[legs], values[given])
            chunk.reject(given & (matrix[origins, ends] != values), f"this leg is given twice, with different {column}")
        chunk.require_sound()
    if unknown:
        names = ", ".join(map(quoted, sorted(unknown)[:5]))
        warn(f"{table.path}: ignored the legs of places that are not customers ({len(unknown)}): {names}")


def _places(chunk: Chunk, column: str, places: dict[str, int], unknown: set[str]) -> NDArray[np.int64]:
    names = chunk.texts(column, required=True)
    found = {name: 0 if name.casefold() == "depot" else places.get(name, -1) for name in set(names)}
    unknown.update(name for name, place in found.items() if place < 0)
    return np.array([found[name] for name in names], dtype=np.int64)
