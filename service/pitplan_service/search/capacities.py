"""The hard ceilings that limit how much can be dug or processed in a period."""

from typing import NamedTuple

import numpy as np

from pitplan_service.arrays import Floats, Ints
from pitplan_service.model.problem import DO, Problem


class Capacity(NamedTuple):
    """A fleet's is `firm`: in every plan, use @ (the share of each task done in t) <= ceiling[t].

    A plant's is not, since what does not fit can be dumped. It only guides the heuristics.
    """

    use: Floats  # by task: the least it can use if firm, else the most
    ceiling: Floats  # by period
    row: Ints  # by period, or -1
    row_weight: Floats  # what a unit of use adds to that row
    firm: bool


def capacities(problem: Problem) -> list[Capacity]:
    """One for each measure that is never negative and has a hard ceiling to itself in some period."""
    rows, link = problem.rows, problem.rows.link
    single = np.flatnonzero((np.diff(link.indptr) == 1) & np.isinf(rows.over) & np.isfinite(rows.high))
    single = single[link.data[link.indptr[single]] > 0]
    single = single[np.argsort(-rows.high[single] / link.data[link.indptr[single]])]  # so that the tightest wins
    weight = link.data[link.indptr[single]]
    period, measure = np.divmod(link.indices[link.indptr[single]], problem.measure_count)
    found = []
    for chosen in np.unique(measure):
        amounts = problem.amounts[:, [chosen]].toarray().reshape(len(problem), problem.flow_count)
        if amounts.min(initial=0) < 0:
            continue
        own = measure == chosen
        row, row_weight = np.full(problem.periods, -1), np.ones(problem.periods)
        row[period[own]], row_weight[period[own]] = single[own], weight[own]
        ceiling = np.where(row >= 0, np.maximum(rows.high[row], 0) / row_weight, np.inf)
        least, most = _range_of_use(problem, amounts)
        if least.any():
            found.append(Capacity(least, ceiling, row, row_weight, firm=True))
        elif most.any():
            found.append(Capacity(most, ceiling, row, row_weight, firm=False))
    return found


def _range_of_use(problem: Problem, amounts: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each task adds to a measure, however it is routed."""
    least, most = amounts[:, DO].copy(), amounts[:, DO].copy()
    for pool in range(DO + 1, problem.pool_count):
        routes = problem.flows.pool == pool
        allowed, by_route = problem.allowed[:, routes], amounts[:, routes]
        is_forced = problem.closed[:, pool] & allowed.any(axis=1)
        least += np.where(is_forced, by_route.min(axis=1, where=allowed, initial=np.inf), 0)
        most += by_route.max(axis=1, where=allowed, initial=0)
    return least, most
