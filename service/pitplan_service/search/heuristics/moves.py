"""The annealer's inner loop: reroute a task, shift it or its cone by a period, or swap it across a boundary."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitplan_service.arrays import Flags, Indices, Ints
from pitplan_service.graph.adjacency import Neighbours
from pitplan_service.jit import kernel, step, wide
from pitplan_service.model.problem import DIG, POOLS
from pitplan_service.search.heuristics.penalties import Ledger, adapt_multipliers, pencil_in, settle
from pitplan_service.search.pricing import NOWHERE, Choices, FlowTable, flow_gain, route_best

EARLIER, LATER = 0, 1
LARGEST_CONE = 64
_ONE_IN = 256  # odds are given in 256ths


class Odds(NamedTuple):
    reroute: int
    cone: int
    swap: int


class Walk(NamedTuple):
    """Each task has two lists of arcs: number 2 x task + EARLIER to predecessors, and + LATER to successors."""

    arcs: Neighbours
    period: Ints
    choices: Choices
    blockers: Indices  # for each list, how many of its arcs would break if the task moved that way alone
    last_free: Ints  # by period and way, a task that was lately free to move
    random: NDArray[np.uint64]
    moving: Ints  # the move on trial
    target: Ints
    new_choices: Choices
    is_moving: Flags


@step
def _draw(walk: Walk) -> int:
    """62 random bits, by SplitMix64."""
    walk.random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = walk.random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return wide((bits ^ (bits >> np.uint64(31))) >> np.uint64(2))


@step
def _blocks(own: int, other: int, lag: int, way: int, never: int) -> bool:
    if way == EARLIER:
        return own - 1 < other + lag
    return other < never and own + 1 + lag > other


@step
def _can_shift(table: FlowTable, walk: Walk, task: int, way: int) -> bool:
    return bool(table.first[task] <= walk.period[task] + 2 * way - 1 <= table.last[task])


@step
def _gather_cone(table: FlowTable, walk: Walk, task: int, way: int, most: int) -> int:
    """Lists the task and all that must move with it. Gives their count, negated if they cannot move."""
    walk.moving[0], walk.is_moving[task] = task, True
    size, done = 1, 0
    while done < size:
        member = walk.moving[done]
        walk.target[done] = walk.period[member] + 2 * way - 1
        done += 1
        arcs = 2 * member + way
        for arc in range(walk.arcs.start[arcs], walk.arcs.start[arcs + 1] if walk.blockers[arcs] else 0):
            other = wide(walk.arcs.node[arc])
            if way == EARLIER and walk.period[member] < walk.period[other] + walk.arcs.lag[arc]:
                return -size  # both are never dug, and one step forward together would leave no room for the lag
            if not walk.is_moving[other] and _blocks(
                walk.period[member], walk.period[other], walk.arcs.lag[arc], way, table.periods
            ):
                if size + walk.blockers[2 * other + way] >= most or not _can_shift(table, walk, other, way):
                    return -size
                walk.moving[size], walk.is_moving[other] = other, True
                size += 1
    return size


@step
def _add_swap(table: FlowTable, walk: Walk, size: int, way: int) -> int:
    """Adds a task that can cross the same boundary the other way, if one is known."""
    back = 1 - way
    task = walk.last_free[2 * walk.target[0] + back]
    arcs = 2 * task + back
    if walk.period[task] != walk.target[0] or walk.blockers[arcs] or walk.is_moving[task]:
        return size
    if not _can_shift(table, walk, task, back):
        return size
    for arc in range(walk.arcs.start[arcs], walk.arcs.start[arcs + 1]):
        if walk.is_moving[walk.arcs.node[arc]]:
            return size
    walk.moving[size], walk.target[size], walk.is_moving[task] = task, walk.period[task] + 2 * back - 1, True
    return size + 1


@step
def _gain_at_todays_prices(table: FlowTable, ledger: Ledger, walk: Walk, size: int) -> float:
    gain = 0.0
    for place in range(size):
        task = walk.moving[place]
        gain += route_best(table, ledger.prices, task, walk.target[place], walk.new_choices, place)
        for pool in range(POOLS if walk.period[task] < table.periods else 0):
            if pool == DIG or walk.choices[task, pool] != NOWHERE:
                gain -= flow_gain(table, ledger.prices, task, walk.period[task], wide(walk.choices[task, pool]))
    return gain


@step
def _pencil_in_move(table: FlowTable, ledger: Ledger, walk: Walk, size: int) -> int:
    changed = wide(0)
    for place in range(size):
        task = walk.moving[place]
        for sign in range(-1, 2, 2):
            period = walk.target[place] if sign > 0 else walk.period[task]
            for pool in range(POOLS if period < table.periods else 0):
                flow = walk.new_choices[place, pool] if sign > 0 else walk.choices[task, pool]
                if pool == DIG or flow != NOWHERE:
                    own = task * table.flows + flow
                    for entry in range(table.start[own], table.start[own + 1]):
                        measure = period * table.measures + table.measure[entry]
                        changed = pencil_in(ledger, measure, sign * table.amount[entry], changed)
    return changed


@step
def _move(walk: Walk, task: int, target: int, never: int) -> None:
    old, walk.period[task] = walk.period[task], target
    for way in range(2):
        arcs, blockers = 2 * task + way, 0
        for arc in range(walk.arcs.start[arcs], walk.arcs.start[arcs + 1]):
            other, lag, back = walk.arcs.node[arc], walk.arcs.lag[arc], 1 - way
            theirs = walk.period[other]
            blockers += _blocks(target, theirs, lag, way, never)
            walk.blockers[2 * other + back] += _blocks(theirs, target, lag, back, never)
            walk.blockers[2 * other + back] -= _blocks(theirs, old, lag, back, never)
        walk.blockers[arcs] = blockers


@step
def _is_a_change(walk: Walk) -> bool:
    changed = walk.target[0] != walk.period[walk.moving[0]]
    for pool in range(1, POOLS):
        changed |= walk.new_choices[0, pool] != walk.choices[walk.moving[0], pool]
    return bool(changed)


@step
def _try(table: FlowTable, ledger: Ledger, walk: Walk, size: int, temperature: float) -> bool:
    """Penalties are convex, so a move that fails at today's prices needs no closer look."""
    margin = _gain_at_todays_prices(table, ledger, walk, size)
    if margin < -16 * temperature or not _is_a_change(walk):
        return False
    margin -= temperature * math.log((_draw(walk) + 1) / 2.0**62)
    if margin < 0 or not settle(ledger, _pencil_in_move(table, ledger, walk, size), margin):
        return False
    for place in range(size):
        task = walk.moving[place]
        for pool in range(1, POOLS):
            walk.choices[task, pool] = walk.new_choices[place, pool]
        if walk.target[place] != walk.period[task]:
            _move(walk, task, walk.target[place], table.periods)
    return True


