"""Nested pits: the most valuable pit at each of a rising series of prices."""

from collections.abc import Callable

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.deposit.slopes import graph_of
from pitplan_service.design.cell_graph import CellGraph
from pitplan_service.graph.closure import maximum_closure


def nested_shells(graph: CellGraph, count: int, value_in: Callable[[Ints], Floats]) -> Ints:
    """For each cell, the first of `count` shells that holds it, or `count` if none does.

    `value_in` is given a shell for each cell, and returns the cells' values there. They must not fall from one shell
    to the next. Then the pits are nested, and a pit found for one shell splits the rest of the work in two: the cells
    inside it, and those outside. So every cell's shell is found by bisection, with one closure for each halving.
    """
    first, last = np.zeros(len(graph), np.int64), np.full(len(graph), count)
    while (is_open := first < last).any():
        middle = (first + last) // 2
        above, group = graph.subset(is_open).above, first[is_open].astype(np.int16)
        above[group[above] != group[:, None]] = -1  # those cells are in earlier shells, so they are dug
        is_inside = np.zeros(len(graph), np.bool_)
        is_inside[is_open] = maximum_closure(graph_of(above), value_in(middle.clip(max=count - 1))[is_open])
        first, last = np.where(is_open & ~is_inside, middle + 1, first), np.where(is_inside, middle, last)
    return first
