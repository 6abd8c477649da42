"""The moves that cut trips and join the pieces, or take a whole trip to another shift or day."""

from planning.search.compiling import inline, integer, kernel
from planning.search.dice import chance, draw
from planning.search.ruins import other_day, sort_removed
from planning.search.scratch import Scratch
from planning.search.state import NOWHERE, State
from planning.search.stocks import may_carry_all, unplan
from planning.search.tables import Tables
from planning.search.trips import idle_shift, open_trip, position_of, retime, set_trip
from planning.search.visits import plan_afresh
from planning.summaries import TOLERANCE

# Set by hand.
_RELINK_NEIGHBOURS = 12
_OVERLOOK = 0.3  # the chance of passing a neighbour over, so that the same seed does not always give the same move
_TRADE_DAYS, _JOIN_A_SHIFT, _SPLIT_THE_TRIP = 0.3, 0.7, 0.4  # chances that keep the variants in play

_NONE, _DEPOT, _FIRST, _FORWARD, _BACKWARD = map(integer, (0, 0, 1, 1, -1))  # a count, two positions, two steps


@kernel
def _lift(state: State, scratch: Scratch, count: int, trip: int, first: int, stop: int, step: int) -> int:
    """Copy a range of the trip's stops to the end of those lifted."""
    for position in range(first, stop, step):
        scratch.lifted[count] = state.stops[trip, position]
        count += 1
    return count


@inline
def _kind_of(state: State, trip: int) -> int:
    return state.shifts[state.trips[trip].shift].kind


@inline
def _connects(tables: Tables, state: State, one: int, cut_one: int, two: int, cut_two: int) -> bool:
    """Whether the head of one shift gets to the tail of the other in time."""
    head, tail = state.before[one, cut_one], state.after[two, cut_two + 1]
    travel = tables.time[state.stops[one, cut_one].node, state.stops[two, cut_two + 1].node]
    return head.earliest + head.duration + travel <= tail.latest + TOLERANCE


@kernel
def relink(tables: Tables, state: State, scratch: Scratch, seed: int, day: int, allowance: float) -> bool:
    """Join the seed to a neighbour by cutting two legs: reverse part of its trip, or trade ends with another."""
    one = state.visits[seed, day].trip
    at, back, rate = position_of(state, one, seed), draw(2), tables.kinds[_kind_of(state, one)].distance_cost
    for node in tables.near[seed, 1:_RELINK_NEIGHBOURS]:
        two = state.visits[node, day].trip
        if two == NOWHERE or chance(_OVERLOOK):
            continue
        crossed = one != two and chance(0.5)
        cut_one, cut_two = at - back, position_of(state, two, node) - (1 - back if crossed else back)
        head_one, tail_one = state.stops[one, cut_one], state.stops[one, cut_one + 1]
        head_two, tail_two = state.stops[two, cut_two], state.stops[two, cut_two + 1]
        if crossed:
            joined = tables.distance[head_one.node, tail_two.node] + tables.distance[head_two.node, tail_one.node]
        else:
            joined = tables.distance[head_one.node, head_two.node] + tables.distance[tail_one.node, tail_two.node]
        if rate * (joined - head_one.leg - head_two.leg) >= allowance or (one == two and abs(cut_one - cut_two) < 2):
            continue
        if crossed and tables.timed and tables.trips == 1:
            if not _connects(tables, state, one, cut_one, two, cut_two):
                continue
            if not _connects(tables, state, two, cut_two, one, cut_one):
                continue
        if one == two:
            _reverse(tables, state, scratch, one, min(cut_one, cut_two), max(cut_one, cut_two))
        elif not _trade_ends(tables, state, scratch, day, one, cut_one, two, cut_two, crossed):
            continue
        retime(tables, state)
        return True
    return False


@inline
def _reverse(tables: Tables, state: State, scratch: Scratch, trip: int, low: int, high: int) -> None:
    count = _lift(state, scratch, _NONE, trip, _FIRST, low + 1, _FORWARD)
    count = _lift(state, scratch, count, trip, high, low, _BACKWARD)
    count = _lift(state, scratch, count, trip, high + 1, state.trips[trip].size + 1, _FORWARD)
    set_trip(tables, state, trip, scratch.lifted[:count])


