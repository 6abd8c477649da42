"""Arithmetic on daily series: a row for each site, a column for each day, NaN where unknown."""

import numpy as np
from scipy.signal import lfilter

from forecasting.telemetry import Floats, Mask


def ratio(above: Floats, below: Floats, otherwise: float = np.nan) -> Floats:
    return np.divide(above, below, out=np.full(np.broadcast(above, below).shape, otherwise, float), where=below > 0)


def runs(mask: Mask) -> list[tuple[int, int]]:
    """Start and end (exclusive) of every stretch of True."""
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def discounted(values: Floats, half_life: float) -> Floats:
    """For each morning, the one after the last day included, the sum over earlier days. Old days count less."""
    known = np.where(np.isnan(values), 0.0, values)
    return lfilter([1.0], [1.0, -(0.5 ** (1 / half_life))], np.insert(known, 0, 0, axis=1), axis=1)


def average(values: Floats, half_life: float) -> Floats:
    """For each morning, the discounted mean of the earlier days that are known."""
    return ratio(discounted(values, half_life), discounted(~np.isnan(values) * 1.0, half_life))


def by_weekday(values: Floats) -> Floats:
    """(site, day, weekday): day `d` stands under weekday `d % 7`, with NaN under the others."""
    return np.where(np.arange(values.shape[1])[:, None] % 7 == np.arange(7), values[:, :, None], np.nan)


def usual_week(demand: Floats) -> Floats:
    """For each known day the mean of its weekday over the whole series, and zero for the others."""
    days, known = by_weekday(demand), ~np.isnan(demand)
    week = ratio(np.nansum(days, axis=1), np.isfinite(days).sum(axis=1), 0)
    return week[:, np.arange(demand.shape[1]) % 7] * known


def at_lead(weeks: Floats, lead: int) -> Floats:
    """From forecasts (site, morning, weekday), each day's forecast as made `lead - 1` mornings before its own."""
    day = np.arange(weeks.shape[1] - 1)
    return np.where(day >= lead - 1, weeks[:, (day - lead + 1).clip(min=0), day % 7], np.nan)
