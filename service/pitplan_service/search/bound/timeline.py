"""With every row priced, the best plan is a maximum closure over "task n is done by period t"."""

from collections.abc import Sequence

import numpy as np

from pitplan_service.arrays import Floats, Indices, Ints
from pitplan_service.graph.adjacency import Neighbours, neighbours
from pitplan_service.graph.closure import maximum_closure, new_forest
from pitplan_service.jit import kernel
from pitplan_service.model.problem import spans


class Timeline:
    """A node for each task and each period of its window but the last, by which it is done in any case.

    Node (n, t) requires (n, t + 1), and (m, t - lag) if n waits for m. It weighs gain[n, t] - gain[n, t + 1], so the
    weights of a task's chosen nodes add up to its gain, less a constant. The windows must be settled.
    """

    def __init__(self, waits_for: Neighbours, first: Ints, last: Ints, plans: Sequence[Ints] = ()) -> None:
        """Nodes of one period that none of `plans` tells apart are chosen together, as by Bienstock and Zuckerberg.

        The closure is then far smaller, and no worse than any of those plans, but it need not be the best.
        """
        self._first, self._last = first, last
        self._first_node = np.append(0, np.cumsum(last - first))
        nodes, no_arcs = int(self._first_node[-1]), np.zeros(0, np.int32)
        start = np.zeros(nodes + 1, np.int32)
        _link_nodes(waits_for, first, last, self._first_node, start, no_arcs)  # only counts them
        self._requires = Neighbours(start, np.empty(start[-1], np.int32), no_arcs)
        _link_nodes(waits_for, first, last, self._first_node, start, self._requires.node)
        self._bundle: Ints | None = None  # by node
        if plans:
            self._bundle, self._requires = _bundled(self._requires, _signatures(first, last, plans))
        self.size = len(self._requires.start) - 1
        self._forest = new_forest(self.size)

    def best_periods(self, gains: Floats) -> Ints:
        """`gains` is by task and period, never included."""
        weight = np.empty(self._first_node[-1])
        _weigh_nodes(self._first, self._last, gains, weight)
        if self._bundle is not None:
            weight = np.asarray(np.bincount(self._bundle, weight), np.float64)
        is_chosen = maximum_closure(self._requires, weight, self._forest)
        if self._bundle is not None:
            is_chosen = is_chosen[self._bundle]
        done_so_far = np.append(0, np.cumsum(is_chosen))
        return np.asarray(self._last - np.diff(done_so_far[self._first_node]))


def _signatures(first: Ints, last: Ints, plans: Sequence[Ints]) -> Ints:
    """By node, a hash of its period and of the plans that have its task done by then. A clash only bundles more."""
    tasks, periods = np.arange(len(first)), int(last.max()) + 1
    numbers = np.random.default_rng(0).integers(2**50, size=len(plans) + periods)
    started = np.zeros((len(first), periods), np.int64)
    for number, period in zip(numbers, plans, strict=False):
        started[tasks, np.minimum(period, last)] += number
    task, period = spans(first, last - 1)
    return np.asarray(started.cumsum(axis=1)[task, period] + numbers[len(plans) + period])


def _bundled(requires: Neighbours, signatures: Ints) -> tuple[Ints, Neighbours]:
    """Each node's bundle, and the arcs between bundles."""
    distinct, bundle = np.unique(signatures, return_inverse=True)
    tails, heads = np.repeat(bundle, np.diff(requires.start)), bundle[requires.node]
    pairs = np.unique((tails * len(distinct) + heads)[tails != heads])
    return bundle, neighbours(len(distinct), *np.divmod(pairs, len(distinct)))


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
