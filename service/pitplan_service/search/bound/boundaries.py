"""One period's end taken alone, as the problem of finding the best pit of a given size."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.graph.adjacency import Neighbours, neighbours, successors
from pitplan_service.graph.order import topological_order
from pitplan_service.model.problem import Arcs, Problem
from pitplan_service.search.bound.sized_pit import IN_STEP, Deepening, Pit, PitProblem, best_pit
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
        values: Floats,
        size: Size,
        windows: tuple[Ints, Ints] | None = None,
        node_share: float = 1.0,
        greedy_branches: int = 0,
        deepening: Deepening | None = None,
    ) -> Pit | None:
        """`values` and the shares have a row for each of the last boundaries up to this one, whose size is limited.

        None if the windows leave no task open there, or too many. The bound counts the value of the open ones alone.
        """
        problem, parameters, use = self.problem, self._context.parameters.bound, size.use
        first, last = windows or (problem.first, problem.last)
        ends = np.arange(period + 1 - len(values), period + 1)
        is_open: Flags = np.asarray((first[:, None] <= ends) & (ends < last[:, None]))
        # A task at a boundary requires itself at the next one, so the latest boundaries are numbered first.
        place, from_latest = np.nonzero(is_open[self._order, ::-1])
        task, row = self._order[place], len(ends) - 1 - from_latest
        if not (from_latest == 0).any() or len(task) > parameters.most_open_tasks:
            return None
        number = np.full(is_open.shape, -1)
        number[task, row] = np.arange(len(task))
        requires = _arcs_between(number, problem.arcs)
        unit, used, slack = use[use > 0].mean(), use[last <= period].sum(), _SLACK * use.sum()
        pit_problem = PitProblem(
            requires=requires,
            value=values[row, task],
            size=use[task] * (from_latest == 0) / unit,
            whole=problem.whole[task],
            bulk=use[task] / unit,
            least=(size.least - used - slack) / unit,
            most=(size.most - used + slack) / unit,
        )
        nodes = min(parameters.pit_work * len(ends) / (len(task) + len(requires.node)), parameters.pit_nodes)
        should_stop = self._context.should_stop
        pit = best_pit(pit_problem, int(node_share * nodes), greedy_branches, should_stop, deepening or Deepening())
        shares = np.where(last <= ends[:, None], 1.0, 0.0)
        shares[row, task] = pit.shares
        return Pit(pit.bound, shares)


def _arcs_between(number: Ints, arcs: Arcs) -> Neighbours:
    """`number` is by task and boundary: its node, or -1 if it is not open there."""
    tails, heads, kinds = [number[:, :-1].ravel()], [number[:, 1:].ravel()], [np.full(number[:, 1:].size, IN_STEP)]
    is_open = number.max(axis=1) >= 0
    arcs = arcs.take(is_open[arcs.later] & is_open[arcs.earlier])
    for row in range(number.shape[1]):
        # An arc that reaches back past the first boundary holds for that one all the more.
        tails.append(number[arcs.later, row])
        heads.append(number[arcs.earlier, np.maximum(row - arcs.lag, 0)])
        kinds.append(np.zeros(len(arcs.lag), np.int64))
    tail, head, kind = map(np.concatenate, (tails, heads, kinds))
    binds = (tail >= 0) & (head >= 0)
    return neighbours(int(number.max()) + 1, tail[binds], head[binds], kind[binds])
