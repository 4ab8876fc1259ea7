"""Routes that no best plan needs, and tasks that cannot be done for want of one."""

import numpy as np

from pitplan_service.arrays import Flags
from pitplan_service.model.problem import DO, Problem


def has_no_outlet(problem: Problem) -> Flags:
    """Some pool of the task must be routed, and has nowhere to go."""
    has_route = problem.allowed @ np.eye(problem.pool_count, dtype=bool)[problem.flows.pool]
    return np.asarray((problem.closed & ~has_route).any(axis=1))


def undominated_routes(problem: Problem) -> Flags:
    """Of two routes that every row counts alike, the one that never pays more is barred."""
    flows, allowed = problem.flows, problem.allowed.copy()
    amounts = [problem.amounts[flow :: problem.flow_count] for flow in range(problem.flow_count)]
    for worse in range(DO + 1, problem.flow_count):
        rivals = (flows.pool == flows.pool[worse]) & (flows.makes_byproduct == flows.makes_byproduct[worse])
        rivals[worse] = False
        for better in np.flatnonzero(rivals):
            counts_alike = np.diff((amounts[worse] != amounts[better]).indptr) == 0
            tasks = np.flatnonzero(counts_alike & allowed[:, better] & allowed[:, worse])
            pays_as_much = (problem.value[tasks, :, better] >= problem.value[tasks, :, worse]).all(axis=1)
            allowed[tasks[pays_as_much], worse] = False
    return allowed
