"""Each fault is put into the readings of a site whose true use is known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from forecasting import Delivery, Telemetry, derive

MONDAY = 20605
NAN = np.nan


def daily(full, empty=None, *, delivered=None, planned=None, hour=0, capacity=40, gauge=False, holidays=()):
    """One reading a day from Monday, and deliveries by day counted from it."""
    supplies = {MONDAY + day: Delivery(amount, recorded=False) for day, amount in (planned or {}).items()}
    supplies |= {MONDAY + day: Delivery(amount) for day, amount in (delivered or {}).items()}
    empty = np.full(len(full), NAN) if empty is None else np.array(empty, float)
    time = MONDAY + np.arange(len(full)) + hour / 24
    return Telemetry(time, np.array(full, float), empty, capacity, gauge, supplies, frozenset(holidays))


def run_down(use, start=200):
    return start - np.r_[0.0, np.cumsum(use)]


def tank(*, rate=8, refills=((6.4, 45), (12.4, 50)), ramp_hours=0.2, minutes=15, noise=0.0, swing=0.0, start=80):
    """Twenty days of a gauge. The test may change `full` in place."""
    days = np.arange(0, 20 * 1440 + 1, minutes) / 1440
    level = start - rate * days + sum(size * ((days - at) * 24 / ramp_hours).clip(0, 1) for at, size in refills)
    level += swing * np.sin(2 * np.pi * (days - 0.375)) + np.random.default_rng(1).normal(0, noise, len(days))
    return Telemetry(MONDAY + days, level, np.full(len(days), NAN), 100, gauge=True)


def steady(**faults):
    return tank(refills=((6.4, 55), (13.4, 55)), **faults)


def during(site, first, last):
    return (site.time >= MONDAY + first) & (site.time < MONDAY + last)


def assert_demand(site, expected, tolerance=1e-6):
    assert_allclose(derive(site).demand, expected, atol=tolerance)


@pytest.mark.parametrize("minutes", [5, 15, 60])
@pytest.mark.parametrize(("noise", "swing"), [(0.7, 0), (0, 3), (0.5, 2)])
def test_noise_and_temperature_swings_are_not_use(minutes, noise, swing):
    demand = derive(steady(minutes=minutes, noise=noise, swing=swing)).demand
    assert_allclose(demand, 8, atol=3)
    assert demand.sum() == pytest.approx(160, rel=0.03)


def test_an_idle_tank_uses_nothing_however_it_swings():
    assert derive(tank(rate=0, refills=(), noise=0.4, swing=2)).demand.sum() < 3


def test_a_noisy_daily_gauge_adds_up():
    level = run_down(np.full(60, 1.0), 90) + np.random.default_rng(0).normal(0, 1, 61)
    demand = derive(daily(level, capacity=100, gauge=True)).demand
    assert demand.min() >= 0
    assert demand.sum() == pytest.approx(60, abs=3)


@pytest.mark.parametrize("false", [0, -1, 2, 97, 105, 250, NAN])
@pytest.mark.parametrize("hours", [0.25, 1, 5])
def test_false_values_from_a_gauge(false, hours):
    site = steady(noise=0.2)
    for day in (2.98, 9.5, 16.1):
        site.full[during(site, day, day + hours / 24)] = false
    assert_demand(site, np.full(20, 8), 1)


@pytest.mark.parametrize("gauge", [True, False])
@pytest.mark.parametrize("minutes", [5, 60])
def test_faults_that_touch_each_other_and_refills(gauge, minutes):
    site = steady(minutes=minutes)
    site = site if gauge else replace(site, full=site.full.round(), gauge=False)
    for day, false in ((3.5, [0, 100]), (6.4, [100]), (10.5, [100, 0]), (13.45, [0])):
        first = site.time.searchsorted(MONDAY + day)
        site.full[first : first + len(false)] = false
    assert_demand(site, np.full(20, 8), 1.1)


def test_a_gauge_that_reads_zero_for_days_and_comes_back():
    site = steady()
    site.full[during(site, 8.2, 11.6)] = 0
    assert_demand(site, np.full(20, 8), 0.5)


@pytest.mark.parametrize("false", [0, -1, 3, 39, 999])
@pytest.mark.parametrize("days", [[5], [5, 6]])
def test_false_daily_counts(false, days):
    full = run_down([2] * 12, 34)
    full[days] = false
    assert_demand(daily(full), [2] * 12)


@pytest.mark.parametrize("day", [4, 5])
def test_a_false_zero_beside_a_delivery(day):
    full = np.array([20, 18, 16, 14, 12, 30, 28, 26, 24, 22])
    full[day] = 0
    assert_demand(daily(full, delivered={4: 20}), [2] * 9)


@pytest.mark.parametrize("false", [0, -1, 70, 999])
def test_a_false_last_reading_is_not_the_stock(false):
    found = derive(daily([30, 28, 26, 24, 22, false]))
    assert (found.stock.full, found.stock.time, found.fault) == (22, MONDAY + 4, "bad_reading")


@pytest.mark.parametrize("false", [0, 5, 99])
def test_a_false_last_gauge_reading_is_not_the_stock(false):
    site = steady()
    site.full[-4] = false
    assert derive(site.select(np.arange(len(site.time) - 3))).stock.full == pytest.approx(30, abs=0.7)


def test_a_sudden_zero_is_believed_when_it_lasts_or_the_empties_agree():
    assert derive(daily([30, 28, 26, 24, 22, 0, 0])).stock.full == 0
    assert derive(daily([30, 28, 26, 24, 22, 0], [0, 2, 4, 6, 8, 30])).stock.full == 0


def test_a_big_draw_is_use():
    assert_demand(daily([40, 38, 36, 34, 14, 12, 10]), [2, 2, 2, 20, 2, 2])


def test_a_gauge_just_over_its_top_is_a_full_tank():
    found = derive(daily([70, 60, 50, 40, 104], delivered={3: 74}, capacity=100, gauge=True))
    assert_allclose(found.demand, 10)
    assert found.stock.full == 100


def test_a_site_that_ran_dry_has_unknown_demand():
    found = derive(daily([14, 11, 8, 5, 2, 0, 0, 17, 14], delivered={6: 20}))
    assert_allclose(found.demand, [3, 3, 3, 3, NAN, NAN, 3, 3])


def test_a_tank_that_ran_dry_has_unknown_demand():
    site = tank(start=36, refills=())
    site.full[:] = np.where(site.time < MONDAY + 7.5, site.full.clip(min=0), site.full + 125)
    demand = derive(site).demand
    assert np.flatnonzero(np.isnan(demand)).tolist() == [4, 5, 6, 7]
    assert_allclose(demand[8:], 8, atol=0.2)


def test_a_busy_dry_day_still_informs_the_forecast():
    found = derive(daily([12, 10, 8, 6, 4, 0, 0], [0, 2, 4, 6, 8, 12, 12]))
    assert_allclose(found.evidence, [2, 2, 2, 2, 4, NAN])


def test_a_stuck_counter_that_catches_up():
    full = run_down([3] * 30)
    full[16:21] = full[15]
    assert_demand(daily(full, capacity=200), [3] * 30)


def test_a_stuck_gauge_that_catches_up():
    site = steady(noise=0.2)
    site.full[during(site, 8.3, 11.7)] = site.full[during(site, 8.3, 11.7)][0]
    assert_demand(site, np.full(20, 8), 1)


def test_a_gauge_stuck_through_a_refill_never_shows_zero_use():
    site = steady(noise=0.2)
    site.full[during(site, 11, 15)] = site.full[during(site, 11, 15)][0]
    demand = derive(site).demand
    assert np.isnan(demand[11:15]).all()
    assert np.nanmin(demand) > 7


def test_a_gauge_that_is_still_stuck():
    found = derive(daily(run_down([3] * 28 + [0] * 4), capacity=200))
    assert (found.fault, found.stock.time) == ("stuck", MONDAY + 28)
    assert_allclose(found.demand, [3] * 28 + [NAN] * 4)


def test_a_gauge_that_ignores_a_delivery_is_stuck():
    assert derive(daily([12, 10, 8, 6, 4, 4, 4], delivered={4: 30})).fault == "stuck"


@pytest.mark.parametrize(
    "use",
    [
        pytest.param([4, 5, 4, 6, 5, 0, 0] * 5, id="closed at weekends"),
        pytest.param([0, 0, 3, 0, 0, 0, 0, 0, 2, 0, 0, 0] * 3, id="intermittent"),
        pytest.param([3] * 21 + [0] * 14 + [3] * 7, id="a shutdown"),
        pytest.param([0] * 20, id="never used"),
    ],
)
def test_stillness_that_is_no_fault(use):
    found = derive(daily(run_down(use), capacity=200))
    assert_allclose(found.demand, use)
    assert found.fault is None


def test_a_gauge_that_never_moved_is_stuck_only_if_the_site_is_known_to_use_gas():
    assert derive(replace(daily([20] * 15), uses_gas=True)).fault == "stuck"


def test_stillness_on_holidays_is_no_fault():
    site = daily(run_down([3] * 28 + [0] * 4), capacity=200, holidays=range(MONDAY + 28, MONDAY + 32))
    assert derive(site).fault is None


def test_a_site_topped_up_every_day_is_not_stuck():
    assert_demand(daily([10] * 11, delivered=dict.fromkeys(range(10), 5)), [5] * 10)


@pytest.mark.parametrize("minutes", [5, 15, 60])
@pytest.mark.parametrize("ramp_hours", [0.1, 1, 4])
def test_small_and_slow_refills(minutes, ramp_hours):
    refills = ((3.4, 6), (6.5, 50), (10.3, 8), (13.4, 50))
    assert_demand(tank(refills=refills, ramp_hours=ramp_hours, minutes=minutes, noise=0.2), np.full(20, 8), 1.3)


def test_a_recorded_total_covers_two_drops_on_its_day():
    site = tank(refills=((6.3, 25), (6.7, 30), (13.4, 55)))
    site.deliveries[MONDAY + 6] = Delivery(55)
    assert_demand(site, np.full(20, 8), 0.3)


@pytest.mark.parametrize(
    ("knowledge", "use"),
    [
        ({"delivered": {3: 23}, "planned": {3: 21}}, 5),
        ({"planned": {3: 21}}, 3),
        ({"planned": {3: 10}}, NAN),
        ({"delivered": {2: 21}}, 3),
        ({"delivered": {4: 21}}, 3),
        ({"delivered": {3: 2100}}, NAN),
        ({}, NAN),
    ],
    ids=["record first", "plan", "plan too small", "booked early", "booked late", "slip of the pen", "nothing"],
)
def test_use_on_a_delivery_day(knowledge, use):
    assert_demand(daily([16, 14, 12, 10, 28, 26, 24], **knowledge), [2, 2, 2, use, 2, 2])


def test_a_refill_that_the_gauge_measured_beats_the_plan():
    site = steady()
    site.deliveries[MONDAY + 6] = Delivery(70, recorded=False)
    assert_demand(site, np.full(20, 8), 0.3)


def test_a_record_that_the_gauge_never_saw_is_not_use():
    site = steady()
    site.deliveries[MONDAY + 9] = Delivery(40)
    assert_demand(site, np.full(20, 8), 0.3)


def test_a_plan_that_the_readings_refute_is_no_delivery():
    assert_demand(daily([16, 14, 12, 10, 8, 6], planned={2: 20}), [2] * 5)


def test_a_delivery_smaller_than_the_days_use():
    full = [30, 25, 20, 18, 13, 8]
    assert_demand(daily(full, delivered={2: 3}), [5] * 5)
    assert_demand(daily(full, planned={2: 3}), [5] * 5)
    assert_demand(daily(full, [0, 5, 10, 5, 10, 15]), [5, 5, NAN, 5, 5])


@pytest.mark.parametrize(("hour", "full"), [(6, [16, 14, 12, 10, 28, 26]), (18, [16, 14, 12, 30, 28, 26])])
def test_a_delivery_before_or_after_the_days_reading(hour, full):
    assert_demand(daily(full, hour=hour, delivered={3: 20}), [NAN, 2, 2, 2, 2, NAN])


def test_a_delivery_after_the_last_reading_is_pending():
    assert list(derive(daily([16, 14, 12, 10], hour=6, delivered={3: 20})).stock.pending) == [MONDAY + 3]
    assert not derive(daily([16, 14, 12, 30], hour=18, delivered={3: 20})).stock.pending


def test_a_gap_is_spread_over_its_days():
    assert_demand(daily([30, 27, NAN, NAN, NAN, 35, 32], delivered={2: 20}), [3] * 6)


def test_a_gap_is_not_spread_over_closed_days():
    use = [4, 4, 4, 4, 4, 0, 0] * 5
    full = run_down(use)
    full[25:30] = NAN
    assert_demand(daily(full, capacity=200), use)


def test_a_gap_that_must_hide_a_refill_is_unknown():
    assert_demand(daily([30, 25, 20, 15, *[NAN] * 5, 14, 9]), [5, 5, 5, *[NAN] * 6, 5])


def test_duplicates_and_disorder_change_nothing():
    site = steady(noise=0.3)
    shuffled = site.select(np.random.default_rng(0).permutation(np.tile(np.arange(len(site.time)), 2)))
    assert_demand(shuffled, derive(site).demand)


def test_the_later_of_two_readings_for_one_time_is_the_correction():
    site = daily([20, 18, 17, 14]).select(np.array([0, 1, 2, 3, 2]))
    site.full[-1] = 16
    assert_demand(site, [2, 2, 2])


def test_one_reading_is_a_stock_and_none_is_nothing():
    found = derive(daily([12], [3]))
    assert (len(found.demand), found.stock.full, found.stock.empty) == (0, 12, 3)
    assert derive(daily([])).stock is None
    assert derive(daily([-1, -1])).stock is None


def test_uncounted_empties_are_the_use_since_the_last_delivery():
    assert derive(daily([16, 14, 12, 30, 28, 26], delivered={2: 20})).stock.empty == 6
    assert derive(daily([16, 14, 12], [5, 7, NAN])).stock.empty == 9
    assert derive(daily([16, 14, 12], gauge=True)).stock.empty is None


def test_the_level_is_the_stock_at_the_days_start():
    assert_allclose(derive(daily([16, 14, 12, 0, 28, 26], delivered={3: 20})).level, [16, 14, 12, 10, 28])


@given(st.lists(st.tuples(st.integers(0, 9), st.sampled_from([0, 0, 0, 1, 4, 25])), min_size=1, max_size=60))
def test_cylinders_are_conserved(days):
    full, empty, used, delivered = [20], [0], [], {}
    for day, (wanted, offered) in enumerate(days):
        delivered[day] = min(offered, 40 - full[-1])
        used.append(min(wanted, full[-1] + delivered[day]))
        empty.append(max(empty[-1] - delivered[day], 0) + used[-1])
        full.append(full[-1] + delivered[day] - used[-1])
    found = derive(daily(full, empty, delivered=delivered))
    read = round(found.stock.time) - MONDAY
    assert found.used[:read].sum() == pytest.approx(full[0] + sum(delivered.values()) - found.stock.full)
    assert found.used[:read].sum() == pytest.approx(sum(used))
    moving = np.convolve(np.equal(used, 0), [1, 1, 1])[1:-1] == 0
    assert_allclose(found.demand[moving], np.where(np.equal(full[1:], 0), NAN, used)[moving])


@given(
    st.lists(st.tuples(st.floats(0, 12), st.sampled_from([NAN, -1, 0, 1, 7, 8, 20, 39, 40, 500])), max_size=40),
    st.dictionaries(st.integers(-2, 14), st.builds(Delivery, st.integers(0, 90), recorded=st.booleans()), max_size=5),
    st.booleans(),
)
def test_any_readings_give_sound_numbers(readings, deliveries, gauge):
    time, full = np.array(readings, float).reshape(-1, 2).T
    supplies = {MONDAY + day: delivery for day, delivery in deliveries.items()}
    found = derive(Telemetry(MONDAY + time, full, full[::-1], 40, gauge, supplies))
    known = found.demand[~np.isnan(found.demand)]
    assert np.isfinite(known).all() and (known >= 0).all()
    assert found.stock is None or 0 <= found.stock.full <= 40
