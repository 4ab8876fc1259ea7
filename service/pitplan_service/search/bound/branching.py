"""Splits a relaxation in two on whether one task has started by the end of one period."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.graph.adjacency import neighbours
from pitplan_service.graph.cones import survey_cones
from pitplan_service.graph.order import topological_order
from pitplan_service.model.problem import DO, Problem, TaskKind
from pitplan_service.search.plan import DECIDED, RelaxedPlan
from pitplan_service.search.presolve.windows import settle_windows


class Branch(NamedTuple):
    task: int
    period: int
    impact: float  # how many tasks' worth of the relaxed plan each side must change, as a geometric mean


def candidates(problem: Problem, done: Floats) -> list[Branch]:
    """For each boundary that is not a true pit, the task of the greatest impact."""
    found = []
    for period, shares in enumerate(done.T):
        tasks = np.flatnonzero((shares > DECIDED) & (shares < 1 - DECIDED))
        share, number = shares[tasks], np.full(len(problem), -1)
        number[tasks] = np.arange(len(tasks))
        arcs = problem.arcs.take((number[problem.arcs.later] >= 0) & (number[problem.arcs.earlier] >= 0))
        later, earlier = number[arcs.later], number[arcs.earlier]
        order = topological_order(neighbours(len(tasks), earlier, later), np.zeros(len(tasks)))
        [undone_above], _ = survey_cones(order, later, earlier, 1 - share[None, :])
        [done_below], _ = survey_cones(order[::-1], earlier, later, share[None, :])
        if_started = undone_above + (1 - share) * problem.whole[tasks]
        if_not = done_below + share
        impact = np.sqrt(if_started * if_not)
        if impact.any():
            found.append(Branch(int(tasks[impact.argmax()]), period, float(impact.max())))
    return found


def costliest_event(problem: Problem, done: Floats) -> Branch | None:
    """Of the events with cash that the relaxed plan has only in part. Its impact is in dollars.

    By a period, one side must pay for the rest of the event, and the other must put off the part that it has.
    """
    found = []
    for task in np.flatnonzero(problem.is_a(TaskKind.EVENT) & problem.value[:, :, DO].any(axis=1)).tolist():
        share, cash = done[task], np.abs(problem.value[task, :, DO])
        if_done = (1 - share) * cash
        if_not = np.abs(np.cumsum(np.diff(share, prepend=0) * cash) - share * np.append(cash[1:], 0))
        impact = np.sqrt(if_done.clip(min=0) * if_not) * ((share > DECIDED) & (share < 1 - DECIDED))
        if impact.any():
            found.append(Branch(task, int(impact.argmax()), float(impact.max())))
    return max(found, key=lambda branch: branch.impact, default=None)


def most_divided_gate(problem: Problem, done: Floats, least_share: float) -> Branch | None:
    """Its impact is its lesser share.

    With a gate in part, the relaxed plan digs on both sides of it at once, which no plane on one boundary forbids.
    """
    gates = problem.gates
    lesser = np.minimum(done[gates], 1 - done[gates])
    if lesser.max(initial=0) < least_share:
        return None
    gate, period = np.unravel_index(lesser.argmax(), lesser.shape)
    return Branch(int(gates[gate]), int(period), float(lesser.max()))


def open_gate(problem: Problem, plan: RelaxedPlan) -> Branch | None:
    """A step towards fixing every gate in the period in which the relaxed plan passes it."""
    for gate, period in zip(problem.gates.tolist(), plan.main_periods(problem.gates).tolist(), strict=True):
        if problem.first[gate] < problem.last[gate]:
            return Branch(gate, min(period, int(problem.last[gate]) - 1), 1.0)
    return None


def split(problem: Problem, branch: Branch) -> list[Problem]:
    """The sides that have room for a plan. Every plan is on one of them:

    start[task] > period, or finish[m] <= period - lag for each m that it waits for (and for itself, if it is whole).
    """
    task, period = branch.task, branch.period
    first, last = problem.first.copy(), problem.last.copy()
    first[task] = period + 1
    if problem.whole[task]:
        last[task] = period
    else:
        own = problem.arcs.take(problem.arcs.later == task)
        np.minimum.at(last, own.earlier, period - own.lag)
    sides = settle_windows(problem.within(first, problem.last)), settle_windows(problem.within(problem.first, last))
    return [side for side in sides if not side.has_empty_window]
