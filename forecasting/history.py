"""History that says little about tomorrow: freak days, shutdowns that are over, and the time before a level shift."""

import numpy as np

from forecasting.series import ratio, runs, usual_week
from forecasting.telemetry import Floats

SEARCH_DAYS, BEFORE_DAYS, LEAST_DAYS = 120, 56, 5
LEAST_CHANGE, LEAST_SCORE = 1.5, 8
SHUTDOWN_CHANCE = 1e-4


def without_one_offs(demand: Floats) -> Floats:
    """Leave out a day of over twice the site's third busiest, and runs of zeros too long for chance that have ended."""
    ordinary = demand.copy()
    for history, usual in zip(ordinary, usual_week(demand), strict=True):
        days = np.flatnonzero(usual > 0)
        used = history[days]
        if np.count_nonzero(used) >= 14:
            history[history > 2 * np.sort(used)[-3]] = np.nan
        for first, end in runs(used == 0):
            if end - first >= 3 and end < len(days) and np.mean(used == 0) ** (end - first) < SHUTDOWN_CHANCE:
                history[days[first:end]] = np.nan
    return ordinary


def at_present_level(demand: Floats) -> Floats:
    """Scale the days before a site's clearest recent shift to the level since, so that its weekly pattern is kept."""
    usual, used = usual_week(demand), np.nan_to_num(demand)
    days = demand.shape[1]
    split = np.arange(max(days - SEARCH_DAYS, 1), days)
    if not len(split):
        return demand

    def before_and_after(values: Floats) -> Floats:
        total = np.insert(values.cumsum(axis=1), 0, 0, axis=1)
        return np.stack(
            [total[:, split] - total[:, (split - BEFORE_DAYS).clip(min=0)], total[:, -1:] - total[:, split]]
        )

    total, weight, count = map(before_and_after, (used, usual, np.sign(usual)))
    before, after = level = ratio(total, weight, 0)
    scatter = ratio(before_and_after(ratio(used**2, usual, 0)) - level * total, count - 1, 0).clip(min=1e-12)
    # The larger scatter stands for both sides: a lull in lumpy demand has none of its own.
    error = np.sqrt(scatter.max(axis=0) * ratio(weight.sum(axis=0), weight.prod(axis=0), np.inf))
    fit = np.abs(after - before) * np.sqrt(ratio(weight.prod(axis=0), weight.sum(axis=0), 0))
    best = np.arange(len(demand)), (fit * (count.min(axis=0) >= LEAST_DAYS)).argmax(axis=1)
    clear = (np.abs(after - before) > LEAST_SCORE * error) & (count.min(axis=0) >= LEAST_DAYS)
    clear &= level.max(axis=0) > LEAST_CHANGE * level.min(axis=0)
    # From next to nothing there is no pattern to scale up, so those days are left out.
    scale = np.where(after > 20 * before, np.nan, ratio(after, before, 0).clip(min=0.05))[best]
    earlier = clear[best][:, None] & (np.arange(days) < split[best[1]][:, None])
    return np.where(earlier, demand * scale[:, None], demand)
