"""The price of overload. It rises while a walk is mostly overloaded, and falls while it is not."""

import numpy as np

from planning.search.compiling import inline
from planning.search.dice import chance
from planning.search.tables import Records, record

# price: what a part of overload costs now. feasible: how many of this period's steps ended without overload.
# drought: the periods in a row in which none did.
PACE = record("price usual_price highest_price", "steps feasible drought")

# The period and the step are those of Vidal et al. (2012). The other numbers of this block were set by hand.
_PERIOD, _STEP = 100, 1.2  # after so many moves, the price changes by up to that factor
_RANGE = 100  # times the usual price, either way
_DROUGHT_DOUBLES = 10  # periods without a feasible step, after which the price rises twice as fast
_EASE, _TIGHTEN = 0.7, 4.0  # the factors above the range
_LAX, _LAX_SHARE = 0.1, 0.2  # the chance that a move all but ignores capacity, and the most of the price that it pays

# The chance that a move prices overload at what other stops lose by being stinted, and the range of that price in
# values of space. Chosen with the mix for such problems.
_STINTS, _STINT_PRICES = 0.9, (0.3, 1.3)


@inline
def price_for_a_move(price: float, space_value: float) -> float:
    """A move may make light of overload, and leave it to other stops to give way."""
    if chance(_LAX):
        return price * _LAX_SHARE * np.random.random()
    if space_value > 0 and chance(_STINTS):
        lowest, highest = _STINT_PRICES
        return min(price, space_value * (lowest + (highest - lowest) * np.random.random()))
    return price


@inline
def adapt_price(pace: Records, is_feasible: bool, wanted_share: float) -> None:
    """Count a step, and at the end of a period steer towards the wanted share of feasible ones."""
    pace.steps += 1
    pace.feasible += is_feasible
    if pace.steps < _PERIOD:
        return
    share = pace.feasible / pace.steps
    if pace.price > _RANGE * pace.usual_price:  # only unmet demand is worth so much: keep overload rare
        factor = _EASE if share == 1 else _TIGHTEN
    else:
        pace.drought = 0 if share else pace.drought + 1
        urgency = 1 + pace.drought / _DROUGHT_DOUBLES
        factor = _STEP ** ((wanted_share - share) * urgency)
    pace.price = min(pace.highest_price, max(pace.usual_price / _RANGE, pace.price * factor))
    pace.steps = pace.feasible = 0
