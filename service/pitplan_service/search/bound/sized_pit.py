"""The most valuable pit of a given size, by best-first branch and bound.

This is one period's boundary taken alone. Each node of the tree is bounded by parametric maximum closure, whose
answer is a pit and a shell around it that is dug in part. A branch decides whether one task in the shell has started.

For any price p on size, and a target size that is the upper limit if p > 0 and the lower if p < 0:

    value(pit) <= p x target + the most that value(C) - p x size(C) can be for a closure C

That is a node's bound, so it is true whether or not the price has converged. The highest open node bounds them all.
"""

import heapq
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.graph.adjacency import Neighbours
from pitplan_service.graph.closure import Forest, find_closure, new_forest
from pitplan_service.graph.cones import byte_table, weigh
from pitplan_service.jit import flag, kernel, step, wide

OPEN, DUG, LEFT = 0, 1, 2
IN_STEP = 1
States = NDArray[np.int8]
_SLACK = 1e-9


class PitProblem(NamedTuple):
    """Tasks are numbered so that each comes after those that it requires.

    A task may start only once those are finished. But over an arc whose `lag` is IN_STEP, its share need only be no
    larger than the other's. The task that requires over such an arc has no size, and the other's is at most its bulk.
    """

    requires: Neighbours
    value: Floats
    size: Floats
    whole: Flags
    bulk: Floats  # what a branch should split evenly
    least: float
    most: float


class Workspace(NamedTuple):
    """The kernels' working memory."""

    above: Ints  # for each task, a bit set of all that it requires
    below: Ints  # and of all that require it
    by_byte: Floats  # the size of each pattern of bits
    bulk_by_byte: Floats
    mask: Ints  # a bit set of the open tasks
    shell: States  # OPEN marks the shell
    members: Ints  # the shell's tasks
    number: Ints  # each one's place among them
    graph: Neighbours  # and the arcs between them
    weight: Floats
    chosen: Flags
    forest: Forest


class Pit(NamedTuple):
    """No true pit is worth more than `bound`. The shares are those of a true pit if the search got that far."""

    bound: float  # -inf when there is no such pit
    shares: Floats


class _Node(NamedTuple):
    loss: float  # the bound, negated for the heap
    age: int  # breaks ties in favour of the newest
    task: int  # to branch on, or -1
    states: States


class Deepening(NamedTuple):
    """The nodes are doubled, up to `most` times as many, while that lowers the bound by `least_fall` or more.

    There is no point unless the bound looks set to fall below `target`.
    """

    most: float = 1.0
    least_fall: float = 0.0
    target: float = np.inf


