"""Which readings to believe: drops placeholders, spikes, false zeros and the repeats of a stuck gauge."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from forecasting.series import runs
from forecasting.telemetry import Floats, Mask, Pace, Telemetry, weekday

# A gauge can read a little over its top, and a yard can hold more cylinders than it should.
GAUGE_TOP, COUNT_TOP = 1.1, 2.0
SPIKE_READINGS, SPIKE_DAYS = 3, 0.25
OFTEN_DAYS = 0.05  # readings about an hour apart, or less
# The chance that the site really stood still, below which stillness is odd, and below which it is a fault.
ODD, UNHEARD_OF = 0.05, 0.001


def clean(site: Telemetry) -> tuple[Telemetry, str | None]:
    """The readings worth believing, in order, and a flag if the latest is not among them."""
    latest = site.time.max(initial=-math.inf)
    flag = None
    # Spikes are sought twice, as one can hide its neighbour.
    for sieve in (_possible, _without_strays, _without_spikes, _without_spikes, _without_doubtful_end, _without_stuck):
        if len(site.time):
            site = sieve(site)
            if site.time.max(initial=-math.inf) < latest:
                latest, flag = site.time.max(initial=-math.inf), "stuck" if sieve is _without_stuck else "bad_reading"
    return site, flag


def hourly(site: Telemetry) -> Telemetry:
    """A gauge's median for each hour, which takes out most noise. Counts are exact and stay as they are."""
    _, first, count = np.unique(np.ceil(site.time * 24 - 1e-6), return_index=True, return_counts=True)
    if not site.gauge or len(first) == len(site.time):
        return site

    def middle(values: Floats) -> Floats:
        return (values[first + (count - 1) // 2] + values[first + count // 2]) / 2

    ranked = site.full[np.lexsort((site.full, np.repeat(first, count)))]
    return replace(site, time=middle(site.time), full=middle(ranked), empty=site.empty[first])


def _possible(site: Telemetry) -> Telemetry:
    """Readings within range, by time. Of those with the same time the last given is the correction."""
    top = site.capacity * (GAUGE_TOP if site.gauge else COUNT_TOP)
    site = replace(site, empty=np.where((site.empty >= 0) & (site.empty <= top), site.empty, np.nan))
    site = site.select((site.full >= 0) & (site.full <= top))
    _, from_end = np.unique(site.time[::-1], return_index=True)
    return site.select(len(site.time) - 1 - from_end)


def _without_strays(site: Telemetry) -> Telemetry:
    """Where readings come often, their running median follows refills and draws, and no stray reading."""
    pace = Pace.of(site)
    if pace.spacing > OFTEN_DAYS:
        return site
    beside_gap = np.convolve(np.diff(site.time) > 4 * OFTEN_DAYS, [1, 1]) > 0
    off = np.abs(site.full - median_filter(site.full, 7, mode="nearest"))
    return site.select(beside_gap | (off <= 2 * pace.most(pace.spacing)))


def _without_spikes(site: Telemetry) -> Telemetry:
    """Every spike, dip and false zero has one flank that is a fall, so only odd falls need a look."""
    pace = Pace.of(site)
    fall = -np.diff(site.full)
    steep = fall > pace.most(np.diff(site.time))
    to_zero = (site.full[1:] == 0) & (fall > pace.noise)
    seen_as_empties = np.abs(np.diff(site.empty) - fall) <= 0.25 * fall
    keep = np.ones(len(site.time), dtype=bool)
    for top in np.flatnonzero((steep | to_zero) & ~seen_as_empties).tolist():
        if not keep[top + 1]:
            continue
        if to_zero[top]:
            false = _dip(site, pace, top)
            if not false and steep[top]:
                false = _spike(site, pace, top, keep) or _dropout(site, pace, top)
        else:
            false = _spike(site, pace, top, keep) or _dip(site, pace, top)
        if not false and steep[top] and top and keep[top - 1] and _leaps(site, pace, top):
            false = range(top, top + 1)  # a spike next to a refill
        keep[false.start : false.stop] = False
    return site.select(keep)


def _without_doubtful_end(site: Telemetry) -> Telemetry:
    """Nothing confirms the last reading. Doubt a jump in a gauge that reports often, and a leap that cannot fit."""
    last, pace = len(site.time) - 1, Pace.of(site)
    if last < 1:
        return site
    span = site.time[last] - site.time[last - 1]
    if site.gauge:
        doubtful = span < OFTEN_DAYS and (
            _leaps(site, pace, last) or site.full[last - 1] - site.full[last] > pace.most(span)
        )
    else:
        held = site.full + np.nan_to_num(site.empty)
        doubtful = _leaps(site, pace, last) and held[last] > GAUGE_TOP * max(site.capacity, held[:last].max())
    return site.select(np.arange(last)) if doubtful else site


def _spike(site: Telemetry, pace: Pace, top: int, keep: Mask) -> range:
    """The readings up to `top` that leapt up without a delivery, if the level then carries on as before."""
    for first in range(top, 0, -1):
        if not keep[first - 1] or not _brief(site, first, top):
            break
        if _leaps(site, pace, first) and _carries_on(site, pace, first - 1, top + 1):
            return range(first, top + 1)
    return range(0)


def _dip(site: Telemetry, pace: Pace, top: int) -> range:
    """The readings after `top` that come back without a delivery to where the level would have been."""
    for last in range(top + 1, len(site.time) - 1):
        if site.full[last] > 0 and (site.full[top + 1] == 0 or not _brief(site, top + 1, last)):
            break
        if _leaps(site, pace, last + 1) and _carries_on(site, pace, top, last + 1):
            return range(top + 1, last + 1)
    return range(0)


def _dropout(site: Telemetry, pace: Pace, top: int) -> range:
    """Zeros straight after a well-stocked reading, unless they have lasted a day or a delivery bears them out."""
    after = top + 1 + int(np.argmax(np.r_[site.full[top + 1 :], 1] > 0))
    if after == len(site.time):
        believed = site.time[-1] - site.time[top + 1] >= 0.95
    else:
        believed = not _leaps(site, pace, after) and not _carries_on(site, pace, top, after)
    return range(0) if believed else range(top + 1, after)


def _brief(site: Telemetry, first: int, last: int) -> bool:
    return last - first < SPIKE_READINGS or site.time[last] - site.time[first] <= SPIKE_DAYS


def _leaps(site: Telemetry, pace: Pace, to: int) -> bool:
    """Whether the level rises into reading `to` by an amount that no delivery accounts for."""
    rise, supply = site.full[to] - site.full[to - 1], site.supply(to - 1, to)
    if rise <= pace.noise:
        return False
    return not -pace.noise <= supply - rise <= pace.most(site.time[to] - site.time[to - 1]) + 0.25 * supply


def _carries_on(site: Telemetry, pace: Pace, first: int, last: int) -> bool:
    """Whether ordinary use, with or without the deliveries in between, leads from one reading to the other."""
    fall, most = site.full[first] - site.full[last], pace.most(site.time[last] - site.time[first])
    return any(-pace.noise <= use <= most for use in (fall, fall + site.supply(first, last)))


def _without_stuck(site: Telemetry) -> Telemetry:
    frozen = (np.diff(site.full) == 0) & ~(np.abs(np.diff(site.empty)) > 0)
    shortest = 0.95 if site.gauge else 1.95
    stills = [(first, last) for first, last in runs(frozen) if site.time[last] - site.time[first] >= shortest]
    if not stills:
        return site
    pace = Pace.of(site)
    midnights = np.arange(math.floor(site.time[0]), math.ceil(site.time[-1]) + 1)
    moved = np.abs(np.diff(np.interp(midnights, site.time, site.full))) > (0.1 * pace.rate if site.gauge else 0)
    keep = np.ones(len(site.time), dtype=bool)
    for first, last in stills:
        if _is_stuck(site, pace, first, last, moved):
            keep[first + 1 : last + 1] = False
    return site.select(keep)


def _is_stuck(site: Telemetry, pace: Pace, first: int, last: int, moved: Mask) -> bool:
    """A stuck gauge misses deliveries and ends by catching up. A closed site resumes at its usual pace."""
    days = range(math.ceil(site.time[first]), math.floor(site.time[last]))
    recorded = [site.deliveries[day] for day in days if day in site.deliveries and site.deliveries[day].recorded]
    if any(delivery.delivered > pace.most(1.0) for delivery in recorded):
        return True
    if site.full[first] == 0:
        return False
    if last == len(site.time) - 1:
        return _chance_of_stillness(site, first, last, moved) < UNHEARD_OF
    span = site.time[last + 1] - site.time[last]
    use = site.full[last] - site.full[last + 1]
    if use < -pace.noise or span >= 0.5:
        use += site.supply(first, last + 1)
    caught_up = use > pace.rate * (span + 0.6 * (site.time[last] - site.time[first]))
    if caught_up and use > pace.most(span):
        return _chance_of_stillness(site, first, last, moved) < ODD
    hidden_by_refill = use < -pace.noise
    return (caught_up or hidden_by_refill) and _chance_of_stillness(site, first, last, moved) < UNHEARD_OF


def _chance_of_stillness(site: Telemetry, first: int, last: int, moved: Mask) -> float:
    """How likely the site was to use nothing on these weekdays, going by all its other days."""
    days = math.floor(site.time[0]) + np.arange(len(moved))
    inside = (days + 0.5 > site.time[first]) & (days + 0.5 < site.time[last])
    still, weekdays = ~moved[~inside], weekday(days[~inside])
    if still.all() and not site.uses_gas:
        return 1.0
    overall = (still.sum() + 0.5) / (len(still) + 1)
    chance = (np.bincount(weekdays, still, 7) + overall) / (np.bincount(weekdays, minlength=7) + 1)
    excused = site.holidays | {day for day, delivery in site.deliveries.items() if delivery.recorded}
    return float(chance[weekday(days[inside & ~np.isin(days, list(excused))])].prod())
