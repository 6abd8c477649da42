"""Choosing the next move: where it starts, how far it strays from the cheapest, and of which kind it is."""

import numpy as np

from planning.search.compiling import inline, kernel
from planning.search.dice import chance, draw
from planning.search.moves import repack, replan, reroute
from planning.search.pace import price_for_a_move
from planning.search.ruins import visited_day
from planning.search.scratch import Scratch
from planning.search.splices import redate, rehouse, relink
from planning.search.state import NO_DAY, State, priced
from planning.search.tables import Records, Tables
from planning.search.trucks import retruck

# Set by hand.
_MEND = 0.2  # the chance that a move starts at a node that runs short, if one does
_SPENDTHRIFT = 0.1  # that it makes light of fixed costs
_MOST_BLINK = 0.4  # the highest chance with which it overlooks a place


@inline
def _set_mood(mood: Records, mix: Records) -> None:
    mood.blink = _MOST_BLINK * np.random.random() if chance(mix.blink) else 0.0
    mood.fixed_share = np.random.random() if chance(_SPENDTHRIFT) else 1.0


@kernel
def make_a_move(
    tables: Tables, state: State, scratch: Scratch, mix: Records, wanting: Records, full_price: float, bar: float
) -> bool:
    """Return False if the move gave up and must be undone. `wanting` lists the nodes that run short."""
    mends = len(wanting) > 0 and chance(_MEND)
    seed = wanting[draw(len(wanting))] if mends else 1 + draw(len(tables.nodes) - 1)
    day = visited_day(tables, state, seed)
    _set_mood(scratch.mood[0], mix)
    price = price_for_a_move(full_price, mix.space_value)
    if day == NO_DAY:
        return replan(tables, state, scratch, mix, seed, day, price, bar)
    if len(wanting) > 0 and mix.repack > 0 and chance(mix.repack):
        return repack(tables, state, scratch, day, price, bar)
    if chance(mix.redate):
        return redate(tables, state, scratch, seed, day, price)

    replans, roll = mends or chance(mix.replan), np.random.random()
    relink_chance = 0.0 if replans else mix.relink
    # These three seldom pay by themselves, so unless they do, a ruin around the seed follows.
    if roll < mix.retruck + mix.rehouse + relink_chance:
        if roll < mix.retruck:
            done = retruck(tables, state, state.trips[state.visits[seed, day].trip].shift)
        elif roll < mix.retruck + mix.rehouse:
            done = rehouse(tables, state, scratch, seed, day)
        else:
            done = relink(tables, state, scratch, seed, day, bar - state.totals[0].cost)
        if not done or state.totals[0].late:
            return False
        if priced(state, price) < bar:
            return True
    if replans:
        return replan(tables, state, scratch, mix, seed, day, price, bar)
    return reroute(tables, state, scratch, mix, seed, day, price, bar)
