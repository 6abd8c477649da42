"""Stock that was not read, and stock to hold back."""

import math
from collections.abc import Sequence
from statistics import NormalDist

from forecasting.consumption import Stock
from forecasting.telemetry import Floats

# Errors on different days are not independent: they share the error in the site's level.
CORRELATION = 0.1


def safety_stock(sigma: Sequence[float], service_level: float, stock_sigma: float = 0.0) -> float:
    """The buffer that covers, with chance `service_level`, days with errors `sigma` and a stock with `stock_sigma`."""
    if not 0 < service_level < 1:
        raise ValueError(f"the service level must be between 0 and 1, not {service_level}")
    return max(NormalDist().inv_cdf(service_level), 0.0) * math.hypot(_total_error(sigma), stock_sigma)


def project(stock: Stock, day: int, capacity: float, mean: Floats, sigma: Floats) -> tuple[Stock, float]:
    """The stock at the start of `day` and its error. `mean` and `sigma` are the forecast from that day on."""
    full, empty, errors = stock.full, stock.empty or 0.0, []
    for past in range(math.floor(stock.time), day):
        if delivery := stock.pending.get(past):
            collected = delivery.delivered if math.isnan(delivery.collected) else delivery.collected
            full = min(full + delivery.delivered, max(capacity, full))
            empty = max(min(empty - collected, capacity - full), 0.0)
        share, same_weekday = min(past + 1 - stock.time, 1.0), (past - day) % 7
        used = min(share * float(mean[same_weekday]), full)
        full, empty = full - used, empty + used
        errors.append(math.sqrt(share) * float(sigma[same_weekday]))
    return Stock(day, full, None if stock.empty is None else empty), min(_total_error(errors), capacity / 2)


def _total_error(sigma: Sequence[float]) -> float:
    return math.sqrt((1 - CORRELATION) * sum(error**2 for error in sigma) + CORRELATION * sum(sigma) ** 2)