def best_pit(
    problem: PitProblem,
    most_nodes: int,
    greedy_branches: int,
    should_stop: Callable[[], bool],
    deepening: Deepening = Deepening(),  # noqa: B008 - a named tuple is immutable
) -> Pit:
    """Past `most_nodes` the bound stands, and up to `greedy_branches` more lead towards a true pit."""
    work, made = _new_workspace(problem), 0

    def bounded(*children: States) -> list[_Node]:
        nodes: list[_Node] = []
        for states in children:
            bound, _, task = _bound_node(problem, work, states)
            if bound > -np.inf:
                nodes.append(_Node(-bound, -made - len(nodes), task, states))
        return nodes

    heap = bounded(np.zeros(len(problem.value), np.int8))
    limit, bounds = max(most_nodes, 2), []
    while heap and heap[0].task >= 0 and not should_stop():
        bounds.append(-heap[0].loss)
        if made >= limit:
            fall, limit = bounds[len(bounds) // 2] - bounds[-1], 2 * limit
            is_promising = fall >= deepening.least_fall and bounds[-1] - 2 * fall < deepening.target
            if limit > deepening.most * most_nodes or not is_promising:
                break
        made += 2
        for node in bounded(*_branches(problem, heapq.heappop(heap))):
            heapq.heappush(heap, node)
    if not heap:
        return Pit(-np.inf, np.zeros(len(problem.value)))
    node = heap[0]
    for _ in range(greedy_branches):
        if node.task < 0 or should_stop() or not (children := bounded(*_branches(problem, node))):
            break
        node = min(children)
    share = _bound_node(problem, work, node.states)[1]
    return Pit(-heap[0].loss, (work.shell == DUG) + share * (work.shell == OPEN))


def _branches(problem: PitProblem, node: _Node) -> tuple[States, States]:
    """Either the task has not started, or all that it requires is dug: and it too, if it is whole."""
    waiting, started, requires, task = node.states.copy(), node.states.copy(), problem.requires, node.task
    waiting[task] = LEFT
    if problem.whole[task]:
        started[task] = DUG
    else:
        arcs = slice(requires.start[task], requires.start[task + 1])
        started[requires.node[arcs][requires.lag[arcs] != IN_STEP]] = DUG
    return waiting, started


def _new_workspace(problem: PitProblem) -> Workspace:
    count, requires = len(problem.value), problem.requires
    words = count // 64 + 1
    above, below = np.zeros((2, count, words), np.int64)
    _fill_cones(requires, above, below)
    return Workspace(
        above=above,
        below=below,
        by_byte=byte_table(problem.size, words),
        bulk_by_byte=byte_table(problem.bulk, words),
        mask=np.zeros(words, np.int64),
        shell=np.zeros(count, np.int8),
        members=np.zeros(count, np.int64),
        number=np.zeros(count, np.int64),
        graph=Neighbours(*(np.zeros_like(array) for array in requires)),
        weight=np.zeros(count),
        chosen=np.zeros(count, np.bool_),
        forest=new_forest(count),
    )


@kernel
def _fill_cones(requires: Neighbours, above: Ints, below: Ints) -> None:
    count = len(above)
    for forward in range(2):
        cones = above if forward else below
        for place in range(count):
            task = place if forward else count - 1 - place
            for arc in range(requires.start[task], requires.start[task + 1]):
                other = wide(requires.node[arc])
                grown, known = (task, other) if forward else (other, task)
                for word in range(cones.shape[1]):
                    cones[grown, word] |= cones[known, word]
                cones[grown, known >> 6] |= 1 << (known & 63)


@step
def _mask_open(states: States, mask: Ints) -> None:
    for word in range(len(mask)):
        mask[word] = 0
    for task in range(len(states)):
        if states[task] == OPEN:
            mask[task >> 6] |= 1 << (task & 63)


@step
def _deduce(problem: PitProblem, work: Workspace, states: States) -> None:
    """Follows the arcs, and settles each task whose cone no longer fits or can no longer be spared."""
    requires = problem.requires
    for task in range(len(states) - 1, -1, -1):
        if states[task] == DUG:
            for arc in range(requires.start[task], requires.start[task + 1]):
                states[requires.node[arc]] = DUG
    room = problem.most
    for task in range(len(states)):
        room -= problem.size[task] * (states[task] == DUG)
    _mask_open(states, work.mask)
    spare = -problem.least
    for task in range(len(states)):
        if states[task] == OPEN:
            for arc in range(requires.start[task], requires.start[task + 1]):
                if states[requires.node[arc]] == LEFT:
                    states[task] = LEFT
        in_step = problem.bulk[task] - problem.size[task]  # need not be finished
        if states[task] == OPEN and weigh(work.above[task], work.mask, work.by_byte) - in_step > room:
            states[task] = LEFT
        spare += problem.size[task] * (states[task] != LEFT)
    if problem.least > 0:
        _mask_open(states, work.mask)
        for task in range(len(states)):
            if states[task] == OPEN and weigh(work.below[task], work.mask, work.by_byte) > spare:
                states[task] = DUG


@step
def _close_shell(problem: PitProblem, work: Workspace, price: float) -> int:
    """The best closure within the shell at a price on size. Lists the shell in `members`, and gives its length."""
    requires, graph, count, arcs = problem.requires, work.graph, 0, 0
    for task in range(len(work.shell)):
        if work.shell[task] == OPEN:
            work.members[count], work.number[task] = task, count
            work.weight[count] = problem.value[task] - price * problem.size[task]
            for arc in range(requires.start[task], requires.start[task + 1]):
                if work.shell[requires.node[arc]] == OPEN:
                    graph.node[arcs] = work.number[requires.node[arc]]
                    arcs += 1
            count += 1
            graph.start[count] = arcs
    find_closure(graph, work.weight[:count], work.forest, work.chosen, flag(False))
    return count


@step
def _totals(problem: PitProblem, states: States, state: int) -> tuple[float, float]:
    value = size = 0.0
    for task in range(len(states)):
        if states[task] == state:
            value += problem.value[task]
            size += problem.size[task]
    return value, size


@step
def _branching_task(problem: PitProblem, work: Workspace) -> int:
    """The task that splits the shell most evenly, or -1 if the shell may be dug in part as it stands."""
    _mask_open(work.shell, work.mask)
    best, most = -1, 0.0
    for task in range(len(work.shell)):
        if work.shell[task] == OPEN:
            waits = problem.whole[task]
            for arc in range(problem.requires.start[task], problem.requires.start[task + 1]):
                waits |= work.shell[problem.requires.node[arc]] == OPEN and problem.requires.lag[arc] != IN_STEP
            if waits:
                above = weigh(work.above[task], work.mask, work.bulk_by_byte) + 1e-3
                score = above * (weigh(work.below[task], work.mask, work.bulk_by_byte) + problem.bulk[task] + 1e-3)
                if score > most:
                    best, most = task, score
    return best


@step
def _narrow_shell(work: Workspace, count: int, take_chosen: bool, leave_others: bool) -> None:
    for place in range(count):
        if work.chosen[place] and take_chosen:
            work.shell[work.members[place]] = DUG
        elif not work.chosen[place] and leave_others:
            work.shell[work.members[place]] = LEFT


@kernel
def _bound_node(problem: PitProblem, work: Workspace, states: States) -> tuple[float, float, int]:
    """The node's bound, the share of its shell that is dug, and the task to branch on.

    The price on size starts at 0 and then follows Newton's method.
    """
    _deduce(problem, work, states)
    for task in range(len(states)):
        work.shell[task] = states[task]
    dug_value, dug_size = _totals(problem, states, wide(DUG))
    shell_size = _totals(problem, states, wide(OPEN))[1]
    if dug_size > problem.most or dug_size + shell_size < problem.least:
        return -np.inf, 0.0, -1
    price, target, priced = 0.0, 0.0, False
    while True:
        count = _close_shell(problem, work, price)
        surplus, size, scale = 0.0, dug_size, 0.0
        for place in range(count):
            surplus += work.weight[place] * work.chosen[place]
            size += problem.size[work.members[place]] * work.chosen[place]
            scale += abs(problem.value[work.members[place]])
        if not priced:
            target = min(max(size, problem.least), problem.most)
        bound = dug_value + surplus + price * (target - dug_size)
        if size == target:
            _narrow_shell(work, count, flag(True), flag(True))
            return bound, 0.0, -1
        if priced and surplus <= _SLACK * scale:
            return bound, (target - dug_size) / shell_size, _branching_task(problem, work)
        _narrow_shell(work, count, size < target, size > target)
        dug_value, dug_size = _totals(problem, work.shell, wide(DUG))
        shell_value, shell_size = _totals(problem, work.shell, wide(OPEN))
        if not shell_size:
            return bound, 0.0, -1
        price, priced = shell_value / shell_size, True
