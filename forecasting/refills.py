"""What went into a site between each two readings: by record, else by the readings, else by plan, else unknown."""

import math
from dataclasses import dataclass

import numpy as np

from forecasting.cleaning import COUNT_TOP
from forecasting.series import runs
from forecasting.telemetry import Delivery, Floats, Mask, Pace, Telemetry

# Between readings this close, a refill is measured well enough: the use it hides is put at the usual rate.
CLOSE_DAYS = 0.3


@dataclass(frozen=True, eq=False)
class Refills:
    """One entry for each step from a reading to the next."""

    amount: Floats
    day: Floats  # when it arrived
    unknown: Mask  # the amount is a guess, and so is the step's use
    pending: dict[int, Delivery]  # by day, what came after the last reading


def join_ramps(site: Telemetry, pace: Pace) -> Telemetry:
    """Drop the readings taken in the middle of a refill, so that it is one step."""
    keep = np.ones(len(site.time), dtype=bool)
    for first, last in runs((np.diff(site.full) > pace.noise / 3) & (np.diff(site.time) < CLOSE_DAYS / 2)):
        if site.full[last] - site.full[first] > pace.noise:
            keep[first + 1 : last] = False
    return site.select(keep)


def find_refills(site: Telemetry, pace: Pace) -> Refills:
    span, rise = np.diff(site.time), np.diff(site.full)
    usual = pace.rate * span
    seen = (rise > pace.noise) | (np.diff(site.empty) < -pace.noise)
    # In a long gap the site would have run dry at its usual rate, so a refill has probably gone unseen.
    hidden = (span > 2 * max(pace.spacing, 1)) & (usual > site.full[:-1]) & (-rise < usual / 2)
    measured = seen & (span < CLOSE_DAYS)
    apparent = rise + usual
    booked, day = np.zeros(len(span)), np.floor(site.time[:-1] + span / 2)
    pending = {}
    for when, delivery in sorted(site.deliveries.items(), key=lambda item: (not item[1].recorded, item[0])):
        if when + 1 <= site.time[0] or not 0 < delivery.delivered <= COUNT_TOP * site.capacity:
            continue
        unexplained, amount = apparent - booked, delivery.delivered
        step = _likeliest_step(site, when, when + 1, unexplained)
        shows = step is not None and unexplained[step] >= amount / 2
        if not shows and delivery.recorded:
            step, shows = _day_beside(site, when, amount, np.where(seen, unexplained, 0)) or (step, False)
        if step is None or not (shows or (seen[step] and not booked[step])):
            if when + 1 > site.time[-1]:
                pending[when] = delivery
            if step is None or when + 1 > site.time[-1] or when < site.time[0] or not delivery.recorded:
                continue
        if measured[step]:
            if not delivery.recorded:
                continue
            # A record is the day's total, which may have come in several drops.
            amount -= apparent[measured & (day == when) & (booked == 0) & (np.arange(len(span)) != step)].sum()
        elif not delivery.recorded and booked[step] + amount - rise[step] > pace.most(span[step]):
            continue
        booked[step] += amount
        day[step] = np.clip(when, math.floor(site.time[step]), math.ceil(site.time[step + 1]) - 1)
    settled = (booked > 0) & (booked >= rise - pace.noise)
    guessed = (seen | hidden) & ~settled
    return Refills(np.where(guessed, np.maximum(apparent, 0), booked), day, guessed & ~measured, pending)


def _likeliest_step(site: Telemetry, start: int, end: int, unexplained: Floats) -> int | None:
    """A delivery has a date and no time: of the steps that touch those days, take the one that rises most."""
    first = max(int(site.time.searchsorted(start, "right")) - 1, 0)
    last = min(int(site.time.searchsorted(end, "left")), len(unexplained))
    return first + int(unexplained[first:last].argmax()) if first < last else None


def _day_beside(site: Telemetry, when: int, amount: float, unexplained: Floats) -> tuple[int, bool] | None:
    """Deliveries get booked a day early or late. Find such a refill, on a day that has no record of its own."""
    for day in (when - 1, when + 1):
        step = _likeliest_step(site, day, day + 1, unexplained)
        taken = day in site.deliveries and site.deliveries[day].recorded
        if step is not None and not taken and abs(unexplained[step] - amount) <= 0.3 * amount:
            return step, True
    return None
