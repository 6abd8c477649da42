"""Daily demand forecasts."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from forecasting.telemetry import Floats

MODELS = ("auto", "nominal", "weekday_mean")


@dataclass(frozen=True, eq=False)
class Forecast:
    mean: Floats
    sigma: Floats
    model: str
    fallback: bool = False


def forecast(
    demand: Floats, start: date, horizon: int, *, model: str = "auto", nominal: Floats | None = None
) -> list[Forecast]:
    """Forecast each row of `demand`, whose last column is the day before `start`."""
    forecasts = []
    for row, history in enumerate(demand):
        weeks = np.ma.masked_invalid(np.r_[np.full(56, np.nan), history][-56:].reshape(8, 7))
        given = np.nan if nominal is None else nominal[row]
        if not np.isnan(given) and (model == "nominal" or not weeks.count()):
            forecasts.append(
                Forecast(np.full(horizon, given), np.full(horizon, given / 2), "nominal", model != "nominal")
            )
            continue
        level = weeks.mean() if weeks.count() else 0.0
        mean, sigma = weeks.mean(axis=0).filled(level), weeks.std(axis=0).filled(level / 2)
        forecasts.append(Forecast(np.resize(mean, horizon), np.resize(sigma, horizon), "weekday_mean"))
    return forecasts