@inline
def _trade_ends(
    tables: Tables,
    state: State,
    scratch: Scratch,
    day: int,
    one: int,
    cut_one: int,
    two: int,
    cut_two: int,
    crossed: bool,
) -> bool:
    """Join each head to the other's tail if `crossed`, and otherwise head to head and tail to tail."""
    end_one, end_two = state.trips[one].size, state.trips[two].size
    split = _lift(state, scratch, _NONE, one, _FIRST, cut_one + 1, _FORWARD)
    if crossed:
        split = _lift(state, scratch, split, two, cut_two + 1, end_two + 1, _FORWARD)
        count = _lift(state, scratch, split, two, _FIRST, cut_two + 1, _FORWARD)
        count = _lift(state, scratch, count, one, cut_one + 1, end_one + 1, _FORWARD)
    else:
        split = _lift(state, scratch, split, two, cut_two, _DEPOT, _BACKWARD)
        count = _lift(state, scratch, split, one, end_one, cut_one, _BACKWARD)
        count = _lift(state, scratch, count, two, cut_two + 1, end_two + 1, _FORWARD)
    first, second = scratch.lifted[:split], scratch.lifted[split:count]
    if max(len(first), len(second)) > tables.most_stops:
        return False
    if not may_carry_all(tables, state, first, day, _kind_of(state, one)):
        return False
    if not may_carry_all(tables, state, second, day, _kind_of(state, two)):
        return False
    set_trip(tables, state, one, first)
    set_trip(tables, state, two, second)
    return True


@inline
def _lift_trip(state: State, scratch: Scratch, count: int, trip: int) -> int:
    return _lift(state, scratch, count, trip, _FIRST, state.trips[trip].size + 1, _FORWARD)


@kernel
def _open_anywhere(tables: Tables, state: State, day: int, liked: int) -> int:
    """Open a trip at a random place in a shift of that day, or on a truck from home: the kind `liked` if possible."""
    shift = day * tables.shifts + draw(state.in_use[day]) if state.in_use[day] else NOWHERE
    if shift != NOWHERE and 0 < state.shifts[shift].trips < tables.kinds[max(0, state.shifts[shift].kind)].trips:
        previous = NOWHERE
        for _ in range(draw(state.shifts[shift].trips + 1)):
            previous = state.shifts[shift].first if previous == NOWHERE else state.trips[previous].next
        if chance(_JOIN_A_SHIFT):
            return open_trip(tables, state, shift, NOWHERE, previous)
    for turn in range(len(tables.kinds)):
        kind = (liked + turn) % len(tables.kinds)
        if state.spare[day, kind]:
            return open_trip(tables, state, idle_shift(tables, state, day), kind, NOWHERE)
    return NOWHERE


@kernel
def rehouse(tables: Tables, state: State, scratch: Scratch, seed: int, day: int) -> bool:
    """Give the seed's trip, or the part of it from the seed on, to another shift or another place in its own."""
    one = state.visits[seed, day].trip
    count = _lift_trip(state, scratch, _NONE, one)
    kept = position_of(state, one, seed) - 1 if chance(_SPLIT_THE_TRIP) else 0
    set_trip(tables, state, one, scratch.lifted[:kept])
    two = _open_anywhere(tables, state, day, draw(len(tables.kinds)))
    if two == NOWHERE:
        return False
    set_trip(tables, state, two, scratch.lifted[kept:count])
    retime(tables, state)
    return may_carry_all(tables, state, scratch.lifted[kept:count], day, _kind_of(state, two))


@kernel
def _land(tables: Tables, state: State, scratch: Scratch, day: int, kind: int, first: int, stop: int) -> None:
    """Lay lifted stops on a new trip, carrying nothing yet, apart from those which that day cannot take."""
    trip, count = _open_anywhere(tables, state, day, kind), first
    if trip == NOWHERE:
        return
    for index in range(first, stop):
        node = scratch.lifted[index].node
        if tables.node_days[node, day].open and state.visits[node, day].trip == NOWHERE:
            scratch.lifted[count] = scratch.lifted[index]
            count += 1
    set_trip(tables, state, trip, scratch.lifted[first:count])


@kernel
def redate(tables: Tables, state: State, scratch: Scratch, seed: int, day: int, price: float) -> bool:
    """Move the seed's whole trip to another day, or trade days with a trip there, and replan their nodes."""
    one, other = state.visits[seed, day].trip, other_day(tables, day)
    if other == day:
        return False
    kind_one = kind_two = _kind_of(state, one)
    lifted = split = _lift_trip(state, scratch, _NONE, one)
    if state.in_use[other] and (state.spare[other, kind_one] == 0 or chance(_TRADE_DAYS)):
        two = state.shifts[other * tables.shifts + draw(state.in_use[other])].first
        if two != NOWHERE:
            lifted, kind_two = _lift_trip(state, scratch, split, two), _kind_of(state, two)
    count = 0
    for stop in scratch.lifted[:lifted]:
        if not state.node_is_changed[stop.node]:
            scratch.removed[count] = stop.node
            unplan(tables, state, scratch.removed[count])
            count += 1
    _land(tables, state, scratch, other, kind_one, _NONE, split)
    if lifted > split:
        _land(tables, state, scratch, day, kind_two, split, lifted)
    sort_removed(tables, scratch, count)
    for _ in range(2):  # the first to be planned saw only part of the new trips
        for node in scratch.removed[:count]:
            plan_afresh(tables, state, scratch, node, price)
    return True
