"""Working space for the moves, made once since no kernel allocates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planning.breaks import EVENT, MOST_RESTS, REST
from planning.search.state import STOP
from planning.search.tables import Flags, Records, Tables, record

MOST_LABELS, MOST_OFFERS = 64, 4  # to a day. They bound the time of a move, and were set by hand

# A place for a stop. With no `trip`, it opens one behind the trip `position`, and in an idle shift takes a truck.
OFFER = record("detour free", "shift trip position kind window lines")
TERMS = record("detour free")  # an offer as one item sees it: its share of the detour, and room in its own units
LABEL = record("level value shipped", "parent offer")
ARC = record("cost", "tail head item_moved")
MARK = record("distance", "arc")
# How the move under way strays from the cheapest choice. blink: the chance of overlooking a place.
# fixed_share: how much of a truck's fixed cost the first stop on it reckons with.
MOOD = record("blink fixed_share")


class Scratch(NamedTuple):
    mood: Records
    removed: NDArray[np.int64]
    keys: NDArray[np.float64]
    ruined: NDArray[np.int64]  # trips
    candidates: NDArray[np.int64]  # trips
    lifted: Records  # stops
    welcome: Flags  # by kind
    offers: Records  # by day
    offered: NDArray[np.int64]
    booked: Records  # by day, the offer that the node being planned has taken
    terms: Records
    labels: Records
    supply: NDArray[np.float64]
    events: Records
    rests: Records
    arcs: Records
    marks: Records


def new_scratch(tables: Tables) -> Scratch:
    nodes, days = len(tables.nodes), tables.horizon
    most_targets = (tables.days["end_target"] - tables.days["first_target"]).max()
    trips = days * tables.shifts * tables.trips
    return Scratch(
        mood=np.array([(0.0, 1.0)], MOOD),
        removed=np.zeros(nodes, np.int64),
        keys=np.zeros(nodes),
        ruined=np.zeros(nodes, np.int64),
        candidates=np.zeros(nodes + 1, np.int64),
        lifted=np.zeros(2 * nodes, STOP),
        welcome=np.zeros(len(tables.kinds), bool),
        offers=np.zeros((days, MOST_OFFERS + 1), OFFER),
        offered=np.zeros(days, np.int64),
        booked=np.zeros(days, OFFER),
        terms=np.zeros(MOST_OFFERS, TERMS),
        labels=np.zeros((days + 1, MOST_LABELS * (MOST_OFFERS + 3) + most_targets), LABEL),
        supply=np.full(days, np.inf),
        events=np.zeros(nodes + tables.trips + 1, EVENT),
        rests=np.zeros(MOST_RESTS, REST),
        arcs=np.zeros(2 * (len(tables.items) * days + trips) * tables.small + 1, ARC),
        marks=np.zeros(trips + 1, MARK),
    )