@step
def _propose(table: FlowTable, walk: Walk, odds: Odds) -> int:
    """Puts a random move on trial and gives its size, negated if it is no move."""
    bits = _draw(walk)
    task, way = ((bits >> 31) * len(walk.period)) >> 31, bits & 1
    if (bits >> 1) % _ONE_IN < odds.reroute:
        walk.moving[0], walk.target[0] = task, walk.period[task]
        return 1 if walk.period[task] < table.periods else 0
    most = 2 + (LARGEST_CONE >> (bits >> 9) % 8) if (bits >> 12) % _ONE_IN < odds.cone else 1
    if walk.blockers[2 * task + way] >= most or not _can_shift(table, walk, task, way):
        return 0
    size = _gather_cone(table, walk, task, way, most)
    if size == 1:
        walk.last_free[2 * walk.period[task] + way] = task
    return _add_swap(table, walk, size, way) if size > 0 and (bits >> 20) % _ONE_IN < odds.swap else size


@kernel
def wander(
    table: FlowTable, ledger: Ledger, walk: Walk, odds: Odds, temperature: float, rate: float, sweeps: int
) -> int:
    """A sweep proposes about one move for each task. Gives the number of moves made."""
    made = 0
    for _ in range(sweeps):
        adapt_multipliers(ledger, rate)
        for _ in range(len(walk.period)):
            size = _propose(table, walk, odds)
            if size > 0:
                made += _try(table, ledger, walk, size, temperature)
            for place in range(abs(size)):
                walk.is_moving[walk.moving[place]] = False
    return made


def start_walk(arcs: Neighbours, period: Ints, choices: Choices, never: int, seed: int) -> Walk:
    lists = np.repeat(np.arange(2 * len(period)), np.diff(arcs.start))
    own, other = period[lists // 2], period[arcs.node]
    blocks = np.where(lists % 2 == EARLIER, own - 1 < other + arcs.lag, (other < never) & (own + 1 + arcs.lag > other))
    blockers, room = np.bincount(lists, blocks, 2 * len(period)).astype(np.int32), LARGEST_CONE + 4
    return Walk(
        *(
            arcs,
            period.copy(),
            choices.copy(),
            blockers,
            np.zeros(2 * never + 2, np.int64),
            np.array([seed], np.uint64),
        ),
        *(np.zeros(room, np.int64), np.zeros(room, np.int64), np.zeros((room, POOLS), np.int32)),
        np.zeros(len(period), np.bool_),
    )
