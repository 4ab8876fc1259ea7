"""With every row priced, the best plan is a maximum closure over "task n is done by period t"."""

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.graph.adjacency import neighbours
from pitplan_service.graph.closure import maximum_closure, new_forest
from pitplan_service.model.problem import Problem, spans


class Timeline:
    """A node for each task and each period of its window but the last, by which it is done in any case.

    Node (n, t) requires (n, t + 1), and (m, t - lag) if n waits for m. It weighs gain[n, t] - gain[n, t + 1], so the
    weights of a task's chosen nodes add up to its gain, less a constant. The windows must be settled.
    """

    def __init__(self, problem: Problem) -> None:
        self._last, arcs = problem.last, problem.arcs
        self.task, self.period = spans(problem.first, problem.last - 1)
        origin = np.searchsorted(self.task, np.arange(len(problem))) - problem.first
        stays_done = np.flatnonzero(self.period + 1 < problem.last[self.task])
        binds_until = np.minimum(problem.last[arcs.later], problem.last[arcs.earlier] + arcs.lag) - 1
        arc, period = spans(problem.first[arcs.later], binds_until)
        tails = np.append(stays_done, origin[arcs.later[arc]] + period)
        heads = np.append(stays_done + 1, origin[arcs.earlier[arc]] + period - arcs.lag[arc])
        self._requires = neighbours(len(self.task), tails, heads)
        self._forest = new_forest(len(self.task))

    def best_periods(self, gains: Floats) -> Ints:
        """`gains` is by task and period, never included."""
        weight = gains[self.task, self.period] - gains[self.task, self.period + 1]
        done = maximum_closure(self._requires, weight, self._forest)
        return self._last - np.bincount(self.task[done], minlength=len(self._last))
