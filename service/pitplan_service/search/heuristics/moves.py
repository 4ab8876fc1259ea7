"""The annealer's inner loop: reroute a task, shift it or its cone by a period, or swap it across a boundary."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitplan_service.arrays import Flags, Indices, Ints
from pitplan_service.graph.adjacency import Neighbours, neighbours
from pitplan_service.jit import kernel, step, wide
from pitplan_service.model.problem import DO, Problem
from pitplan_service.search.heuristics.penalties import Penalties, accept_trial, adapt_multipliers, add_to_trial
from pitplan_service.search.parameters import MoveOdds
from pitplan_service.search.pricing import NOWHERE, Choices, FlowTable, flow_gain, route_best

EARLIER, LATER = 0, 1  # the two ways in which a task can shift
LARGEST_CONE = 64
_HOPELESS = 16  # temperatures: a move that loses this much is taken once in ten million
_ONE_IN = 256


class Walk(NamedTuple):
    """A plan of whole tasks, as annealing changes it.

    Each task has two lists of arcs: number 2 x task + EARLIER to its predecessors, and + LATER to its successors.
    """

    arcs: Neighbours
    period: Ints
    choices: Choices
    blockers: Indices  # for each list, how many of its arcs would break if the task moved that way alone
    last_free: Ints  # at 2 x period + way, a task that was lately free to move that way
    random: NDArray[np.uint64]
    moving: Ints  # the tasks of the move on trial
    target: Ints  # their new periods
    new_choices: Choices  # and their new routes
    is_moving: Flags


def start_walk(problem: Problem, period: Ints, choices: Choices, seed: int) -> Walk:
    count, never, own_arcs = len(problem), problem.periods, problem.arcs
    later, earlier = own_arcs.later.astype(np.int32), own_arcs.earlier.astype(np.int32)  # millions, in a block model
    lists = np.append(2 * later + EARLIER, 2 * earlier + LATER)
    arcs = neighbours(2 * count, lists, np.append(earlier, later), np.tile(own_arcs.lag, 2))
    most_moving = LARGEST_CONE + 4
    walk = Walk(
        arcs=arcs,
        period=period.copy(),
        choices=choices.copy(),
        blockers=np.zeros(2 * count, np.int32),
        last_free=np.zeros(2 * never + 2, np.int64),
        random=np.array([seed], np.uint64),
        moving=np.zeros(most_moving, np.int64),
        target=np.zeros(most_moving, np.int64),
        new_choices=np.zeros((most_moving, problem.pool_count), np.int32),
        is_moving=np.zeros(count, np.bool_),
    )
    _count_blockers(walk, never)
    return walk


@kernel
def _count_blockers(walk: Walk, never: int) -> None:
    for task in range(len(walk.period)):
        _move(walk, task, walk.period[task], never)


@kernel
def run_sweeps(
    table: FlowTable, penalties: Penalties, walk: Walk, odds: MoveOdds, temperature: float, rate: float, sweeps: int
) -> int:
    """A sweep proposes about one move for each task. Gives the number of moves made."""
    made = 0
    for _ in range(sweeps):
        adapt_multipliers(penalties, rate)
        for _ in range(len(walk.period)):
            size = _propose(table, walk, odds)
            if size > 0:
                made += _try(table, penalties, walk, size, temperature)
            for place in range(abs(size)):
                walk.is_moving[walk.moving[place]] = False
    return made


@step
def draw_bits(walk: Walk) -> int:
    """62 random bits, by SplitMix64."""
    walk.random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = walk.random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return wide((bits ^ (bits >> np.uint64(31))) >> np.uint64(2))


@step
def _propose(table: FlowTable, walk: Walk, odds: MoveOdds) -> int:
    """Puts a random move on trial and gives its size, negated if it is no move."""
    bits = draw_bits(walk)  # each choice below reads bits of its own
    task = ((bits >> 31) * len(walk.period)) >> 31
    way = bits & 1
    only_reroutes = (bits >> 1) % _ONE_IN < odds.reroute
    cone_halvings = (bits >> 9) % 8
    takes_cone = (bits >> 12) % _ONE_IN < odds.cone
    swaps = (bits >> 20) % _ONE_IN < odds.swap
    if only_reroutes:
        walk.moving[0], walk.target[0] = task, walk.period[task]
        return 1 if walk.period[task] < table.periods else 0
    most = 2 + (LARGEST_CONE >> cone_halvings) if takes_cone else 1
    if walk.blockers[2 * task + way] >= most or not _can_shift(table, walk, task, way):
        return 0
    size = _gather_cone(table, walk, task, way, most)
    if size == 1:
        walk.last_free[2 * walk.period[task] + way] = task
    if size > 0 and swaps:
        return _add_swap(table, walk, size, way)
    return size


@step
def _shifted(period: int, way: int) -> int:
    return period + 2 * way - 1


@step
def _can_shift(table: FlowTable, walk: Walk, task: int, way: int) -> bool:
    return bool(table.first[task] <= _shifted(walk.period[task], way) <= table.last[task])


@step
def _blocks(own: int, other: int, lag: int, way: int, never: int) -> bool:
    """Whether a neighbour in period `other` stops a task in period `own` from shifting alone."""
    if way == EARLIER:
        return own - 1 < other + lag
    return other < never and own + 1 + lag > other


@step
def _gather_cone(table: FlowTable, walk: Walk, task: int, way: int, most: int) -> int:
    """Lists the task and all that must move with it. Gives their count, negated if they cannot move."""
    walk.moving[0] = task
    walk.is_moving[task] = True
    size, done = 1, 0
    while done < size:
        member = walk.moving[done]
        own, arcs = walk.period[member], 2 * member + way
        walk.target[done] = _shifted(own, way)
        done += 1
        if not walk.blockers[arcs]:
            continue
        for arc in range(walk.arcs.start[arcs], walk.arcs.start[arcs + 1]):
            other, lag = wide(walk.arcs.node[arc]), walk.arcs.lag[arc]
            if way == EARLIER and own < walk.period[other] + lag:
                return -size  # both are never done, and one step forward together would leave no room for the lag
            if walk.is_moving[other] or not _blocks(own, walk.period[other], lag, way, table.periods):
                continue
            if size + walk.blockers[2 * other + way] >= most or not _can_shift(table, walk, other, way):
                return -size
            walk.moving[size] = other
            walk.is_moving[other] = True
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
    walk.moving[size] = task
    walk.target[size] = _shifted(walk.period[task], back)
    walk.is_moving[task] = True
    return size + 1


@step
def _try(table: FlowTable, penalties: Penalties, walk: Walk, size: int, temperature: float) -> bool:
    """The Metropolis rule. Penalties are convex, so a move that fails at their slopes needs no closer look."""
    margin = gain_at_current_prices(table, penalties, walk, size)
    if margin < -_HOPELESS * temperature or not _is_a_change(table, walk):
        return False
    uniform = (draw_bits(walk) + 1) / 2.0**62
    margin -= temperature * math.log(uniform)
    if margin < 0:
        return False
    changed = put_on_trial(table, penalties, walk, size)
    if not accept_trial(penalties, changed, margin):
        return False
    for place in range(size):
        task = walk.moving[place]
        for pool in range(DO + 1, table.pools):
            walk.choices[task, pool] = walk.new_choices[place, pool]
        if walk.target[place] != walk.period[task]:
            _move(walk, task, walk.target[place], table.periods)
    return True


@step
def gain_at_current_prices(table: FlowTable, penalties: Penalties, walk: Walk, size: int) -> float:
    """Also gives each moving task its best routes, in `new_choices`."""
    gain = 0.0
    for place in range(size):
        task = walk.moving[place]
        gain += route_best(table, penalties.prices, task, walk.target[place], walk.new_choices, place)
        if walk.period[task] == table.periods:
            continue
        for pool in range(table.pools):
            flow = wide(walk.choices[task, pool])
            if pool == DO or flow != NOWHERE:
                gain -= flow_gain(table, penalties.prices, task, walk.period[task], flow)
    return gain


@step
def put_on_trial(table: FlowTable, penalties: Penalties, walk: Walk, size: int) -> int:
    """Takes the moving tasks' old flows off the rows and adds their new ones. Gives the count of rows changed."""
    changed = wide(0)
    for place in range(size):
        task = walk.moving[place]
        changed = _add_flows(table, penalties, task, walk.period[task], walk.choices, task, -1.0, changed)
        changed = _add_flows(table, penalties, task, walk.target[place], walk.new_choices, place, 1.0, changed)
    return changed


