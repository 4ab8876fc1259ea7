"""What shaping takes as given: the shares reclaimed from piles, and when investments are paid.

A relaxed plan decides both, on the cuts of a quick first shape.
"""

from dataclasses import replace

import numpy as np

from pitplan_service.model.case import Case
from pitplan_service.model.problem import TaskKind
from pitplan_service.model.schedule import Purchase, Schedule
from pitplan_service.planning.shapes import Shape
from pitplan_service.search.presolve.windows import settle_windows

ALL_BUT_DECIDED = 0.8  # the share of an investment that is paid in one period, or never


def needs_strategy(case: Case) -> bool:
    return bool(case.piles or case.investments)


def with_purchases(shape: Shape, plan: Schedule) -> Shape:
    """Holds each investment that the plan has all but decided. The rounds try the others at several times."""
    tiles, problem = shape.tiles, shape.tiles.problem
    first, last = problem.first.copy(), problem.last.copy()
    # Investments are the first events that the rules add.
    for investment, task in zip(tiles.case.investments, np.flatnonzero(problem.is_a(TaskKind.EVENT)), strict=False):
        paid = plan.activities.get(Purchase(investment.name), np.zeros(problem.periods))
        by_period = np.append(paid, 1 - paid.sum())
        if by_period.max() >= ALL_BUT_DECIDED:
            first[task] = last[task] = np.clip(by_period.argmax(), first[task], last[task])
    held = settle_windows(problem.within(first, last))
    return shape if held.has_empty_window else shape.on(replace(tiles, elastic=tiles.elastic.on(held)))
