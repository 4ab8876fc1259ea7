"""The inner loop of shaping: give a tile, or a working square of them, a neighbour's period, with all that must follow.

Money and the rows are the search's own. Three charges are added: for cramped tonnes, for tonnes that stray from their
period's working areas, and for the length of the faces between periods.
"""

import math
from typing import NamedTuple

from pitplan_service.arrays import Flags, Floats, Indices, Ints
from pitplan_service.graph.adjacency import Neighbours
from pitplan_service.jit import kernel, step, wide
from pitplan_service.model.problem import DO
from pitplan_service.planning.room import Room, set_period
from pitplan_service.search.heuristics.moves import (
    EARLIER,
    LATER,
    Walk,
    draw_bits,
    gain_at_current_prices,
    put_on_trial,
)
from pitplan_service.search.heuristics.penalties import Penalties, accept_trial, adapt_multipliers
from pitplan_service.search.pricing import FlowTable

LARGEST_MOVE = 512  # tasks
_LARGEST_CONE = 128  # tasks, but for a square's
_ONE_IN = 256
_SQUARE_ODDS = 32  # in 256ths
_REROUTE_ODDS = 64  # when there is nowhere to shift to. Routes that lagged the prices would make those swing.
_BLIND_ONE_IN = 64  # a move that does not follow a neighbour, and so can open a period anywhere


class Tiling(NamedTuple):
    """By task. A task that is not a tile has no cells and no neighbours."""

    places: Neighbours  # of its cells, in the workings's box
    beside: Neighbours  # the tiles that share a face with it on its bench; `lag` is that face's length in cells
    touching: Neighbours  # corners included, and on the benches above and below
    task_at: Indices  # by place, or -1
    tonnes: Floats
    is_stray: Flags
    has_spare_area: Flags  # by period
    focus: Ints  # the tasks to draw from, the more often the more they are listed


class Charges(NamedTuple):
    """In dollars."""

    temperature: Floats  # by period
    cramped: float  # a tonne
    stray: float  # a tonne
    face: float  # a cell's length, in temperatures
    rate: float  # of the multipliers' change


@step
def _enlist(table: FlowTable, walk: Walk, size: int, task: int, target: int) -> int:
    """Adds a task to the move. Gives the new size, negated if the task cannot go there."""
    if not table.first[task] <= target <= table.last[task]:
        return -size
    walk.moving[size], walk.target[size], walk.is_moving[task] = task, target, True
    return size + 1


@step
def _enlist_square(table: FlowTable, walk: Walk, tiling: Tiling, room: Room, way: int, bits: int) -> int:
    """Adds the rest of a square that holds the first task."""
    size, task, target = 1, walk.moving[0], walk.target[0]
    first, cells = tiling.places.start[task], tiling.places.start[task + 1] - tiling.places.start[task]
    corner = tiling.places.node[first + (bits >> 16) % cells] - room.offsets[bits % len(room.offsets)]
    for offset in room.offsets:
        other = wide(tiling.task_at[corner + offset])
        if other < 0 or walk.is_moving[other] or size == LARGEST_MOVE:
            continue
        if walk.period[other] > target if way == EARLIER else walk.period[other] < target:
            size = abs(_enlist(table, walk, size, other, target))
    return size


@step
def _enlist_cone(table: FlowTable, walk: Walk, size: int, way: int, most: int) -> int:
    """Adds all that the arcs drag along. Gives the size, negated if the move is too large or cannot be made."""
    done = 0
    while done < size:
        arcs, target = 2 * walk.moving[done] + way, walk.target[done]
        done += 1
        for arc in range(walk.arcs.start[arcs], walk.arcs.start[arcs + 1]):
            other, lag = wide(walk.arcs.node[arc]), walk.arcs.lag[arc]
            due = target - lag if way == EARLIER else min(target + lag, table.periods)
            if walk.period[other] <= due if way == EARLIER else walk.period[other] >= due:
                continue
            if walk.is_moving[other]:
                if due != walk.target[0]:  # through an arc with a lag, so it may have to go further than it is going
                    return -size
                continue
            size = _enlist(table, walk, size, other, due) if size < most else -size
            if size < 0:
                return size
    return size


@step
def _propose(table: FlowTable, walk: Walk, tiling: Tiling, room: Room) -> int:
    """Puts a random move on trial and gives its size, negated if it is no move."""
    bits = draw_bits(walk)
    task = tiling.focus[((bits >> 31) * len(tiling.focus)) >> 31]
    period = walk.period[task]
    may_reroute = bits % _ONE_IN < _REROUTE_ODDS and period < table.periods
    first, neighbours = tiling.touching.start[task], tiling.touching.start[task + 1] - tiling.touching.start[task]
    bits = draw_bits(walk)
    if neighbours and bits % _BLIND_ONE_IN:
        target = walk.period[tiling.touching.node[first + (((bits >> 46) * neighbours) >> 16)]]
        if target == period:
            return _enlist(table, walk, wide(0), task, period) if may_reroute else 0
        if (bits >> 6) % 4 == 0:  # only one period towards it
            target = period + (1 if target > period else -1)
    elif may_reroute:
        return _enlist(table, walk, wide(0), task, period)
    else:
        target = period + 2 * ((bits >> 6) & 1) - 1
    way, size = EARLIER if target < period else LATER, _enlist(table, walk, wide(0), task, target)
    if size <= 0:
        return 0
    if neighbours and (bits >> 8) % _ONE_IN < _SQUARE_ODDS:
        size = _enlist_square(table, walk, tiling, room, way, draw_bits(walk))
    most = 4 * size  # and twice as large a cone is let through half as often
    doublings = bits >> 16
    while doublings & 1 and most < _LARGEST_CONE:
        most, doublings = 2 * most, doublings >> 1
    return _enlist_cone(table, walk, size, way, min(most, LARGEST_MOVE))


