"""Groups of tasks that no arc binds together within their windows, such as pushbacks whose gates are fixed.

The master LP may mix each group's plans apart from the others'. That takes several times fewer steps.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pitplan_service.arrays import Ints
from pitplan_service.model.problem import Problem

_SMALLEST = 0.05  # of the tasks: a smaller group would add more to the master LP than it saves


def independent_groups(problem: Problem, coarser: Ints | None = None) -> Ints:
    """Each task's group, from 0 up. Each lies within one of the `coarser` groups, which wider windows gave."""
    count, first, last, arcs = len(problem), problem.first, problem.last, problem.arcs
    is_open = first < last
    arcs = arcs.take(is_open[arcs.later] & is_open[arcs.earlier] & (last[arcs.earlier] + arcs.lag > first[arcs.later]))
    graph = sparse.csr_array((np.ones(len(arcs.lag), bool), (arcs.later, arcs.earlier)), shape=(count, count))
    _, group = connected_components(graph, directed=False)
    size = np.bincount(group)[group]
    coarser = np.zeros(count, np.int64) if coarser is None else coarser
    for members in (np.flatnonzero(coarser == each) for each in np.unique(coarser)):
        group[members[size[members] < _SMALLEST * count]] = group[members[size[members].argmax()]]
    return np.unique(group, return_inverse=True)[1]
