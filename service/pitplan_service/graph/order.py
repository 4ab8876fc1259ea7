"""Orders of nodes that respect their arcs, and periods that do."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.graph.adjacency import Neighbours
from pitplan_service.jit import kernel, step, wide


def topological_order(after: Neighbours, urgency: Floats) -> Ints:
    """Of the nodes whose predecessors are placed, the one with the lowest `urgency` comes next."""
    count = len(urgency)
    order = np.empty(count, np.int64)
    waiting = np.bincount(after.node, minlength=count).astype(np.int64)
    _place_in_order(after, np.ascontiguousarray(urgency, np.float64), waiting, np.empty(count, np.int64), order)
    return order


@step
def _push(heap: Ints, size: int, node: int, key: Floats) -> None:
    while size and key[heap[(size - 1) // 2]] > key[node]:
        heap[size] = heap[(size - 1) // 2]
        size = (size - 1) // 2
    heap[size] = node


@step
def _drop_top(heap: Ints, size: int, key: Floats) -> None:
    node, place = heap[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[heap[child]] >= key[node]:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = node


@kernel
def _place_in_order(after: Neighbours, urgency: Floats, waiting: Ints, heap: Ints, order: Ints) -> None:
    size = 0
    for node in range(len(order)):
        if not waiting[node]:
            _push(heap, size, node, urgency)
            size += 1
    for place in range(len(order)):
        node = order[place] = heap[0]
        size -= 1
        _drop_top(heap, size, urgency)
        for arc in range(after.start[node], after.start[node + 1]):
            follower = wide(after.node[arc])
            waiting[follower] -= 1
            if not waiting[follower]:
                _push(heap, size, follower, urgency)
                size += 1


@kernel
def delay_for_predecessors(before: Neighbours, order: Ints, period: Ints, never: int) -> None:
    """Raise each period, in place, to the first that its predecessors allow."""
    for node in order:
        for arc in range(before.start[node], before.start[node + 1]):
            period[node] = max(period[node], min(period[before.node[arc]] + before.lag[arc], never))


@kernel
def hasten_for_successors(after: Neighbours, order: Ints, period: Ints, never: int) -> None:
    """Lower each period, in place, to the last that its successors allow."""
    for place in range(len(order) - 1, -1, -1):
        node = order[place]
        for arc in range(after.start[node], after.start[node + 1]):
            if period[after.node[arc]] < never:
                period[node] = min(period[node], period[after.node[arc]] - after.lag[arc])
