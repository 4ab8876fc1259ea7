"""The most valuable pit of a given size, by best-first branch and bound.

This is one period's boundary taken alone. Each node of the tree is bounded by parametric maximum closure, whose
answer is a pit and a shell around it that is dug in part. A branch decides whether one task in the shell has started.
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
States = NDArray[np.int8]
_SLACK = 1e-9


class Boundary(NamedTuple):
    """Tasks are numbered so that each comes after those that it requires."""

    requires: Neighbours
    value: Floats
    size: Floats
    whole: Flags
    least: float
    most: float


class Bench(NamedTuple):
    """The kernels' working memory."""

    above: Ints  # bit sets
    below: Ints
    by_byte: Floats
    mask: Ints
    shell: States  # OPEN marks the shell
    members: Ints
    number: Ints
    graph: Neighbours
    weight: Floats
    chosen: Flags
    forest: Forest


class Pit(NamedTuple):
    bound: float  # -inf when there is no such pit
    shares: Floats


class _Node(NamedTuple):
    loss: float  # the bound, negated for the heap
    age: int
    task: int
    states: States


def best_pit(boundary: Boundary, most_nodes: int, plunge: int, should_stop: Callable[[], bool]) -> Pit:
    """Past `most_nodes` the bound stands, and up to `plunge` more branches lead greedily towards a true pit."""
    bench, made = _new_bench(boundary), 0

    def bounded(*children: States) -> list[_Node]:
        nodes: list[_Node] = []
        for states in children:
            bound, _, task = _bound_node(boundary, bench, states)
            if bound > -np.inf:
                nodes.append(_Node(-bound, -made - len(nodes), task, states))
        return nodes

    heap = bounded(np.zeros(len(boundary.value), np.int8))
    while heap and heap[0].task >= 0 and made < most_nodes and not should_stop():
        made += 2
        for node in bounded(*_branches(boundary, heapq.heappop(heap))):
            heapq.heappush(heap, node)
    if not heap:
        return Pit(-np.inf, np.zeros(len(boundary.value)))
    node = heap[0]
    for _ in range(plunge):
        if node.task < 0 or should_stop() or not (children := bounded(*_branches(boundary, node))):
            break
        node = min(children)
    share = _bound_node(boundary, bench, node.states)[1]
    return Pit(-heap[0].loss, (bench.shell == DUG) + share * (bench.shell == OPEN))


def _branches(boundary: Boundary, node: _Node) -> tuple[States, States]:
    waiting, started, requires, task = node.states.copy(), node.states.copy(), boundary.requires, node.task
    waiting[task] = LEFT
    started[task if boundary.whole[task] else requires.node[requires.start[task] : requires.start[task + 1]]] = DUG
    return waiting, started


