"""The contract that every model keeps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from forecasting.models import NAMED

WEEK = np.array([4.0, 6, 5, 9, 7, 0, 0])
every_model = pytest.mark.parametrize("model", NAMED.values(), ids=NAMED)


def noisy(days=100):
    random = np.random.default_rng(0)
    demand = random.poisson(np.resize(WEEK, (3, days))).astype(float)
    return np.where(random.random(demand.shape) < 0.1, np.nan, demand)


@every_model
def test_gaps_give_a_finite_forecast_and_leave_the_input_alone(model):
    demand = noisy()
    weeks = model(demand)
    assert weeks.shape == (3, 101, 7)
    assert (weeks[:, -1] >= 0).all()
    assert_allclose(weeks[:, -1].mean(axis=1), WEEK.mean(), rtol=0.4)
    assert_allclose(demand, noisy())


@every_model
def test_no_forecast_sees_its_future_or_another_site(model):
    assert_allclose(model(noisy()[:1, :70]), model(noisy())[:1, :71])


@every_model
@pytest.mark.parametrize("level", [0, 5, 1e6])
def test_a_constant_stays_constant(model, level):
    assert_allclose(model(np.full((1, 60), float(level)))[:, -1], level)


@every_model
@pytest.mark.parametrize("days", [1, 6, 13, 29])
def test_a_short_history_gives_a_sound_value_or_none(model, days):
    week = model(np.full((1, days), 5.0))[0, -1]
    assert_allclose(week[~np.isnan(week)], 5)


@every_model
def test_no_history_gives_no_forecast(model):
    assert np.isnan(model(np.full((1, 50), np.nan))).all()


@pytest.mark.parametrize("name", [name for name in NAMED if name != "flat"])
@pytest.mark.parametrize("first_known", [0, 3])
def test_weekly_models_keep_the_weekdays_in_place(name, first_known):
    demand = np.resize(WEEK, (1, 60))
    demand[:, :first_known] = np.nan
    assert_allclose(NAMED[name](demand)[0, 45:], np.tile(WEEK, (16, 1)), atol=1e-9)