@step
def _added_face(walk: Walk, tiling: Tiling, size: int) -> int:
    added = 0
    for place in range(size):
        task = walk.moving[place]
        for link in range(tiling.beside.start[task], tiling.beside.start[task + 1]):
            other = tiling.beside.node[link]
            was_face = walk.period[other] != walk.period[task]
            if walk.is_moving[other]:
                added -= tiling.beside.lag[link] * (was_face and other < task)
            else:
                added += tiling.beside.lag[link] * ((walk.period[other] != walk.target[place]) - was_face)
    return added


@step
def _would_stray(walk: Walk, tiling: Tiling, size: int) -> bool:
    """Whether the move touches no working area of its new period. That it may cut one in two is found out later."""
    target = walk.target[0]
    if tiling.has_spare_area[target]:
        return False
    for place in range(size):
        task = walk.moving[place]
        for link in range(tiling.touching.start[task], tiling.touching.start[task + 1]):
            other = tiling.touching.node[link]
            if walk.period[other] == target and not tiling.is_stray[other]:
                return False
    return True


@step
def _is_by_cramped_ground(walk: Walk, tiling: Tiling, room: Room, size: int) -> bool:
    for place in range(size):
        task = walk.moving[place]
        for link in range(tiling.beside.start[task], tiling.beside.start[task + 1]):
            cell = tiling.places.node[tiling.places.start[tiling.beside.node[link]]]
            if room.held_by[cell] == 0:
                return True
        for link in range(tiling.places.start[task], tiling.places.start[task + 1]):
            if room.held_by[tiling.places.node[link]] == 0:
                return True
    return False


@step
def _changes_route(table: FlowTable, walk: Walk) -> bool:
    changes = False
    for pool in range(DO + 1, table.pools):
        changes |= walk.new_choices[0, pool] != walk.choices[walk.moving[0], pool]
    return changes


@step
def _lay(table: FlowTable, walk: Walk, tiling: Tiling, room: Room, size: int, forward: bool) -> float:
    """Gives the moving tiles' cells their new periods, or their old ones again. Gives the rise in cramped tonnes."""
    rise = 0.0
    for place in range(size):
        task = walk.moving[place]
        period = walk.target[place] if forward else walk.period[task]
        for link in range(tiling.places.start[task], tiling.places.start[task + 1]):
            rise += set_period(room, wide(tiling.places.node[link]), room.undug if period == table.periods else period)
    return rise


@step
def _try(
    table: FlowTable, penalties: Penalties, walk: Walk, tiling: Tiling, room: Room, charges: Charges, size: int
) -> bool:
    """The Metropolis rule. Room is dear to work out, so a move that fails without it is dropped unless it may help."""
    temperature = charges.temperature[min(walk.target[0], walk.period[walk.moving[0]])]
    margin = gain_at_current_prices(table, penalties, walk, size) - temperature * math.log(
        (draw_bits(walk) + 1) / 2.0**62
    )
    shifts, strays = walk.target[0] != walk.period[walk.moving[0]], tiling.is_stray[walk.moving[0]]
    if not (shifts or _changes_route(table, walk)):
        return False
    if shifts:
        margin -= charges.face * temperature * _added_face(walk, tiling, size)
        strays = _would_stray(walk, tiling, size)
        for place in range(size):
            task = walk.moving[place]
            margin -= charges.stray * tiling.tonnes[task] * (strays - tiling.is_stray[task])
    minds_room = shifts and charges.cramped > 0
    if margin < 0 and not (minds_room and _is_by_cramped_ground(walk, tiling, room, size)):
        return False
    for forward in range(1, -1, -1):  # a loop, so that the second pass, which undoes the first, is not compiled again
        if minds_room:
            margin -= charges.cramped * _lay(table, walk, tiling, room, size, forward == 1)
        if forward and margin >= 0 and accept_trial(penalties, put_on_trial(table, penalties, walk, size), margin):
            for place in range(size):
                task = walk.moving[place]
                walk.period[task], tiling.is_stray[task] = walk.target[place], strays
                for pool in range(DO + 1, table.pools):
                    walk.choices[task, pool] = walk.new_choices[place, pool]
            return True
    return False


@kernel
def reshape(
    table: FlowTable,
    penalties: Penalties,
    walk: Walk,
    tiling: Tiling,
    room: Room,
    charges: Charges,
    updates: int,
    proposals: int,
) -> int:
    """Makes so many proposals after each update of the multipliers. Gives the number of moves made."""
    made = 0
    for _ in range(updates):
        adapt_multipliers(penalties, charges.rate)
        for _ in range(proposals):
            size = _propose(table, walk, tiling, room)
            if size > 0:
                made += _try(table, penalties, walk, tiling, room, charges, size)
            for place in range(abs(size)):
                walk.is_moving[walk.moving[place]] = False
    return made
