"""Nested closures, from the one with the most value for its size to the one with the least."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.graph.adjacency import neighbours
from pitplan_service.graph.closure import maximum_closure


def shell_numbers(later: Ints, earlier: Ints, value: Floats, size: Floats, thinnest: float) -> Ints:
    """For each node, the first of the nested closures that holds it. A shell of size `thinnest` is split no further.

    Each shell is split at its own value for a unit of size, into the part that pays more and the part that pays less.
    """
    shell, count = np.zeros(len(value), np.int64), 0
    waiting = [(np.arange(len(value)), later, earlier)]  # nodes, and the arcs between them by their places there
    while waiting:
        nodes, later, earlier = waiting.pop()
        is_richer = np.zeros(len(nodes), np.bool_)
        if (total := size[nodes].sum()) > thinnest:
            surplus = value[nodes] - value[nodes].sum() / total * size[nodes]
            is_richer = maximum_closure(neighbours(len(nodes), later, earlier), surplus)
        if is_richer.all() or not is_richer.any():
            shell[nodes], count = count, count + 1
            continue
        for part in (~is_richer, is_richer):
            place, is_inside = np.cumsum(part) - 1, part[later] & part[earlier]
            waiting.append((nodes[part], place[later[is_inside]], place[earlier[is_inside]]))
    return shell
