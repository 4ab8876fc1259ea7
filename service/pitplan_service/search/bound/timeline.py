"""With every row priced, the best plan is a maximum closure over "task n is done by period t"."""

import numpy as np

from pitplan_service.arrays import Floats, Indices, Ints
from pitplan_service.graph.adjacency import Neighbours
from pitplan_service.graph.closure import maximum_closure, new_forest
from pitplan_service.jit import kernel


class Timeline:
    """A node for each task and each period of its window but the last, by which it is done in any case.

    Node (n, t) requires (n, t + 1), and (m, t - lag) if n waits for m. It weighs gain[n, t] - gain[n, t + 1], so the
    weights of a task's chosen nodes add up to its gain, less a constant. The windows must be settled.
    """

    def __init__(self, waits_for: Neighbours, first: Ints, last: Ints) -> None:
        self._first, self._last = first, last
        self._first_node = np.append(0, np.cumsum(last - first))
        nodes, no_arcs = int(self._first_node[-1]), np.zeros(0, np.int32)
        start = np.zeros(nodes + 1, np.int32)
        _link_nodes(waits_for, first, last, self._first_node, start, no_arcs)  # only counts them
        self._requires = Neighbours(start, np.empty(start[-1], np.int32), no_arcs)
        _link_nodes(waits_for, first, last, self._first_node, start, self._requires.node)
        self._forest = new_forest(nodes)

    def best_periods(self, gains: Floats) -> Ints:
        """`gains` is by task and period, never included."""
        weight = np.empty(self._first_node[-1])
        _weigh_nodes(self._first, self._last, gains, weight)
        done_so_far = np.append(0, np.cumsum(maximum_closure(self._requires, weight, self._forest)))
        return np.asarray(self._last - np.diff(done_so_far[self._first_node]))


@kernel
def _link_nodes(
    waits_for: Neighbours, first: Ints, last: Ints, first_node: Ints, start: Indices, required: Indices
) -> None:
    """Fills `start`, and `required` too unless it is empty."""
    arcs, fills = 0, len(required) > 0
    for task in range(len(first)):
        for period in range(first[task], last[task]):
            node = first_node[task] + period - first[task]
            if period + 1 < last[task]:
                if fills:
                    required[arcs] = node + 1
                arcs += 1
            for arc in range(waits_for.start[task], waits_for.start[task + 1]):
                other, due = waits_for.node[arc], period - waits_for.lag[arc]
                if due < last[other]:
                    if fills:
                        required[arcs] = first_node[other] + due - first[other]
                    arcs += 1
            start[node + 1] = arcs


@kernel
def _weigh_nodes(first: Ints, last: Ints, gains: Floats, weight: Floats) -> None:
    node = 0
    for task in range(len(first)):
        for period in range(first[task], last[task]):
            weight[node] = gains[task, period] - gains[task, period + 1]
            node += 1
