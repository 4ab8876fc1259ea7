"""Maximum closure by Hochbaum's pseudoflow algorithm, highest label first.

Nodes form a forest whose roots hold each tree's excess weight. A tree with a positive excess hangs itself under a
node that it requires and pushes its excess on. What can push no further is the closure.
"""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Floats, Indices
from pitplan_service.graph.adjacency import Neighbours
from pitplan_service.jit import kernel, step, wide

_NONE = -1
_CHOSEN = -2


class Forest(NamedTuple):
    excess: Floats
    flow: Floats  # on the arc that joins a node to its parent
    needs_parent: Flags  # that arc's direction
    parent: Indices
    first_child: Indices
    next_sibling: Indices
    previous_sibling: Indices
    next_child_to_scan: Indices
    next_arc_to_scan: Indices
    label: Indices
    label_count: Indices
    first_strong: Indices  # by label, a queue of the roots with a positive excess
    last_strong: Indices
    next_strong: Indices


def new_forest(count: int) -> Forest:
    links = (np.full(count + 2, _NONE, np.int32) for _ in range(11))
    return Forest(np.empty(count), np.empty(count), np.empty(count, np.bool_), *links)


def maximum_closure(requires: Neighbours, weight: Floats, forest: Forest | None = None) -> Flags:
    """The heaviest set that holds all that its members require. Pass the same forest again to start warm."""
    chosen = np.empty(len(weight), np.bool_)
    find_closure(requires, weight, forest or new_forest(len(weight)), chosen, forest is not None)
    return chosen


@step
def _queue(forest: Forest, root: int) -> None:
    label = forest.label[root]
    forest.next_strong[root] = _NONE
    if forest.first_strong[label] == _NONE:
        forest.first_strong[label] = root
    else:
        forest.next_strong[forest.last_strong[label]] = root
    forest.last_strong[label] = root


@step
def _attach(forest: Forest, child: int, parent: int) -> None:
    sibling = forest.first_child[parent]
    forest.parent[child], forest.first_child[parent] = parent, child
    forest.next_sibling[child], forest.previous_sibling[child] = sibling, _NONE
    if sibling != _NONE:
        forest.previous_sibling[sibling] = child


@step
def _detach(forest: Forest, child: int) -> None:
    previous, following = forest.previous_sibling[child], forest.next_sibling[child]
    if previous == _NONE:
        forest.first_child[forest.parent[child]] = following
    else:
        forest.next_sibling[previous] = following
    if following != _NONE:
        forest.previous_sibling[following] = previous
    forest.parent[child] = _NONE


@step
def _hang(forest: Forest, node: int, under: int) -> None:
    """Make `node` the root of its tree, and then a child of `under`."""
    flow, needs_parent = 0.0, True
    while node != _NONE:
        old_parent, old_flow, old_needs = forest.parent[node], forest.flow[node], forest.needs_parent[node]
        if old_parent != _NONE:
            _detach(forest, node)
        _attach(forest, node, under)
        forest.flow[node], forest.needs_parent[node] = flow, needs_parent
        node, under, flow, needs_parent = wide(old_parent), node, old_flow, not old_needs


@step
def _push_excess(forest: Forest, node: int) -> None:
    """Towards the root. Against an arc no more can go than its flow, and the tree splits there."""
    was_weak = False
    while forest.excess[node] > 0 and forest.parent[node] != _NONE:
        parent, amount = wide(forest.parent[node]), forest.excess[node]
        was_weak = forest.excess[parent] <= 0
        if forest.needs_parent[node]:
            forest.flow[node] += amount
        elif forest.flow[node] >= amount:
            forest.flow[node] -= amount
        else:
            amount = forest.flow[node]
            _detach(forest, node)
            _queue(forest, node)
        forest.excess[node] -= amount
        forest.excess[parent] += amount
        node = parent
    if was_weak and forest.excess[node] > 0:
        _queue(forest, node)


@step
def _lower_neighbour(requires: Neighbours, forest: Forest, node: int) -> int:
    wanted = forest.label[node] - 1
    for arc in range(forest.next_arc_to_scan[node], requires.start[node + 1]):
        if forest.label[requires.node[arc]] == wanted:
            forest.next_arc_to_scan[node] = arc
            return wide(requires.node[arc])
    forest.next_arc_to_scan[node] = requires.start[node + 1]
    return _NONE


