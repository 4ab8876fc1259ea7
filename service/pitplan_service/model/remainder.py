"""What is left to decide once some parts of a plan are held: fixed periods, or all but a neighbourhood."""

from dataclasses import dataclass, replace

import numpy as np

from pitplan_service.arrays import Flags, Floats, Ints
from pitplan_service.model.parts import Parts
from pitplan_service.model.problem import Problem

_DONE = 1e-7  # a task with less than this left is finished


@dataclass(frozen=True, eq=False)
class Remainder:
    """Each task of `problem` is what is left of one in the parent, and its objective is the parent's."""

    problem: Problem
    tasks: Ints
    sizes: Floats
    held: Parts

    def complete(self, parts: Parts) -> Parts:
        scaled = parts.shares * self.sizes[parts.task, None]
        return self.held.join(Parts(self.tasks[parts.task], parts.period, scaled))

    def restrict(self, parts: Parts) -> Parts:
        """The parent's parts that are not held, as parts of the remainder."""
        parts = parts.take(np.isin(parts.task, self.tasks))
        task = np.searchsorted(self.tasks, parts.task)
        return Parts(task, parts.period, parts.shares / self.sizes[task, None])


def hold(problem: Problem, held: Parts, done: float = _DONE) -> Remainder:
    """The held parts leave the problem. Their cash becomes its constant, and their amounts come off its limits."""
    left = held.undone(len(problem))
    is_free = left > done
    tasks, sizes = np.flatnonzero(is_free), left[is_free]
    first, last = _windows_beside(problem, held, is_free)
    cash, activity = held.totals(problem)
    free = problem.within(first, last).take(is_free)  # its arrays are copies, so they are scaled in place
    free.amounts.data *= np.repeat(np.repeat(sizes, problem.flow_count), np.diff(free.amounts.indptr))
    free.value[:] *= sizes[:, None, None]
    rows = replace(problem.rows, low=problem.rows.low - activity, high=problem.rows.high - activity)
    smaller = replace(free, rows=rows, constant=cash)
    return Remainder(smaller, tasks, sizes, held)


def _windows_beside(problem: Problem, held: Parts, is_free: Flags) -> tuple[Ints, Ints]:
    """A free task starts after the held parts that it waits for, and ends before those that wait for it."""
    start, finish = held.start_and_finish(problem)
    arcs, first, last = problem.arcs, problem.first.copy(), problem.last.copy()
    behind = arcs.take(is_free[arcs.later] & (finish[arcs.earlier] >= 0))
    np.maximum.at(first, behind.later, np.minimum(finish[behind.earlier] + behind.lag, problem.periods))
    ahead = arcs.take(is_free[arcs.earlier] & (start[arcs.later] < problem.periods))
    np.minimum.at(last, ahead.earlier, start[ahead.later] - ahead.lag)
    return first, last
