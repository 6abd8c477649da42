"""What went into a site between each two readings: by record, else by the readings, else by plan, else unknown."""

import math

import numpy as np

from forecasting.cleaning import COUNT_TOP
from forecasting.series import runs
from forecasting.telemetry import Delivery, Pace, Telemetry

# Between readings this close, a refill is measured well enough: the use it hides is put at the usual rate.
CLOSE_DAYS = 0.3
# By this share of a day, its deliveries have been made.
EVENING = 0.8


def join_ramps(site: Telemetry, pace: Pace) -> Telemetry:
    """Drop the readings taken in the middle of a refill, so that it is one step."""
    keep = np.ones(len(site.time), dtype=bool)
    for first, last in runs((np.diff(site.full) > pace.noise / 3) & (np.diff(site.time) < CLOSE_DAYS / 2)):
        if site.full[last] - site.full[first] > pace.noise:
            keep[first + 1 : last] = False
    return site.select(keep)


class Refills:
    """For each step from a reading to the next: the `amount` that came in, its `day`, and whether it is `unknown`.

    An unknown amount is a guess, and so is the step's use. `pending` has, by day, what came after the last reading.
    """

    def __init__(self, site: Telemetry, pace: Pace) -> None:
        self._site, self._pace = site, pace
        self._span, self._rise = span, rise = np.diff(site.time), np.diff(site.full)
        usual = pace.rate * span
        self._apparent = rise + usual
        self._seen = (rise > pace.noise) | (np.diff(site.empty) < -pace.noise)
        self._measured = self._seen & (span < CLOSE_DAYS)
        self._booked = np.zeros(len(span))
        self.day = np.floor(site.time[:-1] + span / 2)
        self.pending: dict[int, Delivery] = {}
        for day, delivery in sorted(site.deliveries.items(), key=lambda item: (not item[1].recorded, item[0])):
            if day + 1 > site.time[0] and 0 < delivery.delivered <= COUNT_TOP * site.capacity:
                self._place(day, delivery)

        # In a long gap the site would have run dry at its usual rate, so a refill has probably gone unseen.
        hidden = (span > 2 * max(pace.spacing, 1)) & (usual > site.full[:-1]) & (-rise < usual / 2)
        settled = (self._booked > 0) & (self._booked >= rise - pace.noise)
        guessed = (self._seen | hidden) & ~settled
        self.amount = np.where(guessed, self._apparent.clip(min=0), self._booked)
        self.unknown = guessed & ~self._measured

    def _place(self, day: int, delivery: Delivery) -> None:
        """A delivery has a date and no time, so the readings must say which step it belongs to."""
        time, amount = self._site.time, delivery.delivered
        step = self._likeliest_step(day)
        if step is not None and self._unexplained(step) >= amount / 2:
            self._book(step, day, delivery)
        elif delivery.recorded and (beside := self._misdated(day, amount)) is not None:
            self._book(beside, day, delivery)
        elif step is not None and self._seen[step] and not self._booked[step]:
            self._book(step, day, delivery)
        elif time[-1] < day + EVENING:
            self.pending[day] = delivery
        elif step is not None and delivery.recorded and day >= time[0]:
            # The day's use can hide a delivery, but not from readings that are close together.
            span = self._span[step]
            if span >= CLOSE_DAYS or amount <= self._pace.most(span):
                self._book(step, day, delivery)

    def _book(self, step: int, day: int, delivery: Delivery) -> None:
        amount, time = delivery.delivered, self._site.time
        if not delivery.recorded:
            use = self._booked[step] + amount - self._rise[step]
            if self._measured[step] or use > self._pace.most(self._span[step]):
                return
        elif self._measured[step]:
            # A record is the day's total, which may have come in several drops.
            others = self._measured & (self.day == day) & (self._booked == 0)
            others[step] = False
            amount -= self._apparent[others].sum()
        self._booked[step] += max(amount, 0)
        self.day[step] = np.clip(day, math.floor(time[step]), math.ceil(time[step + 1]) - 1)

    def _unexplained(self, step: int) -> float:
        return self._apparent[step] - self._booked[step]

    def _likeliest_step(self, day: int) -> int | None:
        """Of the steps that touch the day, the one with the most rise still to explain."""
        first = max(int(self._site.time.searchsorted(day, "right")) - 1, 0)
        end = min(int(self._site.time.searchsorted(day + 1)), len(self._span))
        return max(range(first, end), key=self._unexplained, default=None)

    def _misdated(self, day: int, amount: float) -> int | None:
        """Deliveries get booked a day early or late. Find such a refill, on a day that has no record of its own."""
        for other in (day - 1, day + 1):
            step, own = self._likeliest_step(other), self._site.deliveries.get(other)
            if step is None or not self._seen[step] or (own and own.recorded):
                continue
            if abs(self._unexplained(step) - amount) <= 0.3 * amount:
                return step
        return None
