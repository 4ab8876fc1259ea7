"""Milestones: the events, such as a pushback's end or a purchase, that all the rest is planned round.

Annealing seldom moves one, as thousands of tiles must move with it. So each is tried at other times by force.
"""

from dataclasses import replace

import numpy as np

from pitplan_service.arrays import Flags, Ints
from pitplan_service.model.problem import DO, Problem, TaskKind
from pitplan_service.planning.shapes import Shape
from pitplan_service.search.presolve.windows import in_order, settle_windows

MOST_UPSET = 0.6  # of a period's tonnes: a move that forces more than this into another period is not tried


def milestones(problem: Problem) -> Ints:
    """The events that wait for cuts, or that cost money. A dyke's stages follow from these."""
    return np.flatnonzero(problem.is_a(TaskKind.EVENT) & (problem.waits_for_cuts | _costs_money(problem)))


def easiest_first(shape: Shape, problem: Problem, tasks: list[int]) -> list[int]:
    """A milestone that falls near a period's end moves with little upset, and is the likeliest to gain by it."""
    return sorted(tasks, key=lambda task: min(map(_upset, alternatives(shape, problem, task)), default=np.inf))


def alternatives(shape: Shape, problem: Problem, task: int) -> list[Shape]:
    """The shape with this milestone held at another time. `problem` is that of its tiles, with no milestone held."""
    now, never = int(shape.period[task]), problem.periods
    times = [now + 1, now - 1]
    if _costs_money(problem)[task]:
        times = [int(problem.first[task]), never // 3] if now == never else [never, *times]
    moved = []
    for time in dict.fromkeys(times):
        first, last = problem.first.copy(), problem.last.copy()
        first[task], last[task] = max(first[task], time), min(last[task], time)
        held = settle_windows(problem.within(first, last))
        if time != now and not held.has_empty_window:
            moved.append(shape.on(replace(shape.tiles, elastic=shape.tiles.elastic.on(held))))
    return [each for each in moved if _upset(each) <= MOST_UPSET]


def _upset(shape: Shape) -> float:
    """The tonnes that its windows force out of their periods, in periods' worth."""
    before, tonnes = shape.cell_period, shape.tiles.workings.tonnes
    after = shape._replace(period=in_order(shape.tiles.problem, shape.period)).cell_period
    is_dug = before < shape.tiles.problem.periods
    return float(tonnes[after != before].sum() * len(np.unique(before[is_dug])) / max(tonnes[is_dug].sum(), 1.0))


def _costs_money(problem: Problem) -> Flags:
    return np.asarray(problem.value[:, :, DO].any(axis=1))
