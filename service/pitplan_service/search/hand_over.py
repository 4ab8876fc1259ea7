"""Whether the whole model can be built in the time and the memory that a solve has left."""

import numpy as np
import psutil

from pitplan_service.model.problem import Problem
from pitplan_service.search.progress import Progress

_MOST_NONZEROS = 10_000_000
_SECONDS_PER_NONZERO = 4e-6  # for DOcplex to build it
_BYTES_PER_NONZERO = 600  # in DOcplex, and in CPLEX at its root
_BUILDING_SHARE = 0.25  # of the time left


def can_hand_over(problem: Problem, progress: Progress) -> bool:
    nonzeros, options = estimate_nonzeros(problem), progress.options
    if nonzeros > _MOST_NONZEROS:
        return False
    if not options.work_limit and nonzeros * _SECONDS_PER_NONZERO > _BUILDING_SHARE * progress.seconds_left:
        return False
    needed = nonzeros * _BYTES_PER_NONZERO
    return not options.memory_limit or psutil.Process().memory_info().rss + needed < options.memory_limit


def estimate_nonzeros(problem: Problem) -> int:
    """An upper estimate, without building anything."""
    periods = np.maximum(np.minimum(problem.last, problem.periods - 1) - problem.first + 1, 0)
    amounts = np.diff(problem.amounts.indptr).reshape(len(problem), problem.flow_count).sum(axis=1)
    rows_per_measure = max(problem.rows.link.nnz / max(len(np.unique(problem.rows.link.indices)), 1), 1)
    in_side_rows = 2 * rows_per_measure * amounts
    in_own_rows = 6 + 4 * problem.allowed[:, 1:].sum(axis=1)
    in_arcs = 2 * np.bincount(problem.arcs.later, minlength=len(problem))
    return int(periods @ (in_side_rows + in_own_rows + in_arcs))