def _new_bench(boundary: Boundary) -> Bench:
    count, requires = len(boundary.value), boundary.requires
    words = count // 64 + 1
    above, below = np.zeros((2, count, words), np.int64)
    _fill_cones(requires, above, below)
    scratch = Neighbours(*(np.zeros_like(array) for array in requires))
    return Bench(
        *(above, below, byte_table(boundary.size, words), np.zeros(words, np.int64), np.zeros(count, np.int8)),
        *(np.zeros(count, np.int64), np.zeros(count, np.int64), scratch, np.zeros(count), np.zeros(count, np.bool_)),
        new_forest(count),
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
def _deduce(boundary: Boundary, bench: Bench, states: States) -> None:
    """Follows the arcs, and rules out the tasks whose cones no longer fit."""
    requires, room, spare = boundary.requires, boundary.most, -boundary.least
    for task in range(len(states) - 1, -1, -1):
        for arc in range(requires.start[task], requires.start[task + 1] if states[task] == DUG else 0):
            states[requires.node[arc]] = DUG
    for task in range(len(states)):
        room -= boundary.size[task] * (states[task] == DUG)
    _mask_open(states, bench.mask)
    for task in range(len(states)):
        for arc in range(requires.start[task], requires.start[task + 1] if states[task] == OPEN else 0):
            if states[requires.node[arc]] == LEFT:
                states[task] = LEFT
        if states[task] == OPEN and weigh(bench.above[task], bench.mask, bench.by_byte) > room:
            states[task] = LEFT
        spare += boundary.size[task] * (states[task] != LEFT)
    _mask_open(states, bench.mask)
    for task in range(len(states) if boundary.least > 0 else 0):
        if states[task] == OPEN and weigh(bench.below[task], bench.mask, bench.by_byte) > spare:
            states[task] = DUG


@step
def _close_shell(boundary: Boundary, bench: Bench, price: float) -> int:
    """The best closure within the shell at a price on size. Lists the shell in `members`, and gives its length."""
    requires, graph, count, arcs = boundary.requires, bench.graph, 0, 0
    for task in range(len(bench.shell)):
        if bench.shell[task] == OPEN:
            bench.members[count], bench.number[task] = task, count
            bench.weight[count] = boundary.value[task] - price * boundary.size[task]
            for arc in range(requires.start[task], requires.start[task + 1]):
                if bench.shell[requires.node[arc]] == OPEN:
                    graph.node[arcs] = bench.number[requires.node[arc]]
                    arcs += 1
            count += 1
            graph.start[count] = arcs
    find_closure(graph, bench.weight[:count], bench.forest, bench.chosen, flag(False))
    return count


@step
def _totals(boundary: Boundary, states: States, state: int) -> tuple[float, float]:
    value = size = 0.0
    for task in range(len(states)):
        if states[task] == state:
            value += boundary.value[task]
            size += boundary.size[task]
    return value, size


@step
def _branching_task(boundary: Boundary, bench: Bench) -> int:
    """The task that splits the shell most evenly, or -1 if the shell may be dug in part as it stands."""
    _mask_open(bench.shell, bench.mask)
    best, most = -1, 0.0
    for task in range(len(bench.shell)):
        if bench.shell[task] == OPEN:
            waits = boundary.whole[task]
            for arc in range(boundary.requires.start[task], boundary.requires.start[task + 1]):
                waits |= bench.shell[boundary.requires.node[arc]] == OPEN
            if waits:
                above = weigh(bench.above[task], bench.mask, bench.by_byte) + 1e-3
                score = above * (weigh(bench.below[task], bench.mask, bench.by_byte) + boundary.size[task] + 1e-3)
                if score > most:
                    best, most = task, score
    return best


@step
def _narrow_shell(bench: Bench, count: int, take_chosen: bool, leave_others: bool) -> None:
    for place in range(count):
        if bench.chosen[place] and take_chosen:
            bench.shell[bench.members[place]] = DUG
        elif not bench.chosen[place] and leave_others:
            bench.shell[bench.members[place]] = LEFT


@kernel
def _bound_node(boundary: Boundary, bench: Bench, states: States) -> tuple[float, float, int]:
    """The node's bound, the share of its shell that is dug, and the task to branch on.

    The price on size starts at 0 and then follows Newton's method.
    """
    _deduce(boundary, bench, states)
    for task in range(len(states)):
        bench.shell[task] = states[task]
    dug_value, dug_size = _totals(boundary, states, wide(DUG))
    shell_size = _totals(boundary, states, wide(OPEN))[1]
    if dug_size > boundary.most or dug_size + shell_size < boundary.least:
        return -np.inf, 0.0, -1
    price, target, priced = 0.0, 0.0, False
    while True:
        count = _close_shell(boundary, bench, price)
        surplus, size, scale = 0.0, dug_size, 0.0
        for place in range(count):
            surplus += bench.weight[place] * bench.chosen[place]
            size += boundary.size[bench.members[place]] * bench.chosen[place]
            scale += abs(boundary.value[bench.members[place]])
        if not priced:
            target = min(max(size, boundary.least), boundary.most)
        bound = dug_value + surplus + price * (target - dug_size)
        if size == target:
            _narrow_shell(bench, count, flag(True), flag(True))
            return bound, 0.0, -1
        if priced and surplus <= _SLACK * scale:
            return bound, (target - dug_size) / shell_size, _branching_task(boundary, bench)
        _narrow_shell(bench, count, size < target, size > target)
        dug_value, dug_size = _totals(boundary, bench.shell, wide(DUG))
        shell_value, shell_size = _totals(boundary, bench.shell, wide(OPEN))
        if not shell_size:
            return bound, 0.0, -1
        price, priced = shell_value / shell_size, True
