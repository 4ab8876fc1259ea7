"""Splits a relaxation in two on whether one task has started by the end of one period."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats
from pitplan_service.graph.adjacency import neighbours
from pitplan_service.graph.cones import survey_cones
from pitplan_service.graph.order import topological_order
from pitplan_service.model.problem import Problem
from pitplan_service.search.bound.boundaries import FRACTION
from pitplan_service.search.presolve.windows import settle_windows


class Branch(NamedTuple):
    task: int
    period: int
    upheaval: float  # how many tasks' worth of the relaxed plan each side overturns, as a geometric mean


def candidates(problem: Problem, done: Floats) -> list[Branch]:
    """For each boundary that is not a true pit, the task whose two sides both overturn the most."""
    found = []
    for period, share in enumerate(done.T):
        tasks = np.flatnonzero((share > FRACTION) & (share < 1 - FRACTION))
        number = np.full(len(problem), -1)
        number[tasks] = np.arange(len(tasks))
        arcs = problem.arcs.take((number[problem.arcs.later] >= 0) & (number[problem.arcs.earlier] >= 0))
        later, earlier, share = number[arcs.later], number[arcs.earlier], share[tasks]
        order = topological_order(neighbours(len(tasks), earlier, later), np.zeros(len(tasks)))
        to_finish = survey_cones(order, later, earlier, 1 - share[None, :])[0][0] + (1 - share) * problem.whole[tasks]
        to_undo = survey_cones(order[::-1], earlier, later, share[None, :])[0][0] + share
        upheaval = np.sqrt(to_finish * to_undo)
        if upheaval.any():
            found.append(Branch(int(tasks[upheaval.argmax()]), period, float(upheaval.max())))
    return found


def split(problem: Problem, branch: Branch) -> list[Problem]:
    """The sides that have room for a plan."""
    task, period = branch.task, branch.period
    first, last = problem.first.copy(), problem.last.copy()
    first[task] = period + 1
    if problem.whole[task]:
        last[task] = period
    else:
        own = problem.arcs.take(problem.arcs.later == task)
        np.minimum.at(last, own.earlier, period - own.lag)
    sides = map(settle_windows, (replace(problem, first=first), replace(problem, last=last)))
    return [side for side in sides if (side.first <= side.last).all()]
