"""The hard ceilings that limit how much can be dug or processed in a period."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.problem import DIG, POOLS, Problem


class Capacity(NamedTuple):
    """A fleet's is `firm`: each task must use so much. A plant's is not: what does not fit can be dumped."""

    use: Floats  # by task: the least it can use if firm, else the most
    ceiling: Floats  # by period
    row: Ints  # by period, or -1
    row_weight: Floats  # what a unit of use adds to that row
    firm: bool


def capacities(problem: Problem) -> list[Capacity]:
    rows, link = problem.rows, problem.rows.link
    simple = np.flatnonzero((np.diff(link.indptr) == 1) & np.isinf(rows.over) & np.isfinite(rows.high))
    simple = simple[link.data[link.indptr[simple]] > 0]
    simple = simple[np.argsort(-rows.high[simple] / link.data[link.indptr[simple]])]  # so that the tightest wins
    period, measure = np.divmod(link.indices[link.indptr[simple]], problem.measure_count)
    found = []
    for chosen in np.unique(measure):
        amounts = problem.amounts[:, [chosen]].toarray().reshape(len(problem), problem.flow_count)
        if amounts.min(initial=0) < 0:
            continue
        row = np.full(problem.periods, -1)
        row[period[measure == chosen]] = simple[measure == chosen]
        weight = np.where(row >= 0, link.data[link.indptr[np.where(row >= 0, row, simple[0])]], 1.0)
        ceiling = np.where(row >= 0, np.maximum(rows.high[row], 0) / weight, np.inf)
        least, most = _range_of_use(problem, amounts)
        if least.any():
            found.append(Capacity(least, ceiling, row, weight, firm=True))
        elif most.any():
            found.append(Capacity(most, ceiling, row, weight, firm=False))
    return found


def _range_of_use(problem: Problem, amounts: Floats) -> tuple[Floats, Floats]:
    least, most = amounts[:, DIG].copy(), amounts[:, DIG].copy()
    for pool in range(1, POOLS):
        routes = problem.allowed & (problem.flows.pool == pool)
        forced = problem.closed[:, pool] & routes.any(axis=1)
        least += np.where(forced, np.where(routes, amounts, np.inf).min(axis=1), 0)
        most += np.where(routes, amounts, 0).max(axis=1)
    return least, most