@step
def _process(requires: Neighbours, forest: Forest, root: int) -> None:
    """Search the top of a strong tree for an arc to a lower label, relabelling the nodes that have none."""
    label, node, entering = forest.label[root], root, True
    while node != _NONE:
        if entering:
            lower = _lower_neighbour(requires, forest, node)
            if lower != _NONE:
                _hang(forest, node, lower)
                _push_excess(forest, root)
                return
            forest.next_child_to_scan[node] = forest.first_child[node]
        child = forest.next_child_to_scan[node]
        while child != _NONE and forest.label[child] != label:
            child = forest.next_sibling[child]
        entering = child != _NONE
        if entering:
            forest.next_child_to_scan[node] = forest.next_sibling[child]
            node = wide(child)
        else:
            forest.label[node] += 1
            forest.label_count[label] -= 1
            forest.label_count[label + 1] += 1
            forest.next_arc_to_scan[node] = requires.start[node]
            node = wide(forest.parent[node])
    _queue(forest, root)


@step
def _relabel_tree(forest: Forest, root: int, label: int, chosen: Flags) -> None:
    """A label of _CHOSEN puts the tree in the closure."""
    node = root
    forest.next_child_to_scan[node] = forest.first_child[node]
    while node != _NONE:
        child = forest.next_child_to_scan[node]
        if child == _NONE:
            chosen[node] = label == _CHOSEN
            forest.label_count[forest.label[node]] -= 1
            forest.label[node] = label
            forest.label_count[max(label, 0)] += label != _CHOSEN
            node = wide(forest.parent[node])
        else:
            forest.next_child_to_scan[node] = forest.next_sibling[child]
            forest.next_child_to_scan[child] = forest.first_child[child]
            node = wide(child)


@step
def _gather_excess(forest: Forest, root: int) -> None:
    """Passes each node's weight up an old tree, cutting it wherever the flow would have to be negative."""
    node = root
    while True:
        child = forest.next_child_to_scan[node]
        if child != _NONE:
            forest.next_child_to_scan[node] = forest.next_sibling[child]
            node = wide(child)
            continue
        if node == root:
            return
        parent, excess = wide(forest.parent[node]), forest.excess[node]
        if excess > 0 if forest.needs_parent[node] else excess <= 0:
            forest.flow[node], forest.excess[node] = abs(excess), 0.0
            forest.excess[parent] += excess
        else:
            _detach(forest, node)
        node = parent


@step
def _plant(requires: Neighbours, weight: Floats, forest: Forest, chosen: Flags, warm: bool) -> None:
    for label in range(len(weight) + 2):
        forest.label_count[label], forest.first_strong[label] = 0, _NONE
    for node in range(len(weight)):
        if not warm:
            forest.parent[node] = forest.first_child[node] = _NONE
        forest.excess[node], forest.label[node], chosen[node] = weight[node], 0, False
        forest.next_arc_to_scan[node], forest.next_child_to_scan[node] = requires.start[node], forest.first_child[node]
    for node in range(len(weight) if warm else 0):
        if forest.parent[node] == _NONE:
            _gather_excess(forest, node)
    forest.label_count[0] = len(weight)
    for node in range(len(weight)):
        if forest.excess[node] > 0:
            _relabel_tree(forest, node, wide(1), chosen)
            _queue(forest, node)


@kernel
def find_closure(requires: Neighbours, weight: Floats, forest: Forest, chosen: Flags, warm: bool) -> None:
    """A warm start keeps the trees of the last call on the same graph, which is quicker if the weights are alike."""
    _plant(requires, weight, forest, chosen, warm)
    label = 1
    while True:
        while label >= 0 and forest.first_strong[label] == _NONE:
            label -= 1
        if label < 0:
            return
        root = wide(forest.first_strong[label])
        forest.first_strong[label] = forest.next_strong[root]
        if label and not forest.label_count[label - 1]:
            # Past a gap in the labels, no weak node can be reached.
            _relabel_tree(forest, root, wide(_CHOSEN), chosen)
        else:
            _process(requires, forest, root)
            label += 1
