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


def needs_strategy(case: Case) -> bool:
    return bool(case.piles or case.investments)


def with_purchases(shape: Shape, plan: Schedule) -> Shape:
    """Each investment is held where the plan has paid half of it, or is declined if it never has."""
    tiles, problem = shape.tiles, shape.tiles.problem
    first, last = problem.first.copy(), problem.last.copy()
    # Investments are the first events that the rules add.
    for investment, task in zip(tiles.case.investments, np.flatnonzero(problem.is_a(TaskKind.EVENT)), strict=False):
        paid = plan.activities.get(Purchase(investment.name), np.zeros(problem.periods))
        first[task] = last[task] = np.clip(np.searchsorted(np.cumsum(paid), 0.5), first[task], last[task])
    held = settle_windows(problem.within(first, last))
    return shape if held.has_empty_window else shape.on(replace(tiles, elastic=tiles.elastic.on(held)))
