"""One period's end taken alone, as the problem of finding the best pit of a given size."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.graph.adjacency import neighbours, successors
from pitplan_service.graph.order import topological_order
from pitplan_service.model.problem import Problem
from pitplan_service.search.bound.sized_pit import Pit, PitProblem, best_pit
from pitplan_service.search.context import Context

_SLACK = 1e-9


class Size(NamedTuple):
    """least <= use @ (the share of each task done) <= most."""

    use: Floats
    least: float
    most: float


class Boundaries:
    def __init__(self, problem: Problem, context: Context) -> None:
        self.problem, self._context = problem, context
        self._order = topological_order(successors(len(problem), problem.arcs), np.zeros(len(problem)))

    def best_pit(
        self,
        period: int,
        value: Floats,
        size: Size,
        windows: tuple[Ints, Ints] | None = None,
        node_share: float = 1.0,
        greedy_branches: int = 0,
    ) -> Pit | None:
        """None if the windows leave no task open at this boundary, or too many.

        The shares cover every task. The bound counts the value of the open ones alone.
        """
        problem, parameters, use = self.problem, self._context.parameters.bound, size.use
        first, last = windows or (problem.first, problem.last)
        is_open, is_done = (first <= period) & (last > period), last <= period
        tasks = self._order[is_open[self._order]]
        if not 0 < len(tasks) <= parameters.most_open_tasks:
            return None
        number = np.zeros(len(problem), np.int64)
        number[tasks] = np.arange(len(tasks))
        arcs = problem.arcs.take(is_open[problem.arcs.later] & is_open[problem.arcs.earlier])
        unit, used, slack = use[use > 0].mean(), use[is_done].sum(), _SLACK * use.sum()
        pit_problem = PitProblem(
            requires=neighbours(len(tasks), number[arcs.later], number[arcs.earlier]),
            value=value[tasks],
            size=use[tasks] / unit,
            whole=problem.whole[tasks],
            least=(size.least - used - slack) / unit,
            most=(size.most - used + slack) / unit,
        )
        nodes = min(parameters.pit_work / (len(tasks) + len(arcs.later)), parameters.pit_nodes)
        pit = best_pit(pit_problem, int(node_share * nodes), greedy_branches, self._context.should_stop)
        shares = is_done.astype(float)
        shares[tasks] = pit.shares
        return Pit(pit.bound, shares)