@step
def _add_flows(
    table: FlowTable,
    penalties: Penalties,
    task: int,
    period: int,
    choices: Choices,
    row: int,
    sign: float,
    changed: int,
) -> int:
    if period == table.periods:
        return changed
    for pool in range(table.pools):
        flow = choices[row, pool]
        if pool == DO or flow != NOWHERE:
            place = task * table.flows + flow
            for entry in range(table.start[place], table.start[place + 1]):
                measure = period * table.measures + table.measure[entry]
                changed = add_to_trial(penalties, measure, sign * table.amount[entry], changed)
    return changed


@step
def _is_a_change(table: FlowTable, walk: Walk) -> bool:
    task = walk.moving[0]
    changed = walk.target[0] != walk.period[task]
    for pool in range(DO + 1, table.pools):
        changed |= walk.new_choices[0, pool] != walk.choices[task, pool]
    return bool(changed)


@step
def _move(walk: Walk, task: int, target: int, never: int) -> None:
    """Moves a task, and recounts its own blockers and its share of its neighbours'."""
    old = walk.period[task]
    walk.period[task] = target
    for way in range(2):
        arcs, back, blockers = 2 * task + way, 1 - way, 0
        for arc in range(walk.arcs.start[arcs], walk.arcs.start[arcs + 1]):
            other, lag = walk.arcs.node[arc], walk.arcs.lag[arc]
            theirs = walk.period[other]
            blockers += _blocks(target, theirs, lag, way, never)
            walk.blockers[2 * other + back] += _blocks(theirs, target, lag, back, never)
            walk.blockers[2 * other + back] -= _blocks(theirs, old, lag, back, never)
        walk.blockers[arcs] = blockers
